"""The prices that the leader sets, gathered from the edges' toll attributes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, Literal, NamedTuple, cast, get_args

import numpy as np
from scipy import sparse

from roadtoll._types import Bools, Floats, Ints
from roadtoll.errors import InputError, listing
from roadtoll.model.attributes import TOLL_ATTRIBUTES
from roadtoll.model.checks import as_flag, is_absent
from roadtoll.model.network.roads import Roads, own_toll_name
from roadtoll.model.units import METRES_PER_KM

Basis = Literal["passage", "km", "trip", "unit"]
"""What a price is charged for. "unit" is whatever the user's own `toll_units` count."""

MOST_TOLLS_PER_TRIP = 4  # Each doubles the network that routes are searched on.

_TERMS = ("lower", "upper", "step", "least_on", "today")

_Members = tuple[list[int], list[Mapping[str, Any]]]
"""A toll's edges, and its attributes on each."""


class Entries(NamedTuple):
    """The entries of a toll matrix, in the order of their edges."""

    edge: Ints
    toll: Ints
    units: Floats

    def where(self, kept: Bools) -> "Entries":
        return Entries(self.edge[kept], self.toll[kept], self.units[kept])


@dataclass(frozen=True, eq=False)
class Tolls:
    """The tolls of a network. An edge may carry any number of them.

    Attributes
    ----------
    names, basis
        Each toll's name, and what its price is charged for.
    lower, upper, step
        Each price's bounds and step. `upper` is inf and `step` is 0 where none is given.
    least_on
        An optional toll's `lower` is 0, which is off, and this is its lowest other price. It is 0
        for all other tolls.
    today
        Each price today. Unless `toll_today` says, a fixed toll has its price, and any other 0.
    matrix
        Edges × tolls: the units that one traversal is charged for. A toll per trip has a 1 on each
        of its edges, until `with_gates` moves it.
    """

    names: tuple[str, ...]
    basis: tuple[Basis, ...]
    lower: Floats
    upper: Floats
    step: Floats
    least_on: Floats
    today: Floats
    matrix: sparse.csr_array

    def __len__(self) -> int:
        return len(self.names)

    def charges(self, prices: Floats) -> Floats:
        """The money that one traversal of each edge pays, before a class's multiplier."""
        charges: Floats = self.matrix @ prices
        return charges

    def charged_by(self, tolls: Bools | None = None) -> Bools:
        """The edges on which some of the tolls, or any of them, charge something."""
        return self.charges(np.ones(len(self)) if tolls is None else tolls.astype(float)) > 0

    @cached_property
    def entries(self) -> Entries:
        matrix = self.matrix
        edge = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        return Entries(edge, matrix.indices.astype(np.int64), matrix.data)

    @cached_property
    def first_toll(self) -> Ints:
        """Each edge's first toll, or −1. It serves to label an edge, and never to price one."""
        first = np.full(self.matrix.shape[0], -1)
        edges, at = np.unique(self.entries.edge, return_index=True)
        first[edges] = self.entries.toll[at]
        return first

    def price_unit(self, toll: int, money: str) -> str:
        """The unit of a price, or nothing where the money is not known."""
        basis = self.basis[toll]
        return money if basis in ("passage", "trip") or not money else f"{money}/{basis}"

    @property
    def per_trip(self) -> Bools:
        return np.array([each == "trip" for each in self.basis], dtype=bool)

    def subset(self, kept: Ints) -> "Tolls":
        """Some of the tolls alone."""
        names, basis = (tuple(each[toll] for toll in kept) for each in (self.names, self.basis))
        terms = {name: getattr(self, name)[kept] for name in _TERMS}
        return Tolls(names, basis, **terms, matrix=self.matrix[:, kept])

    def joined(self, other: "Tolls") -> "Tolls":
        """These tolls, and then the others."""
        terms = {name: np.append(getattr(self, name), getattr(other, name)) for name in _TERMS}
        matrix = sparse.hstack((self.matrix, other.matrix), format="csr")
        return Tolls(self.names + other.names, self.basis + other.basis, **terms, matrix=matrix)

    def with_gates(self) -> "Tolls":
        """The same tolls, with each one per trip moved to an edge of its own, after the roads."""
        if not (per_trip := self.per_trip).any():
            return self
        edge, toll, units = self.entries.where(~per_trip[self.entries.toll])
        gated, roads = np.flatnonzero(per_trip), self.matrix.shape[0]
        places = np.append(edge, roads + np.arange(len(gated))), np.append(toll, gated)
        values = np.append(units, np.ones(len(gated)))
        matrix = sparse.csr_array((values, places), shape=(roads + len(gated), len(self)))
        return replace(self, matrix=matrix)


