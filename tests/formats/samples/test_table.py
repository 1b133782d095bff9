import ast
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailzone.errors import InputError
from tailzone.formats.samples.columns import points_in, value_column
from tailzone.formats.samples.reading import read_samples, read_values

ROWS = [[1234.5, -2.25], [-0.5, 40.0], [7.0, 0.125]]
PLAIN = "x,y\n1234.5,-2.25\n-0.5,40\n7,0.125\n"
GERMAN = "X;Y\n1234,5;-2,25\n-0,5;40\n7;0,125\n"


@pytest.fixture
def table(tmp_path):
    def read(text, decimal=None):
        (tmp_path / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_samples(tmp_path / "t.csv", decimal)

    return read


def values_in(table, column):
    return [read_values(table, value_column(table, column))]


def points(table, planar=None, unit=None):
    return points_in(table, planar, None, unit)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("\n", "\r\n").replace(",", "\t").encode("utf-16"),
        GERMAN,
        "sep=;\nStudy of 3 runs, 2024;\n;\n" + GERMAN.replace("1234,5", "1.234,5") + ";\n",
        "Runs,3\n\n" + PLAIN.replace("\n", "\n\n"),
        PLAIN.replace("\n", ",\n"),
        PLAIN[4:],
        "0,1\n" + PLAIN[4:],
        ",0,1\n0,1234.5,-2.25\n1,-0.5,40\n2,7,0.125\n",
        '"x","y"\n"1",1234.5,-2.25\n"2",-0.5,40\n"3",7,0.125\n',
        "# made by savetxt\n# x y\n 1.2345D+03  -2.25\n-0.5 40\n7 .125\n",
        "x (m)   y (m)\n1234,5  -2,25\n-0,5  40\n7  0,125\n",
        'y,note,x\n−2.25,"two\nlines, quoted","1,234.5"\n40,,-0.5\n0.125,5" tube,7\n',
        'x,y\n"1234,5","-2,25"\n"-0,5",40\n7,"0,125"\n',
        "x,y\n[m],[m]\n" + PLAIN[4:],
        "x,y\n1234.5,-2.25\nx,y\n-0.5,40\n7,0.125",
        "run,x,y\n1,1234.5,-2.25\n2,-0.5,40\n3,7,0.125\nTotal,1241,37.875\n",
        "".join(json.dumps({"apogee_x": 1, "apogee_y": 2, "y_impact": y, "x_impact": x}) + "\n" for x, y in ROWS),
        "".join(f"{{'impactX': np.float64({x}), 'old': {{'impactX': 0}}, 'impactY': {y}}}\n" for x, y in ROWS),
        "".join(f"{{'impact_x': {x}, 'impact_y': {y}}}\n" for x, y in ROWS) + "Completed 3 iterations successfully.",
        json.dumps([{"x": x, "y": y} for x, y in ROWS], indent=1),
        json.dumps(ROWS),
    ],
)
def test_points_as_people_save_them(table, text):
    assert points(table(text)).rows.tolist() == ROWS


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-2\n30.25\n",
        "Wake study\n\nCirculation\n1,5\n-2\n30,25\n",
        "value\n-\n1.5\n-2\n30.25",
        "id;Wert\n1;1,5\n2;-2\n3;30,25",
        "name,value\nfirst run,1.5\nsecond run,-2\nthird run,30.25",
        "[1.5, -2, 30.25]",
    ],
)
def test_values_as_people_save_them(table, text):
    assert values_in(table(text), None)[0].tolist() == [1.5, -2, 30.25]


@pytest.mark.parametrize(
    "text",
    [
        "LON,LAT\n-52.8,7.5\n-52.7,-7.6",
        "launch_lat,launch_lon,Impact Latitude (°N),Impact Longitude (°W)\n5,-52,7.5,52.8\n5,-52,-7.6,52.7",
        "latitude;longitude\n7,5° N;52,8° W\n7,6° S;52,7° W",
        "x_deg,y_deg\n-52.8,7.5\n-52.7,-7.6",
    ],
)
def test_degrees_come_latitude_first(table, text):
    found = points(table(text))
    assert (found.unit, found.rows.tolist()) == ("deg", [[7.5, -52.8], [-7.6, -52.7]])


