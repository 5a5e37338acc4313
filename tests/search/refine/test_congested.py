import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import roadtoll as rt
from roadtoll.evaluation.parallel.workers import Workers
from roadtoll.evaluation.scores import Scores
from roadtoll.followers.solvers import solver_for
from roadtoll.search.bounds import price_bounds
from roadtoll.search.leader import Leader
from roadtoll.search.refine.congested.gradients import gradients_for
from tests.followers.congested import congested, linear_delay, random_scenario, roads


def corridors(count=1, step=0, **options):
    """At a toll p, x = 6 − 4p/3 of ten trips pay it. The total time is 55 − 7x + 3x²/4."""
    edges = []
    for index in range(count):
        toll = {"toll": True, "toll_group": f"t{index}", "toll_max": 4, "toll_step": step}
        edges.append((index, "B", linear_delay(1, 0.5) | toll))
        edges.append((index, "B", linear_delay(3, 0.25) | {"pollution": 2}))
    demand = {(index, "B"): 10 for index in range(count)}
    return congested(roads(*edges), demand, rt.Linear(1), **options)


def optimize(scenario, evaluations=200, follower="compiled"):
    return rt.optimize(
        scenario, evaluations=evaluations, follower=follower, workers=1, progress=False
    )


@pytest.mark.parametrize(
    "kinds", [("linear", "linear"), ("ideal", "linear"), ("relative",), ("fixed", "ignores time")]
)
def test_gradients_match_differences(kinds):
    objectives = ("revenue", "pollution", "travel_time", "user_cost")
    limit = [rt.Constraint("added_cost", at_most=1)]
    for seed in range(12):
        scenario, prices = random_scenario(seed, kinds, rounded=False)
        if len({each.value for each in scenario.classes}) < len(kinds):
            continue  # like classes can swap routes, so their figures have no derivative
        graph = scenario.graph.copy()
        graph.graph["emission_curve"] = ([0, 2000], [900, 100])
        for *_, edge in graph.edges(data=True):
            edge["length"] = 1e6 * edge["time"]
        scenario = scenario.replace(graph=graph, objectives=objectives, constraints=limit)
        workers = Workers(solver_for(scenario, "compiled"), "compiled")
        leader = Leader(Scores(scenario), price_bounds(scenario), workers, gaps=(1e-13, 1e-13))
        gradients = gradients_for(leader)
        point = gradients.at(prices)
        weights = np.random.default_rng(seed).random(len(point.scores))
        differences = [
            (gradients.at(prices + nudge).scores - gradients.at(prices - nudge).scores)
            @ weights
            / 2e-4
            for nudge in 1e-4 * np.eye(len(prices))
        ]
        assert gradients.gradient(point, weights) == pytest.approx(
            differences, rel=5e-3, abs=1e-2
        ), seed


def test_hundreds_of_tolls_need_few_solves():
    result = optimize(corridors(200, objectives=["revenue"]), evaluations=100)
    assert result.tolls.iloc[0].to_numpy() == pytest.approx(2.25, abs=1e-3)


def test_a_limit_is_reached_and_kept():
    floor = rt.Constraint("revenue", at_least=6 * 6)  # p = 1.5 on each of six roads
    result = optimize(corridors(6, objectives=["travel_time"], constraints=[floor]), 300)
    assert result.totals.revenue[0] >= 36
    assert result.front.travel_time[0] == pytest.approx(6 * 39, rel=1e-4)


def test_steps_give_the_best_of_the_grid():
    floor = rt.Constraint("revenue", at_least=18.7)
    scenario = corridors(3, step=0.4, objectives=["travel_time"], constraints=[floor])
    grid = pd.DataFrame(
        itertools.product(np.arange(2, 7) * 0.4, repeat=3), columns=["t0", "t1", "t2"]
    )
    paying = 6 - 4 * grid / 3
    times = (55 - 7 * paying + 0.75 * paying**2).sum(axis=1)
    best = times[(grid * paying).sum(axis=1) >= 18.7].min()
    assert optimize(scenario).front.travel_time[0] == pytest.approx(best)


def test_a_small_grid_is_solved_whole():
    scenario = corridors(step=0.2, objectives=["revenue", "travel_time"])
    result = rt.optimize(scenario, follower="compiled", workers=1, progress=False)
    assert result.tolls.t0.tolist() == pytest.approx(np.arange(5, 12) * 0.2)
    assert result.stats.lower_solves < 60


def test_a_front_is_optimal_and_whole():
    result = optimize(corridors(8, objectives=["revenue", "travel_time"]), 800)
    paying = (7 - np.sqrt(49 - 3 * (55 - result.front.travel_time / 8) + 1e-9)) / 1.5
    best = 8 * paying * (6 - paying) * 0.75  # equal tolls, from 1 to 2.25
    assert np.median(best - result.front.revenue) < 0.01
    assert result.front.revenue.max() == pytest.approx(8 * 6.75, rel=1e-5)
    assert result.front.travel_time.min() == pytest.approx(8 * 116 / 3, rel=1e-5)
    assert np.diff(np.sort(result.front.revenue)).max() < 1.5


def test_a_function_of_the_outcome_is_refined_too():
    own = rt.Objective("takings", lambda outcome: outcome.revenue, maximize=True)
    assert optimize(corridors(4, objectives=[own])).front.takings[0] == pytest.approx(27, rel=1e-4)


def test_cvxpy_can_be_the_follower():
    result = optimize(corridors(objectives=["revenue"]), 30, "cvxpy")
    assert result.front.revenue[0] == pytest.approx(6.75, rel=1e-3)


@pytest.mark.parametrize(("name", "known"), [("NineNodeAll", 2253.92), ("NineNodeTwo", 2443.88)])
def test_second_best_tolls(data, name, known):
    graph = rt.read_network(data / "second-best" / f"{name}_net.tntp", toll_max=20)
    demand = rt.read_demand(data / "second-best" / f"{name}_trips.tntp", graph)
    result = optimize(congested(graph, demand, rt.Linear(1), objectives=["travel_time"]), 400)
    assert result.front.travel_time[0] == pytest.approx(known, abs=0.01)


@pytest.mark.parametrize(
    ("objectives", "width"), [(["welfare"], 1), (["welfare"], 2), (["revenue", "welfare"], 1)]
)
def test_welfare_is_found_in_a_narrow_band_of_each_price(objectives, width):
    """A price p above 0.3 leaves 130 − 100 p trips on a road, and costs its drivers 30 in all.

    So each toll gains only from 0.39 to 0.91, and most at 0.65.
    """
    graph, count = nx.MultiDiGraph(), 8
    for road in range(count):
        delays = {"capacity": 100, "bpr_alpha": 1, "bpr_beta": 1, "toll": True, "toll_max": 10}
        graph.add_edge(road, "end", cost=0, time=1, pollution=0, **delays)
        graph.add_edge(road, "end", cost=0, time=2.3, pollution=0)
    scenario = rt.Scenario(
        graph,
        {(road, "end"): 100 for road in range(count)},
        [rt.UserClass("driver", 1, rt.Linear(1))],
        congestion=True,
        objectives=objectives,
        appraisal=rt.Appraisal(collection_share=0.15),
    )
    result = rt.optimize(scenario, follower="compiled", evaluations=500, width=width)
    assert result.front["welfare"].max() == pytest.approx(count * (0.85 * 0.65 * 65 - 30), rel=1e-3)
