"""The business case, who gains, and the welfare optimum, as text of at most 100 columns."""

import math
from collections.abc import Iterable, Sequence

import pandas as pd

from roadtoll._formatting import as_typed, figure, measure, plain, price, share, with_decimals
from roadtoll._text import bullets, shortened, table
from roadtoll.cli.appraisal.places import zone_places
from roadtoll.cli.appraisal.ranges import Drawn, ranges_text
from roadtoll.evaluation.outcome import Outcome, notes_of
from roadtoll.evaluation.welfare_optimum import WelfareOptimum
from roadtoll.model.checks import is_absent
from roadtoll.model.measures.labels import total_label, total_unit
from roadtoll.model.measures.objectives import built_in
from roadtoll.model.network.road_names import road_name
from roadtoll.model.scenario import Scenario, roads_of, totals_of
from roadtoll.results.range_text import roughly, signed

OPTIMUM_TOTALS = ("trips", "travel_time", "pollution", "revenue", "surplus", "welfare")
_COMPARED = ("revenue", "surplus", "welfare", "trips", "pollution", "nox", "pm25", "travel_time")
_MOST_ZONES = 3
_MOST_ROADS = 5
_MOST_LETTERS = 40


def business_case_text(outcome: Outcome, drawn: Drawn | None = None) -> str:
    """One policy against today: the totals, any ranges, the classes, the zones and the notes."""
    gap = f"Relative gap {outcome.gap:.1e}" if outcome.scenario.congestion else ""
    case, rough = outcome.business_case(), drawn is not None
    parts = (
        _totals(outcome, case, drawn),
        ranges_text(outcome, drawn, case.index, "today") if drawn else "",
        _classes(outcome, rough),
        _zones(outcome, rough),
        gap,
        bullets([*([drawn.note] if drawn else []), *notes_of(outcome)]),
    )
    return "\n\n".join(filter(None, parts))


def _totals(outcome: Outcome, case: pd.DataFrame, drawn: Drawn | None) -> str:
    hours = outcome.scenario.demand.period_hours or 1
    rows = [[f"In {as_typed(hours)} h", "Today", "These tolls", "Change", ""]]
    yearly = "change_per_year" in case
    rows[0] += ["Change a year"] * yearly
    for name, row in case.iterrows():
        values = [row["today"], row["policy"], row["change"]]
        unit, cells = _in_one_unit(row["unit"], values, rough=drawn is not None)
        label = _with_unit(shortened(row["label"], _MOST_LETTERS - len(unit) - 3), unit)
        relative = row["relative_change"] if row["change"] else math.nan
        percent, a_year = _percent(relative, drawn is not None), row.get("change_per_year", 0)
        if found := drawn and drawn.of(str(name), measure("", row["unit"], values).factor):
            cells = [*map(found.value, values[:2]), found.change(values[2])]
            cells, percent = list(map(plain, cells)), percent and plain(found.percent(relative))
            if row["change"]:  # A year is known no better than its hours are.
                a_year *= found.rounded_change(row["change"]) / row["change"]
        rows.append([label, *cells[:2], signed(cells[2]), percent])
        if yearly:
            # An exposure is an index, whose yearly sum would mean little.
            adds_up = row["change"] and "×" not in row["unit"]
            rows[-1].append(_yearly(a_year, row["unit"], 2 if drawn else 3) if adds_up else "")
    return table(rows)


def _percent(fraction: float, rough: bool) -> str:
    if math.isnan(fraction):
        return ""
    return signed(plain(roughly(100 * fraction))) + "%" if rough else f"{fraction:+.1%}"


def _in_one_unit(
    unit: str, values: Sequence[float], *, rough: bool = False
) -> tuple[str, list[str]]:
    """Values in the unit and with the decimals that give the largest four digits.

    If they are `rough`, each has two digits at most.
    """
    best = measure("", unit, values)
    largest = max(map(abs, values)) * best.factor
    decimals = max(3 - math.floor(math.log10(largest)), 0) if 0 < largest < math.inf else 0
    if rough:
        shown = (round(value * best.factor, min(decimals, 6)) for value in values)
        return plain(best.unit), [plain(roughly(value)) for value in shown]
    cells = [plain(with_decimals(value * best.factor, min(decimals, 6))) for value in values]
    return plain(best.unit), [cell if cell.strip("0.") else "0" for cell in cells]


def _yearly(change: float, unit: str, digits: int) -> str:
    """A yearly factor supports few digits. A unit of mass may differ from its row's."""
    best = measure("", unit, change)
    value, scale = float(f"{change * best.factor:.{digits}g}"), ""
    for word, size in ((" billion", 1e9), (" million", 1e6)):
        if abs(value) >= size:
            value, scale = value / size, word
            break
    return f"{signed(figure(value))}{scale} {best.unit.partition(' ')[0]}".strip()


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit and f"-{unit}" not in label else label


