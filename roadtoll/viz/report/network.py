"""The part of the page's data that no policy changes: the roads, their names and their tolls."""

from collections.abc import Callable, Iterable
from itertools import compress
from typing import Any

import numpy as np
import pyproj

from roadtoll._text import shortened
from roadtoll._types import Bools, Floats, Ints, Node
from roadtoll.model.network.road_names import attribute_text, road_name
from roadtoll.model.scenario import Scenario, inputs_of, roads_of, tolls_of
from roadtoll.model.siting import site_labels
from roadtoll.viz import style
from roadtoll.viz.extent import boundaries, label_place
from roadtoll.viz.geometry import Geometry, geometry_of, is_diagram, node_places, toll_anchors
from roadtoll.viz.names import diagram_name, node_name, price_units
from roadtoll.viz.report.packing import pack_floats, pack_integers
from roadtoll.viz.toll_places import by_edge, charged_areas

_WEB_MERCATOR = 3857
_EARTH_RADIUS = 6_378_137.0  # metres, of that projection
_GRID = 2**17  # steps across the network: 30 cm on a city 40 km wide


def on_the_earth(geometry: Geometry) -> Floats | None:
    """The drawn points in the projection of street maps, if they have a place in it."""
    if geometry.crs is None:
        return None
    points = _projection(geometry)(geometry.drawn.points)
    return points if np.isfinite(points).all() else None


def _projection(geometry: Geometry) -> Callable[[Floats], Floats]:
    project = pyproj.Transformer.from_crs(geometry.crs, _WEB_MERCATOR, always_xy=True).transform
    return lambda points: np.column_stack(project(*points.T))


class _Grid:
    """The whole steps from a corner in which the page keeps its places."""

    def __init__(self, geometry: Geometry) -> None:
        projected = on_the_earth(geometry)
        self.on_the_earth = projected is not None
        self._to_page = _projection(geometry) if self.on_the_earth else np.asarray
        points = geometry.drawn.points if projected is None else projected
        self.corner, self.step = points.min(axis=0), np.ptp(points, axis=0).max() / _GRID
        self.roads = np.round((points - self.corner) / self.step)

    def steps(self, places: Floats) -> Floats:
        return np.asarray(np.round((self._to_page(places) - self.corner) / self.step))


def node_steps(scenario: Scenario, nodes: Iterable[Node]) -> Ints:
    """The places of some nodes on the page."""
    return _Grid(geometry_of(scenario)).steps(node_places(scenario, nodes)).astype(np.int64)


def network_content(
    scenario: Scenario, km: Floats | None, used: Bools, view: Floats, shown: Bools
) -> dict[str, Any]:
    """Only the edges `used` by some policy need a length and a pollution.

    The page knows only the `shown` tolls, and numbers them among themselves.
    """
    geometry, roads = geometry_of(scenario), roads_of(scenario)
    grid = _Grid(geometry)
    moves = np.diff(grid.roads, axis=0, prepend=0)
    (west, south), (east, north) = view
    frame = grid.steps(np.array([(x, y) for x in (west, east) for y in (south, north)]))
    names: dict[str, int] = {}
    name_of_edge = [
        names.setdefault(_hover_name(scenario, edge), len(names))
        for edge in range(len(roads.edges))
    ]
    # Many edges carry the same tolls, so each set is kept once.
    toll_sets: dict[tuple[int, ...], int] = {}
    set_of_edge = np.full(len(roads.edges), -1)
    for edge, tolls in by_edge(tolls_of(scenario).subset(np.flatnonzero(shown)).entries).items():
        set_of_edge[edge] = toll_sets.setdefault(tuple(tolls), len(toll_sets))
    return {
        "corner": grid.corner.tolist(),
        "step": grid.step,
        "earthRadius": _EARTH_RADIUS if grid.on_the_earth else None,
        "x": pack_integers(moves[:, 0]),
        "y": pack_integers(moves[:, 1]),
        "pointCounts": pack_integers(np.diff(geometry.drawn.offsets)),
        "opening": [*frame.min(axis=0), *frame.max(axis=0)],
        "areas": _areas(scenario, grid, shown),
        "side": geometry.side,
        "twoWay": pack_integers(geometry.two_way),
        "repeats": pack_integers(geometry.repeats),
        "names": list(names),
        "name": pack_integers(name_of_edge),
        "toll": pack_integers(set_of_edge),
        "tollSets": list(toll_sets),
        "pollution": pack_floats(inputs_of(scenario).supply.figures["pollution"] * used),
        "km": None if km is None else pack_floats(np.where(used, km, 1.0)),
        "widestLine": 1.45 * style.widest_line(len(roads.edges)),
        "diagram": _diagram(scenario) if is_diagram(scenario) else None,
    }


def tolls_content(scenario: Scenario, bounds: Any, shown: Bools) -> list[dict[str, Any]]:
    """Each toll's name, bounds and unit, and the edge that bears its label."""
    columns = (bounds["min"], bounds["max"], price_units(scenario), toll_anchors(scenario))
    rows = compress(zip(site_labels(scenario), *columns, strict=True), shown)
    return [
        {"name": name, "min": low, "max": high, "unit": unit, "edge": edge}
        for name, low, high, unit, edge in rows
    ]


def _areas(scenario: Scenario, grid: _Grid, shown: Bools) -> list[dict[str, Any]]:
    """Each area's name, rings and any toll per trip, unless it lies off the page's projection."""
    areas = []
    names, place_of = scenario.toll_names, np.cumsum(shown) - 1
    charged = {names[toll]: int(place_of[toll]) for toll in charged_areas(scenario) if shown[toll]}
    for name, rings in boundaries(scenario).items():
        drawn = [grid.steps(ring) for ring in rings]
        if all(np.isfinite(ring).all() for ring in drawn):
            lines = [ring.T.astype(np.int64).tolist() for ring in drawn]
            place, toll = list(label_place(drawn)), charged.get(name, -1)
            areas.append({"name": name, "rings": lines, "place": place, "toll": toll})
    return areas


def _hover_name(scenario: Scenario, edge: int) -> str:
    data = roads_of(scenario).edge_data[edge]
    if name := road_name(data):
        return name
    if kind := attribute_text(data.get("highway")):
        return f"Unnamed road ({kind.replace('_', ' ')})"
    return " → ".join(node_name(scenario, node) for node in roads_of(scenario).edges[edge][:2])


def _diagram(scenario: Scenario) -> dict[str, Any]:
    """A small network's labels. A node is at the first (0) or last (1) point of some edge."""
    roads = roads_of(scenario)
    ends = {edge[end]: (index, end) for index, edge in enumerate(roads.edges) for end in (0, 1)}
    return {
        "nodes": [
            {"name": shortened(node_name(scenario, node), 14), "edge": edge, "end": end}
            for node, (edge, end) in ends.items()
        ],
        "roads": [diagram_name(data) for data in roads.edge_data],
    }
