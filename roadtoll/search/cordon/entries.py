"""How often each edge enters a polygon, counted quickly enough to try thousands of polygons.

The polygon's sides run anticlockwise, so its inside is on their left. A straight piece of road from
a to b enters through the side from c to d if a is on the side's right and b on its left, and c and
d lie on different sides of the piece.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely

from roadtoll._types import Floats, Ints
from roadtoll.search.cordon.parameters import SHAPES


class Crossings(NamedTuple):
    """Each line's entries, and the positions of those that cross at a glancing angle or twice."""

    entries: Floats
    glancing: Ints


class EntryCounter:
    """The straight pieces of some edges' lines, in a spatial index."""

    def __init__(self, lines: Any) -> None:
        points, line = shapely.get_coordinates(lines, return_index=True)
        joined = line[:-1] == line[1:]
        self._starts, self._ends = points[:-1][joined], points[1:][joined]
        self._line, self._count = line[:-1][joined], len(lines)
        self._cosine = np.cos(np.radians(SHAPES.least_angle))
        self._index = shapely.STRtree(_pieces(self._starts, self._ends))

    def crossings(self, corners: Floats) -> Crossings:
        """How the lines cross a ring that runs anticlockwise and ends where it starts."""
        side, piece = self._index.query(_pieces(corners[:-1], corners[1:]))
        a, b, c, d = self._starts[piece], self._ends[piece], corners[side], corners[side + 1]
        inwards, line = _is_left(c, d, b), self._line[piece]
        crosses = (_is_left(c, d, a) != inwards) & (_is_left(a, b, c) != _is_left(a, b, d))
        road, border = b - a, d - c
        along = np.abs((road * border).sum(axis=1))
        glancing = along > self._cosine * np.hypot(*road.T) * np.hypot(*border.T)
        entries = np.bincount(line, crosses & inwards, self._count).astype(float)
        twice = np.flatnonzero(np.bincount(line, crosses, self._count) > 1)
        return Crossings(entries, np.union1d(line[crosses & glancing], twice))


def _pieces(starts: Floats, ends: Floats) -> Any:
    return shapely.linestrings(np.stack((starts, ends), axis=1))


def _is_left(start: Floats, end: Floats, point: Floats) -> Any:
    along, off = (end - start).T, (point - start).T
    return along[0] * off[1] > along[1] * off[0]
