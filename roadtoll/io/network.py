"""Reading and writing networks, whatever their format."""

import inspect
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import networkx as nx

from roadtoll._types import StrPath
from roadtoll.errors import InputError, suggestion
from roadtoll.io.text import existing_file, plain_name

_FORMATS = ("osm", "tntp", "pricing")


def _reader(format: str) -> Callable[..., nx.MultiDiGraph]:
    if format not in _FORMATS:
        raise InputError(f"There is no network format {format!r}. {suggestion(format, _FORMATS)}")
    return getattr(import_module(f"roadtoll.io.{format}"), f"read_{format}")  # type: ignore[no-any-return]


def detect_format(path: StrPath) -> str:
    if str(path).endswith(".json"):
        return "pricing"
    return "osm" if plain_name(existing_file(path)).endswith((".osm", ".pbf")) else "tntp"


def network_options(format: str) -> list[str]:
    return list(inspect.signature(_reader(format)).parameters)[1:]


def read_network(path: StrPath, *, format: str | None = None, **options: Any) -> nx.MultiDiGraph:
    format = format or detect_format(path)
    known = network_options(format)
    for name in options.keys() - known:
        raise InputError(f"The format {format!r} has no option {name!r}. {suggestion(name, known)}")
    graph = _reader(format)(Path(path), **options)
    graph.graph.setdefault("source_format", format)
    return graph


def demand_beside(path: StrPath) -> Path | None:
    if str(path).endswith(".json"):
        return Path(path)
    trips = Path(path).with_name(Path(path).name.replace("_net.", "_trips."))
    return trips if trips != Path(path) and trips.is_file() else None
