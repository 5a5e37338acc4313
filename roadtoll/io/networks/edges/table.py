"""A plain table of edges, in CSV or xlsx."""

from collections import Counter
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import networkx as nx

from roadtoll._types import StrPath
from roadtoll.errors import FileError, InputError
from roadtoll.io.networks import node_table as places
from roadtoll.io.networks.edges import exported
from roadtoll.io.networks.edges.columns import COORDINATES, EDGE_COLUMNS
from roadtoll.io.networks.edges.directions import AB, BA, turned
from roadtoll.io.networks.edges.doubts import check_lengths, note_doubts
from roadtoll.io.networks.edges.rows import Link, Rows
from roadtoll.io.networks.edges.units import TableUnits
from roadtoll.io.networks.saved_csv import is_saved_table, read_saved_table
from roadtoll.io.tabular.ids import typed_ids
from roadtoll.io.tabular.sheets import Sheet, named_sheet, open_sheets
from roadtoll.io.tabular.table import Columns, Table, locate, squeezed
from roadtoll.io.text import note_doubt
from roadtoll.model.network.roads import own_toll_name
from roadtoll.model.notes import put_note
from roadtoll.prepare.geography import LON_LAT

_DEMAND_SHEETS = ("demand", "trips", "od", "matrix")


def read_table(
    path: Path,
    *,
    nodes: StrPath | None = None,
    crs: object = None,
    two_way: bool = False,
    columns: dict[str, str] | None = None,
    length_unit: str | None = None,
    time_unit: str | None = None,
    speed_unit: str | None = None,
    money_unit: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> nx.MultiDiGraph:
    """A row for each edge, from one node to another, with the attributes in further columns."""
    sheets = open_sheets(path, encoding)
    if saved := locate(named_sheet(sheets, sheet), is_saved_table):
        graph = read_saved_table(Table(*saved, None, decimal))
        other_money = money_unit not in (None, graph.graph.get("money_unit", money_unit))
        if any((nodes, crs, two_way, columns, length_unit, time_unit, speed_unit, other_money)):
            raise InputError(f"{path} is a saved network, which is complete. Remove the options.")
        return graph
    wanted = named_sheet(sheets, sheet)
    wanted = [each for each in wanted if squeezed(each.name or "") not in _DEMAND_SHEETS] or wanted
    options = {"length": length_unit, "time": time_unit, "speed": speed_unit, "money": money_unit}
    known = EDGE_COLUMNS.renamed(columns)
    graph, table, units = graph_of(wanted, known, options, two_way, decimal, {"notes": {}})
    degrees = "from_x" in table.at and places.in_degrees(table.header[table.at["from_x"]])
    named = [s for s in sheets if squeezed(s.name or "") in ("node", "nodes") and s != table.sheet]
    if nodes is not None or named:
        rows, in_degrees = (
            places.node_rows(places.NODE_COLUMNS.table(named, decimal), graph.graph)
            if nodes is None
            else places.read_nodes(nodes, encoding, decimal, graph.graph)
        )
        nodes_from(graph, rows, nodes or path)
        degrees |= in_degrees
    places.set_crs(graph, crs or (LON_LAT if degrees else None), path)
    return finish(graph, table, units)


def graph_of(
    sheets: list[Sheet],
    known: Columns,
    options: Mapping[str, Any],
    two_way: bool | None,
    decimal: str | None,
    about: dict[str, Any],
) -> tuple[nx.MultiDiGraph, Table, TableUnits]:
    """The edges of a table, in a graph with the attributes `about`. `options` has the units."""
    if two_way is not None and not isinstance(two_way, bool):
        raise InputError(f"two_way is {two_way!r}. Give True or False.")
    graph = nx.MultiDiGraph(**about)
    if exports := [each for each in sheets if exported.is_export(each)]:
        sheets = [exported.roads_of_export(exports[0])]
        note_doubt(graph.graph, "export", exported.NOTE)
    table = known.table(sheets, decimal)
    rows = Rows(table)
    units = TableUnits(table, rows.meanings, graph.graph, options)
    repeated = _add_edges(graph, table, rows.links(units.sizes, graph.graph), bool(two_way))
    note_doubts(graph, table, set(rows.meanings.values()), rows.others, repeated)
    return graph, table, units


def nodes_from(graph: nx.MultiDiGraph, rows: places.NodeRows, source: object) -> None:
    """Give the nodes their rows of a table."""
    zones = typed_ids(data["zone"] for data in rows.values() if "zone" in data)
    rows = {
        label: data | {"zone": zones[data["zone"]]} if "zone" in data else data
        for label, data in rows.items()
    }
    places.place_nodes(graph, rows, source)


def finish(graph: nx.MultiDiGraph, table: Table, units: TableUnits) -> nx.MultiDiGraph:
    """Do what needs the nodes' positions."""
    check_lengths(graph, table, stated="length" in units.stated)
    units.charge_by_length(graph)
    for nth, note in enumerate(table.notes(), 1):
        put_note(graph.graph, f"table {nth}", note)
    return graph


def _add_edges(graph: nx.MultiDiGraph, table: Table, links: list[Link], two_way: bool) -> int:
    """Add each direction of each row, and give the number of rows that repeat another."""
    ids = typed_ids(end for link in links for end in (link.tail, link.head))
    keys = typed_ids(link.data["key"] for link in links if "key" in link.data)
    graph.add_nodes_from(ids.values())
    # Tables from osmnx list both directions of a road that is not one-way. Others list one.
    listed = {
        (ids[each.tail], ids[each.head]) for each in links if each.data.get("oneway") is False
    }
    returns = []
    rows: Counter[str] = Counter()
    for table.line, tail, head, data, sides, own in links:
        u, v = ids[tail], ids[head]
        rows[repr((u, v, data, sides, own))] += 1
        _take_coordinates(graph, table, {"from": u, "to": v}, data)
        key = keys.get(data.pop("key", None))
        both = two_way if "oneway" not in data else not data["oneway"] and (v, u) not in listed
        both = data.pop("two_way", not data.pop("directed", not both))
        sides = sides or ((AB, BA) if both else (AB,))
        ways = [
            (u, v, data | own[AB]) if s == AB else (v, u, turned(data | own[BA])) for s in sides
        ]
        u, v, first = ways[0]
        if key is not None and graph.has_edge(u, v, key):
            raise FileError(
                f"{table.place(table.at['key'])}: edge {(u, v, key)!r} is listed twice. Give "
                "parallel edges different keys, or delete one row."
            )
        key = graph.add_edges_from([(u, v, key, first)])[0]
        if len(ways) > 1 and u != v:
            returns.append((u, v, key, ways[1][2]))
    for u, v, key, back in returns:
        there = graph.edges[u, v, key]
        bounds = ("toll", "toll_min", "toll_max", "toll_step", "toll_today", "toll_optional")
        if there.get("toll") and all(there.get(name) == back.get(name) for name in bounds):
            back["toll_group"] = there.setdefault("toll_group", own_toll_name((u, v, key)))
        graph.add_edges_from([(v, u, None if graph.has_edge(v, u, key) else key, back)])
    table.line = table.header_line
    return len(links) - len(rows)


def _take_coordinates(
    graph: nx.MultiDiGraph, table: Table, ends: dict[str, Hashable], data: dict[str, Any]
) -> None:
    for name in COORDINATES.keys() & data.keys():
        node, axis, value = ends[name[:-2]], name[-1], data.pop(name)
        if abs((before := graph.nodes[node].setdefault(axis, value)) - value) > 1e-5 * abs(value):
            raise FileError(
                f"{table.place(table.at[name])}: node {node!r} has {axis} = {value:.10g} here and "
                f"{before:.10g} above. Give each node one position."
            )
