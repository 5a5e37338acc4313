import networkx as nx
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import roadtoll as rt
from roadtoll.model.network.roads import Roads
from roadtoll.prepare.edge_lines import edge_lines
from roadtoll.prepare.schemes.cordon import Overlap
from roadtoll.search.cordon import shapes
from roadtoll.search.cordon.entries import EntryCounter
from roadtoll.search.cordon.notes import effects
from roadtoll.search.cordon.search_area import SearchArea
from tests.siting import DRIVERS, commuters, street_grid

pytestmark = pytest.mark.filterwarnings("ignore:The search had only")

BRIEF = {"centre": (0, 0), "max_radius": 4, "max_price": 2, "objective": "revenue", "workers": 1}


def design(scenario=None, evaluations=200, **changes):
    return rt.design_cordon(scenario or commuters(), evaluations=evaluations, **BRIEF | changes)


def holds(polygon, *places):
    return [polygon.contains(shapely.Point(place)) for place in places]


def bent_streets():
    graph, rng = street_grid(), np.random.default_rng(1)
    for u, v, road in graph.edges(data=True):
        bends = np.linspace(u, v, 5) + np.pad(rng.normal(0, 0.3, (3, 2)), ((1, 1), (0, 0)))
        road["geometry"] = shapely.LineString(bends)
    return Roads(graph)


BENT = bent_streets()


@given(st.integers(0, 10**6))
def test_the_quick_count_of_entries_is_that_of_add_cordon(seed):
    rng = np.random.default_rng(seed)
    angles = (np.arange(12) + rng.random(12)) * np.pi / 6
    ring = rng.uniform(0.5, 4, (12, 1)) * np.column_stack((np.cos(angles), np.sin(angles)))
    counted = EntryCounter(edge_lines(BENT)).crossings(np.vstack((ring, ring[:1]))).entries
    expected = Overlap(BENT, shapely.Polygon(ring)).entries
    assert {edge: count for edge, count in enumerate(counted) if count} == expected


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_any_shape_becomes_one_piece_that_obeys_the_places(seed):
    rng = np.random.default_rng(seed)
    inside, outside = rng.uniform(-2.5, 2.5, (2, 2, 2))
    area = SearchArea(commuters(BENT.to_graph()), (0, 0), 4, inside, outside)
    blobs = shapely.buffer(shapely.points(rng.uniform(-0.7, 0.7, (6, 2))), rng.uniform(0.1, 0.6, 6))
    corners = shapes.allowed_ring(shapely.union_all(blobs), area)
    if corners is None:
        corners = shapes.allowed_ring(shapes.circle(0.1), area)
    entries = area.counter.crossings(corners).entries
    straight = shapes.straightened(corners, area)
    assert (area.counter.crossings(straight).entries == entries).all()
    for polygon in map(area.polygon, (corners, straight)):
        assert polygon.is_valid
        assert holds(polygon, (0, 0), *inside, *outside) == [True] * 3 + [False] * 2
        assert np.hypot(*shapely.get_coordinates(polygon).T).max() <= 4


def test_the_polygon_has_no_gap_and_reproduces_its_outcome():
    scenario, found = commuters(), design(evaluations=400)
    assert found.price == 2
    assert found.outcome.revenue >= 2 * 60
    assert not found.polygon.interiors
    graph = rt.add_cordon(scenario.graph, "mine", polygon=found.polygon, max_price=2)
    again = rt.evaluate(scenario.replace(graph=graph), {"mine": found.price})
    assert (again.revenue, again.travel_time) == (found.outcome.revenue, found.outcome.travel_time)
    inward = [e for e in graph.edges if holds(found.polygon, *e[:2]) == [False, True]]
    assert all(graph.edges[edge]["toll"] for edge in inward)
    assert found.entries == sum(road.get("toll_units", 0) for *_, road in graph.edges(data=True))


def one_road(**options):
    """Along it, 30 − 6p trips go from the west to the centre at the price p."""
    graph = nx.MultiDiGraph(street_grid().subgraph((x, 0) for x in range(-4, 5)))
    drivers = [rt.UserClass("driver", 1, rt.Linear(1), response=rt.LinearResponse(6))]
    return rt.Scenario(graph, {((-3, 0), (0, 0)): 30}, drivers, **options)


