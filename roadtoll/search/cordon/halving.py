"""Successive halving: many starting boundaries, whose number is halved from stage to stage.

Circles and ellipses round the centre are priced first, and the answer is no worse than the best of
those circles. In each generation, every boundary that is left is improved by local searches on the
workers. Where several improve one boundary, all their changes together are tried too.
"""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import shapely

from roadtoll.errors import InputError
from roadtoll.evaluation.parallel.tasks import Job
from roadtoll.evaluation.parallel.workers import Workers
from roadtoll.search.budget import Budget, Exhausted
from roadtoll.search.cordon import shapes
from roadtoll.search.cordon.local_search import LocalSearch, Pricing, screening_score
from roadtoll.search.cordon.parameters import DESIGN
from roadtoll.search.cordon.problem import Cordon, CordonProblem, CordonTrials, distinct
from roadtoll.search.trials import answers


class SuccessiveHalving:
    """`found` holds every cordon that a job has returned, and outlives an interrupt."""

    def __init__(self, problem: CordonProblem, workers: Workers, budget: Budget, seed: int) -> None:
        self._problem, self._workers, self._budget = problem, workers, budget
        self._rng = np.random.default_rng(seed)
        self.found: list[Cordon] = []
        self._circles: set[bytes] = set()

    def finalists(self) -> list[Cordon]:
        """The best feasible cordons, or else the nearest. A circle leads if it gains most."""
        ranked = distinct(sorted(self.found, key=lambda each: each.rank))
        if not (feasible := [each for each in ranked if not each.rank[0]]):
            return ranked[:1]
        circles = (each for each in feasible if each.key in self._circles)
        first = min([feasible[0], *circles], key=lambda each: each.merit)
        return distinct([first, *feasible])[: DESIGN.finalists]

    def run(self, first_price: float, *, may_stall: bool) -> None:
        """Search until the budget is spent, or the last boundary stops improving."""
        with suppress(Exhausted):
            contenders = [[each] for each in self._priced_starts(first_price)]
            for share, count in DESIGN.stages:
                contenders = self._survivors(contenders, count)
                idle = 0
                while self._budget.share_spent < share and not (
                    may_stall and idle >= DESIGN.patience
                ):
                    before, contenders = self._gain(), self._generation(contenders)
                    gained = self._gain() > before + DESIGN.least_gain * abs(before)
                    idle = 0 if gained else idle + 1

    def _survivors(self, contenders: list[list[Cordon]], count: int) -> list[list[Cordon]]:
        """The best of each size in turn, as a large boundary takes longer to show its worth."""
        taken: Counter[int] = Counter()
        turns = []
        for contender in sorted(contenders, key=lambda contender: contender[0].rank):
            times_smaller = self._problem.area.extent / shapes.size_of(contender[0].shape)
            size = int(math.log(times_smaller, DESIGN.size_ratio))
            turns.append((taken[size], contender))
            taken[size] += 1
        return [contender for _, contender in sorted(turns, key=lambda turn: turn[0])[:count]]

    def _gain(self) -> float:
        violation, merit = min(each.rank for each in self.found)
        return -violation if violation else self._problem.merit_without - merit

    def _priced_starts(self, first_price: float) -> list[Cordon]:
        """The circles and the likeliest ellipses, at their best prices."""
        problem, rng, extent = self._problem, self._rng, self._problem.area.extent
        radii = extent * np.geomspace(DESIGN.smallest_start, 1, DESIGN.circles)
        drawn = extent * DESIGN.smallest_start ** rng.random(DESIGN.ellipses_drawn)
        circles = distinct(problem.cordon(shapes.circle(each), first_price) for each in radii)
        ellipses = distinct(
            problem.cordon(shapes.random_ellipse(each, rng), first_price) for each in drawn
        )
        self._circles = {each.key for each in circles}
        if not circles and not ellipses:
            raise InputError(
                "No boundary was found that a road enters, and that holds the centre and the "
                "places inside but none of those outside. Widen the radius, or name fewer places."
            )
        trials = CordonTrials(problem.without_deadline(), self._workers.solver)
        _, without = trials.solved(replace((circles or ellipses)[0], price=0.0))
        if (gains := trials.gains(without)) is not None:
            ellipses.sort(key=lambda each: -screening_score(each.entries, gains, trials.traffic))
        ellipses.sort(key=problem.excess)
        starts = distinct([*circles[::-1], *ellipses[: DESIGN.ellipses]])
        # One that nobody enters loses nothing, and would crowd out those that could come to gain.
        starts = [each for each in starts if each.entries @ trials.traffic > 0] or starts
        solves = DESIGN.start_solves * (1 if trials.has_gradients else 2)
        affordable = max(self._budget.evaluations_left // (2 * solves), 1)
        starts = [starts[at] for at in sorted(rng.permutation(len(starts))[:affordable])]
        # However short the time is, one start is priced.
        problems = [problem.without_deadline(), *[problem] * (len(starts) - 1)]
        jobs = [
            Pricing(*each, [first_price], solves) for each in zip(problems, starts, strict=True)
        ]
        return [each for each in self._results(jobs) if each is not None]

    def _generation(self, contenders: list[list[Cordon]]) -> list[list[Cordon]]:
        """A contender is a boundary, and perhaps a rival for its place that is not solved yet."""
        each = -(-DESIGN.jobs // len(contenders))
        seeds = iter(self._rng.integers(2**32, size=each * len(contenders)).tolist())
        jobs = [
            LocalSearch(self._problem, contender, next(seeds))
            for contender in contenders
            for _ in range(each)
        ]
        affordable = self._budget.evaluations_left // (DESIGN.steps + DESIGN.price_solves + 2)
        results = self._results(jobs[:affordable])
        if affordable < len(jobs) or self._problem.deadline.passed:
            raise Exhausted
        searches = (results[first : first + each] for first in range(0, len(jobs), each))
        return [
            self._next(contender, list(filter(None, own)))
            for contender, own in zip(contenders, searches, strict=True)
        ]

    def _next(self, contender: list[Cordon], improved: list[Cordon]) -> list[Cordon]:
        """The best of a contender's searches, and the same with the others' gainful changes."""
        best, *others = sorted(improved, key=lambda each: each.rank)
        if not (others := [each for each in others if each.rank < contender[0].rank]):
            return [best]
        before, shape = shapely.union_all([each.shape for each in contender]), best.shape
        kept = shapely.intersection_all([each.shape for each in contender])
        for other in others:
            shape = (shape | (other.shape - before)) - (kept - other.shape)
        merged = self._problem.cordon(shape, best.price)
        return [best, merged] if merged and self._problem.may_follow(merged, best) else [best]

    def _results(self, jobs: Sequence[Job]) -> list[Cordon | None]:
        results = []
        for answer in answers(self._workers, self._budget, self._problem.goal, jobs):
            # A step that finds nothing to solve counts too, or a small map would never end.
            self._budget.count(evaluations=answer.steps - answer.solves)
            results.append(answer.cordon)
            self.found += filter(None, [answer.cordon])
        return results
