"""Refinement's rounds: aim along the front, improve a policy for each aim, and solve them truly."""

import numpy as np

from roadtoll._types import Floats, Ints
from roadtoll.bilevel.fronts import spread
from roadtoll.followers.protocol import FIRST_TOLL
from roadtoll.policy.leader import MOST_POLICIES, Leader
from roadtoll.policy.refine.aims import Aims, aims_across, aims_at_front, best_rows, leading_rows
from roadtoll.policy.refine.contest import Contest
from roadtoll.policy.refine.estimates import Estimates
from roadtoll.policy.refine.moves import Moves, useful_span
from roadtoll.policy.refine.rerouting import Rerouting
from roadtoll.policy.refine.ridges import climb, room_for_climbers

_ISLANDS = 12  # searches side by side for a single objective
_LEAST_ROUNDS, _MOST_ROUNDS = 4, 24
_PROGRESS = 1e-4  # the mean gain in merit below which a round counts as idle
_FILLING = 0.05  # the worth of a gain that fills a gap, against one that advances the front
_BROOD = 4  # children for each aim at once
_WORK_PER_EVALUATION = 2_000_000  # steps of estimating that one true solve of the budget buys
_LESSONS = 10  # true solves for their routes, in a round


def refine(leader: Leader) -> None:
    """Add better policies to the leader's archive, and mark those that should be reported."""
    if not (leader.lower < leader.upper).any():
        return
    refinement = Refinement(leader)
    try:
        refinement.run()
    finally:
        leader.prefer(refinement.refined_rows())


