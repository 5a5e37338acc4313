"""What one policy leads to, keyed by the user's own nodes and edges."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Literal

import numpy as np

from roadtoll._formatting import MOST_PRICES_SHOWN, counted, figure
from roadtoll._html import card
from roadtoll._lazy import pd
from roadtoll._text import bullets, table
from roadtoll._types import Edge, Floats, Node
from roadtoll.errors import InputError, RoadtollWarning, suggestion
from roadtoll.evaluation.business_case import comparison, gains_table, grouped_gains, quoted_totals
from roadtoll.evaluation.outcome_tables import (
    captive_followers,
    class_index,
    class_table,
    edge_table,
    follower_table,
    origin_nodes,
    with_people,
    zone_index,
)
from roadtoll.evaluation.overload import overload_notes
from roadtoll.evaluation.route_notes import route_notes
from roadtoll.flow.constraints import class_position, trip_nodes
from roadtoll.flow.model import flow_model
from roadtoll.followers.assignment import Assignment
from roadtoll.followers.solvers import solver_for
from roadtoll.model.measures.labels import total_label, total_unit
from roadtoll.model.measures.objectives import OutcomeFunction
from roadtoll.model.measures.quantities import (
    COST,
    QUANTITIES,
    TIME,
    Quantity,
    quantity_named,
    total_quantities,
)
from roadtoll.model.measures.totals import Totals
from roadtoll.model.scenario import Scenario, check_figures, figures_for, roads_of, totals_of
from roadtoll.model.siting import tolls_to_show


@dataclass(frozen=True)
class Route:
    """One route of a trip, and what one trip along it comes to.

    Attributes
    ----------
    user_class, share
        The class that takes it, and the share of that class's trips that do.
    edges
        Its edges as `(u, v, key)`, from the origin on.
    cost, time, toll
        In the graph's money and time. The cost includes the toll.
    """

    user_class: str
    share: float
    edges: tuple[Edge, ...]
    cost: float
    time: float
    toll: float


class _UnavailableTotal(InputError, AttributeError):
    """The graph lacks what a total needs. `hasattr` is then false."""


class Outcome:
    """The followers' answer to one policy, as `evaluate` and `Result.outcome` give it.

    Totals are over all trips of the demand's period, in the graph's units.

    Attributes
    ----------
    scenario
        The study.
    tolls
        Each toll's price, by name.
    revenue
        All the tolls that are paid.
    pollution
        What all trips emit.
    travel_time
        The time of all trips together.
    user_cost
        What all drivers spend, on tolls and on running their vehicles.
    trips
        The trips that are made between different nodes.
    surplus
        The drivers' gain over today, in money: the integral of their trips over generalised cost.
    welfare
        The surplus and the rise in revenue, less the rise in the collection costs and the damage
        that the scenario's `appraisal` prices.
    nox, pm25
        The grams of NOx and of PM2.5 that all trips emit. They need lengths in metres.
    active_tolls
        The searched tolls whose price is above 0.
    gap, converged
        The relative gap that the equilibrium reached, which is 0 without congestion, and whether
        that is as small as was asked.
    """

    revenue: float
    pollution: float
    travel_time: float
    user_cost: float
    trips: float
    surplus: float
    welfare: float
    nox: float
    pm25: float
    active_tolls: float

    def __init__(
        self, scenario: Scenario, assignment: Assignment, wanted_gap: float, follower: str = "auto"
    ) -> None:
        self._assignment, self._wanted_gap, self._follower = assignment, wanted_gap, follower
        self._totals = replace(assignment.totals, appraisal=scenario.appraisal)
        self.scenario = scenario
        self.tolls = dict(zip(scenario.toll_names, assignment.prices.tolist(), strict=True))
        for name, quantity in totals_of(scenario).items():
            if quantity.shown == "always":
                setattr(self, name, float(quantity.total(self._totals)[0]))
        self.gap = float(assignment.gap)
        self.converged = self.gap <= wanted_gap

    if not TYPE_CHECKING:  # A type checker would take any name for a total.

        def __getattr__(self, name: str) -> float:
            # The other totals may need today's traffic or more figures, so they wait to be read.
            if name not in total_quantities():
                raise AttributeError(f"An Outcome has no attribute {name!r}.")
            try:
                vars(self)[name] = self.total(name)
            except InputError as error:
                raise _UnavailableTotal(str(error)) from None
            return vars(self)[name]

    def total(self, name: str) -> float:
        """Any built-in total, by the name that objectives and constraints use.

        Parameters
        ----------
        name
            Such as `"welfare"`, `"nox_exposure"`, or `"pm25:centre"` for inside an area.

        Returns
        -------
        float
            The total over the demand's period, in `scenario.unit_of(name)`.
        """
        quantity = quantity_named(name)
        if quantity is None or quantity.per_class:
            raise InputError(f"There is no total {name!r}. {suggestion(name, total_quantities())}")
        check_figures(self.scenario, quantity.needs, repr(name))
        return float(quantity.total(self._totals_for([quantity]))[0])

    @cached_property
    def today(self) -> Outcome:
        """The outcome of today's prices, from which trips, surplus and welfare are measured."""
        assignment = solver_for(self.scenario, self._follower).today(self._wanted_gap)
        today = Outcome(self.scenario, assignment, self._wanted_gap, self._follower)
        if not today.converged:
            warnings.warn(
                f"Today's equilibrium did not converge: its relative gap is {today.gap:.1e}, not "
                f"{self._wanted_gap:g}. Treat the gains over today as approximate.",
                RoadtollWarning,
                stacklevel=4,
            )
        return today

    def _adding_up(self, quantities: list[Quantity]) -> Assignment:
        """The assignment, in a model that has the edge figures of these quantities."""
        figures = figures_for(self.scenario, quantities)
        if set(figures) <= set(self._assignment.model.figure_names):
            return self._assignment
        return self._assignment.with_model(flow_model(self.scenario, figures))

    def _totals_for(self, quantities: list[Quantity], *, with_today: bool = False) -> Totals:
        assignment, totals = self._adding_up(quantities), self._totals
        if assignment is not self._assignment:
            totals = replace(assignment.totals, appraisal=totals.appraisal)
        if with_today or any(each.over_today for each in quantities):
            today = self.today._assignment.with_model(assignment.model).totals
            totals = replace(totals, today=replace(today, appraisal=totals.appraisal))
        return totals

    def business_case(self) -> pd.DataFrame:
        """The figures that a business case quotes, today and under this policy.

        Returns
        -------
        pandas.DataFrame
            A row for each total that the graph allows: trips, each area's crossings, vehicle-km,
            time and delay, the pollutants everywhere, in each area and as exposure, and the money.
            The columns are `label`, `unit`, `today`, `policy`, `change`, `relative_change` and,
            if the appraisal states its `periods_per_year`, `change_per_year`.
        """
        quantities = quoted_totals(self.scenario)
        return comparison(self.scenario, quantities, self._totals_for(quantities, with_today=True))

    def gains(self, by: Literal["class", "zone"] = "class") -> pd.DataFrame:
        """Who pays, and who gains over today.

        Parameters
        ----------
        by
            A row for each `"class"`, or for each `"zone"`: the node at which trips start.

        Returns
        -------
        pandas.DataFrame
            `trips_today`, `trips` and `tolls_paid`, and then gains in the graph's money. `surplus`
            is the sum of `gain_on_tolls`, `gain_on_time` and `gain_on_running_cost`, for trips that
            are made either way, and `gain_on_changed_trips`, for those given up or added. `welfare`
            is `surplus` + `added_revenue` − `added_collection_cost` − `added_damage`, each counted
            for the trips that cause it. `surplus_per_trip` is for each of today's trips. If the
            graph has residents, a zone's `people` are those who live nearest to it.
        """
        if by not in ("class", "zone"):
            raise InputError(f"Gains cannot be given by {by!r}. Use 'class' or 'zone'.")
        if by == "class":
            return gains_table(self._gains, class_index(self.scenario), axis=0)
        model = self._assignment.model
        table = gains_table(self._gains, zone_index(self.scenario, model), axis=1)
        return with_people(table, self.scenario, model)

    @cached_property
    def _gains(self) -> dict[str, Floats]:
        now = self._adding_up([QUANTITIES["welfare"]])
        today = self.today._assignment.with_model(now.model)
        return grouped_gains(now, today, self.scenario.appraisal, origin_nodes(now.model))

    @cached_property
    def objectives(self) -> dict[str, float]:
        """The value of each of the scenario's objectives."""
        return {
            each.name: value_of(each.function, self, each.name)
            if each.function
            else self.total(each.name)
            for each in self.scenario.objectives
        }

    @cached_property
    def flows(self) -> dict[Edge, float]:
        """The vehicles on every edge."""
        volumes = self._assignment.class_volumes.sum(axis=0)[self._assignment.model.roads].tolist()
        return dict(zip(roads_of(self.scenario).edges, volumes, strict=True))

    @cached_property
    def followers(self) -> pd.DataFrame:
        """A row for each `origin`, `destination` and `user_class`.

        It has the `trips` that are made, and a mean one's `cost` (with tolls), `time`, `toll` and
        `pollution`, with the other pollutants that the study shows.
        """
        return follower_table(self.scenario, self._assignment)

    @cached_property
    def classes(self) -> pd.DataFrame:
        """A row for each class, with the figures of `followers`; zeros if it makes no trips."""
        return class_table(self.scenario, self._assignment, self._totals)

    @cached_property
    def edges(self) -> pd.DataFrame:
        """A row for each edge `u`, `v`, `key`.

        It has the `volume` in vehicles, the `toll`'s name and `price`, the `charge` and `time` of
        one traversal, the `pollution` of all, and under congestion `volume_over_capacity`.
        Where tolls are stacked, the first is named, and the charge is that of all. It leaves out
        tolls per trip, which no single edge owes.
        """
        return edge_table(self.scenario, self._assignment)

    @cached_property
    def captive_revenue_share(self) -> float:
        """The share of revenue that comes from trips with no toll-free route."""
        if not self.revenue:
            return 0.0
        tolls = tolls_to_show(self.scenario, self._assignment.prices)
        captive = np.flatnonzero(captive_followers(self._assignment.model, tolls))
        paid = sum(float(part.mean_toll @ part.trips) for part in self._assignment.parts(captive))
        return round(paid / self.revenue, 12)  # The two are added up in different orders.

    def routes(self, origin: Node, destination: Node, user_class: str | None = None) -> list[Route]:
        """The routes that are taken between two nodes.

        Parameters
        ----------
        origin, destination
            The ends of a trip of the demand.
        user_class
            A class's name. By default, all classes.

        Returns
        -------
        list of Route
            By class, and then the most used first. Each class's shares sum to 1.
        """
        assignment, scenario = self._assignment, self.scenario
        followers = assignment.model.followers
        start, end = trip_nodes(scenario, origin, destination)
        node = assignment.model.arcs.node
        wanted = (node == start)[followers.origin] & (node == end)[followers.destination]
        if user_class is not None:
            wanted &= followers.user_class == class_position(scenario, user_class)
        if not wanted.any():
            whose = f" of class {user_class!r}" if user_class else ""
            raise InputError(
                f"There are no trips{whose} from {origin!r} to {destination!r}. "
                "Choose a row of outcome.followers."
            )
        part = assignment.part(np.flatnonzero(wanted))
        routes = [self._route(part, index) for index in range(len(part.share))]
        order = [each.name for each in scenario.classes]
        return sorted(routes, key=lambda route: (order.index(route.user_class), -route.share))

    def _route(self, assignment: Assignment, index: int) -> Route:
        edges = roads_of(self.scenario).edges
        along = assignment.edges[assignment.offsets[index] : assignment.offsets[index + 1]]
        figures, toll = assignment.route_figures[index], float(assignment.route_toll[index])
        return Route(
            user_class=self.scenario.classes[assignment.route_class[index]].name,
            share=float(assignment.share[index]),
            edges=tuple(edges[edge] for edge in along.tolist() if edge < len(edges)),
            cost=float(figures[COST]) + toll,
            time=float(figures[TIME]),
            toll=toll,
        )

    def summary(self) -> str:
        """The totals, a mean trip of each class, and the assumptions.

        Returns
        -------
        str
            Plain text, to print.
        """
        parts = table(self._total_rows()), table(self._mean_trip_rows()), bullets(self._notes())
        return "\n\n".join(filter(None, parts))

    def _total_rows(self) -> list[list[str]]:
        rows = [
            [total_label(self.scenario, name), figure(total, total_unit(self.scenario, name))]
            for name, total in totals_in(self).items()
        ]
        return [*rows, ["Relative gap", f"{self.gap:.1e}"]] if self.scenario.congestion else rows

    def _mean_trip_rows(self) -> list[list[str]]:
        units = self.scenario.units
        columns = {"trips": "", "cost": units.money, "toll": units.money, "time": units.time}
        return [["A mean trip", *columns]] + [
            [str(name), *(figure(row[column], unit) for column, unit in columns.items())]
            for name, row in self.classes.iterrows()
        ]

    def _notes(self) -> list[str]:
        notes = list(self.scenario.notes)
        notes += route_notes(self.scenario, self._assignment)
        if share := self.captive_revenue_share:
            notes.append(f"{share:.1%} of the revenue comes from trips with no toll-free route.")
        if not self.converged:
            notes.insert(0, "The equilibrium did not converge, so these figures are approximate.")
        return [*overload_notes(self.scenario, self._assignment), *notes]

    def __repr__(self) -> str:
        totals = ", ".join(f"{name}={total:.6g}" for name, total in totals_in(self).items())
        return f"<Outcome {totals}{', synthetic demand' if self.scenario.synthetic_demand else ''}>"

    def _repr_html_(self) -> str:
        scenario = self.scenario
        prices = [
            [name, figure(price, scenario.unit_of(f"toll:{name}"))]
            for name, price in shown_prices(self)[:MOST_PRICES_SHOWN]
        ]
        if (hidden := len(shown_prices(self)) - len(prices)) > 0:
            prices.append([f"and {counted(hidden, 'more toll')}", ""])
        return card(
            f"Outcome{' in ' + scenario.name if scenario.name else ''}",
            facts=self._total_rows(),
            tables=[[["Toll", "Price"], *prices]] * bool(prices) + [self._mean_trip_rows()],
            notes=self._notes(),
        )


def shown_prices(outcome: Outcome) -> list[tuple[str, float]]:
    """Each toll's name and price, but for the candidates that are off where sites are chosen."""
    shown = tolls_to_show(outcome.scenario, assignment_of(outcome).prices)
    return list(compress(outcome.tolls.items(), shown))


def assignment_of(outcome: Outcome) -> Assignment:
    """The arrays behind an outcome, for the packages that cannot wait for its tables."""
    return outcome._assignment


def notes_of(outcome: Outcome) -> list[str]:
    """The scenario's notes, and the outcome's own doubts."""
    return outcome._notes()


def totals_in(outcome: Outcome) -> dict[str, float]:
    """Each of an outcome's totals, by name."""
    return {name: outcome.total(name) for name in totals_of(outcome.scenario)}


def value_of(function: OutcomeFunction, outcome: Outcome, name: str) -> float:
    """A user's function of an outcome, which must give a number."""
    value = function(outcome)
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(
            f"The function {name!r} returned a {type(value).__name__}. Make it return one number."
        ) from None
