"""The tolls on a map of prices: their labels, and the shade over an area charged per trip."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from roadtoll._text import shortened
from roadtoll._types import Bools, Floats
from roadtoll.model.scenario import Scenario, roads_of
from roadtoll.model.siting import chooses_sites, site_roads
from roadtoll.viz import style
from roadtoll.viz.extent import label_place
from roadtoll.viz.figures.canvas import AROUND, Labels
from roadtoll.viz.figures.street_plan import LABEL_BOX, label_edge
from roadtoll.viz.geometry import geometry_of, is_diagram, toll_anchors
from roadtoll.viz.names import diagram_name
from roadtoll.viz.toll_places import by_edge, charged_areas, road_tolls

_MOST_LABELS = 30
_MOST_NAMED = 12  # with more tolls, a label has room only for the price
_PIN = {"arrowstyle": "-", "color": style.INK, "lw": 0.7, "shrinkA": 0, "shrinkB": 0}


def named_tolls(scenario: Scenario) -> list[str]:
    """The tolls whose labels bear their names, so that a cordon needs no second label."""
    names = scenario.toll_names
    if not is_diagram(scenario) and len(names) <= _MOST_NAMED:
        return list(names)
    return [names[toll] for toll in charged_areas(scenario)]


def shade_areas(
    ax: Axes, scenario: Scenario, colours: Any, shown: Bools
) -> list[tuple[Artist, str]]:
    """Shade each area that is charged per trip in its toll's colour. Returns the legend's entry."""
    key: list[tuple[Artist, str]] = []
    for toll, rings in _shown_areas(scenario, shown).items():
        outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        look = {"facecolor": colours[toll], "alpha": style.AREA_OPACITY, "linewidth": 0}
        ax.add_artist(PathPatch(outline, gid="charged area", zorder=1.5, **look))
        key = [(Patch(**look), "charged once a trip")]
    return key


def mark_sites(
    ax: Axes, scenario: Scenario, colours: Any, shown: Bools
) -> list[tuple[Artist, str]]:
    """Put a dot on each site, as its road may be too short to see. Returns the legend's entry."""
    sites = np.setdiff1d(np.flatnonzero(shown), list(charged_areas(scenario))).astype(int)
    if not len(sites) or not chooses_sites(scenario) or is_diagram(scenario):
        return []
    x, y = geometry_of(scenario).middles[toll_anchors(scenario)[sites]].T
    ax.scatter(x, y, 55, colours[sites], edgecolors=style.INK, zorder=3, gid="sites")
    return [(Line2D([], [], marker="o", color=style.INK, mfc="white", ls=""), "toll site")]


def _shown_areas(scenario: Scenario, shown: Bools) -> dict[int, list[Floats]]:
    return {toll: rings for toll, rings in charged_areas(scenario).items() if shown[toll]}


def label_tolls(
    labels: Labels, scenario: Scenario, prices: list[str], revenues: Floats, shown: Bools
) -> None:
    """Label the charged areas, and then the tolled roads, those that earn most first."""
    areas, names = _shown_areas(scenario, shown), scenario.toll_names
    look: dict[str, Any] = {"distance": 9, "bbox": LABEL_BOX, "fontsize": 7.5, "arrowprops": _PIN}
    for toll, rings in areas.items():
        text = f"{shortened(names[toll], 26)}\n{prices[toll]}".strip()
        labels.add(text, label_place(rings), sides=AROUND[::-1], **look)
    if is_diagram(scenario):
        _label_diagram(labels, scenario, prices, shown)
        return
    places = geometry_of(scenario).middles[toll_anchors(scenario)]
    roads = site_roads(scenario)
    by_revenue = np.argsort(-revenues, kind="stable")
    ranked = [toll for toll in by_revenue[shown[by_revenue]] if toll not in areas]
    for toll in ranked[:_MOST_LABELS]:
        named = shown.sum() <= _MOST_NAMED or not prices[toll]
        name = shortened(roads.get(toll, names[toll]), 26) if named else ""
        labels.add("\n".join(filter(None, (name, prices[toll]))), places[toll], **look)


def _label_diagram(labels: Labels, scenario: Scenario, prices: list[str], shown: Bools) -> None:
    on_roads, data = road_tolls(scenario), roads_of(scenario).edge_data
    tolls = by_edge(on_roads.where(shown[on_roads.toll]))
    for edge, own in tolls.items():
        parts = diagram_name(data[edge]), " + ".join(filter(None, (prices[toll] for toll in own)))
        label_edge(labels, scenario, edge, ": ".join(filter(None, parts)), weight="bold")
    for edge in np.flatnonzero(~geometry_of(scenario).repeats).tolist():
        if edge not in tolls:
            label_edge(labels, scenario, edge, diagram_name(data[edge]), color=style.MUTED)
