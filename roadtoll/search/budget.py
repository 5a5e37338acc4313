"""What a run may spend and has spent: its evaluations, its true solves and its time."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from roadtoll._jit import loaded_kernels
from roadtoll._signals import check_for_stop
from roadtoll.search.parameters import SEARCH

UNLIMITED = 2**53


class Exhausted(Exception):
    """The evaluations or the time that a stage may use are gone."""


class Allowance(NamedTuple):
    """What one part of a run may spend."""

    evaluations: float
    seconds: float


class Deadline:
    """When a worker's job must end: a time of day, which is the one clock that machines share."""

    def __init__(self, seconds_left: float) -> None:
        self._time = time.time() + seconds_left

    @property
    def seconds_left(self) -> float:
        return self._time - time.time()

    @property
    def passed(self) -> bool:
        return self.seconds_left <= 0

    def end(self) -> None:
        """Stop the jobs on this process's threads. Others have a copy, and run to their end."""
        self._time = -math.inf


class Budget:
    """The one owner of a run's counts, its deadline and its interruption.

    Times are in seconds since `started`, a reading of `time.monotonic`. The `time_limit` is the
    whole run's, and each stage sets a deadline of its own by `stop_at`.
    """

    def __init__(self, evaluations: int = UNLIMITED, *, started: float | None = None) -> None:
        self._most_evaluations = evaluations
        self._started = time.monotonic() if started is None else started
        self._time_limit = self._deadline = math.inf
        self._evaluations = self._lower_solves = self._unconverged_solves = 0
        self._timed_solves, self._solving_seconds = 0, 0.0
        self._kernels = loaded_kernels()
        self._interrupted = False
        self._listeners: list[Callable[[], None]] = []

    @property
    def evaluations(self) -> int:
        """The policies tried, whether solved or predicted."""
        return self._evaluations

    @property
    def evaluations_left(self) -> int:
        return self._most_evaluations - self._evaluations

    @property
    def lower_solves(self) -> int:
        """The true solves, including those that a checkpoint answered."""
        return self._lower_solves

    @property
    def unconverged_solves(self) -> int:
        return self._unconverged_solves

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def time_limit(self) -> float:
        return self._time_limit

    @property
    def seconds_left(self) -> float:
        """The time until the present stage's deadline."""
        return self._deadline - self.seconds

    @property
    def timed_solves(self) -> int:
        return self._timed_solves

    @property
    def seconds_per_solve(self) -> float:
        return self._solving_seconds / max(self._timed_solves, 1)

    @property
    def share_spent(self) -> float:
        """The share of the evaluations or of the time limit that is gone, whichever is larger."""
        return min(
            max(self._evaluations / self._most_evaluations, self.seconds / self._time_limit), 1.0
        )

    @property
    def interrupted(self) -> bool:
        return self._interrupted

    def limit_time(self, seconds: float) -> None:
        """Set the run's time limit, once the solver has been compiled.

        Compiling can take all of a short limit, and an empty front would serve nobody, so some of
        the limit is always left. The solves so far say nothing of how long later ones will take.
        """
        self._time_limit = max(seconds, self.seconds + SEARCH.least_share_of_time * seconds)
        self._timed_solves, self._solving_seconds, self._kernels = 0, 0.0, loaded_kernels()

    def stop_at(self, seconds: float) -> None:
        """Set the present stage's deadline."""
        self._deadline = seconds

    def interrupt(self) -> None:
        """End the search, and leave a moment for checking the front so far."""
        self._interrupted = True
        self.stop_at(self.seconds + SEARCH.seconds_after_interrupt)

    def check_time(self) -> None:
        """Raise `Exhausted` if the deadline has passed."""
        if self.seconds_left <= 0:
            raise Exhausted

    def spend(self, solves: int) -> None:
        """Pay in advance for true solves that are evaluations too, or raise `Exhausted`."""
        if solves > self.evaluations_left:
            raise Exhausted
        self.check_time()
        self.count(evaluations=solves, solves=solves)
        self.notify()

    def count(self, *, evaluations: int = 0, solves: int = 0, unconverged: int = 0) -> None:
        """Note work that has been done, whether or not it could be afforded."""
        self._evaluations += evaluations
        self._lower_solves += solves
        self._unconverged_solves += unconverged

    def time_solves(self, solves: int, seconds: float) -> None:
        """Note how long some true solves took, unless that time went into compiling too."""
        before, self._kernels = self._kernels, loaded_kernels()
        if self._kernels > before:
            return
        self._timed_solves += solves
        self._solving_seconds += seconds

    @contextmanager
    def counted_already(self) -> Iterator[None]:
        """Leave out of the count the true solves that the block asks for a second time."""
        solves = self._lower_solves
        try:
            yield
        finally:
            self._lower_solves = solves

    def listen(self, listener: Callable[[], None]) -> None:
        """Have a function called after each piece of work."""
        self._listeners.append(listener)

    def notify(self) -> None:
        """Say that a piece of work is done. This is where a signal to stop takes effect."""
        if not self._interrupted:
            check_for_stop()
        for listener in self._listeners:
            listener()
