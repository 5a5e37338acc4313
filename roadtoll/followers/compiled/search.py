"""Kernels that route the followers of one origin over the core.

One pass finds the distances from the origin at a few leans. Distance is concave in the lean, so
interpolating them bounds it from below at any other: an A* search back from a destination then
scarcely leaves the best route, and often the bound alone shows that there is no better one.
"""

from typing import NamedTuple

import numpy as np

from roadtoll._jit import lean_kernel
from roadtoll._types import Floats, Ints
from roadtoll.followers.choice import extend, faster_share, settle
from roadtoll.followers.heap import heap_pop, heap_push
from roadtoll.followers.protocol import FIRST_TOLL, POLLUTION, RUNNING_COST, TIME

MOST_ROUTES = 96  # known at once for one pair; each search about halves what is left to explore
LEAN, COST_AIM, TIME_AIM, VALUE_OF_TIME, TRIPS = range(5)
_IMPROVEMENT = 1 - 2.0**-48
_ROUNDING = 1 + 2.0**-36


class Graph(NamedTuple):
    """The core as one group of classes sees it. Arcs are numbered in the order of their heads."""

    first_in: Ints
    tail: Ints
    first_out: Ints
    out_arc: Ints
    out_head: Ints
    toll: Ints
    figures: Floats  # arcs × (running cost, time, pollution, toll units)
    leans: Floats


class Trips(NamedTuple):
    """Followers sorted by origin and destination. A quadratic one has a LEAN below 0."""

    origin: Ints
    destination: Ints
    user_class: Ints
    tastes: Floats


class Scratch(NamedTuple):
    distance: Floats  # vertices × leans
    order: Ints
    state: Ints
    remaining: Floats
    onward: Ints  # vertices × (mark, arc, vertex) on the way to the destination
    heap_keys: Floats
    heap_items: Ints
    frontier: Floats
    route_end: Ints
    route_arcs: Ints
    counters: Ints  # searches made, routes written, arcs written


class Routes(NamedTuple):
    """Where the chosen routes are written, for as long as there is room."""

    follower: Ints
    share: Floats
    end: Ints
    arcs: Ints


@lean_kernel
def grow_trees(graph: Graph, keys: Floats, origin: int, scratch: Scratch) -> None:
    """Dijkstra's search at the middle lean, then sweeps in its order until all leans are right."""
    distance, state, order, leans = scratch.distance, scratch.state, scratch.order, graph.leans
    unseen, waiting, stale, fresh = 0, 1, 2, 3
    middle = len(leans) // 2
    for vertex in range(len(state)):
        state[vertex] = unseen
        for lane in range(len(leans)):
            distance[vertex, lane] = 0.0 if vertex == origin else np.inf
    scratch.heap_keys[0], scratch.heap_items[0] = 0.0, origin
    size, reached, stale_count, cursor = np.int64(1), 0, 0, 0
    while size > 0 or stale_count > 0:
        if size > 0:
            vertex = scratch.heap_items[0]
            size = heap_pop(scratch.heap_keys, scratch.heap_items, size)
            if state[vertex] >= stale:
                continue
            order[reached] = vertex
            reached += 1
        else:
            while state[order[cursor]] != stale:
                cursor = cursor + 1 if cursor + 1 < reached else 0
            vertex = order[cursor]
            stale_count -= 1
        state[vertex] = fresh
        for at in range(graph.first_out[vertex], graph.first_out[vertex + 1]):
            head, arc = graph.out_head[at], graph.out_arc[at]
            cost, time, before = keys[arc, 0], keys[arc, 1], distance[head, middle]
            improved = False
            for lane in range(len(leans)):
                old = distance[head, lane]
                new = distance[vertex, lane] + ((1 - leans[lane]) * cost + leans[lane] * time)
                improved |= new < old
                distance[head, lane] = new if new < old else old
            if improved and state[head] == fresh:
                state[head] = stale
                stale_count += 1
            elif state[head] < stale and distance[head, middle] < before:
                state[head] = waiting
                key = distance[head, middle]
                size = heap_push(scratch.heap_keys, scratch.heap_items, size, key, head)


