"""Charts of whole runs: the policies that they found, and how quickly."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

import roadtoll._formatting as fmt
from roadtoll._text import shortened
from roadtoll._types import Floats
from roadtoll.errors import InputError, listing, suggestion
from roadtoll.model.demand import demand_caption
from roadtoll.model.measures.labels import better_direction, objective_label
from roadtoll.results.range_text import IN_RANGE, roughly, with_statistic
from roadtoll.results.result import Result
from roadtoll.viz import style
from roadtoll.viz.figures.canvas import (
    CHART_SIZE,
    Labels,
    add_colorbar,
    add_legend,
    axes_for,
    literal,
    name_rows,
    style_chart,
)
from roadtoll.viz.names import xml_safe
from roadtoll.viz.range_bars import range_bars
from roadtoll.viz.shown_policy import baseline_name, checked_result, objective_order

Runs = Result | Sequence[Result] | Mapping[str, Result]

_EFFORTS = {
    "lower_solves": "Toll vectors solved",
    "evaluations": "Toll vectors tried",
    "seconds": "Time (s)",
}
_HIGHLIGHT = {"marker": "o", "ms": 10, "mfc": "none", "mec": style.INK, "mew": 1.3, "ls": "none"}
_BASELINE = {"marker": "D", "ms": 7, "mfc": "white", "mec": style.INK, "mew": 1.3, "ls": "none"}
_RANGE: dict[str, Any] = {"color": style.INK, "lw": 1.1, "zorder": 2.4}
_BACKING = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.8}


class _Fronts:
    """Several runs' objectives in the units shown. The first run has the highlights."""

    def __init__(
        self, runs: dict[str, Result], objectives: Sequence[str] | None, *, ranges: bool
    ) -> None:
        self.first = next(iter(runs.values()))
        names = objectives
        if names is None:
            names = list(self.first.front.columns[objective_order(self.first)])
        names = [names] if isinstance(names, str) else list(names)
        for label, run in runs.items():
            for name in (name for name in names if name not in run.front):
                raise InputError(
                    f"{label!r} has no objective {name!r}. {suggestion(name, run.front)}"
                )
            if any(run.scenario.unit_of(n) != self.first.scenario.unit_of(n) for n in names):
                raise InputError(f"{label!r} is in other units than the first run. Plot it apart.")
            for name in sorted((_own_objectives(run) ^ _own_objectives(self.first)) & set(names)):
                raise InputError(
                    f"{name!r} is a built-in total in only one of {label!r} and the first run. "
                    "Plot them apart."
                )
        if not 1 <= len(names) <= 4:
            raise InputError(f"The objectives are {names}. Give one to four of them.")
        tables = [run.front[names].to_numpy(float) for run in runs.values()]
        baseline = np.array([self.first.baseline_objectives[name] for name in names], dtype=float)
        scenario, everything = self.first.scenario, np.vstack([*tables, baseline])
        known = {each.name: each for each in scenario.objectives}
        robust = self.first.stats.robust if _alike(runs) else None
        labels = (with_statistic(objective_label(known[name]), robust) for name in names)
        self.measures = [
            fmt.measure(label, scenario.unit_of(name), column)
            for label, name, column in zip(labels, names, everything.T, strict=True)
        ]
        factors = [each.factor for each in self.measures]
        self.tables = {label: table * factors for label, table in zip(runs, tables, strict=True)}
        self.bars = {  # policies × objectives × ends
            label: range_bars(run, names) * np.array(factors)[:, None]
            for label, run in runs.items()
            if ranges and run.ranges is not None
        }
        self.baseline: Floats = baseline * factors
        self.low, self.high = np.nanmin(everything, 0) * factors, np.nanmax(everything, 0) * factors
        self.maximize = [known[name].maximize for name in names]
        self._better = [better_direction(known[name]) for name in names]
        self.baseline_label = f"baseline: {baseline_name(scenario)}"

    def highlights(self) -> list[tuple[str, Floats]]:
        names: dict[int, list[str]] = {}
        for name, policy in self.first.highlights.items():
            names.setdefault(policy, []).append(name)
        table = next(iter(self.tables.values()))
        return [(", ".join(each), table[policy]) for policy, each in names.items()]

    def number(self, value: float) -> str:
        return fmt.number(value, 4) if self.first.ranges is None else roughly(value)

    def axis_label(self, index: int) -> str:
        return f"{shortened(self.measures[index].label, 44)}, {self._better[index]} is better"


