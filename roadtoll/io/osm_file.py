"""The ways and toll points of an OpenStreetMap file, however it is packed."""

import bz2
import codecs
import gzip
import re
import tempfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import islice
from math import nan
from pathlib import Path
from typing import Any

import osmium

from roadtoll.errors import FileError
from roadtoll.io.osm_ways import Extract
from roadtoll.model import tags as osm

MOST_PBF_BYTES = 1 << 30
MOST_XML_BYTES = 8 << 30
MOST_EXPANSION = 100  # real extracts unpack to 10 or 20 times their size
MOST_ROAD_POINTS = 20_000_000
_CHUNK = 1 << 20
_SMALL = 16 * _CHUNK  # below this, any expansion is harmless
_SMALLER = "Cut a smaller extract, for example with `osmium extract`."
_KEYS = frozenset(osm.WAY_KEYS)


def read_extract(path: Path, highways: Collection[str], bounds: Any = None) -> Extract:
    """The ways of some classes. Those wholly outside `bounds`, a box, are passed over."""
    try:
        with _plain(path) as (plain, kind):
            return _parse(plain, kind, highways, bounds)
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise FileError(
            f"Cannot read {path}: {reason}. Check the path, or fetch the file again."
        ) from error
    except (RuntimeError, ValueError, LookupError, osmium.InvalidLocationError) as error:
        raise FileError(
            f"{path} is not a sound OpenStreetMap file: {error}. Fetch or export it again, "
            "as .osm.pbf or as .osm in UTF-8."
        ) from error
    except _TooLargeError as error:
        raise FileError(f"{path} is too large: {error}. {_SMALLER}") from None


class _TooLargeError(Exception):
    pass


@contextmanager
def _plain(path: Path) -> Iterator[tuple[Path, str]]:
    """A file that osmium can read, and its format, which the first bytes tell."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(4096)
    is_pbf = b"OSMHeader" in head[:32]
    if size > (most := MOST_PBF_BYTES if is_pbf else MOST_XML_BYTES):
        raise _TooLargeError(f"the limit is {most >> 30} GB")
    packing = {b"\x1f\x8b": gzip, b"BZ": bz2}.get(head[:2])
    if is_pbf or (packing is None and _is_regular(head)):
        yield path.resolve(), "pbf" if is_pbf else "osm"
        return
    with tempfile.TemporaryDirectory(prefix="roadtoll-") as folder:
        plain = Path(folder) / "extract.osm"
        most = min(MOST_XML_BYTES, max(_SMALL, MOST_EXPANSION * size))
        with packing.open(path) if packing else path.open("rb") as source, plain.open("wb") as out:
            out.writelines(_as_regular(_chunks(source, packing is not None, most)))
        yield plain, "osm"


def _chunks(source: Any, packed: bool, most: int) -> Iterator[bytes]:
    total = 0
    while chunk := source.read(_CHUNK):
        total += len(chunk)
        if packed and total > most:
            raise _TooLargeError(
                f"it unpacks to more than {MOST_EXPANSION} times its size or "
                f"{MOST_XML_BYTES >> 30} GB"
            )
        yield chunk


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in head[:2]:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", head)
    name = codecs.lookup(declared[1].decode()).name if declared else "utf-8"
    return "utf-8-sig" if name.startswith("utf") else name


def _is_regular(head: bytes) -> bool:
    """Whether XML is UTF-8, starts at once and has its version, as osmium demands."""
    versioned = re.search(rb"<osm\s([^>]*\s)?version\s*=", head)
    return head.startswith(b"<") and _encoding(head) == "utf-8-sig" and bool(versioned)


def _as_regular(chunks: Iterator[bytes]) -> Iterator[bytes]:
    head = next(chunks, b"")
    decoder = codecs.getincrementaldecoder(_encoding(head))()
    text = re.sub(r"^<\?xml[^>]*>", "", decoder.decode(head).lstrip())
    if not re.search(r"<osm[\s>/]", text):
        raise ValueError("it has no <osm> element")
    yield re.sub(
        r"<osm(?=[\s>/])(?![^>]*\sversion\s*=)", '<osm version="0.6"', text, count=1
    ).encode()
    for chunk in chunks:
        yield decoder.decode(chunk).encode()


def _parse(path: Path, kind: str, highways: Collection[str], bounds: Any) -> Extract:
    """Nodes are read first and ways second, so their order in the file does not matter."""

    def objects(entity: Any, *filters: Any) -> Any:
        processor = osmium.FileProcessor(osmium.io.File(str(path), kind), entity)
        for each in filters:
            processor.with_filter(each)
        return processor

    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    extract = Extract()
    points = osmium.filter.TagFilter(("highway", "toll_gantry"), ("barrier", "toll_booth"))
    for node in objects(osmium.osm.NODE, locations, points):
        extract.add_node(node.id, dict(node.tags))
    roads = osmium.filter.TagFilter(*(("highway", name) for name in highways))
    for way in objects(osmium.osm.WAY, roads, locations):
        nodes = [(node.ref, *_place(node.location)) for node in way.nodes]
        if way.visible and (bounds is None or _may_enter(nodes, bounds)):
            tags = islice(way.tags, len(way.tags))  # running off their end is slow in osmium
            extract.add_way(way.id, {key: value for key, value in tags if key in _KEYS}, nodes)
            if len(extract.refs) > MOST_ROAD_POINTS:
                raise _TooLargeError(
                    f"its roads have over {MOST_ROAD_POINTS:,} points, unless bbox= or "
                    "roads='major' limits them"
                )
    if min(extract.refs, default=0) < 0:  # drawn in an editor; osmium's index passes these over
        drawn = objects(osmium.osm.NODE)
        extract.place({node.id: _place(node.location) for node in drawn if node.id < 0})
    return extract


def _place(location: Any) -> tuple[float, float]:
    return (location.x / 1e7, location.y / 1e7) if location.valid() else (nan, nan)


def _may_enter(nodes: list[tuple[int, float, float]], bounds: Any) -> bool:
    west, south, east, north = bounds
    return any(ref < 0 or (west <= x <= east and south <= y <= north) for ref, x, y in nodes)
