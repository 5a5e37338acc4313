"""Boundaries that a council could draw, and random changes to them.

Any shape is made into one by `allowed_ring`. That adds a disc at the centre, smooths it (a
morphological closing and then an opening), joins the places that must be inside by corridors,
fills its holes, cuts through to the places that must be outside, and keeps the piece that holds the
centre.
"""

import math
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from roadtoll._types import Floats
from roadtoll.search.cordon.parameters import SHAPES
from roadtoll.search.cordon.search_area import SearchArea

_DIRECTIONS = 12  # of a cut, where the shortest one would part two places that must be inside


def size_of(shape: Any) -> float:
    """The radius of a circle of the same area."""
    return math.sqrt(shape.area / math.pi)


def compactness(shape: Any) -> float:
    """Polsby and Popper's measure, which is 1 for a circle."""
    return float(4 * math.pi * shape.area / shape.length**2)


def allowed_ring(shape: Any, area: SearchArea) -> Floats | None:
    """The anticlockwise corners of a nearby shape that obeys the rules, if one is found."""
    if shape.is_empty:
        return None
    size = size_of(shape)
    width, radius = max(SHAPES.corridor * size, area.margin), SHAPES.smoothing * size
    shape = shape | shapely.Point(0, 0).buffer(SHAPES.core * size, quad_segs=3)
    with np.errstate(all="ignore"):  # GEOS divides by 0 at a straight corner, and copes with it.
        for distance in (radius, -2 * radius, radius):
            shape = shape.buffer(distance, join_style="mitre", mitre_limit=2)
    shape = shape.simplify(SHAPES.tolerance * size)
    if shape.is_empty or not shape.is_valid:
        return None
    shape = max(
        shapely.get_parts(shape), key=lambda part: (-part.distance(area.inside[0]), part.area)
    )
    for place in area.inside:
        for part in shapely.get_parts(place):
            if not shape.covers(part):
                way = shapely.shortest_line(shape, part) | part
                shape = shape | way.buffer(width, quad_segs=2)
    shape = _piece_with_the_centre(shape & area.reach)
    held = shapely.union_all(area.inside)
    for place in area.outside:
        for part in shapely.get_parts(place):
            if shape is not None and shape.intersects(part):
                shape = _cut_through(shape, part, held, min(width, part.distance(held) / 2))
    if shape is None or not obeys(shape, area):
        return None
    return np.asarray(shapely.get_coordinates(shapely.orient_polygons(shape).exterior))


def obeys(shape: Any, area: SearchArea) -> bool:
    """Whether a polygon is valid, holds the places inside and touches none of those outside."""
    if not shape.is_valid or shapely.intersects(shape, area.outside).any():
        return False
    return bool(shapely.covers(shape.buffer(area.margin / 2), area.inside).all())


def straightened(corners: Floats, area: SearchArea) -> Floats:
    """A ring without the corners that make no difference to which roads enter it."""
    before, reach = area.counter.crossings(corners), area.reach.buffer(area.margin / 100)
    first, centre = shapely.Polygon(corners), shapely.Point(0, 0)
    least_compactness = compactness(first)
    clearance = min(first.exterior.distance(centre), SHAPES.core * size_of(first))
    ring, count = corners[:-1], len(corners)
    while len(ring) < count:
        count = len(ring)
        for at in range(count)[::-1]:
            if len(ring) <= SHAPES.fewest_corners:
                break
            fewer = np.delete(ring, at, axis=0)
            shape, closed = shapely.Polygon(fewer), np.vstack((fewer, fewer[:1]))
            now = area.counter.crossings(closed)
            if (
                np.array_equal(now.entries, before.entries)
                and len(now.glancing) <= len(before.glancing)
                and shape.exterior.is_ccw
                and obeys(shape, area)
                and reach.covers(shape)
                and compactness(shape) >= least_compactness
                and shape.exterior.distance(centre) >= clearance
            ):
                ring = fewer
    return np.vstack((ring, ring[:1]))


