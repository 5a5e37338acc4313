"""The time of a whole `roadtoll solve`: what its limit leaves for the search, and what it says."""

import math
import time
from importlib import import_module

from roadtoll._formatting import counted
from roadtoll.cli.terminal import tell
from roadtoll.flow.model import flow_model
from roadtoll.model.scenario import Scenario
from roadtoll.search.forecast import Afterwards
from roadtoll.search.progress import Progress

# These are seconds on an ordinary core, with a margin: in all, and for each edge or follower.
_START_AND_EXIT = 0.6
_SAVING, _SAVING_AN_EDGE = 0.1, 6e-5
_PAGE, _PAGE_AN_EDGE = 0.4, 3e-5
_POLICY, _POLICY_AN_ENTRY = 0.015, 1e-6

_LEAST_SHARE = 0.05  # With less of the limit left for the search, the limit is given up.
_SHARE_OF_LOST_LIMIT = 0.25  # The search then gets this share, so that it has a front to show.
_OVERRUN = 1.15  # A forecast of so many times the limit is more than its margins can make up.
_LONG_RUN = 20.0  # seconds
_SURPRISE = 2.0  # The forecast is said again if it grows by this factor.


class Timing:
    """Keeps a command within its `limit` in seconds, counted from the monotonic time `started`."""

    def __init__(self, started: float, limit: float | None, *, report: bool) -> None:
        self._started, self._limit, self._report = started, limit or math.inf, report
        self._searching = self._searched = started
        self._closing = self._said = 0.0
        self.afterwards = Afterwards()

    def start_search(self, scenario: Scenario) -> float | None:
        """Return the search's time limit, which includes the report's work on each policy."""
        model = flow_model(scenario)
        edges = model.network.edge_count
        self._closing = _START_AND_EXIT + _SAVING + _SAVING_AN_EDGE * edges
        if self._report:
            self._closing += _PAGE + _PAGE_AN_EDGE * edges
            seconds = _POLICY + _POLICY_AN_ENTRY * (edges + len(model.followers))
            self.afterwards = Afterwards(seconds, solves=1)
            if self._limit < math.inf:  # These imports are slow, and must not fall after the limit.
                import_module("roadtoll.viz.report.page")
        self._searching = time.monotonic()
        if self._limit == math.inf:
            return None
        if (left := self._limit - self._before - self._closing) >= _LEAST_SHARE * self._limit:
            return left
        self._give_up(
            f"starting and reading took {duration(self._before)}, and writing the result takes "
            f"about {duration(self._closing)}. The search will be short."
        )
        return _SHARE_OF_LOST_LIMIT * self._limit

    def on_progress(self, progress: Progress) -> None:
        """Say how long a long run will take, and again only if that proves far too short."""
        if progress.expected_seconds is None:
            return
        expected = self._before + progress.expected_seconds + self._closing
        if expected > _OVERRUN * self._limit and self._said < math.inf:
            self._give_up(f"with its first solves, the run takes about {duration(expected)}.")
        elif expected >= max(_LONG_RUN, _SURPRISE * self._said):
            opening = "It is slower than it seemed, and" if self._said else "The run"
            tell(f"{opening} should take up to about {duration(expected)} in all.")
            self._said = expected

    def end_search(self) -> None:
        """Note that saving begins."""
        self._searched = time.monotonic()

    def end(self) -> None:
        """Say where the time went, if the limit was not kept."""
        now = time.monotonic()
        if now - self._started > self._limit:
            search, after = self._searched - self._searching, now - self._searched
            tell(
                f"The command took {now - self._started:,.1f} s, over its time limit of "
                f"{self._limit:,g} s: {self._before:,.1f} s to start and read, {search:,.1f} s to "
                f"prepare, search and check, and {after:,.1f} s to write the result"
                + (" and its report, which --no-report leaves out." if self._report else ".")
            )

    def _give_up(self, reason: str) -> None:
        tell(f"The time limit of {self._limit:,g} s cannot be kept: {reason}")
        self._said = math.inf

    @property
    def _before(self) -> float:
        return self._searching - self._started


def duration(seconds: float) -> str:
    """Word a time roughly, in the unit that suits it."""
    for unit, size in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * size:
            return counted(round(seconds / size), unit)
    return f"{float(f'{seconds:.2g}'):g} s"
