import json
import math
import shlex
from pathlib import Path

import numpy as np
import pytest
from pypdf import PdfReader

from tailzone.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    normals = np.random.default_rng(0).normal(size=(2000, 2))
    np.savetxt("metres.csv", 1000 * normals, delimiter=",", header="x_m,y_m", comments="")
    np.savetxt("degrees.csv", normals / [110.574, 111.319] + [0, 180], delimiter=",", header="lat,lon", comments="")
    np.savetxt("values.csv", np.random.default_rng(0).exponential(size=5000), header="load", comments="")
    np.savetxt("negated.csv", -np.loadtxt("values.csv", skiprows=1))

    def run(line, code=0):
        assert main([*shlex.split(line), "--json", "--out", "out"]) == code
        printed = capsys.readouterr()
        return printed.err if code else json.loads(printed.out)

    return run


def pdf_text():
    return " ".join(" ".join(page.extract_text() for page in PdfReader("out/report.pdf").pages).split())


def test_metres_and_degrees_give_the_gaussians_zones(command):
    planar, geographic = (command(f"zones {name}.csv --no-report") for name in ("metres", "degrees"))
    assert [(zone["risk"], zone["verified"]) for zone in planar["zones"]] == [(0.1, True), (0.01, True)]
    assert (planar["samples"], planar["held_out"], planar["unit"]) == (2000, 1000, "m")
    least_km2 = 2 * math.pi * math.log(10)
    assert 0.97 < planar["zones"][0]["area"] / 1e6 / least_km2 < 1.35
    assert 0.97 < geographic["zones"][0]["area_km2"] / least_km2 < 1.35
    assert planar["comparison"][0]["outside"] == 1000 * planar["zones"][0]["residual"]["value"]


def test_an_extrapolated_zone_is_labelled_on_every_output(command):
    result = command("zones metres.csv --risks 1e-2,1e-5 --origin -23.4,-48")
    assert [zone.get("extrapolated") for zone in result["zones"]] == [None, True]
    for name in ("zones.geojson", "zones.kml", "notice.txt", "tables/zones.csv", "tables/held-out.csv"):
        assert "extrapolated" in Path("out", name).read_text().lower(), name
    assert "EXTRAPOLATED" in pdf_text()
    assert "RocketPy" in pdf_text()
    repeat = json.loads(Path("out/result.json").read_text())["command"]
    assert command(f"{repeat.removeprefix('tailzone')} --no-report") == result


def test_real_landing_points_leave_the_gaussian_ellipse(command, shared_data):
    path = shared_data / "fallout/landing/parachute_drop_from_helicopter.disp_outputs.first2000.txt"
    result = command(f"zones {path} --risks 1e-2 1e-4 --no-report")
    assert [row["outside"] <= 1000 * row["risk"] < row["ellipse_outside"] for row in result["comparison"]] == [True] * 2


@pytest.mark.parametrize("method", ["pot", "block-maxima"])
def test_both_tails_and_both_questions(command, method):
    level = command(f"tail values.csv --quantile-risk 1e-4 --method {method} --no-report")["quantile"]
    assert level["low"] < math.log(1e4) < level["high"]
    lower = command(f"tail negated.csv --quantile-risk 1e-4 --tail lower --method {method} --no-report")["quantile"]
    assert (lower["value"], lower["low"]) == (-level["value"], -level["high"])
    chance = command(f"tail negated.csv --below {lower['value']} --method {method}")["probability"]
    assert (chance["value"], chance["status"]) == (pytest.approx(1e-4), "approximate")
    assert "Diagnostics" in pdf_text()


def test_a_common_event_is_counted(command):
    result = command("tail values.csv --above 2 --no-report")
    share = np.mean(np.loadtxt("values.csv", skiprows=1) > 2)
    assert (result["method"], result["probability"]["status"], result["probability"]["value"]) == ("count", "ok", share)


def test_few_or_tied_values_are_counted(command):
    np.savetxt("flags.csv", np.arange(500) % 100 == 0)
    assert command("tail flags.csv --above 0.5 --no-report")["probability"]["value"] == 0.01
    np.savetxt("few.csv", [3.5, 1.5, 2.5])
    assert command("tail few.csv --above 9 --no-report")["probability"]["status"] == "unreached"
    assert command("tail few.csv --quantile-risk 0.01 --no-report")["quantile"]["status"] == "doubtful"


def test_a_zone_larger_than_the_earth_is_refused(command):
    wild = np.random.default_rng(0).standard_cauchy((200, 2)).clip(-1000, 1000) / 20
    np.savetxt("wild.csv", wild, header="lat lon")
    assert "most of the Earth" in command("zones wild.csv --risks 1e-5", 2)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("zones absent.csv", "absent.csv: no such file"),
        ("zones values.csv", "fewer than two columns"),
        ("zones metres.csv --risks 1e-9", "metres.csv: a risk of 1e-09 lies too far beyond 2,000 points"),
        ("zones metres.csv --risks 2", "strictly between 0 and 1"),
        ("zones metres.csv --x x_m", "both --x and --y"),
        ("zones metres.csv --origin 95,0", "--origin should be"),
        ("zones degrees.csv --origin 5,0", "degrees already"),
        ("tail metres.csv", "Give --column, with one of x_m, y_m"),
        ("tail values.csv --above 1 --below 0", "only one of"),
        ("tail values.csv --above nan", "finite number"),
        ("tail values.csv --threshold 50", "leaves 0 values"),
        ("tail values.csv --block-size 1000", "give 5 maxima"),
    ],
)
def test_bad_input_gets_one_line(command, line, said):
    (message,) = command(line, 2).splitlines()
    assert said in message
    assert not Path("out").exists()
