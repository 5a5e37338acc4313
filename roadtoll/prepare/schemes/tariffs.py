"""Toll schemes: a price on chosen roads, or on a cordon."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, get_args

import networkx as nx

from roadtoll._types import Edge
from roadtoll.errors import InputError, RoadtollWarning, listing
from roadtoll.model.attributes import TOLL_ATTRIBUTES
from roadtoll.model.checks import as_flag, is_absent, number
from roadtoll.model.network.roads import Roads, own_toll_name
from roadtoll.model.network.tolls import check_tolls_per_trip, tolls_on
from roadtoll.model.notes import put_note
from roadtoll.model.units import METRES_PER_KM
from roadtoll.prepare.schemes.selection import select

Per = Literal["passage", "km", "trip"]


@dataclass(frozen=True)
class Tariff:
    """The name and the terms of one price."""

    name: str
    _: KW_ONLY
    per: Per = "passage"
    min_price: float | None = None
    max_price: float | None = None
    price: float | None = None
    step: float | None = None
    price_today: float | None = None
    optional: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A toll is named {self.name!r}. Give it a name as text.")
        if self.per not in get_args(Per):
            raise InputError(
                f"Toll {self.name!r} is charged per {self.per!r}. Use 'passage', 'km' or 'trip'."
            )
        for field in ("min_price", "max_price", "price", "step", "price_today"):
            if (value := getattr(self, field)) is not None:
                what = f"The {field} of toll {self.name!r}"
                object.__setattr__(self, field, number(value, what, positive=field == "step"))
        if self.price is not None and {self.min_price, self.max_price, self.step} != {None}:
            raise InputError(
                f"Toll {self.name!r} has a fixed price, and also a min, max or step. "
                "Give the one or the others."
            )
        if self.max_price is not None and (self.min_price or 0) > self.max_price:
            raise InputError(
                f"Toll {self.name!r} has its min {self.min_price:g} above its max "
                f"{self.max_price:g}. Lower the one or raise the other."
            )
        if self.step and self.max_price and self.step > self.max_price:
            raise InputError(
                f"Toll {self.name!r} has its step {self.step:g} above its max {self.max_price:g}, "
                "so it could charge nothing. Give both in the same money, as in 0.05 and 3."
            )

    def attributes(self) -> dict[str, Any]:
        fixed = self.price is not None
        given = {
            "toll": True,
            "toll_group": self.name,
            "toll_min": self.price if fixed else self.min_price,
            "toll_max": self.price if fixed else self.max_price,
            "toll_step": self.step,
            "toll_per": self.per,
            "toll_today": self.price_today,
            "toll_optional": True if self.optional else None,
        }
        return {name: value for name, value in given.items() if value is not None}


def add_toll(
    graph: nx.Graph,
    name: str,
    edges: Iterable[Any],
    *,
    per: Per = "passage",
    min_price: float | None = None,
    max_price: float | None = None,
    price: float | None = None,
    step: float | None = None,
    price_today: float | None = None,
    optional: bool = False,
    each_edge: bool = False,
    override: bool = False,
    stack: bool = False,
) -> nx.MultiDiGraph:
    """Put one price on a set of edges.

    Parameters
    ----------
    graph : networkx graph
        The roads, which are not changed.
    name : str
        The toll's name, by which prices are given and reported.
    edges : iterable
        What `select_edges` returns, or anything that it takes as `ids`.
    per : {"passage", "km", "trip"}, default "passage"
        Charge for each edge that a trip passes, for each km of the edges' `length` (metres), or
        once for a trip that uses any of the edges. A study can have four tolls per trip.
    min_price, max_price : float, optional
        The bounds of the search, in the graph's money for each passage, km or trip. The defaults
        are 0 and a cap that is derived from the free routes.
    price : float, optional
        The price of an existing toll that stays fixed, in the same unit. It excludes the bounds
        and `step`.
    step : float, optional
        The search tries only multiples of this price.
    price_today : float, optional
        The price at which the demand's trips are made, in the same unit. By default that is
        `price` for a fixed toll, and 0 for a searched one.
    optional : bool, default False
        Let the toll be off, at a price of 0, besides its `price` or those between its bounds.
    each_edge : bool, default False
        Give each edge a price of its own, named as in `"NAME u-v-key"`. These are the candidates
        of a study that chooses where to toll.
    override : bool, default False
        Take edges from their other tolls.
    stack : bool, default False
        Charge on top of the edges' other tolls. An edge that has one needs this or `override`.

    Returns
    -------
    networkx.MultiDiGraph
        A copy of the graph, with the toll's attributes on its edges.
    """
    tariff = Tariff(
        name,
        per=per,
        min_price=min_price,
        max_price=max_price,
        price=price,
        step=step,
        price_today=price_today,
        optional=optional,
    )
    roads = Roads(graph)
    chosen = select(roads, ids=edges)
    toll_roads(roads, tariff, chosen, each_edge=each_edge, override=override, stack=stack)
    return roads.to_graph()


def add_cordon(
    graph: nx.Graph,
    name: str,
    *,
    polygon: Any = None,
    centre: tuple[float, float] | None = None,
    radius: float | None = None,
    per: Per = "passage",
    min_price: float | None = None,
    max_price: float | None = None,
    price: float | None = None,
    step: float | None = None,
    price_today: float | None = None,
    optional: bool = False,
    override: bool = False,
    stack: bool = False,
) -> nx.MultiDiGraph:
    """Put one price on entering an area, or on the distance driven inside it.

    The area is a `polygon`, or a `centre` with a `radius`. On a graph with no `crs`, all three are
    in the units of its x and y.

    Parameters
    ----------
    graph : networkx graph
        The roads, which are not changed. Nodes need `x` and `y`.
    name : str
        The toll's name, by which prices are given and reported.
    polygon : shapely geometry, mapping, GeoDataFrame, list, str or path, optional
        The area as a shape, as GeoJSON, as WKT, or as (longitude, latitude) corners in degrees.
        Or a file: GeoJSON, a GeoPackage, a shapefile, or a table with WKT.
    centre : (float, float), optional
        The (longitude, latitude) of a circle's centre, in degrees.
    radius : float, optional
        The circle's radius, in metres.
    per : {"passage", "km", "trip"}, default "passage"
        Charge each time that a trip enters the area, for each km that it drives inside, or once for
        a trip that drives in it at all, even from within. A study can have four tolls per trip.
    min_price, max_price : float, optional
        The bounds of the search, in the graph's money for each passage, km or trip. The defaults
        are 0 and a cap that is derived from the free routes.
    price : float, optional
        The price of an existing toll that stays fixed, in the same unit. It excludes the bounds
        and `step`.
    step : float, optional
        The search tries only multiples of this price.
    price_today : float, optional
        The price at which the demand's trips are made, in the same unit. By default that is
        `price` for a fixed toll, and 0 for a searched one.
    optional : bool, default False
        Let the toll be off, at a price of 0, besides its `price` or those between its bounds.
    override : bool, default False
        Take edges from their other tolls.
    stack : bool, default False
        Charge on top of the edges' other tolls. An edge that has one needs this or `override`.

    Returns
    -------
    networkx.MultiDiGraph
        A copy of the graph, with the toll's attributes on its edges. The cordon is also an area of
        the toll's name, as from `add_area`.

    Raises
    ------
    InputError
        If no road enters the area or, with `per="km"`, lies in it.
    """
    from roadtoll.prepare.schemes.cordon import cordon_area

    tariff = Tariff(
        name,
        per=per,
        min_price=min_price,
        max_price=max_price,
        price=price,
        step=step,
        price_today=price_today,
        optional=optional,
    )
    roads = Roads(graph)
    area = cordon_area(roads, polygon=polygon, centre=centre, radius=radius)
    toll_area(roads, tariff, area, override=override, stack=stack)
    return roads.to_graph()


def toll_roads(
    roads: Roads,
    tariff: Tariff,
    edges: list[int],
    *,
    override: bool,
    stack: bool = False,
    each_edge: bool = False,
) -> None:
    """Price edges in place."""
    if each_edge and tariff.per == "trip":
        raise InputError(
            f"Toll {tariff.name!r} is on each edge apart, and also per trip. A trip passes an edge "
            "once, so charge per passage."
        )
    units = _kilometres(roads, tariff, edges) if tariff.per == "km" else [1.0] * len(edges)
    _mark(roads, tariff, dict(zip(edges, units, strict=True)), override, stack, each_edge)
    if tariff.per == "passage" and not each_edge and _in_a_row(roads, edges):
        put_note(
            roads.attributes,
            f"toll {tariff.name}",
            f"Toll {tariff.name!r} is charged on each of its {len(edges):,} edges, so a trip "
            "along several of them pays several times. A toll per trip is paid once.",
        )


def _in_a_row(roads: Roads, edges: list[int]) -> bool:
    """Whether a trip can take two of the edges one after the other, without turning back."""
    sources = defaultdict(set)
    for index in edges:
        sources[roads.head[index]].add(roads.edges[index][0])
    return any(sources[roads.tail[index]] - set(roads.edges[index][:2]) for index in edges)


def toll_area(
    roads: Roads, tariff: Tariff, area: Any, *, override: bool, stack: bool = False
) -> None:
    """Price a cordon and name its area, in place. `area` is in the coordinates of the roads."""
    from roadtoll.prepare.schemes.areas import record_area
    from roadtoll.prepare.schemes.cordon import Overlap

    overlap = Overlap(roads, area)
    if tariff.per == "km":
        if not (shares := overlap.shares):
            raise overlap.nothing_inside("cordon")
        lengths = _kilometres(roads, tariff, list(shares))
        units = {edge: km * shares[edge] for edge, km in zip(shares, lengths, strict=True)}
    elif tariff.per == "trip":
        if not (units := dict.fromkeys([*overlap.shares, *overlap.entries], 1.0)):
            raise overlap.nothing_inside("cordon")
    elif not (units := overlap.entries):
        raise overlap.no_entry()
    _mark(roads, tariff, units, override, stack)
    record_area(roads, tariff.name, overlap)


def _kilometres(roads: Roads, tariff: Tariff, edges: list[int]) -> list[float]:
    if roads.attributes.get("length_unit") == "unknown":
        raise InputError(
            f"Toll {tariff.name!r} is per km, but the unit of the network's lengths is not known. "
            "Read the network with a length_unit, or charge per passage."
        )
    if missing := [roads.edges[i] for i in edges if is_absent(roads.edge_data[i].get("length"))]:
        raise InputError(
            f"Toll {tariff.name!r} is per km, but edge {listing(missing)} has no length. "
            "Give lengths in metres, or charge per passage."
        )
    kilometres: list[float] = (roads.numbers("length", among=edges) / METRES_PER_KM).tolist()
    return kilometres


def edge_toll_name(name: str, edge: Edge) -> str:
    """The name of one edge's toll, among those that are put on each edge apart."""
    return f"{name} {own_toll_name(edge)}"


