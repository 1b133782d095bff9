"""Each key and command that takes a table gives the same answer from a workbook, Parquet or gzip as from CSV."""

import csv
import gzip
import json
import shutil

import numpy as np
import pytest

from benchmarks.launch_layouts import place_town, write_scenario
from tailzone.cli import main
from tests.formats.table_files import WRITERS

FALLOUT = """kind = "fallout"
separation = {{ trajectory = "ascent.csv", time_s = 60, velocity_sd_m_s = 5 }}
stage = {{ mass_kg = 500, drag_area_m2 = 15 }}
weather = {{ {key} = "{key}.csv" }}
question = {{ risks = [0.1] }}
"""
TRAFFIC = """timestamp,callsign,latitude,longitude,altitude,groundspeed,track
2024-03-14T11:29:00Z,EAST,47.0,7.0,35000,450,90
2024-03-14T11:29:00Z,NORTH,45.95,8.55,35000,450,0
"""
# The command, and the key of its result that holds the answer.
COMMANDS = {
    "launch": ("run launch.toml --budget 4000", "expected_casualties"),
    "sounding": ("run sounding.toml --budget 2000", "nominal_impact"),
    "winds": ("run winds.toml --budget 2000", "nominal_impact"),
    "traffic": ("run traffic.csv --at 2024-03-14T11:29:00Z --budget 1000", "probability"),
    "zones": ("zones points.csv --risks 0.1", "zones"),
    "tail": ("tail points.csv --column x_m --above 500", "probability"),
}


def write_inputs(folder):
    launch = write_scenario(folder, [place_town(150.0, 2, 5000, 3.0)])
    launch.write_text(launch.read_text().partition("[[failure.fragments]]")[0] + 'fragments = "pieces.csv"\n')
    levels = [f"{day},{1000 * km},{day + km}.5,{200 + 9 * day}" for day in range(1, 9) for km in (0, 5, 20)]
    points = np.random.default_rng(1).normal(0, 400, (200, 2)).round(1)
    texts = {
        "pieces.csv": "name,count,mass_kg,ballistic_kg_m2,casualty_area_m2,kick_m_s\nskin,40,20,200,2,60\n",
        "sounding.csv": "height_m,speed_m_s,from_deg\n0,4.5,250\n20000,30,270\n",
        "winds.csv": "\n".join(["profile,height_m,speed_m_s,from_deg", *levels]),
        "traffic.csv": TRAFFIC,
        "points.csv": "\n".join(["x_m,y_m", *(f"{x},{y}" for x, y in points)]),
        **{f"{key}.toml": FALLOUT.format(key=key) for key in ("sounding", "winds")},
    }
    for name, text in texts.items():
        (folder / name).write_text(text)


def as_value(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def convert(folder, kind):
    """Every table of the folder, and its name in every scenario."""
    for path in list(folder.glob("*.csv")):
        titles, *rows = csv.reader(path.read_text().splitlines())
        if kind == "gz":
            path.with_suffix(".gz").write_bytes(gzip.compress(path.read_bytes()))
        else:
            WRITERS[kind](path.with_suffix(f".{kind}"), titles, [list(map(as_value, row)) for row in rows])
        path.unlink()
    for path in folder.glob("*.toml"):
        path.write_text(path.read_text().replace(".csv", f".{kind}"))


def list_numbers(value):
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return [number for part in parts for number in list_numbers(part)]
    return [value] if isinstance(value, float) else []


@pytest.fixture
def compare(tmp_path, monkeypatch, capsys):
    """Runs a command on the tables in tmp_path/csv, and on each other form of them."""

    def answer(command, key, kind):
        monkeypatch.chdir(tmp_path / kind)
        assert main([*command.replace(".csv", f".{kind}").split(), "--seed", "1", "--json", "--no-report"]) == 0
        return list_numbers(json.loads(capsys.readouterr().out)[key])

    def run(command, key):
        expected = answer(command, key, "csv")
        assert any(expected)
        for kind in ("xlsx", "parquet", "gz"):
            convert(shutil.copytree(tmp_path / "csv", tmp_path / kind), kind)
            assert answer(command, key, kind) == pytest.approx(expected, rel=1e-6, abs=0), kind

    (tmp_path / "csv").mkdir()
    return run


@pytest.mark.parametrize("name", COMMANDS)
def test_the_answer_is_that_of_the_csv(tmp_path, compare, name):
    write_inputs(tmp_path / "csv")
    compare(*COMMANDS[name])


def test_a_folder_with_a_table_of_conjunction_messages(tmp_path, compare, shared_data):
    shutil.copy(shared_data / "conjunction/formats/cdm/spacetrack_cdm_derived.csv", tmp_path / "csv" / "cdm.csv")
    compare("run . --hard-body-radius 20 --now 2000-01-01T00:00:00 --out ../out", "probability")
