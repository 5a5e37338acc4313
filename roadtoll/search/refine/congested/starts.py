"""Which descent comes next: its merit, its start and its share of the solves.

`End` and `Gaps` each propose descents and take note of how they ended. Several may be under way.
"""

import math
from dataclasses import dataclass

import numpy as np

from roadtoll._types import Floats
from roadtoll.bilevel.fronts import spread
from roadtoll.evaluation.system_optimum import marginal_cost_tolls, optimal_volumes
from roadtoll.model.measures.objectives import built_in
from roadtoll.model.measures.quantities import QUANTITIES
from roadtoll.search.leader import MOST_POLICIES, Leader
from roadtoll.search.refine.congested.coordinate_search import CoordinateSearch
from roadtoll.search.refine.congested.descent import Descent, Region, spreads
from roadtoll.search.refine.congested.gradients import Gradients, Point
from roadtoll.search.refine.congested.merits import Merit, SmoothAchievement, WeightedSum
from roadtoll.search.refine.congested.parameters import MULTISTART


@dataclass(frozen=True, eq=False)
class GradientSearch:
    """The arguments of one descent."""

    merit_of: Merit
    start: Floats
    solves: int
    radius: float

    def run(self, region: Region, gradients: Gradients) -> Point:
        return Descent(region, gradients).run(self.merit_of, self.start, self.solves, self.radius)


LocalSearch = GradientSearch | CoordinateSearch


class Multistart:
    """What all descents share. `refined` collects the archive's rows at which they ended."""

    def __init__(self, leader: Leader) -> None:
        self.leader, self.archive, self.region = leader, leader.archive, Region.of(leader)
        self.refined: list[int] = []
        self.evaluations = max(leader.budget.evaluations_left, 1)
        self._seconds = leader.budget.seconds_left
        self.range = leader.upper - leader.lower
        self.free = int((self.range > 0).sum())

    def spent(self) -> float:
        """The share of the evaluations, or of the time, that is gone."""
        leader = self.leader
        spent = 1 - leader.budget.evaluations_left / self.evaluations
        if 0 < self._seconds < math.inf:
            return max(spent, 1 - leader.budget.seconds_left / self._seconds)
        return spent

    def scale(self) -> Floats:
        front = self.archive.objectives[self.archive.front()]
        return spreads(front if len(front) > 1 else self.archive.objectives)

    def end_scale(self, objective: int) -> float:
        """How much an objective matters: the front's range, or what tolls have gained so far."""
        values = self.archive.objectives[:, objective]
        if len(self.archive.front()) > 1 or not np.isfinite(values[0]):
            return float(self.scale()[objective])
        gained = max(values[0] - np.nanmin(values), MULTISTART.least_scale * abs(values[0]))
        return float(gained if 0 < gained < math.inf else self.scale()[objective])

    def best_row(self, merit_of: Merit) -> int:
        if not len(front := self.archive.front()):
            return int(self.archive.violation.argmin())
        values = merit_of.values(self.archive.objectives[front])
        # Sums in bulk round differently, and the descent's own merit must decide a close call.
        close = front[np.isclose(values, values.min(), rtol=1e-12, atol=1e-12)]
        return int(min(close, key=lambda row: merit_of(self.archive.objectives[row])[0]))

    def perturbed(self, prices: Floats) -> Floats:
        """Some prices moved far: a toll that nobody pays has no gradient to bring it back."""
        leader, rng = self.leader, self.leader.rng
        chosen = rng.random(len(prices)) < rng.uniform(*MULTISTART.restart_shares)
        chosen[rng.choice(np.flatnonzero(self.range))] = True
        reach = MULTISTART.restart_reach * (prices - leader.lower)
        reach += self.range * 10 ** rng.uniform(*MULTISTART.restart_exponents)
        perturbed = np.where(chosen, leader.lower + reach * rng.random(len(prices)) ** 2, prices)
        return leader.repair(perturbed)


class End:
    """Descents to an objective's best: from several starts, and then from perturbed ones.

    `at_once` of them may be under way together. For welfare, coordinate searches take the place of
    the descents from the lowest tolls and from perturbed ones.
    """

    def __init__(self, search: Multistart, objective: int, at_once: int = 1) -> None:
        self._search, leader, count = search, search.leader, search.region.objectives
        weights = MULTISTART.augmentation / search.scale()
        weights[objective] = 1 / search.end_scale(objective)
        self._merit_of = WeightedSum(weights)
        self._starts = [self._best(), leader.lower]
        self._by_coordinates = (
            built_in(leader.scenario.objectives[objective]) is QUANTITIES["welfare"]
        )
        if leader.scenario.objectives[objective].name == "travel_time":
            self._starts.insert(0, marginal_cost_prices(leader))
        # Ends that are sought together also share their part of the budget.
        turn = objective + 1 if at_once == 1 else count
        self._until = 1.0 if count == 1 else MULTISTART.share_for_ends * turn / count
        descents = len(self._starts) if at_once == 1 else MULTISTART.end_waves * at_once * count
        affordable = (self._until - search.spent()) * search.evaluations / descents
        wanted = MULTISTART.end_solves + MULTISTART.end_solves_per_toll * search.free
        self.solves = min(wanted, int(max(affordable, MULTISTART.least_end_solves)))
        patience = MULTISTART.patience if count == 1 else MULTISTART.end_patience
        self._patience = patience + at_once - 1
        self._record, self._idle, self._gained = (math.inf, math.inf), 0, False
        self.finished = False

    def next_search(self) -> LocalSearch:
        """Go on from the best policy after a gain, and else look further off."""
        leader, stalled = self._search.leader, not (self._starts or self._gained)
        start, self._gained = self._starts.pop(0) if self._starts else self._best(), False
        if self._by_coordinates and (stalled or np.array_equal(start, leader.lower)):
            seed = int(leader.rng.integers(2**32))
            return CoordinateSearch(self._merit_of, start, self.solves, seed)
        start = self._search.perturbed(start) if stalled else start
        return GradientSearch(self._merit_of, start, self.solves, MULTISTART.radius)

    def note(self, local: LocalSearch, point: Point, known: int) -> None:
        """Take the policy at which a descent ended, as `Gaps.note` does."""
        violation, merit = self._search.region.rank(point.scores, local.merit_of)
        gained = (violation, merit + MULTISTART.least_gain) < self._record
        self._idle, self._gained = 0 if gained else self._idle + 1, self._gained or gained
        self._record = min(self._record, (violation, merit))
        self.finished = self._idle >= self._patience or self._search.spent() >= self._until

    def close(self) -> None:
        """Mark the best policy as refined."""
        self._search.refined.append(self._search.best_row(self._merit_of))

    def _best(self) -> Floats:
        best: Floats = self._search.archive.x[self._search.best_row(self._merit_of)]
        return best


