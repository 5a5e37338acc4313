from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

import roadtoll as rt
from examples.bilevel_problem import Regulator
from roadtoll.bilevel import Problem, run, solve
from tests.bilevel.problems import Toy, figure2, figure6, sphere

both = pytest.mark.parametrize("algorithm", ["mbleaq", "nested"])
RICHEST = np.sqrt(5) / 2


def test_the_public_names():
    assert rt.bilevel.__all__ == ["Problem", "Solution", "solve"]


@both
def test_figure_2_is_spanned_evenly_by_truly_solved_points(algorithm):
    problem = figure2()
    found = solve(problem, algorithm=algorithm, evaluations=3000)
    assert (found.upper_evaluations, found.stopped) == (3000, "evaluations")
    assert found.lower_solves == sum(problem.batches)
    toll = found.x.ravel()
    assert len(toll) == 100
    assert (toll[0], toll[-1]) == pytest.approx((RICHEST, 0.5), abs=3e-3)
    assert 0 < -np.diff(toll).max() < -np.diff(toll).min() < 0.04
    share = 1 / (1 + (toll - 0.5) ** 2)
    assert (found.objectives == np.column_stack([-toll * share, 2 - share])).all()


@both
def test_a_seed_gives_one_front_and_leaves_global_randomness_alone(algorithm):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, again, other = (
        solve(figure6("model1"), algorithm=algorithm, evaluations=500, seed=seed).x
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002


@both
def test_a_narrow_feasible_region_is_found_and_its_edge_reached(algorithm):
    floor = 0.809
    problem = figure2(constraints=lambda toll, share: [floor - toll * share])
    found = solve(problem, algorithm=algorithm, evaluations=3000)
    edge = np.roots([floor, -floor - 1, 1.25 * floor]).min()
    assert found.constraints.max() <= 0
    assert found.x.min() == pytest.approx(edge, abs=2e-4)


def test_the_example_reaches_the_ends_that_its_closed_form_gives():
    tax, subsidy = np.mgrid[0:8:801j, 0:3:301j].reshape(2, -1)
    output, captured = np.minimum((9.5 - tax) / 2, 4), (tax + subsidy + 0.5) / 2
    at_limit = np.minimum((9.9 - 0.2 * tax + 0.8 * subsidy) / 3.28, 4)
    choices = np.where(captured > 0.8 * output, [at_limit, 0.8 * at_limit], [output, captured])
    objectives, breaches = Regulator().assess(np.column_stack([tax, subsidy]), choices.T)
    best = objectives[(breaches <= 0).all(axis=1)].min(axis=0)
    found = solve(Regulator(), evaluations=2000)
    assert found.objectives.min(axis=0) == pytest.approx(best, abs=0.02)


def test_one_objective_gives_its_one_optimum_and_then_stalls():
    found = solve(sphere(1, 6))
    assert found.x == pytest.approx(np.full((1, 6), 0.3), abs=1e-3)
    assert found.stopped == "stalled"
    assert found.upper_evaluations < 12_000


def test_one_objective_climbs_to_the_edge_of_a_cliff():
    worth = np.array([0.3, 0.55, 0.8])
    problem = Toy([0] * 3, [1] * 3, lambda x: x < worth, lambda x, y: [-(x * y).sum(axis=1)])
    assert solve(problem, evaluations=4000).x[0] == pytest.approx(worth, abs=5e-3)


@pytest.mark.parametrize("objectives", [3, 4])
def test_more_objectives_reach_and_cover_the_sphere(objectives):
    found = solve(sphere(objectives, 7), evaluations=6000)
    assert len(found.x) == 100
    nested = solve(sphere(objectives, 7), algorithm="nested", evaluations=found.lower_solves)
    ours, theirs = (
        np.median(np.linalg.norm(run.objectives, axis=1)) - 1 for run in (found, nested)
    )
    assert ours < theirs / 2  # distances from the true front
    aims = np.abs(np.random.default_rng(0).normal(size=(300, objectives)))
    aims /= np.linalg.norm(aims, axis=1, keepdims=True)
    assert np.linalg.norm(aims[:, None] - found.objectives, axis=2).min(axis=1).max() < 0.35


@both
def test_on_a_grid_the_front_is_every_point_in_its_range(algorithm):
    found = solve(figure2(step=0.125), algorithm=algorithm, evaluations=600)
    assert found.x.ravel().tolist() == [1.125, 1, 0.875, 0.75, 0.625, 0.5]
    assert found.lower_solves <= 37


def test_switches_flip_although_they_round_a_usual_mutation_away():
    wanted = np.arange(30) % 3 == 0
    problem = Toy([0] * 30, [1] * 30, lambda x: x != wanted, lambda x, y: [y.sum(axis=1)], step=1)
    assert (solve(problem, evaluations=3000).x == wanted).all()


@both
def test_fixed_variables_stay_as_they_are(algorithm):
    problem = figure6("model1")
    problem.upper[[0, 3]] = problem.lower[[0, 3]]
    found = solve(problem, algorithm=algorithm, evaluations=500)
    assert (found.x[:, [0, 3]] == [0.5, 0.4]).all()
    problem.upper = problem.lower
    found = solve(problem, algorithm=algorithm, evaluations=300)
    assert (found.lower_solves, found.x.tolist()) == (1, [problem.lower.tolist()])


@both
def test_a_flat_problem_stalls_with_one_point(algorithm):
    found = solve(Toy([0, 0], [1, 1], np.zeros_like, lambda x, y: y.T), algorithm=algorithm)
    assert (found.stopped, found.objectives.tolist()) == ("stalled", [[0, 0]])


@both
def test_the_search_works_up_to_a_region_where_the_lower_level_fails(algorithm):
    problem = figure2()
    respond = problem.respond
    problem.respond = lambda toll: np.where(toll > 0.9, np.nan, respond(toll))
    found = solve(problem, algorithm=algorithm, evaluations=2000)
    assert 0.897 < found.x.max() <= 0.9
    assert found.x.min() < 0.503


@both
def test_starts_are_clipped_repaired_and_solved_first(algorithm):
    found = solve(figure2(step=0.25), algorithm=algorithm, evaluations=2, starts=[[1.1], [-7]])
    assert found.x.tolist() == [[1], [0.5]]


def test_the_time_limit_is_checked_between_steps(monkeypatch):
    monkeypatch.setattr(run, "time", SimpleNamespace(monotonic=count().__next__))
    problem = figure2()
    assert solve(problem, time_limit=2.5).stopped == "time_limit"
    assert len(problem.batches) == 3


def test_an_interrupt_returns_the_front_so_far():
    problem = figure2()
    respond = problem.respond

    def interrupted(x):
        if len(problem.batches) == 3:
            raise KeyboardInterrupt
        return respond(x)

    problem.respond = interrupted
    found = solve(problem)
    assert (found.stopped, found.lower_solves) == ("interrupted", sum(problem.batches))
    with pytest.raises(KeyboardInterrupt):
        solve(problem)


def plain(**changes):
    """A problem with no base class, no repair and no constraints."""
    members = {"lower": [0], "upper": [1], "respond": np.sqrt, "assess": lambda x, y: (y, None)}
    return SimpleNamespace(**members | changes)


def test_repair_and_constraints_are_optional():
    assert solve(plain(), evaluations=500).x.tolist() == [[0]]


@both
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"assess": lambda x, y: (y, 2 + x)}, "least violation is 2"),
        ({"respond": lambda x: x * np.nan}, "NaN or infinity"),
    ],
)
def test_nothing_feasible_is_an_error_that_says_why(algorithm, changes, message):
    with pytest.raises(rt.InfeasibleError, match=message):
        solve(plain(**changes), algorithm=algorithm, evaluations=400)


