import itertools
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import roadtoll as rt
from roadtoll.evaluation.outcome import assignment_of
from roadtoll.model.siting import site_labels
from roadtoll.search.bounds import price_bounds
from roadtoll.search.sites.candidates import Candidates
from roadtoll.search.sites.toll_set import fewest_sites
from tests.siting import DRIVERS, at_most, nine_nodes, short_cuts, street_grid, tolls_on

SAVINGS, TRIPS = [1, 5, 2, 3, 0.5], [100, 10, 40, 5, 20]  # They can earn 100, 50, 80, 15 and 10.


def solve(scenario, **options):
    return rt.optimize(scenario, **{"follower": "compiled", "workers": 1} | options)


def test_the_front_shows_what_each_further_site_earns():
    result = solve(short_cuts(SAVINGS, TRIPS, objectives=["revenue", "active_tolls"]))
    assert result.front["active_tolls"].tolist() == [0, 1, 2, 3, 4, 5]
    assert result.front["revenue"].tolist() == pytest.approx([0, 100, 180, 230, 245, 255], rel=1e-3)
    assert ["2", "2", "180", "+80"] in [line.split() for line in result.summary().splitlines()]


@pytest.mark.parametrize("seed", range(2))
def test_the_best_three_among_hundreds_are_those_of_the_closed_form(seed):
    rng = np.random.default_rng(seed)
    savings, trips = rng.uniform(1, 3, 300), rng.pareto(1.5, 300) + 1
    scenario = short_cuts(savings, trips, objectives=["revenue"], constraints=at_most(3))
    result, best = solve(scenario, evaluations=5000), np.argsort(savings * trips)[-3:]
    assert set(tolls_on(result)) == {f"cut {at}" for at in best}
    assert result.front["revenue"][0] == pytest.approx(savings[best] @ trips[best], rel=2e-3)
    assert result.stats.upper_evaluations <= 5000


def test_a_site_is_on_only_where_it_gains_more_than_it_costs():
    # A trip that goes round saves 4 in damage and loses the saving: 300, −10, 80, 5 and 70 in all.
    appraisal = rt.Appraisal(damage={"pollution": 4}, collection_per_toll=75)
    result = solve(short_cuts(SAVINGS, TRIPS, objectives=["welfare"], appraisal=appraisal))
    assert set(tolls_on(result)) == {"cut 0", "cut 2"}
    assert result.front["welfare"][0] == pytest.approx(300 + 80 - 2 * 75)


def test_an_optional_toll_is_off_or_between_its_bounds():
    toll = {"toll_min": 2.5, "toll_max": 4, "toll_optional": True}
    scenario = short_cuts(SAVINGS, TRIPS, toll, objectives=["revenue", "travel_time"])
    result = solve(scenario, evaluations=1500)
    prices = result.tolls.to_numpy()
    assert ((prices == 0) | ((prices >= 2.5) & (prices <= 4))).all()
    assert tolls_on(result) == pytest.approx({"cut 1": 4, "cut 3": 3}, rel=1e-2)
    with pytest.raises(rt.InputError, match=r"from 2\.5 to 4, or 0 for off"):
        rt.evaluate(scenario, {"cut 1": 1})


def test_two_roads_that_earn_only_together_are_found():
    scenario = short_cuts([2, 2.5], [10, 10])
    graph = scenario.graph.copy()
    for name in ("left", "right"):
        graph.add_edge(
            "A", "B", cost=1, time=1, pollution=1, toll=True, toll_group=name, toll_max=9
        )
    scenario = scenario.replace(
        graph=graph,
        demand={**scenario.demand, ("A", "B"): 10},
        objectives=["revenue"],
        constraints=at_most(2),
    )
    result = solve(scenario)
    assert set(tolls_on(result)) == {"left", "right"}
    assert result.front["revenue"][0] == pytest.approx(90, rel=1e-3)
    assert result.outcome(0).captive_revenue_share == 1
    assert rt.evaluate(scenario, {"left": 1, "right": 0, "cut 0": 1}).captive_revenue_share == 0


def test_a_toll_that_is_always_on_counts_and_a_fixed_one_does_not():
    graph = short_cuts(SAVINGS, TRIPS).graph.copy()
    graph.edges["from 3", "to 3", 0]["toll_min"] = 1
    graph.edges["from 4", "to 4", 0].update(toll_min=0.25, toll_max=0.25)
    scenario = short_cuts(SAVINGS, TRIPS, objectives=["revenue"], constraints=at_most(2))
    result = solve(scenario.replace(graph=graph))
    assert tolls_on(result) == pytest.approx({"cut 0": 1, "cut 3": 3, "cut 4": 0.25}, rel=1e-3)
    with pytest.raises(rt.InfeasibleError, match="active_tolls at most 0"):
        solve(scenario.replace(graph=graph, constraints=at_most(0)))


