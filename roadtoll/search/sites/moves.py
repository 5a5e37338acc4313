"""The jobs that change a selection: adding a site, removing one, and setting the prices anew."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from roadtoll._types import Floats, Ints
from roadtoll.followers.protocol import FollowerSolver
from roadtoll.search.bounds import Bounds
from roadtoll.search.budget import Deadline, Exhausted
from roadtoll.search.line_search import PriceRange, Rank, best_price
from roadtoll.search.parameters import LINE_SEARCH
from roadtoll.search.refine.congested.descent import Descent, Region
from roadtoll.search.refine.congested.gradients import Point
from roadtoll.search.refine.congested.merits import WeightedSum
from roadtoll.search.refine.congested.parameters import DESCENT
from roadtoll.search.sites.candidates import Candidates, Selection
from roadtoll.search.sites.parameters import SITES
from roadtoll.search.trials import Goal, Trial, Trials


@dataclass(frozen=True, eq=False)
class Found:
    """What a job found, and the solves that it took."""

    selections: list[Selection]
    solves: int
    unconverged: int


@dataclass(frozen=True, eq=False)
class Move(ABC):
    """A job for a worker. One that runs out of time gives what it has found by then."""

    goal: Goal
    candidates: Candidates
    deadline: Deadline
    start: Selection

    def __call__(self, solver: FollowerSolver) -> Found:
        trials, selections = Trials(self.goal, solver, self.deadline), []
        with suppress(Exhausted):
            for selection in self.made(trials):
                selections.append(selection)
        return Found(selections, trials.solves, trials.unconverged)

    @property
    @abstractmethod
    def most_solves(self) -> int:
        """The job takes no more solves than this."""

    @abstractmethod
    def made(self, trials: Trials) -> Iterator[Selection]:
        """The selections that the move leads to."""


@dataclass(frozen=True, eq=False)
class Additions(Move):
    """Each of some sites in turn is added at its best price, with the other prices held.

    `guesses` gives each site's first price, and each may take so many `solves`.
    """

    guesses: dict[int, float]
    solves: int

    @property
    def most_solves(self) -> int:
        return 1 + self.solves * len(self.guesses)

    def made(self, trials: Trials) -> Iterator[Selection]:
        goal, before = self.goal, trials.at(self.candidates.policy(self.start))
        for site, guess in self.guesses.items():
            # A site costs something to run however low its price is.
            barely_on = _with(before.prices, site, np.finfo(float).tiny)
            known = {0.0: goal.rank(goal.assess(barely_on, before.response))}
            allowed = self.candidates.price_range(site)
            starts = [guess]
            if self.solves >= SITES.fixed_time_trial_solves:  # There may be several peaks.
                starts += [guess * LINE_SEARCH.growth**2, allowed.upper]
            rank_at = partial(_rank_with, trials, before.prices, site)
            price, rank = best_price(
                rank_at, allowed, starts, self.solves, known, cliffs=trials.solver.exact
            )
            yield self.candidates.selection(_with(before.prices, site, price), rank)


@dataclass(frozen=True, eq=False)
class Removals(Move):
    """Each of some sites in turn is switched off, with the other prices held."""

    sites: list[int]

    @property
    def most_solves(self) -> int:
        return len(self.sites)

    def made(self, trials: Trials) -> Iterator[Selection]:
        for site in self.sites:
            trial = trials.at(_with(self.candidates.policy(self.start), site, 0.0))
            yield self.candidates.selection(trial.prices, trial.rank)


@dataclass(frozen=True, eq=False)
class Repricing(Move):
    """All prices are set anew: by a descent where there are gradients, and else one at a time."""

    solves: int

    @property
    def most_solves(self) -> int:
        return self.solves

    def made(self, trials: Trials) -> Iterator[Selection]:
        prices = _SelectedPrices(self, trials)
        with suppress(Exhausted):
            if trials.has_gradients:
                self._descend(prices)
            else:
                self._search_each_price(prices, cliffs=trials.solver.exact)
        if prices.best is not None:
            yield prices.best

    def _descend(self, prices: "_SelectedPrices") -> None:
        goal, start, bounds = self.goal, self.start.prices, prices.bounds
        # A cap may lie far above any good price, and would then be no measure of a step.
        reach = SITES.reach * np.maximum(start, np.median(start))
        near = replace(bounds, upper=bounds.repair(reach))
        region = Region(
            near, len(goal.weights), goal.limit_scale, DESCENT.margin_in_gaps * goal.gap
        )
        solves = self.solves * self.solves // region.most_solves(self.solves)
        Descent(region, prices).run(WeightedSum(goal.weights), start, solves, SITES.radius)

    def _search_each_price(self, prices: "_SelectedPrices", *, cliffs: bool) -> None:
        """Scale all prices together, as each may shelter another, and then move each alone."""
        prices.at(self.start.prices)
        search = partial(
            best_price, starts=[], solves=SITES.fixed_time_repricing_solves, cliffs=cliffs
        )
        while (before := prices.best) is not None:
            if len(before.prices) > 1:
                scales = PriceRange(1 / SITES.reach, SITES.reach)
                search(partial(prices.scaled, before), scales, known={1.0: before.rank})
            for at, toll in enumerate(prices.tolls.tolist()):
                best = prices.best or before
                allowed, known = self.candidates.price_range(toll), {best.prices[at]: best.rank}
                search(partial(prices.changed, best, at), allowed, known=known)
            if prices.best is before:
                return


class _SelectedPrices:
    """The `Gradients` of a descent over one selection's prices. It keeps the best allowed ones."""

    def __init__(self, job: Repricing, trials: Trials) -> None:
        self._job, self._trials = job, trials
        self.tolls = job.candidates.priced(job.start.sites)
        self.bounds: Bounds = job.candidates.when_on.subset(self.tolls)
        self.best: Selection | None = None
        self._made: dict[Point, Trial] = {}

    def at(self, prices: Floats) -> Point:
        job = self._job
        if self._trials.solves >= job.solves:
            raise Exhausted
        selection = replace(job.start, prices=prices)
        trial = self._trials.at(job.candidates.policy(selection))
        allowed = np.array_equal(self.bounds.repair(prices), prices)
        if allowed and (self.best is None or trial.rank < self.best.rank):
            self.best = replace(selection, rank=trial.rank)
        point = Point(prices, trial.scores, len(self._made) if allowed else None)
        self._made[point] = trial
        return point

    def gradient(self, point: Point, weights: Floats) -> Floats:
        return self._trials.gradient(self._made[point], weights)[self.tolls]

    def scaled(self, start: Selection, factor: float) -> Rank:
        return self._made[self.at(self.bounds.repair(factor * start.prices))].rank

    def changed(self, start: Selection, at: int, price: float) -> Rank:
        return self._made[self.at(_with(start.prices, at, price))].rank


def _with(prices: Floats, toll: int | Ints, price: float) -> Floats:
    changed = prices.copy()
    changed[toll] = price
    return changed


def _rank_with(trials: Trials, prices: Floats, toll: int, price: float) -> Rank:
    return trials.at(_with(prices, toll, price)).rank
