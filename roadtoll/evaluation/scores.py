"""The leader's objectives and constraints, as functions of the followers' response."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from roadtoll._types import Floats
from roadtoll.evaluation.outcome import Outcome, value_of
from roadtoll.evaluation.parallel.workers import Workers
from roadtoll.flow.model import flow_model
from roadtoll.followers.assignment import Assignment
from roadtoll.followers.solvers import solver_for
from roadtoll.model.measures.objectives import Constraint, built_in
from roadtoll.model.measures.quantities import Quantity
from roadtoll.model.measures.totals import RESPONSE_COLUMNS, Groups, Totals
from roadtoll.model.scenario import Scenario, figures_for, quantities_in_use, totals_of

_COMPLEX_STEP = 1e-30


class Scores:
    """A response is the followers' sums, and then the values of the user's own functions.

    The sums are added up over the classes unless something needs them apart. Checkpoints store
    responses, so those hold an optional edge figure only if an objective or constraint reads it.
    Gains over today compare with what `follower` finds at `gap`.

    A pickled copy leaves the scenario and the model behind. It is for a worker, and can only
    `assess` built-in scores and give their `slopes`.

    Attributes
    ----------
    signs
        The factor that makes each objective one to minimise.
    custom
        Whether a user's function is among the scores, so that they need whole outcomes.
    affine
        Whether trips are fixed, and every score is affine in the sums and the tolls paid.
    width
        The length of a response.
    """

    def __init__(
        self,
        scenario: Scenario,
        follower: str = "auto",
        gap: float = 1e-9,
        *,
        constrained: bool = True,
    ) -> None:
        self.scenario, self.model = scenario, flow_model(scenario)
        self._follower, self._gap, model = follower, gap, self.model
        self.constraints = scenario.constraints if constrained else ()
        self.signs = np.array([-1.0 if each.maximize else 1.0 for each in scenario.objectives])
        self._goals, self._class_names = scenario.objectives, [c.name for c in scenario.classes]
        self._lowest_prices, self._column_count = model.tolls.lower, len(model.columns)
        self._functions = [
            (each.name, each.function) for each in scenario.objectives if each.function
        ]
        self._first_constraint = len(self._functions)
        self._functions += [
            (each.name, each.quantity) for each in self.constraints if callable(each.quantity)
        ]
        self.custom = bool(self._functions)
        quantities = quantities_in_use(scenario)
        adds_up = model.responses is None and all(each.affine for each in quantities)
        self.affine = adds_up and not self.custom
        self._over_today = any(each.over_today for each in quantities)
        self._by_class = (
            not adds_up
            or self._over_today
            or any(each.user_class for each in self.constraints)
            or (constrained and any(each.per_class for each in quantities))
        )
        self._kept = {"cost", "time", *RESPONSE_COLUMNS, *figures_for(scenario, quantities)}
        self._left_out = [at for at, name in enumerate(model.columns) if name not in self._kept]
        self._blank = replace(
            model.totals(np.empty((0, len(model.tolls))), model.empty_sums(0)),
            columns=tuple(name for name in model.columns if name in self._kept),
            appraisal=scenario.appraisal,
        )
        if not self._by_class:  # No formula then reads the classes' own figures.
            everyone = Groups(model.class_trips.sum(keepdims=True), *np.full((2, 1), np.nan))
            self._blank = replace(self._blank, groups=everyone)
        groups = len(self._blank.groups.trips_today)
        self._shape = groups, len(self._blank.columns) + len(model.tolls)
        self._sums_width = self._shape[0] * self._shape[1]
        self.width = self._sums_width + len(self._functions)

    def __getstate__(self) -> dict[str, Any]:
        left_behind = ("scenario", "model", "_objectives", "_within_reach")
        state = {name: value for name, value in vars(self).items() if name not in left_behind}
        return state | {"_today": self._today}

    @cached_property
    def _objectives(self) -> list[Quantity | None]:
        return [built_in(each) for each in self._goals]

    def responses(
        self, workers: Workers, prices: Floats, gap: float, *, chunk: int | None = None
    ) -> Iterator[tuple[Floats, Floats]]:
        """Responses and their gaps, some rows at a time. A `chunk` of 1 has no warm starts."""
        for responses, _, gaps in self.solved(workers, prices, gap, chunk=chunk):
            yield responses, gaps

    def solved(
        self, workers: Workers, prices: Floats, gap: float, *, chunk: int | None = None
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Do as `responses`, with the solver's whole sums between the two."""
        if not self.custom:
            for sums, gaps in workers.sums(prices, gap, chunk=chunk):
                yield self.flat(sums), sums, gaps
            return
        for assignment in workers.assignments(prices, gap):
            sums = assignment.sums[None]
            response = np.append(self.flat(sums), self.own_values(assignment, gap))
            yield response[None], sums, np.array([assignment.gap])

    def own_values(self, assignment: Assignment, gap: float) -> list[float]:
        """The values of the user's own functions."""
        outcome = Outcome(self.scenario, assignment, gap, self._follower)
        return [value_of(function, outcome, name) for name, function in self._functions]

    def gathered(self, parts: Iterable[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
        """The parts that `responses` yields, as two arrays."""
        responses, gaps = zip((np.empty((0, self.width)), np.empty(0)), *parts, strict=True)
        return np.concatenate(responses), np.concatenate(gaps)

    def flat(self, sums: Floats) -> Floats:
        """Responses from a solver's sums, which are policies × classes × columns."""
        if self._left_out:
            sums = np.delete(sums, self._left_out, axis=2)
        return (sums if self._by_class else sums.sum(axis=1)).reshape(len(sums), -1)

    @cached_property
    def _sums_today(self) -> Floats:
        solver = solver_for(self.scenario, self._follower)
        return solver.sums(self.model.tolls.today[None], self._gap)[0]

    @cached_property
    def _today(self) -> Totals | None:
        if not self._over_today:
            return None
        sums = self.flat(self._sums_today).reshape(1, *self._shape)
        return replace(self._blank, sums=sums, prices=self.model.tolls.today[None])

    def totals(self, prices: Floats, responses: Floats) -> Totals:
        """The sums in some responses, for each class or as those of a single class."""
        sums = responses[:, : self._sums_width].reshape(len(responses), *self._shape)
        return replace(self._blank, sums=sums, prices=prices, today=self._today)

    def figures(self, prices: Floats, responses: Floats) -> dict[str, Floats]:
        """Each of the scenario's totals that can be worked out from the responses."""
        totals = self.totals(prices, responses)
        return {name: each.total(totals) for name, each in self._within_reach.items()}

    @cached_property
    def _within_reach(self) -> dict[str, Quantity]:
        return {
            name: each
            for name, each in totals_of(self.scenario).items()
            if self._kept.issuperset(figures_for(self.scenario, [each]))
            and (self._over_today if each.over_today else each.affine or self._by_class)
        }

    def all_figures(self, prices: Floats, sums: Floats) -> dict[str, Floats]:
        """Every total of the scenario, from a solver's whole sums."""
        model, quantities, appraisal = self.model, totals_of(self.scenario), self.scenario.appraisal
        totals = replace(model.totals(prices, sums), appraisal=appraisal)
        if any(each.over_today for each in quantities.values()):
            today = replace(totals, sums=self._sums_today, prices=model.tolls.today[None])
            totals = replace(totals, today=today)
        return {name: each.total(totals) for name, each in quantities.items()}

    def objectives(self, prices: Floats, responses: Floats) -> Floats:
        """Policies × objectives, with their natural signs."""
        return self._objective_values(self.totals(prices, responses), responses)

    def _objective_values(self, totals: Totals, responses: Floats) -> Floats:
        own = iter(responses.T[self._sums_width :])
        return np.column_stack(
            [each.total(totals) if each else next(own) for each in self._objectives]
        )

    def assess(self, prices: Floats, responses: Floats, lowest: Floats) -> tuple[Floats, Floats]:
        """The objectives to minimise, and the `breaches` as policies × limits."""
        breaches = [column for _, column in self.breaches(prices, responses, lowest)]
        constraints = np.column_stack(breaches) if breaches else np.empty((len(prices), 0))
        return self.signs * self.objectives(prices, responses), constraints

    def breaches(
        self, prices: Floats, responses: Floats, lowest: Floats
    ) -> list[tuple[Constraint, Floats]]:
        """The relative excess over each limit. `lowest` is the response to the lowest tolls."""
        if not self.constraints:
            return []
        return self._breaches(self.totals(prices, responses), responses, lowest)

    def _breaches(
        self, totals: Totals, responses: Floats, lowest: Floats
    ) -> list[tuple[Constraint, Floats]]:
        own = iter(responses.T[self._sums_width + self._first_constraint :])
        totals = replace(totals, baseline=self.totals(self._lowest_prices[None], lowest[None]))
        return breaches_of(self.constraints, self._class_names, totals, own)

    def slopes(self, prices: Floats, response: Floats, lowest: Floats) -> Floats:
        """The derivatives of the objectives to minimise and of the breaches, at one policy.

        They are classes × (the model's columns…, tolls paid, charges) × scores, and exact: for an
        imaginary step h, f′(x) = Im f(x + i h) / h. Not for custom scores.
        """
        here = self.totals(prices[None], response[None])
        columns = len(here.columns)
        point = np.column_stack((here.sums[0, :, :columns], here.tolls_paid[0], here.charges[0]))
        steps = point + 1j * _COMPLEX_STEP * np.eye(point.size).reshape(-1, *point.shape)
        moved = replace(here, sums=steps[..., :columns], payments=steps[..., columns:])
        objectives = self.signs * self._objective_values(moved, response[None])
        breaches = [column for _, column in self._breaches(moved, response[None], lowest)]
        found = np.column_stack((objectives, *breaches)).imag / _COMPLEX_STEP
        slopes = np.zeros((len(self._class_names), self._column_count + 2, found.shape[1]))
        kept = np.delete(np.arange(slopes.shape[1]), self._left_out)
        slopes[:, kept] = found.reshape(*point.shape, -1)
        return slopes


def breaches_of(
    constraints: Iterable[Constraint], class_names: list[str], totals: Totals, own: Iterator[Floats]
) -> list[tuple[Constraint, Floats]]:
    """The relative excess over each limit. `own` yields the values of the user's functions."""
    breaches, has_trips = [], np.atleast_2d(totals.groups.trips_today)[0] > 0
    for each in constraints:
        named = np.array([each.user_class in (None, name) for name in class_names])
        if (quantity := built_in(each)) is None:
            values = next(own)[:, None]
        elif quantity.per_class:
            values = quantity.formula(totals)[:, named & has_trips]
        elif each.user_class:
            values = quantity.formula(totals)[:, named]
        else:
            values = quantity.total(totals)[:, None]
        for limit, sign in ((each.at_least, -1), (each.at_most, 1)):
            if limit is not None:
                over = sign * (values - limit) / (abs(limit) or 1.0)
                breaches += [(each, column) for column in over.T]
    return breaches
