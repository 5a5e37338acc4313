import csv

import cvxpy as cp
import numpy as np
import pytest

import roadtoll as rt
from roadtoll.io.scenario import built_ins


def test_figure6_is_model1():
    first, second = rt.load_scenario("figure6"), rt.load_scenario("model1")
    assert first.toll_names == second.toll_names == ("R1", "R2", "R3", "R4", "R5")
    assert first.classes == second.classes
    assert dict(first.demand) == {("A", "B"): 1}


def test_the_papers_files_give_the_reference_outcomes(reference):
    """Solved here from the paper's own section equations, without the product's followers."""
    with (reference / "figure6_outcomes.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 10
    for row in rows:
        scenario = rt.load_scenario(row["model"])
        edges = list(scenario.graph.edges(data=True))
        cost, time, pollution = (
            np.array([data[name] for *_, data in edges]) for name in ("cost", "time", "pollution")
        )
        toll = np.array([float(row.get(data.get("toll_group"), 0)) for *_, data in edges])
        sections = np.array([[u == node for u, *_ in edges] for node in list(scenario.graph)[:4]])
        flow = np.zeros(len(edges))
        for each in scenario.classes:
            y = cp.Variable(len(edges), nonneg=True)
            miss = cp.hstack([(cost + toll) @ y, time @ y]) - np.array(each.value.target)
            cp.Problem(cp.Minimize(cp.sum_squares(miss)), [sections @ y == 1]).solve(cp.CLARABEL)
            flow += each.share * y.value
        assert toll @ flow == pytest.approx(float(row["revenue"]), abs=2e-4)
        assert pollution @ flow == pytest.approx(float(row["pollution"]), abs=2e-4)


@pytest.mark.parametrize("name", built_ins())
def test_every_built_in_loads_with_bounded_tolls(name):
    scenario = rt.load_scenario(name)
    assert scenario.toll_names
    assert np.isfinite(scenario._tolls.upper).all()
