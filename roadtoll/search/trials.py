"""Solves and ranks policies in a worker, which has a solver but neither archive nor budget."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roadtoll._types import Floats, Ints
from roadtoll.evaluation.parallel.tasks import Job
from roadtoll.evaluation.parallel.workers import Workers
from roadtoll.evaluation.scores import Scores
from roadtoll.followers.protocol import Differentiable, FollowerSolver
from roadtoll.model.measures.objectives import built_in
from roadtoll.search.budget import Budget, Deadline, Exhausted
from roadtoll.search.line_search import Rank
from roadtoll.search.parameters import LINE_SEARCH

_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Goal:
    """How policies are ranked: by their violation of the constraints, and then by their merit.

    Attributes
    ----------
    lowest, gap
        The response to the lowest tolls, and the relative gap of each solve.
    columns
        Which of the objectives and the constraints' breaches count. These are a policy's scores.
    weights
        The merit is the sum of the first scores times these.
    limit_scale
        The violation is the sum of the other scores, where above 0, over these.
    """

    scores: Scores
    lowest: Floats
    gap: float
    columns: Ints
    weights: Floats
    limit_scale: Floats

    def assess(self, prices: Floats, response: Floats) -> Floats:
        """A policy's scores."""
        whole = np.hstack(self.scores.assess(prices[None], response[None], self.lowest))
        return np.asarray(whole[0, self.columns])

    def rank(self, scores: Floats) -> Rank:
        if not np.isfinite(scores).all():
            return np.inf, np.inf
        objectives, breaches = np.split(scores, [len(self.weights)])
        violation = (np.maximum(breaches, 0) / self.limit_scale).sum()
        return float(violation), float(objectives @ self.weights)

    @property
    def noise(self) -> float:
        """The least change in the merit that is more than the solver's own error."""
        scores, lowest = self.scores, self.lowest[None]
        sizes = np.abs(scores.objectives(scores.model.tolls.lower[None], lowest)[0])
        # A gain over today is a difference of totals that are as large as the cost of all trips.
        gains = [
            bool((known := built_in(each)) and known.over_today)
            for each in scores.scenario.objectives
        ]
        sizes = np.where(gains, self.cost_of_all_trips, sizes)[self.columns[: len(self.weights)]]
        error = _ROUNDING if scores.model.delays is None else self.gap / 10
        return float(error * np.nan_to_num(sizes, posinf=0.0) @ self.weights)

    @property
    def cost_of_all_trips(self) -> float:
        """Their running cost and the value of their time, at the lowest tolls."""
        model = self.scores.model
        lowest = self.scores.totals(model.tolls.lower[None], self.lowest[None])
        value_of_time = np.average(model.classes.value_of_time, weights=model.class_trips)
        return float(lowest["cost"].sum() + value_of_time * lowest["time"].sum())

    def steepest(self, scores: Floats) -> Floats:
        """The weight on each score of what decides the rank here: the violation, if any."""
        violated = (scores[len(self.weights) :] > 0) / self.limit_scale
        return np.append(self.weights * (not violated.any()), violated)


@dataclass(frozen=True, eq=False)
class Trial:
    """One solved policy. `solved` is None where there are no gradients."""

    prices: Floats
    response: Floats
    scores: Floats
    rank: Rank
    solved: Differentiable | None


class Trials:
    """One job's solves, each from the nearest of the last few. It counts them."""

    def __init__(self, goal: Goal, solver: FollowerSolver, deadline: Deadline) -> None:
        self.goal, self.solver, self._deadline = goal, solver, deadline
        self._solve = None if goal.scores.custom else solver.gradient_solver()
        self.has_gradients = self._solve is not None
        self.solves = self.unconverged = 0

    def at(self, prices: Floats) -> Trial:
        """Solve a policy, or raise `Exhausted` if the deadline has passed."""
        if self._deadline.passed:
            raise Exhausted
        goal, scores, solved, own_values = self.goal, self.goal.scores, None, []
        if scores.custom:
            assignment = self.solver.assign(prices, goal.gap)
            sums, gap = assignment.sums, assignment.gap
            own_values = scores.own_values(assignment, goal.gap)
        elif self._solve is None:
            (sums,), (gap,) = self.solver.sums(prices[None], goal.gap)
        else:
            solved = self._solve(prices, goal.gap)
            sums, gap = solved.sums, solved.gap
        prices, sums = self.as_scored(prices, sums)
        response = np.append(scores.flat(sums[None]), own_values)
        self.solves += 1
        self.unconverged += not gap <= goal.gap
        assessed = goal.assess(prices, response)
        return Trial(prices, response, assessed, goal.rank(assessed), solved)

    def as_scored(self, prices: Floats, sums: Floats) -> tuple[Floats, Floats]:
        """The prices and sums from which the scores are worked out."""
        return prices, sums

    def gradient(self, trial: Trial, weights: Floats) -> Floats:
        """The gradient of a weighted sum of the scores, by every toll's price."""
        assert trial.solved is not None
        goal = self.goal
        slopes = goal.scores.slopes(trial.prices, trial.response, goal.lowest)
        return trial.solved.gradient(slopes[..., goal.columns] @ weights)


def answers(workers: Workers, budget: Budget, goal: Goal, jobs: Sequence[Job]) -> Iterator[Any]:
    """Run jobs on the workers. Each answer's `solves` and `unconverged` are counted."""
    started = budget.seconds
    # A user's own function needs the whole scenario, which no worker has.
    here = (job(workers.solver) for job in jobs)
    for answer in here if goal.scores.custom else workers.map(jobs):
        solves = answer.solves
        budget.count(evaluations=solves, solves=solves, unconverged=answer.unconverged)
        budget.time_solves(solves, (now := budget.seconds) - started)
        started = now
        yield answer
        budget.notify()


def noticeable_price(goal: Goal) -> float:
    """A price for one passage that a mean trip would notice, from which a search can begin."""
    cost = goal.cost_of_all_trips / goal.scores.model.class_trips.sum()
    return float(LINE_SEARCH.first_price * cost) or np.inf
