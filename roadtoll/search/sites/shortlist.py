"""Which candidates are worth a trial, where there are too many to try them all.

Several rankings take turns to name the next candidate:

- what it gained when it was last tried, as in the lazy greedy method;
- the gain g from its first cent, which the adjoint method gives for all candidates at once, as
  g / √v for a traffic of v. A toll gains about g² / 2s, and s, the traffic that a cent turns away,
  grows with v;
- the delay or the pollution on its roads, and its traffic;
- the traffic that it would take from the selection's tolls if their prices rose.

A candidate with the same traffic as one before it mostly lies on the same road, so it goes last.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from roadtoll._types import Floats, Ints
from roadtoll.followers.protocol import FollowerSolver
from roadtoll.model.measures.quantities import TIME
from roadtoll.search.budget import Deadline
from roadtoll.search.line_search import Rank
from roadtoll.search.sites.candidates import Candidates, Selection
from roadtoll.search.sites.parameters import SITES
from roadtoll.search.trials import Goal, Trials

_DIGITS = 6  # Traffic that agrees to so many digits is the same.


@dataclass(frozen=True, eq=False)
class Indicators:
    """For each toll: its `traffic`, and the `priorities` that rank it, as rankings × tolls."""

    traffic: Floats
    priorities: Floats
    solves: int
    unconverged: int


@dataclass(frozen=True, eq=False)
class Screening:
    """The job of working out the indicators at one selection."""

    goal: Goal
    candidates: Candidates
    start: Selection

    def __call__(self, solver: FollowerSolver) -> Indicators:
        goal, model, prices = self.goal, solver.model, self.candidates.policy(self.start)
        assignment, units = solver.assign(prices, goal.gap), model.tolls.matrix
        volumes = assignment.class_volumes.sum(axis=0)
        traffic, trials = volumes @ units, Trials(goal, solver, Deadline(np.inf))
        priorities, solves = [], 1
        if trials.has_gradients:
            trial = trials.at(prices)
            gain = -trials.gradient(trial, goal.steepest(trial.scores))
            priorities += [gain / np.sqrt(traffic + (traffic == 0))] * SITES.turns_of_the_gradient
        elif self.start.sites:
            raised = self.candidates.bounds.repair(SITES.raised * prices)
            diverted = solver.assign(raised, goal.gap).class_volumes.sum(axis=0) - volumes
            priorities.append(diverted @ units)
            solves += 1
        if model.delays is not None:
            priorities.append((volumes * (assignment.edge_time - model.time)) @ units)
        if not trials.has_gradients:
            priorities += [(volumes * each) @ units for each in assignment.edge_figures[TIME + 1 :]]
        return Indicators(
            traffic, np.array([*priorities, traffic]), solves + trials.solves, trials.unconverged
        )


class Shortlist:
    """Remembers each candidate's last trial, and names those to try next."""

    def __init__(self, candidates: Candidates, first_prices: Floats) -> None:
        self._candidates, self._first_prices = candidates, first_prices
        self._gains, self._trials = np.zeros((2, len(first_prices)))
        self._prices = np.full(len(first_prices), np.nan)

    @property
    def untried(self) -> int:
        return int((self._trials[self._candidates.sites] == 0).sum())

    def next_trials(
        self, indicators: Indicators, left_out: list[int], count: int
    ) -> dict[int, float]:
        """So many candidates, the likeliest first, each with the price to begin with."""
        sites = np.setdiff1d(self._candidates.sites, left_out)
        priorities = indicators.priorities[:, sites] * SITES.discouragement ** self._trials[sites]
        rankings = [_ranking(each) for each in (self._gains[sites], *priorities)]
        in_turn = itertools.chain.from_iterable(itertools.zip_longest(*rankings))
        likeness = np.round(np.log1p(indicators.traffic[sites]), _DIGITS)
        unlike: dict[float, int] = {}
        for at in in_turn:
            if len(unlike) >= count:
                break
            if at is not None:
                unlike.setdefault(likeness[at], at)
        rest = np.lexsort((-indicators.traffic[sites], self._trials[sites]))[: 2 * count]
        chosen = sites[list(dict.fromkeys([*unlike.values(), *rest.tolist()]))[:count]]
        return dict(zip(chosen.tolist(), self._guesses(chosen).tolist(), strict=True))

    def note(self, site: int, price: float, before: Rank, after: Rank) -> None:
        """Take a trial's best price, and the ranks without and with it."""
        gain = before[0] - after[0] if before[0] or after[0] else before[1] - after[1]
        self._gains[site] = gain if np.isfinite(gain) else 0.0
        self._prices[site] = price if gain > 0 else np.nan
        self._trials[site] += 1

    def _guesses(self, sites: Ints) -> Floats:
        """A site's own last price, or else one in line with those of the sites that gained most."""
        best = _ranking(self._gains)[: SITES.most_repriced]
        ratio = np.median(self._prices[best] / self._first_prices[best]) if len(best) else 1.0
        own = self._prices[sites]
        return np.where(np.isnan(own), ratio * self._first_prices[sites], own)


def _ranking(priorities: Floats) -> Ints:
    """The positions of the priorities above 0, the greatest first."""
    return np.argsort(-priorities, kind="stable")[: (priorities > 0).sum()]
