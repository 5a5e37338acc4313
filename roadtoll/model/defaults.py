"""The drivers and the tolls of a study that names none."""

from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np

from roadtoll._types import Bools, Floats, Pair
from roadtoll.errors import InputError
from roadtoll.model.checks import is_absent
from roadtoll.model.classes import Quadratic, UserClass
from roadtoll.model.derive import HOURS_PER_UNIT, add_note
from roadtoll.model.gateways import edge_ranks, marked_tolls
from roadtoll.model.grouping import group_edges, is_gantry
from roadtoll.model.loading import Router
from roadtoll.model.roads import Roads
from roadtoll.model.tags import SECONDARY_RANK, UNKNOWN_RANK

# Name, share, and dollars an hour. The last two values are US DOT's of 2022; the rest is assumed.
_DRIVERS = (("thrifty", 0.3, 8.10), ("personal", 0.5, 16.20), ("business", 0.2, 29.40))
_USUAL_VALUE = 16.20

_CAP_PER_KM = 0.5  # dollars
_CAP_PER_PASSAGE = 3.0
_LITTLE_TRAFFIC = 0.05  # of all driving: marked tolls with less make no study on their own
_ENOUGH_TRAFFIC = 0.3  # lesser roads are added until the tolled ones carry this much
_GANTRY_REACH = 0.25  # a gantry counts as this share of each trip that passes it
_MOST_ORIGINS = 200  # a sample is enough to find the busy roads


def default_classes(graph: nx.Graph) -> tuple[UserClass, ...]:
    """Three classes of `Quadratic` car drivers who differ in their value of time."""
    scale = _value_of_time(graph.graph, (data for *_, data in graph.edges(data=True)))
    return tuple(
        UserClass(
            name, share, Quadratic(value_of_time=float(f"{value / _USUAL_VALUE * scale:.3g}"))
        )
        for name, share, value in _DRIVERS
    )


def _value_of_time(attributes: Mapping[str, Any], edges: Iterator[dict[str, Any]]) -> float:
    """A usual driver's money per unit of time. Without units, time weighs twice running cost."""
    hours = HOURS_PER_UNIT.get(str(attributes.get("time_unit")))
    if hours and attributes.get("money_unit") == "USD":
        return _USUAL_VALUE * hours
    try:
        cost, time = np.nansum([(float(data["cost"]), float(data["time"])) for data in edges], 0)
    except (KeyError, TypeError, ValueError):  # Scenario names the edge
        return 1.0
    return float(2 * cost / time) if 0 < cost < np.inf and 0 < time < np.inf else 1.0


def default_tolls(graph: nx.Graph, demand: Mapping[Pair, float]) -> nx.MultiDiGraph:
    """A copy of the graph with a handful of named, bounded tolls.

    A graph that has prices to set keeps them. On OpenStreetMap roads the marked toll roads are
    grouped, and major roads join them if they carry next to no traffic. Elsewhere the busiest
    roads are tolled. Fixed tolls stay as they are.
    """
    roads = Roads(graph)
    rank, marked = edge_ranks(roads), marked_tolls(roads)
    fixed = np.zeros_like(marked)
    fixed[marked] = [_is_fixed(roads.edge_data[index]) for index in np.flatnonzero(marked)]
    marked &= ~fixed
    classified = bool((rank < UNKNOWN_RANK).any())
    if marked.any() and (not classified or _has_scheme(roads, marked)):
        return roads.to_graph()
    traffic = _traffic(roads, demand)
    added = np.zeros_like(marked)
    if traffic[marked].sum() < _LITTLE_TRAFFIC:
        added = _major_roads(roads, traffic, ~fixed & ~marked)
    if not traffic[marked | added].any():
        raise InputError("Every road that the trips use has a fixed toll. Give one a price range.")
    kind = "toll" if not added.any() else "major" if rank[added].max() <= SECONDARY_RANK else "busy"
    groups = group_edges(roads, np.flatnonzero(marked | added).tolist(), traffic, f"{kind} roads")
    taken = {str(roads.edge_data[index].get("toll_group")) for index in np.flatnonzero(fixed)}
    value = _value_of_time(roads.attributes, iter(roads.edge_data))
    caps = [
        _price(roads, f"{name} (new)" if name in taken else name, edges, value)
        for name, edges in groups.items()
    ]
    tolled = roads.to_graph()
    which = _which_roads(marked, added, traffic, "major" if kind == "major" else "busiest")
    add_note(tolled, "tolls", f"No toll scheme was given, so {which}. {_caps(caps, roads)}")
    return tolled