class Gaps:
    """Descents that push the front forward, each at the place farthest from all that were tried.

    `at_once` of them may be under way together.
    """

    def __init__(self, search: Multistart, at_once: int = 1) -> None:
        self._search, archive = search, search.archive
        most = MULTISTART.gap_solves + search.free // MULTISTART.tolls_per_gap_solve
        descents = max(MOST_POLICIES, MULTISTART.gap_waves * at_once)
        affordable = search.leader.budget.evaluations_left / descents
        self.solves = int(np.clip(affordable, MULTISTART.least_gap_solves, most))
        self._left = max(MULTISTART.most_points, MULTISTART.gap_waves * at_once)
        self._patience = MULTISTART.patience + at_once - 1
        self._together = math.ceil(MULTISTART.share_placed_together * at_once)
        self._tried = list(archive.objectives[search.refined])
        self._placed: list[Floats] = []
        self._radius, self._idle = MULTISTART.radius, 0

    @property
    def finished(self) -> bool:
        return (
            self._left <= 0 or self._idle > self._patience or len(self._search.archive.front()) < 2
        )

    def next_search(self) -> LocalSearch:
        """Start from the best policy for the next reference point."""
        search, archive, scale = self._search, self._search.archive, self._search.scale()
        if not self._placed:
            front = archive.objectives[archive.front()]
            tried = np.array(self._tried or front[:1])
            self._placed = list(farthest_midpoints(front, tried, scale, self._together))
            self._tried += self._placed
        merit_of = SmoothAchievement(self._placed.pop(0), scale)
        self._left -= 1
        start = archive.x[search.best_row(merit_of)]
        return GradientSearch(merit_of, start, self.solves, self._radius)

    def note(self, local: LocalSearch, point: Point, known: int) -> None:
        """Take the policy at which a descent ended. The archive had `known` rows before it."""
        search = self._search
        moved = np.abs(point.prices - local.start) / np.where(search.range > 0, search.range, 1.0)
        radius = MULTISTART.radius_memory * self._radius + MULTISTART.radius_response * moved.max()
        self._radius = float(np.clip(radius, *MULTISTART.radius_range))
        self._idle = 0 if search.archive.front().max() >= known else self._idle + 1
        if point.row is not None:
            search.refined.append(point.row)


def marginal_cost_prices(leader: Leader) -> Floats:
    """The allowed prices nearest to the system optimum's tolls."""
    model = leader.model
    leader.budget.spend(1)
    gap = MULTISTART.rough_gap if len(model.classes) > 1 else leader.search_gap
    volumes, _ = optimal_volumes(model, gap)
    return nearest_prices(leader, volumes.sum(axis=0), marginal_cost_tolls(model, volumes))


def nearest_prices(leader: Leader, volumes: Floats, edge_tolls: Floats) -> Floats:
    """The allowed prices nearest to a toll for each edge, weighing the edges by their traffic."""
    tolls = leader.model.tolls
    edge, toll, own_units = tolls.entries
    weight = volumes[edge] * own_units
    charged = np.bincount(toll, weight * edge_tolls[edge], len(tolls))
    units = np.bincount(toll, weight * own_units, len(tolls))
    return leader.repair(charged / np.where(units > 0, units, 1.0))


def farthest_midpoints(front: Floats, tried: Floats, scale: Floats, count: int) -> Floats:
    """Return midpoints of two policies of the front, each the farthest from all those before it.

    Distance is measured across the diagonal, since a descent moves along it.
    """
    corners = front[spread(front, MULTISTART.corners)]
    first, second = np.triu_indices(len(corners))
    midpoints = (corners[first] + corners[second]) / 2
    distance = np.full(len(midpoints), np.inf)
    chosen: list[int] = []
    for _ in range(count):
        offsets = (midpoints[:, None] - (midpoints[chosen[-1:]] if chosen else tried)) / scale
        distance = np.minimum(distance, offsets.std(axis=2).min(axis=1))
        chosen.append(int(distance.argmax()))
    return midpoints[chosen]