def _piece_with_the_centre(shape: Any) -> Any:
    """That piece without its holes, or None."""
    pieces = (part for part in shapely.get_parts(shape) if part.geom_type == "Polygon")
    filled = (shapely.Polygon(piece.exterior) for piece in pieces)
    return next((piece for piece in filled if piece.contains(shapely.Point(0, 0))), None)


def _cut_through(shape: Any, place: Any, held: Any, width: float) -> Any:
    """The shape without a place and a way out from it, if there is one that spares `held`."""
    start = np.array(place.representative_point().coords[0])
    angles = 2 * math.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    ends = start + 2 * np.column_stack((np.cos(angles), np.sin(angles)))
    rays = [shapely.LineString([start, end]) for end in ends]
    for way in (shapely.shortest_line(place, shape.exterior), *rays):
        cut = _piece_with_the_centre(shape - (way | place).buffer(width, quad_segs=2))
        if cut is not None and not cut.intersects(place) and cut.buffer(width / 10).covers(held):
            return cut
    return None


def circle(radius: float) -> Any:
    """A circle about the centre. It is turned a little, so that no corner lies on an axis."""
    return affinity.rotate(shapely.Point(0, 0).buffer(radius), 1.0, origin=(0, 0))


def random_ellipse(radius: float, rng: np.random.Generator) -> Any:
    """An ellipse of about that size, which holds the centre anywhere inside it."""
    shift, stretch = rng.uniform(-0.65, 0.65, 2) * radius, rng.uniform(1, 2)
    shape = affinity.translate(circle(radius), *shift)
    shape = affinity.scale(shape, stretch, 1 / stretch, origin=(0, 0))
    return affinity.rotate(shape, rng.uniform(0, 360), origin=(0, 0))


def stretched(shape: Any, rng: np.random.Generator) -> Any:
    """The shape under a small random affine map."""
    linear = np.eye(2) * rng.lognormal(0, SHAPES.stretch) + rng.normal(
        0, SHAPES.stretch / 2, (2, 2)
    )
    shift = rng.normal(0, SHAPES.stretch / 2 * size_of(shape), 2)
    return shapely.transform(shape, lambda points: points @ linear + shift)


def patched(shape: Any, rng: np.random.Generator) -> Any:
    """The shape with a disc added or removed somewhere on its boundary."""
    radius = _patch_radius(shape, rng)
    on_boundary = shape.exterior.interpolate(rng.random(), normalized=True)
    patch = affinity.translate(on_boundary, *rng.normal(0, radius / 2, 2)).buffer(radius, 3)
    return shape | patch if rng.random() < 0.5 else shape - patch


def moved_past(shape: Any, point: Floats, towards: Floats, rng: np.random.Generator) -> Any:
    """The shape with its boundary moved just past a point, and some way `towards` another."""
    end, target = (
        shapely.Point(point + rng.uniform(0.2, 0.8) * (towards - point)),
        shapely.Point(point),
    )
    radius = max(_patch_radius(shape, rng) / 2, 1.2 * SHAPES.smoothing * size_of(shape))
    # The disc lies behind the point, so that it ends short of the other.
    away = (point - towards) / (np.hypot(*(point - towards)) or 1.0)
    tip = affinity.translate(end, *(radius * away)).buffer(radius, 3)
    root = shapely.get_point(shapely.shortest_line(shape.exterior, target), 0)
    base = root.buffer(radius + rng.uniform(0, 0.6) * root.distance(target), 3)
    patch = (
        (tip | base | target).convex_hull
        if root.distance(target) > radius
        else tip | target.buffer(radius / 100)
    )
    return shape - patch if shape.contains(target) else shape | patch


def _patch_radius(shape: Any, rng: np.random.Generator) -> float:
    return size_of(shape) * math.exp(rng.uniform(*np.log(SHAPES.patch_radii)))
