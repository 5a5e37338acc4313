"""What the engines ask of a bilevel problem, and the checks on its answers."""

from typing import Protocol

import numpy as np

from roadtoll._types import Floats
from roadtoll.errors import InputError, listing


class Problem(Protocol):
    """The leader picks x within bounds, the followers respond, and the leader is scored on both.

    Every method takes a batch, with a row for each of the leader's vectors.
    """

    @property
    def lower(self) -> Floats:
        """The least value of each variable."""

    @property
    def upper(self) -> Floats:
        """The greatest value of each variable. It may equal the least."""

    def repair(self, x: Floats, /) -> Floats:
        """The nearest allowed vectors, such as those on a grid; x itself if all are allowed."""

    def respond(self, x: Floats, /) -> Floats:
        """Truly solve the lower level, and return as much of its solution as `assess` needs."""

    def assess(self, x: Floats, responses: Floats, /) -> tuple[Floats, Floats]:
        """The objectives to minimise, and the constraints to keep at or below 0.

        This must be cheap, and must accept predicted responses as well as true ones.
        """


class Box:
    """A problem's bounds, as a map between its vectors and the unit cube of its free variables."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.lower = np.array(problem.lower, dtype=float)
        self.upper = np.array(problem.upper, dtype=float)
        if self.lower.ndim != 1 or self.lower.shape != self.upper.shape or not self.lower.size:
            raise InputError(
                f"The problem's lower and upper have shapes {self.lower.shape} and "
                f"{self.upper.shape}. Give each one number for every variable."
            )
        valid = np.isfinite(self.lower) & np.isfinite(self.upper) & (self.lower <= self.upper)
        if not valid.all():
            raise InputError(
                f"The bounds of variables {listing(np.flatnonzero(~valid).tolist())} are not "
                "valid. Give finite bounds, with lower at most upper."
            )
        self._free = np.flatnonzero(self.lower < self.upper)
        if not self._free.size:  # one idle axis spares every caller the case of no axes
            self._free = np.zeros(1, dtype=np.int64)
        self._width = (self.upper - self.lower)[self._free]
        self.dimensions = len(self._free)

    def to_unit(self, x: Floats) -> Floats:
        return (x - self.lower)[:, self._free] / np.where(self._width > 0, self._width, 1.0)

    def from_unit(self, unit: Floats) -> Floats:
        """The allowed vectors for points in, or near, the unit cube."""
        x = np.tile(self.lower, (len(unit), 1))
        x[:, self._free] += unit * self._width
        return self.allowed(x)

    def allowed(self, x: Floats) -> Floats:
        """The vectors, brought within the bounds and repaired."""
        repaired = self._problem.repair(np.clip(x, self.lower, self.upper))
        return as_rows(repaired, "What repair() returns", len(x), len(self.lower))

    def with_starts(self, starts: Floats | None, sample: Floats) -> Floats:
        """A first population: every start, then enough of a unit sample to reach its size."""
        x = self.from_unit(sample)
        if starts is None or not len(starts):
            return x
        starts = as_rows(starts, "starts", len(starts), len(self.lower))
        if not np.isfinite(starts).all():
            raise InputError("starts holds NaN or infinity. Give finite vectors.")
        return np.vstack([self.allowed(starts), x[len(starts) :]])


def as_rows(values: object, what: str, rows: int, columns: int | None = None) -> Floats:
    """The values as a matrix of floats, which must have the given shape."""
    matrix = np.asarray(values, dtype=float)
    if matrix.ndim != 2 or len(matrix) != rows or columns not in (None, matrix.shape[1]):
        wanted = f"({rows}, {'any' if columns is None else columns})"
        raise InputError(
            f"{what} has shape {matrix.shape}. Give a 2-D array of shape {wanted}, "
            "with a row for each vector."
        )
    return matrix


def score(problem: Problem, x: Floats, responses: Floats) -> tuple[Floats, Floats, Floats]:
    """Objectives, constraints and total violation, which is infinite if any figure is undefined."""
    with np.errstate(all="ignore"):
        objectives, constraints = problem.assess(x, responses)
    objectives = as_rows(objectives, "The first array that assess() returns", len(x))
    constraints = as_rows(constraints, "The second array that assess() returns", len(x))
    if not objectives.shape[1]:
        raise InputError("assess() returned no objective. Give at least one column.")
    violation = np.maximum(constraints, 0.0).sum(axis=1)
    defined = np.isfinite(responses).all(axis=1) & np.isfinite(objectives).all(axis=1)
    return objectives, constraints, np.where(defined & ~np.isnan(violation), violation, np.inf)
