"""A scenario as the plain arrays that solvers work on."""

from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from roadtoll._types import Bools, Floats, Ints
from roadtoll.flow.delays import Delays
from roadtoll.flow.network import Network, network_for
from roadtoll.flow.responses import Responses, responses_of
from roadtoll.model.drivers.classes import Quadratic
from roadtoll.model.inputs import Inputs, class_trips
from roadtoll.model.measures.derived_figures import Figure, class_factors, figures_named
from roadtoll.model.measures.quantities import COST, TIME
from roadtoll.model.measures.totals import RESPONSE_COLUMNS, Groups, Totals
from roadtoll.model.network.arcs import Arcs
from roadtoll.model.network.expansion import for_trips
from roadtoll.model.network.tolls import Tolls
from roadtoll.model.scenario import Scenario, figures_for, inputs_of, totals_of
from roadtoll.model.trip_table import arrays_of


@dataclass(frozen=True, eq=False)
class Classes:
    """An entry for each user class.

    Attributes
    ----------
    quadratic, value_of_time
        The kind of its value function, and its money for a unit of time.
    target, ideal_factor
        Classes × (cost, time). A quadratic class's target is `target + ideal_factor × ideal
        point`, where one term is zero.
    factors
        Classes × figures: its factor on each of the model's edge figures.
    toll_multiplier, car_equivalents
        Its factors on tolls and on load.
    usable
        Classes × edges: False where it is banned.
    """

    quadratic: Bools
    value_of_time: Floats
    target: Floats
    ideal_factor: Floats
    factors: Floats
    toll_multiplier: Floats
    car_equivalents: Floats
    usable: Bools

    def __len__(self) -> int:
        return len(self.quadratic)

    @cached_property
    def cost_factor(self) -> Floats:
        return self.factors[:, COST].copy()


@dataclass(frozen=True, eq=False)
class Followers:
    """An entry for each origin, destination and class that has trips, grouped in that order.

    The ends are vertices. `trips` are today's; an `Assignment` has the trips made.
    """

    origin: Ints
    destination: Ints
    user_class: Ints
    trips: Floats

    def __len__(self) -> int:
        return len(self.trips)


@dataclass(frozen=True, eq=False)
class FlowModel:
    """Everything that a solver needs. Edges keep the order of the scenario's roads.

    Attributes
    ----------
    time_scale
        A typical amount of money per unit of time, which puts the two on one scale.
    later_figures
        The edge figures after cost and time. They are added up, and sway no choice.
    responses
        How the followers' trips respond to their cost, or None if all are fixed.
    """

    network: Network
    classes: Classes
    followers: Followers
    time_scale: float
    later_figures: tuple[Figure, ...]
    responses: Responses | None

    @property
    def arcs(self) -> Arcs:
        return self.network.arcs

    @property
    def cost(self) -> Floats:
        """Each edge's running cost, before a class's factor."""
        return self.network.figures["cost"]

    @property
    def time(self) -> Floats:
        """Each edge's time in free flow."""
        return self.network.figures["time"]

    @property
    def roads(self) -> slice:
        """The edges that are the scenario's own, and not the gates of tolls per trip."""
        return slice(self.network.road_count)

    @property
    def tolls(self) -> Tolls:
        return self.network.tolls

    @property
    def delays(self) -> Delays | None:
        return self.network.delays

    @cached_property
    def figure_names(self) -> tuple[str, ...]:
        return ("cost", "time", *(each.name for each in self.later_figures))

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """A class's row of sums has these columns, and then one for each toll."""
        return self.figure_names + (() if self.responses is None else RESPONSE_COLUMNS)

    @property
    def first_toll_column(self) -> int:
        return len(self.columns)

    def figures_at(self, time: Floats) -> Floats:
        """Figures × edges: what one vehicle runs up when the edges take this long."""
        figures = np.array([self.cost, time, *(each.values for each in self.later_figures)])
        if self.delays is not None:
            for row, each in zip(figures[TIME + 1 :], self.later_figures, strict=True):
                row *= self.delays.speed_factor(each.speed_curve, self.time, time)
        return figures

    def empty_sums(self, policies: int) -> Floats:
        """Zeros as policies × classes × columns."""
        return np.zeros((policies, len(self.classes), self.first_toll_column + len(self.tolls)))

    def totals(self, prices: Floats, sums: Floats) -> Totals:
        """Give names to a solver's sums, so that the formulas of quantities can read them."""
        classes, searched = self.classes, self.tolls.lower < self.tolls.upper
        groups = Groups(self.class_trips, classes.value_of_time, classes.toll_multiplier)
        return Totals(self.columns, sums, prices, searched, groups)

    def factor(self, figure: str) -> Floats:
        """Each class's factor on an edge figure."""
        return self.classes.factors[:, self.figure_names.index(figure)]

    def apply_later_factors(self, sums: Floats) -> None:
        """Scale sums (… × classes × columns) by the factors on the figures after cost and time.

        Those figures do not sway a choice, so classes that differ only in them can share routes.
        """
        later = slice(TIME + 1, len(self.figure_names))
        sums[..., later] *= self.classes.factors[:, later]

    def money(self, user_class: int, prices: Floats) -> Floats:
        """What each edge costs a class, tolls included."""
        classes, charges = self.classes, self.tolls.charges(prices)
        running = classes.cost_factor[user_class] * self.cost
        money: Floats = running + classes.toll_multiplier[user_class] * charges
        return money

    def at_fixed_times(self, time: Floats) -> "FlowModel":
        """The model of a driver who takes these times as given."""
        return replace(self, network=replace(self.network.with_figures(time=time), delays=None))

    def with_fixed_trips(self, trips: Floats | None = None) -> "FlowModel":
        """The model in which today's trips, or these, are made whatever they cost."""
        followers = self.followers if trips is None else replace(self.followers, trips=trips)
        return replace(self, followers=followers, responses=None)

    def of_followers(self, chosen: Ints) -> "FlowModel":
        """The model of some followers alone."""
        followers = Followers(*(column[chosen] for column in vars(self.followers).values()))
        responses = self.responses and Responses(
            *(column[chosen] for column in vars(self.responses).values())
        )
        return replace(self, followers=followers, responses=responses)

    @cached_property
    def class_trips(self) -> Floats:
        trips = np.bincount(self.followers.user_class, self.followers.trips, len(self.classes))
        return np.asarray(trips, dtype=float)


