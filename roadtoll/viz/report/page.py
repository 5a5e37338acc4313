"""The report: its content is gathered here, and written into one HTML file."""

import json
import math
import re
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

import roadtoll._formatting as fmt
from roadtoll import __version__
from roadtoll._files import atomic_path
from roadtoll._text import uncapitalized
from roadtoll._types import StrPath
from roadtoll.errors import InputError
from roadtoll.evaluation.draws.figures import column_of
from roadtoll.model.measures.labels import (
    better_direction,
    objective_label,
    sense_of,
    total_label,
    total_unit,
)
from roadtoll.model.measures.objectives import built_in
from roadtoll.model.measures.quantities import Quantity
from roadtoll.model.scenario import (
    Scenario,
    available_totals,
    inputs_of,
    quantities_in_use,
    totals_of,
)
from roadtoll.model.siting import chooses_sites, tolls_to_show
from roadtoll.model.uncertainty import sigmas
from roadtoll.results.range_text import IN_RANGE, with_statistic
from roadtoll.results.result import Result
from roadtoll.viz import style
from roadtoll.viz.extent import view_with_sites
from roadtoll.viz.geometry import geometry_of
from roadtoll.viz.names import credit
from roadtoll.viz.report import plots
from roadtoll.viz.report.network import network_content, on_the_earth, tolls_content
from roadtoll.viz.report.policies import PolicyContent, outcomes
from roadtoll.viz.report.ranges import ranges_content
from roadtoll.viz.shown_policy import (
    baseline_name,
    checked_result,
    default_policy,
    kilometres,
    objective_order,
    today_is_baseline,
    today_name,
    view_of,
)

_SCRIPTS = (
    "formatting", "elements", "data", "glyphs", "plot", "lines", "layers", "map_labels", "map",
    "front", "tables", "appraisal", "ranges", "page",
)  # fmt: skip
_COLOUR_STEPS = 24
_HEADLINES = 4


