"""What OpenStreetMap's tags say about a road: which way, how fast, and at what toll."""

import re
from collections.abc import Mapping
from functools import lru_cache
from statistics import fmean
from typing import Literal, NamedTuple, TypeAlias

from roadtoll.model.units import KM_PER_MILE, SIZES

ATTRIBUTION = "© OpenStreetMap contributors, ODbL"

Tags: TypeAlias = Mapping[str, str]
Direction: TypeAlias = Literal["forward", "backward"]


class RoadClass(NamedTuple):
    """What is assumed where the tags are silent. A lower `rank` is a greater road."""

    rank: int
    speed: float  # km/h
    lanes: int  # in each direction
    lane_capacity: float  # cars an hour


ROAD_CLASSES = {
    "motorway": RoadClass(0, 110, 2, 2000),
    "motorway_link": RoadClass(0, 60, 1, 1500),
    "trunk": RoadClass(1, 80, 2, 1800),
    "trunk_link": RoadClass(1, 50, 1, 1400),
    "primary": RoadClass(2, 55, 1, 1200),
    "primary_link": RoadClass(2, 40, 1, 1000),
    "secondary": RoadClass(3, 50, 1, 1000),
    "secondary_link": RoadClass(3, 40, 1, 900),
    "tertiary": RoadClass(4, 40, 1, 800),
    "tertiary_link": RoadClass(4, 30, 1, 700),
    "unclassified": RoadClass(5, 35, 1, 600),
    "road": RoadClass(5, 30, 1, 600),
    "residential": RoadClass(6, 30, 1, 500),
    "living_street": RoadClass(7, 10, 1, 200),
    "service": RoadClass(8, 15, 1, 300),
}
TRUNK_RANK, SECONDARY_RANK, TERTIARY_RANK, UNKNOWN_RANK = 1, 3, 4, 9
DRIVABLE = tuple(name for name in ROAD_CLASSES if name != "service")
MAJOR = tuple(name for name, kind in ROAD_CLASSES.items() if kind.rank <= SECONDARY_RANK)
NOT_FOR_CARS = frozenset({
    "abandoned", "bridleway", "bus_guideway", "bus_stop", "busway", "construction", "corridor",
    "cycleway", "disused", "elevator", "escalator", "escape", "footway", "no", "path", "pedestrian",
    "planned", "platform", "proposed", "raceway", "razed", "rest_area", "services", "steps",
    "track", "via_ferrata",
})  # fmt: skip

FERRY = "ferry"  # the `highway` of a ferry's edges
FERRY_ROUTES = ("ferry", "shuttle_train")
BOTH: tuple[Direction, ...] = ("forward", "backward")
SIZE_LIMITS = ("maxweight", "maxheight", "maxwidth", "maxlength")

VEHICLES = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific comes first
ACCESS_KEYS = {
    direction: tuple(key for vehicle in VEHICLES for key in (f"{vehicle}:{direction}", vehicle))
    for direction in BOTH
}
ZONE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
PRIVILEGED = ("bus", "psv", "taxi", "hov")
BUSWAYS = ("busway", "busway:both", "busway:right", "busway:left")


def _directed(*keys: str) -> tuple[str, ...]:
    return (*keys, *(f"{key}:{direction}" for key in keys for direction in BOTH))


def _conditional(*keys: str) -> tuple[str, ...]:
    return (*keys, *(f"{key}:conditional" for key in keys))


# The keys that can keep some lanes from cars.
RESERVING_KEYS = frozenset((
    *BUSWAYS,
    *_directed("hov", *(f"lanes:{user}" for user in PRIVILEGED)),
    *_directed(*(f"{user}:lanes" for user in (*PRIVILEGED, *VEHICLES))),
))  # fmt: skip
WAY_KEYS = (
    *("highway", "name", "ref", "area", "junction", "hgv", "lanes:both_ways", "tunnel"),
    *("route", "ferry", "duration", "driving_side", "impassable", "toll:lanes"),
    *("toll:hgv", "toll:N3", *ZONE_KEYS, *SIZE_LIMITS),
    *_conditional("oneway", "oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle"),
    *_conditional("toll:motorcar", "toll:motor_vehicle", *sorted(RESERVING_KEYS)),
    *_conditional(*_directed(*VEHICLES, "maxspeed", "lanes", "toll")),
)
NODE_KEYS = (
    *("highway", "barrier", "direction", "toll:hgv"),
    *_conditional("toll", "toll:motorcar", "locked", *VEHICLES),
)

_YES = frozenset({"yes", "true", "1"})
_NO = frozenset({"no", "false", "0"})

