"""Maps of one policy: its prices and traffic, what it changes, and where roads are full."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

import roadtoll._formatting as fmt
from roadtoll._text import uncapitalized
from roadtoll._types import Floats
from roadtoll.errors import InputError, suggestion
from roadtoll.evaluation.outcome import Outcome
from roadtoll.model.measures.labels import total_label, total_unit
from roadtoll.model.measures.quantities import POLLUTANTS, quantity_named
from roadtoll.model.scenario import Scenario, check_figures, roads_of, tolls_of
from roadtoll.model.siting import chooses_sites, tolls_to_show
from roadtoll.results.result import Result
from roadtoll.viz import style
from roadtoll.viz.extent import boundaries, opening_view, view_with_sites
from roadtoll.viz.figures.canvas import Labels, add_colorbar, axes_for, set_title
from roadtoll.viz.figures.street_plan import (
    ShiftedLines,
    draw_arrows,
    draw_streets,
    label_edge,
    legend_below,
    map_size,
)
from roadtoll.viz.figures.toll_marks import label_tolls, mark_sites, named_tolls, shade_areas
from roadtoll.viz.geometry import geometry_of, is_diagram
from roadtoll.viz.names import diagram_name, price_texts, price_units
from roadtoll.viz.shown_policy import (
    Policy,
    ShownPolicy,
    baseline_name,
    edge_column,
    edge_impacts,
    kilometres,
    toll_revenues,
)
from roadtoll.viz.toll_places import road_tolls

_AROUND_A_CORDON = 0.3  # of its width and height, on each side


def plot_network(
    source: Result | Outcome | Scenario, policy: Policy = None, *, ax: Axes | None = None
) -> Axes:
    """Map the tolled roads, coloured and labelled by price, with widths that show traffic.

    A cordon that is charged per trip is shaded as an area. A road with several tolls has the colour
    of the one that is highest on its scale. Where the study chooses sites, a dot marks each that is
    on, and the other candidates are free roads.

    Parameters
    ----------
    source
        A result, or an outcome of `evaluate`. A scenario gives its roads and which are tolled.
    policy
        A row number of `result.front`, or a name in `result.highlights` such as `"richest"`. By
        default, the compromise. Only a result takes one.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if isinstance(source, Scenario) and policy is None:
        return _plot_scheme(source, ax)
    shown = ShownPolicy(source, policy)  # type: ignore[arg-type]
    return _plot_prices(shown, shown.view, ax)


def cordon_view(outcome: Outcome, name: str) -> Floats:
    """Two corners around a cordon and the roads that lead to it."""
    rings = boundaries(outcome.scenario).get(name)
    if not rings or is_diagram(outcome.scenario):
        return ShownPolicy(outcome, None).view
    low, high = rings[0].min(axis=0), rings[0].max(axis=0)
    return np.array([low - _AROUND_A_CORDON * (high - low), high + _AROUND_A_CORDON * (high - low)])


def plot_cordon(outcome: Outcome, name: str, *, ax: Axes | None = None) -> Axes:
    """Map the prices close up to one cordon, whose inside is shaded."""
    ax = _plot_prices(ShownPolicy(outcome, None), cordon_view(outcome, name), ax)
    for ring in boundaries(outcome.scenario).get(name, ()):
        look: dict[str, Any] = {
            "color": style.SERIES[0],
            "alpha": style.AREA_OPACITY / 2,
            "linewidth": 0,
        }
        ax.add_artist(Polygon(ring, zorder=0.5, **look))
    return ax


def _plot_prices(shown: ShownPolicy, view: Floats, ax: Axes | None) -> Axes:
    scenario, volume = shown.scenario, edge_column(shown.outcome, "volume")
    prices = np.array([shown.outcome.tolls[name] for name in scenario.toll_names])
    units = price_units(scenario)
    # A price per km is no match for one per passage, so each unit has a scale of its own.
    highest = {unit: prices[np.array(units) == unit].max() or 1.0 for unit in dict.fromkeys(units)}
    shares = prices / [highest[unit] for unit in units]
    on_roads, dearest = road_tolls(scenario), np.full(len(volume), -1.0)
    on = tolls_to_show(scenario, prices)
    on_roads = on_roads.where(on[on_roads.toll])
    np.maximum.at(dearest, on_roads.edge, shares[on_roads.toll])
    tolled, palette = dearest >= 0, style.LAYERS["prices"].colormap
    colours = np.where(tolled[:, None], palette(dearest), to_rgba_array(style.FREE_ROAD))
    view = view_with_sites(scenario, view, on)
    ax, labels = _start(ax, scenario, view, shown.title("Prices and traffic"), priced=True)
    _draw_roads(ax, scenario, volume, colours, always=tolled)
    key = shade_areas(ax, scenario, palette(shares), on)
    sites = mark_sites(ax, scenario, palette(shares), on)
    texts = price_texts(scenario, shown.outcome.tolls)
    label_tolls(labels, scenario, texts, toll_revenues(shown.outcome), on)
    for unit, price in reversed(highest.items()):
        scale = ScalarMappable(Normalize(0, price), style.LAYERS["prices"].colormap)
        add_colorbar(ax, scale, fmt.Measure("Price", unit).label)
    _add_key(ax, scenario, volume, [(_swatch(style.FREE_ROAD, 2.5), _free_name(key)), *key, *sites])
    return ax


