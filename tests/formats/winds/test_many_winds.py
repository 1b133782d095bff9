import gzip
import zipfile
from datetime import date

import netCDF4
import numpy as np
import pytest
from scipy.io import netcdf_file

from tailzone.errors import InputError
from tailzone.formats.winds import profiles
from tailzone.formats.winds.ascents import Wanted
from tailzone.formats.winds.collection import read_winds
from tailzone.models.fall.climate import put_on_common_heights
from tests.formats.table_files import WRITERS

IGRA = """\
#USM00074794 2020 06 01 12 1100    4 ncdc-nws ncdc-nws  284667  -805500
21     0 100000B    0   150B-9999 -9999    90    50
20   100  70711 -9999 -9999 -9999 -9999   180   100
10   200  50000  5600B -200B-9999 -9999   270   200
20   300  45000 -9999 -8888 -9999 -9999 -9999 -9999
#USM00074794 2020 07 01 12 1100    2 ncdc-nws ncdc-nws  284667  -805500
30     0  -9999    10 -9999 -9999 -9999     0    10
30   100  -9999  3000 -9999 -9999 -9999     0    30
"""


def read(tmp_path, text, name="winds.csv", **wanted):
    (tmp_path / name).write_text(text)
    return read_winds(tmp_path / name, Wanted(**wanted))


def test_igra_heights_follow_the_logarithm_of_pressure(tmp_path):
    found = read(tmp_path, IGRA)
    june, july = found.found
    assert june.wind.height_m == pytest.approx([0, 2801.2, 5604.9], abs=0.1)
    assert june.wind.east_m_s == pytest.approx([-5, 0, 20], abs=1e-9)
    assert june.wind.north_m_s == pytest.approx([0, 10, 0], abs=1e-9)
    assert june.density_kg_m3 == pytest.approx([1.2090, 0.6881], abs=1e-4)
    assert (july.day, len(july.density_kg_m3), found.places_deg) == (date(2020, 7, 1), 0, [(28.4667, -80.55)])


def test_igra_packed_either_way_and_filtered(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(IGRA.replace("\n", "\r\n").encode()))
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("data.txt", IGRA)
    (tmp_path / "README.txt").write_text("two copies")
    assert [ascent.month for ascent in read_winds(tmp_path, Wanted(months=(7,))).found] == [7, 7]


ROWS = [("2020-01-05", 0, 1), ("2020-01-05", 500, 2), ("2020-01-05", 900, 3)]
ROWS += [("2020-02-05", 0, 4), ("2020-02-05", 500, 5), ("2020-02-05", 900, 6)]
HEADER = "date,height_m,east_m_s,north_m_s\n"


def lines(rows):
    return "".join(f"{day},{height},{east},0\n" for day, height, east in rows)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + lines(ROWS),
        HEADER + lines([*ROWS, ("Total", 2800, 21)]),
        "# direction: toward the east\n" + HEADER + lines(ROWS),
        "Wind speed, direction and height\n\n" + HEADER + lines(ROWS),
        HEADER + lines(sorted(ROWS, key=lambda row: row[1])),
        HEADER.replace("date", "Profile ID") + lines(ROWS),
        HEADER.replace("date", "remark") + lines(ROWS),
        HEADER + lines(ROWS[:3]) + HEADER + lines(ROWS[3:]),
        HEADER + lines([(f"{day} 12:0{east}", height, east) for day, height, east in ROWS]),
    ],
)
def test_profiles_of_a_table_are_told_apart(tmp_path, text):
    assert put_on_common_heights(read(tmp_path, text).found).east_m_s.tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("text", "months", "message"),
    [
        (IGRA[:-60], (), "line 6: the ascent has 1 of its 2 levels"),
        (IGRA.replace("  180", "  1x0"), (), "line 3: is not a level"),
        (IGRA, (1,), "no profile in January"),
        (HEADER + lines(ROWS).replace("2020-01-05", "01/05/2020"), (1,), "line 2: this profile has no clear date"),
        (HEADER + lines(ROWS).replace(",5,", ",999,"), (), "line 6: east_m_s is 999 m/s"),
        ("height_m,u_m_s,v_m_s,density_kg_m3\n0,1,1,1225\n9,1,1,1224\n", (), "1e\\+03 times the standard"),
        (
            "# direction: toward which it blows\nheight_m,speed_m_s,direction\n0,1,90\n9,1,90\n",
            (),
            "toward which it blows.*to_deg",
        ),
        ("CDF\x01 and no more", (), "not whole NetCDF"),
    ],
)
def test_bad_files_name_the_row(tmp_path, text, months, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, months=months)


SPREADSHEET = """\
Height (m),Speed (m/s),Direction (deg),Date
0,4,270,45322
"1,500",9,270,45322
"3,000",14,270,45322
0,6,270,45323
"1,500",11,270,45323
"3,000",17,270,45323
"""