def _mark(
    roads: Roads,
    tariff: Tariff,
    units: Mapping[int, float],
    override: bool,
    stack: bool,
    each_edge: bool = False,
) -> None:
    if override and stack:
        raise InputError(f"Toll {tariff.name!r} has both override and stack. Give one of them.")
    tolled = (
        at for at, data in enumerate(roads.edge_data) if data.get("toll") or "stacked_tolls" in data
    )
    priced = {index: _priced(roads.edges[index], roads.edge_data[index]) for index in tolled}
    names = dict.fromkeys(units, tariff.name)
    if each_edge:
        names = {index: edge_toll_name(tariff.name, roads.edges[index]) for index in units}
    new = dict.fromkeys(names.values())
    if each_edge and len(new) < len(names):
        raise InputError(
            f"Two edges of toll {tariff.name!r} have ids that read alike, so their tolls would "
            "share a name. Give the nodes ids without a hyphen."
        )
    for index, tolls in priced.items():
        tolls.pop(names.get(index, ""), None)
        for name in filter(new.__contains__, tolls):
            raise InputError(f"There is already a toll named {name!r}. Choose another name.")
    taken = [index for index in units if priced.get(index)]
    others = dict.fromkeys(name for index in taken for name in priced[index])
    if taken and not (override or stack):
        raise InputError(
            f"Toll {tariff.name!r} falls on edge {listing(roads.edges[i] for i in taken)}, which "
            f"toll {listing(others)} prices. Choose other roads, set stack to charge both, or set "
            "override to take these over."
        )
    left = {
        name: toll
        for index, tolls in priced.items()
        for name, toll in tolls.items()
        if stack or index not in units
    }
    if tariff.per == "trip":
        earlier = [name for name, toll in left.items() if toll.get("toll_per") == "trip"]
        check_tolls_per_trip([*earlier, tariff.name])
    if emptied := [name for name in others if name not in left]:
        warnings.warn(
            f"Toll {tariff.name!r} takes every edge of toll {listing(emptied)}, which is gone.",
            RoadtollWarning,
            stacklevel=4,
        )
    earlier = [name for name in roads.attributes.get("toll_order", ()) if name not in new]
    roads.attributes["toll_order"] = [*earlier, *new]
    attributes = tariff.attributes()
    for index, amount in units.items():
        data = roads.edge_data[index]
        # A bare mark is a toll of its own in a scenario, so it stays under a stacked one.
        kept = [each for each in tolls_on(data) if each.get("toll_group") != names[index]]
        own = attributes | {"toll_group": names[index], "toll_units": float(amount)}
        set_tolls(data, [*kept * stack, own])


