"""Running an engine to its end, for problems that stand alone."""

import math
import numbers
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from roadtoll._types import Floats
from roadtoll.bilevel.archive import Archive
from roadtoll.bilevel.fronts import Stall, spread
from roadtoll.bilevel.mbleaq import MBleaq
from roadtoll.bilevel.nested import Nested
from roadtoll.bilevel.problem import Problem
from roadtoll.errors import InfeasibleError, InputError, suggestion

_DEFAULT_EVALUATIONS = 20_000


class Engine(Protocol):
    """A search that its caller drives, a batch at a time. Its findings are in its archive."""

    archive: Archive
    evaluations: int

    def step(self, most: int) -> None:
        """Make one batch of at most `most` upper evaluations."""

    def finish(self) -> None:
        """Truly solve the best members that are only predicted."""


ENGINES: dict[str, Callable[..., Engine]] = {"mbleaq": MBleaq, "nested": Nested}


@dataclass(frozen=True)
class Solution:
    """A front of truly solved points, a row each, in order of the first objective."""

    x: Floats
    responses: Floats
    objectives: Floats
    constraints: Floats
    upper_evaluations: int
    lower_solves: int
    stopped: str  # "evaluations", "time_limit", "stalled" or "interrupted"


def solve(
    problem: Problem,
    *,
    algorithm: str = "mbleaq",
    evaluations: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    starts: Floats | None = None,
    points: int = 100,
) -> Solution:
    """Find up to `points` well-spread points of the problem's front.

    A budget of `evaluations` is spent in full, unless `time_limit` (seconds) comes first. Without
    one, the search stops when the front stalls, or at the time limit, or else at 20,000. Ctrl-C
    returns the front so far.
    """
    _check_options(algorithm, evaluations, time_limit, seed, points)
    deadline = time.monotonic() + (time_limit or math.inf)
    archive = Archive(problem)
    engine = ENGINES[algorithm](archive, seed=seed, starts=starts)
    budget = evaluations or (_DEFAULT_EVALUATIONS if time_limit is None else 2**62)
    stall = Stall() if evaluations is None else None
    try:
        stopped = _run(engine, budget, deadline, stall)
    except KeyboardInterrupt:
        if not len(archive.front()):
            raise
        stopped = "interrupted"
    return _solution(archive, points, engine.evaluations, stopped)


def _run(engine: Engine, budget: int, deadline: float, stall: Stall | None) -> str:
    """Step until a limit is reached, and say which."""
    archive, stopped = engine.archive, "evaluations"
    while engine.evaluations < budget:
        if engine.evaluations and time.monotonic() >= deadline:
            return "time_limit"
        if stall and stall.update(engine.evaluations, archive.objectives[archive.front()]):
            stopped = "stalled"
            break
        engine.step(budget - engine.evaluations)
    engine.finish()
    return stopped


def check_algorithm(algorithm: str) -> None:
    if not isinstance(algorithm, str) or algorithm not in ENGINES:
        raise InputError(f"There is no algorithm {algorithm!r}. {suggestion(algorithm, ENGINES)}")


def _check_options(
    algorithm: str, evaluations: int | None, time_limit: float | None, seed: int, points: int
) -> None:
    check_algorithm(algorithm)
    counts = [("seed", seed, 0), ("points", points, 1)]
    if evaluations is not None:
        counts.append(("evaluations", evaluations, 1))
    for name, value, least in counts:
        if not isinstance(value, numbers.Integral) or value < least:
            raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    if time_limit is not None and not (isinstance(time_limit, numbers.Real) and time_limit > 0):
        raise InputError(f"time_limit is {time_limit!r}. Give a number of seconds above 0.")


def _solution(archive: Archive, points: int, evaluations: int, stopped: str) -> Solution:
    rows = archive.front()
    if not len(rows):
        least = archive.violation.min()
        raise InfeasibleError(
            f"None of the {len(archive):,} vectors solved is feasible. "
            + (
                f"The least violation is {least:.6g}. Loosen the constraints or search for longer."
                if np.isfinite(least)
                else "Each gave NaN or infinity: check respond() and assess()."
            )
        )
    rows = rows[spread(archive.objectives[rows], points)]
    rows = rows[np.argsort(archive.objectives[rows, 0], kind="stable")]
    return Solution(
        x=archive.x[rows],
        responses=archive.responses[rows],
        objectives=archive.objectives[rows],
        constraints=archive.constraints[rows],
        upper_evaluations=evaluations,
        lower_solves=len(archive),
        stopped=stopped,
    )