def test_the_price_is_that_of_the_closed_form_and_obeys_a_constraint():
    found = design(one_road(), 100, max_price=9, max_entries=2)
    assert (found.price, found.outcome.revenue) == pytest.approx((2.5, 37.5), rel=0.01)
    kept = one_road(constraints=[rt.Constraint("trips", at_least=22.5)])  # That holds up to 1.25.
    found = design(kept, 100, max_price=9, max_entries=2, step=0.2)
    assert (found.price, found.outcome.trips) == pytest.approx((1.2, 22.8))


def test_trips_that_enter_twice_are_counted():
    scenario = one_road()
    notched = shapely.box(-2.5, -1, 0.5, 1) - shapely.box(-1.6, -0.5, -0.7, 1)
    graph = rt.add_cordon(scenario.graph, "notched", polygon=notched)
    scenario = scenario.replace(graph=graph, demand={((-3, 0), (0, 0)): 30, ((4, 0), (0, 0)): 10})
    summary = " ".join(rt.evaluate(scenario, {"notched": 0.1}).summary().split())
    assert "pay several times: 28.8 trips, or 75% of those that pay" in summary


def test_places_and_a_limit_on_entries_hold():
    park = shapely.box(0.7, -0.3, 1.3, 0.3)  # It lies between the centre and the place inside.
    found = design(inside=[(2, 0)], outside=[park], max_entries=16)
    assert holds(found.polygon, (0, 0), (2, 0)) == [True, True]
    assert not found.polygon.intersects(park)
    assert found.entries <= 16
    assert design(max_entries=4).entries == 4
    with pytest.raises(rt.InfeasibleError, match="max_entries"):
        design(max_entries=3, evaluations=60)


def test_a_gateway_stays_outside_since_its_traffic_would_get_in_free():
    graph = street_grid()
    graph.nodes[1, 0]["gateway"] = True
    assert holds(design(commuters(graph)).polygon, (1, 0)) == [False]


def test_the_boundary_does_not_reach_out_to_an_island_without_trips():
    graph = street_grid()
    graph.add_nodes_from([("pier", {"x": 20.0, "y": 0.0}), ("light", {"x": 20.0, "y": 1.0})])
    graph.add_edge("pier", "light", cost=1, time=1, pollution=1)
    area = SearchArea(commuters(graph), (0, 0), 25, None, None)
    assert area.polygon(shapely.get_coordinates(area.reach)).bounds[2] < 6


def test_a_note_says_when_the_centre_lies_beyond_the_roads():
    for centre, noted in [((-4.5, 0), True), ((-4, 0), False)]:
        notes = design(centre=centre, evaluations=40).notes
        assert any("beyond the last road" in note for note in notes) == noted


def test_a_note_says_when_the_cordon_draws_traffic_in():
    """To avoid paying again, 10 trips leave a way that is half outside for one of 3 km inside."""
    graph = nx.MultiDiGraph()
    for node, x, y in [("A", -1, 0), ("B", 1, 0), ("out", 0, 4), ("in", 0, -1)]:
        graph.add_node(node, x=x, y=y)
    graph.add_edges_from([("A", "out"), ("out", "B")], cost=0, time=1, pollution=0, length=1500)
    graph.add_edges_from([("A", "in"), ("in", "B")], cost=0, time=1.1, pollution=0, length=1500)
    graph = rt.add_cordon(graph, "ring", polygon=shapely.box(-2, -2, 2, 2))
    outcome = rt.evaluate(rt.Scenario(graph, {("A", "B"): 10}, DRIVERS), {"ring": 1})
    [note] = effects(outcome, "ring", 2)
    assert note.startswith("Traffic inside the cordon rises by 100.0%")


