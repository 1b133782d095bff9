"""Every line, sheet and column of numbers is read rightly, refused, or named."""

import gzip
import io
import zipfile
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import openpyxl
import pyarrow
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet

from tailzone.errors import InputError
from tailzone.formats.fragments import read_catalogue
from tailzone.formats.population import places
from tailzone.formats.population.places import read_towns
from tailzone.formats.samples.columns import points_in
from tailzone.formats.samples.reading import read_samples
from tailzone.formats.table import parquet as our_parquet
from tailzone.formats.table.sources import peek, read_source

HEADER = "name,lat,lon,people,radius_km\n"
ROWS = "East Town,5.26,-52.6,25000,2\nFar Town,4.92,-52.32,65000,3\n"
PLACES = HEADER + ROWS
CELLS = [HEADER.strip().split(","), ["East Town", 5.26, -52.6, 25000, 2], ["Far Town", 4.92, -52.32, 65000, 3]]
IN_THOUSANDS = ROWS.replace("000,", ",")
PIECES = "name,count,mass_kg,area_m2,ballistic_kg_m2,kick_m_s\nEngine,2,900,1.5,400,10\nPanel,200,8,0.5,40,50\n"


@pytest.fixture
def save(tmp_path):
    def write(content):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "t.csv"

    return write


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def rezipped(data, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as given, zipfile.ZipFile(file := io.BytesIO(), "w") as changed:
        for name in given.namelist():
            changed.writestr(name, given.read(name).replace(old, new))
    return file.getvalue()


def as_parquet(**columns):
    parquet.write_table(pyarrow.table(columns), file := io.BytesIO())
    return file.getvalue()


def doubts(notes):
    return [note.code for note in notes if note.level == "doubt"]


def with_column(text, title, *cells):
    return "".join(f"{line},{cell}\n" for line, cell in zip(text.splitlines(), [title, *cells], strict=True))


def assert_the_two_towns(listed):
    patches = listed.towns.patches
    assert patches.latitude_deg == pytest.approx([5.26, 4.92])
    assert patches.longitude_deg == pytest.approx([-52.6, -52.32])
    assert patches.people == pytest.approx([25_000, 65_000])
    assert patches.side_m == pytest.approx(np.sqrt(np.pi) * np.array([2000, 3000]))


def numbered(value):
    return value if isinstance(value, str) and len(value) < 25 else ""


@pytest.mark.parametrize(
    "content",
    [
        HEADER.replace("people", "Population ('000)") + IN_THOUSANDS,
        HEADER + ",deg,deg,thousands,km\n" + IN_THOUSANDS,
        HEADER + ",,,'000,\n" + IN_THOUSANDS,
        HEADER + "#-,deg,deg,x1000,km\n" + IN_THOUSANDS,
        "Towns (2020)\nPopulation in thousands,,,,\n" + HEADER + IN_THOUSANDS,
        HEADER + IN_THOUSANDS + "Note: population figures are in thousands\n",
        "Population in thousands\n" + HEADER.replace("people", "people (1000s)") + IN_THOUSANDS,
        "# 3 million people in all; 1 in 1000 is at sea; grid of 500 x 1000\n" + PLACES,
        PLACES.replace("people", "Total population"),
        PLACES.replace("lat,lon", "Y,X"),
        PLACES.replace("25000", '"25,000"').replace("65000", '"65,000"'),
        PLACES.replace(",", ";").replace(".", ",").replace("5000", "5.000"),
        PLACES.replace("5000", "5 000"),
        HEADER + "-,°N,°E,-,km\n" + ROWS,
        "# population in 1000's of people\n" + HEADER + IN_THOUSANDS,
        "# pop in k, radius in km\nPopulation: 1000\n" + HEADER.replace("_km", "") + IN_THOUSANDS,
        with_column(PLACES.replace("-", ""), "hemisphere", "Western", "W"),
        with_column(PLACES.replace("-", ""), "lon_sign", -1, "-"),
        "lat,lon,lat_min,lon_min,people,radius_km\n5,-52,15.6,36,25000,2\n4,-52,55.2,19.2,65000,3",
        PLACES.replace(",2\n", ",2 km\n").replace("65000", "６５０００"),
        workbook(Flight=[["time_s", "lat", "lon"], [0, 5, -52], [1, 5, -52]], Towns=CELLS),
        PLACES.replace("East Town", "#2 Camp"),
        PLACES.replace("East Town", "#2 Camp").replace("Far Town", "#3 Camp"),
        PLACES.replace("East Town", "Total Camp").replace("Far Town", "Max"),
        PLACES.replace("Far Town", "Soma"),
        PLACES + "Total,,,90000,\n",
        PLACES + "Total Guiana,5,-52.5,90000,100\n",
        HEADER + "All places,,,90000,\n" + ROWS,
        PLACES + "Source: census, 2020\n",
        PLACES.replace("5.26,-52.6", "5°15′36″N,52°36'W"),
        "name,lat,N/S,lon,E/W,people,radius_km\nA,5.26,N,52.6,W,25000,2\nB,4.92,n,52.32,w,65000,3",
        "name,lat,,lon,,people,radius_km\nA,5.26,North,52.6,West,25000,2\nB,4.92,North,52.32,West,65000,3",
        with_column(PLACES.replace("-", ""), "Hemisphere", "NW", "NW"),
        with_column(PLACES.replace("-", ""), "lon_ref", "W", "W"),
        with_column(PLACES, "EW", "W", "W"),
        with_column(PLACES, "region", "East", "South"),
        PLACES.replace("-", "").replace("lon", "Longitude (°W)"),
        "lat_deg,lat_min,lon_deg,lon_min,lon_sec,E/W,people,radius_km\n"
        "5,15.6,52,36,0,W,25000,2\n4,55.2,52,19,12,W,65000,3",
        with_column(with_column(PLACES, "Elevation (m)", 4, 12), "Male population", 12_000, 31_000),
        "| name | lat | lon | people | radius_km |\n|:--|--:|--:|--:|--:|\n"
        "|A|5.26|-52.6|25000|2|\n|B|4.92|-52.32|65000|3|",
        PLACES.replace(",", "   "),
        "Latitude,5.1,Longitude,-52.5\n" + PLACES,
        gzip.compress(PLACES.encode()),
        workbook(Notes=[["Made for the launch"]], Towns=[["Towns"], [], *[[None, *row] for row in CELLS]], Empty=[]),
        rezipped(workbook(Towns=[*CELLS[:2], [*CELLS[2][:4], "=1+2"]]), b"</f><v />", b"</f><v>3</v>"),
    ],
    ids=numbered,
)
def test_places_as_people_list_them_draw_no_doubt(save, content):
    listed = read_towns(save(content))
    assert_the_two_towns(listed)
    assert not doubts(listed.notes)


@pytest.mark.parametrize("separator", ";,\t")
def test_people_with_three_decimals_are_read_as_thousands_and_doubted(save, separator):
    listed = read_towns(save(PLACES.replace(",", separator).replace("5000", "5.000")))
    assert_the_two_towns(listed)
    assert doubts(listed.notes) == ["thousands-or-decimals"]


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("(all figures in thousands)\n" + HEADER + IN_THOUSANDS, "scale-left-out"),
        ("# radius in miles\n" + PLACES, "scale-left-out"),
        ("Population (1,000)\n" + PLACES, "scale-left-out"),
        ("Multiply the people by 1000\n" + PLACES, "scale-left-out"),
        (with_column(PLACES.replace("-", ""), "side", "West", "West"), "side-left-out"),
        (",,,'000,\n" + HEADER + IN_THOUSANDS, "scale-left-out"),
        ("# Einwohner der Orte, in 1000\n" + HEADER + IN_THOUSANDS, "scale-left-out"),
        (with_column(HEADER + IN_THOUSANDS, "Unit", "thousands", "thousands"), "scale-left-out"),
        (workbook(Towns=CELLS, Notes=[["Figures are in thousands"]]), "scale-left-out"),
        (PLACES + "# Old Town,5.1,-52.5,900,1\n", "line-left-out"),
        (PLACES + "#A Camp,5.1,-52.5,900,1\n", "line-left-out"),
        ("Old Town,5.1,-52.5,900,1\n" + PLACES, "line-left-out"),
        (workbook(North=CELLS, South=CELLS), "sheet-left-out"),
        (workbook(First=CELLS, More=CELLS[1:]), "sheet-left-out"),
        (PLACES.replace("radius_km", "Size (km)"), "column-may-matter"),
        (with_column(PLACES, "Visitors", 100, 4000), "column-may-matter"),
        (with_column(PLACES, "Residents", 100, 4000), "column-may-matter"),
        (with_column(PLACES.replace("-", ""), "flag", "W", "W"), "side-left-out"),
        ("# longitudes are west positive\n" + PLACES.replace("-", ""), "side-left-out"),
        ("X,Y,Z\n-52.65,5.16,250\n-52.66,5.16,120\n", "column-guessed"),
    ],
    ids=numbered,
)
def test_what_could_change_the_people_is_doubted(save, content, code):
    assert doubts(read_towns(save(content)).notes) == [code]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (PLACES.replace("people", "Population (M)"), "has no known unit"),
        (
            PLACES.replace("lat,lon", "lon,lat").replace("-52.6", "52.6W"),
            "line 2: lat is '52.6W', which is no latitude",
        ),
        (with_column(PLACES, "E/W", "W", "E"), "line 3: lon is below 0, and E/W says otherwise"),
        (with_column(PLACES.replace("-", ""), "E/W", "W", ""), "line 3: E/W is empty"),
        (with_column(PLACES.replace("-", ""), "E/O", "O", "O"), "line 2: E/O is 'O'; write E or W"),
        (PLACES.replace(",2\n", ",2000 m\n"), "line 2: radius_km is '2000 m'"),
        (PLACES.replace("25000", "25,000"), "line 2: has 6 cells"),
        (HEADER + "Hamlet,,,40,\n" + ROWS, "line 2: lat is empty"),
        (workbook(Towns=[*CELLS, ["C", 5, -52, 1, "=1+2"]]), "row 4: radius_km is 'a formula"),
        (workbook(Towns=[*CELLS, ["C", 5, -52, "#REF!", 1]]), "row 4: people is '#REF!'"),
        (rezipped(workbook(Towns=CELLS), b'r="E3"', b'r="XFD1048576"'), "reaches cell XFD1048576, past the limit"),
        (workbook(Towns=CELLS)[:-30], "cut short or damaged"),
        (as_parquet(lat=[1.0])[:-9], "not a whole Parquet file"),
    ],
    ids=numbered,
)
def test_what_cannot_be_read_is_refused(save, content, said):
    with pytest.raises(InputError, match=said):
        read_towns(save(content))