@lean_kernel
def _find_route(
    graph: Graph,
    keys: Floats,
    origin: int,
    destination: int,
    lean: float,
    bound: float,
    slot: int,
    scratch: Scratch,
) -> tuple[float, float]:
    """Store the best route in a slot and give its keys, or −1 if all weigh more than `bound`."""
    distance, remaining, onward = scratch.distance, scratch.remaining, scratch.onward
    low = 0
    while low + 1 < len(graph.leans) and graph.leans[low + 1] <= lean:
        low += 1
    high = min(low + 1, len(graph.leans) - 1)
    span = graph.leans[high] - graph.leans[low]
    on_high = (lean - graph.leans[low]) / span if span > 0 else 0.0
    on_low = 1 - on_high
    if on_low * distance[destination, low] + on_high * distance[destination, high] > bound:
        return -1.0, -1.0
    scratch.counters[0] += 2
    opened, closed = scratch.counters[0], scratch.counters[0] + 1
    remaining[destination] = 0.0
    scratch.heap_keys[0], scratch.heap_items[0] = 0.0, destination
    size, vertex = np.int64(1), destination
    while size > 0:
        vertex = scratch.heap_items[0]
        if vertex == origin:
            break
        size = heap_pop(scratch.heap_keys, scratch.heap_items, size)
        if onward[vertex, 0] == closed:
            continue
        onward[vertex, 0] = closed
        for arc in range(graph.first_in[vertex], graph.first_in[vertex + 1]):
            tail = graph.tail[arc]
            rest = remaining[vertex] + ((1 - lean) * keys[arc, 0] + lean * keys[arc, 1])
            least = rest + on_low * distance[tail, low] + on_high * distance[tail, high]
            if least <= bound and (
                onward[tail, 0] < opened or (onward[tail, 0] == opened and rest < remaining[tail])
            ):
                remaining[tail] = rest
                onward[tail, 0], onward[tail, 1], onward[tail, 2] = opened, arc, vertex
                size = heap_push(scratch.heap_keys, scratch.heap_items, size, least, tail)
    if vertex != origin:
        return -1.0, -1.0
    cost, time, end = 0.0, 0.0, scratch.route_end[slot]
    while vertex != destination:
        arc, vertex = onward[vertex, 1], onward[vertex, 2]
        cost, time = cost + keys[arc, 0], time + keys[arc, 1]
        scratch.route_arcs[end] = arc
        end += 1
    scratch.route_end[slot + 1] = end
    return cost, time


@lean_kernel
def _first_lane(graph: Graph, trips: Trips, follower: int, scratch: Scratch) -> int:
    """A linear follower's own lane, or the one that bounds a quadratic one's value best."""
    tastes, best, best_score = trips.tastes, 0, -np.inf
    for lane in range(len(graph.leans)):
        lean = graph.leans[lane]
        if tastes[follower, LEAN] >= 0:
            score = -abs(lean - tastes[follower, LEAN])
        else:
            aim = (1 - lean) * tastes[follower, COST_AIM] + lean * tastes[follower, TIME_AIM]
            on_time = lean / tastes[follower, VALUE_OF_TIME]
            miss = scratch.distance[trips.destination[follower], lane] - aim
            score = miss * abs(miss) / ((1 - lean) * (1 - lean) + on_time * on_time)
        if score > best_score:
            best, best_score = lane, score
    return best


@lean_kernel
def _true_point(graph: Graph, prices: Floats, slot: int, scratch: Scratch) -> tuple[float, float]:
    cost, time = 0.0, 0.0
    for at in range(scratch.route_end[slot], scratch.route_end[slot + 1]):
        arc = scratch.route_arcs[at]
        cost += graph.figures[arc, RUNNING_COST]
        time += graph.figures[arc, TIME]
        if graph.toll[arc] >= 0:
            cost += prices[graph.toll[arc]] * graph.figures[arc, FIRST_TOLL]
    return cost, time