def plot_volumes(
    source: Result | Outcome, policy: Policy = None, *, ax: Axes | None = None
) -> Axes:
    """Map the vehicles on each road."""
    shown = ShownPolicy(source, policy)
    volume = edge_column(shown.outcome, "volume")
    scale = ScalarMappable(Normalize(0, volume.max() or 1), style.LAYERS["volumes"].colormap)
    ax, labels = _start(ax, shown.scenario, shown.view, shown.title("Traffic"))
    _draw_roads(ax, shown.scenario, volume, scale.to_rgba(volume))
    _label_values(labels, shown.scenario, volume)
    add_colorbar(ax, scale, "Vehicles")
    return ax


def plot_change(
    source: Result | Outcome,
    policy: Policy = None,
    *,
    quantity: str = "traffic",
    ax: Axes | None = None,
) -> Axes:
    """Map the change in traffic or in a pollutant on each road, against the lowest tolls.

    Parameters
    ----------
    source
        A result, or an outcome of `evaluate`.
    policy
        A row number of `result.front`, or a name in `result.highlights` such as `"richest"`. By
        default, the compromise. An outcome takes none.
    quantity
        `"traffic"`, in vehicles, or a pollutant: `"pollution"`, `"nox"`, `"pm25"`, or an exposure
        such as `"nox_exposure"`. A pollutant is in its unit or a multiple of it, and per km if the
        graph has a `crs` and lengths.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    shown = ShownPolicy(source, policy)
    scenario, exposures = shown.scenario, [f"{each}_exposure" for each in POLLUTANTS]
    known = dict.fromkeys(("traffic", *POLLUTANTS, *exposures, *edge_impacts(shown.outcome)))
    if not isinstance(quantity, str) or quantity not in known:
        raise InputError(f"There is no map of {quantity!r}. {suggestion(quantity, known)}")
    if quantity == "traffic":
        layer = style.LAYERS["traffic"]
        change, label = shown.change("volume"), "Change in vehicles"
    else:
        name, unit = quantity, ""
        check_figures(scenario, [quantity], f"A map of {quantity!r}")
        if quantity_named(quantity):
            name, unit = total_label(scenario, quantity), total_unit(scenario, quantity)
        layer = replace(style.LAYERS["pollution"], title=f"Change in {uncapitalized(name)}")
        km = kilometres(scenario, quantity)
        change = shown.change(quantity) / (1.0 if km is None else km)
        measure = fmt.measure(layer.title, unit, np.abs(change).max())
        change, label = change * measure.factor, measure.label + ("" if km is None else " per km")
    largest = np.abs(change).max()
    scale = ScalarMappable(Normalize(-largest or -1, largest or 1), layer.colormap)
    title = shown.title(f"{layer.title} against {baseline_name(scenario)}")
    ax, labels = _start(ax, scenario, shown.view, title)
    _draw_roads(ax, scenario, change, scale.to_rgba(change))
    _label_values(labels, scenario, change, signed=True)
    if largest:
        add_colorbar(ax, scale, label)
    else:
        legend_below(ax, scenario, [(_swatch(style.STREET, 1.5), "no change on any road")])
    return ax


def plot_congestion(
    source: Result | Outcome, policy: Policy = None, *, ax: Axes | None = None
) -> Axes:
    """Map each road's volume over its capacity, with widths that show traffic.

    The volume is in car equivalents. The scenario must have congestion.

    Parameters
    ----------
    source
        A result, or an outcome of `evaluate`.
    policy
        A row number of `result.front`, or a name in `result.highlights` such as `"richest"`. By
        default, the compromise. An outcome takes none.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    shown = ShownPolicy(source, policy)
    scenario, steps = shown.scenario, style.CONGESTION_STEPS
    if not scenario.congestion:
        raise InputError(
            "This scenario has no congestion to map. Give its roads a capacity, and solve it "
            "with congestion=True."
        )
    volume = edge_column(shown.outcome, "volume")
    load = np.nan_to_num(edge_column(shown.outcome, "volume_over_capacity"))
    colours = ListedColormap(style.LAYERS["congestion"].colours)
    scale = ScalarMappable(BoundaryNorm((0, *steps), colours.N, extend="max"), colours)
    ax, labels = _start(ax, scenario, shown.view, shown.title("Congestion"))
    _draw_roads(ax, scenario, volume, scale.to_rgba(load), order=load)
    _label_values(labels, scenario, load)
    add_colorbar(ax, scale, "Volume over capacity")
    _add_key(ax, scenario, volume, [])
    return ax


