"""The jobs of a cordon's design: pricing a boundary, and improving it by a random local search.

Each edge within reach has a toll of its own, so that one prepared solver serves every boundary. A
cordon with the price τ that edge e enters n_e times sets that toll to τ n_e. Where there are
gradients, the adjoint method gives each edge's gain g_e from one more cent. Of several random
changes Δn, the one with the greatest

    Σ g_e Δn_e / √(Σ v_e Δn_e²)

is solved, where v is the traffic. The numerator is the gain to first order, and the denominator
grows with the traffic that the change disturbs, which that order leaves out.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from roadtoll._types import Floats, Ints
from roadtoll.followers.protocol import FollowerSolver
from roadtoll.search.budget import Deadline, Exhausted
from roadtoll.search.cordon import shapes
from roadtoll.search.cordon.ground import Ground
from roadtoll.search.cordon.parameters import DESIGN, SHAPES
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
class Brief:
    """What every job knows.

    A policy has the study's own tolls at their `lowest`, then the cordon, then each edge's toll.
    `merit_without` is the merit of no cordon.
    """

    ground: Ground
    goal: Goal
    lowest: Floats
    prices: PriceRange
    max_entries: float
    merit_without: float
    deadline: Deadline

    def cordon(self, shape: Any, price: float) -> Cordon | None:
        """The allowed cordon nearest to a shape, if it has a junction inside and a way in."""
        if (corners := shapes.allowed_ring(shape, self.ground)) is None:
            return None
        entries, glancing = self.ground.counter.crossings(corners)
        reached = shapely.contains_xy(shapely.Polygon(corners), *self.ground.heads[entries > 0].T)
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

    def __init__(self, brief: Brief, solver: FollowerSolver) -> None:
        super().__init__(brief.goal, solver, brief.deadline)
        self._brief, self._cordon = brief, len(brief.lowest)
        self.traffic = np.zeros(len(brief.ground.edges))

    def as_scored(self, prices: Floats, sums: Floats) -> tuple[Floats, Floats]:
        own, column = self._cordon, self.solver.model.first_toll_column + self._cordon
        self.traffic = sums[:, column + 1 :].sum(axis=0)
        scored, sums = prices.copy(), sums.copy()
        scored[own + 1 :] = 0.0
        sums[:, column] = sums[:, column + 1 :] @ prices[own + 1 :] / (prices[own] or 1.0)
        return scored, sums

    def solved(self, cordon: Cordon) -> tuple[Cordon, Trial]:
        trial = self.at(self._brief.policy(cordon))
        rank = self._brief.rank(cordon, trial, self.traffic)
        return replace(cordon, rank=rank, merit=trial.rank[1]), trial

    def priced(self, cordon: Cordon, starts: list[float], solves: int) -> Cordon:
        """The same boundary at its best price."""
        at = {cordon.price: cordon} if np.isfinite(cordon.rank).all() else {}

        def rank_at(price: float) -> Rank:
            at[price] = self.solved(replace(cordon, price=price))[0]
            return at[price].rank

        known, cliffs = {price: each.rank for price, each in at.items()}, self.solver.exact
        return at[best_price(rank_at, self._brief.prices, starts, solves, known, cliffs=cliffs)[0]]

    def gains(self, trial: Trial) -> Floats | None:
        """Each edge's gain from one more cent, where there are gradients."""
        if not self.has_gradients or not np.isfinite(trial.scores).all():
            return None
        return -self.gradient(trial, self.goal.steepest(trial.scores))[self._cordon + 1 :]


@dataclass(frozen=True, eq=False)
class Climbed:
    """A job's best cordon, unless time ran out first. `steps` counts the boundaries and prices."""

    cordon: Cordon | None
    steps: int
    solves: int
    unconverged: int


@dataclass(frozen=True, eq=False)
class Pricing:
    """The job of finding one boundary's best price, from those in `starts`."""

    brief: Brief
    cordon: Cordon
    starts: list[float]
    solves: int

    def __call__(self, solver: FollowerSolver) -> Climbed:
        trials, best = CordonTrials(self.brief, solver), None
        with suppress(Exhausted):
            best = trials.priced(self.cordon, self.starts, self.solves)
        return Climbed(best, trials.solves, trials.solves, trials.unconverged)


