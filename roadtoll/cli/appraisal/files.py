"""The full tables of `roadtoll evaluate --tables`, as CSV files."""

from collections import defaultdict
from pathlib import Path

import pandas as pd

from roadtoll._files import guard_cell, write_files
from roadtoll.cli.appraisal.places import zone_places
from roadtoll.cli.appraisal.ranges import Drawn
from roadtoll.evaluation.outcome import Outcome, notes_of
from roadtoll.evaluation.welfare_optimum import WelfareOptimum
from roadtoll.model.network.road_names import road_name
from roadtoll.model.scenario import Scenario, roads_of


class Tables:
    """Gathers each policy's tables, so that no outcome has to be kept."""

    def __init__(self) -> None:
        self._parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._notes: dict[str, None] = {}

    def add(self, policy: str, outcome: Outcome, drawn: Drawn | None = None) -> None:
        zones = outcome.gains("zone")
        places = zone_places(outcome.scenario, zones.index)
        tables = {
            "business-case.csv": outcome.business_case().reset_index(names="total"),
            "gains-by-class.csv": outcome.gains("class").reset_index(),
            "gains-by-zone.csv": pd.concat(
                [places.reset_index(), zones.reset_index(drop=True)], axis=1
            ),
        }
        if drawn is not None:
            tables["draws.csv"] = drawn.draws.reset_index()
            tables["ranges.csv"] = drawn.table.reset_index()
            self._notes[drawn.note] = None
        for name, table in tables.items():
            if policy:
                table.insert(0, "policy_name", policy)
            self._parts[name].append(table)
        general = set(outcome.scenario.notes)
        for note in notes_of(outcome):
            self._notes[note if note in general or not policy else f"Policy {policy}: {note}"] = (
                None
            )

    def add_optimum(self, optimum: WelfareOptimum, scenario: Scenario) -> None:
        roads = roads_of(scenario)
        table = pd.DataFrame(list(roads.edges), columns=["u", "v", "key"], dtype=object)
        table["road"] = [road_name(data) for data in roads.edge_data]
        table["volume"] = [optimum.flows[edge] for edge in roads.edges]
        for name, tolls in optimum.class_tolls.items():
            table[f"toll:{name}"] = [tolls[edge] for edge in roads.edges]
        self._parts["optimum-tolls.csv"].append(table)

    def write(self, folder: Path) -> list[Path]:
        """Write the tables and their notes, and return the files."""
        files = {folder / name: csv_bytes(pd.concat(parts)) for name, parts in self._parts.items()}
        notes = "".join(f"{note}\n" for note in self._notes)
        files[folder / "business-case-notes.txt"] = notes.encode(errors="replace")
        write_files(files)
        return list(files)


def csv_bytes(table: pd.DataFrame) -> bytes:
    """A table as CSV in which no text can run as a formula."""

    def guarded(cell: object) -> object:
        return guard_cell(cell) if isinstance(cell, str) else cell

    # An object column keeps long node ids whole, where floats would round them.
    cells = [[guarded(cell) for cell in row] for row in table.astype(object).to_numpy()]
    safe = pd.DataFrame(cells, columns=table.columns, dtype=object)
    # With both line ends in the terminator, a cell that holds either is quoted.
    text: str = safe.to_csv(index=False, lineterminator="\r\n")
    return text.encode(errors="replace")
