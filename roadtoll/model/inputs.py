"""What decides the traffic, checked: the roads with their tolls, the trips and the drivers."""

import copy
import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from roadtoll._types import Bools, Edge, Floats, Pair
from roadtoll.errors import InputError, listing, suggestion
from roadtoll.model.attributes import AREA_PREFIX, CONGESTION_ATTRIBUTES
from roadtoll.model.checks import is_absent
from roadtoll.model.demand import Demand, ReadOnlyDemand, as_demand
from roadtoll.model.drivers.classes import Linear, Quadratic, UserClass
from roadtoll.model.drivers.responses import LinearResponse
from roadtoll.model.measures.quantities import EDGE_FIGURES
from roadtoll.model.network.roads import Roads
from roadtoll.model.network.tolls import Tolls, gather_tolls
from roadtoll.model.trip_table import arrays_of
from roadtoll.model.units import METRES_PER_KM, known_size


class Supply:
    """A graph with its numbers checked. Scenarios that differ only in other ways share one.

    Attributes
    ----------
    roads, tolls
        The edges, and the tolls on them.
    figures
        Each edge figure that the graph has, by name, in the order of `EDGE_FIGURES`.
    """

    def __init__(self, graph: Any) -> None:
        self.roads = roads = Roads(graph)
        self.figures = {
            each.name: roads.numbers(each.name)
            for each in EDGE_FIGURES
            if each.required or not any(is_absent(data.get(each.name)) for data in roads.edge_data)
        }
        self.tolls = gather_tolls(roads)
        self._weights: dict[str, Floats] = {}

    def weights(self, attribute: str) -> Floats:
        """An attribute that is 0 on the edges that lack it, such as their share inside an area."""
        if attribute not in self._weights:
            having = [at for at, data in enumerate(self.roads.edge_data) if attribute in data]
            weights = np.zeros(len(self.roads.edges))
            weights[having] = self.roads.numbers(attribute, 0.0, having)
            self._weights[attribute] = weights
        return self._weights[attribute]

    @cached_property
    def congestion(self) -> dict[str, Floats]:
        """The attributes that only congestion reads, and that are checked only then."""
        roads = self.roads
        columns = {
            name: roads.numbers(name, each.default) for name, each in CONGESTION_ATTRIBUTES.items()
        }
        delays = (columns["bpr_alpha"] > 0) & (self.figures["time"] > 0)
        if len(closed := np.flatnonzero((columns["capacity"] == 0) & delays)):
            raise InputError(
                f"Capacity 0 on edge {listing(roads.edges[index] for index in closed)}. Give a "
                "capacity above 0, or none for a road that never congests."
            )
        columns["capacity"][columns["capacity"] == 0] = np.inf
        return columns

    @cached_property
    def speed_curves(self) -> dict[str, Floats]:
        """A row of km/h and a row of rates, for each figure that follows the congested speed."""
        attributes = self.roads.attributes
        return {
            each.name: _checked_curve(each.speed_curve, attributes[each.speed_curve])
            for each in EDGE_FIGURES
            if each.name in self.figures
            and each.speed_curve is not None
            and attributes.get(each.speed_curve) is not None
        }

    @cached_property
    def edges_without_length(self) -> list[Edge]:
        edges = zip(self.roads.edges, self.roads.edge_data, strict=True)
        return [edge for edge, data in edges if is_absent(data.get("length"))]

    @cached_property
    def lengths(self) -> Floats:
        """Each edge's metres, or 0 where it has no length."""
        return self.roads.numbers("length", 0.0)

    @cached_property
    def speeds(self) -> Floats:
        """Each edge's km/h in free flow: 0 if that is not known, and inf if it takes no time."""
        hours = self.figures["time"] * (self.hours_per_time_unit or 0.0)
        speeds = np.where(self.figures["time"] > 0, 0.0, np.inf)
        return np.divide(self.lengths / METRES_PER_KM, hours, out=speeds, where=hours > 0)

    @cached_property
    def _attribute_names(self) -> list[str]:
        names = set[Any]().union(*self.roads.edge_data)
        return sorted(name for name in names if isinstance(name, str))

    def has_attribute(self, name: str) -> bool:
        """Whether any edge has it."""
        return name in self._attribute_names

    @cached_property
    def areas(self) -> list[str]:
        """The names of the areas that some edges lie in."""
        marks = (name for name in self._attribute_names if name.startswith(AREA_PREFIX))
        return [name.removeprefix(AREA_PREFIX) for name in marks]

    @property
    def hours_per_time_unit(self) -> float | None:
        """None if the graph's unit is not known. A graph that states none is in hours."""
        return known_size("time", self.roads.units.time or "h")


@dataclass(frozen=True, eq=False)
class Inputs:
    """Scenarios that differ only in their aims share one, and with it their prepared solvers.

    Inputs that differ from a `source` only in having some of its tolls share its arcs.
    """

    supply: Supply
    demand: ReadOnlyDemand
    classes: tuple[UserClass, ...]
    congestion: bool
    source: "Inputs | None" = None

    @property
    def responsive(self) -> bool:
        """Whether the trips of some class respond to their cost."""
        return any(each.response is not None for each in self.classes)


def retolled(inputs: Inputs, tolls: Tolls) -> Inputs:
    """The same inputs with other tolls. Those per trip must stay, and in their order."""
    supply = copy.copy(inputs.supply)
    supply.tolls = tolls
    within = not (tolls.charged_by() & ~inputs.supply.tolls.charged_by()).any()
    return dataclasses.replace(inputs, supply=supply, source=inputs if within else None)


