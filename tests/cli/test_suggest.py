import json
import signal
import time
from pathlib import Path

import networkx as nx
import pytest

import roadtoll as rt
from roadtoll.search.budget import Budget
from roadtoll.search.cordon.halving import SuccessiveHalving
from tests.siting import street_grid

QUICK = ("--evaluations", 150, "--workers", 1)
STUDY = """version = 1
objectives = ["revenue", "crossings:old"]
congestion = true
network = { file = "roads.graphml" }
demand = { file = "trips.csv" }
response = { model = "linear", slope = 4 }
classes = [{ name = "all", value = "linear", money_per_time_unit = 1 }]
tolls = [
    { name = "old", cordon = { x = 0, y = 0, radius = 1.2 }, max = 2, step = 0.5 },
    { name = "bridge", roads = { ids = [["2_4", "3_4"]] }, max = 3, today = 0.5, stack = true },
]
"""
ROAD = '=1+1 "\n[solver]'


@pytest.fixture
def study(tmp_path):
    graph = nx.relabel_nodes(street_grid(), lambda node: f"{node[0] + 4}_{node[1] + 4}")
    nx.set_edge_attributes(graph, ROAD, "name")
    rt.write_network(graph, tmp_path / "roads.graphml")
    rows = (f"{home},{work},40" for home in ("2_4", "2_5", "0_1") for work in ("4_4", "7_4"))
    (tmp_path / "trips.csv").write_text("\n".join(["origin,destination,trips", *rows]))
    (tmp_path / "study.toml").write_text(STUDY)
    return "study.toml"


def row(text, label):
    [line] = (line for line in text.splitlines() if line.startswith(label))
    return [float(cell.strip("%").replace(",", "")) for cell in line.removeprefix(label).split()]


def test_both_suggestions_are_files_that_give_the_figures_shown(roadtoll, study):
    run = roadtoll("suggest", study, "--sites", 2, "--centre=0,0", "--outside=-1,-1", *QUICK)
    own, *gains = row(run.out, "Welfare")
    greatest = rt.welfare_optimum(rt.load_scenario(study)).welfare
    shares = [100 * each / greatest for each in (own, *gains)]
    assert row(run.out, "Of the greatest welfare") == pytest.approx(shares, abs=1)
    folder = Path("suggestions/study")
    for kind, gain in zip(("sites", "cordon"), gains, strict=True):
        file, prices = folder / f"{kind}.toml", folder / f"{kind}-prices.csv"
        again = json.loads(roadtoll("evaluate", file, "--tolls", prices, "--json").out)
        assert again["welfare"] == pytest.approx(gain, rel=5e-3)
        assert (again["tolls"]["bridge"], "old" in again["tolls"]) == (0.5, False)
        assert (folder / f"{kind}.png").read_bytes().startswith(b"\x89PNG")
        roadtoll("solve", file, "--evaluations", 20, "--no-report", "--follower", "compiled")
    assert "'=1+1" in (folder / "sites-prices.csv").read_text()
    assert "exists. Add --overwrite" in roadtoll("suggest", study, status=2).err


def test_a_city_gets_geojson_that_a_scenario_file_takes(roadtoll):
    flags = "--max-entries", 20, "--min-price", 0.5, "--set", "solver.seed=2", "-o", "out"
    run = roadtoll("suggest", "town-cordon", "--radius", 900, *flags, *QUICK)
    scenario = rt.load_scenario("out/cordon.toml")
    price = float(Path("out/cordon-prices.csv").read_text().split(",")[-1])
    assert price >= 0.5
    welfare = rt.evaluate(scenario, {"cordon": price}).welfare
    assert welfare == pytest.approx(row(run.out, "Welfare (USD)")[1], abs=1)
    assert not Path("out/sites.toml").exists()


def test_no_gain_is_said_plainly_and_nothing_is_written(roadtoll, study):
    flags = "--no-congestion", "--set", "tolls=[]", "--set", "objectives=revenue"
    run = roadtoll("suggest", study, "--sites", 1, "--cordon", *flags, *QUICK)
    for what in ("site", "cordon"):
        assert f"No {what} that was tried improves welfare. No toll could" in " ".join(
            run.out.split()
        )
    assert not Path("suggestions").exists()


def test_a_site_that_closes_its_road_says_so(roadtoll):
    printed = " ".join(roadtoll("suggest", "braess", *QUICK).out.split())
    assert "No vehicle pays at 'short cut'" in printed
    assert "at the cap" not in printed


def test_revenue_from_trips_with_no_way_round_is_pointed_out(roadtoll):
    flags = "--objective", "revenue", "--sites", 2
    printed = " ".join(roadtoll("suggest", "figure2", *flags, *QUICK).out.split())
    assert "With 2 sites: 100.0% of the revenue comes from trips with no toll-free route" in printed


def test_ctrl_c_keeps_the_best_so_far(roadtoll, study, monkeypatch):
    monkeypatch.setattr(
        SuccessiveHalving, "_generation", lambda *_: signal.raise_signal(signal.SIGINT)
    )
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    try:
        run = roadtoll("suggest", study, "--cordon", "--objective", "revenue", status=130)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert "best cordon found so far" in run.out
    assert "cordon" in rt.load_scenario("suggestions/study/cordon.toml").toll_names


def test_a_time_limit_ends_the_searches_and_keeps_their_best(roadtoll, study, monkeypatch):
    """Only evaluations move the clock, so the machine's speed plays no part."""
    now, count = [0.0], Budget.count

    def count_slowly(budget, **counts):
        now[0] += counts.get("evaluations", 0)
        count(budget, **counts)

    monkeypatch.setattr(Budget, "count", count_slowly)
    for clock in ("monotonic", "time"):
        monkeypatch.setattr(time, clock, lambda: now[0])
    limits = "--time-limit", 500, "--evaluations", 10**9, "--workers", 1
    roadtoll("suggest", study, "--sites", 9, "--cordon", *limits)
    assert now[0] == pytest.approx(500, rel=0.3)
    assert Path("suggestions/study/sites.toml").exists()
    assert Path("suggestions/study/cordon.toml").exists()


def test_a_time_limit_is_named_even_if_nothing_gains(roadtoll, study):
    """No machine can search in so short a time, and without congestion no toll adds welfare."""
    limits = "--time-limit", 1e-6, "--evaluations", 10**9
    run = roadtoll("suggest", study, "--sites", 9, "--cordon", "--no-congestion", *limits)
    printed = " ".join(run.out.split())
    assert printed.count("No site that was tried") == printed.count("No cordon that was tried") == 1
    assert "The time limit allowed only" in printed
    assert "so a better cordon is likely" in printed


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--centre", "50,50"], "is off the map"),
        (["--centre", "town hall"], "give LON,LAT"),
        (["--inside", "1,1", "--outside", "1,1"], "No cordon can do both"),
        (["--inside", "park.geojson"], "neither a point nor a file"),
        (["--objective", "active_tolls"], "--sites N"),
        (["--objective", "wellfare"], "Did you mean"),
        (["--min-price", "3", "--max-price", "2"], "Lower it"),
        (["--time-limit", "0"], "--time-limit"),
    ],
)
def test_a_mistake_is_named_before_any_search(roadtoll, study, flags, message):
    run = roadtoll("suggest", study, *flags, status=2)
    assert message in run.err
    assert "Pricing" not in run.err
