"""Demand in CSV or xlsx: a row for each trip, or a matrix of origins by destinations."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from roadtoll.errors import FileError, InputError, listing, suggestion
from roadtoll.io.ids import loose
from roadtoll.io.numerals import possible_marks
from roadtoll.io.places import in_degrees
from roadtoll.io.sheets import Row, Sheet, named_sheet, open_sheets
from roadtoll.io.tables import Columns, Table, is_blank, locate, squeezed
from roadtoll.io.trips import TripRows, class_sources

_ENDS = {
    "origin": ("origin", "orig", "o", "from", "source", "start"),
    "destination": ("destination", "dest", "d", "to", "target", "end"),
}
_KINDS = ("", "id", "zone", "zone_id", "taz", "node", "node_id")
_AXES = {"x": ("x", "lon", "lng", "long", "longitude"), "y": ("y", "lat", "latitude")}
_COLUMNS = Columns(
    ["origin destination", "origin_x origin_y destination_x destination_y"],
    {end: " ".join(f"{w}_{kind}" for w in words for kind in _KINDS) for end, words in _ENDS.items()}
    | {
        f"{end}_{axis}": " ".join(f"{w}_{name} {name}_{w}" for w in words for name in names)
        for end, words in _ENDS.items()
        for axis, names in _AXES.items()
    }
    | {
        "trips": "trip volume demand flow total count vehicles value od_flow num_trips",
        "class": "user_class vehicle_class vehicle_type agent_type",
    },
)
_NOT_TRIPS = ("cost", "time", "length", "distance", "capacity", "toll", "pollution", "id")
_TOTALS = ("total", "totals", "sum", "grandtotal", "all", "rowtotal", "columntotal", "summe")


def read_trip_table(
    path: Path,
    *,
    columns: dict[str, str] | None = None,
    classes: Any = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> TripRows:
    """`classes` names a column for each class or, in a workbook, a sheet."""
    sheets = named_sheet(open_sheets(path, encoding), sheet)
    wanted, sources = _COLUMNS.renamed(columns), class_sources(classes)
    names = {str(each.name).casefold() for each in sheets if each.name is not None}
    rows = TripRows(path)
    if sources and all(source.casefold() in names for source in sources.values()):
        for user_class, source in sources.items():
            _read(rows, named_sheet(sheets, source), wanted, {}, decimal, user_class)
        rows.source = path
    else:
        _read(rows, sheets, wanted, sources, decimal, "")
    return rows


def _read(
    rows: TripRows,
    sheets: list[Sheet],
    columns: Columns,
    sources: dict[str, str],
    decimal: str | None,
    user_class: str,
) -> None:
    if len(sheets) > 1 and sheets[0].name is not None:  # beside the trips may lie their network
        sheets = [each for each in sheets if not _holds_roads(each, columns)] or sheets
    if sheets[0].name is None:
        found = locate(sheets, columns.header_in) or locate(sheets, _matrix_header)
    else:
        found = locate(sheets, lambda sample: columns.header_in(sample) or _matrix_header(sample))
    if found is None:
        raise columns.missing(sheets, ", nor a matrix with zones along its top and left side")
    sheet, header = found
    rows.source, rows.line_word = sheet, sheet.line_word
    if columns.header_in([header]):
        table = Table(sheet, header, columns, decimal)
        _read_long(rows, table, sources, user_class)
    elif sources or columns.chosen:
        raise InputError(f"{sheet} is one matrix, so it has no columns or classes to choose.")
    else:
        table = _read_matrix(rows, sheet, header, decimal, user_class)
    rows.notes += table.notes()


def _holds_roads(sheet: Sheet, columns: Columns) -> bool:
    if squeezed(sheet.name or "") in ("node", "nodes", "zones"):
        return True
    header = columns.header_in(sheet.sample())
    if header is None or "trips" in columns.find(header[1]):
        return False
    return any(squeezed(name).startswith(_NOT_TRIPS) for name in header[1])


def _count_columns(rows: TripRows, table: Table, sources: dict[str, str]) -> dict[str, int]:
    """The column of each class's trips, or under "" the only one."""
    named = {squeezed(name): index for index, name in enumerate(table.header) if name}
    for source in sources.values():
        if squeezed(source) not in named:
            raise InputError(
                f"{table.place()}: no column {source!r}. {suggestion(source, table.header)}"
            )
    if sources:
        return {name: named[squeezed(source)] for name, source in sources.items()}
    if "trips" in table.at:
        return {"": table.at["trips"]}
    others = [table.header[index] for index in table.others()]
    if len(others) != 1 or squeezed(others[0]).startswith(_NOT_TRIPS):
        raise FileError(
            f"{table.place()}: no column is named 'trips'; the others are {listing(others) or 'none'}. "
            "Add or rename one, choose it with columns={'trips': 'NAME'}, or list a column for "
            "each class in classes=."
        )
    rows.notes.append(f"The column {others[0]!r} is read as the trips.")
    return {"": table.others()[0]}


