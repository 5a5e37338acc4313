"""The table in which a summary compares the highlighted policies with doing nothing."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from roadtoll._formatting import MOST_PRICES_SHOWN, change, counted, figure, measure, number, plain
from roadtoll.evaluation.draws.figures import column_of
from roadtoll.model.measures.labels import objective_label, total_label, total_unit
from roadtoll.model.measures.objectives import Objective
from roadtoll.model.scenario import tolls_of, totals_of
from roadtoll.model.siting import chooses_sites, counts_sites, site_labels, tolls_to_show
from roadtoll.model.uncertainty import sigmas
from roadtoll.results.range_text import IN_RANGE, Range, Ranges, with_statistic

if TYPE_CHECKING:
    from roadtoll.results.result import Result

Rows = list[list[str]]
_QUOTED = ("revenue", "surplus", "welfare", "trips", "pollution", "nox", "pm25")


@dataclass(frozen=True, eq=False)
class Figure:
    """An objective or a total: its `name` in the ranges, and its value without and with tolls."""

    name: str
    label: str
    unit: str
    before: float
    values: pd.Series


def ranges_of(result: "Result") -> Ranges | None:
    """The result's ranges, ready to be shown."""
    table = result.ranges
    return None if table is None else Ranges(result.scenario, table, result.stats.range_draws)


def is_against_today(result: "Result") -> bool:
    """Whether the study is appraised, and today's prices are not the lowest tolls."""
    today, lowest = tolls_of(result.scenario).today, result.bounds["min"].to_numpy()
    return "surplus" in result.totals and bool((today != lowest).any())


def objective_figure(result: "Result", objective: Objective) -> Figure:
    """An objective against doing nothing."""
    scenario, name = result.scenario, objective.name
    before, unit = result.baseline_objectives[name], scenario.unit_of(name)
    label = objective_label(objective)
    if objective.function or result.stats.robust:
        # A saved result knows these at the lowest tolls only.
        before = math.nan if is_against_today(result) else before
    if not objective.function and "surplus" in result.totals:
        if totals_of(scenario)[name].over_today or not result.stats.robust:
            before = total_before(result, name)
        label = total_label(scenario, name)
    return Figure(column_of(scenario, objective), label, unit, before, result.front[name])


def total_before(result: "Result", name: str) -> float:
    """A total when nothing is done, at the stated inputs."""
    if totals_of(result.scenario)[name].over_today:
        return 0.0  # A gain is 0 today by definition, and so has no percentage.
    return (result.baseline.today if is_against_today(result) else result.baseline).total(name)


def _figures(result: "Result") -> list[Figure]:
    """The objectives, and then the other totals that an appraisal quotes."""
    scenario, appraised = result.scenario, "surplus" in result.totals
    objectives = sorted(scenario.objectives, key=lambda each: appraised and not each.function)
    figures = [objective_figure(result, each) for each in objectives]
    for name in _QUOTED if appraised else ():
        if name in result.totals and all(name != each.name for each in figures):
            label, unit = total_label(scenario, name), total_unit(scenario, name)
            before = total_before(result, name)
            figures.append(Figure(name, label, unit, before, result.totals[name]))
    return figures


def comparison(result: "Result") -> Rows:
    """A column for doing nothing, and one for each highlight."""
    scenario, policies = result.scenario, list(result.highlights.values())
    appraised, figures = "surplus" in result.totals, _figures(result)
    reference, ranges = "today" if appraised else "lowest tolls", ranges_of(result)
    rows = [["", reference, *result.highlights], ["Policy", "", *map(str, policies)]]
    for at, each in enumerate(figures):
        robust = result.stats.robust if at < len(scenario.objectives) else None
        label, values = with_statistic(each.label, robust), each.values.loc[policies]
        if ranges is not None:
            rows += _rows_with_ranges(result, ranges, each, label)
        elif appraised:
            rows.append(_row(label, each.unit, each.before, values))
        else:
            cells = [figure(value, each.unit) + change(value, each.before) for value in values]
            rows.append([label, figure(each.before, each.unit), *cells])
    if (saved := result.time_saving_share) is not None:
        shares = [f"{share:.0%}" if share > 0 else "none" for share in saved.loc[policies]]
        rows.append(["Of the possible time saving", "", *shares])
    rows += _price_rows(result, policies, appraised)
    if ranges is not None:
        rows += _verdict_rows(result, ranges, figures, reference)
    return rows


