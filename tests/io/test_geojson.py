import json

import pytest
import shapely

import roadtoll as rt
from roadtoll.io.geojson import read_polygon

RING = [[3, 0], [4, 0], [4, 2], [3, 2], [3, 0]]
POLYGON = {"type": "Polygon", "coordinates": [RING]}
BROKEN = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, float("nan")], [0, 1], [0, 0]]]}


def feature(geometry):
    return {"type": "Feature", "properties": {"name": "Zürich"}, "geometry": geometry}


def saved(folder, content, encoding="utf-8"):
    text = content if isinstance(content, str) else json.dumps(content, ensure_ascii=False)
    (folder / "area.geojson").write_text(text, encoding=encoding)
    return folder / "area.geojson"


@pytest.mark.parametrize(
    "content",
    [
        POLYGON,
        feature(POLYGON),
        {"type": "MultiPolygon", "coordinates": [[RING]]},
        {"type": "LineString", "coordinates": RING},
        {"type": "GeometryCollection", "geometries": [POLYGON]},
        {"type": "Polygon", "coordinates": [[[*corner, 12.5] for corner in RING[:-1]]]},
        {
            "type": "FeatureCollection",
            "features": [
                feature(None),
                feature({"type": "Point", "coordinates": [9, 9]}),
                feature(POLYGON),
            ],
        },
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_form_of_one_area(tmp_path, content, encoding):
    assert read_polygon(saved(tmp_path, content, encoding)).equals(shapely.box(3, 0, 4, 2))


def test_a_named_crs_is_turned_into_longitude_and_latitude(tmp_path):
    """UTM zone 31 has its false easting of 500 km on the meridian of 3° east."""
    content = shapely.geometry.mapping(shapely.box(500_000, 0, 500_100, 100))
    content["crs"] = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32631"}}
    assert read_polygon(saved(tmp_path, content)).bounds[:2] == pytest.approx((3, 0), abs=1e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"type":\n Polygon}', "line 2, column 2"),
        ("[" * 100_000, "nested too deeply"),
        ("null", "encloses no area"),
        ({"type": "Point", "coordinates": [1, 2]}, "encloses no area"),
        ({"type": "FeatureCollection", "features": []}, "encloses no area"),
        ({"type": "Polygon", "coordinates": [[[0, 0], [1, "x"], [1, 1]]]}, "encloses no area"),
        ({"features": [feature(POLYGON), feature(BROKEN)]}, "not a number"),
        (POLYGON | {"crs": {"properties": {"name": "mars"}}}, "crs .* is not known"),
    ],
    ids=range(8),
)
def test_refusals_name_the_file(tmp_path, content, message):
    with pytest.raises(rt.FileError, match=f"area.geojson.*{message}"):
        read_polygon(saved(tmp_path, content))
