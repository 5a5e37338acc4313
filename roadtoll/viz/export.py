"""One policy as a file: a table for a GIS or a spreadsheet, or a picture."""

import io
import sqlite3
import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import geopandas
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from roadtoll._files import atomic_path, guard_cell, write_files
from roadtoll._types import StrPath
from roadtoll.errors import FileError, InputError, RoadtollWarning, suggestion
from roadtoll.model.scenario import Scenario
from roadtoll.results.result import Result, policy_number
from roadtoll.viz.figures import gains, maps
from roadtoll.viz.figures.canvas import CHART_SIZE, layout
from roadtoll.viz.figures.charts import plot_front
from roadtoll.viz.figures.routes import plot_routes
from roadtoll.viz.figures.street_plan import map_size
from roadtoll.viz.geodata import policy_edges, policy_routes
from roadtoll.viz.names import credit, full_credit, xml_safe
from roadtoll.viz.shown_policy import Policy, checked_result, view_of

_TABLE_SUFFIXES = (".gpkg", ".geojson", ".csv")
_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_TABLES: dict[str, Callable[..., Any]] = {"edges": policy_edges, "routes": policy_routes}
_PICTURES: dict[str, Callable[..., Axes]] = {
    "prices": maps.plot_network,
    "volumes": maps.plot_volumes,
    "traffic": partial(maps.plot_change, quantity="traffic"),
    "pollution": partial(maps.plot_change, quantity="pollution"),
    "nox": partial(maps.plot_change, quantity="nox"),
    "pm25": partial(maps.plot_change, quantity="pm25"),
    "congestion": maps.plot_congestion,
    "gains": gains.plot_gains,
    "money": gains.plot_money_flow,
    "routes": plot_routes,
    "front": lambda result, _, ax: plot_front(result, ax=ax),
}
_RIGHTS_FIELD = {"png": "Copyright", "svg": "Rights", "pdf": "Subject"}
_IDS = ("u", "v", "key", "origin", "destination")


def export_policy(
    result: Result, policy: Policy, path: StrPath, *, layer: str | None = None
) -> Path:
    """Write a policy in the format of the path's suffix.

    A file that is already there is replaced only once the new one is whole.

    Parameters
    ----------
    result : Result
        The result that holds the policy.
    policy : int, str or None
        The policy's number, or a name in `Result.highlights`, such as `"richest"`. None is the
        compromise.
    path : str or path
        The file to write. It ends in `.gpkg`, `.geojson` or `.csv` for a table, and in `.png`,
        `.svg` or `.pdf` for a picture.
    layer : str, optional
        For a table, `"edges"` or `"routes"`, with the columns of `policy_edges` or
        `policy_routes`. For a picture, `"prices"`, `"volumes"`, `"traffic"`, `"pollution"`,
        `"nox"`, `"pm25"`, `"congestion"`, `"gains"`, `"money"`, `"routes"` or `"front"`. The first
        of each is the default, except that a GeoPackage then holds both tables.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Raises
    ------
    InputError
        If the policy, the suffix or the layer is not known.
    FileError
        If the file cannot be written in full.
    """
    result, target = checked_result(result), Path(path)
    suffix = target.suffix.lower()
    policy = None if policy is None else policy_number(result, policy)
    if suffix not in (suffixes := _TABLE_SUFFIXES + _PICTURE_SUFFIXES):
        raise InputError(f"Cannot export to {target}. End its name with {', '.join(suffixes)}.")
    layers = list(_TABLES if suffix in _TABLE_SUFFIXES else _PICTURES)
    if layer is not None and layer not in layers:
        raise InputError(f"A {suffix} file has no layer {layer!r}. {suggestion(layer, layers)}")
    chosen = [layer] if layer else layers if suffix == ".gpkg" else layers[:1]
    if suffix in _PICTURE_SUFFIXES:
        _write_picture(result, policy, target, chosen[0])
    elif suffix == ".csv":
        frame = _TABLES[chosen[0]](result, policy)
        # A CSV file has no other place for these than a column.
        demand = result.scenario.demand
        if about := ", ".join(filter(None, ("synthetic" * demand.synthetic, demand.basis))):
            frame["demand"] = about
        if attribution := credit(result.scenario):
            frame["attribution"] = attribution
        _write_csv(_storable(frame), target)
    else:
        frames = {name: _storable(_TABLES[name](result, policy)) for name in chosen}
        for name, frame in frames.items():
            _warn_of_gaps(frame, name, target)
        if suffix == ".geojson":
            _write_geojson(frames[chosen[0]], chosen[0], target)
        else:
            _write_geopackage(frames, target)
    return target


def _write_picture(result: Result, policy: Policy, target: Path, layer: str) -> None:
    size = CHART_SIZE if layer in ("front", "money") else map_size(result.scenario, view_of(result))
    plot, kind = partial(_PICTURES[layer], result, policy), target.suffix.lower()[1:]
    write_files({target: picture_bytes(plot, result.scenario, size, kind)})


