"""Simulated annealing over the routes that linear followers take.

It raises G, a weighted sum of the edge figures and the tolls paid. A step changes the choice of
routes, prices that choice by `pricing_program`, and descends by alternating the followers' best
routes with the best prices for them. The new prices are accepted with the probability

    min(1, exp(ΔG / (T R)))

where R is the tolls' part of G, and the temperature T falls evenly to 0.
"""

from collections.abc import Callable

import numpy as np

from roadtoll._types import Floats, Ints
from roadtoll.model.measures.quantities import TIME
from roadtoll.search.parameters import SEARCH
from roadtoll.search.refine.fixed_times.estimates import Estimates
from roadtoll.search.refine.fixed_times.parameters import ANNEALING
from roadtoll.search.refine.fixed_times.pool_choice import TRIPS
from roadtoll.search.refine.fixed_times.pricing_program import Options, PricingProgram, Unsolved
from roadtoll.search.refine.fixed_times.reference_points import ReferencePoints


def anneal(
    estimates: Estimates,
    span: Floats,
    references: ReferencePoints,
    solves: int,
    in_time: Callable[[], bool],
) -> None:
    """Anneal a random weighted sum of the scores, which must be affine, into the archive.

    The effort grows with `solves`, the whole refinement's budget.
    """
    leader, scale = estimates.leader, references.scale
    archive, budget, rng = leader.archive, leader.budget, leader.rng
    on_objectives = rng.dirichlet(np.full(len(scale), ANNEALING.concentration)) / scale
    on_constraints = rng.exponential(size=len(references.constraint_scale)) ** 2
    on_constraints /= references.constraint_scale
    weights = -estimates.gradient(on_objectives, on_constraints)
    if not (weights[:, -1] > 0).all():
        weights = -estimates.gradient(on_objectives, 0 * on_constraints)
        on_constraints *= 0
    if not (weights[:, -1] > 0).all():  # The LP needs a reason to raise prices.
        return
    best = np.nanargmin(archive.objectives @ on_objectives + archive.constraints @ on_constraints)
    followers = len(leader.model.followers)
    afresh = followers <= SEARCH.few_followers and rng.random() < ANNEALING.afresh
    search = Annealing(estimates, span, weights, leader.lower if afresh else archive.x[best])
    share = min(1.0, solves / ANNEALING.full_budget)
    share *= 1 if len(scale) == 1 else ANNEALING.share_for_a_front
    steps, reserve = share * ANNEALING.steps_per_follower * followers, budget.evaluations_left // 2
    for turn in range(int(steps) + 1):
        done = max(turn / (steps + 1), search.work / (1 + share * ANNEALING.work))
        if done >= 1 or not in_time() or budget.evaluations_left <= reserve:
            break
        search.step(turn, 1 - done)


