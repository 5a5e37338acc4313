"""One descent as a job for a worker, which has a solver but neither the archive nor the budget."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from roadtoll._types import Floats
from roadtoll.evaluation.scores import Scores
from roadtoll.followers.protocol import FollowerSolver, GradientSolver
from roadtoll.search.budget import Deadline, Exhausted
from roadtoll.search.refine.congested.descent import Region
from roadtoll.search.refine.congested.gradients import Point
from roadtoll.search.refine.congested.starts import LocalSearch


@dataclass(frozen=True, eq=False)
class Trail:
    """The allowed policies that a descent solved, a row each, and the best of them.

    `solves` also counts the prices between their steps.
    """

    prices: Floats
    sums: Floats
    gaps: Floats
    best: Point | None
    solves: int


@dataclass(frozen=True, eq=False)
class DescentJob:
    """A descent of at most `allowance` solves. `lowest` is the response to the lowest tolls."""

    region: Region
    local: LocalSearch
    scores: Scores
    lowest: Floats
    gap: float
    allowance: int
    deadline: Deadline

    def __call__(self, solver: FollowerSolver) -> Trail:
        solve = solver.gradient_solver()
        assert solve is not None
        gradients = _RecordedGradients(self, solve)
        with suppress(Exhausted):
            self.local.run(self.region, gradients)
        return gradients.trail()


class _RecordedGradients:
    """The adjoint method, with a list of its own in place of the archive."""

    def __init__(self, job: DescentJob, solve: GradientSolver) -> None:
        self._job, self._solve, self._solves = job, solve, 0
        self._points: list[Point] = []
        self._sums: list[Floats] = []
        self._gaps: list[float] = []

    def at(self, prices: Floats) -> Point:
        job, scores = self._job, self._job.scores
        if self._solves >= job.allowance or job.deadline.passed:
            raise Exhausted
        self._solves += 1
        solved = self._solve(prices, job.gap)
        values = scores.assess(prices[None], scores.flat(solved.sums[None]), job.lowest)
        allowed = np.array_equal(job.region.bounds.repair(prices), prices)
        point = Point(prices, np.hstack(values)[0], len(self._points) if allowed else None)
        if allowed:
            self._points.append(point)
            self._sums.append(solved.sums)
            self._gaps.append(solved.gap)
        return replace(point, solved=solved)

    def gradient(self, point: Point, weights: Floats) -> Floats:
        assert point.solved is not None
        job, response = self._job, self._job.scores.flat(point.solved.sums[None])[0]
        return point.solved.gradient(
            job.scores.slopes(point.prices, response, job.lowest) @ weights
        )

    def trail(self) -> Trail:
        region, merit_of = self._job.region, self._job.local.merit_of
        best = min(self._points, key=lambda each: region.rank(each.scores, merit_of), default=None)
        prices = np.array([each.prices for each in self._points])
        return Trail(prices, np.array(self._sums), np.array(self._gaps), best, self._solves)
