"""The one table of the attributes that roadtoll reads from a graph.

The checks, the readers and docs/reference/attributes.md all follow it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

Kind = Literal["number", "flag", "text", "other"]


@dataclass(frozen=True)
class Attribute:
    """An attribute's type, its unit, and the number that stands in where it is absent.

    The units "money", "time" and "pollution" mean the graph's own.
    """

    name: str
    kind: Kind
    unit: str = ""
    default: float | None = None


def _table(*attributes: Attribute) -> dict[str, Attribute]:
    return {each.name: each for each in attributes}


TOLL_ATTRIBUTES = _table(
    Attribute("toll", "flag"),
    Attribute("toll_group", "text"),
    Attribute("toll_min", "number", "money", 0.0),
    Attribute("toll_max", "number", "money", math.inf),
    Attribute("toll_step", "number", "money", 0.0),
    Attribute("toll_units", "number", default=1.0),
    Attribute("toll_per", "text"),
    Attribute("toll_today", "number", "money"),
    Attribute("toll_optional", "flag"),
)
CONGESTION_ATTRIBUTES = _table(
    Attribute("capacity", "number", "car equivalents an hour", math.inf),
    Attribute("bpr_alpha", "number", default=0.15),
    Attribute("bpr_beta", "number", default=4.0),
    Attribute("length", "number", "m", 0.0),
)
REQUIRED_ATTRIBUTES = _table(
    Attribute("cost", "number", "money"),
    Attribute("time", "number", "time"),
    Attribute("pollution", "number", "pollution"),
)
EDGE_ATTRIBUTES = _table(
    *REQUIRED_ATTRIBUTES.values(),
    *TOLL_ATTRIBUTES.values(),
    *CONGESTION_ATTRIBUTES.values(),
    Attribute("speed_kph", "number", "km/h"),
    Attribute("stacked_tolls", "other"),
    Attribute("through", "flag"),
    Attribute("residents", "number", "people"),
    Attribute("geometry", "other"),
    Attribute("name", "text"),
    Attribute("ref", "text"),
    Attribute("highway", "text"),
)
# Each of the graph's "areas" has two more edge attributes, named by a prefix and the area's name:
# the share of the edge's length inside, and the times that it enters. Both are 0 where absent.
AREA_PREFIX, ENTERS_PREFIX = "area:", "enters:"
NODE_ATTRIBUTES = _table(
    Attribute("x", "number"),
    Attribute("y", "number"),
    Attribute("through", "flag"),
    Attribute("zone", "other"),
    Attribute("gateway", "flag"),
    Attribute("tunnel", "flag"),
    Attribute("people", "number", "people"),
)
GRAPH_ATTRIBUTES = _table(
    Attribute("money_unit", "text"),
    Attribute("time_unit", "text"),
    Attribute("pollution_unit", "text"),
    Attribute("length_unit", "text"),
    Attribute("capacity_period", "text"),
    Attribute("crs", "other"),
    Attribute("attribution", "text"),
    Attribute("driving_side", "text"),
    Attribute("emission_curve", "other"),
    Attribute("toll_order", "other"),
    Attribute("banned_turns", "other"),
    Attribute("areas", "other"),
    Attribute("notes", "other"),
)


def area_names(attributes: Mapping[str, Any]) -> tuple[str, ...]:
    """The names of the areas among a graph's attributes."""
    areas = attributes.get("areas")
    return tuple(map(str, areas)) if isinstance(areas, Mapping) else ()


def area_attributes(attributes: Mapping[str, Any]) -> list[str]:
    """The names of the edge attributes that go with the areas among a graph's attributes."""
    return [each + name for name in area_names(attributes) for each in (AREA_PREFIX, ENTERS_PREFIX)]


def names_of(kind: Kind, *tables: dict[str, Attribute]) -> tuple[str, ...]:
    """The names of the attributes of one kind."""
    return tuple(name for table in tables for name, each in table.items() if each.kind == kind)
