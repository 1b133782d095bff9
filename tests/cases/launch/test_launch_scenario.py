import json

import pytest
from pypdf import PdfReader

import tailzone as tz
from benchmarks.launch_layouts import place_town, write_scenario
from tailzone.cases.core.result import read_result
from tailzone.cli import main
from tailzone.errors import InputError

GRID = "ncols 2\nnrows 1\nxllcorner 3\nyllcorner -0.5\ncellsize 1\n100 200\n"


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "people.asc").write_text(GRID)
    return write_scenario(tmp_path, [place_town(150.0, 1, 5000, 1.0)])


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return path


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("towns.csv", "people.asc", "population.values: missing"),
        ('"towns.csv"', '"towns.csv"\nvalues = "per_km2"', "population.values: a table of places holds counts"),
        ("to_s = 190.0", "to_s = 500", r"failure\[1\].to_s: is 500, but the trajectory runs from 0 to 200 s"),
        ("to_s = 190.0", "to_s = 50", r"failure\[1\].to_s: is 50, before from_s"),
        ("probability = 0.02", "probability = 2", r"failure\[1\].probability"),
        ("mass_kg = 20", "mass_kg = -1", r"failure\[1\].fragments\[1\].mass_kg"),
        ("[population]", '[estimator]\nmethod = "form"\n[population]', "does not serve a launch"),
        (
            "[population]",
            "[estimator]\nbudget = 100\n[population]",
            "too few for what is asked; give at least 3,000",
        ),
    ],
)
def test_an_input_error_is_named(scenario, old, new, problem):
    with pytest.raises(InputError, match=problem):
        tz.run(edit(scenario, old, new))


def test_debris_off_the_grid_is_said_and_so_is_a_reentry_on_part_of_the_world(scenario):
    edit(
        scenario, '"towns.csv"', '"people.asc"\nvalues = "count"\n[reentry]\ninclination_deg = 50\ncasualty_area_m2 = 9'
    )
    result = tz.run(scenario, budget=5_000)
    assert any("lands off the grid" in warning for warning in result.warnings)
    assert result.reentry.expected_casualties.status == "doubtful"
    assert result.criteria[-1].verdict == "not shown"


def test_a_grid_that_lies_elsewhere_meets_no_criterion(scenario):
    (scenario.parent / "people.asc").write_text(GRID.replace("yllcorner -0.5", "yllcorner 50"))
    result = tz.run(edit(scenario, '"towns.csv"', '"people.asc"\nvalues = "count"'), budget=3_000)
    assert "100% of the debris lands off the grid" in result.doubts[0]
    assert {row.verdict for row in result.criteria} == {"not shown"}


def test_the_built_in_is_copied_with_its_tables_and_gives_a_whole_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "kourou-launch"]) == 0
    edit(tmp_path / "kourou-launch.toml", "flight_level = 350", "lift_off = 2030-06-21T23:55:00Z")
    capsys.readouterr()
    assert main(["run", "kourou-launch.toml", "--budget", "40000", "--out", "out", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    parts = [part["expected_casualties"]["value"] for part in summary["parts"]]
    assert sum(parts) == pytest.approx(summary["expected_casualties"]["value"])
    pages = [" ".join(page.extract_text().split()) for page in PdfReader("out/report.pdf").pages]
    for words in ("illustration", "toxic gas", "14 CFR 450.101(a)(1)", "trace of the impact point"):
        assert words in pages[0]
    assert "complian" not in " ".join(pages).lower()
    assert "2030-06-22 00:" in " ".join((tmp_path / "out" / "notice.txt").read_text().split())
    areas = json.loads((tmp_path / "out" / "hazard-areas.geojson").read_text())["features"]
    assert {"ship_hit", "aircraft_hit"} <= {area["properties"]["hazard"] for area in areas}
    assert read_result(tmp_path / "out" / "result.json").summary() == summary


def run_over(folder, towns):
    """A flight that runs east along 5° N from 52° W, with these rows of latitude and longitude."""
    rows = "".join(f"town,{latitude_deg},{longitude_deg},25000,2\n" for latitude_deg, longitude_deg in towns)
    (folder / "places.csv").write_text(f"name,latitude_deg,longitude_deg,people,radius_km\n{rows}")
    kourou = tz.load("kourou-launch").replace({"population.file": folder / "places.csv", "question.risks": []})
    return tz.run(kourou.parts[1], budget=3_000)


@pytest.mark.parametrize(
    ("towns", "columns"),
    [
        ([(5.26, 52.6), (4.92, 52.32)], "longitude"),
        ([(-5.26, -52.6)], "latitude"),
        ([(-5.26, 52.6)], "latitude and longitude"),
    ],
)
def test_places_that_another_sign_would_put_under_the_flight_are_doubted(tmp_path, towns, columns):
    result = run_over(tmp_path, towns)
    (note,) = [note for note in result.coded_notes if note.code == "places-sign"]
    assert note.level == "doubt" and f"other sign of {columns};" in note.text
    assert {row.verdict for row in result.criteria} == {"not shown"}


@pytest.mark.parametrize(
    "towns",
    [
        [(5.26, -52.6), (5.26, 52.6)],
        [(5.26, 307.4)],
        [(40.0, 100.0)],
        [(5.26, 52.6), *((40.0, sign * longitude) for sign in (1, -1) for longitude in range(100, 110))],
    ],
    ids=["one is near", "east from 0 to 360", "no sign helps", "a list of the world"],
)
def test_other_lists_of_places_are_not_doubted(tmp_path, towns):
    assert "places-sign" not in {note.code for note in run_over(tmp_path, towns).coded_notes}


def test_lift_off_is_read_like_any_time(scenario):
    case = tz.load(scenario).replace({"question.lift_off": "2030-01-01 10:00 UTC"})
    assert case.scenario.question.lift_off.isoformat() == "2030-01-01T10:00:00+00:00"
