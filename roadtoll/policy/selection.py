"""Chooses the policies to report: well spread, none dominated, and none resting on a tie."""

from dataclasses import dataclass

import moocore
import numpy as np

from roadtoll._types import Bools, Floats, Ints
from roadtoll.bilevel.archive import distinct
from roadtoll.bilevel.fronts import extent, spread
from roadtoll.errors import InfeasibleError
from roadtoll.policy.leader import Exhausted, Leader

_NEAR = 0.01  # of the front's range: a refined policy this near stands in for an unrefined one
_PROBE = 1e-6  # the relative change of prices that must not make an outcome jump
_SMOOTH = 5e-5  # the relative change of a total that a probe can cause without a tie
_NUDGE = 10  # probes
_ROUNDS, _FREE_ROUNDS = 25, 2
_RUNNERS_UP = 4  # for one objective under congestion, where a loose gap can blur the order


@dataclass(frozen=True, eq=False)
class Chosen:
    """The policies to report, a row each. `tied` counts those that no nudge could free of a tie."""

    prices: Floats
    responses: Floats
    gaps: Floats
    tied: int


def choose(leader: Leader, count: int) -> Chosen:
    """Up to `count` policies. If time runs out, those that have passed their checks by then."""
    if not len(leader.archive.front()):
        raise _infeasible(leader)
    if _can_tie(leader):
        rows, tied = _clear_of_ties(leader, count)
    else:
        rows, tied = _best(leader, np.arange(len(leader.archive)), count), 0
    if leader.model.delays is None:
        archive = leader.archive
        return Chosen(archive.x[rows], archive.responses[rows], np.zeros(len(rows)), tied)
    return _solved_tightly(leader, rows, tied)


def _best(leader: Leader, rows: Ints, count: int) -> Ints:
    """A spread of the feasible, undominated rows; the ends of the front come first."""
    archive = leader.archive
    rows = rows[archive.violation[rows] == 0]
    if not len(rows):
        return rows
    refined = np.isin(rows, list(leader.preferred))
    rows = np.concatenate((rows[refined], rows[~refined]))
    rows = rows[distinct(archive.objectives[rows])]
    if archive.objectives.shape[1] == 1:
        ranked = rows[np.argsort(archive.objectives[rows, 0], kind="stable")]
        return ranked[: 1 if leader.model.delays is None else min(count, _RUNNERS_UP)]
    rows = rows[_undominated(archive.objectives[rows])]
    points = archive.objectives[rows]
    keep = np.isin(rows, list(leader.preferred))
    outdone = np.zeros(len(rows), dtype=bool)
    for point in points[keep] - _NEAR * extent(points):
        outdone |= (point <= points).all(axis=1)
    outdone[points.argmin(axis=0)] = False
    outdone &= ((leader.step == 0) & (leader.lower < leader.upper)).any()  # a grid has no ridges
    rows = rows[keep | ~outdone]
    rows = rows[spread(archive.objectives[rows], count)]
    order = np.random.default_rng(0).permutation(len(rows)).tolist()
    ends: list[int] = archive.objectives[rows].argmin(axis=0).tolist()
    return np.take(rows, list(dict.fromkeys([*ends, *order])))


def _undominated(objectives: Floats) -> Ints:
    """The rows that no other dominates, where differences of mere rounding do not count."""
    size = np.abs(objectives).max(axis=0)
    rounded = np.round(objectives / np.where(size > 0, size, 1.0), 11)
    rows = distinct(rounded)
    if objectives.shape[1] == 1:
        return rows[[rounded[rows, 0].argmin()]]
    kept: Ints = rows[moocore.is_nondominated(rounded[rows])]
    return kept


def _can_tie(leader: Leader) -> bool:
    """Congestion smooths ties away, unless a tolled edge keeps its time whatever its traffic."""
    model, free = leader.model, leader.lower < leader.upper
    priced = np.append(free, False)[model.tolls.of_edge]
    if (delays := model.delays) is not None:
        priced &= np.isinf(delays.capacity) | (delays.alpha * delays.beta * model.time == 0)
    return bool(priced.any())