def test_the_fewest_sites_that_reach_a_revenue_and_the_least_harm_from_three():
    enough = [rt.Constraint("revenue", at_least=225)]
    fewest = solve(short_cuts(SAVINGS, TRIPS, objectives=["active_tolls"], constraints=enough))
    assert set(tolls_on(fewest)) == {"cut 0", "cut 1", "cut 2"}
    three = [rt.Constraint("active_tolls", at_least=3)]
    harmless = solve(short_cuts(SAVINGS, TRIPS, objectives=["travel_time"], constraints=three))
    assert len(tolls_on(harmless)) >= 3
    assert harmless.front["travel_time"][0] == pytest.approx(sum(TRIPS))


def test_with_steps_and_two_aims_the_front_is_that_of_all_policies():
    scenario = short_cuts(
        [1.5, 2.5, 0.5], [30, 10, 20], {"toll_step": 1, "toll_max": 3}, constraints=at_most(2)
    )
    grid = pd.DataFrame(itertools.product(range(4), repeat=3), columns=scenario.toll_names)
    points = set(
        map(tuple, rt.evaluate_many(scenario, grid[(grid > 0).sum(axis=1) <= 2]).to_numpy())
    )
    best = {a for a in points if not any(b != a and b[0] >= a[0] and b[1] <= a[1] for b in points)}
    assert set(map(tuple, solve(scenario).front.to_numpy())) == best


def test_a_function_of_the_user_sees_every_toll():
    aim = rt.Objective("net", lambda o: o.revenue - 1000 * (o.tolls["cut 0"] > 0), maximize=True)
    result = solve(
        short_cuts(SAVINGS, TRIPS, objectives=[aim], constraints=at_most(1)), evaluations=600
    )
    assert tolls_on(result) == pytest.approx({"cut 2": 2}, rel=1e-2)


def test_a_robust_run_prices_its_site_short_of_the_cliff():
    doubted = {"uncertainty": rt.Uncertainty(value_of_time=0.3), "constraints": at_most(1)}
    scenario = short_cuts(SAVINGS, TRIPS, objectives=["revenue"], **doubted)
    result = solve(scenario, robust=0.9, draws=40)
    assert tolls_on(result) == pytest.approx({"cut 0": np.exp(-1.2816 * 0.3)}, rel=0.08)


def test_a_toll_per_trip_and_one_charged_today_stay_while_others_are_priced():
    scenario = short_cuts(SAVINGS, TRIPS, objectives=["welfare"], constraints=at_most(1))
    graph = rt.add_toll(
        scenario.graph, "day", [("from 2", "to 2", 0)], per="trip", max_price=9, stack=True
    )
    graph.edges["from 1", "to 1", 0]["toll_today"] = 6
    result = solve(scenario.replace(graph=graph, appraisal=rt.Appraisal(damage={"pollution": 4})))
    # Trip 1 goes round today, and its return to the short cut gains 10.
    assert list(tolls_on(result)) == ["cut 0"]
    assert result.front["welfare"][0] == pytest.approx(310)


def test_nine_nodes_with_responsive_trips(elastic):
    result = solve(nine_nodes(elastic, responsive=True, objectives=["welfare", "active_tolls"]))
    welfare = result.front.set_index("active_tolls")["welfare"]
    assert tolls_on(result, 1) == pytest.approx({"5-7-0": 8.023}, abs=2e-3)
    assert welfare[[1, 5]].tolist() == pytest.approx([138.451, 142.999], abs=1e-3)
    assert welfare.index.max() == 5


def test_nine_nodes_with_fixed_trips_reach_the_optimum_with_the_five_published_tolls(elastic):
    scenario = nine_nodes(
        elastic, responsive=False, objectives=["travel_time"], constraints=at_most(5)
    )
    result = solve(scenario)
    known = pd.read_csv(elastic / "nine_node_fixed_demand_published.csv", index_col=[0, 1])
    published = {f"{u}-{v}-0": toll for (u, v), toll in known["minsys_mintb"].items() if toll}
    assert tolls_on(result) == pytest.approx(published, abs=0.01)
    assert result.front["travel_time"][0] == pytest.approx(2253.92, abs=0.005)


def test_the_toll_set_gives_the_optimum_of_responsive_trips_with_five_tolls(elastic):
    scenario = nine_nodes(elastic, responsive=True)
    marginal = {
        f"{u}-{v}-0": toll for (u, v, _), toll in rt.welfare_optimum(scenario).tolls.items()
    }
    solved = assignment_of(rt.evaluate(scenario, marginal, gap=1e-10))
    prices = fewest_sites(solved, Candidates.of(scenario, price_bounds(scenario)), 60)
    assert (prices > 0).sum() <= 5 < (solved.prices > 1e-3).sum()
    sparse = rt.evaluate(scenario, dict(zip(scenario.toll_names, prices, strict=True)), gap=1e-10)
    assert sparse.welfare == pytest.approx(142.999, abs=2e-3)


