"""How far a search has come, and the bar that shows it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from roadtoll.errors import InputError


@dataclass(frozen=True)
class Progress:
    """How far a run has come. `optimize` passes one to its `progress` function, many times a run.

    Attributes
    ----------
    stage : {"search", "refine", "check", "confirm"}
        The evolutionary search, the refinement, the choice and checks of the policies to report,
        or their confirmation by cvxpy. The first two may take turns.
    fraction : float
        About how much of the run is done, from 0 to 1. It leaps ahead if the front stalls.
    evaluations : int
        The policies tried so far, whether solved or predicted.
    lower_solves : int
        The policies so far for which every follower was truly solved.
    policies : int
        The size of the front so far, up to 100.
    seconds : float
        The time since `optimize` was called, in seconds.
    expected_seconds : float or None
        About how long the whole call will take, in seconds, if it spends its budget. A run whose
        front stalls ends sooner. It is None until the first few solves have been timed.
    """

    stage: str
    fraction: float
    evaluations: int
    lower_solves: int
    policies: int
    seconds: float
    expected_seconds: float | None = None


def check_progress(progress: object) -> None:
    """Refuse what `progress_reporter` cannot take."""
    if not (isinstance(progress, bool | None) or callable(progress)):
        raise InputError(f"progress is {progress!r}. Give True, False or a function.")


@contextmanager
def progress_reporter(
    progress: bool | Callable[[Progress], object] | None,
) -> Iterator[Callable[[Progress], object] | None]:
    """The function to call with each `Progress`: the user's own, one for a bar, or None."""
    if callable(progress) or not (progress and sys.stderr.isatty()):
        yield progress if callable(progress) else None
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    bar = Bar(console=Console(stderr=True), transient=True)
    try:
        bar.start()
        task = bar.add_task("search", total=1.0)
        yield lambda now: bar.update(task, description=now.stage, completed=now.fraction)
    finally:
        # The terminal may have been closed, which must not cost the result.
        with suppress(OSError):
            bar.stop()