_NUMBER = re.compile(r"(\d+(?:[.,]\d+)?)\s*(mph|mi/h|knots|km/?hr?|kph|kmph)?")
# 7,5 is one speed; 50,70 and 50-70 are two.
_SPEED_LIST = re.compile(r"[;|]|(?<=\d)\s*[,/-](?=\s*[1-9]\d)")
_NUMBERED_ZONE = re.compile(r"([a-z]{2})(?:-\w+)?:(?:zone:?)?(\d+)")
_PRICE = re.compile(r"[$€£¥]?\s*\d+(?:[.,]\d+)?\s*(?:[$€£¥]|[a-z]{3})?")
_CREDIBLE_KMH = (1, 200)
_NAMED_SPEEDS = {
    "none": 130, "unlimited": 130, "walk": 6, "urban": 50, "rural": 90, "trunk": 100,
    "motorroad": 100, "expressway": 110, "motorway": 130, "living_street": 10, "bicycle_road": 30,
    "nsl_restricted": 30 * KM_PER_MILE, "nsl_single": 60 * KM_PER_MILE,
    "nsl_dual": 70 * KM_PER_MILE, "gb:motorway": 70 * KM_PER_MILE, "uk:motorway": 70 * KM_PER_MILE,
    "at:rural": 100, "de:rural": 100, "ch:rural": 80, "dk:rural": 80, "fi:rural": 80,
    "fr:rural": 80, "nl:rural": 80, "no:rural": 80, "ru:urban": 60, "by:urban": 60,
    "be:motorway": 120, "ch:motorway": 120, "es:motorway": 120, "pt:motorway": 120,
    "ru:motorway": 110, "be-vlg:rural": 70, "be-bru:rural": 70, "be-bru:urban": 30,
    "no:motorway": 110, "pl:motorway": 140, "pl:expressway": 120, "pl:trunk": 120,
    "za:urban": 60, "za:rural": 100, "za:motorway": 120, "bg:motorway": 140, "by:motorway": 110,
    "ph:urban": 40, "ph:rural": 80, "ph:motorway": 100, "es:trunk": 90, "ca-on:rural": 80,
    "de:living_street": 7, "ru:living_street": 20, "lv:living_street": 20,
}  # fmt: skip


def rank_of(highway: object) -> int:
    """0 for a motorway, rising for lesser roads."""
    kind = ROAD_CLASSES.get(highway) if isinstance(highway, str) else None
    return kind.rank if kind else UNKNOWN_RANK


def first_value(tags: Tags, *keys: str) -> str:
    """The value of the first of these keys that has one, in lower case."""
    for key in keys:
        if key in tags and (value := tags[key].strip()):
            return value.lower()
    return ""


def is_ferry(tags: Tags) -> bool:
    """Whether a way is a ferry, or a train that carries cars."""
    return tags.get("route") in FERRY_ROUTES


def is_tunnel(value: object) -> bool:
    """Whether a `tunnel` tag puts a road under the ground."""
    return str(value).strip().lower() in _YES


def directions(tags: Tags) -> tuple[tuple[Direction, ...], bool]:
    """The directions that the one-way rules allow, and whether that is a guess."""
    value = first_value(tags, "oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
    if value in _YES:
        return ("forward",), False
    if value in ("-1", "reverse"):
        return ("backward",), False
    if value in _NO or value == "alternating":
        return ("forward", "backward"), False
    implied = tags.get("highway") in ("motorway", "motorway_link")
    implied |= first_value(tags, "junction") in ("roundabout", "circular")
    return ("forward",) if implied else ("forward", "backward"), bool(value)


def is_tolled(tags: Tags, direction: Direction) -> bool:
    """Whether a car pays."""
    value = _toll_value(tags, direction)
    return bool(value) and any(part.strip() in _YES or _is_price(part) for part in value.split(";"))


def is_toll_guessed(tags: Tags, direction: Direction) -> bool:
    """Whether the toll tag is no plain yes or no: a list, a price or some other word."""
    value = _toll_value(tags, direction)
    return value not in _YES and value not in _NO and value not in ("", "hgv")


def _toll_value(tags: Tags, direction: Direction) -> str:
    return first_value(tags, "toll:motorcar", "toll:motor_vehicle", f"toll:{direction}", "toll")


def _is_price(text: str) -> bool:
    return bool(_PRICE.fullmatch(text.strip()) and re.search("[1-9]", text))


def tolls_lorries(tags: Tags) -> bool:
    """Whether a lorry pays."""
    return first_value(tags, "toll:hgv", "toll:N3") in _YES or first_value(tags, "toll") == "hgv"


def toll_point_directions(tags: Tags) -> tuple[Direction, ...]:
    """The directions in which a node charges cars: none unless it is a gantry or a booth."""
    if tags.get("highway") != "toll_gantry" and tags.get("barrier") != "toll_booth":
        return ()
    toll = first_value(tags, "toll:motorcar", "toll")
    if toll in _NO or (not toll and tolls_lorries(tags)):
        return ()
    facing = first_value(tags, "direction")
    return tuple(each for each in BOTH if each == facing) or BOTH


def speed_limit(tags: Tags, direction: Direction) -> float | None:
    """The km/h that the tags give, if any can be read."""
    for key in (f"maxspeed:{direction}", "maxspeed", *ZONE_KEYS):
        if key in tags and (speed := parse_speed(tags[key])):
            return speed
    return None


@lru_cache(maxsize=4096)
def parse_speed(text: str) -> float | None:
    """A `maxspeed` in km/h. Several values give their mean, and share a unit that ends the list."""
    parts = [part.strip() for part in _SPEED_LIST.split(text.lower())]
    if parts[-1].endswith("mph"):
        parts = [f"{part} mph" if part.isdecimal() else part for part in parts]
    speeds = [
        speed for speed in map(_one_speed, parts) if _CREDIBLE_KMH[0] <= speed <= _CREDIBLE_KMH[1]
    ]
    return fmean(speeds) if speeds else None


def _one_speed(text: str) -> float:
    if match := _NUMBER.fullmatch(text):
        return float(match[1].replace(",", ".")) * SIZES["speed"].get(match[2], 1)
    if match := _NUMBERED_ZONE.fullmatch(text):
        return float(match[2]) * (KM_PER_MILE if match[1] in ("gb", "uk", "us") else 1)
    return _NAMED_SPEEDS.get(text) or _NAMED_SPEEDS.get(text.partition(":")[2], 0)
