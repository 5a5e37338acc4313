"""The prices that the leader sets, gathered from the edges' toll attributes."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from roadtoll._types import Floats, Ints
from roadtoll.errors import InputError, listing
from roadtoll.model.checks import as_flag, is_absent
from roadtoll.model.roads import Roads, own_toll_name


@dataclass(frozen=True, eq=False)
class Tolls:
    """`lower`, `upper` (inf if not given) and `step` (0 if none) have an entry for each name.

    `of_edge` is the position of each edge's toll, or −1, and `units` is what a traversal charges.
    """

    names: tuple[str, ...]
    lower: Floats
    upper: Floats
    step: Floats
    of_edge: Ints
    units: Floats

    def charges(self, prices: Floats) -> Floats:
        """The money that one traversal of each edge pays, before a class's multiplier."""
        charges: Floats = np.append(prices, 0.0)[self.of_edge] * self.units
        return charges


def gather_tolls(roads: Roads) -> Tolls:
    members = _members(roads)
    of_edge = np.full(len(roads.edges), -1)
    units = np.zeros(len(roads.edges))
    lower, upper, step = np.zeros((3, len(members)))
    for index, (name, edges) in enumerate(members.items()):
        of_edge[edges] = index
        units[edges] = roads.numbers("toll_units", 1.0, edges)
        low = _shared(roads, name, edges, "toll_min", 0.0)
        high = _shared(roads, name, edges, "toll_max", np.inf)
        if low > high:
            raise InputError(
                f"Toll {name!r} (edge {roads.edges[edges[0]]!r}) has toll_min {low:g} above "
                f"toll_max {high:g}. Lower the one or raise the other."
            )
        if low < high:
            step[index] = _shared(roads, name, edges, "toll_step", 0.0)
        lower[index], upper[index] = _on_steps(name, low, high, step[index])
    return Tolls(tuple(members), lower, upper, step, of_edge, units)


def price_units(roads: Roads, tolls: Tolls) -> dict[str, str]:
    """What each price is in: money for a passage, for a km, or for the user's own units."""
    if not (money := roads.units.money):
        return {}
    units = {}
    for index, name in enumerate(tolls.names):
        edges = np.flatnonzero(tolls.of_edge == index)
        lengths = [roads.edge_data[edge].get("length") for edge in edges]
        metres = np.array([each if isinstance(each, Real) else np.nan for each in lengths], float)
        if np.allclose(tolls.units[edges], metres / 1000, rtol=1e-3, atol=1e-4):
            units[name] = f"{money}/km"
        else:
            units[name] = money if (tolls.units[edges] == 1).all() else f"{money}/unit"
    return units


def _members(roads: Roads) -> dict[str, list[int]]:
    members: dict[str, list[int]] = {}
    own_names = set()
    for index, data in enumerate(roads.edge_data):
        value = data.get("toll", False)
        if value is False:
            continue
        if (tolled := as_flag(value)) is None:
            raise InputError(
                f"Edge {roads.edges[index]!r} has toll={value!r}. Use True or False; "
                "a fixed price goes in toll_min and toll_max."
            )
        if tolled:
            group = data.get("toll_group")
            name = own_toll_name(roads.edges[index]) if is_absent(group) else str(group)
            if name in own_names or (is_absent(group) and name in members):
                raise InputError(
                    f"Edge {roads.edges[index]!r} and another would both have a toll named "
                    f"{name!r}. Give each a toll_group."
                )
            if is_absent(group):
                own_names.add(name)
            members.setdefault(name, []).append(index)
    stated = roads.attributes.get("toll_order")  # as a scheme listed them
    first = [name for name in stated if name in members] if isinstance(stated, list) else []
    return {name: members[name] for name in first} | members


def _shared(roads: Roads, name: str, edges: list[int], attribute: str, default: float) -> float:
    """The one value that a group's edges give for an attribute; some of them may leave it out."""
    stating = [edge for edge in edges if not is_absent(roads.edge_data[edge].get(attribute))]
    values = roads.numbers(attribute, np.inf if attribute == "toll_max" else None, stating)
    if len(distinct := np.unique(values)) > 1:
        raise InputError(
            f"The edges of toll {name!r} disagree on {attribute}: {listing(distinct.tolist())}. "
            "They share one price, so give them one value, or split the toll_group."
        )
    return float(distinct[0]) if len(distinct) else default


def _on_steps(name: str, low: float, high: float, step: float) -> tuple[float, float]:
    if not step:
        return low, high
    first, last = np.ceil(low / step - 1e-9) * step, np.floor(high / step + 1e-9) * step
    if first > last:
        raise InputError(
            f"Toll {name!r} has no multiple of its step {step:g} between {low:g} and {high:g}. "
            "Widen the bounds or use a smaller toll_step."
        )
    return abs(float(np.round(first, 12))), float(np.round(last, 12))  # never -0.0