def gather_tolls(roads: Roads) -> Tolls:
    """Read and check the toll attributes of the edges."""
    members = _members(roads)
    units, bases = [np.empty(0)], []
    lower, upper, step, least_on, today = np.zeros((5, len(members)))
    for index, (name, own) in enumerate(members.items()):
        units.append(roads.numbers("toll_units", TOLL_ATTRIBUTES["toll_units"].default, *own))
        bases.append(_basis(roads, name, own, units[-1]))
        low, high = (_shared(roads, name, own, bound) for bound in ("toll_min", "toll_max"))
        if low > high:
            raise InputError(
                f"Toll {name!r} (edge {roads.edges[own[0][0]]!r}) has toll_min {low:g} above "
                f"toll_max {high:g}. Lower the one or raise the other."
            )
        if low < high:
            step[index] = _shared(roads, name, own, "toll_step")
        lower[index], upper[index] = _on_steps(name, low, high, step[index])
        if _is_optional(roads, name, own):
            least_on[index], lower[index] = lower[index], 0.0
        fixed = low if lower[index] > 0 and low == high else 0.0
        today[index] = _shared(roads, name, own, "toll_today", fixed)
    check_tolls_per_trip([name for name, per in zip(members, bases, strict=True) if per == "trip"])
    rows = np.array([edge for edges, _ in members.values() for edge in edges], dtype=np.int64)
    columns = np.repeat(np.arange(len(members)), [len(each) for each in units[1:]])
    shape = len(roads.edges), len(members)
    matrix = sparse.csr_array((np.concatenate(units), (rows, columns)), shape=shape)
    return Tolls(tuple(members), tuple(bases), lower, upper, step, least_on, today, matrix)


def check_tolls_per_trip(names: Collection[str]) -> None:
    """Refuse more tolls per trip than can be solved."""
    if len(names) > MOST_TOLLS_PER_TRIP:
        raise InputError(
            f"{len(names)} tolls are charged per trip ({listing(names)}), and the limit is "
            f"{MOST_TOLLS_PER_TRIP}, as each doubles the network to search. Join some, or charge "
            "per passage where a trip can pass only once."
        )


def tolls_on(data: Mapping[str, Any]) -> list[Any]:
    """The attributes of each toll on an edge: its own, if it is tolled, and those stacked on it."""
    stacked = data.get("stacked_tolls")
    more = [] if is_absent(stacked) else stacked if isinstance(stacked, list | tuple) else [stacked]
    return [data] * bool(as_flag(data.get("toll", False))) + list(more)


def _is_optional(roads: Roads, name: str, own: _Members) -> bool:
    given = [data.get("toll_optional") for data in own[1]]
    stated = {as_flag(each) for each in given if not is_absent(each)}
    if None in stated or len(stated) > 1:
        raise InputError(
            f"Toll {name!r} (edge {roads.edges[own[0][0]]!r}) has toll_optional "
            f"{listing(dict.fromkeys(map(str, given)))}. Give all its edges True, or all False."
        )
    return True in stated