def test_units_come_from_the_header(table):
    found = points(table("North [m],East [km]\n500,2\n250,3"))
    assert (found.unit, found.rows.tolist()) == ("km", [[2, 0.5], [3, 0.25]])
    with pytest.raises(InputError, match="header says km"):
        points(table("x_km,y_km\n5,2\n2,3"), unit="m")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x,y,lat,lon\n5,2,3,4\n2,3,4,5", "x and y or lat and lon"),
        ("a,b,c\n5,2,3\n2,3,4", "from a, b, c"),
        ("apogee_x,apogee_y,time\n5,2,3\n2,3,4", "which columns"),
        ("x,y\nNaN,2\n1,2\n3,4", "line 2: x is 'NaN'; a failed run"),
        ("NaN,NaN\n1.5,2\n3,4", "line 1: column 1"),
        ("x,y\n1,2\n\n3,\n3,4", "line 4: y is empty"),
        ("x,y\n1,2\n3,4\n#N/A,#N/A", "line 4"),
        ("x,y\n1,2\n3,4\n1,5,2,5", "line 4: has 4 cells"),
        ("x,y\n1,2\n---,---\n3,4", "line 3: x is '---'; a failed run"),
        ("x,y\n1,2\n3,4\n1_0,2", "line 4"),
        ("x;y\n1,5;2\n3,5;4\n1.5;2", "line 4: x is '1.5'"),
        ("x\ty\n1,234\t2\n987\t4", "--decimal"),
        ("lat,lon\n7,8\n107,32", "line 3: lat is 107"),
        ("{'x': 1, 'y': 2}\n{'x': 1, 'y': 2", "line 2 is not a whole record"),
        ("{'x': 1, 'y': 2}\n{'x': 1}", "line 2: y is empty"),
        ("x,y\n", "no rows"),
        ("1," * 5000, "limit"),
    ],
)
def test_doubts_and_gaps_are_named(table, text, said):
    with pytest.raises(InputError, match=said):
        points(table(text))


@pytest.mark.parametrize("text", ["run,load\n7,\n9,\n12,", "run\n7\n9\n12", "a,load\n1,NaN\n2,NaN\n3,NaN"])
def test_a_count_of_the_rows_is_not_taken_for_the_values(table, text):
    with pytest.raises(InputError, match="which column"):
        values_in(table(text), None)


def test_a_column_of_mostly_failed_runs_is_not_passed_over(table):
    with pytest.raises(InputError, match="one of mass, load"):
        values_in(table("mass,load\n7.5,NaN\n9.5,NaN\n8.5,3"), None)


def test_values_may_be_called_samples(table):
    assert values_in(table("sample\n1.5\n-2"), None)[0].tolist() == [1.5, -2]


def test_a_blank_line_in_one_column_is_mentioned_unless_all_are_spaced(table):
    (note,) = table("load\n1.5\n2.5\n\n3.5\n4.5\n\n").notes.texts("warning")
    assert "1 blank line(s)" in note and "line 4" in note
    assert not table("load\n\n1.5\n\n2.5\n\n3.5\n").notes


def test_a_spoilt_first_value_is_not_taken_for_the_header(table):
    with pytest.raises(InputError, match="line 2"):
        values_in(table("value\nabout 1.5\n2\n3"), None)


def test_a_doubt_is_settled_by_an_option(table):
    assert values_in(table("v\n1,234\n987", "point"), None)[0].tolist() == [1234, 987]
    assert values_in(table("1,5\n2,5", "comma"), None)[0].tolist() == [1.5, 2.5]
    assert points(table("a,B (m),c\n5,2,3\n2,3,4"), ["b", "1"]).rows.tolist() == [[2, 5], [3, 2]]
    with pytest.raises(InputError, match="did you mean apogee"):
        values_in(table("apogee,time\n1,2"), "apoge")


def test_python_literals_are_never_evaluated(table, tmp_path):
    with pytest.raises(InputError, match="line 1: x is"):
        points(table(f"{{'x': open({str(tmp_path / 'made')!r}, 'w').write('1'), 'y': 2}}"), ["x", "y"])
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("name", "keys", "count"),
    [
        ("monte_carlo_class_example.outputs.txt", ("x_impact", "y_impact"), 1000),
        ("parachute_drop_from_helicopter.disp_outputs.first2000.txt", ("impactX", "impactY"), 2000),
        ("valetudo_rocket_v0.disp_outputs.txt", ("impact_x", "impact_y"), 100),
    ],
)
def test_rocketpys_files(shared_data, name, keys, count):
    path = shared_data / "fallout" / "landing" / name
    records = map(ast.literal_eval, path.read_text().splitlines()[:count])
    found = points(read_samples(path))
    assert (found.unit, found.rows.tolist()) == ("m", [[record[key] for key in keys] for record in records])


PIECES = [*"019.,;\t\n\n \"'{}[]:#-e°N", "x", "y", "lat", "lon", "1.5", "x,y\n", "1,2\n", "{'x': 1, 'y': 2}\n", "Total"]


@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.binary(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=25).map(lambda some: "".join(some).encode()))
def test_any_bytes_give_numbers_or_our_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "junk.csv"
    path.write_bytes(data)
    for read in (lambda table: points(table).rows, lambda table: values_in(table, None)[0]):
        try:
            assert np.isfinite(read(read_samples(path))).all()
        except InputError as error:
            assert "junk.csv" in str(error)
