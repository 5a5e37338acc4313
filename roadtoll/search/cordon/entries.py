"""How often each edge enters a polygon, counted quickly enough to try thousands of polygons.

The polygon's sides run anticlockwise, so its inside is on their left. A straight piece of road from
a to b enters through the side from c to d if a is on the side's right and b on its left, and c and
d lie on different sides of the piece.
"""

from typing import Any

import numpy as np
import shapely

from roadtoll._types import Floats


class EntryCounter:
    """The straight pieces of some edges' lines, in a spatial index."""

    def __init__(self, lines: Any) -> None:
        points, line = shapely.get_coordinates(lines, return_index=True)
        joined = line[:-1] == line[1:]
        self._starts, self._ends = points[:-1][joined], points[1:][joined]
        self._line, self._count = line[:-1][joined], len(lines)
        self._index = shapely.STRtree(_pieces(self._starts, self._ends))

    def entries(self, corners: Floats) -> Floats:
        """Each line's entries into a ring that runs anticlockwise and ends where it starts."""
        side, piece = self._index.query(_pieces(corners[:-1], corners[1:]))
        a, b, c, d = self._starts[piece], self._ends[piece], corners[side], corners[side + 1]
        inwards = ~_is_left(c, d, a) & _is_left(c, d, b)
        crosses = _is_left(a, b, c) != _is_left(a, b, d)
        return np.bincount(self._line[piece], inwards & crosses, self._count).astype(float)


def _pieces(starts: Floats, ends: Floats) -> Any:
    return shapely.linestrings(np.stack((starts, ends), axis=1))


def _is_left(start: Floats, end: Floats, point: Floats) -> Any:
    along, off = (end - start).T, (point - start).T
    return along[0] * off[1] > along[1] * off[0]