def gains_by_sites(result: "Result") -> Rows:
    """What each further site buys, where the number of sites is traded against one objective."""
    others = [each for each in result.scenario.objectives if not counts_sites(each)]
    if len(others) != 1 or len(result.scenario.objectives) != 2:
        return []
    shown, sites = objective_figure(result, others[0]), result.front["active_tolls"].sort_values()
    values = shown.values.loc[sites.index]
    best = measure(with_statistic(shown.label, result.stats.robust), shown.unit, values.to_numpy())
    further = best.factor * values.diff() / sites.diff()
    return [["Policy", "Sites", plain(best.label), "For each further site"]] + [
        [
            str(policy),
            figure(count),
            figure(best.factor * value),
            "" if math.isnan(more) else plain(number(more, signed=True)),
        ]
        for (policy, count), value, more in zip(sites.items(), values, further, strict=True)
    ]


def _row(label: str, unit: str, before: float, values: pd.Series) -> list[str]:
    """A row whose unit stands in its label, which keeps a table of many rows narrow."""
    best = measure(label, unit, [before, *values])
    cells = [figure(value * best.factor) + change(value, before) for value in values]
    return [plain(best.label), "" if math.isnan(before) else figure(before * best.factor), *cells]


def _ranges(result: "Result", table: Ranges, name: str, factor: float = 1.0) -> list[Range]:
    return [replace(table[policy, name], factor=factor) for policy in result.highlights.values()]


def _rows_with_ranges(result: "Result", table: Ranges, shown: Figure, label: str) -> Rows:
    values = shown.values.loc[list(result.highlights.values())]
    best = measure(label, shown.unit, [shown.before, *values])
    ranges = _ranges(result, table, shown.name, best.factor)
    pairs = [each.cells(value, shown.before) for each, value in zip(ranges, values, strict=True)]
    cells, spans = zip(*pairs, strict=True)
    narrowest = min(ranges, key=lambda each: each.step or math.inf)
    before = "" if math.isnan(shown.before) else plain(narrowest.value(shown.before))
    return [[plain(best.label), before, *cells], *[[f"  {IN_RANGE}", "", *spans]] * any(spans)]


def _verdict_rows(
    result: "Result", table: Ranges, figures: list[Figure], reference: str
) -> Iterator[list[str]]:
    """For the objectives and welfare: how often each policy gains, and the main doubt."""
    count, blank = len(result.scenario.objectives), [""] * (len(result.highlights) + 1)
    judged = figures[:count] + [each for each in figures[count:] if each.name == "welfare"]
    judged = [
        each for each in judged if each.name != "active_tolls"
    ]  # It is the same in all draws.
    verdicts = {f"Draws that beat {reference}": "beats"}
    if len(sigmas(result.scenario.uncertainty)) > 1:
        verdicts["The doubt that matters most"] = "main_doubt"
    for heading, verdict in verdicts.items():
        yield from (["", *blank], [heading, *blank])
        for each in judged:
            cells = [getattr(one, verdict) for one in _ranges(result, table, each.name)]
            yield [f"  {each.label}", "", *cells]


def _price_rows(result: "Result", policies: list[int], appraised: bool) -> Iterator[list[str]]:
    scenario = result.scenario
    before = tolls_of(scenario).today if appraised else result.bounds["min"]
    prices, labels = np.vstack((before, result.tolls.loc[policies])), site_labels(scenario)
    shown = np.flatnonzero(tolls_to_show(scenario, prices))
    if chooses_sites(scenario):  # The sites that most highlights share come first.
        shown = shown[np.argsort(-(prices[:, shown] > 0).sum(axis=0), kind="stable")]
    for toll in shown[:MOST_PRICES_SHOWN]:
        unit = scenario.unit_of(f"toll:{scenario.toll_names[toll]}") or "price"
        yield [f"{labels[toll]} ({unit})", *map(figure, prices[:, toll])]
    if (hidden := len(shown) - MOST_PRICES_SHOWN) > 0:
        yield [f"and {counted(hidden, 'more toll')}", *[""] * (len(policies) + 1)]
