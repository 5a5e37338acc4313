import numpy as np

import roadtoll as rt

SECTIONS = [("R1", "R6"), ("R2", "R7"), ("R3", "R8"), ("R4", "R5", "R9")]


def test_figure_6_is_equivalent_to_the_papers_section_equations():
    flow = rt.flow_constraints(rt.load_scenario("figure6"))
    ours = np.column_stack((flow.incidence.toarray(), flow.supply))
    papers = [[name[2:-1] in roads for name in flow.variables] + [1] for roads in SECTIONS]
    ranks = [
        np.linalg.matrix_rank(rows) for rows in (ours, np.array(papers), np.vstack((ours, papers)))
    ]
    assert ranks == [4, 4, 4]


def test_equations_print_with_the_roads_names():
    printed = str(rt.flow_constraints(rt.load_scenario("figure2")))
    assert "A: y[R1] + y[R2] = 1" in printed
    assert "B: - y[R1] - y[R2] = -1" in printed


def test_the_followers_flows_satisfy_them_and_cost_what_they_say():
    scenario = rt.load_scenario("model1")
    outcome, flow = rt.evaluate(scenario, {"R1": 2, "R4": 3}), rt.flow_constraints(scenario)
    y = np.array([outcome.flows[edge] for edge in flow.edges])
    prices = np.array(list(outcome.tolls.values()))
    np.testing.assert_allclose(flow.incidence @ y, flow.supply, atol=1e-12)
    np.testing.assert_allclose((flow.cost + prices @ flow.toll_units) @ y, outcome.user_cost)