@lean_kernel
def _record(
    graph: Graph,
    trips: Trips,
    follower: int,
    slot: int,
    share: float,
    scratch: Scratch,
    totals: Floats,
    routes: Routes,
) -> None:
    row, volume = trips.user_class[follower], share * trips.tastes[follower, TRIPS]
    route, end = scratch.counters[1], scratch.counters[2]
    cost, time, pollution = 0.0, 0.0, 0.0
    for at in range(scratch.route_end[slot], scratch.route_end[slot + 1]):
        arc = scratch.route_arcs[at]
        cost += graph.figures[arc, RUNNING_COST]
        time += graph.figures[arc, TIME]
        pollution += graph.figures[arc, POLLUTION]
        if graph.toll[arc] >= 0:
            totals[row, FIRST_TOLL + graph.toll[arc]] += volume * graph.figures[arc, FIRST_TOLL]
        if end < len(routes.arcs):
            routes.arcs[end] = arc
        end += 1
    totals[row, RUNNING_COST] += volume * cost
    totals[row, TIME] += volume * time
    totals[row, POLLUTION] += volume * pollution
    if route < len(routes.end):
        routes.follower[route], routes.share[route], routes.end[route] = follower, share, end
    scratch.counters[1], scratch.counters[2] = route + 1, end


@lean_kernel
def _route_followers(
    graph: Graph,
    trips: Trips,
    keys: Floats,
    prices: Floats,
    time_scale: float,
    scratch: Scratch,
    totals: Floats,
    routes: Routes,
) -> int:
    """Wolfe's method for each follower. The classes of one pair share the routes found."""
    frontier, tastes = scratch.frontier, trips.tastes
    known, slots = np.int64(0), np.int64(0)
    for follower in range(len(trips.origin)):
        origin, destination = trips.origin[follower], trips.destination[follower]
        new_origin = follower == 0 or origin != trips.origin[follower - 1]
        if new_origin:
            grow_trees(graph, keys, origin, scratch)
        if new_origin or destination != trips.destination[follower - 1] or slots > MOST_ROUTES // 4:
            known, slots = 0, 0
        linear = tastes[follower, LEAN] >= 0
        if linear or known == 0:
            lane = _first_lane(graph, trips, follower, scratch)
            lean, bound = graph.leans[lane], scratch.distance[destination, lane] * _ROUNDING
            cost, time = _find_route(graph, keys, origin, destination, lean, bound, slots, scratch)
            if cost < 0:
                return follower
            if linear:
                _record(graph, trips, follower, slots, 1.0, scratch, totals, routes)
                continue
            known, slots = extend(frontier, known, cost, time, float(slots)), slots + 1
        cost_aim, time_aim = tastes[follower, COST_AIM], tastes[follower, TIME_AIM]
        value_of_time = tastes[follower, VALUE_OF_TIME]
        while True:
            row, share, lean = settle(frontier, known, cost_aim, time_aim, value_of_time)
            bound = ((1 - lean) * frontier[row, 0] + lean * frontier[row, 1]) * _IMPROVEMENT
            cost, time = _find_route(graph, keys, origin, destination, lean, bound, slots, scratch)
            if cost < 0 or (1 - lean) * cost + lean * time >= bound:
                break
            known, slots = extend(frontier, known, cost, time, float(slots)), slots + 1
            if slots == MOST_ROUTES:
                return follower
        slot = int(frontier[row, 2])
        if share > 0:  # the surcharges that broke the ties must not move the split
            other = int(frontier[row + 1, 2])
            cost, time = _true_point(graph, prices, slot, scratch)
            other_cost, other_time = _true_point(graph, prices, other, scratch)
            if other_cost > cost and other_time < time:
                over_time = value_of_time * (time * time_scale - time_aim)
                faster = value_of_time * (time - other_time) * time_scale
                share = faster_share(cost - cost_aim, over_time, other_cost - cost, faster)
            if share > 0:
                _record(graph, trips, follower, other, share, scratch, totals, routes)
        if share < 1:
            _record(graph, trips, follower, slot, 1 - share, scratch, totals, routes)
    return -1


@lean_kernel
def route_all(
    graph: Graph,
    trips: Trips,
    keys: Floats,
    prices: Floats,
    time_scale: float,
    scratch: Scratch,
    totals: Floats,
    routes: Routes,
) -> int:
    """Add to the totals of each row of prices. Return a follower that failed, or −1."""
    for row in range(len(prices)):
        failed = _route_followers(
            graph, trips, keys[row], prices[row], time_scale, scratch, totals[row], routes
        )
        if failed >= 0:
            return failed
    return -1
