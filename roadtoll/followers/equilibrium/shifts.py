"""Kernels that shift traffic among the routes that each follower already has."""

import numpy as np

from roadtoll._jit import kernel
from roadtoll._types import Floats, Ints
from roadtoll.followers.equilibrium.tables import (
    FREE_TIME,
    FULL_DELAY,
    LOAD,
    PER_CAPACITY,
    POWER,
    SCRATCH,
    SLOPE,
    TIME,
    Drivers,
    Indices,
    Routes,
    Tastes,
)

_ROUNDING = 2e-15
_SAME_MONEY = 1e-13
_NUDGE = 1e-13
_NEARLY_EMPTY = 1e-12


@kernel
def load_links(links: Floats, edges: Indices, amounts: Floats, count: int, step: float) -> float:
    """Add `step × amounts` to some links' loads, and return their new times × `amounts`."""
    total = 0.0
    for at in range(count):
        edge = edges[at]
        links[LOAD, edge] += step * amounts[at]
        delay, power = links[FULL_DELAY, edge], links[POWER, edge]
        if delay > 0:
            ratio = max(links[LOAD, edge] * links[PER_CAPACITY, edge], 0.0)
            if power == 4:
                delay *= ratio * ratio * ratio
            else:  # a power below 1 is infinitely steep on an empty link
                delay *= max(ratio, _NEARLY_EMPTY) ** (power - 1)
            links[TIME, edge] = links[FREE_TIME, edge] + delay * ratio
            links[SLOPE, edge] = delay * power * links[PER_CAPACITY, edge]
        total += amounts[at] * links[TIME, edge]
    return total


@kernel
def split_routes(
    routes: Routes,
    drivers: Drivers,
    tastes: Tastes,
    figures: Floats,
    members: Ints,
    users: Ints,
    parts: Routes,
    money: Floats,
) -> None:
    """Cut the routes of some followers down to where they differ.

    Member m gets one part for each route and a last one for the edges that they all share, which
    only a quadratic follower needs. `money` is what each part seems to cost. `users` is all zeros.
    """
    first, offsets, edges, own = routes.first, routes.offsets, routes.edges, parts.edges
    part, end = 0, 0
    parts.first[0], parts.offsets[0] = 0, 0
    for member in range(len(members)):
        start, stop = first[members[member]], first[members[member] + 1]
        kind = drivers.user_class[members[member]]
        for at in range(offsets[start], offsets[stop]):
            users[edges[np.uint64(at)]] += 1
        for route in range(start, stop + 1):
            cost, charge, shared = 0.0, 0.0, route == stop
            if not shared or tastes.quadratic[kind]:
                source = start if shared else route
                for at in range(offsets[source], offsets[source + 1]):
                    edge = edges[np.uint64(at)]
                    if (users[edge] == stop - start) == shared:
                        own[np.uint64(end)], end = edge, end + 1
                        cost += figures[edge, 0]
                        charge += figures[edge, 1]
            toll = tastes.toll_multiplier[kind] * charge
            money[part] = tastes.cost_factor[kind] * cost + toll + tastes.tie_margin[kind] * toll
            parts.share[part] = 1.0 if shared else routes.share[route]
            part += 1
            parts.offsets[part] = end
        parts.first[member + 1] = part
        for at in range(offsets[start], offsets[stop]):
            users[edges[np.uint64(at)]] = 0


@kernel
def _quadratic_step(
    money: float, time: float, rise: float, own_rise: float, over: tuple[float, float], end: float
) -> float:
    """The step towards `end` at which a quadratic follower stops gaining, by Newton's method.

    A unit step changes its cost by `money`, and its time by `time` plus the `own_rise` that it
    causes for itself; `time` grows by `rise`. `over` is its distance from both targets.
    """
    nudge = _NUDGE * (abs(money) + abs(time) + rise)  # decides when both targets are met
    near, far, step, far_tried = 0.0, end, 0.0, False
    for _ in range(80):
        over_cost = over[0] + step * money
        over_time = over[1] + step * (time + own_rise + step * rise)
        slower, haste = time + step * rise, max(over_time, 0.0) + nudge
        loss = (max(over_cost, 0.0) + nudge) * money + haste * slower
        bend = haste * rise + (money * money if over_cost > 0 else 0.0)
        bend += slower * (time + own_rise + 2 * step * rise) if over_time > 0 else 0.0
        if loss * end < 0:
            near = step
        else:
            far, far_tried = step, True
        if loss == 0 or near == far:
            break
        following = step - loss / bend
        if bend > 0 and abs(following - step) <= 1e-9 * abs(step):
            break
        if not (bend > 0 and (following - near) * (far - following) > 0):
            following = (near + far) / 2 if far_tried else far
        step = following
    return step