def checked_inputs(supply: Supply, demand: Any, classes: Any, congestion: Any) -> Inputs:
    """Check the arguments of a `Scenario` against one another."""
    if not isinstance(congestion, bool | np.bool_):
        raise InputError(f"congestion is {congestion!r}. Give True or False.")
    trips = as_demand(demand)
    drivers = _checked_classes(classes, trips)
    if congestion:
        _ = supply.congestion, supply.speed_curves  # Reading them checks them.
    _check_trips(supply.roads, trips, drivers)
    if supply.roads.was_undirected:
        drivers = tuple(_with_directed_bans(each, supply.roads) for each in drivers)
    return Inputs(supply, trips, drivers, bool(congestion))


def _with_directed_bans(user_class: UserClass, roads: Roads) -> UserClass:
    """Spell out both directions, so that a ban means the same on the scenario's directed graph."""
    banned = np.flatnonzero(roads.mask(user_class.banned, "banned"))
    return dataclasses.replace(user_class, banned=[roads.edges[index] for index in banned])


def _checked_curve(name: str, given: Any) -> Floats:
    try:
        curve = np.array(given, dtype=float)
    except (TypeError, ValueError):
        curve = np.full(1, np.nan)
    if curve.size and not (
        curve.shape[:-1] == (2,) and (curve >= 0).all() and (np.diff(curve[0]) > 0).all()
    ):
        raise InputError(
            f"The graph's {name} is not a row of rising speeds in km/h and a row of rates, as in "
            "[[30, 50, 100], [250, 180, 170]]. Set it with derive_attributes, or remove it."
        )
    return curve


def _checked_classes(classes: Any, demand: Demand) -> tuple[UserClass, ...]:
    if classes is None:
        names = list(demand.by_class) or ["driver"]
        return tuple(UserClass(name, 1 / len(names), Quadratic()) for name in names)
    given = tuple(classes) if isinstance(classes, Iterable) else (classes,)
    if not given or not all(isinstance(each, UserClass) for each in given):
        raise InputError(
            f"The classes are {classes!r}. Give a list like "
            f"[UserClass('driver', share=1, value={Linear.__name__}(20))]."
        )
    names = [each.name for each in given]
    if len(set(names)) < len(names):
        raise InputError(f"Two classes have one name: {listing(names, 20)}. Rename one.")
    for name in demand.by_class:
        if name not in names:
            raise InputError(f"The demand has an unknown class {name!r}. {suggestion(name, names)}")
    total = sum(each.share for each in given)
    if not demand.by_class and abs(total - 1) > 1e-6:
        shares = ", ".join(f"{each.name} {each.share:g}" for each in given)
        raise InputError(f"The classes' shares ({shares}) sum to {total:.8g}. Make them sum to 1.")
    return given


def _check_trips(roads: Roads, demand: Demand, classes: tuple[UserClass, ...]) -> None:
    table = arrays_of(demand)
    origin, destination = table.positions(roads.position)
    for pair in table.pairs((origin < 0) | (destination < 0)):
        node = pair[pair[0] in roads.position]
        raise InputError(
            f"Trip {pair!r} names the node {node!r}, which the network lacks. "
            + suggestion(node, roads.nodes)
        )

    def unroutable(chosen: Bools, usable: Bools | None, vehicle_type: str) -> list[Pair]:
        joined = roads.connects(origin[chosen], destination[chosen], usable, vehicle_type)
        return list(table.pairs(np.flatnonzero(chosen)[~joined]))

    travelling = (table.trips > 0) & (origin != destination)
    if not travelling.any():
        raise InputError("The demand has no trips between different nodes. Give at least one.")
    bans = [roads.turn_bans.by_vehicle_type[each.vehicle_type] for each in classes]
    alike = len(set(bans)) == 1
    if alike and (stuck := unroutable(travelling, None, classes[0].vehicle_type)):
        raise InputError(
            f"No route for trip {listing(stuck)}. Check {obstacles(roads)}, "
            "or leave such trips out: read_demand does so with drop_unroutable=True."
        )
    for each in classes:
        slope = each.response.slope if isinstance(each.response, LinearResponse) else None
        if alike and not (each.banned or isinstance(slope, Mapping)):
            continue
        own = travelling & (class_trips(demand, each) > 0)
        if isinstance(slope, Mapping) and (
            bare := [pair for pair in table.pairs(own) if pair not in slope]
        ):
            raise InputError(
                f"The LinearResponse of class {each.name!r} has no slope for trip {listing(bare)}. "
                "Give one for every pair that has trips; 0 keeps them fixed."
            )
        usable = ~roads.mask(each.banned, f"The ban on class {each.name!r}")
        if stuck := unroutable(own, usable, each.vehicle_type):
            banned = "roads" if alike else "roads and turns"
            raise InputError(
                f"Class {each.name!r} has no route for trip {listing(stuck)} without its "
                f"banned {banned}. Lift a ban, or give each class its own demand."
            )


def class_trips(demand: Demand, user_class: UserClass) -> Floats:
    """A class's trips for each of the demand's pairs."""
    table = arrays_of(demand)
    if demand.by_class:
        return table.trips_of(arrays_of(demand.by_class.get(user_class.name, {})))
    return table.trips * user_class.share


def obstacles(roads: Roads) -> str:
    """What may stand in the way of a trip that has no route."""
    more = ["banned turns"] * bool(roads.turn_bans)
    more += ["access-only streets"] * bool(roads.access_only.any())
    return f"{', '.join(['one-way roads', *more])} and through=False nodes"
