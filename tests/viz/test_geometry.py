import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import roadtoll as rt
from roadtoll.viz.geometry import geometry_of
from tests.viz.studies import city_scenario, grid

ROAD = {"cost": 1, "time": 1, "pollution": 1}


def geometry(graph):
    nx.set_edge_attributes(graph, dict.fromkeys(graph.edges, ROAD))
    trip = next((u, v) for u, v, *_ in graph.edges if u != v)
    return geometry_of(rt.Scenario(graph, {trip: 1}))


def test_figure_6_is_a_chain_of_parallel_roads_from_left_to_right():
    scenario = rt.load_scenario("model1")
    shape = geometry_of(scenario)
    places = dict(zip(scenario.graph, shape.places, strict=True))
    x, y = np.transpose([places[node] for node in ("A", "J1", "J2", "J3", "B")])
    assert np.diff(x) == pytest.approx(1, abs=1e-3)
    assert np.ptp(y) < 1e-6
    assert pdist(shape.middles).min() > 0.3


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), max_size=16), st.data())
def test_any_graph_is_drawn_with_its_nodes_and_roads_apart(edges, data):
    graph = nx.MultiDiGraph([(0, 1), *edges])
    for node in data.draw(st.sets(st.sampled_from(list(graph)))):
        graph.nodes[node].update(x=node, y=np.sqrt(2 + node**3))
    shape = geometry(graph)
    assert np.isfinite(shape.drawn.points).all()
    assert pdist(shape.places).min() > 1e-3
    for edge in range(len(shape.drawn)):
        ends = shape.places[[shape.tail[edge], shape.head[edge]]]
        assert shape.drawn[edge][[0, -1]] == pytest.approx(ends, abs=1e-9)
        twins = (shape.tail == shape.tail[edge]) & (shape.head == shape.head[edge])
        assert (pdist(shape.middles[twins]) > 1e-6).all()


def test_a_large_grid_without_coordinates_unfolds():
    shape = geometry(nx.MultiDiGraph(nx.grid_2d_graph(36, 36)))
    true = np.array(list(np.ndindex(36, 36)))
    assert np.corrcoef(pdist(shape.places), pdist(true))[0, 1] > 0.97


def test_a_node_without_coordinates_lies_among_its_neighbours():
    graph = grid(crs=None, place=lambda i, j: (i, j))
    graph.nodes[1, 3].update(x=None, y="")
    shape = geometry_of(city_scenario(graph))
    assert shape.places == pytest.approx(np.array(list(graph)), abs=1e-6)
    assert "1 of 25" in shape.note


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize("as_text", [True, False])
def test_both_ways_of_an_undirected_road_follow_its_geometry(placed, as_text):
    bend = shapely.LineString([(0, 0), (1, 2), (3, 0)])
    graph = nx.Graph([("a", "b", {"geometry": bend.wkt if as_text else bend})])
    if placed:  # against the line's own direction
        nx.set_node_attributes(graph, {"a": {"x": 3, "y": 0}, "b": {"x": 0, "y": 0}})
    shape = geometry(graph)
    assert list(shape.true) == [bend, bend.reverse()][:: -1 if placed else 1]
    assert shape.repeats.tolist() == [False, True]


@pytest.mark.parametrize(
    ("crs", "scale", "metres"),
    [
        ("epsg:4326", 1e-4, 55_800),  # a degree of longitude at 60° north
        ({"init": "epsg:4326"}, 1e-4, 55_800),
        ("epsg:4326", 1e3, None),
        ("epsg:3857", 1, 1),
        ("no such system", 1, None),
        (None, 1, None),
    ],
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_scale_follows_the_coordinate_system(crs, scale, metres):
    graph = grid(place=lambda i, j: (scale * i, 60 + scale * j), crs=crs)
    expected = metres and pytest.approx(metres, rel=1e-3)
    assert geometry_of(city_scenario(graph)).metres_per_unit == expected
