"""Printing. Nothing here knows any markup, so users' text stays text."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from roadtoll._text import printable
from roadtoll.errors import RoadtollError, RoadtollWarning

MISTAKE = 2
INTERRUPTED = 130


def say(text: str = "") -> None:
    """Print part of the answer."""
    print(printable(text), flush=True)


def tell(text: str) -> None:
    """Print something about the run, which a pipe does not get."""
    print(printable(text), file=sys.stderr, flush=True)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Show what a user can cause as a message, and not as a traceback or a line of source."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # an old code page cannot spell every road
    usual, shown = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
        if not issubclass(category, RoadtollWarning):
            usual(message, category, *place)
        elif str(message) not in shown:
            shown.add(str(message))
            tell(f"Warning: {message}")

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", RoadtollWarning)
            warnings.showwarning = show  # type: ignore[assignment]
            yield
    except KeyboardInterrupt:
        raise SystemExit(INTERRUPTED) from None
    except RoadtollError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error}. Check the path, your rights to it, and the space on the disk.")
    except MemoryError:
        _fail("Out of memory. Crop the network, keep only its major roads, or use fewer --workers.")


def _fail(message: str) -> None:
    tell(f"Error: {message}")
    raise SystemExit(MISTAKE)