_MODELS: WeakKeyDictionary[Inputs, dict[tuple[str, ...], FlowModel]] = WeakKeyDictionary()


def flow_model(scenario: Scenario, figures: tuple[str, ...] | None = None) -> FlowModel:
    """Translate a scenario, once for all those that have the same traffic.

    The model adds up the edge figures that the scenario's totals need, or else those named.
    """
    inputs = inputs_of(scenario)
    names = figures or figures_for(scenario, totals_of(scenario).values())
    models = _MODELS.setdefault(inputs, {})
    if names not in models:
        base = next(iter(models.values()), None) or _base_model(inputs)
        of_roads = (each for name in names for each in figures_named(inputs, name))
        later = tuple(replace(each, values=base.network.padded(each.values)) for each in of_roads)
        factors = (*base.classes.factors.T[: TIME + 1], *(each.factors for each in later))
        classes = replace(base.classes, factors=np.column_stack(factors))
        models[names] = replace(base, classes=classes, later_figures=later)
    return models[names]


def one_trip_model(scenario: Scenario, origin: int, destination: int, user_class: int) -> FlowModel:
    """The model of one trip between any two nodes, which are given by their positions."""
    network, first_node = network_for(inputs_of(scenario))
    ends = np.array([[origin], [destination]]) + first_node[user_class]
    network, start, end = _for_trips(inputs_of(scenario), network, *ends)
    alone = Followers(start, end, np.array([user_class]), np.ones(1))
    return replace(flow_model(scenario), network=network, followers=alone, responses=None)


def _base_model(inputs: Inputs) -> FlowModel:
    """A model whose later figures are still to be set."""
    if inputs.source is not None:
        whole = next(iter(_MODELS.get(inputs.source, {}).values()), None)
        whole = whole or _base_model(inputs.source)
        network = replace(whole.network, tolls=inputs.supply.tolls.with_gates())
        return replace(whole, network=network)
    network, first_node = network_for(inputs)
    classes = _classes(inputs, network)
    origin, destination, user_class, trips, responses = _trips(inputs, first_node)
    network, start, end = _for_trips(inputs, network, origin, destination)
    followers = Followers(start, end, user_class, trips)
    return FlowModel(network, classes, followers, _time_scale(network, classes), (), responses)


def _for_trips(
    inputs: Inputs, network: Network, origins: Ints, destinations: Ints
) -> tuple[Network, Ints, Ints]:
    """The network for some trips, and the vertices at their ends."""
    arcs = network.arcs
    if arcs is not inputs.supply.roads.arcs:  # Many of its vertices serve only other trips.
        arcs = for_trips(arcs, arcs.start[origins], arcs.end[destinations])
        network = replace(network, arcs=arcs)
    return network, arcs.start[origins], arcs.end[destinations]


def _time_scale(network: Network, classes: Classes) -> float:
    valued = classes.value_of_time[classes.value_of_time > 0]
    if len(valued):
        return float(np.exp(np.log(valued).mean()))
    cost, time = network.figures["cost"].sum(), network.figures["time"].sum()
    return float(cost / time) if cost and time else 1.0


def _classes(inputs: Inputs, network: Network) -> Classes:
    classes, supply = inputs.classes, inputs.supply
    target, ideal_factor = np.zeros((2, len(classes), 2))
    for index, each in enumerate(classes):
        if isinstance(each.value, Quadratic):
            if each.value.target is not None:
                target[index] = each.value.target
            else:
                ideal_factor[index] = each.value.relative_target or (1, 1)
    return Classes(
        quadratic=np.array([isinstance(each.value, Quadratic) for each in classes]),
        value_of_time=np.array([each.value.value_of_time for each in classes]),
        target=target,
        ideal_factor=ideal_factor,
        factors=np.column_stack([class_factors(inputs, name) for name in ("cost", "time")]),
        toll_multiplier=np.array([each.toll_multiplier for each in classes]),
        car_equivalents=np.array([each.car_equivalents for each in classes]),
        usable=~network.padded(
            np.array([supply.roads.mask(each.banned, "banned") for each in classes])
        ),
    )


def _trips(inputs: Inputs, first_node: Ints) -> tuple[Ints, Ints, Ints, Floats, Responses | None]:
    """Each follower's ends, as places in `arcs.start` and `arcs.end`, its class and its trips."""
    table = arrays_of(inputs.demand)
    origin, destination = table.positions(inputs.supply.roads.position)
    trips = np.column_stack([class_trips(inputs.demand, each) for each in inputs.classes])
    trips[origin == destination] = 0
    order = np.lexsort((destination, inputs.supply.roads.start[origin]))
    rank, user_class = np.nonzero(trips[order])
    by_copy = np.argsort(first_node[user_class], kind="stable")
    pair, user_class = order[rank[by_copy]], user_class[by_copy]
    ends = (each[pair] + first_node[user_class] for each in (origin, destination))
    responses = responses_of(inputs.classes, user_class, table, pair)
    return next(ends), next(ends), user_class, trips[pair, user_class], responses
