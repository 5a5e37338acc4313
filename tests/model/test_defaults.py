import copy

import networkx as nx
import pytest

from roadtoll import InputError, Scenario, gravity_demand
from roadtoll.io.osm import read_osm
from roadtoll.model.defaults import default_classes, default_tolls
from tests.osm_maps import bypassed_town, road, write_map


def study(graph, demand=None):
    demand = demand or gravity_demand(graph)
    return Scenario(default_tolls(graph, demand), demand, default_classes(graph))


def tolled(scenario):
    return {edge[:2]: edge[2] for edge in scenario.graph.edges(data=True) if edge[2].get("toll")}


def ring(**about):
    graph = nx.DiGraph(nx.cycle_graph(6), **about)
    for *_, data in graph.edges(data=True):
        data.update(cost=3, time=2, pollution=1)
    return graph


@pytest.mark.parametrize(
    ("about", "usual"),
    [
        ({"time_unit": "h", "money_unit": "USD"}, 16.2),
        ({"time_unit": "min", "money_unit": "USD"}, 0.27),
        ({}, 3),
    ],
)
def test_values_of_time_follow_the_units(about, usual):
    low, middle, high = (each.value.value_of_time for each in default_classes(ring(**about)))
    assert low < middle == pytest.approx(usual)
    assert high > middle


def test_marked_roads_are_tolled_by_the_km(tmp_path):
    graph = read_osm(write_map(tmp_path, *bypassed_town()))
    before = copy.deepcopy(graph)
    scenario = study(graph)
    assert nx.utils.graphs_equal(graph, before)
    assert set(scenario.toll_names) == {"M 1 eastbound", "M 1 westbound"}
    assert len(tolled(scenario)) == 6
    edge = tolled(scenario)[101, 102]
    assert (edge["toll_group"], edge["toll_max"]) == ("M 1 eastbound", 0.5)
    assert edge["toll_units"] == pytest.approx(edge["length"] / 1000)


def test_major_roads_join_marked_ones_that_nobody_uses(tmp_path):
    nodes, ways = bypassed_town(toll="no")
    graph = read_osm(write_map(tmp_path, nodes, [*ways, road([1, 7], maxspeed="5", toll="yes")]))
    scenario = study(graph)
    assert {(1, 7), (101, 102)} <= tolled(scenario).keys()
    assert any("carry 0.0% of the traffic, the major roads" in note for note in scenario.notes)


def test_a_gantry_charges_by_the_passage(tmp_path):
    path = write_map(tmp_path, *bypassed_town(toll="no"), {102: {"highway": "toll_gantry"}})
    edge = tolled(study(read_osm(path)))[101, 102]
    assert (edge["toll_units"], edge["toll_max"]) == (1, 3)


def test_a_graphs_own_prices_are_kept():
    graph = ring()
    graph.edges[0, 1].update(toll=True, toll_max=9)
    assert tolled(study(graph)) == {(0, 1): graph.edges[0, 1]}


def test_the_busiest_road_is_tolled_beside_a_fixed_toll():
    graph = ring()
    graph.edges[4, 5].update(toll=True, toll_min=2, toll_max=2)
    scenario = study(graph, {(0, 1): 10, (2, 3): 1, (4, 5): 12})
    assert tolled(scenario).keys() == {(0, 1), (4, 5)}
    assert tolled(scenario)[4, 5] == graph.edges[4, 5]
    assert tolled(scenario)[0, 1]["toll_max"] == 3 + 3 * 2
    assert any("busiest roads" in note for note in scenario.notes)


def test_centroid_connectors_stay_free():
    graph = ring()
    for centroid, node in (("A", 0), ("B", 2)):
        graph.add_node(centroid, through=False)
        graph.add_edges_from([(centroid, node), (node, centroid)], cost=0, time=9, pollution=0)
    assert tolled(study(graph, {("A", "B"): 1})).keys() == {(0, 1), (1, 2)}


def test_trips_are_needed():
    with pytest.raises(InputError, match="no trips"):
        default_tolls(ring(), {(0, 0): 5})
