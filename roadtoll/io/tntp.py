"""Networks and trip tables in the TNTP format of the transport research benchmarks."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import networkx as nx

from roadtoll.errors import FileError
from roadtoll.io.limits import MAX_EDGES, MAX_NODES, MAX_ZONES, check_count
from roadtoll.io.text import read_text
from roadtoll.io.trips import TripRows

_COLUMNS = ("init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power")
_OPTIONAL_COLUMNS = ("speed", "toll", "link_type")
_LIMITS = {"ZONES": MAX_ZONES, "NODES": MAX_NODES, "LINKS": MAX_EDGES}


@dataclass
class _File:
    path: Path
    metadata: dict[str, tuple[int, str]]
    lines: list[tuple[int, str]]
    header: list[str]

    def place(self, tag: str) -> str:
        return f"{self.path}, line {self.metadata[tag][0]}, <{tag}>"

    def stated(self, tag: str) -> float | None:
        if not self.metadata.get(tag, (0, ""))[1]:
            return None
        return _amount(self.metadata[tag][1], self.place(tag))


def _parse(path: Path, encoding: str | None) -> _File:
    file = _File(path, {}, [], [])
    for line, raw in enumerate(read_text(path, encoding=encoding).split("\n"), 1):
        text = raw.strip()
        if text.startswith("<") and not file.lines:
            tag, _, value = text[1:].partition(">")
            file.metadata[" ".join(tag.upper().split())] = line, value.partition("~")[0].strip()
        elif text.startswith("~"):
            if not file.lines and "init_node" in text.lower():
                file.header = text.lower().strip("~; \t").split()
        elif text and file.metadata:  # what comes before the metadata is a title
            file.lines.append((line, text.partition("~")[0]))
    if not file.metadata:
        raise FileError(
            f"{path} has no TNTP metadata such as <NUMBER OF ZONES>. Name a _net.tntp file for "
            "a network or a _trips.tntp file for demand."
        )
    for things, limit in _LIMITS.items():
        if count := file.stated(tag := f"NUMBER OF {things}"):
            check_count(file.place(tag), count, limit, things.lower())
    return file


def _float(text: str) -> float:
    try:
        return math.nan if "_" in text else float(text)
    except ValueError:
        return math.nan


def _amount(text: str, place: str) -> float:
    if 0 <= (value := _float(text)) < math.inf:
        return value
    raise FileError(
        f"{place}: found {text.strip()[:40]!r}. Give a finite number, 0 or more, with a decimal "
        "point and no commas."
    )


def _node(text: str, place: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}(\.0*)?", text):
        raise FileError(f"{place}: found {text[:40]!r}. Give a node's number.")
    return int(text.partition(".")[0])


def _links(file: _File) -> Iterator[tuple[int, int, dict[str, float]]]:
    named = set(_COLUMNS) <= set(file.header)
    columns = file.header if named else [*_COLUMNS, *_OPTIONAL_COLUMNS]
    least = max(columns.index(name) for name in _COLUMNS) + 1
    width = 0
    for line, text in file.lines:
        fields = text.rstrip("; \t").split()
        width = width or max(len(fields), least)
        if len(fields) != width:
            raise FileError(
                f"{file.path}, line {line}: {len(fields)} fields where a link has {width} "
                f"({', '.join(columns[:width])}). Fill in empty fields, and put one link on a line."
            )
        cells = {
            name: (field, f"{file.path}, line {line}, column {index} ({name})")
            for index, (name, field) in enumerate(zip(columns, fields, strict=False), 1)
        }
        values = {name: _amount(*cells[name]) for name in (*_COLUMNS[2:], "toll") if name in cells}
        if math.isfinite(link_type := _float(cells.get("link_type", ("",))[0])):
            values["link_type"] = int(link_type)
        yield _node(*cells["init_node"]), _node(*cells["term_node"]), values


def _link_graph(file: _File) -> nx.MultiDiGraph:
    if file.lines and file.lines[0][1].lower().startswith("origin"):
        raise FileError(f"{file.path} is a TNTP trip table. Name the _net.tntp file beside it.")
    links = list(_links(file))
    if (stated := file.stated("NUMBER OF LINKS")) not in (None, len(links)):
        raise FileError(
            f"{file.place('NUMBER OF LINKS')}: says {stated:,.0f}, but the file has "
            f"{len(links):,} links. It may be cut short; if it is whole, correct that line."
        )
    graph = nx.MultiDiGraph(notes={})
    zones = int(file.stated("NUMBER OF ZONES") or 0)
    first_through = file.stated("FIRST THRU NODE") or 0
    for node in sorted({node for link in links for node in link[:2]}):
        graph.add_node(node)
        if 1 <= node <= zones:
            graph.nodes[node]["zone"] = node
        if node < first_through:
            graph.nodes[node]["through"] = False
    if zones:
        graph.graph["tntp_zones"] = zones
    for u, v, values in links:
        names = {"free_flow_time": "time", "b": "bpr_alpha", "power": "bpr_beta"}
        data = {names.get(name, name): value for name, value in values.items()}
        data["tntp_toll"] = data.pop("toll", 0.0)
        graph.add_edge(u, v, **data)
    return graph


def read_tntp(
    path: Path,
    *,
    distance_factor: float | None = None,
    toll_factor: float | None = None,
    toll_column: str = "price",
    encoding: str | None = None,
) -> nx.MultiDiGraph:
    file = _parse(path, encoding)
    graph = _link_graph(file)
    if distance_factor is None:
        distance_factor = file.stated("DISTANCE FACTOR") or 0.0
    if toll_factor is None:
        toll_factor = file.stated("TOLL FACTOR") or 0.0
    for _, _, data in graph.edges(data=True):
        if toll_column == "tollable":
            data["toll"] = data["tntp_toll"] > 0
        paid = 0.0 if toll_column == "tollable" else data["tntp_toll"]
        data["cost"] = distance_factor * data["length"] + toll_factor * paid
        data["pollution"] = data["length"]
    return graph


def read_tntp_trips(path: Path, encoding: str | None) -> TripRows:
    file = _parse(path, encoding)
    rows = TripRows(path, by="zone", stated_zones=file.stated("NUMBER OF ZONES"))
    origin = None
    for line, text in file.lines:
        place = f"{path}, line {line}"
        if heading := re.match(r"origin\s*([^\s;:]*)[\s:;]*", text, re.IGNORECASE):
            origin, text = str(_node(heading[1], place)), text[heading.end() :]
        if origin is None:
            raise FileError(f"{place}: expected 'Origin' and a zone. Name a _trips.tntp file.")
        for index, entry in enumerate(text.split(";"), 1):
            destination, colon, trips = entry.partition(":")
            if not colon and not entry.strip():
                continue
            if not colon or not 0 <= (count := _float(trips)) < math.inf:
                raise FileError(
                    f"{place}, entry {index}: found {entry.strip()[:40]!r}. Write 'destination : "
                    "trips;' with a finite number of trips, 0 or more, and a decimal point."
                )
            rows.add(origin, destination.strip(), count, line)
    _check_total(file, rows)
    return rows


def _check_total(file: _File, rows: TripRows) -> None:
    stated, total = file.stated("TOTAL OD FLOW"), rows.total()
    if stated is None or math.isclose(stated, total, rel_tol=1e-7):
        return
    finding = f"says {stated:,.10g}, but the entries sum to {total:,.10g}"
    if not math.isclose(stated, total, rel_tol=1e-4, abs_tol=0.5):  # more than rounding
        raise FileError(
            f"{file.place('TOTAL OD FLOW')}: {finding}. The file may be cut short; if it is "
            "whole, correct or delete that line."
        )
    rows.notes.append(f"<TOTAL OD FLOW> in {file.path.name} {finding}, which are used.")
