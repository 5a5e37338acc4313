"""What a map opens on, and the boundaries of the areas and cordons that it shows."""

from collections.abc import Callable, Mapping
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from roadtoll._types import Bools, Floats
from roadtoll.model.scenario import Scenario, roads_of
from roadtoll.model.siting import chooses_sites
from roadtoll.viz import style
from roadtoll.viz.geometry import geometry_of, toll_anchors

_OUTLYING = 0.03  # of the junctions' weight, on each of the four sides
_REACH = 0.25  # beyond the other junctions, as a share of their span
_NEARLY_ALL = 0.6  # of the network's area; a view this large may as well show it all

_VIEWS: WeakKeyDictionary[Scenario, Floats] = WeakKeyDictionary()


def boundaries(scenario: Scenario) -> dict[str, list[Floats]]:
    """The rings of each area, in the graph's coordinates. One that is no polygon is left out."""
    areas = roads_of(scenario).attributes.get("areas")
    if geometry_of(scenario).is_schematic or not isinstance(areas, Mapping):
        return {}
    found = {}
    for name, text in areas.items():
        with np.errstate(invalid="ignore"):
            shape = shapely.from_wkt(str(text), on_invalid="ignore")
            if shape is None or not 0 < shape.area < np.inf:
                continue
        west, south, east, north = shape.bounds
        shape = shape.simplify(max(east - west, north - south) / 5000)
        parts = shapely.get_parts(shape.normalize())  # Holes then wind the other way.
        if len(rings := shapely.get_rings(parts)):
            found[str(name)] = [shapely.get_coordinates(ring) for ring in rings]
    return found


def label_place(rings: list[Floats]) -> Floats:
    """Where an area's name goes: the southern end of its boundary."""
    points = np.vstack(rings)
    return np.asarray(points[points[:, 1].argmin()])


def opening_view(scenario: Scenario, baseline_volumes: Callable[[], Floats] | None) -> Floats:
    """Two corners around the roads that carry the traffic, or without volumes, around most roads.

    The traffic is the baseline's, so that the maps of all policies have the same frame.
    """
    geometry = geometry_of(scenario)
    if geometry.is_schematic or len(geometry.tail) <= style.DIAGRAM_EDGES:
        return _corners(geometry.drawn.points)
    if baseline_volumes is None:
        return _busy_part(scenario, np.ones(len(geometry.tail)))
    if scenario not in _VIEWS:
        _VIEWS[scenario] = _busy_part(scenario, baseline_volumes())
    return _VIEWS[scenario]


def view_with_sites(scenario: Scenario, view: Floats, shown: Bools) -> Floats:
    """A view that is wide enough for the sites that are shown, where the study chooses sites."""
    if not chooses_sites(scenario):
        return view
    return _corners(np.vstack((view, geometry_of(scenario).middles[toll_anchors(scenario)[shown]])))


def _busy_part(scenario: Scenario, volumes: Floats) -> Floats:
    """Junctions count and lengths do not, since a stray road is long and has few of them."""
    geometry = geometry_of(scenario)
    whole, used = _corners(geometry.drawn.points), np.flatnonzero(volumes > 0)
    if not len(used):
        return whole
    ends = geometry.places[np.append(geometry.tail[used], geometry.head[used])]
    weights = np.tile(np.sqrt(volumes[used]), 2)  # as the roads' widths
    low, high = np.transpose([_inner_range(axis, weights) for axis in ends.T])
    stretch = np.array([1, geometry.aspect])
    reach = _REACH * ((high - low) * stretch).max() / stretch
    anchors = toll_anchors(scenario)
    anchors = anchors[:0] if chooses_sites(scenario) else anchors  # Most candidates stay off.
    shown = [
        np.clip(geometry.drawn.take(used).points, low - reach, high + reach),
        geometry.middles[anchors[volumes[anchors] > 0]],
        *(np.clip(ring, *whole) for rings in boundaries(scenario).values() for ring in rings),
    ]
    view = _corners(np.vstack(shown))
    size, full = np.ptp(view, axis=0), np.ptp(whole, axis=0)
    shares = np.divide(size, full, out=np.ones(2), where=full > 0)
    return view if size.any() and shares.prod() < _NEARLY_ALL else whole


def _inner_range(values: Floats, weights: Floats) -> Floats:
    order = np.argsort(values)
    shares = np.cumsum(weights[order]) / weights.sum()
    return values[order][np.searchsorted(shares, (_OUTLYING, 1 - _OUTLYING))]


def _corners(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)])