class Refinement:
    """Without a time limit nothing here depends on a clock, so one seed gives one front."""

    def __init__(self, leader: Leader) -> None:
        self._leader, self._rng, self._archive = leader, leader.rng, leader.archive
        self._budget, scenario = leader.evaluations_left, leader.scenario
        self._single = len(scenario.objectives) == 1
        lowest, highest = leader.assign(leader.lower), leader.assign(leader.upper)
        self._span = useful_span(lowest, highest)
        self._moves = Moves(leader, self._span)
        self._estimates = None if leader.scores.custom else Estimates(leader)
        if self._estimates is not None:
            self._estimates.book.learn(lowest)
            self._estimates.book.learn(highest)
        # Among very many followers the next tie is always too near for an LP's step to pay.
        self._by_programs = len(leader.model.followers) <= max(300, 30 * (self._span > 0).sum())
        self._reroutes = self._by_programs and not leader.model.classes.quadratic.any()
        self._last_aims: Aims | None = None
        self._stop_at = 0.0

    def run(self) -> None:
        leader = self._leader
        share = (3 if self._estimates else 12) * _LEAST_ROUNDS
        count = int(np.clip(self._budget // share, 5, _ISLANDS if self._single else MOST_POLICIES))
        if self._estimates is not None:
            front = best_rows(self._archive)
            lessons = min(2 * _LESSONS, 1 + self._budget // 10)
            for row in front[spread(np.nan_to_num(self._archive.objectives[front]), lessons)]:
                self._estimates.learn(self._archive.x[row])
        idle, patience = 0, 8 if self._single else 2
        for _ in range(self._most_rounds()):
            before = leader.seconds_left
            gain = self._round(aims_across(self._archive, count, self._rng), explore=True)
            idle = idle + 1 if gain < _PROGRESS else 0
            short = leader.seconds_left < 0.1 * before or leader.evaluations_left < 3 * count
            if idle >= patience or short:
                break
        self._round(aims_at_front(self._archive, count), explore=False)

    def refined_rows(self) -> Ints:
        """The best true solve for each aim of the last round that was finished."""
        if self._last_aims is None:
            return np.empty(0, dtype=np.int64)
        return leading_rows(self._archive, self._last_aims)[0]

    def _most_rounds(self) -> int:
        limited = self._estimates is None or np.isfinite(self._leader.seconds_left)
        return 2**62 if limited else _MOST_ROUNDS

    def _round(self, aims: Aims, *, explore: bool) -> float:
        """Improve on the archive at each aim, and return the mean gain in merit."""
        leader, estimates = self._leader, self._estimates
        self._stop_at = leader.seconds_left / 2
        _, before = leading_rows(self._archive, aims)
        if estimates is not None and self._reroutes and explore:
            self._reroute(estimates, aims)
        starts = self._archive.x[leading_rows(self._archive, aims)[0]]
        if self._single:
            starts[2:] = leader.repair(self._moves.jolt(starts[2:], 0.05, 1))
        contest = Contest(leader, aims, estimates or self._solve, starts, wary=bool(estimates))
        if estimates is None:
            self._wander(contest, 3)
        else:
            climbers = room_for_climbers(estimates.book) if self._by_programs else 0
            affordable = self._budget * _WORK_PER_EVALUATION // _MOST_ROUNDS // estimates.book.work
            generations = (3 if climbers else 16) * (4 if self._single else 1)
            self._wander(contest, max(1, min(generations, affordable // (_BROOD * len(aims)))))
            if climbers:
                self._climb(estimates, contest, climbers, explore=explore)
            self._verify(estimates, contest.champions, explore=explore)
        self._last_aims = aims
        after = leading_rows(self._archive, aims)[1]
        # An anchor lies between known points, so merely to reach it only fills the front in.
        beyond = np.maximum(np.minimum(before, aims.par) - after, 0)
        return float(np.mean(np.maximum(beyond, _FILLING * (before - after))))

    def _in_time(self) -> bool:
        """A round searches for half of the time left at most, so that it can be verified."""
        return self._leader.seconds_left >= self._stop_at

    def _solve(self, policies: Floats) -> tuple[Floats, Floats]:
        rows = self._leader.solve(policies)
        return self._archive.objectives[rows], self._archive.constraints[rows]

    def _wander(self, contest: Contest, generations: int) -> None:
        neighbours = contest.aims.neighbours()
        parents = np.repeat(np.arange(len(neighbours)), _BROOD if self._estimates else 1)
        for _ in range(generations):
            if self._in_time():
                contest.offer(self._moves.propose(contest.champions, parents, neighbours), parents)

    def _climb(self, estimates: Estimates, contest: Contest, most: int, *, explore: bool) -> None:
        """Climb from other ridges nearby, and then from each champion itself."""
        leader, rng, aims = self._leader, self._rng, contest.aims
        neighbours = aims.neighbours()
        for own in (False, True):
            rows = (
                np.sort(rng.permutation(len(aims))[:most])
                if not self._single
                else np.arange(min(most, len(aims)))
            )
            starts = contest.champions[rows]
            if not own:
                starts = contest.champions[
                    neighbours[rows, rng.integers(neighbours.shape[1], size=len(rows))]
                ]
                if explore:
                    starts = np.clip(
                        self._moves.jolt(starts, 1e-4, 0.1), leader.lower, leader.upper
                    )
            for policies in climb(estimates, self._span, aims.among(rows), starts, 3):
                contest.offer(policies, rows)
                if leader.step.any():
                    contest.offer(policies - leader.step * rng.random((len(rows), 1)) / 2, rows)
                if not self._in_time():
                    return

    def _reroute(self, estimates: Estimates, aims: Aims) -> None:
        """Anneal a random weighted sum, or the first objective alone, from its best policy."""
        archive, rng = self._archive, self._rng
        on_objectives = rng.dirichlet(np.full(len(aims.scale), 0.5)) / aims.scale
        on_constraints = (
            rng.exponential(size=len(aims.constraint_scale)) ** 2 / aims.constraint_scale
        )
        weights = -estimates.gradient(on_objectives, on_constraints)
        if not (weights[:, FIRST_TOLL] > 0).all():
            weights = -estimates.gradient(on_objectives, 0 * on_constraints)
            on_constraints *= 0
        if not (weights[:, FIRST_TOLL] > 0).all():
            return
        best = np.nanargmin(
            archive.objectives @ on_objectives + archive.constraints @ on_constraints
        )
        search = Rerouting(estimates, self._span, weights, archive.x[best])
        followers = len(self._leader.model.followers)
        kicks = min(25 * followers, 150_000 // (followers + len(self._span)))
        kicks = 1 + kicks // (1 if self._single else 4)
        reserve = self._leader.evaluations_left // 2
        for turn in range(kicks):
            if not self._in_time() or self._leader.evaluations_left <= reserve:
                break
            search.kick(turn, 1 - turn / kicks)

    def _verify(self, estimates: Estimates, champions: Floats, *, explore: bool) -> None:
        """Solve the champions truly, and learn the routes whose lack misled the estimates most."""
        leader = self._leader
        rows = np.unique(leader.solve(champions))
        policies, objectives = self._archive.x[rows], self._archive.objectives[rows]
        if not explore:
            return
        for _ in range(min(_LESSONS, 1 + self._budget // 100)):
            errors = estimates.errors(policies, objectives)
            if not errors.any() or not estimates.learn(policies[errors.argmax()]):
                break
            kept = np.argsort(-errors, kind="stable")[: min(np.count_nonzero(errors), 3 * _LESSONS)]
            policies, objectives = policies[kept], objectives[kept]
        scouts = self._rng.choice(champions, min(_LESSONS // 2, self._budget // 200))
        for prices in leader.repair(self._moves.jolt(scouts, 0.03, 0.5)):
            estimates.learn(prices)