class Annealing:
    """One chain of prices. G's `weights` are classes × (edge figures…, tolls paid)."""

    def __init__(self, estimates: Estimates, span: Floats, weights: Floats, start: Floats) -> None:
        self._estimates, leader, pool = estimates, estimates.leader, estimates.pool
        self._leader, self._span, self._rng = leader, span, leader.rng
        user_class = pool.followers.user_class
        self._weights = weights[user_class] * pool.followers.parameters[:, TRIPS, None]
        self._weights[:, TIME + 1 : -1] *= pool.model.classes.factors[user_class, TIME + 1 :]
        self._on_toll = self._weights[:, -1]
        self.prices = start
        self._first_temperature = np.exp(self._rng.uniform(*np.log(ANNEALING.temperatures)))
        self._read_pool()
        self._program = PricingProgram(leader, self._options, span, start, self._on_toll.mean())

    @property
    def work(self) -> int:
        """The work of the LPs so far."""
        return self._program.work

    def step(self, turn: int, cooling: float) -> None:
        """Try another choice of routes, at the share `cooling` of the first temperature."""
        rng, lower = self._rng, self._leader.lower
        if turn % ANNEALING.explore_every == 0:
            scale = np.exp(rng.normal(*ANNEALING.explore_factor, len(lower)))
            scale *= rng.random(len(lower)) > ANNEALING.explore_free
            self._add_routes(lower + (self.prices - lower) * scale)
        if self._program.overgrown:
            self._program.restart(self._options, self.prices)
        chosen, gain = self._respond(self.prices)
        revenue = self._on_toll @ (self._options.units @ self.prices)[chosen]
        enough = gain + self._first_temperature * cooling * revenue * np.log1p(-rng.random())
        try:
            prices = self._program.solve(self._options, *self._neighbour(chosen))
            prices, new_gain = self._descend(prices, chosen, enough - ANNEALING.hopeless * revenue)
            if new_gain > enough and abs(new_gain - gain) > ANNEALING.least_change * revenue:
                self._accept(prices, enough)
        except Unsolved:
            self._program.restart(self._options, self.prices)

    def _neighbour(self, chosen: Ints) -> tuple[Ints, Floats, Floats]:
        """Draw another choice of options, with each follower's penalty and weight."""
        rng, lower, prices, options = self._rng, self._leader.lower, self.prices, self._options
        light, heavy = ANNEALING.penalties
        penalty = np.full(len(chosen), light * (heavy / light) ** rng.random())
        force, scatter, ignore = ANNEALING.kinds
        weight, kind = self._on_toll, rng.random()
        used = options.units_of(chosen, weight) * (self._span > 0)
        if kind < force and (option := self._promising_option(chosen)) is not None:
            chosen, follower = chosen.copy(), options.follower[option]
            chosen[follower], penalty[follower] = option, ANNEALING.forcing_penalty
        elif kind < scatter or not used.any():
            noise = np.exp(rng.normal(0, rng.uniform(*ANNEALING.scatter), len(prices)))
            shrink = rng.uniform(*ANNEALING.shrink)
            chosen, _ = self._respond(lower + (prices - lower) * noise * shrink)
        else:
            raised = np.arange(len(used)) == rng.choice(len(used), p=used / used.sum())
            if kind < ignore:  # Some of those who pay the toll no longer hold its price down.
                pays = (options.units @ raised)[chosen] > 0
                weight = np.where(pays & (rng.random(len(chosen)) < 0.5), 0.0, weight)
            else:
                chosen, _ = self._respond(prices + raised * self._span * rng.random() ** 2 / 2)
        return chosen, penalty, weight

    def _promising_option(self, chosen: Ints) -> int | None:
        """Draw an option that could gain much, and is not far from being taken."""
        options, follower = self._options, self._options.follower
        toll = options.units @ self.prices
        cost, gain = options.untolled + toll, self._gains(toll)
        most_toll = np.minimum(options.ceiling[follower] - options.untolled, options.highest_toll)
        promise = np.maximum(self._gains(most_toll) - gain[chosen][follower], 0)
        excess = cost - cost[chosen][follower]
        promise /= (excess + ANNEALING.nearness * self._program.trip_cost) ** 2
        promise[chosen] = 0
        total = np.cumsum(promise)
        if not total[-1] > 0:
            return None
        return int(np.searchsorted(total, total[-1] * (1 - self._rng.random())))

    def _descend(self, prices: Floats, previous: Ints, hopeless: float) -> tuple[Floats, float]:
        """Alternate the followers' best routes and the best prices for them."""
        chosen, gain = self._respond(prices)
        for _ in range(ANNEALING.most_descents):
            if gain < hopeless or np.array_equal(chosen, previous):
                break
            better = self._best_prices(chosen)
            previous, (chosen, new_gain) = chosen, self._respond(better)
            if new_gain <= gain:
                break
            prices, gain = better, new_gain
        return prices, gain

    def _accept(self, prices: Floats, enough: float) -> None:
        """Solve truly, and price again for as long as that shows new routes. Then move there."""
        for _ in range(ANNEALING.most_checks):
            chosen, gain = self._respond(prices)
            if gain <= enough:
                return
            codes = self._options.codes[chosen]
            if not self._add_routes(prices):
                self.prices = prices
                # Rounding down to a price step keeps the followers who only just pay.
                self._leader.solve(self._leader.repair(prices - self._leader.step / 2))
                return
            prices = self._best_prices(np.flatnonzero(np.isin(self._options.codes, codes)))

    def _best_prices(self, chosen: Ints) -> Floats:
        return self._program.solve(self._options, chosen, ANNEALING.descent_penalty, self._on_toll)

    def _respond(self, prices: Floats) -> tuple[Ints, float]:
        """Return each follower's best option, and G."""
        toll = self._options.units @ prices
        chosen = self._options.cheapest(self._options.untolled + toll)
        return chosen, float(self._gains(toll)[chosen].sum())

    def _gains(self, toll: Floats) -> Floats:
        gains: Floats = self._untolled_gain + self._on_toll[self._options.follower] * toll
        return gains

    def _add_routes(self, prices: Floats) -> bool:
        allowed = np.clip(prices, self._leader.lower, self._leader.upper)
        if added := self._estimates.add_routes(allowed):
            self._read_pool()
        return added

    def _read_pool(self) -> None:
        self._options = options = Options(self._estimates.pool, self._leader.upper)
        self._untolled_gain = (options.figures * self._weights[options.follower, :-1]).sum(axis=1)
