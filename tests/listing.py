"""An independent follower for small graphs: list every route, and try every pair of them."""

from itertools import combinations

import networkx as nx
import numpy as np
from scipy.optimize import minimize_scalar

import roadtoll as rt


def random_scenario(seed, *, round_numbers=False, nodes=6, edges=16):
    """Cycles, parallel edges, self-loops, free edges, a centroid, bans and every kind of value."""
    rng = np.random.default_rng(seed)

    def draw():
        if rng.random() < 0.12:
            return 0.0
        return float(rng.integers(1, 4)) if round_numbers else rng.uniform(0.1, 3)

    graph = nx.MultiDiGraph()
    for node in range(nodes):
        graph.add_edge(node, (node + 1) % nodes, cost=draw() + 1, time=draw() + 2, pollution=draw())
    extra = []
    for _ in range(edges - nodes):
        u, v = rng.integers(nodes + 1, size=2).tolist()
        data = {"cost": draw(), "time": draw(), "pollution": draw()}
        if rng.random() < 0.45 or not extra:
            data |= {"toll": True, "toll_group": f"T{rng.integers(3)}", "toll_max": 4}
            data["toll_units"] = 1 if round_numbers else rng.uniform(0.5, 2)
        extra.append((u, v, graph.add_edge(u, v, **data)))
    graph.add_edge(nodes, 0, cost=draw(), time=draw(), pollution=draw())
    graph.nodes[nodes]["through"] = False
    values = [
        rt.Quadratic(value_of_time=draw()),
        rt.Quadratic(target=(3 * draw(), 3 * draw()), value_of_time=draw()),
        rt.Quadratic(relative_target=(rng.uniform(0.5, 1.6), rng.uniform(0.5, 1.6))),
        rt.Linear(draw()),
    ]
    classes = [rt.UserClass(f"class {i}", 0.2, value) for i, value in enumerate(values)]
    lorry = {"toll_multiplier": 2, "cost_factor": 3, "emission_factor": 4, "banned": extra[:2]}
    classes.append(rt.UserClass("lorry", 0.2, values[seed % 4], **lorry))
    demand = {(0, nodes // 2): 10, (0, nodes - 1): 3, (nodes, 2): 5, (2, 1): 1}
    scenario = rt.Scenario(graph, demand, classes)
    return scenario, {name: draw() for name in scenario.toll_names}


def route_points(scenario, tolls, origin, destination, user_class):
    """(cost, time, toll, pollution) of every simple route."""
    graph, points = scenario.graph, []
    for route in nx.all_simple_edge_paths(graph, origin, destination):
        crosses = any(graph.nodes[u].get("through") is False for u, _, _ in route[1:])
        if not crosses and not set(route) & set(user_class.banned):
            edges = [graph.edges[edge] for edge in route]
            toll = user_class.toll_multiplier * sum(
                tolls[edge["toll_group"]] * edge.get("toll_units", 1)
                for edge in edges
                if edge.get("toll")
            )
            cost, time, pollution = (
                sum(edge[name] for edge in edges) for name in ("cost", "time", "pollution")
            )
            cost, pollution = cost * user_class.cost_factor, pollution * user_class.emission_factor
            points.append((cost + toll, time, toll, pollution))
    return np.array(points)


def value_function(scenario, origin, destination, user_class):
    value = user_class.value
    if isinstance(value, rt.Linear):
        return lambda cost, time: cost + value.value_of_time * time
    lowest = dict.fromkeys(scenario.toll_names, 0)
    ideal = route_points(scenario, lowest, origin, destination, user_class)[:, :2].min(axis=0)
    e1, e2 = value.target or ideal * (value.relative_target or 1)
    return lambda cost, time: (
        max(cost - e1, 0) ** 2 + (value.value_of_time * max(time - e2, 0)) ** 2
    )


def least_value(points, value):
    points = np.unique(points[:, :2], axis=0)
    efficient = [p for p in points if not ((points <= p).all(1) & (points < p).any(1)).any()]
    best = min(value(*point) for point in efficient)
    for one, other in combinations(efficient, 2):
        mixed = minimize_scalar(
            lambda share, a=one, b=other: value(*(a + share * (b - a))),
            bounds=(0, 1),
            options={"xatol": 1e-12},
        )
        best = min(best, mixed.fun)
    return best
