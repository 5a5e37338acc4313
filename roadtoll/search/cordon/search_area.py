"""Where a cordon may run: the roads within reach, and the places that must lie in or outside.

All of it is moved onto a plane on which the centre is the origin and the greatest radius is 1.
"""

import os
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import shapely

from roadtoll._types import Bools, Floats
from roadtoll.errors import InputError
from roadtoll.io.polygons import read_boundary
from roadtoll.model.network.shortest_paths import Connectivity
from roadtoll.model.scenario import Scenario, roads_of
from roadtoll.model.trip_table import arrays_of
from roadtoll.prepare.edge_lines import crs_of, edge_lines, node_points
from roadtoll.prepare.gateways import marked_gateways
from roadtoll.prepare.geography import LON_LAT, extent_text, on_the_globe, reprojected
from roadtoll.prepare.schemes.cordon import cordon_area
from roadtoll.search.cordon.entries import EntryCounter
from roadtoll.search.cordon.parameters import SHAPES

_POINT = 1e-5  # A point is a circle of this share of the greatest radius.
_SAFE_REACH = 0.997  # The circle is not quite an ellipse in degrees, and must not be overstepped.


class SearchArea:
    """The checked centre, radius and places of a cordon.

    Attributes
    ----------
    edges, tails, heads
        The positions of the edges within reach, and the places of their ends.
    reach, extent
        The area in which the cordon must lie, and how far from the centre its roads go.
    surrounds_centre
        Whether the centre lies among the roads, and not beyond the last of them.
    inside, outside
        The shapes that the cordon must hold, the centre first, and those that it must not touch.
        The gateways are among those, as traffic that starts there would get in free.
    """

    def __init__(
        self, scenario: Scenario, centre: Any, max_radius: float, inside: Any, outside: Any
    ) -> None:
        roads = roads_of(scenario)
        self._roads, self._point_radius = roads, _POINT * max_radius
        west, south, east, north = cordon_area(roads, centre=centre, radius=max_radius).bounds
        self._origin = np.array(self._place(centre).centroid.coords[0])
        self._scale = np.array([east - west, north - south]) / 2
        self._crs = crs_of(roads)
        x, y = _coordinates(centre)
        self._in_degrees = self._crs is not None and on_the_globe(x, y, x, y)
        on_the_map = edge_lines(roads)
        lines = self._on_the_plane(on_the_map)
        self.reach = shapely.Point(0, 0).buffer(_SAFE_REACH, quad_segs=13)
        self.edges = np.flatnonzero(shapely.intersects(self.reach, lines))
        self._check_centre(on_the_map, (x, y))
        lines = lines[self.edges]
        self.counter = EntryCounter(lines)
        self.tails, self.heads = (
            shapely.get_coordinates(shapely.get_point(lines, end)) for end in (0, -1)
        )
        self.extent = min(float(np.hypot(*np.vstack((self.tails, self.heads)).T).max()), 1.0)
        within, without = self._named(inside, "inside"), self._named(outside, "outside")
        within = {"the centre": self._on_the_plane(self._place(centre))} | within
        lengths = shapely.length(lines)
        usual = SHAPES.margin_in_edges * np.median(lengths[lengths > 0]) if lengths.any() else 1.0
        self.margin = min(SHAPES.margin, usual, self._room(within, without) / 3)
        # Far beyond the last road that a trip could take, a boundary would mean nothing.
        joined = shapely.GeometryCollection(list(lines[_joined_to_trips(scenario)[self.edges]]))
        hull = shapely.GeometryCollection([joined, *within.values()]).convex_hull
        self.surrounds_centre = joined.convex_hull.buffer(self.margin).contains(shapely.Point(0, 0))
        self.reach &= hull.buffer(
            SHAPES.beyond_the_roads * self.extent + 2 * self.margin, quad_segs=2
        )
        self.inside = [
            each.buffer(self.margin, quad_segs=2) & self.reach for each in within.values()
        ]
        beyond = [*without.values(), *self._gateways(shapely.union_all(self.inside))]
        self.outside = [
            each.buffer(self.margin, quad_segs=2) for each in beyond if each.intersects(self.reach)
        ]

    def polygon(self, corners: Floats) -> Any:
        """A ring on the plane as a polygon in the same coordinates as the user's centre."""
        polygon = shapely.Polygon(self._origin + self._scale * corners)
        return reprojected(polygon, self._crs, LON_LAT) if self._in_degrees else polygon

    def _on_the_plane(self, shapes: Any) -> Any:
        return shapely.transform(shapes, lambda points: (points - self._origin) / self._scale)

    def _place(self, place: Any) -> Any:
        if _is_point(place):
            return cordon_area(self._roads, centre=place, radius=self._point_radius)
        area = read_boundary(place) if isinstance(place, str | os.PathLike) else place
        return cordon_area(self._roads, polygon=area)

    def _named(self, places: Any, side: str) -> dict[str, Any]:
        """Each place on the plane, by the words for it in a message."""
        if places is None:
            return {}
        if _is_point(places) or not isinstance(places, list | tuple | np.ndarray):
            places = [places]
        named = {}
        for number, place in enumerate(places, start=1):
            where = f" at {_text(_coordinates(place))}" if _is_point(place) else ""
            name = f"{side} place {number}{where}"
            try:
                named[name] = self._on_the_plane(self._place(place))
            except InputError as error:
                reason = str(error).replace("The centre", "It").replace("the centre", "it")
                raise InputError(f"The {name} cannot be read. {reason}") from error
        return named

    def _check_centre(self, lines: Any, centre: tuple[float, float]) -> None:
        box = shapely.box(*shapely.total_bounds(lines))
        west, south, east, north = box.bounds
        # A centre a little beyond the last road, as on a waterfront, is still on the map.
        near = box.distance(shapely.Point(self._origin)) <= 0.1 * max(east - west, north - south)
        if near and len(self.edges):
            return
        box = reprojected(box, self._crs, LON_LAT) if self._in_degrees else box
        advice = "Move it onto the network."
        if near:
            advice = "No road lies within the greatest radius of it. Move it, or widen that."
        elif box.intersects(shapely.Point(centre[::-1])):
            advice = "Its coordinates may be swapped: give longitude (x) and then latitude (y)."
        raise InputError(
            f"The centre {_text(centre)} is off the map, whose roads span "
            f"{extent_text(box.bounds)}. {advice}"
        )

    def _room(self, within: dict[str, Any], without: dict[str, Any]) -> float:
        """The least distance between a place inside and one outside."""
        room = 1.0
        for name, place in within.items():
            if not self.reach.covers(place):
                raise InputError(
                    f"The {name} lies beyond the greatest radius, so no cordon can hold it. "
                    "Widen the radius, or move the place or the centre."
                )
            for other, shape in without.items():
                if not (distance := place.distance(shape)) > 0:
                    raise InputError(
                        f"The {other} overlaps {name if name == 'the centre' else 'the ' + name}, "
                        "which must lie inside. No cordon can do both. Move or drop one of them."
                    )
                room = min(room, distance)
        return room

    def _gateways(self, held: Any) -> Any:
        """The gateways, but for those at places that the user wants inside."""
        points = node_points(self._roads)[marked_gateways(self._roads)[: len(self._roads.nodes)]]
        gateways = self._on_the_plane(shapely.points(points))
        return gateways[shapely.distance(gateways, held) > 2 * self.margin]


def _joined_to_trips(scenario: Scenario) -> Bools:
    """The edges that are not on an island without trips."""
    roads, trips = roads_of(scenario), arrays_of(scenario.demand)
    part = Connectivity(roads.arcs).components("weak")
    origins, _ = trips.positions(roads.position)
    return np.isin(part[roads.tail], part[roads.start[origins]])


def _is_point(place: Any) -> bool:
    if isinstance(place, list | tuple | np.ndarray):
        return len(place) == 2 and all(isinstance(each, Real) for each in place)
    return isinstance(place, shapely.Point)


def _coordinates(point: Any) -> tuple[float, float]:
    x, y = point.coords[0][:2] if isinstance(point, shapely.Point) else point
    return float(x), float(y)


def _text(coordinates: Iterable[float]) -> str:
    return f"({', '.join(f'{each:.10g}' for each in coordinates)})"
