"""Where a study chooses sites, pictures and the report show only those of each policy."""

import pytest

import roadtoll as rt
from tests.siting import tolls_on
from tests.viz.browser import PAINTED
from tests.viz.studies import city_scenario, grid, texts


@pytest.fixture(scope="module")
def result():
    graph = grid()
    with pytest.warns(rt.RoadtollWarning):
        graph = rt.add_toll(
            graph, "site", list(graph.edges), max_price=1, each_edge=True, override=True
        )
    scenario = city_scenario(graph).replace(
        objectives=["revenue", "active_tolls"],
        constraints=[rt.Constraint("active_tolls", at_most=3)],
    )
    return rt.optimize(scenario, evaluations=400, follower="compiled")


def test_a_map_has_a_dot_and_a_label_for_each_site_that_is_on(result):
    ax = rt.viz.plot_network(result, 2)
    (dots,) = ax.findobj(lambda each: each.get_gid() == "sites")
    assert len(dots.get_offsets()) == len(tolls_on(result, 2)) == 2
    assert sum(text.endswith(" USD") and "\n" in text for text in texts(ax)) <= 2
    assert "candidate for a toll" in texts(rt.viz.plot_network(result.scenario))


def test_the_report_follows_the_policy_with_its_sites(result, show):
    page = show(result)
    assert page.evaluate("report.map.data.tolls.length") == (result.tolls > 0).any().sum()
    for policy in (3, 1, 0):
        page.locator("#policy").fill(str(policy))
        page.evaluate(PAINTED)
        assert page.evaluate("report.map.plot.named('marks').data.x.length") == policy
        assert page.locator("#prices tbody td:nth-child(2)").count() == policy
    assert "No toll is on" in page.inner_text("#prices")
