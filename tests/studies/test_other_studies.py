"""The studies' models against independent values, and a short run of each study that is quick enough."""

import itertools

import numpy as np
import pytest
from scipy import stats

import tailzone as tz
from tailzone.studies.book import toys
from tailzone.studies.le_bail import polygon
from tailzone.studies.runner import StudyRequest, reproduce
from tailzone.studies.walter import models


@pytest.mark.parametrize(
    ("model", "inputs", "threshold", "reference"),
    [
        (toys.square_root, 2, 6, 2.3521e-6),
        (toys.product, 5, 400, 8.419e-7),
        (models.four_branches, 2, 4, 5.59652e-9),
        (models.oscillator, 6, 0, 1.514e-8),
        (models.damped_oscillator, 8, 0, 3.79e-7),
    ],
)
def test_each_model_has_its_reference_probability(model, inputs, threshold, reference):
    """At four standard errors, false alarms are under 1 in 1,000 for all five."""
    estimate = tz.probability(model, inputs, above=threshold, rng=0)
    assert estimate.relative_error < 0.05
    assert estimate.value == pytest.approx(reference, rel=4 * np.hypot(estimate.relative_error, 0.006))


def test_the_quadratures_give_the_reference_values():
    assert models.four_branches_beyond(0) == pytest.approx(4.45733e-3, rel=1e-5)
    assert models.four_branches_beyond(4) == pytest.approx(5.59652e-9, rel=1e-5)
    assert polygon.exact() == pytest.approx(1.52230e-8, rel=1e-5)


def test_the_spike_is_the_sum_of_two_normal_densities():
    u = 0.03 * np.random.default_rng(0).standard_normal((5, 20))
    x = stats.norm.cdf(u) - 0.5
    exact = 100 * stats.norm.pdf(x, scale=0.01).prod(axis=1) + stats.norm.pdf(x, scale=0.1).prod(axis=1)
    np.testing.assert_allclose(models.spike(u), exact, rtol=1e-9)


def test_the_exact_count_of_assignments_is_that_of_trying_them_all(monkeypatch):
    monkeypatch.setattr(models, "SAT_VARIABLES", 10)
    monkeypatch.setattr(models, "SAT_CLAUSES", 30)
    monkeypatch.setattr(models, "_formula", models._formula.__wrapped__)
    every = np.array(list(itertools.product([-1.0, 1.0], repeat=10)))
    assert models.satisfying_assignments.__wrapped__() == (models.satisfied_clauses(every) == 30).sum() > 1


@pytest.mark.parametrize(
    ("study", "experiment", "quantity"),
    [
        ("book", "book-sqrt", "LS, mean"),
        ("walter", "walter-sat", "The non-strict walk, mean"),
    ],
)
def test_a_short_run_finds_the_exact_value(study, experiment, quantity, tmp_path):
    (section,) = reproduce(StudyRequest(study, only=[experiment], repeats=2), tmp_path).sections
    row = next(row for row in section.findings.rows if row.quantity == quantity)
    assert row.ours == pytest.approx(row.exact, abs=4 * row.error)
    assert row.error < 0.2 * row.exact


def test_aloe_tends_to_the_union_bound_and_uniform_rays_degrade(tmp_path):
    (section,) = reproduce(StudyRequest("le-bail", only=["halfspaces"], repeats=2), tmp_path).sections
    assert [row.holds for row in section.findings.rows[:3]] == [True] * 3


def test_a_table_shows_the_published_means_and_only_its_fitted_value_is_calibrated(tmp_path):
    (section,) = reproduce(StudyRequest("book", only=["conflict"], repeats=2), tmp_path).sections
    fitted = [row.published for row in section.findings.rows if row.verdict == "calibrated"]
    assert fitted == ["2.26e-6"]
    assert {row.verdict.partition(":")[0] for row in section.findings.rows} == {"by analogy", "calibrated"}
    assert "480 kt" in section.departures[0]
    lines = {line.label: line.y for line in section.findings.charts[0].panels[0].lines}
    assert (lines["published"], lines["reference"]) == ([2.28e-6, 2.10e-6], [2.26e-6] * 2)


def test_the_wake_s_errors_count_the_outputs_that_every_set_shares(tmp_path):
    """A share of 10,000 outputs has a binomial error. 100 sets measure it to 7%, so 35% off is five deviations."""
    (section,) = reproduce(StudyRequest("book", ["wake"]), tmp_path).sections
    (row,) = (row for row in section.findings.rows if row.quantity == "Above 675 m²/s: CMC, mean")
    assert row.error == pytest.approx((row.ours / 10_000) ** 0.5, rel=0.35)