def test_a_place_with_no_radius_gets_the_usual_density(save):
    listed = read_towns(save(PLACES + "Hamlet,5.1,-52.5,8000,\n"))
    assert listed.towns.patches.side_m[1:] ** 2 == pytest.approx([9e6 * np.pi, 4e6])
    assert "the 1 that give none" in listed.notes.texts("understood")[0]


def test_columns_and_sheets_that_are_left_out_are_named(save):
    cells = [[*row, extra] for row, extra in zip(CELLS, ["Elevation (m)", 4, 12], strict=True)]
    warnings = read_towns(save(workbook(Rain=[["month", "mm"], [1, 300]], Towns=cells))).notes.texts("warning")
    assert warnings == [
        "t.csv: the sheet 'Towns' was read, and 'Rain' was not",
        "t.csv: these columns are not used: 'Elevation (m)'",
    ]


def test_too_many_rows_are_refused_before_any_is_parsed(save):
    with pytest.raises(InputError, match="more than the limit of 200,000 rows"):
        read_towns(save(PLACES + "broken\n" * places.MAX_PLACES))


def test_times_and_long_numbers_keep_their_digits(save):
    when = datetime(2024, 3, 4, 11, 0, 0, 250_000)
    book = workbook(Sheet=[[when, when.date(), True, "03c6e2", 1709550000123, 25.125]])
    cells = ["2024-03-04T11:00:00.250000", "2024-03-04", "true", "03c6e2", "1709550000123", "25.1250"]
    assert read_source(save(book), max_mb=1).text.split("\t") == cells
    in_paris = when.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=1)))
    data = as_parquet(a=[in_paris], b=[when.date()], c=[True], d=["03c6e2"], e=[1709550000123], f=[25.125])
    assert peek(save(data)).split("\n")[1].split("\t") == [f"{cells[0]}Z", *cells[1:]]


