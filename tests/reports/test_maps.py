"""A map is described once: the PDF and the page draw the same layers."""

import json
import re

import numpy as np
import pytest
import shapely

from tailzone.cases.core.result import read_result
from tailzone.models.local_plane import WGS84, LocalPlane
from tailzone.reports.conflict.maps import plan_view
from tailzone.reports.core.document import Document, Figure
from tailzone.reports.core.folder import compose
from tailzone.reports.maps.coasts import Window, areas_km
from tailzone.reports.maps.graticule import angle_text
from tailzone.reports.maps.layers import Label, Layer, Map, Style, dots_at, line_through
from tailzone.reports.maps.layout import legend_below
from tailzone.reports.maps.printed import map_figure
from tailzone.reports.page.build import page_text
from tests.reports.drawing import STORED, drawn, fallout_with_areas


def page_layers(document):
    (data,) = re.findall(r'<script type="application/json">(.*?)</script>', page_text("", document, {}))
    return {layer["name"]: layer for layer in json.loads(data)["layers"]}


def printed_corners(figure, folder):
    """The corners and points that Matplotlib was given for each layer on the main map."""
    corners = {}
    for artist in drawn(figure, folder).axes[0].get_children():
        if name := artist.get_gid():
            points = artist.get_offsets() if hasattr(artist, "get_offsets") else artist.get_path().vertices
            corners.setdefault(name, []).extend(points[np.isfinite(points).all(axis=1)])
    return corners


def page_corners(layer):
    flat_lists = [*layer["rings"], *layer["lines"], *(dots["points"] for dots in layer["dots"])]
    return np.concatenate(flat_lists).reshape(-1, 2)


def radii(points):
    """Distances from the plane's origin, which a turned map keeps."""
    return np.sort(np.hypot(*np.transpose(points)))


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("fallout", ["Risk", "Protected area", "Random falls", "Ground track", "Notice polygon", "Circle"]),
        ("zones", ["Risk", "Held", "Ellipse"]),
        ("launch", ["Person", "People", "Track", "Impact point", "Pad"]),
        ("conflict", ["Plans", "95% of positions", "Typical paths", "At the conflict"]),
        ("conflict-span", ["Over", "Pairs at"]),
    ],
)
def test_the_pdf_and_the_page_draw_the_same_layers(kind, expected, tmp_path):
    document = compose(read_result(STORED / f"{kind}.json"))
    on_page, printed = page_layers(document), set()
    for figure in (block for block in document.blocks if isinstance(block, Figure) and block.map):
        for name, corners in printed_corners(figure, tmp_path).items():
            printed.add(name)
            if name != "People":  # whose dots are merged to suit each printed view
                page_radii = radii(page_corners(on_page[name]))
                assert radii(corners) == pytest.approx(page_radii, abs=1e-4 * page_radii.max()), name
    assert all(any(name.startswith(start) for name in printed) for start in expected)
    assert printed <= set(on_page)
    out_of_view = {"Separation", "Protected area: Far"}
    assert {name for name, layer in on_page.items() if layer["shown"]} - printed <= out_of_view


def test_the_plans_of_a_users_own_model_have_no_ellipses_of_the_built_in_errors():
    own = {"own_model": "my_traffic", "approaches": [], "encounters": []}
    result = read_result(STORED / "conflict.json").model_copy(update=own)
    assert list(page_layers(Document("", [plan_view(result)], []))) == ["Plans, from their start"]


def test_a_new_layer_needs_no_drawing_code(tmp_path):
    band = Layer("FL100 to FL200", shapely.box(-30, -9, 30, 9), Style("purple", fill="plum"), "area", [Label("Band")])
    hidden = Layer("For the page", shapely.Point(1, 1), Style("red"), shown=False)
    chart = Map([band, hidden], band.shape, LocalPlane(20, -52))
    figure = map_figure("bands", "", lambda: chart, legend_below(5))
    canvas = drawn(figure, tmp_path)
    assert [text.get_text() for text in canvas.legends[0].texts] == ["FL100 to FL200"]
    assert "Band" in [text.get_text() for text in canvas.axes[0].texts]
    on_page = page_layers(Document("", [figure], []))
    assert on_page[band.name]["style"]["fill"] == "plum" and on_page[band.name]["labels"] == [["Band", 0, 0]]
    assert not on_page[hidden.name]["shown"]


