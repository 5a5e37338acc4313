"""A suggestion as files: a scenario that is ready to solve, its prices, and pictures."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from roadtoll._formatting import counted
from roadtoll._text import shortened
from roadtoll._types import Edge, Floats
from roadtoll.cli.appraisal.files import csv_bytes
from roadtoll.cli.starter.layout import entries, key_lines, prose
from roadtoll.cli.starter.paths import relocated
from roadtoll.cli.suggestion.schemes import Sites
from roadtoll.cli.suggestion.study import Keys, Study, edge_id
from roadtoll.evaluation.outcome import Outcome
from roadtoll.io.scenario.parse import Document
from roadtoll.model.network.road_names import road_descriptions
from roadtoll.prepare.edge_lines import crs_of
from roadtoll.prepare.geography import on_the_globe
from roadtoll.search.cordon.design import CordonDesign
from roadtoll.viz.export import picture_bytes
from roadtoll.viz.figures.canvas import CHART_SIZE
from roadtoll.viz.figures.charts import plot_front
from roadtoll.viz.figures.maps import cordon_view, plot_change, plot_cordon, plot_network
from roadtoll.viz.figures.street_plan import map_size
from roadtoll.viz.names import full_credit
from roadtoll.viz.shown_policy import ShownPolicy

SITE_FILES = ("sites.toml", "sites-prices.csv", "sites.png", "sites-traffic.png", "sites-gain.png")
CORDON_FILES = ("cordon.toml", "cordon-prices.csv", "cordon.png", "cordon-traffic.png")
BOUNDARY_FILES = ("cordon.geojson", "cordon.wkt")


@dataclass(frozen=True, eq=False)
class Offer:
    """A scheme that gains something. `prices` are by the tolls' names in its scenario file."""

    title: str
    outcome: Outcome
    prices: dict[str, float]
    files: dict[str, bytes]


def site_names(study: Study, edges: list[Edge]) -> dict[Edge, str]:
    """A toll's name for each edge: its road's, or else its two ends."""
    names: dict[Edge, str] = {}
    roads = road_descriptions(study.roads)
    for edge in edges:
        road = roads[study.roads.edge_position[edge]]
        names[edge] = study.free_name(
            shortened(road, 48) or "{} to {}".format(*edge), names.values()
        )
    return names


def site_offer(study: Study, sites: Sites, terms: Keys, folder: Path) -> Offer:
    """The best policy's sites, each as a toll of its own."""
    result, on = sites.result, sites.prices(sites.best)
    names, outcome = site_names(study, list(on)), result.outcome(sites.best)
    tolls = [{"name": names[edge], "roads": {"ids": [edge_id(edge)]}, **terms} for edge in on]
    prices = {names[edge]: price for edge, price in on.items()}
    contents = (
        _scenario_file(study.with_tolls(tolls), folder),
        _price_file(prices),
        _map(partial(plot_network, outcome), outcome),
        _map(partial(plot_change, outcome), outcome),
        picture_bytes(partial(plot_front, result), result.scenario, CHART_SIZE),
    )
    return Offer(
        counted(len(on), "site"), outcome, prices, dict(zip(SITE_FILES, contents, strict=True))
    )


def cordon_offer(study: Study, design: CordonDesign, terms: Keys, folder: Path) -> Offer:
    """The cordon, with its boundary in a file of its own."""
    name, polygon = study.free_name("cordon"), design.polygon
    if crs_of(study.roads) is not None and on_the_globe(*polygon.bounds):
        boundary = {BOUNDARY_FILES[0]: _geojson(polygon, full_credit(study.scenario))}
    else:
        boundary = {BOUNDARY_FILES[1]: shapely.to_wkt(polygon, rounding_precision=-1).encode()}
    [file] = (str((folder / each).absolute()) for each in boundary)
    document = study.with_tolls([{"name": name, "cordon": {"polygon": file}, **terms}])
    prices = {name: design.price}
    outcome, close_up = design.outcome, cordon_view(design.outcome, design.name)
    contents = (
        _scenario_file(document, folder),
        _price_file(prices),
        _map(partial(plot_cordon, outcome, design.name), outcome, close_up),
        _map(partial(plot_change, outcome), outcome),
    )
    files = dict(zip(CORDON_FILES, contents, strict=True)) | boundary
    return Offer("a cordon", outcome, prices, files)


def _scenario_file(document: Document, folder: Path) -> bytes:
    keys = {
        key: value
        for key, value in relocated(document.written(), document, folder).items()
        if value != []
    }
    return "\n".join(_lines(keys)).encode(errors="replace") + b"\n"


def _lines(keys: Keys) -> Iterator[str]:
    yield from prose(
        "A roadtoll study, whose tolls lie where `roadtoll suggest` put them. It runs as it is. "
        "Paths are relative to this file."
    )
    tables = {key: value for key, value in keys.items() if isinstance(value, dict)}
    lists = {
        key: value
        for key, value in keys.items()
        if isinstance(value, list) and isinstance(value[0], dict)
    }
    yield from key_lines({key: keys[key] for key in keys if key not in tables | lists})
    for name, table in tables.items():
        yield from ("", f"[{name}]", *key_lines(table))
    for name, given in lists.items():
        yield from ("", *entries(name, given))


def _price_file(prices: dict[str, float]) -> bytes:
    return csv_bytes(pd.DataFrame({"toll": list(prices), "price": list(prices.values())}))


def _geojson(polygon: Any, credit: str) -> bytes:
    properties = {"attribution": credit} if credit else {}
    feature = {"type": "Feature", "properties": properties, "geometry": polygon.__geo_interface__}
    return json.dumps({"type": "FeatureCollection", "features": [feature]}).encode()


def _map(plot: Callable[..., object], outcome: Outcome, view: Floats | None = None) -> bytes:
    view = ShownPolicy(outcome, None).view if view is None else view
    return picture_bytes(plot, outcome.scenario, map_size(outcome.scenario, view))
