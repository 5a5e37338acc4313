"""The two engines, driven a step at a time as the policy layer drives them."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.fronts import hypervolume_share, reference_front
from roadtoll.bilevel import solve
from roadtoll.bilevel.archive import Archive
from roadtoll.bilevel.fronts import far_corner, hypervolume
from roadtoll.bilevel.mbleaq import MBleaq
from roadtoll.bilevel.nested import Nested
from tests.bilevel.problems import bridges, figure2, figure6

both = pytest.mark.parametrize("kind", [MBleaq, Nested])


def advanced(engine, evaluations):
    while engine.evaluations < evaluations:
        engine.step(evaluations - engine.evaluations)
    return engine


def front_after(solves, kind, problem, **options):
    engine = kind(Archive(problem), seed=0, **options)
    while len(engine.archive) < solves:
        engine.step(10**6)
    return engine.archive.objectives[engine.archive.front()]


@both
@pytest.mark.parametrize("most", [1, 7, 1000])
def test_a_step_keeps_to_its_limit_and_solves_one_batch_at_most(kind, most):
    problem = figure6("model1")
    engine = kind(Archive(problem), seed=0)
    engine.step(0)
    engine.finish()
    assert not problem.batches
    while engine.evaluations < 230:
        evaluations, batches = engine.evaluations, len(problem.batches)
        engine.step(most)
        assert 1 <= engine.evaluations - evaluations <= most
        assert len(problem.batches) <= batches + 1
    engine.finish()
    assert sum(problem.batches) == len(engine.archive) <= engine.evaluations


@both
@pytest.mark.parametrize("failing_call", [0, 1, 4])
def test_the_search_goes_on_after_a_solve_is_cut_short(kind, failing_call):
    problem = figure2()
    respond, calls = problem.respond, iter(range(1000))

    def unreliable(x):
        if next(calls) == failing_call:
            raise TimeoutError
        return respond(x)

    problem.respond = unreliable
    engine = kind(Archive(problem), seed=0, starts=[[0.5]])
    with pytest.raises(TimeoutError):
        advanced(engine, 1000)
    archive = advanced(engine, 1000).archive
    assert archive.x[0] == 0.5
    assert archive.objectives[:, 0].min() == pytest.approx(-0.809017, abs=1e-4)


def test_trusted_predictions_take_places_and_are_close_to_the_truth():
    problem, errors = figure2(), []
    engine = MBleaq(Archive(problem), seed=0)
    for evaluations in range(200, 2000, 128):
        members = advanced(engine, evaluations).population
        guessed = members[members.tag & ~members.solved]
        assert (engine.archive.find(guessed.x) < 0).all()
        truth, _ = problem.assess(guessed.x, problem.respond(guessed.x))
        errors += np.abs(guessed.objectives - truth).ravel().tolist()
    assert len(errors) > 50
    assert max(errors) < 0.01


@pytest.mark.parametrize(("trusted", "predicts"), [(24, False), (25, True)])
def test_children_are_truly_solved_while_under_half_are_trusted(trusted, predicts):
    engine = advanced(MBleaq(Archive(figure6("model1")), seed=0), 1000)
    engine.population = replace(engine.population, tag=np.arange(50) < trusted)
    solves = len(engine.archive)
    engine.step(1000)
    children, solves = engine.evaluations - 1000, len(engine.archive) - solves
    assert (solves < children) == predicts


def test_finish_solves_the_members_that_were_only_predicted():
    engine = advanced(MBleaq(Archive(figure2()), seed=0), 400)
    guessed = engine.population.x[~engine.population.solved]
    engine.finish()
    assert (engine.archive.find(guessed) >= 0).sum() == min(len(guessed), 16) > 0


def test_without_the_approximation_every_child_is_solved():
    engine = advanced(MBleaq(Archive(figure6("model1")), seed=0, approximate=False), 1000)
    assert len(engine.archive) > 990
    assert engine.population.solved.all()


@pytest.mark.parametrize(
    ("model", "saving", "nested"), [("model1", 5.2, 0.983), ("model2", 6.2, 0.978)]
)
def test_table_v(data, reference, model, saving, nested):
    found = solve(figure6(model), evaluations=20_000)
    assert found.lower_solves <= 20_000 / saving
    share = hypervolume_share(found.objectives * [-1, 1], reference_front(data, model))
    assert nested - 0.015 <= share <= 1.002


@pytest.mark.parametrize(("tolls", "solves"), [(10, 600), (200, 800)])
def test_on_staircases_predictions_give_a_better_front_for_the_same_solves(tolls, solves):
    ours = front_after(solves, MBleaq, bridges(tolls))
    unaided = front_after(solves, MBleaq, bridges(tolls), approximate=False)
    nested = front_after(solves, Nested, bridges(tolls))
    corner = far_corner(np.vstack([ours, unaided, nested]))
    assert hypervolume(ours, corner) > max(
        hypervolume(rival, corner) for rival in (unaided, nested)
    )