def congested_grid(**options):
    graph = street_grid(5)
    graph = rt.add_toll(graph, "site", list(graph.edges), max_price=5, each_edge=True)
    demand = {((-2, -2), (2, 2)): 150, ((-2, 2), (2, -1)): 100}
    return rt.Scenario(graph, demand, DRIVERS, congestion=True, **options)


def test_the_best_site_under_congestion_is_that_of_a_grid_over_all_edges():
    scenario = congested_grid(objectives=["travel_time"], constraints=at_most(1))
    names, found = scenario.toll_names, solve(scenario).front["travel_time"][0]
    grid = np.vstack([price * np.eye(len(names)) for price in np.geomspace(0.03, 5, 8)])
    times = rt.evaluate_many(scenario, pd.DataFrame(grid, columns=names), gap=1e-9, workers=1)[
        "travel_time"
    ]
    assert found <= times.min() < times.median()


def test_threads_and_processes_give_one_front():
    scenario = congested_grid(objectives=["travel_time", "active_tolls"], constraints=at_most(2))
    alone = solve(scenario, evaluations=400)
    assert len(alone.front) == 3
    assert solve(scenario, evaluations=400, workers=3).tolls.equals(alone.tolls)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert solve(scenario, evaluations=400, executor=pool).tolls.equals(alone.tolls)


def test_an_interrupt_keeps_the_best_so_far_and_so_does_its_checkpoint(tmp_path):
    def interrupt(progress):
        if progress.policies >= 3:
            raise KeyboardInterrupt

    scenario = congested_grid(objectives=["travel_time", "active_tolls"])
    with pytest.warns(rt.RoadtollWarning, match="interrupted"):
        result = solve(scenario, progress=interrupt, checkpoint=tmp_path / "run.npz")
    assert result.front["active_tolls"].tolist() == [0, 1, 2]
    assert any("got as far as 2 sites" in note for note in result.notes)
    resumed = solve(scenario, evaluations=1, checkpoint=tmp_path / "run.npz", resume=True)
    assert resumed.tolls.equals(result.tolls)


def test_a_small_budget_still_reaches_many_sites():
    scenario = short_cuts(
        np.linspace(1, 2, 60), [1] * 60, objectives=["revenue"], constraints=at_most(30)
    )
    assert len(tolls_on(solve(scenario, evaluations=2000))) >= 25


@pytest.mark.parametrize("name", ["roads.graphml", "roads.csv"])
def test_optional_tolls_on_each_edge_survive_files_and_results(name, tmp_path):
    graph = nx.relabel_nodes(street_grid(3), lambda node: "{}_{}".format(*np.add(node, 1)))
    terms = {"min_price": 1, "max_price": 2, "optional": True, "each_edge": True}
    graph = rt.add_toll(graph, "site", [("0_0", "0_1"), ("0_0", "1_0")], **terms)
    rt.write_network(graph, tmp_path / name)
    scenario = rt.Scenario(rt.read_network(tmp_path / name), {("0_0", "2_2"): 5}, DRIVERS)
    result = rt.load_result(solve(scenario, evaluations=300).save(tmp_path / "result"))
    assert set(result.scenario.toll_names) == {"site 0_0-0_1-0", "site 0_0-1_0-0"}
    assert rt.evaluate(result.scenario, {}).revenue == 0
    with pytest.raises(rt.InputError, match="or 0 for off"):
        rt.evaluate(result.scenario, {"site 0_0-0_1-0": 0.5})


def test_a_site_on_a_nameless_road_is_called_after_where_that_leads():
    graph = nx.MultiDiGraph()
    nx.add_path(graph, "ABCDE", cost=1, time=1, pollution=1, toll=True, toll_max=1)
    graph.edges["C", "D", 0]["name"] = "Quay"
    scenario = rt.Scenario(graph, {("A", "E"): 1}, constraints=at_most(1))
    labels = ["Road to Quay, A-B-0", "Road to Quay, B-C-0", "Quay, C-D-0", "D-E-0"]
    assert site_labels(scenario) == labels


def test_mistakes_in_candidates_name_the_remedy():
    graph, edges = street_grid(3), [((0, 0), (0, 1)), ((0, 0), (1, 0))]
    with pytest.raises(rt.InputError, match="charge per passage"):
        rt.add_toll(graph, "site", edges, per="trip", each_edge=True)
    graph = rt.add_toll(graph, "both", edges, price=1, optional=True)
    graph.edges[(0, 0), (0, 1), 0]["toll_optional"] = False
    with pytest.raises(rt.InputError, match="Give all its edges True, or all False"):
        rt.Scenario(graph, {((0, 0), (1, 1)): 1})