def _basis(roads: Roads, name: str, own: _Members, units: Floats) -> Basis:
    given = (data.get("toll_per") for data in own[1])
    stated = sorted({str(each).strip().lower() for each in given if not is_absent(each)})
    if not stated:
        return _unstated_basis(roads, own[0], units)
    if len(stated) > 1 or stated[0] not in get_args(Basis):
        raise InputError(
            f"The edges of toll {name!r} have toll_per {listing(stated)}. Give them all one of "
            f"{listing(get_args(Basis))}."
        )
    for edge, data, amount in zip(*own, units, strict=True):
        if stated == ["km"] and is_absent(data.get("toll_units")):
            raise InputError(
                f"Toll {name!r} is per km, but edge {roads.edges[edge]!r} has no toll_units. "
                "Set them to the km that are charged, or use add_toll(..., per='km')."
            )
        if stated == ["trip"] and amount != 1:
            raise InputError(
                f"Toll {name!r} is paid once a trip, but edge {roads.edges[edge]!r} has "
                f"toll_units {amount:g}. Remove them."
            )
    return cast(Basis, stated[0])


def _unstated_basis(roads: Roads, edges: list[int], units: Floats) -> Basis:
    """The basis of a toll without `toll_per`, as in the files that the first release saved."""
    if (units == 1).all():
        return "passage"
    lengths = [roads.edge_data[edge].get("length") for edge in edges]
    metres = np.array([each if isinstance(each, Real) else np.nan for each in lengths], float)
    return "km" if np.allclose(units, metres / METRES_PER_KM, rtol=1e-3, atol=1e-4) else "unit"


def _members(roads: Roads) -> dict[str, _Members]:
    members: dict[str, _Members] = {}
    own_names = set()
    for index, data in enumerate(roads.edge_data):
        value, edge = data.get("toll", False), roads.edges[index]
        if value is False and "stacked_tolls" not in data:
            continue
        if as_flag(value) is None:
            raise InputError(
                f"Edge {edge!r} has toll={value!r}. Use True or False; "
                "a fixed price goes in toll_min and toll_max."
            )
        for toll in tolls_on(data):
            if toll is not data and (not isinstance(toll, Mapping) or "toll_group" not in toll):
                raise InputError(
                    f"The stacked_tolls of edge {edge!r} hold {toll!r}. Each needs a toll_group; "
                    "set them with add_toll(..., stack=True)."
                )
            group = toll.get("toll_group")
            name = own_toll_name(edge) if is_absent(group) else str(group)
            if name in own_names or (is_absent(group) and name in members):
                raise InputError(
                    f"Edge {edge!r} and another would both have a toll named {name!r}. Give each "
                    "a toll_group."
                )
            if is_absent(group):
                own_names.add(name)
            edges, attributes = members.setdefault(name, ([], []))
            if edges and edges[-1] == index:
                raise InputError(f"Edge {edge!r} has the toll {name!r} twice. Remove one.")
            edges.append(index)
            attributes.append(toll)
    stated = roads.attributes.get("toll_order")  # as a scheme listed them
    first = [name for name in stated if name in members] if isinstance(stated, list) else []
    return {name: members[name] for name in first} | members


def _shared(roads: Roads, name: str, own: _Members, attribute: str, default: float = 0.0) -> float:
    """The one value that a group's edges give for an attribute; some of them may leave it out."""
    stating = [at for at, data in enumerate(own[1]) if not is_absent(data.get(attribute))]
    if not stating:
        return float(TOLL_ATTRIBUTES[attribute].default or default)
    # Every edge of a city may be a toll of its own, so the usual case does without NumPy.
    first = own[1][stating[0]][attribute]
    if len(stating) == 1 and type(first) in (int, float) and 0 <= first < 1e300:
        return float(first)
    edges, data = [own[0][at] for at in stating], [own[1][at] for at in stating]
    values = roads.numbers(attribute, np.inf if attribute == "toll_max" else None, edges, data)
    if len(distinct := np.unique(values)) > 1:
        raise InputError(
            f"The edges of toll {name!r} disagree on {attribute}: {listing(distinct.tolist())}. "
            "They share one price, so give them one value, or split the toll_group."
        )
    return float(distinct[0])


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
