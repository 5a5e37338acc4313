"""The errors and warnings that a user can cause, and helpers that word them."""

import difflib
from collections.abc import Iterable


class RoadtollError(Exception):
    """Base of every error that a user can cause. The message names the place and the remedy."""


class InputError(RoadtollError, ValueError):
    """A graph, a trip, a class or an option is not valid."""


class FileError(RoadtollError):
    """A file, folder or download cannot be read or written."""


class InfeasibleError(RoadtollError):
    """No policy obeys the constraints."""


class SolverError(RoadtollError):
    """A numerical solver, or a worker that runs one, failed."""


class RoadtollWarning(UserWarning):
    """A figure rests on something doubtful, such as an equilibrium that did not converge."""


def listing(items: Iterable[object], most: int = 5) -> str:
    """Name the first few items and count the rest."""
    items = list(items)
    shown = ", ".join(repr(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def suggestion(wrong: object, known: Iterable[object]) -> str:
    """A sentence that offers the near matches of a wrong name, or else the choices."""
    known = list(known)
    by_text = {str(name).casefold(): name for name in known}
    if near := difflib.get_close_matches(str(wrong).casefold(), by_text, n=3):
        return f"Did you mean {' or '.join(repr(by_text[name]) for name in near)}?"
    return f"Choose from {listing(known, 12)}." if known else "There are none to choose from."
