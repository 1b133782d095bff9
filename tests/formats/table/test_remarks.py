"""Text beside the numbers is applied, seen to agree, or doubted. Ordinary titles and notes draw no doubt."""

from datetime import datetime, timedelta, timezone

import numpy as np
import openpyxl
import pytest
from openpyxl.comments import Comment

from tailzone.cases.samples.model import SampleFile
from tailzone.cases.samples.scenario import ValuesRequest
from tailzone.errors import InputError
from tailzone.formats.fragments import read_catalogue
from tailzone.formats.notes import Notes
from tailzone.formats.population.places import read_towns
from tailzone.formats.samples.columns import points_in
from tailzone.formats.samples.reading import read_samples, read_values
from tailzone.formats.samples.stated import check_unused
from tailzone.formats.state_vectors.reader import read_state_vectors
from tailzone.formats.trajectory.table import read_trajectory
from tailzone.formats.winds.sounding import read_sounding
from tests.formats.table_files import write_parquet

PLACES = "Town,Latitude,Longitude,Population,Radius (km)\nA,5.26,-52.6,25,2\nB,4.92,-52.32,65,3\n"
PIECES = (
    "Fragment,Quantity,Mass (kg),Area (m2),Beta (kg/m2),Delta V (m/s)\nEngine,2,900,1.5,400,10\nPanel,200,8,0.5,40,50\n"
)
WINDS = "Height (m),Wind speed (m/s),Direction (deg)\n0,5,27\n2000,10,9\n"
FLIGHT = (
    "Time (s),Latitude,Longitude,Altitude (m),Speed (m/s),Flight path (deg),Azimuth (deg)\n"
    "0,5,-52,0,10,90,0\n1,5,-52,10,10,90,0\n"
)
TRAFFIC = (
    "Time,Callsign,Latitude,Longitude,altitude,groundspeed,track\n"
    "2024-03-04 11:00:00,AFR1,46.0,7.5,35000,450,0\n2024-03-04 11:00:10,AFR1,46.0208,7.5,35000,450,0\n"
)
POINTS = "East (m),North (m)\n1.5,2\n3,-4\n"
ELEVEN_UTC_S = 1709550000


def points_notes(path):
    table = read_samples(path)
    points = points_in(table, None, None, None)
    check_unused(table, points.columns, points.unit)
    return table