def _plot_scheme(scenario: Scenario, ax: Axes | None) -> Axes:
    tolled = np.isin(np.arange(len(roads_of(scenario).edges)), road_tolls(scenario).edge)
    colours = to_rgba_array([style.FREE_ROAD, style.SERIES[1]])[tolled.astype(int)]
    view, title = opening_view(scenario, None), scenario.name or "Roads and tolls"
    ax, labels = _start(ax, scenario, view, title, priced=True)
    amounts = np.where(tolled, 0.2, 0.05 if is_diagram(scenario) else 0)
    _draw_roads(ax, scenario, amounts, colours, largest=1.0)
    count = len(scenario.toll_names)
    key = shade_areas(ax, scenario, [style.SERIES[1]] * count, np.full(count, True))
    labelled = tolls_to_show(scenario, tolls_of(scenario).lower)
    label_tolls(labels, scenario, [""] * count, np.zeros(count), labelled)
    free = style.FREE_ROAD if is_diagram(scenario) else style.STREET
    name = "candidate for a toll" if chooses_sites(scenario) else "toll road"
    roads = [(_swatch(style.SERIES[1], 3), name)] * bool(tolled.any())
    legend_below(ax, scenario, [*roads, (_swatch(free, 2), _free_name(key)), *key])
    return ax


def _free_name(area_key: list[tuple[Artist, str]]) -> str:
    """A road inside a charged area has no toll of its own, but it is not free."""
    return "no toll of its own" if area_key else "free road"


def _start(
    ax: Axes | None, scenario: Scenario, view: Floats, title: str, priced: bool = False
) -> tuple[Axes, Labels]:
    ax = axes_for(ax, map_size(scenario, view))
    set_title(ax, title)
    return ax, draw_streets(ax, scenario, view, named_tolls(scenario) if priced else ())


def _draw_roads(
    ax: Axes,
    scenario: Scenario,
    amounts: Floats,
    colours: Any,
    *,
    always: Any = False,
    order: Floats | None = None,
    largest: float | None = None,
) -> None:
    """Draw the edges that have an amount, and those marked `always`, which lie on top."""
    geometry = geometry_of(scenario)
    widths = style.line_widths(amounts, largest or np.abs(amounts).max(), len(amounts))
    widths = np.where(always, np.maximum(widths, 1.4), widths)
    shifts = np.where(geometry.two_way, widths / 2 + (1.2 if is_diagram(scenario) else 0.25), 0)
    shifts *= geometry.side
    shown = (amounts != 0) | always
    edges = np.lexsort((np.abs(amounts) if order is None else order, shown & always))
    edges = edges[shown[edges]]
    lines = ShiftedLines(
        geometry.drawn.take(edges), shifts[edges], colors=colours[edges], linewidths=widths[edges]
    )
    ax.add_collection(lines, autolim=False).set_zorder(2)
    if is_diagram(scenario):
        colours = np.where(shown[:, None], colours, to_rgba_array(style.STREET))
        draw_arrows(ax, scenario, shifts * shown, widths, colours)


def _label_values(labels: Labels, scenario: Scenario, values: Floats, signed: bool = False) -> None:
    if not is_diagram(scenario):
        return
    for edge in np.argsort(-np.abs(values), kind="stable")[: np.count_nonzero(values)]:
        name = diagram_name(roads_of(scenario).edge_data[edge])
        text = fmt.number(values[edge], 2, signed=signed)
        label_edge(labels, scenario, edge, f"{name}: {text}" if name else text)


def _add_key(
    ax: Axes, scenario: Scenario, amounts: Floats, entries: list[tuple[Artist, str]]
) -> None:
    if largest := amounts.max():
        samples = np.array([fmt.round_down(largest * share) for share in (0.1, 1)])
        for sample, width in zip(
            samples, style.line_widths(samples, largest, len(amounts)), strict=True
        ):
            entries.append((_swatch(style.MUTED, width), fmt.counted(sample, "vehicle")))
    # A longer row would be wider than the map, and push the colour scales off the figure.
    legend_below(ax, scenario, entries, ncols=2 if len(entries) > 3 else len(entries) or 1)


def _swatch(colour: str, width: float) -> Artist:
    return Line2D([], [], color=colour, linewidth=width, solid_capstyle="butt")