def test_parquet_without_pyarrow_gives_the_command(save, monkeypatch):
    path = save(as_parquet(lat=[1.0]))
    monkeypatch.setattr(our_parquet, "find_spec", lambda name: None)
    for read in (read_towns, peek):
        with pytest.raises(InputError, match=r'pip install "tailzone\[parquet\]"'):
            read(path)


FILES = [PLACES.encode(), PIECES.encode(), rezipped(workbook(Towns=CELLS), b"", b""), as_parquet(lat=[5.0], lon=[3.0])]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.sampled_from(FILES), st.floats(0, 1), st.integers(0, 9), st.text("019.,;\t\n \"'#-%°NWe(x", max_size=6))
def test_a_damaged_file_is_read_or_gets_our_error(tmp_path_factory, data, where, cut, noise):
    path, start = tmp_path_factory.getbasetemp() / "damaged", int(where * len(data))
    path.write_bytes(data[:start] + noise.encode() + data[start + cut :])
    for read in (read_towns, read_catalogue):
        try:
            assert read(path).notes
        except InputError as error:
            assert str(error).startswith(str(path)) and "\n" not in str(error)


def piece_numbers(catalogue):
    keys = ("count", "mass_kg", "area_m2", "ballistic_kg_m2", "kick_m_s")
    return np.array([[row.numbers[key].high for key in keys] for row in catalogue.rows])


