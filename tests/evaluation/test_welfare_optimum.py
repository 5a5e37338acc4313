import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import roadtoll as rt
from tests.followers.congested import congested, linear_delay, roads
from tests.responsive import one_road, responsive_scenario, two_routes
from tests.siting import nine_nodes


def test_two_routes_have_the_first_best_of_the_closed_form():
    best = rt.welfare_optimum(two_routes(""))
    assert (best.welfare, best.revenue, best.trips) == pytest.approx((3750, 10_000, 1000))
    assert list(best.tolls.values()) == pytest.approx([10, 10])


def test_without_congestion_the_toll_is_the_damage():
    appraisal = rt.Appraisal(damage={"pollution": 3}, collection_share=0.5, collection_per_toll=9)
    best = rt.welfare_optimum(one_road(rt.LinearResponse(10), appraisal=appraisal))
    assert (best.trips, best.welfare, *best.tolls.values()) == pytest.approx((70, 45, 3))


def test_the_nine_nodes_of_hearn_and_yildirim(elastic):
    scenario = nine_nodes(elastic, responsive=True, cap=None, objectives=["welfare"])
    best = rt.welfare_optimum(scenario)
    assert (best.welfare, best.revenue, best.trips) == pytest.approx(
        (142.999, 268.519, 57.4114), abs=1e-3
    )
    known = pd.read_csv(elastic / "nine_node_elastic_solution_computed.csv", index_col=[0, 1])
    assert {edge[:2]: toll for edge, toll in best.tolls.items()} == pytest.approx(
        known["toll_marginal"].to_dict(), abs=1e-3
    )
    outcome = rt.evaluate(
        scenario, {f"{u}-{v}-0": p for (u, v, _), p in best.tolls.items()}, gap=1e-10
    )
    assert outcome.followers["trips"][0] == pytest.approx(0, abs=1e-9)
    assert rt.evaluate(scenario, {"5-7-0": 8.023}, gap=1e-9).welfare == pytest.approx(
        138.451, abs=2e-3
    )
    searched = rt.optimize(scenario, evaluations=500, follower="compiled").totals.iloc[0]
    assert searched["welfare"] == pytest.approx(142.999, abs=2e-3)
    assert searched["revenue"] == pytest.approx(268.519, abs=0.5)


def test_unlike_classes_reach_the_optimum_of_a_general_solver():
    """Both classes share one road, whose emissions rise as it slows."""
    graph = roads(("A", "B", linear_delay(0.1, 0.002) | {"length": 5000, "pollution": 2}))
    graph.graph["emission_curve"] = [[0, 50], [3, 1]]
    response = rt.LinearResponse(4)
    cars = rt.UserClass("car", 0.8, rt.Linear(10), response=response)
    heavy = {"car_equivalents": 2.5, "emission_factor": 3, "response": response}
    lorries = rt.UserClass("lorry", 0.2, rt.Linear(40), **heavy)
    appraisal = rt.Appraisal(damage={"pollution": 0.1})
    best = rt.welfare_optimum(
        congested(graph, {("A", "B"): 100}, cars, lorries, appraisal=appraisal)
    )
    today, values = np.array([80.0, 20.0]), np.array([10, 40])

    def time(trips):
        return 0.1 + 0.002 * trips @ (1, 2.5)

    def net_cost(trips):
        benefit = values * time(today) * (trips - today) - (trips - today) ** 2 / 8
        emitted = trips @ (1, 3) * 2 * (3 - 2 * (5 / time(trips)) / 50)
        return trips @ values * time(trips) + 0.1 * emitted - benefit.sum()

    found = minimize(net_cost, today, bounds=[(0, None)] * 2, tol=1e-13)
    assert best.welfare == pytest.approx(net_cost(today) - found.fun, rel=1e-6)
    assert best.trips == pytest.approx(found.x.sum(), rel=1e-4)


@pytest.mark.parametrize("kinds", [("linear",), ("linear", "linear"), ("ideal", "ignores time")])
def test_no_policy_beats_it(kinds):
    for seed in range(10):
        scenario, tolls = responsive_scenario(
            seed, kinds, appraisal=rt.Appraisal(damage={"pollution": 0.2})
        )
        best = rt.welfare_optimum(scenario, gap=1e-6)
        assert best.gap <= 1e-6
        assert best.welfare >= max(rt.evaluate(scenario, tolls).welfare, 0) - 1e-4, seed


def test_it_converges_with_fleets_whose_emissions_follow_the_speed():
    assert rt.welfare_optimum(rt.load_scenario("town-cordon")).gap <= 1e-8


@pytest.mark.parametrize("seed", [5, 38])
def test_trips_settle_where_moving_them_all_at_once_does_not(seed):
    assert rt.evaluate(*responsive_scenario(seed, ("ideal", "ignores time"))).gap <= 1e-6