@pytest.mark.parametrize("form", ["csv", "gz", "xlsx", "parquet"])
def test_a_spreadsheets_winds_in_each_of_its_forms(tmp_path, form):
    path = tmp_path / f"winds.{form}"
    if form in WRITERS:
        days = {date(2024, 1, 31): (4, 9, 14), date(2024, 2, 1): (6, 11, 17)}
        rows = [[1500 * level, speed, 270, day] for day, speeds in days.items() for level, speed in enumerate(speeds)]
        WRITERS[form](path, SPREADSHEET.split("\n")[0].split(","), rows)
    else:
        path.write_bytes(gzip.compress(SPREADSHEET.encode()) if form == "gz" else SPREADSHEET.encode())
    winds = read_winds(path, Wanted(months=(2,)))
    (ascent,) = winds.found
    assert (ascent.day, ascent.wind.height_m.tolist()) == (date(2024, 2, 1), [0, 1500, 3000])
    assert ascent.wind.east_m_s == pytest.approx([6, 11, 17])
    assert winds.notes.texts("doubt") == []


def test_iowa_states_table_has_its_dates_and_density(tmp_path):
    header = "station,validUTC,levelcode,pressure_mb,height_m,tmpc,dwpc,drct,speed_kts,bearing,range_sm\n"
    levels = ("4,1000.0,111,15.0,9.0,270,10,M,M", "5,900.0,990,8.0,M,M,M,M,M", "4,500.0,5600,-20.0,M,270,50,M,M")
    text = header + "".join(f"KOAX,2013-08-21 {hour}:00:00,{level}\n" for hour in ("00", "12") for level in levels)
    first, second = read(tmp_path, text).found
    assert first.day == second.day == date(2013, 8, 21)
    assert first.density_kg_m3 == pytest.approx([1.2090, 0.6881], abs=1e-4)


def test_a_density_with_no_unit_is_doubted_unless_it_is_not_wanted(tmp_path):
    text = "height_m,u_m_s,v_m_s,density\n0,1,1,1.1\n900,1,1,1.0\n"
    (doubt,) = read(tmp_path, text).notes.texts("doubt")
    assert "'density' has no known unit" in doubt
    assert read(tmp_path, text, density=False).notes.texts("doubt") == []


def test_a_date_that_is_unclear_is_not_taken_from_the_files_name(tmp_path):
    text = HEADER + lines(ROWS).replace("2020-01-05", "01/05/2020").replace("2020-02-05", "02/05/2020")
    assert [ascent.day for ascent in read(tmp_path, text, "from-2020-01-01.csv").found] == [None, None]


@pytest.mark.parametrize("levels", [2, 3])
def test_too_many_profiles_are_refused_before_any_is_built(tmp_path, monkeypatch, levels):
    monkeypatch.setattr(profiles, "make_ascent", lambda *_: pytest.fail("a profile was built"))
    rows = "".join(f"{number},{height},1,1\n" for number in range(50_001) for height in range(levels))
    with pytest.raises(InputError, match="over 50,000 profiles"):
        read(tmp_path, "profile,height_km,u_m_s,v_m_s\n" + rows)


def test_gfs_names_units_and_calendar(tmp_path):
    axes = {"time": [737578.5], "lev": [1000, 500], "lat": [28, 29], "lon": [279, 280]}
    units = {"time": "days since 1-1-1 00:00:0.0", "lev": "millibar"}
    with netcdf_file(tmp_path / "gfs.nc", "w") as file:
        for name, values in axes.items():
            file.createDimension(name, len(values))
            variable = file.createVariable(name, "d", (name,))
            variable[:], variable.units = values, units.get(name, "degrees")
        for name, values in {"ugrdprs": [3, 9], "vgrdprs": [1, 2], "hgtprs": [100, 5600], "tmpprs": [288, 253]}.items():
            variable = file.createVariable(name, "f", tuple(axes))
            variable[:] = 0
            variable[0, :, 1, 0] = values
    (ascent,) = read_winds(tmp_path / "gfs.nc", Wanted(place_deg=(28.9, -80.9))).found
    assert (ascent.day, ascent.wind.east_m_s.tolist()) == (date(2020, 6, 1), [3, 9])
    assert ascent.wind.height_m == pytest.approx([100, 5604.9], abs=0.1)


@pytest.mark.parametrize("name", ["era5_portugal_2022_netcdf4.nc", "era5_portugal_2023_netcdf3.nc"])
def test_era5_agrees_with_the_netcdf_library(shared_data, name):
    path = shared_data / "fallout" / "wind" / name
    found = read_winds(path, Wanted(months=(10,), place_deg=(39.4, -8.3)))
    assert found.places_deg == [(39.5, -8.25)]
    with netCDF4.Dataset(path) as file:
        north, potential = file["v"][:, :, 2, 3], file["z"][:, :, 2, 3]
    assert len(found.found) == len(north)
    assert found.found[-1].wind.north_m_s == pytest.approx(np.asarray(north[-1][np.argsort(potential[-1])]))
    assert np.abs(put_on_common_heights(found.found).density_ratio - 1).max() < 0.2


def test_real_soundings(shared_data):
    folder = shared_data / "fallout" / "wind"
    vienna = read_winds(folder / "igra2_AUM00011035_2015.txt.gz", Wanted())
    assert len(vienna.found) > 310 and vienna.places_deg == [(48.2333, 16.35)]
    table, page = (
        read_winds(folder / f"BOI_2010-12-09_12Z.wyoming.{form}", Wanted(months=(12,))).found[0]
        for form in ("csv", "html")
    )
    assert table.density_kg_m3[0] == pytest.approx(page.density_kg_m3[0], rel=0.01) == pytest.approx(1.17, rel=0.02)