def write_report(result: Result, path: StrPath, *, basemap: bool = False) -> Path:
    """Write one HTML file that shows every policy, and needs no connection.

    Each policy is solved again, which under congestion takes one equilibrium each.

    Parameters
    ----------
    result
        What `optimize` or `load_result` returned.
    path
        The file to write. One that is there is replaced.
    basemap
        Whether the page fetches OpenStreetMap's street map to lie under the roads. That needs a
        connection, and a graph with a `crs`.

    Returns
    -------
    pathlib.Path
        The file.
    """
    result = checked_result(result)
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder. Name the file, as in {Path(path) / 'report.html'}.")
    scenario, geometry = result.scenario, geometry_of(result.scenario)
    notes = [*result.notes, geometry.note]
    if basemap and on_the_earth(geometry) is None:
        basemap = False
        notes.append("There is no street map, as the network has no known place on the Earth.")
    km = kilometres(scenario, "pollution")
    shown = tolls_to_show(scenario, result.tolls.to_numpy())
    policies = PolicyContent(result, km, shown)
    for outcome in outcomes(result):
        policies.add(outcome)
    quantities = _quantities(result, policies.totals)
    view = view_with_sites(scenario, view_of(result), shown)
    content = {
        "tiles": plots.TILES if basemap else None,
        "network": network_content(scenario, km, policies.used, view, shown),
        "tolls": tolls_content(scenario, result.bounds, shown),
        "choosesSites": chooses_sites(scenario),
        "quantities": quantities,
        "ranges": ranges_content(result, quantities),
        "highlights": dict(result.highlights),
        "start": default_policy(result),
        "baselineName": baseline_name(scenario),
        "todayName": today_name(scenario),
        "todayIsBaseline": today_is_baseline(scenario),
        "objectiveOrder": objective_order(result),
        "timeSavingShares": _time_saving_shares(result),
        "style": _style() | {"font": plots.FONT},
        **_classes(result),
        **policies.content(),
    }
    page = _render(
        result,
        data=_script_safe_json(content),
        quantities=quantities,
        notes=[note for note in notes if note],
        warning=_convergence_warning(policies.unconverged),
        basemap=basemap,
        font=plots.FONT,
    )
    with atomic_path(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")
    return Path(path)


def _render(result: Result, **values: Any) -> str:
    import jinja2

    scenario, assets = result.scenario, resources.files(__package__) / "assets"

    def asset(name: str) -> str:
        return (assets / name).read_text(encoding="utf-8")

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    period, appraisal = scenario.demand.period_hours, scenario.appraisal
    periods = appraisal and appraisal.periods_per_year
    appraised = "surplus" in totals_of(scenario)
    offered = {"congestion": scenario.congestion, "gains": appraised}
    return environment.from_string(asset("report.html")).render(
        css=asset("report.css"),
        bokeh=plots.bokeh_scripts(),
        script="\n".join(asset(f"{name}.js") for name in _SCRIPTS),
        name=scenario.name.capitalize() if re.fullmatch("[a-z]+", scenario.name) else scenario.name,
        count=len(result.front),
        highlights=dict(result.highlights),
        baseline=baseline_name(scenario),
        appraised=appraised,
        responsive=inputs_of(scenario).responsive,
        today=today_name(scenario) + f" ({baseline_name(scenario)})" * today_is_baseline(scenario),
        exposure="pollution_exposure" in available_totals(scenario),
        money=scenario.units.money,
        period=f"in {fmt.number(period)} h" if period else "over the demand’s period",
        periods=periods and fmt.number(periods, 6),
        synthetic=scenario.synthetic_demand,
        basis=scenario.demand.basis,
        trips=fmt.counted(sum(scenario.demand.values()), "trip")
        + (f" in {fmt.number(period)} h" if period else ""),
        constraints=[str(each) for each in scenario.constraints],
        layers={key: layer.title for key, layer in style.LAYERS.items() if offered.get(key, True)},
        in_range=IN_RANGE if result.ranges is not None else "",
        draws=fmt.counted(result.stats.range_draws, "draw"),
        several_doubts=len(sigmas(scenario.uncertainty)) > 1,
        credit=credit(scenario),
        version=__version__,
        **values,
    )


def _quantities(result: Result, solved: list[dict[str, float]]) -> list[dict[str, Any]]:
    """The objectives and then the other headline totals.

    `solved` has the totals of the baseline and of each policy, as the report found them. They
    stand in for any total that was added to roadtoll after the result was saved.
    """
    scenario, rows = result.scenario, []
    for each in scenario.objectives:
        values = [result.baseline_objectives[each.name], *result.front[each.name]]
        row = _quantity(objective_label(each), scenario.unit_of(each.name), values, built_in(each))
        row["name"] = with_statistic(row["label"], result.stats.robust)
        row["figure"], sense = column_of(scenario, each), 1 if each.maximize else -1
        row["better"] = better_direction(each)
        rows.append(row | {"objective": True, "maximize": each.maximize, "sense": sense})
    shown = {each.name for each in scenario.objectives if built_in(each)}
    for name, quantity in _headline_totals(scenario).items():
        if name not in shown:
            baseline, *found = (totals[name] for totals in solved)
            values = [baseline, *result.totals.get(name, found)]
            label, unit = total_label(scenario, name), total_unit(scenario, name)
            row = _quantity(label, unit, values, quantity) | {"figure": name}
            rows.append(
                row | {"objective": False, "maximize": quantity.maximize, "sense": sense_of(name)}
            )
    return rows


def _headline_totals(scenario: Scenario) -> dict[str, Quantity]:
    """An appraised study has many totals. It leads with a few, and has tables for the others."""
    totals = totals_of(scenario)
    if "surplus" not in totals:
        return totals
    names = dict.fromkeys(each.name for each in quantities_in_use(scenario) if each.name in totals)
    own = sum(not built_in(each) for each in scenario.objectives)
    for name in ("revenue", "trips", "welfare", "pollution", "surplus"):
        if name in totals and own + len(names) < _HEADLINES:
            names[name] = None
    return {name: totals[name] for name in names}


def _quantity(
    label: str, unit: str, values: list[float], quantity: Quantity | None
) -> dict[str, Any]:
    """The baseline's value comes first. A user's own objective has no `quantity`."""
    measure = fmt.measure(label, unit, values)
    baseline, *rest = (value * measure.factor for value in values)
    return {
        "name": label,
        "label": label,
        "noun": uncapitalized(label) if quantity else label,
        "unit": measure.unit,
        "factor": measure.factor,
        "meaning": quantity.meaning if quantity else "",
        "isGain": bool(quantity and quantity.over_today),
        "baseline": baseline,
        "values": rest,
    }


def _time_saving_shares(result: Result) -> list[float] | None:
    shares = result.time_saving_share
    return None if shares is None else list(shares)


def _classes(result: Result) -> dict[str, Any]:
    scenario, table = result.scenario, result.baseline.classes
    money, time = scenario.units.money, scenario.units.time
    trip_time = fmt.measure("", time, table["time"].max())
    per_time = f" {money}/{time}" if money and time else ""
    return {
        "money": money,
        "tripTime": {"unit": trip_time.unit, "factor": trip_time.factor},
        "classes": [
            {
                "name": each.name,
                "trips": trips,
                "valueOfTime": fmt.number(each.value.value_of_time) + per_time,
            }
            for each, trips in zip(scenario.classes, table["trips"], strict=True)
        ],
    }


def _style() -> dict[str, Any]:
    steps = np.linspace(0, 1, _COLOUR_STEPS)
    palettes = {key: layer.colours_at(steps) for key, layer in style.LAYERS.items()}
    return {
        "palettes": palettes | {"congestion": list(style.LAYERS["congestion"].colours)},
        "congestionSteps": style.CONGESTION_STEPS,
        "areaOpacity": style.AREA_OPACITY,
        "series": style.SERIES,
        "ink": style.INK,
        "muted": style.MUTED,
        "accent": style.ACCENT,
        "grid": style.GRID,
        "street": style.STREET,
        "freeRoad": style.FREE_ROAD,
        "baselineRoute": style.BASELINE_ROUTE,
    }


def _convergence_warning(gaps: dict[int, float]) -> str:
    if not gaps:
        return ""
    count = len(gaps) - (-1 in gaps)
    which = ["the baseline"] * (-1 in gaps) + [fmt.counted(count, "policy", "policies")] * (
        count > 0
    )
    return (
        f"The traffic equilibrium did not converge for {' and '.join(which)} (relative gap up to "
        f"{max(gaps.values()):.1e}). Those figures are approximate, and small differences between "
        "policies may be noise."
    )


def _script_safe_json(content: Any) -> str:
    """JSON that cannot end its script element, whatever a road is called."""
    text = json.dumps(_plain(content), separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c")


def _plain(value: Any) -> Any:
    """The value in Python's own types, with None for a number that JSON lacks."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
