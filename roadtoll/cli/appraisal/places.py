"""Names for zones, whose ids alone say little on a real map."""

import pandas as pd

from roadtoll.model.network.road_names import road_name
from roadtoll.model.scenario import Scenario, roads_of


def zone_places(scenario: Scenario, nodes: pd.Index) -> pd.DataFrame:
    """For each node at which trips start: its zone's `name`, a `road` there, and `x` and `y`."""
    roads, named = roads_of(scenario), dict.fromkeys(nodes, "")
    for (u, v, _), data in zip(roads.edges, roads.edge_data, strict=True):
        for node in (u, v):
            if named.get(node) == "":
                named[node] = road_name(data)
    attributes = dict(zip(roads.nodes, roads.node_data, strict=True))
    rows = [
        (data.get("zone"), named[node], data.get("x"), data.get("y"))
        for node, data in ((node, attributes[node]) for node in nodes)
    ]
    return pd.DataFrame(rows, nodes, ["name", "road", "x", "y"], dtype=object)
