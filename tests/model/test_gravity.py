import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadtoll import InputError, gravity_demand
from roadtoll.io.osm import read_osm
from roadtoll.model.loading import Router
from roadtoll.model.roads import Roads
from tests.osm_maps import bypassed_town, write_map


@pytest.fixture
def town(tmp_path):
    return read_osm(write_map(tmp_path, *bypassed_town()))


def timed(graph):
    nx.set_edge_attributes(graph, 1.0, "time")
    return graph


def test_the_demand_says_what_it_is(town):
    demand = gravity_demand(town, zones=8, trips=500, period_hours=2)
    assert len(demand) == 8 * 7
    assert sum(demand.values()) == pytest.approx(500)
    assert (demand.synthetic, demand.period_hours) == (True, 2)
    assert "synthetic" in demand.notes[0]
    assert "500 trips in 2 hours" in demand.notes[0]


def test_the_seed_decides(town):
    assert gravity_demand(town, seed=1) == gravity_demand(town, seed=1) != gravity_demand(town)


def test_trips_enter_and_leave_by_the_carriageways_of_a_cut_motorway(town):
    demand = gravity_demand(town)
    assert {(100, 103), (203, 200)} <= demand.keys()
    assert (100, 200) not in demand  # one gateway, so one zone


def test_long_trips_are_rarer():
    demand = gravity_demand(timed(nx.path_graph(10)))
    near, far = ([n for (o, d), n in demand.items() if abs(o - d) == gap] for gap in (1, 7))
    assert np.mean(near) > 3 * np.mean(far)


def test_the_default_total_loads_the_roads_like_a_peak_hour(town):
    volume = {}
    for (origin, destination), trips in gravity_demand(town).items():
        for edge in nx.utils.pairwise(nx.dijkstra_path(town, origin, destination, "time")):
            volume[edge] = volume.get(edge, 0) + trips
    time, capacity = (
        np.array([town.edges[*e, 0][k] for e in volume]) for k in ("time", "capacity")
    )
    flow = np.array(list(volume.values()))
    assert 0.15 < np.average(0.15 * (flow / capacity) ** 4, weights=flow * time) < 0.5


def test_a_networks_own_zones_are_used():
    graph = timed(nx.path_graph(6))
    nx.set_node_attributes(graph, {0: False, 5: False}, "through")
    assert gravity_demand(graph).keys() == {(0, 5), (5, 0)}


EDGES = st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9), st.integers(0, 3)), max_size=25)


def drawn_graph(edges):
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from([(0, 1, 1), *edges], "time")
    return graph


@given(EDGES, st.integers(2, 12), st.sampled_from([None, 1, 3, 10]))
def test_any_graph_gets_routable_trips(edges, zones, places):
    graph = drawn_graph(edges)
    for node, data in graph.nodes(data=True) if places else ():
        data.update(x=node % places, y=0, gateway=node > 6)
    demand = gravity_demand(graph, zones=zones, trips=10)
    assert sum(demand.values()) == pytest.approx(10)
    assert all(o != d and n > 0 and nx.has_path(graph, o, d) for (o, d), n in demand.items())


@given(EDGES)
def test_loaded_routes_are_the_quickest(edges):
    graph = drawn_graph(edges)
    roads = Roads(graph)
    least = dict(nx.all_pairs_dijkstra_path_length(graph, weight="time"))
    pairs = np.array([(roads.position[o], roads.position[d]) for o in graph for d in graph])
    time = roads.numbers("time")
    volume = Router(roads, time).volumes(*pairs.T, np.full(len(pairs), 2.0))
    assert volume @ time == 2 * sum(sum(row.values()) for row in least.values())


@pytest.mark.parametrize("options", [{"zones": 1}, {"zones": 10**9}, {"trips": 0}, {"seed": -1}])
def test_bad_options(town, options):
    with pytest.raises(InputError, match=next(iter(options))):
        gravity_demand(town, **options)


def test_a_network_with_nowhere_to_go():
    with pytest.raises(InputError, match="No route"):
        gravity_demand(timed(nx.DiGraph([(1, 1)])))