def _read_long(rows: TripRows, table: Table, sources: dict[str, str], user_class: str) -> None:
    at, counts = table.at, _count_columns(rows, table, sources)
    if "class" in at and (sources or user_class):
        raise InputError(f"{table.place(at['class'])} already names the classes. Remove classes=.")
    by_id = "origin" in at and "destination" in at
    ends = [[at[end]] if by_id else [at[f"{end}_x"], at[f"{end}_y"]] for end in _ENDS]
    table.numeric = [*counts.values(), *([] if by_id else ends[0] + ends[1])]
    rows.columns = table.column(ends[0][0]), table.column(ends[1][0])
    rows.by = _kind(table, [table.header[end[0]] for end in ends]) if by_id else "point"
    rows.points.degrees = not by_id and in_degrees(table.header[ends[0][0]])
    sums = dict.fromkeys(counts, 0.0)
    for cells in table:
        trips = {
            name: 0.0 if sources and not cells[index] else table.number(cells, index)
            for name, index in counts.items()
        }
        if not cells[ends[1][0]] and any(_is_total(cell) for cell in cells):
            for name, index in counts.items():
                _check_total(table, cells, index, sums[name], len(rows.trips))
            continue
        origin, destination = (_end(rows, table, cells, end) for end in ends)
        named = table.label(cells, at["class"]) if "class" in at else user_class
        for name, count in trips.items():
            sums[name] += count
            rows.add(origin, destination, count, table.line, name or named)
    used = {*counts.values(), *ends[0], *ends[1], at.get("class")}
    if unused := [name for index, name in enumerate(table.header) if name and index not in used]:
        rows.notes.append(f"The demand's columns {listing(unused, 10)} are not used.")


def _kind(table: Table, headings: list[str]) -> str | None:
    names = [squeezed(heading) for heading in headings]
    zones = any("zone" in name or "taz" in name for name in names)
    nodes = any("node" in name for name in names)
    if zones and nodes:
        raise FileError(f"{table.place()}: {listing(headings)} mix zones and nodes. Use one kind.")
    return "zone" if zones else "node" if nodes else None


def _end(rows: TripRows, table: Table, cells: list[str], indices: list[int]) -> str:
    if len(indices) == 1:
        return table.label(cells, indices[0])
    x, y = (table.number(cells, index, signed=True) for index in indices)
    rows.points.at[label := f"({x!r}, {y!r})"] = x, y
    return label


def _is_total(cell: str) -> bool:
    return squeezed(cell) in _TOTALS


def _check_total(table: Table, cells: list[str], index: int, total: float, terms: int) -> None:
    """A sheet's own sum, which may be of figures that it shows rounded."""
    if is_blank(cells[index]):
        return
    if not math.isclose(table.number(cells, index), total, rel_tol=1e-3, abs_tol=terms**0.5):
        raise table.fault(
            cells, index, f"is not the sum of its trips, {total:,.10g}. Correct or delete it."
        )


def _corner(sample: Sequence[Row], position: int) -> int:
    """The column of the origins' labels: the first that the next rows fill."""
    below = [cells for _, cells in sample[position + 1 : position + 4]]
    return min((next(i for i, cell in enumerate(cells) if cell) for cells in below), default=0)


def _matrix_header(sample: Sequence[Row]) -> Row | None:
    """A row of labels that recur down the left side, or that leave its corner empty."""
    for position, (line, cells) in enumerate(sample[:-1]):
        corner = _corner(sample, position)
        below = [row[corner:] for _, row in sample[position + 1 :] if len(row) > corner]
        top, left = [loose(cell) for cell in cells[corner:]], [loose(row[0]) for row in below]
        while top and not top[-1]:
            top.pop()
        if len(top) < 2 or not below or len(below[0]) < 2 or not all(top[1:]):
            continue
        if top[0] and top[: len(left)] == left[: len(top)] and len(below[0]) == len(top) + 1:
            return line, [*cells[:corner], "", *cells[corner:]]  # R leaves the corner out
        shared = len(set(top[1:]) & set(left))
        if possible_marks(top[0]):  # more likely a row of trips, under no header at all
            if len(top) > 3 and top[1 : len(left) + 1] == left[: len(top) - 1]:
                return line, cells
        elif 2 * shared >= min(len(top) - 1, len(left)) or (
            (not top[0] or "\\" in top[0] or "/" in top[0])
            and all(is_blank(cell) or possible_marks(cell) for cell in below[0][1:])
            and any(below[0][1:])
        ):
            return line, cells
    return None


def _read_matrix(
    rows: TripRows, sheet: Sheet, header: Row, decimal: str | None, user_class: str
) -> Table:
    table = Table(sheet, header, None, decimal)
    sample = sheet.sample()
    corner = _corner(sample, [line for line, _ in sample].index(header[0]))
    table.numeric = list(range(corner + 1, len(table.header)))
    zones = {index: table.label(header[1], index) for index in table.numeric}
    margin = table.numeric[-1] if _is_total(table.header[-1]) else None
    zones.pop(margin or -1, None)
    seen: set[str] = set()
    for index in zones:
        _check_new(table, header[1], index, seen)
    seen.clear()
    rows.columns = "the origin", "a destination in the header"
    sums = dict.fromkeys(zones, 0.0)
    for cells in table:
        if table.short_rows:
            raise FileError(
                f"{table.place()}: the row has fewer cells than the header. Give one for each "
                "destination, even if it is empty."
            )
        origin = table.label(cells, corner)
        if _is_total(origin):
            for index, total in sums.items():
                _check_total(table, cells, index, total, len(seen))
            continue
        _check_new(table, cells, corner, seen)
        before = len(rows.trips)
        for index, destination in zones.items():
            if cells[index] not in ("", "0", "-", "–"):
                sums[index] += (trips := table.number(cells, index))
                rows.add(origin, destination, trips, table.line, user_class)
        if margin:
            _check_total(table, cells, margin, sum(rows.trips[before:]), len(zones))
    if len(seen) != len(zones):
        rows.notes.append(
            f"The matrix is not square: it has {len(seen):,} origins and {len(zones):,} destinations."
        )
    return table


def _check_new(table: Table, cells: list[str], index: int, seen: set[str]) -> None:
    if cells[index] in seen:
        raise table.fault(
            cells, index, "is in the matrix twice. Give each zone one row and column."
        )
    seen.add(cells[index])
