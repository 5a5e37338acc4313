import numpy as np
import pytest

from roadtoll.bilevel.archive import Archive
from tests.bilevel.problems import Toy


def identity(constraints=None):
    return Toy([0, 0], [9, 9], lambda x: x, lambda x, y: y.T, constraints)


def test_each_vector_is_solved_once_and_keeps_its_row():
    problem = identity()
    archive = Archive(problem)
    assert archive.solve([[1, 2], [0, 4], [1, 2]]).tolist() == [0, 1, 0]
    assert archive.solve([[5, 5], [-0.0, 4]]).tolist() == [2, 1]
    assert archive.solve(np.empty((0, 2))).tolist() == []
    assert problem.batches == [2, 1]
    assert archive.find(np.array([[5.0, 5.0], [6.0, 6.0]])).tolist() == [2, -1]
    with pytest.raises(ValueError, match="read-only"):
        archive.x[0] = 0


@pytest.mark.parametrize("seed", range(5))
def test_the_front_matches_a_comparison_of_all_pairs(seed):
    rng = np.random.default_rng(seed)
    archive = Archive(
        Toy([0] * 3, [9] * 3, np.floor, lambda x, y: y.T, lambda x, y: [9 - y.sum(axis=1)])
    )
    for _ in range(6):
        archive.solve(9 * rng.random((25, 3)))
        feasible = [tuple(row) for row in archive.objectives if row.sum() >= 9]
        best = {
            a for a in feasible if not any(b != a and all(np.less_equal(b, a)) for b in feasible)
        }
        assert sorted(map(tuple, archive.objectives[archive.front()])) == sorted(best)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_an_undefined_row_is_infeasible_and_hides_no_other(bad):
    archive = Archive(Toy([0, 0], [9, 9], lambda x: np.where(x == 0, bad, x), lambda x, y: y.T))
    archive.solve([[0, 1], [1, 2], [2, 1], [2, 2]])
    assert archive.violation.tolist() == [np.inf, 0, 0, 0]
    assert archive.front().tolist() == [1, 2]


def test_a_problem_that_overwrites_its_arguments_cannot_change_the_record():
    def spoil(*arrays):
        answer = arrays[-1].copy()
        for array in arrays:
            array[:] = -1
        return answer

    archive = Archive(Toy([0, 0], [9, 9], spoil, lambda x, y: spoil(x, y).T))
    archive.solve([[1, 2]])
    assert archive.x.tolist() == archive.responses.tolist() == [[1, 2]]
