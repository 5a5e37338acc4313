"""Type aliases shared by every package."""

from collections.abc import Hashable
from os import PathLike
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

Node: TypeAlias = Hashable
Edge: TypeAlias = tuple[Node, Node, Hashable]
Pair: TypeAlias = tuple[Node, Node]
StrPath: TypeAlias = str | PathLike[str]
