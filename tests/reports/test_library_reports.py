"""`write_report` on the answers of the library."""

import json

import numpy as np
import pypdf
import pytest
from scipy import stats

import tailzone as tz
from tailzone.cases.core.result import read_result
from tailzone.reports.core.folder import compose

INPUTS = tz.GaussianCopula(
    {"load": stats.gumbel_r(100, 12), "strength": stats.Normal(mu=220, sigma=15)}, [[1, 0.3], [0.3, 1]]
)


def margin(x):
    return x[:, 1] - x[:, 0]


def zones():
    return tz.safety_zones(lambda x: x, 2, risks=[0.1], budget=1000, rng=1)


ANSWERS = {
    "Probability of output below 0: ": lambda: tz.probability(margin, INPUTS, below=0, budget=2000, rng=1),
    "Level that output goes below with": lambda: tz.quantile(margin, INPUTS, risk=1e-3, tail="lower", budget=2000),
    "Mean of output, given output below 0: -": lambda: tz.mean(margin, INPUTS, below=0, budget=2000, rng=1),
    "Mean of output: 1": lambda: tz.mean(margin, INPUTS, method="cmc", budget=500, rng=np.random.default_rng(1)),
    "UNREACHED": lambda: tz.probability(margin, INPUTS, below=-500, method="cmc", budget=100, rng=1),
    "APPROXIMATE": lambda: tz.probability(margin, INPUTS, below=0, method="form"),
    "Probability of the event": lambda: tz.union_probability(np.eye(3), 3, above=[4, 4, 4], budget=500, rng=1),
    "Estimate: ": lambda: zones()[0].residual,
    "Zone for a risk of 0.1": zones,
}


@pytest.mark.parametrize("said", ANSWERS)
def test_every_answer_is_stored_and_says_what_it_is(said, tmp_path):
    answer = ANSWERS[said]()
    tz.write_report(answer, tmp_path, pdf=False)
    stored = read_result(tmp_path / "result.json")
    assert said in compose(stored).blocks[0].text
    assert (stored.calls, stored.warnings) == (answer.calls, list(answer.warnings))
    if isinstance(answer, tz.Zones):
        assert stored.zones[0].area == answer[0].area
    else:
        (record,) = filter(None, (stored.probability, stored.quantile, stored.mean, stored.estimate))
        assert (record.value, record.status) == (answer.value, answer.status)


def test_the_pdf_has_the_title_the_inputs_and_the_call(tmp_path):
    tz.write_report(tz.probability(margin, INPUTS, below=0, budget=2000, rng=7), tmp_path, title="A #beam $x$")
    text = " ".join(page.extract_text() for page in pypdf.PdfReader(tmp_path / "report.pdf").pages)
    for words in ("A #beam $x$", "gumbel_r(100, 12)", "load and strength, 0.3", "below=0.0, rng=7", "margin"):
        assert words in text


def test_zones_of_a_cases_model_lie_on_the_earth(tmp_path):
    case = tz.load("kourou-stage")
    tz.write_report(tz.safety_zones(case.model, case.inputs, risks=[0.1], budget=1000, rng=1), tmp_path, pdf=False)
    (feature,) = json.loads((tmp_path / "zones.geojson").read_text())["features"]
    corners = np.array(feature["geometry"]["coordinates"]).reshape(-1, 2)
    assert corners.mean(axis=0)[::-1] == pytest.approx(case.origin_deg, abs=0.05)


def test_anything_else_is_refused(tmp_path):
    with pytest.raises(tz.InputError, match="should be an Estimate, Zones, or"):
        tz.write_report(0.5, tmp_path)
