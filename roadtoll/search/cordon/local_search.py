"""The jobs of a cordon's design: pricing a boundary, and improving it by a random local search.

Where there are gradients, the adjoint method gives each edge's gain g_e from one more cent. Of
several random changes Δn in the edges' entries, the one with the greatest screening score

    Σ g_e Δn_e / √(Σ v_e Δn_e²)

is solved, where v is the traffic. The numerator is the gain to first order, and the denominator
grows with the traffic that the change disturbs, which that order leaves out.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from roadtoll._types import Floats
from roadtoll.followers.protocol import FollowerSolver
from roadtoll.search.budget import Exhausted
from roadtoll.search.cordon import shapes
from roadtoll.search.cordon.parameters import DESIGN, SHAPES
from roadtoll.search.cordon.problem import Cordon, CordonProblem, CordonTrials


@dataclass(frozen=True, eq=False)
class JobResult:
    """A job's best cordon, unless time ran out first. `steps` counts the boundaries and prices."""

    cordon: Cordon | None
    steps: int
    solves: int
    unconverged: int


@dataclass(frozen=True, eq=False)
class Pricing:
    """The job of finding one boundary's best price, from those in `starts`."""

    problem: CordonProblem
    cordon: Cordon
    starts: list[float]
    solves: int

    def __call__(self, solver: FollowerSolver) -> JobResult:
        trials, best = CordonTrials(self.problem, solver), None
        with suppress(Exhausted):
            best = trials.priced(self.cordon, self.starts, self.solves)
        return JobResult(best, trials.solves, trials.solves, trials.unconverged)


@dataclass(frozen=True, eq=False)
class LocalSearch:
    """The job of improving the best of some `starts`, one change of its boundary at a time."""

    problem: CordonProblem
    starts: list[Cordon]
    seed: int

    def __call__(self, solver: FollowerSolver) -> JobResult:
        trials, rng = CordonTrials(self.problem, solver), np.random.default_rng(self.seed)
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
        return JobResult(best, steps, trials.solves, trials.unconverged)

    def _proposal(
        self,
        cordon: Cordon,
        gains: Floats | None,
        traffic: Floats,
        tried: set[bytes],
        rng: np.random.Generator,
    ) -> Cordon | None:
        """The likeliest of some allowed changes that alter which edges are charged."""
        problem, found = self.problem, []
        screened = gains is not None and rng.random() >= DESIGN.share_unscreened
        for attempt in range(1, SHAPES.tries + 1):
            changed = problem.cordon(self._change(cordon, gains, traffic, rng), cordon.price)
            if changed and changed.key not in tried and problem.may_follow(changed, cordon):
                found.append(changed)
            wants_a_choice = screened and attempt < SHAPES.tries_for_a_choice
            if len(found) >= (DESIGN.proposals if wants_a_choice else 1):
                break
        if gains is None or problem.excess(cordon):
            return min(found, key=problem.excess, default=None)
        return max(
            found,
            key=lambda each: screening_score(each.entries - cordon.entries, gains, traffic),
            default=None,
        )

    def _change(
        self, cordon: Cordon, gains: Floats | None, traffic: Floats, rng: np.random.Generator
    ) -> Any:
        shape, area, kind = cordon.shape, self.problem.area, rng.random()
        if kind < SHAPES.share_stretched:
            return shapes.stretched(shape, rng)
        # An edge is worth aiming at if charging it gains and it is free, or the other way round.
        worth = traffic if gains is None else np.where(cordon.entries > 0, -gains, gains)
        edges = np.flatnonzero(worth > 0)
        if kind < 1 - SHAPES.share_aimed or not len(edges):
            return shapes.patched(shape, rng)
        edges = rng.choice(edges, DESIGN.edges_drawn, p=worth[edges] / worth[edges].sum())
        off = shapely.distance(shape.exterior, shapely.points(area.heads[edges]))
        near = off <= SHAPES.farthest_aim * rng.random() * shapes.size_of(shape)
        edge = edges[near.argmax() if near.any() else off.argmin()]
        tail, head = area.tails[edge], area.heads[edge]
        if cordon.entries[edge]:  # The boundary moves up or down the road, past one of its ends.
            end, other = (tail, head) if rng.random() < 0.5 else (head, tail)
            return shapes.moved_past(shape, end, end + (end - other) / 2, rng)
        if shapely.contains_xy(shape, *head):
            return shapes.moved_past(shape, tail, head, rng)
        return shapes.moved_past(shape, head, tail, rng)


def screening_score(change: Floats, gains: Floats, traffic: Floats) -> float:
    """The module's measure of a change in the edges' entries."""
    disturbed = traffic @ change**2
    return float(gains @ change / np.sqrt(disturbed)) if disturbed > 0 else 0.0