class Unfinished(Problem):
    lower, upper = [0], [1]


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (None, "lacks 'lower', 'upper'"),
        (Unfinished(), "lacks 'respond', 'assess'"),
        (plain(lower=[0, 0]), "shapes"),
        (plain(lower=["low"]), "lower is not an array of numbers"),
        (plain(lower=[2]), "bounds of variables 0"),
        (plain(upper=[np.inf]), "finite bounds"),
        (plain(repair=lambda x: x + 1), "out of their bounds"),
        (plain(respond=np.ravel), r"respond\(\) returns has shape \(50,\)"),
        (plain(assess=lambda x, y: y), "pair"),
        (plain(assess=lambda x, y: (y[:, :0], None)), "no objective"),
        (plain(assess=lambda x, y: (y, y[:1])), "second array"),
    ],
)
def test_a_faulty_problem_is_named(problem, message):
    with pytest.raises(rt.InputError, match=message):
        solve(problem, evaluations=100)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "bleaq"}, "Did you mean 'mbleaq'"),
        ({"evaluations": 0}, "evaluations is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"points": 1.5}, "points is 1.5"),
        ({"time_limit": float("nan")}, "time_limit is nan"),
        ({"starts": [[1, 2]]}, "starts has shape"),
        ({"starts": [[np.nan]]}, "starts holds NaN"),
    ],
)
def test_a_faulty_option_is_named(options, message):
    with pytest.raises(rt.InputError, match=message):
        solve(plain(), **options)
