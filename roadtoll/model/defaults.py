"""The drivers and the tolls of a study that names none."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from roadtoll._types import Bools, Floats, Pair
from roadtoll.errors import InputError
from roadtoll.model.checks import is_absent
from roadtoll.model.classes import Quadratic, UserClass
from roadtoll.model.derive import HOURS_PER_UNIT, add_note
from roadtoll.model.gateways import edge_ranks, marked_tolls
from roadtoll.model.loading import Router
from roadtoll.model.roads import Roads
from roadtoll.model.tags import SECONDARY_RANK, UNKNOWN_RANK

# Name, share, and dollars an hour. The last two values are US DOT's of 2022; the rest is assumed.
_DRIVERS = (("thrifty", 0.3, 8.10), ("personal", 0.5, 16.20), ("business", 0.2, 29.40))
_USUAL_VALUE = 16.20

_MOST_GROUPS = 6
_CAP_PER_KM = 0.5  # dollars
_CAP_PER_PASSAGE = 3.0
_LITTLE_TRAFFIC = 0.05  # of all driving: marked tolls with less make no study on their own
_ENOUGH_TRAFFIC = 0.3  # lesser roads are added until the tolled ones carry this much
_IDLE_GROUP = 0.01  # of the tolled traffic: a road with less gets no price of its own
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


class _Group(NamedTuple):
    edges: list[int]
    per_km: bool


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
    if _share(roads, traffic, marked) < _LITTLE_TRAFFIC:
        added = _major_roads(roads, traffic, ~fixed & ~marked)
    groups = _named_groups(roads, traffic, marked | added, marked)
    if not groups:
        raise InputError("Every road that the trips use has a fixed toll. Give one a price range.")
    taken = {str(roads.edge_data[index].get("toll_group")) for index in np.flatnonzero(fixed)}
    groups = {f"{name} (new)" if name in taken else name: group for name, group in groups.items()}
    value = _value_of_time(roads.attributes, iter(roads.edge_data))
    caps = {name: _price(roads, name, group, value) for name, group in groups.items()}
    tolled = roads.to_graph()
    add_note(tolled, "tolls", _note(roads, groups, caps, marked, added, traffic))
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
    return driving / float(driving.sum())


def _share(roads: Roads, traffic: Floats, edges: Bools) -> float:
    """The share of driving that some edges affect. A gantry bears on a whole stretch of road."""
    gantries = [index for index in np.flatnonzero(edges) if _is_gantry(roads.edge_data[index])]
    return min(float(traffic[edges].sum() + 9 * traffic[gantries].sum()), 1.0)


def _is_gantry(data: Mapping[str, Any]) -> bool:
    return data.get("toll_point") in (True, "True")


def _major_roads(roads: Roads, traffic: Floats, free: Bools) -> Bools:
    """The greatest classes of road that carry enough traffic, or else the busiest edges."""
    rank = edge_ranks(roads)
    for least in range(SECONDARY_RANK + 1):
        if traffic[chosen := free & (rank <= least)].sum() >= _ENOUGH_TRAFFIC:
            return chosen
    # Centroid connectors are no roads, and nobody can avoid them.
    centroids = np.flatnonzero(roads.start != np.arange(len(roads.nodes)))
    real = (roads.tail < len(roads.nodes)) & ~np.isin(roads.head, centroids)
    usable = free & (traffic > 0)
    candidates = np.flatnonzero(usable & real if (usable & real).any() else usable)
    busiest = candidates[np.argsort(-traffic[candidates], kind="stable")]
    count = np.searchsorted(np.cumsum(traffic[busiest]), _ENOUGH_TRAFFIC) + 1
    return np.isin(np.arange(len(free)), busiest[:count])


def _label(data: Mapping[str, Any]) -> str:
    """What people call the road: its number, else its name."""
    for name in ("ref", "name"):
        value = data.get(name)
        if isinstance(value, list):
            value = value[0] if value else None
        if not is_absent(value) and (label := str(value).split(";")[0].strip()):
            return label
    return ""


def _named_groups(roads: Roads, traffic: Floats, chosen: Bools, marked: Bools) -> dict[str, _Group]:
    """A price for each of the busiest roads, and one of each kind for the rest."""
    data, rank = roads.edge_data, edge_ranks(roads)
    indices = np.flatnonzero(chosen).tolist()
    by_km = _has_lengths(roads, indices)
    labels = _labels(roads, indices)
    if not any(labels.values()):
        labels = _corridors(roads, indices, traffic)
    roads_by_label: dict[tuple[str, bool], list[int]] = defaultdict(list)
    for index in indices:
        roads_by_label[labels[index], _is_gantry(data[index])].append(index)
    weight = {
        key: _share(roads, traffic, np.isin(np.arange(len(chosen)), edges))
        if key[1]
        else float(traffic[edges].sum())
        for key, edges in roads_by_label.items()
    }
    named = sorted((key for key in weight if key[0]), key=lambda key: -weight[key])
    least = _IDLE_GROUP * sum(weight.values())
    named = [key for key in named[:_MOST_GROUPS] if weight[key] > least]
    groups: dict[str, _Group] = {}
    for key in [*named, *(key for key in weight if key not in named)]:
        label, gantry = key
        edges = roads_by_label[key]
        if key in named:
            name = f"{label} gantries" if gantry else label
        elif gantry:
            name = "other gantries"
        elif marked[edges].any():
            name = "other toll roads"
        else:
            major = (rank[indices] <= SECONDARY_RANK).all()
            name = "other major roads" if major else "other busy roads"
        groups.setdefault(name, _Group([], by_km and not gantry)).edges.extend(edges)
    return groups


def _has_lengths(roads: Roads, edges: list[int]) -> bool:
    """Whether these edges have lengths in metres, as they do where the units are known."""
    known = roads.attributes.get("time_unit") in HOURS_PER_UNIT
    return known and bool(np.isfinite(roads.numbers("length", np.inf, edges)).all())


def _labels(roads: Roads, edges: list[int]) -> dict[int, str]:
    """Each edge's road. Slip roads belong to the road that they lead to or from."""
    slips = {i for i in edges if str(roads.edge_data[i].get("highway")).endswith("_link")}
    labels = {index: "" if index in slips else _label(roads.edge_data[index]) for index in edges}
    touching = defaultdict(list)
    for index in sorted(slips):
        for node in roads.edges[index][:2]:
            touching[node].append(index)
    queue = [index for index in edges if labels[index]]
    for index in queue:
        for node in roads.edges[index][:2]:
            for slip in touching.pop(node, ()):
                if not labels[slip]:
                    labels[slip] = labels[index]
                    queue.append(slip)
    return labels