def set_tolls(data: dict[str, Any], tolls: Iterable[Mapping[str, Any]]) -> None:
    """Give an edge these tolls and no others, in place. Each is a set of toll attributes."""
    own = [{name: each[name] for name in TOLL_ATTRIBUTES if name in each} for each in tolls]
    for attribute in (*TOLL_ATTRIBUTES, "stacked_tolls"):
        data.pop(attribute, None)
    if own:
        data.update(own[0], toll=True)
    if own[1:]:
        data["stacked_tolls"] = [each | {"toll": True} for each in own[1:]]


def is_fixed(data: Mapping[str, Any]) -> bool:
    """Whether these are the attributes of an existing toll, whose price is not to be set."""
    low, high = data.get("toll_min", 0), data.get("toll_max")
    given = bool(as_flag(data.get("toll"))) and not as_flag(data.get("toll_optional"))
    return given and not is_absent(high) and low == high


def _priced(edge: Edge, data: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """The tolls that price an edge. A bare mark, such as OSM's toll=yes, prices nothing yet."""
    return {
        own_toll_name(edge) if is_absent(toll.get("toll_group")) else str(toll["toll_group"]): toll
        for toll in tolls_on(data)
        if not is_absent(toll.get("toll_group")) or is_fixed(toll)
    }
