"""The report as a file. test_report_page.py opens it in a browser."""

import dataclasses
import re
import weakref

import pytest

import roadtoll as rt
from roadtoll.viz.report.policies import outcomes
from tests.viz.studies import study


def written(result, folder, **options):
    return rt.viz.write_report(result, folder / "report.html", **options).read_text("utf-8")


def test_the_page_loads_nothing_and_names_no_tile_server(tmp_path):
    page = written(study("city"), tmp_path)
    markup = re.sub(r"<script.*?</script>", "", page, flags=re.DOTALL)
    assert not re.search(r"<script[^>]*\ssrc=|@import|url\(", markup)
    links = re.findall(r'(?:href|src)="([^"#]+)"', markup)
    assert links == ["data:,", "https://www.openstreetmap.org/copyright"]
    assert "tile.openstreetmap.org" not in page


def test_a_basemap_is_added_only_where_the_network_has_a_place(tmp_path):
    projected = written(study("projected"), tmp_path, basemap=True)
    assert "tile.openstreetmap.org" in projected
    assert "© OpenStreetMap contributors" in projected
    diagram = written(study("chain"), tmp_path, basemap=True)
    assert "tile.openstreetmap.org" not in diagram
    assert "There is no street map" in diagram


def test_a_saved_result_gives_the_same_figures(tmp_path):
    def figures(page):
        return page.split('"network":')[1].split("</script>")[0]

    study("city").save(tmp_path / "saved")
    reopened = rt.load_result(tmp_path / "saved")
    assert figures(written(reopened, tmp_path)) == figures(written(study("city"), tmp_path))


def test_equilibria_solved_on_threads_keep_their_order():
    result = study("congested")
    shared = dataclasses.replace(result, stats=dataclasses.replace(result.stats, workers=3))
    revenues = [outcome.revenue for outcome in outcomes(shared)]
    assert revenues == pytest.approx(result.front["revenue"].tolist())


def test_outcomes_are_let_go_one_by_one(tmp_path, monkeypatch):
    result, alive, counts = study("city"), weakref.WeakSet(), []
    solve = rt.Result.outcome

    def watched(self, policy):
        outcome = solve(self, policy)
        alive.add(outcome)
        counts.append(len(alive))
        return outcome

    monkeypatch.setattr(rt.Result, "outcome", watched)
    written(result, tmp_path)
    assert len(counts) >= len(result.front) > 10
    assert max(counts) <= len(result.highlights) + 1


def test_an_equilibrium_that_did_not_converge_is_a_warning(tmp_path):
    result = study("congested")
    assert "did not converge" not in written(result, tmp_path)
    unreachable = dataclasses.replace(result.stats, wanted_gap=-1.0)
    few = {name: getattr(result, name).iloc[:2] for name in ("front", "tolls", "totals")}
    page = written(dataclasses.replace(result, stats=unreachable, **few), tmp_path)
    assert "did not converge for the baseline and 2 policies" in page


def test_bad_arguments_are_named(tmp_path):
    with pytest.raises(rt.InputError, match="is a folder"):
        rt.viz.write_report(study("chain"), tmp_path)
    with pytest.raises(rt.InputError, match="The result is a Scenario"):
        rt.viz.write_report(study("chain").scenario, tmp_path / "report.html")
    (tmp_path / "file").touch()
    with pytest.raises(rt.FileError, match="Cannot write"):
        rt.viz.write_report(study("chain"), tmp_path / "file" / "report.html")
