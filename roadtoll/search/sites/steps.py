"""The steps from one selection to others, each of which shares its solves among the workers.

Every addition and removal is first tried with the other prices held. The best are then re-priced.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from roadtoll._types import Floats
from roadtoll.evaluation.parallel.tasks import Job
from roadtoll.search.budget import Allowance, Deadline, Exhausted
from roadtoll.search.leader import Leader
from roadtoll.search.line_search import Rank
from roadtoll.search.sites.beam import Beam
from roadtoll.search.sites.candidates import Candidates, Selection
from roadtoll.search.sites.moves import Additions, Move, Removals, Repricing
from roadtoll.search.sites.parameters import SITES
from roadtoll.search.sites.shortlist import Screening, Shortlist
from roadtoll.search.trials import Goal, Trials, answers

UNKNOWN: Rank = math.inf, math.inf

_Trial = TypeVar("_Trial")


class Steps:
    """Each step takes about the `solves` that it is given, and returns what it found, best first.

    All that is found is offered to the `beam`, and `on_lead` is called with each new leading
    selection. A step raises `Exhausted` once the `allowance` is gone.
    """

    def __init__(
        self,
        leader: Leader,
        goal: Goal,
        candidates: Candidates,
        first_prices: Floats,
        allowance: Allowance,
        on_lead: Callable[[Selection], object],
    ) -> None:
        self.leader, self.goal, self.candidates = leader, goal, candidates
        self.first_prices, self.deadline = first_prices, Deadline(allowance.seconds)
        self.has_gradients = Trials(goal, leader.solver, self.deadline).has_gradients
        lowest = candidates.bounds.lower
        empty = candidates.selection(lowest, goal.rank(goal.assess(lowest, goal.lowest)))
        self.beam, self._on_lead = Beam(candidates, empty, goal.noise), on_lead
        self._allowance = allowance
        self._last_evaluation = leader.budget.evaluations + allowance.evaluations
        self._shortlist = Shortlist(candidates, first_prices)
        self._repriced: dict[tuple[int, ...], Selection] = {}

    @property
    def solves_in_all(self) -> float:
        return min(self._allowance.evaluations, self._allowance.seconds / self._pace)

    @property
    def solves_left(self) -> float:
        left = self._last_evaluation - self.leader.budget.evaluations
        return min(left, self.deadline.seconds_left / self._pace)

    @property
    def _pace(self) -> float:
        return self.leader.budget.seconds_per_solve or self.leader.solver.solve_seconds

    def repricing_solves(self, prices: int) -> int:
        """The solves that it usually takes to set so many prices."""
        if self.has_gradients:
            return SITES.repricing_solves + SITES.repricing_solves_per_site * prices
        return SITES.fixed_time_repricing_solves * (prices + 1)

    def add(self, start: Selection, solves: int) -> list[Selection]:
        """Add a site, or several at once where the solves do not pay for a step for each."""
        each = SITES.trial_solves if self.has_gradients else SITES.fixed_time_trial_solves
        for_trials = int(SITES.share_for_trials * solves)
        at_once = math.ceil(SITES.least_for_a_step * each / solves)
        at_once = min(at_once, SITES.least_trials, self.candidates.most - len(start.sites))
        most = np.clip(self._shortlist.untried, SITES.retrials, SITES.most_trials)
        count = int(np.clip(for_trials // each, SITES.least_trials + at_once, most))
        if self.solves_left <= SITES.least_trials * each:
            raise Exhausted
        [indicators] = self._answers([Screening(self.goal, self.candidates, start)])
        guesses = list(self._shortlist.next_trials(indicators, list(start.sites), count).items())
        each = int(np.clip(for_trials // len(guesses), each, SITES.most_trial_solves * each))
        found = self._made(
            [Additions(*self._terms(start), dict(some), each) for some in _in_jobs(guesses)]
        )
        for added in found:
            [site] = set(added.sites) - set(start.sites)
            self._shortlist.note(site, self.candidates.policy(added)[site], start.rank, added.rank)
        gaining = [self.candidates.policy(each) for each in found if each.rank < start.rank]
        if at_once > 1 and len(gaining) > 1:
            together = self.candidates.selection(np.max(gaining[:at_once], axis=0), UNKNOWN)
            found = [together, *found]
        return self._reprice_some(found, solves - each * len(guesses), SITES.most_repriced)

    def remove(self, start: Selection, solves: int) -> list[Selection]:
        """Remove a site. Where they are too many to try, those with the lowest prices are."""
        by_price = np.argsort(start.prices[len(self.candidates.always_on) :], kind="stable")
        sites = [start.sites[at] for at in by_price[: max(solves // 2, SITES.least_trials)]]
        found = self._made([Removals(*self._terms(start), some) for some in _in_jobs(sites)])
        return self._reprice_some(found, solves - len(sites), SITES.removals_repriced)

    def reprice(self, selections: Sequence[Selection], solves_each: int) -> list[Selection]:
        found = self._made([Repricing(*self._terms(each), solves_each) for each in selections])
        self._repriced |= {each.sites: each for each in found}
        return found

    def _reprice_some(self, found: list[Selection], solves: int, most: int) -> list[Selection]:
        """Re-price the first few, but for those whose sites have had better prices before."""
        before = [
            known
            for each in found
            if (known := self._repriced.get(each.sites))
            and not self.beam.beats(each.rank, known.rank)
        ]
        done = {each.sites for each in before}
        if new := [each for each in found if each.sites not in done]:
            usual = self.repricing_solves(len(new[0].prices))
            new = new[: int(np.clip(solves // usual, SITES.least_repriced, most))]
            each = int(np.clip(solves // len(new), SITES.repricing_solves, 2 * usual))
            new = self.reprice(new, each)
        return sorted([*before, *new], key=lambda each: each.rank)

    def _made(self, jobs: Sequence[Move]) -> list[Selection]:
        """Run the jobs that the allowance pays for."""
        left = self._last_evaluation - self.leader.budget.evaluations
        affordable = int((np.cumsum([job.most_solves for job in jobs]) <= left).sum())
        found: list[Selection] = []
        for answer in self._answers(jobs[:affordable]):
            found += answer.selections
            for selection in answer.selections:
                self.beam.offer(selection)
        found.sort(key=lambda each: each.rank)
        for selection in found:
            if self.beam[len(selection.sites)][0] is selection and self.beam.leads(selection):
                self._on_lead(selection)
        if affordable < len(jobs) or self.deadline.passed:
            raise Exhausted
        return found

    def _answers(self, jobs: Sequence[Job]) -> Iterator[Any]:
        return answers(self.leader.workers, self.leader.budget, self.goal, jobs)

    def _terms(self, start: Selection) -> tuple[Goal, Candidates, Deadline, Selection]:
        return self.goal, self.candidates, self.deadline, start


def _in_jobs(trials: list[_Trial]) -> list[list[_Trial]]:
    size = SITES.trials_per_job
    return [trials[first : first + size] for first in range(0, len(trials), size)]
