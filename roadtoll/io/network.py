"""Reading and writing networks, whatever their format."""

from pathlib import Path
from typing import Any

import networkx as nx

from roadtoll._types import StrPath
from roadtoll.io.tntp import read_tntp


def read_network(path: StrPath, **options: Any) -> nx.MultiDiGraph:
    return read_tntp(Path(path), **options)
