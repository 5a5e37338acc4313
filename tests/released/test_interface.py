"""A program written against a release keeps working: the interface may only grow."""

import json
from pathlib import Path

import pytest

from tests.released import interface

RELEASES = sorted(Path(__file__).parent.glob("*/interface.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.parent.name)
def released(request):
    return json.loads(request.param.read_text("utf-8"))


def broken_calls(before, now):
    """The ways in which a call that fitted the parameters `before` could fail to fit `now`."""

    def positional(parameters):
        return [name for name, kind, _ in parameters if kind.startswith("POSITIONAL")]

    found = [f"{each[0]} is gone or changed" for each in before if each not in now]
    if positional(now)[: len(positional(before))] != positional(before):
        found.append("the order changed")
    new = [each for each in now if each not in before and not each[1].startswith("VAR")]
    return found + [f"{name} is required" for name, _, default in new if default is None]


def test_the_comparison_notices_each_kind_of_break():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert not broken_calls([a, b], [a, b, ["c", "KEYWORD_ONLY", "0"]])
    for now in ([a], [b, a], [a, [*b[:2], "2"]], [a, b, ["c", "KEYWORD_ONLY", None]]):
        assert broken_calls([a, b], now)


@pytest.mark.parametrize("part", [interface.signatures, interface.reader_options])
def test_released_calls_still_fit(released, part):
    before, now = released[part.__name__], part()
    assert before.keys() <= now.keys()
    breaks = {name: broken_calls(before[name], now[name]) for name in before}
    assert {name: found for name, found in breaks.items() if found} == {}


def test_released_attributes_and_columns_remain(released):
    now = interface.members()
    gone = {name: set(before) - set(now[name]) for name, before in released["members"].items()}
    assert {name: found for name, found in gone.items() if found} == {}


def test_released_flags_remain(released):
    before, now = released["flags"], interface.flags()
    for name, flag in before.items():
        assert set(flag["choices"]) <= set(now[name]["choices"]), name
        assert flag | {"choices": []} == now[name] | {"choices": []}, name
    commands = {name.split()[0] for name in before}
    new = [name for name in now if name not in before and name.split()[0] in commands]
    assert [name for name in new if now[name]["required"]] == []


def test_released_keys_of_the_scenario_file_remain(released):
    before, now = released["scenario_keys"], interface.scenario_keys()
    assert before.keys() <= now.keys()
    in_released_tables = [key for key in now if key.rpartition(".")[0] in ("", *before)]
    assert [key for key in in_released_tables if now[key] and not before.get(key)] == []


def test_nothing_is_public_by_accident():
    """Whatever a program can reach must be kept for ever, so each addition is listed here."""
    added_callables = {
        f"roadtoll.{name}"
        for name in (
            *("Appraisal", "ElasticResponse", "LinearResponse", "LogitResponse", "Demand.copy"),
            *("add_area", "add_turn_bans", "add_residents", "welfare_optimum"),
            *("Uncertainty", "evaluate_draws", "design_cordon"),
            *("viz.plot_gains", "viz.plot_money_flow"),
            *("calibrate_demand", "viz.plot_counts", "viz.plot_count_errors"),
            *("Outcome.business_case", "Outcome.gains", "Outcome.total"),
        )
    }
    added = {
        "Demand": {"basis"},
        "Outcome": {"business_case", "gains", "today", "total"},
        "Progress": {"expected_seconds"},
        "Result": {"ranges"},
        "Result.stats": {"range_draws", "robust", "search_draws"},
        "result.json": {"ranges"},
        "Scenario": {"appraisal", "uncertainty"},
        "UserClass": {"fleet", "response", "vehicle_type"},
    }
    latest, now = json.loads(RELEASES[-1].read_text("utf-8")), interface.members()
    assert set(interface.signatures()) - set(latest["signatures"]) == added_callables
    new = {name: set(now[name]) - set(before) for name, before in latest["members"].items()}
    assert {name: found for name, found in new.items() if found} == added
