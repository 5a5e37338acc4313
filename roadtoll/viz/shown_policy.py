"""What a map or a table shows: one policy's outcome, beside the baseline."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from roadtoll._types import Floats, Ints, Pair
from roadtoll.errors import InputError
from roadtoll.evaluation.evaluate import evaluate
from roadtoll.evaluation.outcome import Outcome, Route, assignment_of
from roadtoll.flow.model import flow_model
from roadtoll.model.measures.objectives import built_in
from roadtoll.model.measures.quantities import TIME
from roadtoll.model.scenario import Scenario, inputs_of, roads_of, tolls_of
from roadtoll.model.siting import counts_sites
from roadtoll.results.result import Result, policy_number
from roadtoll.viz.extent import opening_view
from roadtoll.viz.geometry import geometry_of

Policy = int | str | None

_NOISE = 1e-6  # of the largest value: smaller changes are the solver's, not the policy's
_TOGETHER = 0.8  # the correlation above which two objectives show no trade-off


class ShownPolicy:
    """A policy of a result, by number or highlight and else its compromise; or one outcome."""

    def __init__(self, source: Result | Outcome, policy: Policy) -> None:
        self._source = source
        if isinstance(source, Result):
            policy = default_policy(source) if policy is None else policy
            self.outcome = source.outcome(policy)
            self.name = policy_name(source, policy_number(source, policy))
        elif not isinstance(source, Outcome):
            raise InputError(
                f"A {type(source).__name__} has no policy to show. Give the result of optimize "
                "and a policy, or the outcome of evaluate."
            )
        elif policy is not None:
            raise InputError(f"An outcome is one policy already. Leave out the policy {policy!r}.")
        else:
            self.outcome, self.name = source, ""
        self.scenario = self.outcome.scenario

    @cached_property
    def baseline(self) -> Outcome:
        if isinstance(self._source, Result):
            return self._source.baseline
        return evaluate(self.scenario, {})

    @property
    def view(self) -> Floats:
        """Two corners of what a map opens on."""
        return opening_view(self.scenario, lambda: edge_column(self.baseline, "volume"))

    def title(self, topic: str) -> str:
        caveat = "" if self.outcome.converged else " (not converged)"
        return (f"{self.name}: {topic[0].lower()}{topic[1:]}" if self.name else topic) + caveat

    def change(self, column: str) -> Floats:
        """Each edge's value less the baseline's."""
        before = edge_column(self.baseline, column)
        change = edge_column(self.outcome, column) - before
        return np.where(np.abs(change) > _NOISE * before.max(), change, 0.0)


def edge_impacts(outcome: Outcome) -> tuple[str, ...]:
    """The edge figures besides cost and time, such as pollution, which add up on each edge."""
    names = assignment_of(outcome).model.figure_names[TIME + 1 :]  # once for each fleet
    return tuple(name for name in dict.fromkeys(names) if name != "free_flow_time")


def pollutant_of(total: str) -> str:
    """The figure of which a total may be the part inside an area, or the exposure."""
    return total.partition(":")[0].removesuffix("_exposure")


def edge_column(outcome: Outcome, column: str) -> Floats:
    """An impact, `volume` or `volume_over_capacity`, without the time that a table takes."""
    return _with_gates(outcome, column)[assignment_of(outcome).model.roads]


def _with_gates(outcome: Outcome, column: str) -> Floats:
    assignment = assignment_of(outcome)
    model, volumes = assignment.model, assignment.class_volumes
    if column in model.figure_names:
        return assignment.on_edges(column)
    if column == "volume_over_capacity" and model.delays is not None:
        return np.asarray(model.classes.car_equivalents @ volumes / model.delays.capacity)
    if column == "volume":
        return np.asarray(volumes.sum(axis=0))
    wider = flow_model(outcome.scenario, ("pollution", column))
    return assignment.with_model(wider).on_edges(column)


def dot_column(zones: pd.DataFrame) -> str:
    """What the area of a zone's dot shows: its people if they are known, or else its trips."""
    return "people" if "people" in zones else "trips_today"


def zone_gains(outcome: Outcome) -> pd.DataFrame:
    """The gains by zone, the largest zone first so that its dot hides no other."""
    zones = outcome.gains("zone")
    zones = zones.sort_values(dot_column(zones), ascending=False, kind="stable")
    gain = zones["surplus_per_trip"]
    return zones.assign(surplus_per_trip=gain.mask(gain.abs() <= _NOISE * gain.abs().max(), 0.0))


def view_of(result: Result) -> Floats:
    """Two corners of what the maps of a result open on."""
    return opening_view(result.scenario, lambda: edge_column(result.baseline, "volume"))


