"""Printing. Nothing here knows any markup, so users' text stays text."""

import io
import re
import sys
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from roadtoll.errors import RoadtollError, RoadtollWarning

MISTAKE = 2
INTERRUPTED = 130
_WIDTH = 96
# Control codes, and the marks that reorder a line of text.
_CODES = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Text with the codes that a terminal would obey spelt out."""
    return _CODES.sub(lambda code: ascii(code[0])[1:-1], text)


def say(text: str = "") -> None:
    """Print part of the answer."""
    print(printable(text), flush=True)


def tell(text: str) -> None:
    """Print something about the run, which a pipe does not get."""
    print(printable(text), file=sys.stderr, flush=True)


def table(rows: Iterable[Sequence[str]], *, left: int = 1) -> str:
    """Aligned columns: the first `left` of them hold words, the others figures."""
    cells = [[printable(cell).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join(
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )
    return "\n".join(lines)


def bullets(sentences: Iterable[str]) -> str:
    wrapper = textwrap.TextWrapper(
        _WIDTH, "- ", "  ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(wrapper.fill(sentence) for sentence in sentences)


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