@pytest.mark.parametrize(
    "content",
    [
        PIECES.replace("mass_kg", "Mass (1000 kg)").replace("900", "0.9").replace(",8,", ",0.008,"),
        PIECES.replace("\n", "\n,,1000 kg,m2,kg/m2,m/s\n", 1).replace("900", "0.9").replace(",8,", ",0.008,"),
        "Mass in 1000 kg\n" + PIECES.replace("900", "0.9").replace(",8,", ",0.008,"),
        PIECES.replace("Panel", "#2 panel"),
        PIECES + "Total stage 1,202,908,2,440,60\n",
        PIECES + "Stage 1 subtotal,202,3400,,,\nGrand total,202,3400,,,\n",
        PIECES.replace("\n", "\nZwischensumme,202,3400,1,1,1\n", 1),
        PIECES + ",202,3400,,,\n",
        "No.,Description,Pieces per group,Mass (kg),Area (m2),Beta (kg/m2),Delta V (m/s)\n"
        "1,Engine,2,900,1.5,400,10\n2,Panel,200,8,0.5,40,50\n",
        "#,Item,No.,Mass (kg),Area (m2),Beta (kg/m2),dV (m/s)\n#1,Engine,2,900,1.5,400,10\n#2,Panel,200,8,0.5,40,50\n",
        PIECES.replace("mass_kg", "Weight of each piece (kg)").replace("kick_m_s", "Velocity Increment (m/sec)"),
        with_column(PIECES, "CD", "sphere", "tumbling plate"),
        with_column(with_column(PIECES, "Total mass (kg)", 1800, 1600), "Impact speed (m/s)", 80, 25),
        "name,count,Mass,,area_m2,beta_kg_m2,kick_m_s\n,,min,max,,,\n,,kg,kg,,,\nA,2,5,900,1.5,400,10\nB,200,1,8,0.5,40,50",
        PIECES.split("\n")[0] + "\nA,2.000,900.000,1.500,400.000,10.000\nB,200.000,8.000,0.500,40.000,50.000",
    ],
    ids=numbered,
)
def test_catalogues_as_people_write_them_draw_no_doubt(save, content):
    catalogue = read_catalogue(save(content))
    assert piece_numbers(catalogue) == pytest.approx(np.array([[2, 900, 1.5, 400, 10], [200, 8, 0.5, 40, 50]]))
    assert not doubts(catalogue.notes)


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (PIECES.replace("kick_m_s", "Throw (ft/sec)"), "column-may-matter"),
        (PIECES.replace("kick_m_s", "Separation velocity"), "column-may-matter"),
        (PIECES.replace("mass_kg", "Total mass (kg)"), "column-may-matter"),
        (PIECES.replace("area_m2", "Frontal (ft2)"), "column-may-matter"),
        (with_column(PIECES, "Lethal area (m2)", 9, 2), "column-may-matter"),
        ("name,No.,How many,ballistic_kg_m2\nEngine,10,2,400\nPanel,20,200,40\n", "column-may-matter"),
        ("No.,name,ballistic_kg_m2\n10,Engine,400\n20,Panel,40\n", "column-guessed"),
        ("No.,name,ballistic_kg_m2\n3,Engine,400\n1,Panel,40\n2,Dome,90\n", "column-guessed"),
        (with_column(PIECES, "Survives", "Yes", "No"), "column-may-matter"),
        (PIECES + "Total stage 1,1,3400,2,440,60\n", "total-or-row"),
        (PIECES + "Stage 1,202,3400,2,440,60\n", "total-or-row"),
        (PIECES + "Mean,101,454,1,220,30\n", "total-or-row"),
        (with_column(PIECES, "Survival (%)", 1, 0.85), "percent-or-fraction"),
        (PIECES.replace(",", ";").replace("900", "1.200"), "thousands-or-decimals"),
    ],
    ids=numbered,
)
def test_what_could_change_the_pieces_is_doubted(save, content, code):
    assert doubts(read_catalogue(save(content)).notes) == [code]