def _gain_rows(
    gains: pd.DataFrame, heading: str, names: Iterable[str], rough: bool
) -> list[list[str]]:
    today = gains["trips_today"]
    changes = (gains["trips"] - today) / today.where(today > 0, 1.0)
    money = gains[["tolls_paid", "gain_on_time", "surplus"]].to_numpy()
    cells = _in_one_unit("", [0.0, *money.ravel()], rough=rough)[1][1:]
    rows = [[heading, "Trips", "Change", "Tolls paid", "Time gain", "Surplus", "A trip"]]
    for at, name in enumerate(names):
        paid, time, surplus = cells[3 * at : 3 * at + 3]
        rows.append(
            [
                shortened(name, _MOST_LETTERS),
                (roughly if rough else figure)(gains["trips"].iloc[at]),
                _percent(changes.iloc[at], rough) if changes.iloc[at] else "",
                paid,
                signed(time),
                signed(surplus),
                signed(plain(price(round(gains["surplus_per_trip"].iloc[at], 4)))),
            ]
        )
    return rows


def _classes(outcome: Outcome, rough: bool) -> str:
    gains = outcome.gains("class")
    heading = "By class" + (
        f", with gains in {money}" if (money := outcome.scenario.units.money) else ""
    )
    return table(_gain_rows(gains, heading, gains.index, rough))


def _zones(outcome: Outcome, rough: bool) -> str:
    gains = outcome.gains("zone").sort_values("surplus_per_trip", kind="stable")
    per_trip = gains["surplus_per_trip"].round(4)
    losers, winners = gains[per_trip < 0], gains[per_trip > 0]
    shown = pd.concat([losers.head(_MOST_ZONES), winners.tail(_MOST_ZONES)])
    if len(gains) < 2 or shown.empty:
        return ""
    places = zone_places(outcome.scenario, shown.index)
    names = (
        ", ".join(filter(None, [str(node if is_absent(zone) else zone), road]))
        for node, zone, road in zip(shown.index, places["name"], places["road"], strict=True)
    )
    which = " and ".join(["lose"] * bool(len(losers)) + ["gain"] * bool(len(winners)))
    heading, gaining = (
        f"Home zones that {which} most",
        f"{len(winners):,}" if len(winners) else "none",
    )
    rows = _gain_rows(shown, heading, names, rough)
    homes = ""
    if "people" in gains:
        part = share(losers["people"].sum() / gains["people"].sum())
        homes = f"\nOf the {gains['people'].sum():,.0f} people, {part} live in a zone that loses."
    return (
        f"{table(rows)}\nBefore the revenue is spent, drivers lose in "
        f"{len(losers):,} of the {len(gains):,} zones where trips start, and gain in {gaining}."
        f"{homes}"
    )


def compared_totals(scenario: Scenario) -> list[str]:
    """The objectives and the main totals, as many as fit side by side."""
    aims = [each.name for each in scenario.objectives if built_in(each)]
    names = [name for name in dict.fromkeys([*aims, *_COMPARED]) if name in totals_of(scenario)]
    return names[: len(_COMPARED) - 1]


def comparison_text(outcomes: Iterable[tuple[str, Outcome]], scenario: Scenario) -> str:
    """A row for today and for each policy."""
    names = compared_totals(scenario)
    rows: list[tuple[str, list[float]]] = []
    for policy, outcome in outcomes:
        if not rows:
            rows.append(("today", [outcome.today.total(name) for name in names]))
        rows.append((shortened(policy, 16), [outcome.total(name) for name in names]))
    columns = [["Policy", "", *(policy for policy, _ in rows)]]
    for at, name in enumerate(names):
        unit, cells = _in_one_unit(total_unit(scenario, name), [row[at] for _, row in rows])
        columns.append([shortened(total_label(scenario, name), 18), unit, *cells])
    return table(row for row in zip(*columns, strict=True) if any(row))


def optimum_text(optimum: WelfareOptimum, today: Outcome) -> str:
    """The welfare optimum against today, and its highest tolls."""
    scenario = today.scenario
    rows = [["The welfare optimum", "Today", "Optimum", "Change"]]
    for name in OPTIMUM_TOTALS:
        before, after = today.total(name), getattr(optimum, name)
        unit, cells = _in_one_unit(total_unit(scenario, name), [before, after, after - before])
        rows.append([_with_unit(total_label(scenario, name), unit), *cells[:2], signed(cells[2])])
    note = (
        "The optimum tolls every road, for each class, at the delay and the damage that one more "
        f"vehicle causes, and costs nothing to collect. Its relative gap is {optimum.gap:.1e}."
    )
    return "\n\n".join(filter(None, [table(rows), _edges(optimum, scenario), bullets([note])]))


def _edges(optimum: WelfareOptimum, scenario: Scenario) -> str:
    roads, tolls = roads_of(scenario), optimum.tolls
    used = [
        (edge, data)
        for edge, data in zip(roads.edges, roads.edge_data, strict=True)
        if optimum.flows[edge] > 0 and tolls[edge] > 0
    ]
    used.sort(key=lambda pair: -tolls[pair[0]])
    whose = f" for {shortened(scenario.classes[0].name, 16)}" * (len(scenario.classes) > 1)
    rows = [[f"Its highest tolls{whose}", "", _with_unit("Toll", scenario.units.money), "Vehicles"]]
    rows += [
        [
            shortened("{} to {}".format(*edge), _MOST_LETTERS),
            shortened(road_name(data)),
            figure(tolls[edge]),
            figure(optimum.flows[edge]),
        ]
        for edge, data in used[:_MOST_ROADS]
    ]
    return table(rows, left=2) if used else ""
