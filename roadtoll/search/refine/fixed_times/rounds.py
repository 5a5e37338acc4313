"""The rounds of the refinement with fixed times: a local search on a growing pool of routes.

A round places reference points along the front, improves an incumbent policy for each on the
pool's estimates, and solves the incumbents truly. Where an estimate was wrong, the missing routes
join the pool, as in column generation.
"""

import numpy as np

from roadtoll._types import Floats, Ints
from roadtoll.bilevel.fronts import spread
from roadtoll.search.leader import MOST_POLICIES, Leader
from roadtoll.search.parameters import SEARCH
from roadtoll.search.refine.fixed_times.annealing import anneal
from roadtoll.search.refine.fixed_times.estimates import Estimates
from roadtoll.search.refine.fixed_times.incumbents import Incumbents
from roadtoll.search.refine.fixed_times.parameters import ROUNDS, SLP
from roadtoll.search.refine.fixed_times.random_moves import Moves, useful_span
from roadtoll.search.refine.fixed_times.reference_points import (
    ReferencePoints,
    across_front,
    at_ends,
    best_rows,
    leading_rows,
    on_front,
)
from roadtoll.search.refine.fixed_times.successive_lp import most_at_once, successive_lp


class Refinement:
    """Without a time limit nothing here depends on a clock, so one seed gives one front."""

    def __init__(self, leader: Leader) -> None:
        self.leader, self.rng, self.archive = leader, leader.rng, leader.archive
        self.budget = budget = leader.budget
        in_time = budget.seconds_left / max(budget.seconds_per_solve, 1e-9)
        self.solves = int(max(min(budget.evaluations_left, in_time), 0))
        self.single = len(leader.scenario.objectives) == 1
        lowest, highest = leader.assign(leader.lower), leader.assign(leader.upper)
        self.span = useful_span(lowest, highest)
        self._moves = Moves(leader, self.span)
        followers, tolls = len(leader.model.followers), np.count_nonzero(self.span)
        self.schedule = ROUNDS.few if followers <= SEARCH.few_followers else ROUNDS.many
        self.estimates = None if leader.scores.custom else Estimates(leader)
        if self.estimates is None:
            self.schedule = ROUNDS.custom
        else:
            self.estimates.pool.add(lowest)
            self.estimates.pool.add(highest)
        most = ROUNDS.followers_per_toll * tolls
        self.uses_lps = followers <= np.clip(most, SEARCH.few_followers, ROUNDS.most_followers)
        linear = not leader.model.classes.quadratic.any()
        self.anneals = self.uses_lps and linear and leader.scores.affine
        self._last_references: ReferencePoints | None = None
        self._seconds_kept = 0.0

    def run(self) -> None:
        budget, archive, estimates = self.budget, self.archive, self.estimates
        each = ROUNDS.solves_per_point if estimates else ROUNDS.custom_solves_per_point
        most = ROUNDS.most_starts if self.single else MOST_POLICIES
        count = int(np.clip(self.solves // each, ROUNDS.least_points, most))
        if estimates is not None:
            self.seed_pool(estimates)
        idle, patience = 0, ROUNDS.single_patience if self.single else ROUNDS.patience
        for _ in range(self.schedule.most_rounds):
            least_seconds = ROUNDS.least_time_left * budget.seconds_left
            gains = self._round(across_front(archive, count, self.rng), explore=True)
            idle = idle + 1 if gains.mean() < self.schedule.least_gain else 0
            short = budget.seconds_left < least_seconds or budget.evaluations_left < 2 * count
            if idle >= patience or (short and not self.single):
                break
        self._polish(count)

    def refined_rows(self) -> Ints:
        """Return the best true solve for each reference point of the last finished round."""
        if self._last_references is None:
            return np.empty(0, dtype=np.int64)
        return leading_rows(self.archive, self._last_references)[0]

    def seed_pool(self, estimates: Estimates) -> None:
        archive = self.archive
        front, solves = best_rows(archive), self._affordable(*ROUNDS.first_routes)
        for row in front[spread(np.nan_to_num(archive.objectives[front]), solves)]:
            estimates.add_routes(archive.x[row])

    def _polish(self, count: int) -> None:
        """Run rounds on just the policies that would be reported."""
        if self.estimates is not None:
            self.polish_ends(self.estimates)
            count = max(count, min(MOST_POLICIES, self.budget.evaluations_left))
        for _ in range(ROUNDS.most_polishes if self.uses_lps else 1):
            gains = self._round(on_front(self.archive, count), explore=False)
            if gains.max() < self.schedule.least_gain:
                break

    def polish_ends(self, estimates: Estimates) -> None:
        """Place each objective's best, as a smooth peak is too flat for the rounds to do so."""
        self.keep_time_to_verify()
        references = at_ends(self.archive)
        starts = self.archive.x[leading_rows(self.archive, references)[0]]
        incumbents = Incumbents(self.leader, references, estimates, starts, avoid_ties=True)
        parents = np.repeat(np.arange(len(references)), ROUNDS.end_offspring)
        for size in np.geomspace(*ROUNDS.end_sizes):
            if self.in_time():
                sizes = size / ROUNDS.end_size_ratio, size
                incumbents.offer(self._moves.perturb(incumbents.prices[parents], *sizes), parents)
        self.leader.solve(incumbents.prices)

    def _round(self, references: ReferencePoints, *, explore: bool) -> Floats:
        """Improve on the archive at each reference point, and return the gains in merit."""
        leader, estimates, schedule = self.leader, self.estimates, self.schedule
        self.keep_time_to_verify()
        _, before = leading_rows(self.archive, references)
        if estimates is not None and self.anneals and explore:
            anneal(estimates, self.span, references, self.solves, self.in_time)
        score, starts = estimates or self._solve, self.starts(references)
        incumbents = Incumbents(leader, references, score, starts, avoid_ties=bool(estimates))
        if estimates is None:
            self.search_at_random(incumbents, schedule.generations, 1)
        else:
            by_lps = most_at_once(estimates.pool) if self.uses_lps else 0
            for_all = by_lps >= len(references)
            wanted = ROUNDS.generations_beside_lps if for_all else schedule.generations
            wanted *= ROUNDS.single_generations if self.single else 1
            work = self.solves * ROUNDS.work_per_solve // schedule.most_rounds
            affordable = 1 + work // (estimates.pool.work * ROUNDS.offspring * len(references))
            self.search_at_random(incumbents, min(wanted, affordable), ROUNDS.offspring)
            if by_lps:
                self.search_by_lps(estimates, incumbents, by_lps, explore=explore)
            self.verify(estimates, incumbents.prices, explore=explore)
        self._last_references = references
        return self.gains(references, before)

    def gains(self, references: ReferencePoints, before: Floats) -> Floats:
        after = leading_rows(self.archive, references)[1]
        # A reference point lies between known policies, so merely to reach it only fills a gap.
        beyond = np.maximum(np.minimum(before, references.own_merits) - after, 0)
        gains: Floats = np.maximum(beyond, ROUNDS.filling * (before - after))
        return gains

    def starts(self, references: ReferencePoints) -> Floats:
        """Return the archive's best policies. With one objective, most give way to restarts."""
        starts, repair = (
            self.archive.x[leading_rows(self.archive, references)[0]],
            self.leader.repair,
        )
        if self.single:
            starts[2:] = repair(self._moves.perturb(starts[2:], *ROUNDS.restart_sizes))
            starts[2::2] = repair(self._moves.anywhere(len(starts[2::2])))
        return starts

    def search_at_random(self, incumbents: Incumbents, generations: int, offspring: int) -> None:
        neighbours = incumbents.references.neighbours()
        parents = np.repeat(np.arange(len(neighbours)), offspring)
        for _ in range(generations):
            if self.in_time():
                children = self._moves.propose(incumbents.prices, parents, neighbours)
                incumbents.offer(children, parents)

    def search_by_lps(
        self, estimates: Estimates, incumbents: Incumbents, most: int, *, explore: bool
    ) -> None:
        """Start from the neighbours' incumbents, whose routes differ, then from each one's own."""
        leader, rng, references = self.leader, self.rng, incumbents.references
        neighbours = references.neighbours()
        rows = np.arange(len(references)) if self.single else rng.permutation(len(references))
        rows, nearby = rows[:most], neighbours.shape[1]
        nearest = range(1, min(nearby, 1 + SLP.polish_neighbours))
        others = [rng.integers(nearby, size=len(rows))] if explore else nearest
        for turn, rank in enumerate((*others, 0)):
            starts = incumbents.prices[neighbours[rows, rank]]
            if explore and turn == 0:
                starts = self._moves.perturb(starts, *SLP.start_sizes)
                starts = np.clip(starts, leader.lower, leader.upper)
            for policies in successive_lp(estimates, self.span, references.among(rows), starts):
                incumbents.offer(policies, rows)
                if leader.step.any():  # Rounding down keeps the followers who only just pay.
                    incumbents.offer(policies - leader.step * rng.random((len(rows), 1)) / 2, rows)
                if not self.in_time():
                    return

    def verify(self, estimates: Estimates, prices: Floats, *, explore: bool) -> None:
        """Solve policies truly, and add the routes whose lack misled the estimates most."""
        leader = self.leader
        rows = np.unique(leader.solve(self.rng.permutation(prices)))  # Time may end midway.
        policies, objectives = self.archive.x[rows], self.archive.objectives[rows]
        if not explore:
            return
        for _ in range(self._affordable(*ROUNDS.new_routes)):
            errors = estimates.errors(policies, objectives)
            if not errors.any() or not estimates.add_routes(policies[errors.argmax()]):
                break
            suspects = min(np.count_nonzero(errors), ROUNDS.most_suspects)
            kept = np.argsort(-errors, kind="stable")[:suspects]
            policies, objectives = policies[kept], objectives[kept]
        some = self.rng.choice(prices, self._affordable(*ROUNDS.exploring, least=0))
        for policy in leader.repair(self._moves.perturb(some, *ROUNDS.exploring_sizes)):
            estimates.add_routes(policy)

    def _solve(self, policies: Floats) -> tuple[Floats, Floats]:
        rows = self.leader.solve(policies)
        return self.archive.objectives[rows], self.archive.constraints[rows]

    def _affordable(self, most: int, solves_for_one: int, least: int = 1) -> int:
        return min(most, least + self.solves // solves_for_one)

    def keep_time_to_verify(self) -> None:
        """Let the coming search take at most half of the time that is left."""
        self._seconds_kept = self.budget.seconds_left / 2

    def in_time(self) -> bool:
        return self.budget.seconds_left >= self._seconds_kept
