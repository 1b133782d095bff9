import json
import zipfile

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import MultiPolygon

from tailzone.errors import InputError
from tailzone.formats.geo.areas import MAX_AREAS, read_areas
from tailzone.formats.geo.features import Feature
from tailzone.formats.geo.geojson import geojson_text
from tailzone.formats.geo.kml import kml_text

NAME = "Île #x $y <b> =1+1 & co"
SHAPE = MultiPolygon([shapely.box(0, 0, 4, 4).difference(shapely.box(1, 1, 2, 2)), shapely.box(6, 0, 7, 1)])
FEATURES = [Feature(NAME, SHAPE, "#112233"), Feature("", MultiPolygon([shapely.box(9, 9, 10, 10)]), "#445566")]
GEOJSON, KML = geojson_text("title", FEATURES), kml_text("title\x01", FEATURES)


def polygon(*ring, **extra):
    return json.dumps({"type": "Polygon", "coordinates": [ring], **extra})


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        (tmp_path / "areas").write_text(text, encoding=encoding)
        return read_areas(tmp_path / "areas")

    return write_and_read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", [GEOJSON, KML, KML.replace(",", " , ")])
def test_what_is_written_reads_back(read, text, encoding):
    found = read(text, encoding)
    areas, warnings = found.areas, found.notes.texts("warning")
    assert [area.name for area in areas] == [NAME, "area 2"] and not warnings
    assert areas[0].shape.equals(SHAPE)


def test_kml_colours_are_blue_green_red():
    assert "<color>ff332211</color>" in KML


def test_kmz(tmp_path):
    with zipfile.ZipFile(tmp_path / "areas.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", KML)
    assert read_areas(tmp_path / "areas.kmz").areas[0].shape.equals(SHAPE)


@pytest.mark.parametrize("east", [-179, 181])
def test_an_uncut_ring_crosses_the_180_meridian(read, east):
    (area,) = read(polygon([179, 0], [east, 0], [east, 1], [179, 1])).areas
    assert area.shape.equals(MultiPolygon([shapely.box(179, 0, 180, 1), shapely.box(-180, 0, -179, 1)]))


@pytest.mark.parametrize(
    "ring", [[[0, -80], [120, -80], [-120, -80]], [[-180, -80], [180, -80], [180, -90], [-180, -90]]]
)
def test_a_polar_cap(read, ring):
    assert read(polygon(*ring)).areas[0].shape.equals(shapely.box(-180, -90, 180, -80))


def test_points_are_left_out_with_a_warning(read):
    collection = json.loads(GEOJSON)
    collection["features"].append({"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}})
    found = read(json.dumps(collection))
    assert len(found.areas) == 2 and "1 point(s)" in found.notes.texts("warning")[0] and not found.notes.texts("doubt")


LOOP = [[0, 0], [1, 0], [1, 1], [0, 0]]


def with_feature(geometry, **properties):
    feature = {"type": "Feature", "geometry": geometry, "properties": {"name": "Town", **properties}}
    return json.dumps([*json.loads(GEOJSON)["features"], feature])


@pytest.mark.parametrize(
    "text",
    [
        with_feature({"type": "Point", "coordinates": [1, 2]}, radius=500),
        with_feature({"type": "LineString", "coordinates": LOOP}),
        KML.replace(
            "</Document>",
            "<Placemark><name>Town</name><LinearRing><coordinates>0,0 1,0 1,1 0,0</coordinates></LinearRing>"
            "</Placemark></Document>",
        ),
    ],
    ids=["circle", "line", "ring"],
)
def test_what_was_meant_as_an_area_is_not_left_out_lightly(read, text):
    (doubt,) = read(text).notes.texts("doubt")
    assert "left out: Town" in doubt


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GEOJSON[:-30], "not valid JSON"),
        (KML[:-30], "not valid XML"),
        ("name,latitude", "neither GeoJSON nor KML"),
        ('{"type": "Point", "coordinates": [0, 0]}', "no polygon"),
        (polygon([0, 0], [1, 1], [1, 0], [0, 1]), "crosses itself"),
        (polygon([0, 100], [1, 100], [1, 101]), "longitude first"),
        (polygon([0, 0], [1, 1]), "three corners"),
        (polygon([0, 0], [1, 1], [2, 2]), "no area"),
        (polygon([0, 0], [1, 1], [2, None]), "pairs"),
        (polygon([0, 0], [1, 0], [1, 1], crs={"properties": {"name": "EPSG:3857"}}), "EPSG:4326"),
        (f"[{','.join([polygon([0, 0], [1, 0], [1, 1])] * (MAX_AREAS + 1))}]", "limit of 100"),
        (with_feature({"type": "Polygon", "coordinates": [LOOP], "crs": "EPSG:4230"}), "EPSG:4326"),
        (with_feature({"type": "Polygon", "coordinates": [LOOP, [[5, 5], [6, 5], [6, 6]]]}), "lies outside the first"),
        ("[" * 100_000, "nested too deeply"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "entities"),
        ("<kml><NetworkLink/></kml>", "not followed"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(read, text, cause):
    with pytest.raises(InputError, match=f"areas: .*{cause}"):
        read(text)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.sampled_from([GEOJSON, KML, ""]),
    st.integers(0, 1500),
    st.integers(0, 6),
    st.binary(max_size=20) | st.text("0123456789-.,e[] ", max_size=4).map(str.encode),
)
def test_any_bytes_give_areas_or_our_error(tmp_path_factory, text, start, cut, noise):
    path = tmp_path_factory.getbasetemp() / "fuzzed-areas"
    path.write_bytes(text.encode()[:start] + noise + text.encode()[start + cut :])
    try:
        assert all(area.shape.is_valid for area in read_areas(path).areas)
    except InputError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)