@pytest.mark.parametrize(
    "cells", [("Survival (%)", 100, 0.5), ("Survival", "100%", "0.5 %"), ("Survival %", "100%", 0.5)]
)
def test_a_survival_in_percent(save, cells):
    rows = read_catalogue(save(with_column(PIECES, *cells))).rows
    assert [row.numbers["survival"].high for row in rows] == [1, 0.005]


@pytest.mark.parametrize(
    "content",
    [
        PIECES.replace("count", "No. off"),
        PIECES.replace("count", "Multiplicity"),
        with_column(PIECES, "Weight", "heavy", "light"),
        with_column(PIECES, "WBS", 1.1, 2.1),
        PIECES + "© Crown copyright 2022\n",
        PIECES + "\nNotes\n1. As built in June 2021.\n2. From the drawings.\n",
    ],
    ids=numbered,
)
def test_an_ordinary_catalogue_is_read_with_no_doubt(save, content):
    catalogue = read_catalogue(save(content))
    assert [(row.numbers["count"].high, row.numbers["mass_kg"].high) for row in catalogue.rows] == [(2, 900), (200, 8)]
    assert doubts(catalogue.notes) == []


@pytest.mark.parametrize(
    ("people", "is_doubted"),
    [
        ([25, 3, 12, 40, 18, 61, 79], True),
        ([40, 25, 3, 12, 79, 18, 61], True),
        ([119, 25, 3, 12, 18, 61], True),
        ([25, 3, 12, 40, 18, 61, 7], False),  # one sum, by chance
        ([25, 15, 40], False),
    ],
)
def test_districts_that_sum_all_the_towns_are_a_doubt(save, people, is_doubted):
    rows = [f"Place {chr(65 + row)},5.{row},-52.6,{100 * count},2\n" for row, count in enumerate(people)]
    assert doubts(read_towns(save(HEADER + "".join(rows))).notes) == (["total-or-row"] if is_doubted else [])


def test_the_numbers_of_the_rows_are_no_count(save):
    with pytest.raises(InputError, match=r"no column of counts, as 'No\.' seems to number the rows"):
        read_catalogue(save("No.,name,ballistic_kg_m2\n1,Engine,400\n2,Panel,40\n"))


@pytest.mark.parametrize(
    ("text", "unit", "rows"),
    [
        ("x (1000 ft),y (1000 ft)\n1.5,2\n3,-4", "ft", [[1500, 2000], [3000, -4000]]),
        ("x,y\nkft,100 ft\n1.5,2\n3,-4", "ft", [[1500, 200], [3000, -400]]),
        ("run,x_m,y_m\n#1,1.5,2\n#2,3,-4", "m", [[1.5, 2], [3, -4]]),
        ("lat,NS,lon,EW\n5.5,S,52.5,W\n6,N,53,W", "deg", [[-5.5, -52.5], [6, -53]]),
        ("lat,lon\n5°30'S,52°30'W\n6°00'N,53°00'W", "deg", [[-5.5, -52.5], [6, -53]]),
    ],
)
def test_samples_follow_the_same_rules(save, text, unit, rows):
    points = points_in(read_samples(save(text)), None, None, None)
    assert (points.unit, points.rows.tolist()) == (unit, rows)


def test_samples_are_on_the_longest_sheet(save):
    runs = [["x", "y"], *([1.5 * run, -run] for run in range(9))]
    table = read_samples(save(workbook(Summary=[["what", "value"], ["mean", 6.0], ["sd", 4.1]], Runs=runs)))
    assert (len(table), doubts(table.notes), len(table.notes.texts("warning"))) == (9, [], 1)
    assert doubts(read_samples(save(workbook(Runs=runs, More=runs[:3]))).notes) == ["sheet-left-out"]
