"""`roadtoll calibrate`."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import Progress

from roadtoll._files import write_files
from roadtoll.calibration.calibrate import calibrate_demand
from roadtoll.calibration.record import Calibration
from roadtoll.cli import study
from roadtoll.cli.appraisal.files import csv_bytes
from roadtoll.cli.starter.toml_text import assignments
from roadtoll.cli.terminal import say, tell
from roadtoll.errors import FileError, InputError, listing
from roadtoll.io.demand.own_table import trip_table_csv
from roadtoll.io.detect import exists
from roadtoll.io.scenario.build import build_scenario
from roadtoll.model.network.road_names import road_name
from roadtoll.viz.export import picture_bytes
from roadtoll.viz.figures.counts import (
    SCATTER_SIZE,
    error_map_extent,
    plot_count_errors,
    plot_counts,
)
from roadtoll.viz.figures.street_plan import map_size

_ENDINGS = ("-counts.csv", "-fit.png", "-errors.png")
_READER_KEYS = ("crs", "sheet", "decimal", "encoding")


def reader_options(settings: list[str]) -> dict[str, Any]:
    """The keywords that `--read` gives."""
    options: dict[str, Any] = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if equals and key.startswith("columns."):
            options.setdefault("columns", {})[key.removeprefix("columns.")] = value
        elif equals and key in _READER_KEYS:
            options[key] = value
        else:
            raise InputError(
                f"--read {setting!r}: give KEY=VALUE, as in --read columns.count=AADT_2023. The "
                f"other keys are {listing(_READER_KEYS)}."
            )
    return options


def run(
    source: str,
    changes: study.Changes,
    counts: Path,
    options: dict[str, Any],
    *,
    out: Path | None,
    overwrite: bool,
) -> None:
    """Calibrate a study's trips, print the fit, and write the trips with the counts' account."""
    document = study.open_study(source, changes)
    target = (out or Path(f"{study.short_name(source)}-calibrated.csv")).expanduser()
    if target.suffix.lower() != ".csv":
        raise InputError(f"--out is {target}. Name a file that ends in .csv, for the trips.")
    files = [target, *(target.with_name(target.stem + ending) for ending in _ENDINGS)]
    for file in filter(exists, files):
        if exists(counts.expanduser()) and file.samefile(counts.expanduser()):
            raise FileError(f"{file} holds the counts, and would be replaced. Give another --out.")
        if not overwrite:
            raise FileError(f"{file} exists. Add --overwrite to replace it, or give another --out.")
    scenario = build_scenario(document)
    with _progress_bar() as progress, _remedies_as_flags():
        given = {name: value for name, value in options.items() if value is not None}
        if gravity := document.tables.demand.gravity:  # The trips and the counts share one day.
            given = gravity.given("peak_share") | given
        demand = calibrate_demand(scenario, counts.expanduser(), progress=progress, **given)
    record = demand.calibration
    say(record.summary())
    map_inches = map_size(record.scenario, error_map_extent(record))
    contents = (
        trip_table_csv(demand),
        _counts_csv(record),
        picture_bytes(partial(plot_counts, demand), record.scenario, SCATTER_SIZE),
        picture_bytes(partial(plot_count_errors, demand), record.scenario, map_inches),
    )
    write_files(dict(zip(files, contents, strict=True)))
    tell("\n" + "\n".join(f"Wrote {file}." for file in files))
    keys: dict[str, Any] = {"file": _as_named_from(document.path, target)}
    if people := document.tables.demand.land_use:
        keys["land_use"] = people.given()
    lines = "\n  ".join(["[demand]", *assignments(keys)])
    tell(f"To use the trips, add --demand {target} to a command, or make the study's\n  {lines}")


def _as_named_from(scenario_file: Path | None, target: Path) -> str:
    """A path as a scenario file would give it."""
    folder, whole = (scenario_file.parent if scenario_file else Path()).resolve(), target.resolve()
    return (whole.relative_to(folder) if whole.is_relative_to(folder) else whole).as_posix()


@contextmanager
def _remedies_as_flags() -> Iterator[None]:
    """Reword an error's `columns={'count': 'NAME'}`, which only Python and scenario files take."""
    try:
        yield
    except (FileError, InputError) as error:
        keyword = r"columns=\{'(\w+)': ('[^']*')\}"
        error.args = (re.sub(keyword, r"--read columns.\1=\2", str(error)),)
        raise


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    hidden = sys.stderr is None or not sys.stderr.isatty()
    with Progress(console=Console(stderr=True), transient=True, disable=hidden) as bar:
        task = bar.add_task("Fitting and cross-validating", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _counts_csv(record: Calibration) -> bytes:
    rows, graph = record.counts.round(2), record.scenario.graph
    roads = [road_name(graph.edges[edges[0]]) if edges else "" for edges in rows["edges"]]
    rows.insert(1, "road", roads)
    rows["edges"] = ["; ".join(f"{u} to {v}" for u, v, _ in edges) for edges in rows["edges"]]
    return csv_bytes(rows)
