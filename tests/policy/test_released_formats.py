"""Files that a released version wrote must always open. Never rewrite those in `released/`."""

import shutil
from pathlib import Path

import pytest

import roadtoll as rt
from roadtoll.policy.checkpoint import Checkpoint
from roadtoll.policy.scores import Scores

VERSION_1 = Path(__file__).parent / "released" / "1"
RUN = {"algorithm": "mbleaq", "refine": False, "follower": "compiled", "seed": 0}


@pytest.fixture(scope="module")
def result():
    return rt.load_result(VERSION_1)


def test_a_version_1_result_opens_whole(result):
    scenario = result.scenario
    assert [each.name for each in scenario.classes] == ["car", "lorry"]
    assert scenario.classes[1].banned == (((0, 0), "B", 1),)
    assert scenario.graph.edges[(0, 0), "B", 0]["geometry"].length == 5
    assert scenario.constraints == (rt.Constraint("revenue", at_least=1),)
    assert scenario.synthetic_demand
    for policy, row in result.front.iterrows():
        assert result.outcome(policy).objectives == pytest.approx(row.to_dict())


def test_a_version_1_checkpoint_resumes(result, tmp_path):
    path = shutil.copy(VERSION_1 / "checkpoint.npz", tmp_path)
    assert len(Checkpoint(path, Scores(result.scenario), RUN).read()) == 12
    assert len(
        rt.optimize(result.scenario, evaluations=50, checkpoint=path, resume=True, **RUN).front
    )
