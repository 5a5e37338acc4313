"""Reading demand, whatever its format."""

from pathlib import Path

import networkx as nx

from roadtoll._types import Pair, StrPath
from roadtoll.io.tntp import read_tntp_trips
from roadtoll.model.demand import Demand


def read_demand(path: StrPath, graph: nx.Graph, *, period_hours: float | None = None) -> Demand:
    rows = read_tntp_trips(Path(path), None)
    trips: dict[Pair, float] = {}
    for origin, destination, count in zip(rows.origins, rows.destinations, rows.trips, strict=True):
        pair = int(origin), int(destination)
        trips[pair] = trips.get(pair, 0.0) + count
    return Demand(trips, period_hours=period_hours, notes=rows.notes)
