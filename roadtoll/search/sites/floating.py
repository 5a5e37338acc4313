"""Sequential floating selection (Pudil, Novovičová and Kittler 1994), with a beam.

The best few selections of each size are kept. A sweep goes up through the sizes. At each, it adds a
site to the best selection that has not had one added yet, and then removes a site from the best of
the next size. Where a removal beats the best of its size, the sweep goes back to there. So an early
choice is undone once later ones have made it a poor one, and later sweeps try the runners-up.

Some sites gain only together, and adding one at a time never finds them. So where the candidates
are few, the search also prices them all and removes them one by one (backward elimination).

Every addition and removal is first tried with the other prices held. The best are then re-priced.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roadtoll._types import Floats
from roadtoll.evaluation.parallel.tasks import Job
from roadtoll.search.budget import Deadline, Exhausted
from roadtoll.search.leader import Leader
from roadtoll.search.line_search import Rank
from roadtoll.search.sites.candidates import Candidates, Selection
from roadtoll.search.sites.dense_starts import dense_starts
from roadtoll.search.sites.moves import Additions, Move, Removals, Repricing
from roadtoll.search.sites.parameters import SITES
from roadtoll.search.sites.shortlist import Screening, Shortlist
from roadtoll.search.sites.toll_set import fewest_sites, has_small_toll_set
from roadtoll.search.trials import Goal, Trials

_UNKNOWN: Rank = math.inf, math.inf


@dataclass(frozen=True)
class Allowance:
    """What one search may spend."""

    evaluations: float
    seconds: float


class FloatingSearch:
    """The search for the best sites of each number, for one merit.

    `on_best` is called with each selection that beats all those with as many sites or fewer.
    """

    def __init__(
        self,
        leader: Leader,
        goal: Goal,
        candidates: Candidates,
        first_prices: Floats,
        on_best: Callable[[Selection], object],
    ) -> None:
        self._leader, self._budget, self._on_best = leader, leader.budget, on_best
        self._goal, self._candidates = goal, candidates
        self._first_prices, self._shortlist = first_prices, Shortlist(candidates, first_prices)
        self._smooth = Trials(goal, leader.solver, Deadline(0)).has_gradients
        self._kept: dict[int, list[Selection]] = defaultdict(list)
        self._grown: set[tuple[int, ...]] = set()
        self._pruned: set[tuple[int, ...]] = set()
        self._repriced: dict[tuple[int, ...], Rank] = {}
        lowest = candidates.bounds.lower
        self._start = candidates.selection(lowest, goal.rank(goal.assess(lowest, goal.lowest)))
        self._kept[0].append(self._start)
        self._improvements = 0
        self.finished_a_sweep = False

    @property
    def largest_size(self) -> int:
        return max(size for size, kept in self._kept.items() if kept)

    def best_of_each_size(self) -> list[list[Selection]]:
        """For each size that gains on all smaller ones, its selections from the best down."""
        sizes = sorted(size for size, kept in self._kept.items() if kept)
        return [self._kept[size] for size in sizes if self._leads(self._kept[size][0])]

    def run(self, allowance: Allowance, *, may_stall: bool) -> None:
        """Sweep until nothing more is gained, or raise `Exhausted`."""
        budget = self._budget
        self._allowance, self._begun = allowance, (budget.evaluations, budget.seconds)
        self._deadline = Deadline(allowance.seconds)
        try:
            if len(self._candidates.always_on):
                self._reprice([self._start], self._step_solves())
            idle = 0
            while idle < (SITES.patience if may_stall else SITES.beam):
                before = self._improvements
                self._sweep()
                if not self.finished_a_sweep:
                    self.finished_a_sweep = True
                    self._eliminate()
                idle = 0 if self._improvements > before else idle + 1
        finally:
            self._deadline.end()

    def _sweep(self) -> None:
        # A selection that is one too large serves to exchange a site.
        size, last = 0, min(self._candidates.most + 1, len(self._candidates.sites))
        while size < last and not self._has_levelled_off(size):
            larger = self._grow(size)
            while larger > 1 and self._prune(larger):
                larger -= 1
            size = larger

    def _eliminate(self) -> None:
        """Price all candidates, and remove them one by one, if they are few enough for that."""
        candidates, count = self._candidates, len(self._candidates.sites)
        each = self._repricing_solves(count)
        solves = count * (count + SITES.removals_repriced * each) / 2
        if solves > SITES.share_for_elimination * self._affordable or candidates.most < 2:
            return
        starts = [
            candidates.selection(candidates.when_on.repair(prices), _UNKNOWN)
            for prices in dense_starts(self._leader, self._first_prices)
        ]
        for _ in range(SITES.rounds_with_all):
            starts = self._made([Repricing(*self._terms(start), 2 * each) for start in starts])
        if self._smooth and has_small_toll_set(self._leader.model):
            self._leader.budget.count(solves=1)
            solved = self._leader.solver.assign(candidates.policy(starts[0]), self._goal.gap)
            if (
                policy := fewest_sites(solved, candidates, self._deadline.seconds_left)
            ) is not None:
                sparse = candidates.selection(policy, _UNKNOWN)
                starts += self._made([Repricing(*self._terms(sparse), 2 * each)])
        for size in range(count, 1, -1):
            self._prune(size)

    def _has_levelled_off(self, size: int) -> bool:
        leading = max((len(kept[0].sites) for kept in self.best_of_each_size()), default=0)
        return size >= max(leading + SITES.idle_sizes, self._candidates.fewest)

    def _grow(self, size: int) -> int:
        """Add a site to the best selection that is left of a size. Return the size reached."""
        if (start := self._next(size, self._grown)) is None:
            return size + 1
        solves, each = self._step_solves(), self._trial_solves()
        count = int(SITES.share_for_trials * solves / each)
        stride = math.ceil(SITES.least_trials / max(count, 1))
        most = np.clip(self._shortlist.untried, SITES.retrials, SITES.most_trials)
        count = int(np.clip(count, SITES.least_trials * min(stride, 2), most))
        [signs] = self._answers([Screening(self._goal, self._candidates, start)])
        guesses = list(self._shortlist.next_trials(signs, list(start.sites), count).items())
        affordable = int(SITES.share_for_trials * solves / len(guesses))
        each = int(np.clip(affordable, each, SITES.most_trial_solves * each))
        jobs = [
            Additions(*self._terms(start), dict(guesses[at : at + SITES.trials_per_job]), each)
            for at in range(0, len(guesses), SITES.trials_per_job)
        ]
        found = self._made(jobs)
        for each_found in found:
            [site] = set(each_found.sites) - set(start.sites)
            price = self._candidates.policy(each_found)[site]
            self._shortlist.note(site, price, start.rank, each_found.rank)
        best = found
        if (stride := min(stride, self._candidates.most - size)) > 1:
            best = [self._together(start, found[:stride]), *found]
        self._reprice(best, solves - each * len(guesses))
        return len(best[0].sites) if best else size + 1

    def _together(self, start: Selection, additions: Sequence[Selection]) -> Selection:
        """Several additions at once, where the budget does not pay for a step for each."""
        gaining = [each for each in additions if each.rank < start.rank] or additions[:1]
        policy = np.max([self._candidates.policy(each) for each in gaining], axis=0)
        return self._candidates.selection(policy, _UNKNOWN)

    def _prune(self, size: int) -> bool:
        """Remove a site from the best selection that is left. Return whether that was a gain."""
        if (start := self._next(size, self._pruned)) is None:
            return False
        solves, smaller = self._step_solves(), self._kept[size - 1][:1]
        by_price = np.argsort(start.prices[len(self._candidates.always_on) :], kind="stable")
        sites = [start.sites[at] for at in by_price[: max(solves // 3, SITES.least_trials)]]
        jobs = [
            Removals(*self._terms(start), sites[at : at + SITES.trials_per_job])
            for at in range(0, len(sites), SITES.trials_per_job)
        ]
        found = self._made(jobs)
        self._reprice(found, solves // 3, most=SITES.removals_repriced)
        return bool(smaller) and self._beats(self._kept[size - 1][0].rank, smaller[0].rank)

    def _reprice(
        self, selections: list[Selection], solves: int, most: int = SITES.most_repriced
    ) -> None:
        """Re-price the first few that have not been before, unless from a worse start."""
        new = [
            each
            for each in selections
            if each.sites not in self._repriced
            or self._beats(each.rank, self._repriced[each.sites])
        ]
        if not new:
            return
        each = self._repricing_solves(len(new[0].prices))
        chosen = new[: int(np.clip(solves // each, SITES.least_repriced, most))]
        each = int(np.clip(solves // len(chosen), SITES.repricing_solves, 2 * each))
        for found in self._made([Repricing(*self._terms(start), each) for start in chosen]):
            self._repriced[found.sites] = found.rank

    def _made(self, jobs: Sequence[Move]) -> list[Selection]:
        """Run the jobs that the budget pays for, and keep their selections. The best is first."""
        left = self._allowance.evaluations - (self._budget.evaluations - self._begun[0])
        affordable = int((np.cumsum([job.most_solves for job in jobs]) <= left).sum())
        found: list[Selection] = []
        try:
            for answer in self._answers(jobs[:affordable]):
                self._budget.count(unconverged=answer.unconverged)
                found += answer.selections
        finally:
            found.sort(key=lambda each: each.rank)
            for selection in found:
                self._keep(selection)
        for selection in found:
            if self._kept[len(selection.sites)][0] is selection and self._leads(selection):
                self._on_best(selection)
        if affordable < len(jobs) or self._deadline.passed:
            raise Exhausted
        return found

    def _answers(self, jobs: Sequence[Job]) -> Iterator[Any]:
        leader, budget = self._leader, self._budget
        # A user's own function needs the whole scenario, which no worker has.
        here = (job(leader.solver) for job in jobs)
        started = budget.seconds
        for answer in here if self._goal.scores.custom else leader.workers.map(jobs):
            budget.count(evaluations=answer.solves, solves=answer.solves)
            budget.time_solves(answer.solves, (now := budget.seconds) - started)
            started = now
            yield answer
            budget.notify()

    def _keep(self, selection: Selection) -> None:
        kept = self._kept[len(selection.sites)]
        if not kept or self._beats(selection.rank, kept[0].rank):
            self._improvements += self._leads(selection)
        same = [each for each in kept if each.sites == selection.sites]
        if not same or selection.rank < same[0].rank:
            kept[:] = [*(each for each in kept if each not in same), selection]
            kept.sort(key=lambda each: each.rank)
            del kept[SITES.beam :]

    def _leads(self, selection: Selection) -> bool:
        """Whether a selection has an allowed size, and beats the best of each smaller such size."""
        size, fewest = len(selection.sites), self._candidates.fewest
        smaller = (kept[0] for at, kept in self._kept.items() if kept and fewest <= at < size)
        allowed = fewest <= size <= self._candidates.most
        return allowed and all(self._beats(selection.rank, each.rank) for each in smaller)

    def _beats(self, rank: Rank, other: Rank) -> bool:
        if rank[0] or other[0]:
            return rank[0] < other[0] * (1 - SITES.least_gain)
        gained = self._start.rank[1] - other[1]
        margin = SITES.least_gain * max(abs(gained) if math.isfinite(gained) else 0.0, 1e-3)
        return rank[1] < other[1] - margin

    def _next(self, size: int, done: set[tuple[int, ...]]) -> Selection | None:
        selection = next((each for each in self._kept[size] if each.sites not in done), None)
        if selection is not None:
            done.add(selection.sites)
        return selection

    def _terms(self, start: Selection) -> tuple[Goal, Candidates, Deadline, Selection]:
        return self._goal, self._candidates, self._deadline, start

    def _trial_solves(self) -> int:
        return SITES.trial_solves if self._smooth else SITES.fixed_time_trial_solves

    def _repricing_solves(self, prices: int) -> int:
        if self._smooth:
            return SITES.repricing_solves + SITES.repricing_solves_per_site * prices
        return SITES.fixed_time_repricing_solves * (prices + 1)

    @property
    def _affordable(self) -> float:
        """The solves that the whole allowance pays for."""
        pace = self._budget.seconds_per_solve or self._leader.solver.solve_seconds
        return min(self._allowance.evaluations, self._allowance.seconds / pace)

    def _step_solves(self) -> int:
        """The solves for one step, so that the first sweep ends well within the allowance."""
        solves, candidates = self._affordable, self._candidates
        sizes = candidates.most
        if sizes == len(candidates.sites):
            sizes = min(sizes, max(SITES.usual_most_sites, candidates.fewest))
        return int(SITES.share_for_first_sweep * solves / (SITES.steps_for_a_site * (sizes + 1)))
