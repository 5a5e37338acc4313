"""The search over boundaries: many starts, whose number is halved from stage to stage.

Circles and ellipses round the centre are priced first, and the answer is no worse than the best of
those circles. In each generation, every boundary that is left is improved by one or more climbs on
the workers. Where several improve one boundary, all their changes together are tried too.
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
from roadtoll.search.budget import Budget, Deadline, Exhausted
from roadtoll.search.cordon import shapes
from roadtoll.search.cordon.climb import (
    Brief,
    Climb,
    Cordon,
    CordonTrials,
    Pricing,
    distinct,
    promise,
)
from roadtoll.search.cordon.parameters import DESIGN
from roadtoll.search.trials import answers


class Evolution:
    """`found` holds every cordon that a job has returned, and outlives an interrupt."""

    def __init__(self, brief: Brief, workers: Workers, budget: Budget, seed: int) -> None:
        self._brief, self._workers, self._budget = brief, workers, budget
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
            lines = [[each] for each in self._priced_starts(first_price)]
            for share, count in DESIGN.stages:
                lines = self._survivors(lines, count)
                idle = 0
                while self._budget.share_spent < share and not (
                    may_stall and idle >= DESIGN.patience
                ):
                    before, lines = self._gain(), self._generation(lines)
                    idle = (
                        0 if self._gain() > before + DESIGN.least_gain * abs(before) else idle + 1
                    )

    def _survivors(self, lines: list[list[Cordon]], count: int) -> list[list[Cordon]]:
        """The best of each size in turn, as a large boundary takes longer to show its worth."""
        taken: Counter[int] = Counter()
        turns = []
        for line in sorted(lines, key=lambda line: line[0].rank):
            times_smaller = self._brief.ground.extent / shapes.size_of(line[0].shape)
            size = int(math.log(times_smaller, DESIGN.size_ratio))
            turns.append((taken[size], line))
            taken[size] += 1
        return [line for _, line in sorted(turns, key=lambda turn: turn[0])[:count]]

    def _gain(self) -> float:
        violation, merit = min(each.rank for each in self.found)
        return -violation if violation else self._brief.merit_without - merit

    def _priced_starts(self, first_price: float) -> list[Cordon]:
        """The circles and the likeliest ellipses, at their best prices."""
        brief, rng, extent = self._brief, self._rng, self._brief.ground.extent
        radii = extent * np.geomspace(DESIGN.smallest_start, 1, DESIGN.circles)
        drawn = extent * DESIGN.smallest_start ** rng.random(DESIGN.ellipses_drawn)
        circles = distinct(brief.cordon(shapes.circle(each), first_price) for each in radii)
        ellipses = distinct(
            brief.cordon(shapes.random_ellipse(each, rng), first_price) for each in drawn
        )
        self._circles = {each.key for each in circles}
        if not circles and not ellipses:
            raise InputError(
                "No boundary was found that a road enters, and that holds the centre and the "
                "places inside but none of those outside. Widen the radius, or name fewer places."
            )
        trials = CordonTrials(replace(brief, deadline=Deadline(np.inf)), self._workers.solver)
        _, without = trials.solved(replace((circles or ellipses)[0], price=0.0))
        if (gains := trials.gains(without)) is not None:
            ellipses.sort(key=lambda each: -promise(each.entries, gains, trials.traffic))
        ellipses.sort(key=brief.excess)
        starts = distinct([*circles[::-1], *ellipses[: DESIGN.ellipses]])
        # One that nobody enters loses nothing, and would crowd out those that could come to gain.
        starts = [each for each in starts if each.entries @ trials.traffic > 0] or starts
        solves = DESIGN.start_solves * (1 if trials.has_gradients else 2)
        affordable = max(self._budget.evaluations_left // (2 * solves), 1)
        starts = [starts[at] for at in sorted(rng.permutation(len(starts))[:affordable])]
        # However short the time is, one start is priced.
        briefs = [replace(brief, deadline=Deadline(np.inf)), *[brief] * (len(starts) - 1)]
        jobs = [Pricing(*each, [first_price], solves) for each in zip(briefs, starts, strict=True)]
        return [each for each in self._results(jobs) if each is not None]

    def _generation(self, lines: list[list[Cordon]]) -> list[list[Cordon]]:
        """Each line is a boundary, and perhaps a rival for its place that is not solved yet."""
        each = -(-DESIGN.jobs // len(lines))
        seeds = iter(self._rng.integers(2**32, size=each * len(lines)).tolist())
        jobs = [Climb(self._brief, line, next(seeds)) for line in lines for _ in range(each)]
        affordable = self._budget.evaluations_left // (DESIGN.steps + DESIGN.price_solves + 2)
        results = self._results(jobs[:affordable])
        if affordable < len(jobs) or self._brief.deadline.passed:
            raise Exhausted
        climbs = (results[first : first + each] for first in range(0, len(jobs), each))
        return [
            self._next(line, list(filter(None, own)))
            for line, own in zip(lines, climbs, strict=True)
        ]

    def _next(self, line: list[Cordon], climbed: list[Cordon]) -> list[Cordon]:
        """The best of a line's climbs, and the same with the changes of the others that gained."""
        best, *others = sorted(climbed, key=lambda each: each.rank)
        if not (others := [each for each in others if each.rank < line[0].rank]):
            return [best]
        before, shape = shapely.union_all([each.shape for each in line]), best.shape
        kept = shapely.intersection_all([each.shape for each in line])
        for other in others:
            shape = (shape | (other.shape - before)) - (kept - other.shape)
        merged = self._brief.cordon(shape, best.price)
        return [best, merged] if merged and self._brief.may_follow(merged, best) else [best]

    def _results(self, jobs: Sequence[Job]) -> list[Cordon | None]:
        results = []
        for answer in answers(self._workers, self._budget, self._brief.goal, jobs):
            # A step that finds nothing to solve counts too, or a small map would never end.
            self._budget.count(evaluations=answer.steps - answer.solves)
            results.append(answer.cordon)
            self.found += filter(None, [answer.cordon])
        return results