def test_a_printed_dot_counts_all_the_people_under_it(tmp_path):
    people = Layer("People", dots_at([(1, 1), (1.001, 1), (20, 5), (900, 0)]), Style("blue"), counts=np.r_[3, 4, 5, 99])
    chart = Map([people], shapely.box(-30, -9, 30, 9), LocalPlane(20, -52))
    canvas = drawn(map_figure("people", "", lambda: chart, legend_below(5)), tmp_path)
    assert [text.get_text() for text in canvas.legends[0].texts] == ["7 people"]


@pytest.mark.parametrize("origin", [(20.72, -52.73), (0, 0), (-29, 179.99), (45, 10), (-89.9, 0)])
def test_protected_areas_are_on_the_page_at_any_latitude(origin):
    north, east = origin
    shape = shapely.box(east - 0.05, north + 0.03, east, north + 0.08)
    layer = page_layers(compose(fallout_with_areas(origin, {"Rig": shape})))["Protected area: Rig"]
    area_m2, _ = WGS84.geometry_area_perimeter(shape.segmentize(0.001))
    assert shapely.Polygon(page_corners(layer)).area == pytest.approx(abs(area_m2) / 1e6, rel=1e-3)


def test_many_protected_areas_share_a_switch_and_keep_their_names():
    shapes = {f"Rig {number}": shapely.box(number, 1, number + 0.1, 1.1) for number in range(9)}
    layers = page_layers(compose(fallout_with_areas((0, 0), shapes)))
    assert [name for name in layers if name.startswith("Protected")] == ["Protected areas"]
    assert [text for text, *_ in layers["Protected areas"]["labels"]] == list(shapes)


def test_an_area_is_joined_across_the_180th_meridian_and_left_out_at_the_antipode():
    cut = shapely.box(179, 0, 180, 1) | shapely.box(-180, 0, -179, 1)
    joined, opposite = areas_km([cut, shapely.box(-1, -1, 1, 1)], LocalPlane(0, 179.5))
    assert joined.geom_type == "Polygon" and opposite.is_empty


def test_a_view_that_holds_both_poles_has_its_land():
    plane = LocalPlane(5, 20)
    land = Window(plane, shapely.box(-10_000, -10_000, 10_000, 10_000)).land_km()
    chad, antarctica, atlantic = plane.to_plane_km([15, -85, 0], [19, 20, -20])
    assert shapely.contains_xy(land, *np.transpose([chad, antarctica, atlantic])).tolist() == [True, True, False]


def test_a_line_breaks_where_a_point_is_missing():
    line = line_through([(0, 0), (1, 0), (np.nan, np.nan), (5, 0), (np.inf, 0), (7, 0), (9, 0)])
    assert [part.length for part in line.geoms] == [1, 2]


@pytest.mark.parametrize(
    ("place", "on_land"),
    [((4, -53), True), ((20, -52), False), ((-90, 0), True), ((67, 180), True), ((47.5, -87), False)],
)
def test_land_is_where_it_should_be(place, on_land):
    land = Window(LocalPlane(*place), shapely.box(-100, -100, 100, 100)).land_km()
    assert land.contains(shapely.Point(0, 0).buffer(5)) if on_land else not land.intersects(shapely.Point(0, 0))


def test_angles():
    assert [angle_text(angle, "EW") for angle in (-52.75, 0, -180, 3 + 5 / 3600)] == [
        "52°45′W",
        "0°",
        "180°",
        "3°00′05″E",
    ]
