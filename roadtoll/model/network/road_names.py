"""What a road is called."""

from typing import Any

from roadtoll.model.checks import is_absent
from roadtoll.model.network.roads import Roads

_EDGES_TO_A_NAME = 4  # So many edges may lie between a nameless one and the road that it leads to.


def attribute_text(value: Any) -> str:
    """An attribute as text. osmnx gives a list where it merged roads of several names."""
    if isinstance(value, list | tuple):
        return " / ".join(filter(None, map(attribute_text, value)))
    return "" if is_absent(value) else str(value)


def road_name(data: dict[str, Any]) -> str:
    """An edge's name and road number, as far as it has them."""
    name, ref = attribute_text(data.get("name")), attribute_text(data.get("ref"))
    return f"{name} ({ref})" if name and ref and ref not in name else name or ref


def road_descriptions(roads: Roads) -> list[str]:
    """Each edge's name, or for one without, as a slip road often is, where it leads."""
    names = list(map(road_name, roads.edge_data))
    ahead = {edge[0]: name for edge, name in zip(roads.edges, names, strict=True) if name}
    nameless = [edge for edge, name in zip(roads.edges, names, strict=True) if not name]
    for _ in range(_EDGES_TO_A_NAME):
        ahead = {tail: ahead[head] for tail, head, _ in nameless if head in ahead} | ahead
    return [
        name or (f"Road to {ahead[head]}" if head in ahead else "")
        for (_, head, _), name in zip(roads.edges, names, strict=True)
    ]