def _clear_of_ties(leader: Leader, count: int) -> tuple[Ints, int]:
    archive = leader.archive
    safe: dict[int, bool] = {}
    trusted: set[int] = set()  # made by a nudge
    try:
        for turn in range(_ROUNDS):
            rows = np.array([row for row in range(len(archive)) if safe.get(row, True)], dtype=int)
            # A search can crowd against a tie, and then the next best is no safer.
            if turn >= _FREE_ROUNDS and not leader.step.any() and (trusted or any(safe.values())):
                rows = rows[np.isin(rows, [*safe, *trusted])]
            unchecked = [row for row in _best(leader, rows, count).tolist() if row not in safe]
            if not unchecked:
                break
            block = max(leader.crew.count * leader.solver.batch_size // 2, 2 * leader.crew.count)
            for first in range(0, len(unchecked), block):
                if leader.seconds_left <= 0 and any(safe.values()):
                    raise Exhausted
                some = unchecked[first : first + block]
                safe |= zip(some, _steady(leader, np.array(some)).tolist(), strict=True)
            tied = [row for row in unchecked if not safe[row]]
            trusted |= set(_nudged(leader, archive.x[tied]).tolist())
            leader.preferred |= trusted if leader.preferred else set()
    except Exhausted:
        pass
    rows = _best(leader, np.array([row for row in safe if safe[row]], dtype=int), count)
    if len(rows):
        return rows, 0
    rows = _best(leader, np.arange(len(archive)), count)
    return rows, len(rows)


def _probes(leader: Leader, prices: Floats) -> Floats:
    """A tiny change of each free price, in a direction along which no tie can persist."""
    model, totals = leader.model, leader.totals_of(np.array([0]))[0].sum(axis=0)
    tolled = model.tolls.of_edge >= 0
    units = np.bincount(model.tolls.of_edge[tolled], model.tolls.units[tolled], len(leader.lower))
    trip_value = (
        totals[0] + totals[1] * model.classes.value_of_time.min()
    ) / model.class_trips.sum()
    least = (
        0.01 * (trip_value or np.ptp([leader.lower, leader.upper], axis=0)) / (units + (units == 0))
    )
    direction = np.random.default_rng(0).uniform(0.3, 1, len(units))
    probes: Floats = _PROBE * np.maximum(prices, least) * direction * (leader.lower < leader.upper)
    return probes


def _lowest_probe(leader: Leader) -> Floats:
    """A price of 0 is probed with a subsidy, as long as no edge then costs less than nothing."""
    model, classes = leader.model, leader.model.classes
    paying = classes.toll_multiplier > 0
    factor = (classes.cost_factor[paying] / classes.toll_multiplier[paying]).min(initial=1.0)
    edges = np.flatnonzero(model.tolls.units > 0)
    lowest = np.full(len(leader.lower), -np.inf)
    subsidy = 0.5 * factor * model.cost[edges] / model.tolls.units[edges]
    np.maximum.at(lowest, model.tolls.of_edge[edges], -subsidy)
    return lowest


def _jump(leader: Leader) -> float:
    """The least relative change that betrays a tie. Linear drivers do not move without one."""
    if leader.model.delays is not None:
        return 40 * _SMOOTH
    return _SMOOTH if leader.model.classes.quadratic.any() else 1e-11


def _steady(leader: Leader, rows: Ints) -> Bools:
    """Whether each policy's totals stay put when its prices move a little either way."""
    archive, scores = leader.archive, leader.scores
    prices = archive.x[rows]
    probes = _probes(leader, prices)
    moved = np.maximum(np.vstack((prices + probes, prices - probes)), _lowest_probe(leader))
    responses, _ = scores.gathered(scores.responses(leader.crew, moved, leader.report_gap))
    leader.lower_solves += len(moved)
    leader.on_work()

    def figures(responses: Floats) -> Floats:
        totals = scores.figures(prices, responses).values()
        return np.column_stack((*totals, scores.objectives(prices, responses)))

    own = figures(archive.responses[rows])
    allowed = _jump(leader) * np.abs(own)
    # A user's function may read the prices, and is judged against its range over the front too.
    custom = np.array([each.function is not None for each in leader.scenario.objectives])
    size = extent(archive.objectives[archive.front()]) + np.abs(own[:, -len(custom) :])
    allowed[:, -len(custom) :] += custom * _SMOOTH * size
    above, below = (np.abs(figures(half) - own) <= allowed for half in np.split(responses, 2))
    return np.asarray((above & below).all(axis=1))


def _nudged(leader: Leader, prices: Floats) -> Ints:
    """Solve the neighbours of tied policies, on both sides of the tie."""
    move = _NUDGE * _probes(leader, prices)
    if (stepped := np.flatnonzero(leader.step > 0)).size:
        rows, tolls = np.arange(len(prices)), leader.rng.choice(stepped, len(prices))
        move[rows, tolls] = leader.step[tolls]
    return leader.archive.solve(leader.repair(np.vstack((prices - move, prices + move))))


def _solved_tightly(leader: Leader, rows: Ints, tied: int) -> Chosen:
    scores, prices = leader.scores, leader.archive.x[rows]
    parts, ends = [], len(leader.scenario.objectives)
    for part in scores.responses(leader.crew, prices, leader.report_gap, alone=True):
        parts.append(part)
        leader.lower_solves += 1
        leader.on_work()
        if leader.seconds_left <= 0 and len(parts) >= ends:
            break
    responses, gaps = scores.gathered(parts)
    prices = prices[: len(gaps)]
    objectives, constraints = leader.assess(prices, responses)
    feasible = np.flatnonzero((constraints <= 0).all(axis=1) & np.isfinite(objectives).all(axis=1))
    if not len(feasible):
        raise InfeasibleError(
            "The best policies break a constraint by a hair once their equilibria are solved "
            "tightly. Loosen the constraints a little, or search for longer."
        )
    kept = feasible[_undominated(objectives[feasible])]
    return Chosen(prices[kept], responses[kept], gaps[kept], min(tied, len(kept)))


def _infeasible(leader: Leader) -> InfeasibleError:
    archive = leader.archive
    tried = f"No feasible policy among the {len(archive):,} tried"
    nearest = [int(archive.violation.argmin())]
    if np.isinf(archive.violation[nearest[0]]):
        return InfeasibleError(f"{tried}: your functions gave NaN or infinity for all. Check them.")
    prices, responses = archive.x[nearest], archive.responses[nearest]
    figures = leader.scores.figures(prices, responses)
    broken = {
        str(each) + (f" (it reaches {figures[each.name][0]:,.6g})" if each.name in figures else "")
        for each, over in leader.scores.breaches(prices, responses, archive.responses[0])
        if over[0] > 0
    }
    return InfeasibleError(
        f"{tried}. The nearest still breaks: {'; '.join(sorted(broken))}. "
        "Loosen the constraints, widen the tolls' bounds, or search for longer."
    )
