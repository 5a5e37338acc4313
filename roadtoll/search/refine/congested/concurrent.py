"""Descents that run on the workers, many at once, with one outcome whatever their timing.

A fixed number of descents is under way. Their results are taken in an order that depends on their
allowances alone: the order in which they would end if each solve took one unit of time. Each result
enters the archive, and the next descent is then planned and started. So a plan never depends on
which worker was quicker, and no worker waits for a whole round to end.
"""

import heapq
import itertools
from collections import Counter
from dataclasses import dataclass, field, replace

from roadtoll.evaluation.parallel.tasks import Task
from roadtoll.search.budget import Deadline
from roadtoll.search.refine.congested.gradients import gradient_gap
from roadtoll.search.refine.congested.parameters import MULTISTART
from roadtoll.search.refine.congested.remote import DescentJob, Trail
from roadtoll.search.refine.congested.starts import End, Gaps, LocalSearch, Multistart


@dataclass(frozen=True, order=True)
class _Running:
    due: int
    number: int
    goal: End | Gaps = field(compare=False)
    local: LocalSearch = field(compare=False)
    allowance: int = field(compare=False)
    task: Task = field(compare=False)


def descend_concurrently(search: Multistart) -> None:
    """Seek the ends and fill the gaps, with several descents for each worker of the run's width."""
    _Queue(search).run()


class _Queue:
    """The descents under way, and the evaluations that are set aside for them."""

    def __init__(self, search: Multistart) -> None:
        self._search, self._leader, count = search, search.leader, search.region.objectives
        self._at_once = MULTISTART.descents_per_worker * self._leader.workers.width
        share = 1.0 if count == 1 else MULTISTART.share_for_ends / count
        self._for_an_end = max(int(share * self._at_once), MULTISTART.descents_per_worker)
        self._ends = [End(search, objective, self._for_an_end) for objective in range(count)]
        self._gaps = Gaps(search, self._at_once)
        self._deadline = Deadline(self._leader.budget.seconds_left)
        self._running: list[_Running] = []
        self._counts: Counter[End | Gaps] = Counter()
        self._numbers, self._clock, self._set_aside = itertools.count(), 0, 0

    def run(self) -> None:
        try:
            self._fill()
            # Descents leave some of their allowance, but ever smaller rounds would idle workers.
            fewest = min(len(self._running), self._leader.workers.width)
            while self._running:
                self._take_next()
                if len(self._running) + 1 >= fewest:
                    self._fill()
        finally:
            self._deadline.end()
            self._leader.workers.cancel(each.task for each in self._running)
            for end in self._ends:
                end.close()

    def _fill(self) -> None:
        """Start descents for as long as there is a goal, room and a budget."""
        leader, region = self._leader, self._search.region
        while len(self._running) < self._at_once and not self._deadline.passed:
            left = leader.budget.evaluations_left - self._set_aside
            if (goal := self._next_goal()) is None or left <= 0:
                return
            allowance = region.most_solves(goal.solves)
            if allowance > left and self._running:
                return
            local, allowance = goal.next_search(), min(allowance, left)
            lowest, gap = leader.archive.responses[0], gradient_gap(leader)
            job = DescentJob(region, local, leader.scores, lowest, gap, allowance, self._deadline)
            place = self._clock + allowance, next(self._numbers)
            running = _Running(*place, goal, local, allowance, leader.workers.start(job))
            heapq.heappush(self._running, running)
            self._counts[goal] += 1
            self._set_aside += allowance

    def _next_goal(self) -> End | Gaps | None:
        """An end that has less than its share of the descents, or else a gap, or else any end."""
        ends = [end for end in self._ends if not end.finished]
        end = min(ends, key=self._counts.__getitem__, default=None)
        if (end is not None and self._counts[end] < self._for_an_end) or self._gaps.finished:
            return end
        return self._gaps

    def _take_next(self) -> None:
        leader, running = self._leader, heapq.heappop(self._running)
        trail: Trail = leader.workers.answer(running.task)
        self._clock = running.due
        self._counts[running.goal] -= 1
        self._set_aside -= running.allowance
        leader.budget.count(evaluations=trail.solves, solves=trail.solves)
        if trail.best is not None:
            known = len(leader.archive)
            rows = leader.adopt(trail.prices, trail.sums, trail.gaps)
            point = replace(trail.best, row=int(rows[trail.best.row]))
            running.goal.note(running.local, point, known)
        leader.budget.notify()
