import gzip

import numpy as np
import pytest
from pyproj import Geod, Transformer

from tailzone.errors import InputError
from tailzone.formats.population import raster
from tailzone.formats.population.esri import open_esri
from tailzone.formats.population.geotiff import open_geotiff
from tailzone.formats.population.places import read_towns

GRID = "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 59\ncellsize 0.5\nNODATA_value -1\n1 2 3\n4 -1 6.5\n"


def density(people, latitude_deg, longitude_deg):
    found = people.find(np.array([latitude_deg], float), np.array([longitude_deg], float))
    return found.people_per_m2.sum()


def write(tmp_path, content):
    (tmp_path / "people.asc").write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / "people.asc"


@pytest.mark.parametrize(
    "content",
    [
        GRID,
        GRID.upper().replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(GRID.encode()),
        GRID.replace(".", ","),
        GRID.replace("2 3\n4", "2\n3 4\n"),
        GRID.replace("xllcorner 10", "xllcenter 10.25").replace("yllcorner 59", "yllcenter 59.25"),
    ],
)
def test_an_ascii_grid_puts_each_count_on_its_own_ground(tmp_path, content):
    grid = open_esri(write(tmp_path, content), None).read_whole("count")
    area_m2 = Geod(ellps="WGS84").polygon_area_perimeter([11, 11.5, 11.5, 11], [59, 59, 59.5, 59.5])[0]
    assert density(grid, 59.1, 11.4) == pytest.approx(6.5 / area_m2, rel=1e-4)
    assert density(grid, 59.1, 10.6) == density(grid, 58.9, 11.4) == 0


def test_a_density_stays_a_density_when_a_large_window_is_summed(tmp_path, monkeypatch):
    monkeypatch.setattr(raster, "MAX_WINDOW_CELLS", 2)
    grid = open_esri(write(tmp_path, GRID.split("1 2 3")[0] + "7 7 7\n7 7 7"), None).read_whole("per_km2")
    assert grid.people.shape == (1, 2)
    assert [density(grid, 59.9, 10.1), density(grid, 59.1, 11.4)] == pytest.approx([7e-6, 7e-6])


def test_a_window_runs_across_180_degrees(tmp_path):
    text = "ncols 360\nnrows 1\nxllcorner -180\nyllcorner 0\ncellsize 1\n" + " ".join(map(str, range(1, 361)))
    grid = open_esri(write(tmp_path, text), None).read_around("per_km2", np.zeros(2), np.array([179.0, -179.0]))
    assert grid.people.size < 10
    assert [density(grid, 0.5, 179.5), density(grid, 0.5, -179.5)] == pytest.approx([360e-6, 1e-6])


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        (" 6.5", "", "has 5 values, and its header says 2 rows of 3"),
        ("6.5", "6.5 1 2 3", "line 8: more values"),
        ("6.5", "many", "line 8: 'many' is not a plain number"),
        ("6.5", "-3", "row 2, column 3 holds -3"),
        ("cellsize 0.5\n", "", "no cellsize"),
        ("cellsize 0.5", "cellsize 1000", "not degrees"),
    ],
)
def test_a_bad_grid_is_named(tmp_path, old, new, problem):
    with pytest.raises(InputError, match=problem):
        open_esri(write(tmp_path, GRID.replace(old, new)), None).read_whole("count")


def test_a_geotiff_in_mollweide(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    x, y = Transformer.from_crs(4326, "ESRI:54009", always_xy=True).transform(-80, 28)
    transform = rasterio.Affine(1000, 0, x - 1500, 0, -1000, y + 500)
    shape = {"width": 2, "height": 2, "count": 1, "dtype": "float32", "nodata": -200}
    with rasterio.open(tmp_path / "people.tif", "w", crs="ESRI:54009", transform=transform, **shape) as file:
        file.write(np.array([[[1, 50], [-200, 3]]], dtype="float32"))
    grid = open_geotiff(tmp_path / "people.tif", None).read_around("count", np.array([28.0]), np.array([-80.0]))
    assert density(grid, 28, -80) == pytest.approx(50e-6, rel=0.01)
    assert grid.patches.people.sum() == 54


@pytest.mark.parametrize(
    ("name", "total"),
    [("abw_ppp_2020_UNadj_constrained.tif", 106_766), ("pop_guiana_0p025deg.tif", 867_809)],
)
def test_real_rasters_keep_their_totals(shared_data, name, total):
    pytest.importorskip("rasterio")
    grid = open_geotiff(shared_data / "launch" / "population" / name, None).read_whole("count")
    assert grid.people.sum(dtype=float) == pytest.approx(total, abs=1)


def test_towns_that_overlap_add_up(tmp_path):
    towns = read_towns(
        write(tmp_path, "Town;Lat;Lon;Population;Radius (km)\nA;5,0;180;1000;1\nB;5,0;-179,99;400;2")
    ).towns
    assert density(towns, 5, 179.999) == pytest.approx(1100e-6 / np.pi)
    assert density(towns, 5, -179.98) == pytest.approx(100e-6 / np.pi)


def test_a_row_of_units_may_repeat_those_of_the_titles(tmp_path):
    towns = read_towns(write(tmp_path, "name,lat,lon,people,radius_km\n,deg,deg,,km\nA,5,10,1000,3")).towns
    assert density(towns, 5, 10) == pytest.approx(1000e-6 / 9 / np.pi)