def plot_front(
    results: Runs,
    *,
    objectives: Sequence[str] | None = None,
    ranges: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Chart the policies that a search found, with the baseline and the highlights.

    One objective gives bars, two a scatter, three a coloured scatter and four parallel axes.

    Parameters
    ----------
    results
        A result, a list of them, or `{label: result}`, all in the same units. The baseline and the
        highlights are those of the first.
    objectives
        The names of the objectives to show, in order. By default, all of the first result's, with
        a later `surplus` or `welfare` across if the first two improve together and it opposes them.
    ranges
        Whether to draw the ranges of results that have them. For a total such as pollution, that
        is the range of the policy's effect, and leaves out the doubt in today's total.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    runs = _labelled(results)
    fronts = _Fronts(runs, objectives, ranges=ranges)
    bars = len(fronts.measures) == 1
    ax = axes_for(ax, (CHART_SIZE[0], 1.9 + 0.5 * len(fronts.tables)) if bars else CHART_SIZE)
    {1: _bars, 2: _scatter, 3: _scatter, 4: _parallel}[len(fronts.measures)](ax, fronts)
    caveats = {
        **{demand_caption(run.scenario.demand).replace(", ", ",\n"): True for run in runs.values()},
        "not converged": any(run.stats.unconverged_policies for run in runs.values()),
        "figures over draws in some runs only": not _alike(runs),
    }
    caveat = ",\n".join(text for text, holds in caveats.items() if text and holds)
    literal(ax.set_title(caveat, loc="right", fontsize=8, color=style.MUTED))
    return ax


def plot_convergence(
    results: Runs, *, against: str = "lower_solves", ax: Axes | None = None
) -> Axes:
    """Chart each run's hypervolume, as a share of its own last value, against its effort.

    This shows when a run settled. To compare the quality of runs, use `plot_front`.

    Parameters
    ----------
    results
        A result, a list of them, or `{label: result}`.
    against
        `"lower_solves"`, the times that all followers were solved; `"evaluations"`, the policies
        that were judged; or `"seconds"`.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if not isinstance(against, str) or against not in _EFFORTS:
        raise InputError(f"A run has no {against!r}. {suggestion(against, _EFFORTS)}")
    runs = _labelled(results)
    ax = axes_for(ax)
    entries: list[tuple[Artist, str]] = []
    for index, (label, run) in enumerate(runs.items()):
        volume = run.history["hypervolume"].to_numpy(float)
        look = _look(index, markevery=[-1] if len(volume) else None, lw=1.8)
        [line] = ax.plot(run.history[against], 100 * volume, drawstyle="steps-post", **look)
        entries.append((line, shortened(label)))
    style_chart(ax, "Convergence", _EFFORTS[against], "Hypervolume (% of the run's final value)")
    ax.set_xlim(left=0)
    if len(runs) > 1:
        add_legend(ax, entries, loc="lower right")
    return ax


def _alike(runs: dict[str, Result]) -> bool:
    """Whether all fronts hold the same statistic of their objectives, or none."""
    return len({run.stats.robust for run in runs.values()}) == 1


def _own_objectives(result: Result) -> set[str]:
    return {each.name for each in result.scenario.objectives if each.function}


def _labelled(results: Any) -> dict[str, Result]:
    if isinstance(results, Mapping):
        runs = {str(label): run for label, run in results.items()}
    elif isinstance(results, list | tuple):
        runs = {f"run {index}": run for index, run in enumerate(results, 1)}
    else:
        runs = {"policy": results}
    if not runs or len(runs) < (len(results) if isinstance(results, Mapping) else 0):
        raise InputError(f"The runs are [{listing(runs)}]. Give results with different labels.")
    return {label: checked_result(run) for label, run in runs.items()}


def _look(index: int, **more: Any) -> dict[str, Any]:
    index %= len(style.SERIES)
    return {"color": style.SERIES[index], "marker": style.MARKERS[index], **more}


def _bars(ax: Axes, fronts: _Fronts) -> None:
    pick = np.argmax if fronts.maximize[0] else np.argmin
    best = {label: pick(table[:, 0]) for label, table in fronts.tables.items()}
    values = [fronts.baseline[0], *(fronts.tables[label][row, 0] for label, row in best.items())]
    names = list(fronts.tables) if len(fronts.tables) > 1 else ["best policy"]
    colours = [style.FREE_ROAD, *(_look(index)["color"] for index in range(len(names)))]
    bars = ax.barh(range(len(values)), values, height=0.55, color=colours)
    texts = ax.bar_label(bars, list(map(fronts.number, values)), padding=4, color=style.INK)
    for height, (label, row) in enumerate(best.items(), 1):
        if label in fronts.bars and np.isfinite(ends := fronts.bars[label][row, 0]).all():
            [line] = ax.plot(ends, [height] * 2, **_RANGE, marker="|", ms=9)
            outermost = max if values[height] >= 0 else min
            texts[height].xy = (outermost(*ends, values[height]), height)
            add_legend(ax, [(line, IN_RANGE)], loc="best")
    style_chart(ax, "The best policy against the baseline", fronts.axis_label(0), "")
    names = [fronts.baseline_label.replace(": ", ":\n"), *map(shortened, names)]
    name_rows(ax, range(len(values)), names)
    ax.set_ylim(len(values) - 0.3, -0.7)
    ax.margins(x=0.15)
    ax.yaxis.grid(False)


def _scatter(ax: Axes, fronts: _Fronts) -> None:
    entries: list[tuple[Artist, str]] = []
    third = None
    if len(fronts.measures) == 3:
        third = ScalarMappable(Normalize(fronts.low[2], fronts.high[2]), "viridis")
        add_colorbar(ax, third, fronts.axis_label(2), shrink=1)
    for index, (label, table) in enumerate(fronts.tables.items()):
        look = _look(index, color=style.MUTED) if third else _look(index)
        colours = third.to_rgba(table[:, 2]) if third else look["color"]
        marks: dict[str, Any] = {"s": 34 if third else 24, "edgecolors": "white", "linewidths": 0.4}
        ax.scatter(
            *table.T[:2], color=colours, marker=look["marker"], zorder=3 - index / 100, **marks
        )
        entries.append((Line2D([], [], ls="none", ms=5, **look), shortened(label)))
    entries += _crosses(ax, fronts, shaded=bool(third))
    [mark] = ax.plot(*fronts.baseline[:2], zorder=2.5, **_BASELINE)  # type: ignore[arg-type]
    if third and np.isfinite(fronts.baseline[2]):
        mark.set_markerfacecolor(tuple(third.to_rgba(fronts.baseline[2:])[0]))
    entries.append((mark, fronts.baseline_label))
    labels = Labels(ax)
    # Nothing lies on the better side of a front, so labels go there first.
    dx, dy = (1 if more else -1 for more in fronts.maximize[:2])
    sides = [(dx, dy), (-dx, -dy), (dx, 0), (-dx, 0), (0, dy), (0, -dy), (dx, -dy), (-dx, dy)]
    for name, point in fronts.highlights():
        ax.plot(*point[:2], zorder=4, **_HIGHLIGHT)  # type: ignore[arg-type]
        labels.add(name, point[:2], sides=sides, distance=7, fontsize=9, bbox=_BACKING)
    style_chart(ax, "The policies worth considering", fronts.axis_label(0), fronts.axis_label(1))
    ax.margins(0.09)
    add_legend(ax, entries, loc="best")


def _crosses(ax: Axes, fronts: _Fronts, *, shaded: bool) -> list[tuple[Artist, str]]:
    """Draw each policy's ranges through it: faintly, but for the first run's highlights."""
    for index, (label, table) in enumerate(fronts.tables.items()):
        if label not in fronts.bars:
            continue
        lines = np.tile(table[:, None, None, :2], (1, 2, 2, 1))  # policies × bars × ends × (x, y)
        for axis in (0, 1):
            lines[:, axis, :, axis] = fronts.bars[label][:, axis]
        known = np.isfinite(lines).all(axis=(1, 2, 3))
        colour = style.MUTED if shaded else _look(index)["color"]
        faint = {"colors": colour, "lw": 0.9, "alpha": np.clip(6 / max(known.sum(), 1), 0.14, 0.5)}
        ax.add_collection(LineCollection(list(lines[known].reshape(-1, 2, 2)), **faint))
        if index == 0:
            highlighted = lines[sorted(set(fronts.first.highlights.values()))].reshape(-1, 2, 2)
            ax.add_collection(LineCollection(list(highlighted), **_RANGE))
    return [(Line2D([], [], **_RANGE), IN_RANGE)] * bool(fronts.bars)


def _parallel(ax: Axes, fronts: _Fronts) -> None:
    policies = list(dict.fromkeys(fronts.first.highlights.values()))
    bars = fronts.bars.get(next(iter(fronts.tables)))
    low, high = fronts.low, fronts.high
    if bars is not None:
        low = np.fmin(low, bars[policies].min(axis=(0, 2)))
        high = np.fmax(high, bars[policies].max(axis=(0, 2)))
    count, spread = len(fronts.measures), high - low

    def heights(values: Floats) -> Floats:
        share = np.divide(values - low, spread, np.full(values.shape, 0.5), where=spread > 0)
        return np.asarray(np.where(fronts.maximize, share, 1 - share))

    entries: list[tuple[Artist, str]] = []
    for index, (label, table) in enumerate(fronts.tables.items()):
        colour = style.FREE_ROAD if len(fronts.tables) == 1 else _look(index)["color"]
        lines = [np.column_stack((range(count), row)) for row in heights(table)]
        ax.add_collection(LineCollection(lines, colors=colour, linewidths=0.7, alpha=0.4))
        entries.append((Line2D([], [], color=colour, lw=1), shortened(label)))
    first = len(entries) * (len(entries) > 1)
    for index, (name, point) in enumerate(fronts.highlights(), first):
        entries.append((ax.plot(heights(point), lw=2.2, ms=6, **_look(index))[0], name))
    if bars is not None:
        for at, policy in enumerate(policies):
            across, colour = np.arange(count) + 0.03 * (at + 1), _look(first + at)["color"]
            ax.vlines(across, *heights(bars[policy].T), color=colour, lw=1.4)
        entries.append((Line2D([], [], **_RANGE), IN_RANGE))
    baseline = ax.plot(heights(fronts.baseline), color=style.INK, **_BASELINE | {"ls": "--"})  # type: ignore[arg-type]
    entries.append((baseline[0], fronts.baseline_label))
    style_chart(ax, "The policies worth considering", "", "")
    for index in range(count):
        ends = (low[index], high[index])[:: 1 if fronts.maximize[index] else -1]
        ax.plot([index, index], [0, 1], color=style.MUTED, lw=1, zorder=1)
        for value, y, side in zip(ends, (-0.04, 1.04), ("top", "bottom"), strict=True):
            literal(ax.text(index, y, fronts.number(value), ha="center", va=side, size=8.5))
    names = [
        xml_safe(shortened(each.name, 18) + (f"\n({each.unit})" if each.unit else ""))
        for each in fronts.measures
    ]
    ax.set_xticks(range(count), names, parse_math=False)
    ax.set_yticks([0, 1], ["worst", "best"])
    ax.set(xlim=(-0.2, count - 0.8), ylim=(-0.1, 1.12), frame_on=False)
    ax.grid(False)
    ax.tick_params(length=0)
    add_legend(ax, entries, loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=3)