def picture_bytes(
    plot: Callable[..., object], scenario: Scenario, inches: tuple[float, float], kind: str = "png"
) -> bytes:
    """The file of what `plot(ax=...)` draws, with the credit that the scenario's roads ask for."""
    figure = Figure(figsize=inches, layout=layout())
    plot(ax=figure.add_subplot())
    # Drawn in memory, since matplotlib's PDF writer hides a full disk behind an error of zlib's.
    picture, rights = io.BytesIO(), xml_safe(full_credit(scenario))
    about = {_RIGHTS_FIELD[kind]: rights} if rights else None
    options: dict[str, Any] = {"dpi": 200, "facecolor": "white", "bbox_inches": "tight"}
    figure.savefig(picture, format=kind, metadata=about, **options)
    return picture.getvalue()


def _storable(frame: geopandas.GeoDataFrame) -> geopandas.GeoDataFrame:
    """Ids as whole numbers if all are, and else as text, as files have no other hashables."""
    for column in frame.columns.intersection(_IDS):
        ids = frame[column].tolist()
        whole = all(isinstance(each, Integral) and abs(int(each)) < 2**63 for each in ids)
        frame[column] = [int(each) if whole else str(each) for each in ids]
    return _with_text(frame, xml_safe)


def _with_text(frame: Any, change: Callable[[str], str]) -> Any:
    for column in frame.columns.drop("geometry"):
        if frame[column].dtype.kind not in "iufb":
            frame[column] = [
                change(each) if isinstance(each, str) else None for each in frame[column]
            ]
    return frame


def _write_csv(frame: geopandas.GeoDataFrame, target: Path) -> None:
    table = _with_text(frame, guard_cell).to_wkt(rounding_precision=-1)
    if frame.geometry.isna().all():
        table = table.drop(columns="geometry")
    with atomic_path(target) as scratch:
        table.to_csv(scratch, index=False, encoding="utf-8")


def _write_geojson(frame: geopandas.GeoDataFrame, name: str, target: Path) -> None:
    about = _metadata(frame)
    description = " ".join(filter(None, map(about.get, ("notes", "attribution")))) or name
    # Written in memory, since GDAL does not report a failure to write a file's last part.
    text = io.BytesIO()
    frame = frame if frame.crs is None else frame.to_crs(4326)
    _write_layer(frame, name, text, driver="GeoJSON", DESCRIPTION=description)
    write_files({target: text.getvalue()})


def _write_geopackage(frames: dict[str, geopandas.GeoDataFrame], target: Path) -> None:
    """Write on disk and check the file, as pyogrio cannot add a second layer in memory."""
    from pyogrio.errors import DataLayerError, DataSourceError  # type: ignore[import-untyped]

    failure = (
        f"Cannot write {target}: only a part of it could be written. "
        "Free some space, or choose another place."
    )
    with atomic_path(target) as scratch:
        # GDAL's own message for a place that is not writable does not give the reason.
        scratch.touch()
        scratch.unlink()
        try:
            for name, frame in frames.items():
                about = _metadata(frame) or None
                _write_layer(frame, name, scratch, driver="GPKG", layer_metadata=about)
            if not _is_whole(scratch, frames):
                raise FileError(failure)
        except (DataSourceError, DataLayerError, sqlite3.Error) as error:
            raise FileError(failure) from error
        finally:
            with suppress(OSError):
                scratch.with_name(f"{scratch.name}-journal").unlink()


def _is_whole(geopackage: Path, frames: dict[str, geopandas.GeoDataFrame]) -> bool:
    """GDAL adds the spatial index and the metadata on closing, and reports no failure then."""
    with closing(sqlite3.connect(geopackage)) as database:

        def count(rows: str, *values: str) -> int:
            return int(database.execute(f"SELECT count(*) FROM {rows}", values).fetchone()[0])

        for name, frame in frames.items():
            shapes = int((~frame.geometry.isna() & ~frame.geometry.is_empty).sum())
            index = f"rtree_{name}_geom"
            if count(name) != len(frame) or count(f"{index}_rowid") != shapes:
                return False
            if frame.attrs and not count("gpkg_metadata_reference WHERE table_name = ?", name):
                return False
    return True


def _metadata(frame: geopandas.GeoDataFrame) -> dict[str, str]:
    return {key: xml_safe(text) for key, text in frame.attrs.items()}


def _write_layer(
    frame: geopandas.GeoDataFrame, name: str, file: Path | io.BytesIO, **options: Any
) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        frame.to_file(file, layer=name, index=False, engine="pyogrio", **options)


def _warn_of_gaps(frame: geopandas.GeoDataFrame, name: str, target: Path) -> None:
    if missing := int(frame.geometry.isna().sum()):
        problem = f"{missing:,} of the {len(frame):,} {name} in {target} have no geometry"
        remedy = "Give every node an x and a y."
    elif frame.crs is None:
        problem = f"The {name} in {target} have no coordinate system"
        remedy = "Give the graph a crs, so that a GIS can place them."
    else:
        return
    warnings.warn(f"{problem}. {remedy}", RoadtollWarning, stacklevel=3)