def test_under_congestion_it_beats_every_circle_and_a_site_cost_counts_once():
    drivers = [rt.UserClass("driver", 1, rt.Linear(1), response=rt.LinearResponse(4))]
    scenario = commuters(classes=drivers, congestion=True)
    scenario = scenario.replace(demand=dict.fromkeys(scenario.demand, 40))
    best = 0
    for radius in (0.5, 1.2, 1.5, 2.1, 2.5, 3.05, 3.5):
        graph = rt.add_cordon(scenario.graph, "circle", centre=(0, 0), radius=radius)
        study = scenario.replace(graph=graph)
        best = max(best, *(rt.evaluate(study, {"circle": p}).welfare for p in (0.25, 0.5, 1, 2)))
    found = design(scenario, 400, objective="welfare")
    assert found.outcome.welfare > 1.1 * best > 0
    costly = scenario.replace(appraisal=rt.Appraisal(collection_per_toll=found.outcome.welfare / 4))
    # Counted at each entry point, that cost would leave no gain.
    assert design(costly, 150, objective="welfare").outcome.welfare > found.outcome.welfare / 4


def test_one_seed_gives_one_cordon_on_any_workers():
    first, second = (design(commuters(congestion=True), 120, workers=count) for count in (1, 3))
    assert first.polygon.equals_exact(second.polygon, 0)


def test_a_function_of_the_user_and_the_studys_own_tolls_take_part():
    graph = rt.add_cordon(street_grid(), "cordon", centre=(0, 0), radius=0.5, price=1)
    aim = rt.Objective("near", lambda outcome: abs(outcome.tolls["cordon 2"] - 1.5))
    found = design(commuters(graph), 80, objective=aim)
    assert (found.name, found.price) == ("cordon 2", pytest.approx(1.5, abs=0.02))
    assert found.outcome.revenue > 30  # The older cordon still charges the trips to the centre.


@pytest.mark.parametrize("in_degrees", [True, False])
def test_a_projected_network_answers_in_the_coordinates_of_the_centre(in_degrees):
    graph, (east, north) = street_grid(), (500_000, 5_000_000)
    graph.graph["crs"] = "EPSG:32632"
    for _, node in graph.nodes(data=True):
        node.update(x=east + 500 * node["x"], y=north + 500 * node["y"])
    centre = east, north
    if in_degrees:
        centre = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(*centre)
    found = design(commuters(graph), 60, centre=centre, max_radius=2000)
    assert holds(found.polygon, centre) == [True]
    again = commuters(rt.add_cordon(graph, "mine", polygon=found.polygon))
    assert rt.evaluate(again, {"mine": found.price}).revenue == found.outcome.revenue > 0


def test_where_nothing_gains_the_price_is_0_with_a_warning():
    with pytest.warns(rt.RoadtollWarning, match="No cordon that was tried .* improves welfare"):
        found = design(evaluations=60, objective="welfare")
    assert (found.price, found.outcome.welfare) == (0, 0)


def test_an_interrupt_keeps_the_best_so_far():
    def interrupt(progress):
        if progress.evaluations > 30:
            raise KeyboardInterrupt

    with pytest.warns(rt.RoadtollWarning, match="interrupted"):
        assert design(evaluations=10**6, progress=interrupt).outcome.revenue > 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"centre": (40, 0)}, r"centre \(40, 0\) is off the map, whose roads span"),
        ({"centre": (0.5, 0.5), "max_radius": 0.2}, "No road lies within the greatest radius"),
        ({"centre": "middle"}, r"Give \(longitude, latitude\)"),
        (
            {"inside": [(1, 1)], "outside": [(3, 0), (1, 1)]},
            r"outside place 2 at \(1, 1\) overlaps",
        ),
        ({"outside": shapely.box(-1, -1, 1, 1)}, "overlaps the centre"),
        ({"inside": (4, 4)}, "beyond the greatest radius"),
        ({"inside": [(1, float("nan"))]}, "inside place 1 .* cannot be read"),
        (
            {"outside": [shapely.Point(0, 0).buffer(2).exterior.buffer(0.2)], "inside": (3, 0)},
            "No boundary",
        ),
        ({"objective": "welfair"}, "Did you mean 'welfare'"),
        ({"min_price": 3}, "above the max_price"),
        ({"step": 3}, "Give a finer step"),
        ({"max_entries": 0}, "max_entries"),
    ],
)
def test_a_mistake_gets_a_plain_message(changes, message):
    with pytest.raises(rt.InputError, match=message):
        design(**changes)


def test_a_network_without_coordinates_is_refused():
    graph = street_grid()
    nx.set_node_attributes(graph, None, "x")
    with pytest.raises(rt.InputError, match="need coordinates"):
        design(commuters(graph))
