"""Small hand-built studies."""

import networkx as nx
import numpy as np

import roadtoll as rt


def two_roads(**toll):
    """The paper's Figure 2."""
    graph = nx.MultiDiGraph()
    priced = {"toll": True, "toll_group": "R1", "toll_min": 0.5, "toll_max": 5} | toll
    graph.add_edge("A", "B", cost=0.5, time=1, pollution=1, **priced)
    graph.add_edge("A", "B", cost=1, time=2, pollution=2)
    return graph


def study(graph=None, value=None, **options):
    classes = [rt.UserClass("driver", 1, value or rt.Quadratic(target=(1, 1)))]
    return rt.Scenario(two_roads() if graph is None else graph, {("A", "B"): 1}, classes, **options)


def grid(size=7, tolls=4, seed=0, **options):
    """An undirected grid with tuples for nodes, and both kinds of driver."""
    rng = np.random.default_rng(seed)
    graph = nx.grid_2d_graph(size, size)
    for *_, road in graph.edges(data=True):
        road.update(cost=rng.uniform(0.5, 1), time=rng.uniform(1, 2), pollution=rng.uniform(1, 2))
        road["capacity"] = 30
        if rng.random() < 0.3:
            road.update(toll=True, toll_group=f"T{rng.integers(tolls)}", toll_max=3)
            road.update(time=road["time"] / 3, pollution=road["pollution"] / 2)
    corners = [(0, 0), (0, size - 1), (size - 1, 0), (size - 1, size - 1), (size // 2, size // 2)]
    demand = {(o, d): 10 for o in corners for d in corners if o != d}
    classes = [rt.UserClass("q", 0.6, rt.Quadratic()), rt.UserClass("l", 0.4, rt.Linear(1.5))]
    return rt.Scenario(graph, demand, classes, **options)
