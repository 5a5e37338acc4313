"""What roads, nodes and trips are called in a figure or the report, and a map's small print."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from roadtoll._formatting import price
from roadtoll._text import shortened
from roadtoll._types import Node, Pair
from roadtoll.model.attributes import AREA_PREFIX, ENTERS_PREFIX
from roadtoll.model.demand import demand_caption
from roadtoll.model.network.road_names import attribute_text, road_name
from roadtoll.model.scenario import Scenario, roads_of, tolls_of

_ODBL = "https://opendatacommons.org/licenses/odbl/1-0/"

# XML, and so SVG, cannot hold these at all.
_NOT_IN_XML = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def xml_safe(text: str) -> str:
    """Text with a space for each character that an SVG file cannot hold."""
    return _NOT_IN_XML.sub(" ", text)


def price_units(scenario: Scenario) -> list[str]:
    """The unit of each toll's price. One per trip says so, or it would pass for one per passage."""
    units = [scenario.unit_of(f"toll:{name}") for name in scenario.toll_names]
    return [
        (f"{unit}/trip" if unit else "per trip") if per_trip else unit
        for unit, per_trip in zip(units, tolls_of(scenario).per_trip, strict=True)
    ]


def price_texts(scenario: Scenario, prices: Mapping[str, float]) -> list[str]:
    """Each toll's price with its unit."""
    named = zip(scenario.toll_names, price_units(scenario), strict=True)
    return [f"{price(prices[name])} {unit}".strip() for name, unit in named]


def diagram_name(data: dict[str, Any]) -> str:
    """A short name for an edge, or else for its toll, unless that is charged on a whole area."""
    toll = attribute_text(data.get("toll_group"))
    marks = AREA_PREFIX + toll, ENTERS_PREFIX + toll
    on_area = data.get("toll_per") == "trip" and any(map(data.get, marks))
    return shortened(road_name(data) or ("" if on_area else toll), 20)


def node_name(scenario: Scenario, node: Node) -> str:
    """A node's name, or else its id."""
    roads = roads_of(scenario)
    return attribute_text(roads.node_data[roads.position[node]].get("name")) or str(node)


def trip_names(scenario: Scenario, trips: Sequence[Pair]) -> list[str]:
    """Each trip as "origin → destination"."""
    names = place_names(scenario, [node for trip in trips for node in trip])
    return [" → ".join(ends) for ends in zip(names[::2], names[1::2], strict=True)]


def place_names(scenario: Scenario, nodes: Sequence[Node]) -> list[str]:
    """A short name for each node, where a street stands for an OpenStreetMap number."""
    roads = roads_of(scenario)
    names = {node: node_name(scenario, node) for node in nodes}
    nameless = {node for node, name in names.items() if name.isdigit()}
    for (u, v, _), data in zip(roads.edges, roads.edge_data, strict=True):
        if (u in nameless or v in nameless) and "highway" in data and (street := road_name(data)):
            names |= dict.fromkeys(nameless & {u, v}, street)
            nameless -= {u, v}
    return [shortened(names[node], 28) for node in nodes]


def credit(scenario: Scenario) -> str:
    """The attribution that the graph's source asks for. OpenStreetMap's names its licence."""
    text = attribute_text(roads_of(scenario).attributes.get("attribution"))
    return f"{text}, ODbL" if "openstreetmap" in text.lower() and "ODbL" not in text else text


def full_credit(scenario: Scenario) -> str:
    """The attribution for a file of data, which must also say where its licence is to be found."""
    text = credit(scenario)
    return f"{text} ({_ODBL})" if "ODbL" in text and _ODBL not in text else text


def small_print(scenario: Scenario) -> str:
    """What must go wherever a map goes."""
    return " · ".join(filter(None, (demand_caption(scenario.demand), credit(scenario))))
