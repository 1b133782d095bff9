"""One table of each format, written in many forms, must give the numbers that it was written from."""

import gzip
import io
import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import openpyxl
import pyarrow
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet
from pyproj import Transformer

from tailzone.formats.fragments import read_catalogue
from tailzone.formats.population.places import read_towns
from tailzone.formats.samples.columns import points_in
from tailzone.formats.samples.reading import read_samples
from tailzone.formats.state_vectors.reader import read_state_vectors
from tailzone.formats.trajectory.table import read_trajectory
from tailzone.formats.winds.sounding import read_sounding

# Each spelling with its size in SI units, from the definitions of the foot, the pound and the knot.
FT, LB, KT = 0.3048, 0.45359237, 1852 / 3600
LENGTH = {"m": 1, "metre": 1, "km": 1e3, "feet": FT, "kft": 1e3 * FT, "1000 ft": 1e3 * FT, "10^3 m": 1e3, "x100 m": 100}
SPEED = {"m/s": 1, "m s-1": 1, "km/h": 1 / 3.6, "knots": KT, "kt": KT, "ft/s": FT, "100 ft/sec": 100 * FT}
MASS = {"kg": 1, "lb": LB, "tonnes": 1e3, "1000 kg": 1e3, "thousands of lbs": 1e3 * LB}
BALLISTIC = {"kg/m2": 1, "kg m^-2": 1, "psf": LB / FT**2, "lb/ft²": LB / FT**2}
COUNT = {"": 1, "'000": 1e3, "thousands": 1e3, "x1000": 1e3, "millions": 1e6}
ANGLE = {"deg": 1, "°": 1, "degrees": 1}
FRACTION = {"": 1, "%": 0.01}
AS_IT_IS = {"": 1}


@dataclass(frozen=True)
class Example:
    columns: dict[str, tuple[dict[str, float], list]]  # each name with its possible units, and its values in SI
    read: Callable  # from a path to the notes, and to the values of the columns that it checks

    def __repr__(self):
        return self.read.__name__


def trajectory(path):
    table = read_trajectory(path)
    latitude, longitude, altitude = Transformer.from_crs(4978, 4979).transform(*table.trajectory.position_m.T)
    speed = np.linalg.norm(table.trajectory.velocity_m_s, axis=1)
    found = {"time": table.trajectory.time_s, "latitude": latitude, "longitude": longitude, "altitude": altitude}
    return table.notes, found | {"velocity up": speed}


def fragments(path):
    catalogue = read_catalogue(path)
    keys = {"count": "count", "mass": "mass_kg", "beta": "ballistic_kg_m2", "kick": "kick_m_s", "survival": "survival"}
    return catalogue.notes, {name: [row.numbers[key].high for row in catalogue.rows] for name, key in keys.items()}


def places(path):
    listed = read_towns(path)
    latitude, longitude, people, side_m = listed.towns.patches
    return listed.notes, {"lat": latitude, "lon": longitude, "population": people, "radius": side_m / np.sqrt(np.pi)}


def samples(path):
    table = read_samples(path)
    points = points_in(table, None, None, None)
    east, north = points.rows.T * {"m": 1, "km": 1e3, "ft": FT}[points.unit]
    return table.notes, {"east": east, "north": north}


def winds(path):
    sounding = read_sounding(path)
    return sounding.notes, {"height": sounding.profile.height_m, "wind speed": sounding.profile.east_m_s}


def traffic(path):
    recording = read_state_vectors(path)
    reports = recording.aircraft[0].reports
    assert reports.time_s.tolist() == [1709550000, 1709550010, 1709550020]
    found = {"latitude": reports.latitude_deg, "altitude": reports.altitude_ft * FT}
    return recording.notes, found | {"groundspeed": reports.speed_kt * KT}


