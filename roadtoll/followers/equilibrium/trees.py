"""Shortest-path trees that are mended, not grown anew, when the weights change."""

import numpy as np

from roadtoll._jit import kernel
from roadtoll._types import Floats, Ints
from roadtoll.followers.equilibrium.tables import Graph, Indices
from roadtoll.followers.heap import heap_pop, heap_push

_ROUNDING = 1e-14


@kernel
def mend_trees(
    graph: Graph,
    origins: Ints,
    weights: Floats,
    within: Ints,
    orders: Indices,
    distances: Floats,
    parents: Indices,
    keys: Floats,
    items: Ints,
    scanned: Ints,
    marks: Ints,
) -> None:
    """Fill `distances` and `parents` (origins × trees × vertices), and update `orders`.

    A row of `orders` holds a count and then that many edges of the former tree, parents first.
    Scanning in that order leaves the heap only the vertices whose best route has changed; with a
    count of 0 this is Dijkstra's method. Tree t keeps to the shortest routes of tree `within[t]`,
    unless that is −1.
    """
    tail, head, first_out, leaving = graph.tail, graph.head, graph.first_out, graph.leaving
    for index in range(len(origins)):
        origin = origins[index]
        for tree in range(len(within)):
            order, distance = orders[index, tree], distances[index, tree]
            parent, weight = parents[index, tree], weights[tree]
            if within[tree] >= 0:
                outer, outer_weight = distances[index, within[tree]], weights[within[tree]]
                weight = weights[-1]
                for edge in range(len(tail)):
                    slack = outer[tail[edge]] + outer_weight[edge] - outer[head[edge]]
                    tight = slack <= _ROUNDING * outer[head[edge]]
                    weight[edge] = weights[tree, edge] if tight else np.inf

            for vertex in range(len(distance)):
                distance[vertex] = np.inf
                marks[vertex] = 0
            distance[origin] = 0.0
            scanned[0] = origin
            known = 1 + order[0]
            for at in range(1, known):
                old = order[at]
                distance[head[old]] = distance[tail[old]] + weight[old]
                parent[head[old]] = old
                marks[head[old]] = 1  # its turn is still to come
                scanned[at] = head[old]

            count, size, changed = 0, 0, False
            while count < known or size > 0:
                if count >= known:
                    key, scanned[count] = keys[0], items[0]
                    size = heap_pop(keys, items, size)
                    if key > distance[scanned[count]]:
                        continue
                here = np.uint32(scanned[count])
                count += 1
                marks[here] = 0
                reached = distance[here]
                for slot in range(first_out[here], first_out[here + 1]):
                    step = leaving[np.uint32(slot)]
                    there, further = head[step], reached + weight[step]
                    if further < distance[there]:
                        changed = True
                        distance[there], parent[there] = further, step
                        if marks[there] == 0:
                            item = np.int64(there)
                            size = heap_push(keys, items, size, further, item)  # type: ignore[arg-type]

            if changed:
                listed = 0
                marks[origin] = 1
                for at in range(1, count):
                    here, depth = np.uint32(scanned[at]), 0
                    while marks[here] == 0 and distance[here] < np.inf:
                        marks[here], items[depth] = 1, parent[here]
                        here, depth = tail[parent[here]], depth + 1
                    while depth > 0:
                        depth, listed = depth - 1, listed + 1
                        order[listed] = items[depth]
                order[0] = listed