READERS = {
    PLACES: read_towns,
    PIECES: read_catalogue,
    WINDS: read_sounding,
    FLIGHT: read_trajectory,
    TRAFFIC: read_state_vectors,
    POINTS: points_notes,
}
ORDINARY = {
    PLACES: [
        "Table 3. Resident population by commune",
        "Population of towns near the range (2021 census)",
        "Population (INSEE)",
        "Population in French Guiana",
        "Populations are estimates; coordinates are decimal degrees on WGS 84",
        "Population per commune",
        "Population in the hazard area",
        "Radius is that of a circle of the same area",
        "Towns within 100 km of the pad; 3 million people in all",
        "Positions are town centres",
        "All distances in km",
        "Prepared per ISO 19115 by the GIS office",
        "Source: density grid of 2020",
    ],
    PIECES: [
        "Debris catalogue of the booster; rev C",
        "Total mass: 3,400 kg",
        "Mass and area are per piece",
        "Masses are for one fragment and not class totals",
        "Quantities are per vehicle",
        "Number of pieces per group",
        "Units: SI",
        "Fragments (aerodynamic breakup)",
        "Propellant is not included in the masses",
        "Delta V is the maximum imparted speed",
        "Beta = m / (Cd A)",
        "Area is the projected area",
        "Prepared as per the range's manual",
    ],
    WINDS: [
        "Station elevation: 874 m above sea level",
        "Heights are above mean sea level",
        "Directions are true and not magnetic",
        "Wind direction is where the wind comes from",
        "Wind speed in m/s; height in metres",
        "Speeds converted from knots",
        "Balloon released at 06:00 local time from the pad",
        "Surface wind 5 m/s at 10 m AGL",
        "Winds (radiosonde)",
        "Ascent rate 5 metres per second",
    ],
    FLIGHT: [
        "Nominal ascent; apogee 3000 m AGL",
        "Time is from lift-off",
        "Altitude is geodetic; speed is relative to the Earth",
        "Event APOGEE occurred at t=12 seconds",
        "Thrust in lbf",
        "Launch azimuth: 88 deg",
        "All values in SI units",
    ],
    TRAFFIC: [
        "All times are UTC",
        "timezone: UTC",
        "Exported 2024-03-05 09:30 CET",
        "Altitudes are barometric (ft); speeds in knots",
        "Positions are from GPS",
        "Local traffic round Zurich",
    ],
    POINTS: ["1000 runs of 1 in 1000 winds", "All distances in metres", "Apogee in feet", "Wind 10 kt per run"],
}
SUSPECT = {
    PLACES: [
        "Population density; persons per km2",
        "Einwohner (je Hektar)",
        "Population is the number of households",
        "All figures in tens of thousands",
        "Unit: 10 000 persons",
        "Scale factor: 100",
        "Each unit represents 1000 people",
        "(000)",
        "Coordinates are degrees.minutes (DD.MM)",
        "Coordinates are on ED50",
        "All distances in miles",
        "Excludes the 4000 workers on the site",
    ],
    PIECES: [
        "Quantities are per booster",
        "List for one engine",
        "Mass and area are totals for each group",
        "Weights are for the whole class",
        "Weights in pounds",
        "Units: imperial",
        "Multiply the quantities by 4",
        "Also: 200 panels of 10 kg",
        "Delta V is one sigma",
    ],
    WINDS: [
        "Wind speed in tenths of m/s",
        "Direction in tens of degrees",
        "Wind speeds in knots",
        "Winds: kt",
        "Speed is Beaufort force",
        "Directions are magnetic",
        "Angles run counterclockwise from east",
        "Heights are above ground level",
        "Heights are in decametres",
        "Units: ft and kt",
    ],
    FLIGHT: [
        "Altitude is above the pad (pad elevation 1400 m)",
        "Altitudes in feet",
        "Velocities are inertial",
        "Angles in radians",
        "Flight path angle from the vertical",
    ],
    TRAFFIC: [
        "timezone: Europe/Zurich",
        "All times are local",
        "Times in CET",
        "Times are Pacific time",
        "UTC offset: +2",
        "Altitudes are geometric",
        "Speeds are indicated airspeeds",
        "Tracks are magnetic",
        "All values are metric",
    ],
    POINTS: ["All distances in feet", "East and north in km", "Failed runs are excluded", "Top 100 of 9000 runs"],
}


def each_of(remarks):
    return [pytest.param(table, text, id=text) for table, texts in remarks.items() for text in texts]


def doubts(notes: Notes):
    return sorted({note.code for note in notes if note.level == "doubt"})


def with_column(text, title, *cells):
    return "".join(f"{line},{cell}\n" for line, cell in zip(text.splitlines(), [title, *cells], strict=True))


def placings(table, text):
    return [f"{text}\n{table}", f"{table}# {text}\n", with_column(table, "Remarks", "", text)]