EXAMPLES = [
    Example(
        {
            "time": ({"s": 1, "min": 60, "ms": 1e-3}, [0, 7.5, 15]),
            "latitude": (ANGLE, [5.25] * 3),
            "longitude": (ANGLE, [-52.75] * 3),
            "altitude": (LENGTH, [12.25, 1140.25, 4523.5]),
            "velocity east": (SPEED, [0] * 3),
            "velocity north": (SPEED, [0] * 3),
            "velocity up": (SPEED, [0, 300.75, 601.5]),
        },
        trajectory,
    ),
    Example(
        {
            "name": (AS_IT_IS, ["Engine", "#2 panel", "Écrou"]),
            "count": (AS_IT_IS, [2, 1400, 25]),
            "mass": (MASS, [1250.5, 3.25, 0.02]),
            "beta": (BALLISTIC, [400.5, 12.25, 90]),
            "kick": (SPEED, [10.5, 50, 120.25]),
            "survival": (FRACTION, [1, 0.5, 0.25]),
        },
        fragments,
    ),
    Example(
        {
            "name": (AS_IT_IS, ["#2 Camp", "Régina", "Old Port"]),
            "lat": (ANGLE, [5.26, 4.31, -4.92]),
            "lon": (ANGLE, [-52.6, -52.13, 52.32]),
            "population": (COUNT, [25_000, 850, 1_265_400]),
            "radius": (LENGTH, [2500, 400.5, 12_000]),
        },
        places,
    ),
    Example(
        {
            "run": (AS_IT_IS, [1, 2, 3]),
            "east": (LENGTH, [1234.5, -0.5, 70_000]),
            "north": (LENGTH, [-2.25, 40, 5.5]),
        },
        samples,
    ),
    Example(
        {
            "height": (LENGTH, [10.5, 1500, 12_000]),
            "wind speed": (SPEED, [4.5, 9, 31.25]),
            "direction": (ANGLE, [270] * 3),
        },
        winds,
    ),
    Example(
        {
            "timestamp": (AS_IT_IS, [datetime(2024, 3, 4, 11, 0, second) for second in (0, 10, 20)]),
            "icao24": (AS_IT_IS, ["03c6e2"] * 3),
            "latitude": (ANGLE, [46.0, 46.0208, 46.0416]),
            "longitude": (ANGLE, [7.5] * 3),
            "altitude": (LENGTH, [10_668.5] * 3),
            "groundspeed": (SPEED, [231.25] * 3),
            "track": (ANGLE, [0] * 3),
        },
        traffic,
    ),
]


@st.composite
def tables(draw, example):
    """Titles, their row of units if they have one, and rows of values; in any order of columns and any case."""
    names = draw(st.permutations(list(example.columns)))
    units = [draw(st.sampled_from(list(example.columns[name][0]))) for name in names]
    columns = []
    for name, unit in zip(names, units, strict=True):
        sizes, values = example.columns[name]
        columns.append(values if sizes is AS_IT_IS else [float(f"{value / sizes[unit]:.12g}") for value in values])
    case = draw(st.sampled_from([str, str.upper, str.title]))
    pattern = draw(st.sampled_from(["{} ({})", "{} [{}]", "{}_{}", "{} in {}", None]))
    if pattern is None:
        header = [list(map(case, names)), units]
    else:
        header = [[pattern.format(case(name), unit) if unit else name for name, unit in zip(names, units, strict=True)]]
    return header, [list(row) for row in zip(*columns, strict=True)]


def as_text(draw, header, rows):
    separator = draw(st.sampled_from(",;\t|"))
    marks = str.maketrans(".,", draw(st.sampled_from([".,", ",.", ", ", ".'"])))
    grouping, quote_all = draw(st.sampled_from(["", ","])), draw(st.booleans())

    def write(cell):
        # Four decimals at least, as no reader can tell whether 1.250 is one and a quarter.
        if isinstance(cell, float):
            cell = f"{cell:{grouping}.15f}".removesuffix("0" * 11).translate(marks)
        return f'"{cell}"' if quote_all or separator in str(cell) else str(cell)

    above = draw(st.sampled_from([[], ["Study of 3 cases, 2024", ""], [f"sep={separator}"], ["# exported", "#"]]))
    lines = [*above, *(separator.join(map(write, row)) for row in [*header, *rows])]
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return draw(st.sampled_from(["\n", "\r\n", "\n\n"])).join(lines).encode(encoding)


def as_gzip(draw, header, rows):
    return gzip.compress(as_text(draw, header, rows))


def as_workbook(draw, header, rows):
    book = openpyxl.Workbook()
    if draw(st.booleans()):
        book.active.append(["Read me first"])
        book.active = book.create_sheet("Data")
    margin = draw(st.sampled_from([[], [None]]))
    for row in [*draw(st.sampled_from([[], [["A study"], []]])), *header, *rows]:
        book.active.append([*margin, *row])
    book.save(file := io.BytesIO())
    return file.getvalue()


def by_column(header, rows):
    titles = [" ".join(cells).strip() for cells in zip(*header, strict=True)]
    return dict(zip(titles, map(list, zip(*rows, strict=True)), strict=True))


def as_parquet(draw, header, rows):
    parquet.write_table(pyarrow.table(by_column(header, rows)), file := io.BytesIO())
    return file.getvalue()


def as_json(draw, header, rows):
    return json.dumps([dict(zip(by_column(header, rows), row, strict=True)) for row in rows], default=str).encode()


@pytest.mark.parametrize("example", EXAMPLES, ids=repr)
@settings(max_examples=60, derandomize=True, deadline=None)
@given(data=st.data())
def test_every_form_gives_the_numbers_that_were_written(tmp_path_factory, example, data):
    save = data.draw(st.sampled_from([as_text, as_text, as_gzip, as_workbook, as_parquet, as_json]))
    path = tmp_path_factory.getbasetemp() / "any-form"
    path.write_bytes(save(data.draw, *data.draw(tables(example))))
    notes, found = example.read(path)
    for name, values in found.items():
        assert values == pytest.approx(example.columns[name][1], rel=1e-7, abs=1e-6), name
    assert not notes.texts("doubt")
