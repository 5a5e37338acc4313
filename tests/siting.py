"""Studies whose best sites and cordons are known."""

import networkx as nx
import numpy as np
import pandas as pd

import roadtoll as rt

DRIVERS = [rt.UserClass("driver", 1, rt.Linear(1))]


def at_most(sites):
    return [rt.Constraint("active_tolls", at_most=sites)]


def tolls_on(result, policy=-1):
    prices = result.tolls.iloc[policy]
    return prices[prices > 0].to_dict()


def short_cuts(savings, trips, toll=None, **options):
    """Each trip has its own short cut, which can earn just under its saving × its trips.

    A short cut emits 1 more than the way round.
    """
    graph = nx.MultiDiGraph()
    for at, saving in enumerate(savings):
        priced = {"toll": True, "toll_group": f"cut {at}", "toll_max": 20} | (toll or {})
        graph.add_edge(f"from {at}", f"to {at}", cost=1, time=1, pollution=2, **priced)
        graph.add_edge(f"from {at}", f"to {at}", cost=1, time=1 + saving, pollution=1)
    demand = {(f"from {at}", f"to {at}"): count for at, count in enumerate(trips)}
    return rt.Scenario(graph, demand, DRIVERS, **options)


def nine_nodes(elastic, *, responsive, cap=20, **options):
    """The network of Hearn and Ramana, with every link a candidate."""
    graph = nx.MultiDiGraph()
    for row in pd.read_csv(elastic / "nine_node_links.csv").itertuples():
        road = {"cost": 0, "pollution": 0, "time": row.free_time, "capacity": row.capacity}
        graph.add_edge(row.from_node, row.to_node, toll=True, toll_max=cap, **road)
    if not responsive:
        trips = {(1, 3): 10, (1, 4): 20, (2, 3): 30, (2, 4): 40}
        return rt.Scenario(graph, trips, DRIVERS, congestion=True, **options)
    table = pd.read_csv(elastic / "nine_node_elastic_demand.csv", index_col=[0, 1])
    drivers = [rt.UserClass("driver", 1, rt.Linear(1), response=rt.LinearResponse(0.5))]
    trips = table["trips_untolled"].to_dict()
    return rt.Scenario(graph, trips, drivers, congestion=True, **options)


def street_grid(size=9, seed=0):
    """Two-way streets, one unit apart, round the origin."""
    rng, half = np.random.default_rng(seed), size // 2
    graph = nx.MultiDiGraph(nx.grid_2d_graph(range(-half, half + 1), range(-half, half + 1)))
    for (x, y), node in graph.nodes(data=True):
        node.update(x=float(x), y=float(y))
    for *_, road in graph.edges(data=True):
        road.update(cost=1.0, time=rng.uniform(1, 2), pollution=1.0, capacity=40)
    return graph


def commuters(graph=None, classes=DRIVERS, **options):
    """Trips from 3 homes in the west to 2 workplaces, which no circle about the origin parts."""
    homes, work = [(-2, 0), (-2, 1), (-4, -3)], [(0, 0), (3, 0)]
    demand = {(home, place): 10 for home in homes for place in work}
    return rt.Scenario(street_grid() if graph is None else graph, demand, classes, **options)
