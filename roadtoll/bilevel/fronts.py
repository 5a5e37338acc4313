"""Measuring and thinning fronts. Every objective is minimised."""

import moocore
import numpy as np

from roadtoll._types import Floats, Ints
from roadtoll.errors import InputError

_MARGIN = 0.1  # the default corner lies this share of the front's range beyond its worst values
_EXACT_ROWS = 600  # the exact choice among n rows takes n² memory, and time for each pick
_MOST_FOR_VOLUMES = 4  # objectives; the time for a hypervolume grows exponentially with them
_EVENNESS = 0.02  # the weight of squared gaps against area, so that flat stretches keep points


def extent(objectives: Floats) -> Floats:
    """Each objective's range; where it has none, its size, or else 1."""
    ranges, sizes = np.ptp(objectives, axis=0), np.abs(objectives).max(axis=0)
    return np.where(ranges > 1e-12 * sizes, ranges, np.where(sizes > 0, sizes, 1.0))


def far_corner(objectives: Floats) -> Floats:
    """The point that lies a tenth of each objective's range beyond its worst value."""
    corner: Floats = objectives.max(axis=0) + _MARGIN * extent(objectives)
    return corner


def hypervolume(objectives: Floats, corner: Floats | None = None) -> float:
    """The volume that the rows dominate, up to a corner. Rows that are not finite add nothing.

    The default corner lies a tenth of each objective's range beyond its worst value.
    """
    objectives = np.asarray(objectives, dtype=float)
    objectives = objectives[np.isfinite(objectives).all(axis=1)]
    if not len(objectives):
        return 0.0
    corner = far_corner(objectives) if corner is None else np.asarray(corner, dtype=float)
    inside = objectives[(objectives < corner).all(axis=1)]
    return float(moocore.hypervolume(inside, ref=corner)) if len(inside) else 0.0


def spread(objectives: Floats, count: int) -> Ints:
    """The indices, ascending, of at most `count` well-spread rows of a non-dominated set.

    The best row in each objective is kept, as far as `count` allows.
    """
    objectives = np.asarray(objectives, dtype=float)
    if count < 1:
        raise InputError(f"Cannot keep {count} rows of a front. Ask for 1 or more.")
    if len(objectives) <= count:
        return np.arange(len(objectives))
    points = (objectives - objectives.min(axis=0)) / extent(objectives)
    if points.shape[1] == 2 and count > 2:
        return np.sort(_spread_along_curve(points, count))
    return np.sort(_farthest_first(points, count))


def _farthest_first(points: Floats, count: int) -> Ints:
    """The extremes, then each time the point that is farthest from being dominated by a pick.

    Plain distance would favour the stragglers, which lie far off because they are poor.
    """
    extremes = list(dict.fromkeys(points.argmin(axis=0).tolist()))
    distance = np.full(len(points), np.inf)
    chosen = np.empty(count, dtype=np.int64)
    for turn in range(count):
        chosen[turn] = row = extremes[turn] if turn < len(extremes) else distance.argmax()
        distance = np.minimum(distance, (np.maximum(points[row] - points, 0) ** 2).sum(axis=1))
        distance[row] = -1.0
    return chosen


def _link_cost(left: Floats, right: Floats) -> Floats:
    """The area left undominated between two neighbours on a curve, and a little for their gap."""
    across, down = right[..., 0] - left[..., 0], right[..., 1] - left[..., 1]
    return across * left[..., 1] + _EVENNESS * (across**2 + down**2)


def _spread_along_curve(points: Floats, count: int) -> Ints:
    """The chain of `count` points from end to end that keeps the most hypervolume."""
    rows = _thin_curve(points, np.lexsort(points.T[::-1]), max(count, _EXACT_ROWS))
    if len(rows) == count:
        return rows
    curve = points[rows]
    cost = _link_cost(curve[None, :], curve[:, None])  # [to, from]
    cost[np.triu_indices(len(rows))] = np.inf
    best, previous = cost[:, 0], []
    for _ in range(count - 2):
        totals = cost + best
        previous.append(totals.argmin(axis=1))
        best = totals[np.arange(len(rows)), previous[-1]]
    chain = [len(rows) - 1]
    for choices in reversed(previous):
        chain.append(choices[chain[-1]])
    return rows[[*chain, 0]]


def _thin_curve(points: Floats, rows: Ints, count: int) -> Ints:
    """Drop the inner points that matter least, never two neighbours in one round."""
    while len(rows) > count:
        left, middle, right = points[rows[:-2]], points[rows[1:-1]], points[rows[2:]]
        loss = _link_cost(left, right) - _link_cost(left, middle) - _link_cost(middle, right)
        least = np.argsort(loss, kind="stable")[: min(len(rows) - count, len(rows) // 8)]
        least = np.sort(least)
        alone = np.diff(least, prepend=-2) > 1
        place_in_run = least - np.maximum.accumulate(np.where(alone, least, 0))
        rows = np.delete(rows, 1 + least[place_in_run % 2 == 0])
    return rows


class Stall:
    """Says when the front has stopped growing.

    That is when its hypervolume grew by less than `tolerance`, relative, over the last `patience`
    evaluations. A search that has found nothing feasible yet has not stalled.
    """

    def __init__(self, *, patience: int = 5000, tolerance: float = 1e-4) -> None:
        self._patience, self._tolerance = patience, tolerance
        self._mark: tuple[int, Floats] | None = None

    def update(self, evaluations: int, front: Floats) -> bool:
        """Take the count of evaluations and the front's objectives; say whether it has stalled."""
        if not len(front):
            return False
        if self._mark is None:
            self._mark = evaluations, np.array(front)
        marked_at, earlier = self._mark
        if evaluations - marked_at < self._patience:
            return False
        if _growth(earlier, front) <= self._tolerance:
            return True
        self._mark = evaluations, np.array(front)
        return False


def _growth(earlier: Floats, front: Floats) -> float:
    """The relative gain in hypervolume; with many objectives, the furthest advance of a point."""
    # The scale is the later front's alone: on both, any gain of a lone point would look large.
    scale = extent(front)
    if front.shape[1] > _MOST_FOR_VOLUMES:
        return float(moocore.epsilon_additive(earlier / scale, ref=front / scale))
    worst = np.maximum(earlier.max(axis=0), front.max(axis=0))
    earlier, front = (earlier - worst) / scale, (front - worst) / scale
    corner = np.full(len(scale), _MARGIN)
    return hypervolume(front, corner) / hypervolume(earlier, corner) - 1
