"""The toll scheme that a scenario file's [[tolls]] describe."""

from dataclasses import fields
from itertools import compress
from typing import Any

import networkx as nx
import numpy as np

from roadtoll.errors import InputError
from roadtoll.io.scenario.parse import Document
from roadtoll.io.scenario.parts.areas import area_shape
from roadtoll.io.scenario.schema import Selector
from roadtoll.model.checks import is_absent
from roadtoll.model.demand import Demand
from roadtoll.model.network.roads import Roads, own_toll_name
from roadtoll.model.network.tolls import gather_tolls, tolls_on
from roadtoll.prepare.defaults.major_roads import without_connectors
from roadtoll.prepare.defaults.study import assumed_tolls
from roadtoll.prepare.schemes.selection import select
from roadtoll.prepare.schemes.tariffs import Tariff, is_fixed, set_tolls, toll_area, toll_roads


def chosen_edges(roads: Roads, selectors: list[Selector]) -> list[int]:
    """The edges that any of the selectors picks."""
    chosen: set[int] = set()
    for each in selectors:
        named = each.given("name", "ref", "highway") | each.where
        chosen.update(select(roads, ids=each.ids, tolled=each.tolled, named=named))
    return sorted(chosen)


def build_tolls(
    document: Document, network: nx.MultiDiGraph, roads: Roads, demand: Demand, notes: list[str]
) -> nx.MultiDiGraph:
    """The roads with the study's tolls, or with default ones. `roads` is a copy of `network`."""
    if document.tables.tolls:
        graph = _own_tolls(document, roads, notes)
    else:
        with document.at():
            spare = not document.tables.toll_unavoidable_roads
            graph = assumed_tolls(network, demand, spare_captives=spare)
    if (cap := document.tables.max_toll) is not None:
        with document.at():
            tolls = gather_tolls(Roads(graph))
        uncapped = set(compress(tolls.names, np.isinf(tolls.upper)))
        for *edge, data in graph.edges(keys=True, data=True):
            for toll in tolls_on(data):
                group = toll.get("toll_group")
                if (own_toll_name(tuple(edge)) if is_absent(group) else str(group)) in uncapped:
                    toll["toll_max"] = cap
    return graph


def _own_tolls(document: Document, roads: Roads, notes: list[str]) -> nx.MultiDiGraph:
    tables = document.tables
    # Roads are chosen first, since `tolled` asks about the network's own marks.
    chosen = []
    for index, table in enumerate(tables.tolls):
        with document.at("tolls", index, "roads"):
            chosen.append(chosen_edges(roads, table.roads or []))
        if table.each_edge and table.roads is None and table.cordon is None:
            everywhere = without_connectors(roads, np.ones(len(roads.edges), dtype=bool))
            chosen[-1] = np.flatnonzero(everywhere).tolist()
    cleared = [] if tables.network.keep_tolls else _clear_open_tolls(roads)
    names: set[str] = set()
    for index, (table, edges) in enumerate(zip(tables.tolls, chosen, strict=True)):
        with document.at("tolls", index):
            if table.name in names:
                raise InputError(f"Two tolls are named {table.name!r}. Rename one, or join them.")
            if bool(edges) == (table.cordon is not None):
                raise InputError(f"Toll {table.name!r} needs roads or a cordon. Give one of them.")
            names.add(table.name)
            tariff = Tariff(**table.given(*(field.name for field in fields(Tariff))))
            if table.cordon is None:
                toll_roads(roads, tariff, edges, **table.given("override", "stack", "each_edge"))
            elif table.each_edge:
                raise InputError(f"Cordon {table.name!r} has one price. Remove each_edge.")
            else:
                area = area_shape(document, roads, table.cordon, "cordon")
                toll_area(roads, tariff, area, override=table.override, stack=table.stack)
    if freed := sum("toll" not in data for data in cleared):
        notes.append(
            f"{freed:,} edges that the network marks as tolled are in none of the study's tolls, "
            "and count as free."
        )
    return roads.to_graph()


def _clear_open_tolls(roads: Roads) -> list[dict[str, Any]]:
    """Remove the network's tolls that have no fixed price, and return their edges' data."""
    tolled = (data for data in roads.edge_data if data.get("toll") or "stacked_tolls" in data)
    marked = [data for data in tolled if not all(map(is_fixed, tolls_on(data)))]
    for data in marked:
        set_tolls(data, filter(is_fixed, tolls_on(data)))
    return marked
