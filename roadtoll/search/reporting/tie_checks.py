"""Finds the policies whose outcome rests on a tie, by a two-sided perturbation of the prices.

Each free price p moves by δ = ε u max(p, p₀), where u is a fixed random number for each toll. A
policy is clear of ties if, for every total T and on both sides,

    |T(p ± δ) − T(p)| ≤ ε E |T(p)|

where E is the solver's `largest_elasticity`. The flows are those of the moved prices, but they are
valued at p, so that revenue stays put unless somebody changes route.
"""

import numpy as np

from roadtoll._types import Bools, Floats, Ints
from roadtoll.bilevel.fronts import extent
from roadtoll.model.scenario import totals_of
from roadtoll.model.siting import chooses_sites
from roadtoll.search.leader import Leader
from roadtoll.search.reporting.parameters import TIE_CHECKS


def _perturbations(leader: Leader, prices: Floats) -> Floats:
    """A tiny change of each free price, in a direction along which no tie can persist."""
    model, entries = leader.model, leader.model.tolls.entries
    lowest = leader.scores.totals(leader.lower[None], leader.archive.responses[:1])
    units = np.bincount(entries.toll, entries.units, len(leader.lower))
    value = lowest["cost"].sum() + lowest["time"].sum() * model.classes.value_of_time.min()
    trip_value = value / model.class_trips.sum()
    trip_value = trip_value or np.ptp([leader.lower, leader.upper], axis=0)
    least = TIE_CHECKS.least_price * trip_value / (units + (units == 0))
    direction = np.random.default_rng(0).uniform(TIE_CHECKS.least_direction, 1, len(units))
    # Where sites are chosen, one that is off has no price to be tied at.
    moving = leader.free & ((prices > 0) | (not chooses_sites(leader.scenario)))
    change: Floats = TIE_CHECKS.perturbation * np.maximum(prices, least) * direction * moving
    return change


def _lowest_prices(leader: Leader) -> Floats:
    """Let a price of 0 become a subsidy, as long as no edge then costs less than nothing."""
    model, classes = leader.model, leader.model.classes
    paying = classes.toll_multiplier > 0
    factor = (classes.cost_factor[paying] / classes.toll_multiplier[paying]).min(initial=1.0)
    edge, toll, units = model.tolls.entries.where(model.tolls.entries.units > 0)
    lowest = np.full(len(leader.lower), -np.inf)
    subsidy = TIE_CHECKS.subsidy * factor * model.cost[edge] / units / np.bincount(edge)[edge]
    np.maximum.at(lowest, toll, -subsidy)
    return lowest


def is_clear_of_ties(leader: Leader, rows: Ints) -> Bools:
    """Whether each policy's totals stay put when its prices move a little either way."""
    archive, scores = leader.archive, leader.scores
    prices = archive.x[rows]
    change = _perturbations(leader, prices)
    moved = np.maximum(np.vstack((prices + change, prices - change)), _lowest_prices(leader))
    responses, _ = scores.gathered(scores.responses(leader.workers, moved, leader.report_gap))
    leader.budget.count(solves=len(moved))
    leader.budget.notify()

    # A gain over today is made of the other totals, and has no size of its own to compare with.
    names = [name for name, each in totals_of(leader.scenario).items() if not each.over_today]
    custom = np.array([each.function is not None for each in leader.scenario.objectives])

    def figures(responses: Floats, prices: Floats = prices) -> Floats:
        totals = scores.figures(prices, responses)
        checked = (totals[name] for name in names if name in totals)
        return np.column_stack((scores.objectives(prices, responses)[:, custom], *checked))

    own, front = figures(archive.responses[rows]), archive.front()
    size = np.abs(own)
    if leader.model.responses is not None:  # Totals fall to 0 without a tie as the last trips go.
        largest = np.abs(figures(archive.responses[front], archive.x[front])).max(axis=0)
        size = np.maximum(size, TIE_CHECKS.least_size * largest)
    elasticity = leader.solver.largest_elasticity
    allowed = max(TIE_CHECKS.perturbation * elasticity, TIE_CHECKS.rounding) * size
    # A user's function may read the prices, and is judged against its range over the front too.
    ranges = extent(archive.objectives[front])[custom]
    allowed[:, : len(ranges)] += TIE_CHECKS.smooth * (ranges + size[:, : len(ranges)])
    above, below = (np.abs(figures(half) - own) <= allowed for half in np.split(responses, 2))
    return np.asarray((above & below).all(axis=1))


def neighbours(leader: Leader, prices: Floats, turn: int) -> Floats:
    """Policies on both sides of each tied one: further off, and at random, in later turns."""
    move = TIE_CHECKS.first_move * TIE_CHECKS.move_growth**turn * _perturbations(leader, prices)
    if turn:
        move *= leader.rng.choice([-1, 1], move.shape)
    if (stepped := np.flatnonzero(leader.step > 0)).size:
        rows, tolls = np.arange(len(prices)), leader.rng.choice(stepped, len(prices))
        if chooses_sites(leader.scenario):
            tolls = stepped[
                (leader.rng.random(move.shape) * (prices > 0))[:, stepped].argmax(axis=1)
            ]
        move[rows, tolls] = leader.step[tolls] * (move[rows, tolls] != 0)
    return leader.repair(np.vstack((prices - move, prices + move)))
