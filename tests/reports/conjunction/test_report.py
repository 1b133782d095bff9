from dataclasses import replace

import pytest
from pypdf import PdfReader

import tailzone as tz
from tailzone.cases.conjunction.messages import scenario_table
from tailzone.cases.conjunction.result import PlaneRecord
from tailzone.cases.core.runner import solve
from tailzone.cases.core.running import prepare
from tailzone.formats.space.cdm import read_cdm
from tailzone.reports.conjunction.figures import ellipses_fit
from tests.conjunction_samples import fields, kvn


def report(folder, parts, details):
    path = folder / "x.cdm"
    path.write_text(kvn(parts), encoding="utf-8")
    result = solve(replace(prepare(path, budget=30_000, table=scenario_table(read_cdm(path)[0])), details=details))
    tz.write_report(result, folder / "out")
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(folder / "out/report.pdf").pages).split())
    return result, text, {path.stem for path in (folder / "out/figures").iterdir()}


def test_the_answer_comes_first_and_the_sweeps_follow_the_formula_where_it_holds(tmp_path):
    result, text, figures = report(tmp_path, fields(), details=True)
    assert text.startswith("Спутник and DEB (1)")
    assert text.index("Probability of passing within 10 m") < text.index("formula agrees") < text.index("The encounter")
    assert figures == {"distance", "encounter-plane", "risk-in-time", "radius-and-scale", "input-shares", "input-laws"}
    # The miss is radial, so the radial errors must close it.
    assert {one.name for one in result.drivers.inputs[:2]} == {"Спутник position R (σ)", "DEB (1) position R (σ)"}
    assert all(x * x + y * y <= 100.01 for x, y in result.drawn.plane.colliding_m)
    by_radius = dict(result.drawn.by_radius.points)
    assert by_radius[2.0].value == pytest.approx(result.pc_2d / 25, rel=0.2)


def test_objects_at_rest_that_never_meet(tmp_path):
    parts = fields(miss_km=50)
    parts[2] |= {"Y_DOT": "7.546", "Z_DOT": "0"}
    result, text, figures = report(tmp_path, parts, details=False)
    assert result.summary()["pc_2d"] is None
    assert "below 1.0e-30" in text
    assert figures == {"distance", "radius-and-scale"}


@pytest.mark.parametrize(("sd_m", "fits"), [(7e6, True), (1.7e8, False)])
def test_ellipses_far_wider_than_the_samples_are_left_out(sd_m, fits):
    typical_m = [(-7e6, 0.0), (7e6, 1e6)]
    assert ellipses_fit(PlaneRecord(miss_m=(0, 0), sd_m=(sd_m, 5e5), typical_m=typical_m, colliding_m=[])) == fits