def _corridors(roads: Roads, edges: list[int], traffic: Floats) -> dict[int, str]:
    """Names for nameless edges: those that touch form a corridor, named for its busiest edge."""
    links = nx.Graph(roads.edges[index][:2] for index in edges)
    part = {node: n for n, nodes in enumerate(nx.connected_components(links)) for node in nodes}
    few = len(edges) <= 2 * _MOST_GROUPS
    names: dict[object, str] = {}
    labels = {}
    for index in sorted(edges, key=lambda index: -traffic[index]):
        u, v, _ = roads.edges[index]
        key = frozenset((u, v)) if few else part[u]
        labels[index] = names.setdefault(key, f"{'road' if few else 'corridor'} {u}-{v}")
    return labels


def _price(roads: Roads, name: str, group: _Group, value_of_time: float) -> float:
    """Write a group's toll onto its edges, and return its cap."""
    units = np.ones(len(group.edges))
    if group.per_km:
        units = roads.numbers("length", None, group.edges) / 1000
    if roads.units.money == "USD" and (group.per_km or _is_gantry(roads.edge_data[group.edges[0]])):
        cap = _CAP_PER_KM if group.per_km else _CAP_PER_PASSAGE
    else:  # as much again as the road costs a usual driver in money and time
        cost, time = (roads.numbers(each, None, group.edges).sum() for each in ("cost", "time"))
        cap = float(f"{(cost + value_of_time * time) / (units.sum() or 1):.2g}") or 1.0
    for index, charged in zip(group.edges, units.tolist(), strict=True):
        roads.edge_data[index].update(
            toll=True, toll_group=name, toll_min=0.0, toll_max=cap, toll_units=charged
        )
    return cap


def _note(
    roads: Roads,
    groups: dict[str, _Group],
    caps: dict[str, float],
    marked: Bools,
    added: Bools,
    traffic: Floats,
) -> str:
    kind = "major" if (edge_ranks(roads)[added] <= SECONDARY_RANK).all() else "busiest"
    if not added.any():
        which = f"the {marked.sum():,} edges that the map marks as tolled"
    elif marked.any():
        which = (
            f"the {marked.sum():,} edges that the map marks as tolled and, as those carry only "
            f"{traffic[marked].sum():.1%} of the driving, {added.sum():,} edges of the {kind} roads"
        )
    else:
        which = f"{added.sum():,} edges of the {kind} roads, as the network has no price to set"
    limits = []
    for per_km, unit in ((True, "a km"), (False, "a passage")):
        if found := [caps[name] for name, group in groups.items() if group.per_km == per_km]:
            span = " to ".join(f"{cap:g}" for cap in sorted({min(found), max(found)}))
            limits.append(" ".join(filter(None, [span, roads.units.money, unit])))
    return (
        f"No toll scheme was given, so {len(groups)} price{'s cover' if len(groups) > 1 else ' covers'} "
        f"{which}. The caps of {' and '.join(limits)} are assumed."
    )