@pytest.fixture
def save(tmp_path):
    def write(text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return tmp_path / "t.csv"

    return write


@pytest.fixture
def save_sheet(tmp_path):
    def write(text, cell, **properties):
        book = openpyxl.Workbook()
        for line in text.splitlines():
            book.active.append([float(each) if each[-1].isdecimal() else each for each in line.split(",")])
        for name, value in properties.items():
            setattr(book.active[cell], name, value)
        book.save(tmp_path / "t.xlsx")
        return tmp_path / "t.xlsx"

    return write


@pytest.mark.parametrize(("table", "text"), each_of(ORDINARY))
def test_an_ordinary_remark_draws_no_doubt(save, table, text):
    for content in placings(table, f'"{text}"'):
        assert not READERS[table](save(content)).notes.texts("doubt")


@pytest.mark.parametrize(("table", "text"), each_of(SUSPECT))
def test_a_remark_that_could_change_the_numbers_is_doubted_wherever_it_stands(save, table, text):
    for content in placings(table, text):
        assert doubts(READERS[table](save(content)).notes), content


@pytest.mark.parametrize(
    ("table", "column"),
    [
        (PLACES, ("UNIT_MULT", 3, 3)),
        (PLACES, ("Scale", 1000, 1000)),
        (PLACES, ("SCALAR_FACTOR", "thousands", "thousands")),
        (PLACES, ("Magnitude", "Thousands", "units")),
        (PLACES, ("Measure", "Persons per km2", "Persons per km2")),
        (PLACES, ("Sex", "Male", "Female")),
        (PIECES, ("Basis", "per booster", "per vehicle")),
        (PIECES, ("Mass unit", "kg", "lb")),
        (PIECES, ("Boosters", 4, 4)),
        (PIECES, ("Ac", 40, 90)),
        (PIECES, ("Hazard (m2)", 40, 90)),
        (WINDS, ("Datum", "AGL", "AGL")),
        (WINDS, ("Reference", "MAG", "MAG")),
        (FLIGHT, ("Time from liftoff (s)", -6, -5)),
        (TRAFFIC, ("alt_unit", "ft", "m")),
        (TRAFFIC, ("Units", "m", "m")),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_a_column_that_could_change_the_numbers_is_doubted(save, table, column):
    assert doubts(READERS[table](save(with_column(table, *column))).notes)


@pytest.mark.parametrize(
    ("table", "column"),
    [
        (PLACES, ("County", "Thousand Oaks", "Mile End")),
        (PLACES, ("State", "NM", "MI")),
        (PLACES, ("Class", "High density", "Low density")),
        (PLACES, ("UNIT_MULT", 0, 0)),
        (PLACES, ("Unit", "persons", "persons")),
        (PIECES, ("Material", "Steel", "Composite")),
        (PIECES, ("Length (m)", 2, 0.5)),
        (PIECES, ("Stage", 1, 1)),
        (FLIGHT, ("Time from liftoff (s)", 0, 1)),
        (FLIGHT, ("Event", "Clear of the pad", "Max altitude")),
        (FLIGHT, ("Load factor", 2, 3)),
        (TRAFFIC, ("alt_unit", "ft", "FT")),
        (TRAFFIC, ("Zone", "CTR", "TMA")),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_any_other_column_is_named(save, table, column):
    notes = READERS[table](save(with_column(table, *column))).notes
    assert not notes.texts("doubt")
    assert any(column[0] in note.text for note in notes) or table == FLIGHT


def test_a_title_line_is_named(save):
    assert "'Towns of the coast'" in read_towns(save("Towns of the coast,,\n" + PLACES)).notes.texts("understood")[-1]


def test_a_remark_on_a_column_that_is_not_read_is_no_doubt(save):
    content = "Population density in persons per km2\nIncome in thousands\n" + PLACES
    content = content.replace("(km)", "(km),Population density,Income").replace(",2\n", ",2,9,9\n")
    assert not read_towns(save(content.replace(",3\n", ",3,8,8\n"))).notes.texts("doubt")


@pytest.mark.parametrize(
    ("line", "factor"),
    [('"Population, in units of 10,000"', 1e4), ("Población (miles de habitantes)", 1e3), ("Population / 1000", 1e3)],
)
def test_a_plain_scale_is_applied(save, line, factor):
    listed = read_towns(save(f"{line}\n{PLACES}"))
    assert listed.towns.patches.people == pytest.approx([25 * factor, 65 * factor])
    assert not doubts(listed.notes)


def test_tenths_that_are_written_as_a_number_are_applied(save):
    profile = read_sounding(save("Speeds in 0.1 m/s\n" + WINDS)).profile
    assert np.hypot(profile.east_m_s, profile.north_m_s) == pytest.approx([0.5, 1])


def test_heights_above_the_ground_are_no_doubt_if_the_user_says_so_too(save):
    assert not doubts(read_sounding(save("Heights are AGL\n" + WINDS), "ground").notes)
    assert doubts(read_sounding(save("Heights are above sea level\n" + WINDS), "ground").notes)


@pytest.mark.parametrize(
    ("cell", "properties", "is_doubted"),
    [
        ("D2", {"number_format": '0" k"'}, True),
        ("D3", {"number_format": '0.0" thousand"'}, True),
        ("E2", {"number_format": "0\\ \\m\\i"}, True),
        ("D1", {"comment": Comment("GIS:\nIn thousands", "GIS")}, True),
        ("A1", {"comment": Comment("All figures in thousands", "GIS")}, True),
        ("E2", {"number_format": '0.0" km"'}, False),
        ("D2", {"number_format": '#,##0,"k"'}, False),
        ("B2", {"number_format": '0.00"°"'}, False),
        ("D2", {"comment": Comment("Checked with the town hall", "GIS")}, False),
    ],
)
def test_a_workbooks_comments_and_number_formats(save_sheet, cell, properties, is_doubted):
    assert bool(doubts(read_towns(save_sheet(PLACES, cell, **properties)).notes)) == is_doubted


def test_a_title_in_thousands_over_cells_that_only_show_thousands_is_doubted(save_sheet):
    path = save_sheet(PLACES.replace("Population", "Population ('000)"), "D2", number_format="#,##0,")
    assert doubts(read_towns(path).notes) == ["scale-left-out"]


@pytest.mark.parametrize(
    "header",
    [
        "Town,Latitude,Longitude,Population,,\n,,,Male,Female,Total\n",
        "Town,Position,,Population,,\n,Lat,Lon,Male,Female,Total\n",
        "Town,Latitude,Longitude,Population,Population,Population\n,,,Male,Female,Total\n",
    ],
)
def test_a_header_of_two_rows_gives_all_the_people(save, header):
    listed = read_towns(save(header + "A,5.26,-52.6,12,13,25\nB,4.92,-52.32,30,35,65\n"))
    assert listed.towns.patches.people.tolist() == [25, 65]
    assert not doubts(listed.notes)


@pytest.mark.parametrize("lower", [",,Mass", "Fragment,Quantity,Mass"])
def test_a_merged_cell_over_the_masses_is_a_remark_on_them(save, lower):
    catalogue = read_catalogue(
        save("Fragment,Quantity,Class total,,,\n" + PIECES.replace("Fragment,Quantity,Mass", lower))
    )
    assert [row.numbers["count"].high for row in catalogue.rows] == [2, 200]
    assert doubts(catalogue.notes) == ["meaning-left-out"]


def test_a_merged_cell_tells_landings_from_apogees(save):
    table = read_samples(save("Run,Apogee,,Landing,\n,East (m),North (m),East (m),North (m)\n1,1,2,3,4\n2,5,6,7,8\n"))
    assert points_in(table, None, None, None).rows.tolist() == [[3, 4], [7, 8]]
    with pytest.raises(InputError, match=r"side by side.*--x 1 --y 2"):
        points_in(read_samples(save("x,y,,x,y\n1.5,2,,3,4\n5,6,,7,8\n")), None, None, None)


def test_headings_of_groups_are_no_pieces(save):
    grouped = PIECES.replace("Engine", "Stage 1,,,,,\nEngine").replace("Panel", "Fairing\nPanel")
    catalogue = read_catalogue(save(grouped))
    assert ([row.name for row in catalogue.rows], doubts(catalogue.notes)) == (["Engine", "Panel"], [])
    assert doubts(read_catalogue(save(grouped.replace("Fairing", "Boosters (x4)"))).notes)
    with pytest.raises(InputError, match="line 3"):
        read_catalogue(save(PIECES.replace("Panel", "Nozzle,,,,,\nPanel")))


def test_two_years_of_people_are_both_named(save):
    with pytest.raises(InputError, match="'Population 1990', 'Population 2020'"):
        read_towns(save(with_column(PLACES.replace("Population", "Population 1990"), "Population 2020", 30, 70)))


@pytest.mark.parametrize(
    "content",
    [
        TRAFFIC.replace("Time", "Time (UTC+1)").replace(" 11:", " 12:"),
        "All times are local (UTC-05:30)\n" + TRAFFIC.replace(" 11:00", " 05:30"),
        with_column(TRAFFIC.replace("11:00:10", "12:00:10"), "Time zone", "UTC", "UTC+1"),
        with_column(TRAFFIC.replace("11:00:00", "09:00:00"), "UTC offset", "-2", "+00:00"),
        "# timezone: Europe/Zurich\n" + TRAFFIC.replace("0,AFR", "0Z,AFR"),
        "Times in UTC+1\n" + TRAFFIC.replace("11:00:00", "11:00:00+00:00").replace("11:00:10", "12:00:10"),
        TRAFFIC.replace("altitude", "Flight level").replace("35000", "350", 1).replace("35000", "FL350"),
    ],
    ids=range(7),
)
def test_traffic_in_a_stated_zone_or_in_flight_levels(save, content):
    recording = read_state_vectors(save(content))
    reports = recording.aircraft[0].reports
    assert reports.time_s.tolist() == [ELEVEN_UTC_S, ELEVEN_UTC_S + 10]
    assert reports.altitude_ft == pytest.approx([35_000, 35_000])
    assert not doubts(recording.notes)


def test_a_zone_is_not_applied_twice_to_parquet(tmp_path):
    noon = datetime(2024, 3, 4, 12, tzinfo=timezone(timedelta(hours=1)))
    titles = [*TRAFFIC.splitlines()[0].split(","), "tz"]
    write_parquet(tmp_path / "t", titles, [[noon, "AFR1", 46.0, 7.5, 35000, 450, 0, "+01:00"]])
    assert read_state_vectors(tmp_path / "t").start_s == ELEVEN_UTC_S


def test_a_column_of_named_zones_is_refused(save):
    with pytest.raises(InputError, match="line 3: tz CET is no known zone"):
        read_state_vectors(save(with_column(TRAFFIC, "tz", "UTC", "CET")))


def inspect_peaks(path):
    file = SampleFile(ValuesRequest(file=path))
    values = read_values(file.table, 1)
    file.inspect([1], values[:, None])
    return values, file


PEAKS = np.random.default_rng(1).normal(500, 30, 40).round(1)
RUNS = "".join(f"{run},{peak}\n" for run, peak in enumerate(PEAKS, 1))


def test_summary_rows_are_no_runs(save):
    values, _ = inspect_peaks(
        save(f"Run,peak\n{RUNS}\nMean,500\nStd dev,30\nP99,570\n95th percentile,550\nLimit,900\n")
    )
    assert values.tolist() == PEAKS.tolist()


@pytest.mark.parametrize("content", [f"Run,peak\n{RUNS}Allowable,900\n", f"Run,peak\nMean,500\n{RUNS}"], ids=range(2))
def test_any_other_row_with_a_word_among_the_run_numbers_is_noted(save, content):
    assert "summary-rows" in [note.code for note in inspect_peaks(save(content))[1].row_notes]


def test_a_tally_of_runs_is_noted_and_named(save):
    _, file = inspect_peaks(save("Number of runs,peak\n" + "".join(f"{1 + int(peak) % 7},{peak}\n" for peak in PEAKS)))
    assert "weighted-rows" in [note.code for note in file.row_notes]
    assert "'Number of runs'" in file.table.notes.texts("understood")[0]