@dataclass(frozen=True, eq=False)
class Climb:
    """The job of improving the best of some `starts`, one change of its boundary at a time."""

    brief: Brief
    starts: list[Cordon]
    seed: int

    def __call__(self, solver: FollowerSolver) -> Climbed:
        trials, rng = CordonTrials(self.brief, solver), np.random.default_rng(self.seed)
        best, tried = None, set()
        with suppress(Exhausted):
            solved = [(*trials.solved(each), trials.traffic) for each in self.starts]
            best, trial, traffic = min(solved, key=lambda each: each[0].rank)
            gains = trials.gains(trial)
            for _ in range(DESIGN.steps):
                tried.add(best.key)
                if (changed := self._proposal(best, gains, traffic, tried, rng)) is None:
                    continue
                tried.add(changed.key)
                changed, trial = trials.solved(changed)
                if changed.rank < best.rank:
                    best, traffic, gains = changed, trials.traffic, trials.gains(trial)
            nearby = best.price * rng.lognormal(0, DESIGN.price_change)
            best = trials.priced(best, [nearby, best.price**2 / nearby], DESIGN.price_solves)
        steps = len(self.starts) + DESIGN.steps + DESIGN.price_solves
        return Climbed(best, steps, trials.solves, trials.unconverged)

    def _proposal(
        self,
        cordon: Cordon,
        gains: Floats | None,
        traffic: Floats,
        tried: set[bytes],
        rng: np.random.Generator,
    ) -> Cordon | None:
        """The likeliest of some allowed changes that alter which edges are charged."""
        brief, found = self.brief, []
        screened = gains is not None and rng.random() >= DESIGN.share_unscreened
        for attempt in range(1, SHAPES.tries + 1):
            changed = brief.cordon(self._change(cordon, gains, traffic, rng), cordon.price)
            if changed and changed.key not in tried and brief.may_follow(changed, cordon):
                found.append(changed)
            wants_a_choice = screened and attempt < SHAPES.tries_for_a_choice
            if len(found) >= (DESIGN.proposals if wants_a_choice else 1):
                break
        if gains is None or brief.excess(cordon):
            return min(found, key=brief.excess, default=None)
        return max(
            found,
            key=lambda each: promise(each.entries - cordon.entries, gains, traffic),
            default=None,
        )

    def _change(
        self, cordon: Cordon, gains: Floats | None, traffic: Floats, rng: np.random.Generator
    ) -> Any:
        shape, ground, kind = cordon.shape, self.brief.ground, rng.random()
        if kind < SHAPES.share_stretched:
            return shapes.stretched(shape, rng)
        # An edge is worth aiming at if charging it gains and it is free, or the other way round.
        worth = traffic if gains is None else np.where(cordon.entries > 0, -gains, gains)
        edges = np.flatnonzero(worth > 0)
        if kind < 1 - SHAPES.share_aimed or not len(edges):
            return shapes.patched(shape, rng)
        edges = rng.choice(edges, DESIGN.edges_drawn, p=worth[edges] / worth[edges].sum())
        off = shapely.distance(shape.exterior, shapely.points(ground.heads[edges]))
        near = off <= SHAPES.farthest_aim * rng.random() * shapes.size_of(shape)
        edge = edges[near.argmax() if near.any() else off.argmin()]
        tail, head = ground.tails[edge], ground.heads[edge]
        if cordon.entries[edge]:  # The boundary moves up or down the road, past one of its ends.
            end, other = (tail, head) if rng.random() < 0.5 else (head, tail)
            return shapes.moved_past(shape, end, end + (end - other) / 2, rng)
        if shapely.contains_xy(shape, *head):
            return shapes.moved_past(shape, tail, head, rng)
        return shapes.moved_past(shape, head, tail, rng)


def promise(change: Floats, gains: Floats, traffic: Floats) -> float:
    """The module's measure of a change in the edges' entries."""
    disturbed = traffic @ change**2
    return float(gains @ change / np.sqrt(disturbed)) if disturbed > 0 else 0.0


def distinct(cordons: Iterable[Cordon | None]) -> list[Cordon]:
    """The first of those that charge the same edges."""
    first: dict[bytes, Cordon] = {}
    for cordon in filter(None, cordons):
        first.setdefault(cordon.key, cordon)
    return list(first.values())
