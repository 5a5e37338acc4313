"""The options of a run as they are given, and those that shape it once they are checked."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from roadtoll._types import StrPath
from roadtoll.bilevel.parameters import MBLEAQ
from roadtoll.bilevel.run import check_algorithm
from roadtoll.errors import InputError
from roadtoll.evaluation.parallel.workers import TASKS_PER_WORKER
from roadtoll.followers.solvers import solver_kind
from roadtoll.model.checks import whole_number
from roadtoll.search.parameters import SEARCH
from roadtoll.search.progress import check_progress


@dataclass(frozen=True)
class Plan:
    """The options that shape a run. It `may_stall` unless given its evaluations."""

    algorithm: str
    refine: bool
    follower: str
    seed: int
    may_stall: bool
    width: int = 1

    @property
    def confirm(self) -> bool:
        return self.follower == "auto"

    @property
    def batch(self) -> int:
        """The fewest true solves in a generation."""
        return TASKS_PER_WORKER * self.width

    @property
    def growth(self) -> float:
        """How many times as large as usual the generations are, and so the default budget."""
        return max(self.batch / MBLEAQ.infill_size, 1.0)

    @property
    def settings(self) -> dict[str, Any]:
        """What a run must share with the one whose checkpoint it resumes."""
        method = {"algorithm": self.algorithm, "refine": self.refine}
        kind = solver_kind(self.follower)
        return method | {"follower": kind, "seed": self.seed, "width": self.width}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `optimize`, which describes them."""

    algorithm: str = "mbleaq"
    refine: bool = True
    robust: str | float | None = None
    draws: int | None = None
    ranges: str = "auto"
    follower: str = "auto"
    evaluations: int | None = None
    time_limit: float | None = None
    seed: int = 0
    width: int = 1
    workers: int | None = None
    executor: Executor | None = None
    scheduler: str | None = None
    progress: bool | Callable[[Any], object] | None = None
    checkpoint: StrPath | None = None
    resume: bool = False

    def plan(self) -> Plan:
        """Check the options, and return those that shape the run."""
        check_algorithm(self.algorithm)
        if self.resume and self.checkpoint is None:
            raise InputError("resume needs a checkpoint. Give the checkpoint= of the earlier run.")
        check_progress(self.progress)
        solver_kind(self.follower)
        seed, width = whole_number(self.seed, "seed", least=0), whole_number(self.width, "width")
        if width > SEARCH.most_width:
            raise InputError(f"width is {width:,}. Give {SEARCH.most_width:,} or less.")
        may_stall = self.evaluations is None
        return Plan(self.algorithm, bool(self.refine), self.follower, seed, may_stall, width)