@kernel
def balance_routes(
    links: Floats,
    parts: Routes,
    money: Floats,
    drivers: Drivers,
    tastes: Tastes,
    members: Ints,
    touched: Indices,
    amounts: Floats,
    pace: float,
    losses: Floats,
    active: Ints,
    negligible: float,
) -> None:
    """Shift each `active` member's traffic between its main route and each other one, once.

    `losses` gets an estimate of what each was losing before that, in money. Shifts that gain less
    than `negligible` a trip, relative, are left out, and `pace` shortens the rest.
    """
    share, offsets, edges = parts.share, parts.offsets, parts.edges
    for member in active:
        follower, losses[member] = members[member], 0.0
        start, shared = parts.first[member], parts.first[member + 1] - 1
        kind, trips = drivers.user_class[follower], drivers.trips[follower]
        value, quadratic = tastes.value_of_time[kind], tastes.quadratic[kind]
        weight = trips * tastes.car_equivalents[kind]
        main = start
        for part in range(start + 1, shared):
            main = part if share[part] > share[main] else main
        # A quadratic follower also tries level shifts, in which a partner route makes up for the
        # change of cost. These cannot jam against a target.
        partner, widest = main, 0.0
        for part in range(start, shared if quadratic else start):
            width = share[part] * abs(money[part] - money[main])
            if width > max(widest, _SAME_MONEY * money[main]):
                partner, widest = part, width

        for move in range(2 * start, 2 * shared):
            other, level = move >> 1, move & 1 == 1
            if other == main or (level and (other == partner or partner == main)):
                continue
            time, scale = 0.0, 0.0
            for at in range(offsets[other], offsets[other + 1]):
                time += links[TIME, edges[np.uint64(at)]]
            for at in range(offsets[main], offsets[main + 1]):
                scale += links[TIME, edges[np.uint64(at)]]
            time, scale = value * (time - scale), value * (time + scale)
            dearer = money[other] - money[main]
            noise = _SAME_MONEY if tastes.thrifty[kind] else _ROUNDING
            if abs(dearer) <= noise * (money[other] + money[main]):
                dearer = 0.0
            elif tastes.thrifty[kind]:
                dearer = np.copysign(np.inf, dearer)
            elif abs(time) <= _ROUNDING * scale:
                time = 0.0

            # A unit step adds 1 to the other route, and takes it from the main one and the partner.
            from_partner, over_cost, over_time = 0.0, 0.0, 0.0
            loss, curved = dearer + time, quadratic and dearer != 0
            if curved and level:
                from_partner, curved = dearer / (money[partner] - money[main]), False
                for at in range(offsets[partner], offsets[partner + 1]):
                    time -= from_partner * value * links[TIME, edges[np.uint64(at)]]
                for at in range(offsets[main], offsets[main + 1]):
                    time += from_partner * value * links[TIME, edges[np.uint64(at)]]
                dearer, loss = 0.0, time
            if curved:
                over_cost, over_time = -drivers.aim[follower, 0], -drivers.aim[follower, 1]
                for part in range(start, shared + 1):
                    spent = 0.0
                    for at in range(offsets[part], offsets[part + 1]):
                        spent += links[TIME, edges[np.uint64(at)]]
                    over_cost += share[part] * money[part]
                    over_time += share[part] * value * spent
                nudge = _NUDGE * (abs(dearer) + abs(time))
                thrift, haste = max(over_cost, 0.0) + nudge, max(over_time, 0.0) + nudge
                loss = 2 * (thrift * dearer + haste * time) / (thrift + haste)
            if not abs(loss) > _ROUNDING * abs(time) + negligible * scale:
                continue
            way = 1.0 if loss < 0 else -1.0
            room = share[other] if way < 0 else np.inf
            if way * from_partner > 0:
                room = min(room, share[partner] / abs(from_partner))
            if way * (1 - from_partner) > 0:
                room = min(room, share[main] / abs(1 - from_partner))
            if room <= 0:
                continue

            count, rise, own_rise = 0, 0.0, 0.0
            for turn in range(6):  # three turns add up the change to each link, three collect it
                part = other if turn % 3 == 0 else main if turn % 3 == 1 else partner
                change = 1.0 if turn == 0 else from_partner - 1 if turn == 1 else -from_partner
                if turn % 3 == 2 and from_partner == 0:
                    continue
                for at in range(offsets[part], offsets[part + 1]):
                    edge = edges[np.uint64(at)]
                    amount = links[SCRATCH, edge]
                    links[SCRATCH, edge] = amount + change if turn < 3 else 0.0
                    if turn >= 3 and amount != 0:
                        touched[count], amounts[count], count = edge, amount, count + 1
                        rise += amount * amount * links[SLOPE, edge]
                        own_rise += amount * share[part] * links[SLOPE, edge]
            rise, own_rise = value * weight * rise, value * weight * own_rise
            if curved:
                over = (over_cost, over_time)
                step = _quadratic_step(dearer, time, rise, own_rise, over, way * room)
                losses[member] += trips * abs(step) * (abs(dearer) + abs(time) + rise)
            else:
                step = way * min(room, abs(loss) / rise)
                losses[member] += trips * room * min(abs(loss), scale + money[other] + money[main])
            step = step * pace if abs(step) < room or room > 0.01 else step

            # Delays can be far steeper than their tangents say, so halve a step that overshoots.
            moved = 0.0
            for _ in range(60):
                slower = value * load_links(links, touched, amounts, count, weight * (step - moved))
                moved, step = step, step / 2
                if way * (slower - time) <= 1.5 * rise * abs(moved) + 4 * _ROUNDING * scale:
                    break
                if not curved and way * (dearer + slower) <= 0.5 * abs(loss):
                    break
            for turn in range(3):
                part = other if turn == 0 else main if turn == 1 else partner
                change = 1.0 if turn == 0 else from_partner - 1 if turn == 1 else -from_partner
                left = share[part] + moved * change
                share[part] = left if left > _ROUNDING * share[part] else 0.0