def _is_fixed(data: Mapping[str, Any]) -> bool:
    return not is_absent(data.get("toll_max")) and data["toll_max"] == data.get("toll_min", 0)


def _has_scheme(roads: Roads, marked: Bools) -> bool:
    return any(
        not is_absent(roads.edge_data[index].get(name))
        for index in np.flatnonzero(marked)
        for name in ("toll_group", "toll_min", "toll_max")
    )


def _traffic(roads: Roads, demand: Mapping[Pair, float]) -> Floats:
    """Each edge's share of all driving time, were every trip to take its quickest route."""
    known = roads.position
    rows = [(known[o], known[d], n) for (o, d), n in demand.items() if o in known and d in known]
    table = np.array([row for row in rows if row[0] != row[1] and row[2] > 0], dtype=float)
    if not len(table):
        raise InputError("The demand has no trips between nodes of the network. Give at least one.")
    origins = np.unique(table[:, 0])
    table = table[np.isin(table[:, 0], origins[:: -(-len(origins) // _MOST_ORIGINS)])]
    time = roads.numbers("time")
    starts, ends = table[:, :2].astype(np.int64).T
    volume = Router(roads, time).volumes(starts, ends, table[:, 2])
    if not volume.any():
        raise InputError("No trip of the demand has a route. Check the network's one-way roads.")
    driving = volume * time if volume @ time else volume
    shares: Floats = driving / float(driving.sum())
    gantries = [index for index, data in enumerate(roads.edge_data) if is_gantry(data)]
    shares[gantries] = _GANTRY_REACH * volume[gantries] / table[:, 2].sum()
    return shares


def _major_roads(roads: Roads, traffic: Floats, free: Bools) -> Bools:
    """The greatest classes of road that carry enough traffic, topped up with the busiest edges."""
    rank = edge_ranks(roads)
    for least in range(SECONDARY_RANK + 1):
        chosen = free & (rank <= least)
        if (lacking := _ENOUGH_TRAFFIC - traffic[chosen].sum()) <= 0:
            return chosen
    # Centroid connectors are no roads, and nobody can avoid them.
    centroids = np.flatnonzero(roads.start != np.arange(len(roads.nodes)))
    real = (roads.tail < len(roads.nodes)) & ~np.isin(roads.head, centroids)
    usable = free & ~chosen & (traffic > 0)
    candidates = np.flatnonzero(usable & real if (usable & real).any() else usable)
    busiest = candidates[np.argsort(-traffic[candidates], kind="stable")]
    chosen[busiest[: np.searchsorted(np.cumsum(traffic[busiest]), lacking) + 1]] = True
    return chosen


def _price(roads: Roads, name: str, edges: list[int], value_of_time: float) -> tuple[float, str]:
    """Write a group's toll onto its edges, and return its cap and what that pays for."""
    gantry = is_gantry(roads.edge_data[edges[0]])
    km = np.full(len(edges), np.inf)
    if not gantry and roads.units.time in HOURS_PER_UNIT:  # where units are known, length is metres
        km = roads.numbers("length", np.inf, edges) / 1000
    per_km = 0 < km.sum() < np.inf
    units = km if per_km else np.ones(len(edges))
    if roads.units.money == "USD" and (per_km or gantry):
        cap = _CAP_PER_KM if per_km else _CAP_PER_PASSAGE
    else:  # as much again as the road costs a usual driver in money and time
        cost, time = (roads.numbers(each, None, edges).sum() for each in ("cost", "time"))
        cap = float(f"{(cost + value_of_time * time) / units.sum():.2g}") or 1.0
    for index, charged in zip(edges, units.tolist(), strict=True):
        roads.edge_data[index].update(
            toll=True, toll_group=name, toll_min=0.0, toll_max=cap, toll_units=charged
        )
    return cap, "a km" if per_km else "a passage"


def _which_roads(marked: Bools, added: Bools, traffic: Floats, kind: str) -> str:
    own = f"the toll roads that the map marks ({marked.sum():,} edges)"
    more = f"the {kind} roads ({added.sum():,} edges)"
    if not marked.any():
        return f"{more} are priced"
    if not added.any():
        return f"{own} are priced"
    return f"{own} are priced and, as they carry {traffic[marked].sum():.1%} of the traffic, {more}"


def _caps(caps: list[tuple[float, str]], roads: Roads) -> str:
    limits = []
    for basis in sorted({basis for _, basis in caps}):
        found = [cap for cap, each in caps if each == basis]
        span = " to ".join(f"{cap:g}" for cap in sorted({min(found), max(found)}))
        limits.append(" ".join(filter(None, [span, roads.units.money, basis])))
    return f"Prices are capped, by assumption, at {' and '.join(limits)}."