def toll_revenues(outcome: Outcome) -> Floats:
    """What each toll earns."""
    assignment = assignment_of(outcome)
    return np.asarray(assignment.prices * assignment.totals.toll_units[0].sum(axis=0))


def checked_result(result: Any) -> Result:
    """The argument, which must be a `Result`."""
    if not isinstance(result, Result):
        raise InputError(
            f"The result is a {type(result).__name__}. Give what optimize or load_result returns."
        )
    return result


def default_policy(result: Result) -> int:
    """The compromise, or the last policy where there is only one objective."""
    return int(result.highlights.get("compromise", len(result.front) - 1))


def policy_name(result: Result, policy: int) -> str:
    """A title such as "Policy 7 (richest)"."""
    titles = [name for name, index in result.highlights.items() if index == policy]
    named = titles and len(result.front) > 1
    return f"Policy {policy}" + (f" ({', '.join(titles)})" if named else "")


def baseline_name(scenario: Scenario) -> str:
    """What to call the policy with every toll at its lowest price."""
    return "lowest tolls" if tolls_of(scenario).lower.any() else "no tolls"


def today_is_baseline(scenario: Scenario) -> bool:
    """Whether today's prices are the lowest tolls."""
    tolls = tolls_of(scenario)
    return bool((tolls.today == tolls.lower).all())


def today_name(scenario: Scenario) -> str:
    """What to call the prices from which gains are measured."""
    return "today" if today_is_baseline(scenario) else "today's prices"


def objective_order(result: Result) -> list[int]:
    """The objectives in the order in which a chart takes them: across, up, and then as colour.

    Where trips respond, revenue and clean air mostly improve together, and a chart of those two
    shows no trade-off. A gain over today that opposes them then goes across. So does the number of
    sites.
    """
    objectives = result.scenario.objectives
    order = sorted(range(len(objectives)), key=lambda index: not counts_sites(objectives[index]))
    merits = result.front.to_numpy(float) * [1 if each.maximize else -1 for each in objectives]
    correlation = pd.DataFrame(merits).corr().to_numpy()
    for index in order[2:] if not counts_sites(objectives[order[0]]) else ():
        quantity = built_in(objectives[index])
        is_gain = quantity and quantity.over_today
        if is_gain and correlation[0, 1] > _TOGETHER and correlation[index, 1] < 0:
            order[0], order[index] = index, 0
            break
    return order


def kilometres(scenario: Scenario, impact: str) -> Floats | None:
    """Each edge's km, if the network is a real map on which an impact can be shown per km."""
    if geometry_of(scenario).crs is None:
        return None
    # A length need not be valid unless something is derived from it.
    lengths = pd.Series([data.get("length") for data in roads_of(scenario).edge_data], dtype=object)
    km = np.asarray(pd.to_numeric(lengths, errors="coerce"), dtype=float) / 1000
    given = inputs_of(scenario).supply.figures.get(pollutant_of(impact))
    usable = (km > 0) | (given is None or given == 0)  # Derived figures grow with the length.
    return np.where(km > 0, km, 1.0) if usable.all() else None


def largest_trips(outcome: Outcome, differing_from: Iterable[Outcome] | None = None) -> list[Pair]:
    """Trips, the largest first: all, or those whose cost or time differs in another outcome."""
    table = outcome.followers
    pairs = list(zip(table["origin"], table["destination"], strict=True))
    wanted = np.full(len(pairs), differing_from is None)
    for other in differing_from or ():
        ours, theirs = (each.followers[["cost", "time"]].to_numpy() for each in (outcome, other))
        wanted |= ~np.isclose(ours, theirs, rtol=1e-3, atol=0).all(axis=1)
    demand = outcome.scenario.demand
    sizes = Counter({pair: demand[pair] for pair, keep in zip(pairs, wanted, strict=True) if keep})
    return [pair for pair, _ in sizes.most_common()]


def routes_by_class(outcome: Outcome, trip: Pair) -> dict[int, list[Route]]:
    """Each travelling class's routes, the most used first, by the class's position."""
    routes = sorted(outcome.routes(*trip), key=lambda route: -route.share)
    groups = {
        index: [route for route in routes if route.user_class == each.name]
        for index, each in enumerate(outcome.scenario.classes)
    }
    return {index: group for index, group in groups.items() if group}


def edge_numbers(scenario: Scenario, route: Route) -> Ints:
    """The positions of a route's edges among the scenario's."""
    position = roads_of(scenario).edge_position
    return np.array([position[edge] for edge in route.edges], dtype=np.int64)


def checked_trip(trip: Any) -> Pair:
    """The argument as `(origin, destination)`."""
    if not isinstance(trip, tuple | list) or len(trip) != 2:
        raise InputError(f"The trip is {trip!r}. Give (origin, destination).")
    return trip[0], trip[1]
