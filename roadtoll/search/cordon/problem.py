"""The problem that a cordon's design solves: what a boundary costs and gains, and how it ranks.

Each edge within reach has a toll of its own, so that one prepared solver serves every boundary. A
cordon with the price τ that edge e enters n_e times sets that toll to τ n_e.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from roadtoll._types import Floats, Ints
from roadtoll.followers.protocol import FollowerSolver
from roadtoll.search.budget import Deadline
from roadtoll.search.cordon import shapes
from roadtoll.search.cordon.parameters import DESIGN, SHAPES
from roadtoll.search.cordon.search_area import SearchArea
from roadtoll.search.line_search import PriceRange, Rank, best_price
from roadtoll.search.trials import Goal, Trial, Trials


@dataclass(frozen=True, eq=False)
class Cordon:
    """A boundary on the plane, its `Crossings`, and its price.

    Once it is solved, it has a `rank`, and the objective's `merit` without any penalty.
    """

    corners: Floats
    entries: Floats
    glancing: Ints
    price: float
    rank: Rank = (np.inf, np.inf)
    merit: float = np.inf

    @property
    def shape(self) -> Any:
        return shapely.Polygon(self.corners)

    @property
    def key(self) -> bytes:
        """Boundaries that cross the same roads in the same way have one key."""
        return self.entries.tobytes() + self.glancing.tobytes()


@dataclass(frozen=True, eq=False)
class CordonProblem:
    """The area, the aim and the limits of a design, which every job carries.

    A policy has the study's own tolls at their `lowest`, then the cordon, then each edge's toll.
    `merit_without` is the merit of no cordon.
    """

    area: SearchArea
    goal: Goal
    lowest: Floats
    prices: PriceRange
    max_entries: float
    merit_without: float
    deadline: Deadline

    def without_deadline(self) -> "CordonProblem":
        """The same problem, for solves that must be made however short the time is."""
        return replace(self, deadline=Deadline(np.inf))

    def cordon(self, shape: Any, price: float) -> Cordon | None:
        """The allowed cordon nearest to a shape, if it has a junction inside and a way in."""
        if (corners := shapes.allowed_ring(shape, self.area)) is None:
            return None
        entries, glancing = self.area.counter.crossings(corners)
        reached = shapely.contains_xy(shapely.Polygon(corners), *self.area.heads[entries > 0].T)
        return Cordon(corners, entries, glancing, price) if reached.any() else None

    def policy(self, cordon: Cordon) -> Floats:
        return np.concatenate((self.lowest, [cordon.price], cordon.price * cordon.entries))

    def rank(self, cordon: Cordon, trial: Trial, traffic: Floats) -> Rank:
        """A trial's rank, with the limit on entry points and the penalties on the boundary."""
        margin = DESIGN.margin_in_gaps * self.goal.gap * (np.arange(len(trial.scores)) > 0)
        violation, merit = self.goal.rank(trial.scores + margin * (trial.solved is not None))
        glancing = traffic[cordon.glancing].sum() / (traffic @ cordon.entries or 1.0)
        share = DESIGN.entry_penalty * cordon.entries.sum() + glancing
        penalty = float(min(share, DESIGN.most_penalty) * abs(merit - self.merit_without))
        return violation + self.excess(cordon), merit + (penalty if np.isfinite(penalty) else 0.0)

    def may_follow(self, changed: Cordon, cordon: Cordon) -> bool:
        """Whether a change breaks no rule of shape further than the cordon does already."""
        least = min(SHAPES.least_compactness, shapes.compactness(cordon.shape))
        return bool(
            self.excess(changed) <= self.excess(cordon)
            and shapes.compactness(changed.shape) >= least
            # A boundary that weaves across one road would charge it twice.
            and (changed.entries > 1).sum() <= (cordon.entries > 1).sum()
        )

    def excess(self, cordon: Cordon) -> float:
        return max(float(cordon.entries.sum()) / self.max_entries - 1, 0.0)


class CordonTrials(Trials):
    """Scores the edges' tolls as the one toll that they stand for."""

    def __init__(self, problem: CordonProblem, solver: FollowerSolver) -> None:
        super().__init__(problem.goal, solver, problem.deadline)
        self._problem, self._cordon = problem, len(problem.lowest)
        self.traffic = np.zeros(len(problem.area.edges))

    def as_scored(self, prices: Floats, sums: Floats) -> tuple[Floats, Floats]:
        own, column = self._cordon, self.solver.model.first_toll_column + self._cordon
        self.traffic = sums[:, column + 1 :].sum(axis=0)
        scored, sums = prices.copy(), sums.copy()
        scored[own + 1 :] = 0.0
        sums[:, column] = sums[:, column + 1 :] @ prices[own + 1 :] / (prices[own] or 1.0)
        return scored, sums

    def solved(self, cordon: Cordon) -> tuple[Cordon, Trial]:
        trial = self.at(self._problem.policy(cordon))
        rank = self._problem.rank(cordon, trial, self.traffic)
        return replace(cordon, rank=rank, merit=trial.rank[1]), trial

    def priced(self, cordon: Cordon, starts: list[float], solves: int) -> Cordon:
        """The same boundary at its best price."""
        at = {cordon.price: cordon} if np.isfinite(cordon.rank).all() else {}

        def rank_at(price: float) -> Rank:
            at[price] = self.solved(replace(cordon, price=price))[0]
            return at[price].rank

        known, cliffs = {price: each.rank for price, each in at.items()}, self.solver.exact
        return at[
            best_price(rank_at, self._problem.prices, starts, solves, known, cliffs=cliffs)[0]
        ]

    def gains(self, trial: Trial) -> Floats | None:
        """Each edge's gain from one more cent, where there are gradients."""
        if not self.has_gradients or not np.isfinite(trial.scores).all():
            return None
        return -self.gradient(trial, self.goal.steepest(trial.scores))[self._cordon + 1 :]


def distinct(cordons: Iterable[Cordon | None]) -> list[Cordon]:
    """The first of those that charge the same edges."""
    first: dict[bytes, Cordon] = {}
    for cordon in filter(None, cordons):
        first.setdefault(cordon.key, cordon)
    return list(first.values())
