"""The thesis's experiments. Whole ones take minutes, so only the quick ones run here."""

import dataclasses
import math
import re

import numpy as np
import pytest
import shapely
from scipy import stats

from tailzone.studies.runner import StudyRequest, reproduce
from tailzone.studies.study import DEFAULT, Runs, Trial
from tailzone.studies.thesis import booster, circles, sweeps, zone_comparison, zone_runs


def test_the_norm_of_two_runs_near_its_exact_values(tmp_path):
    (section,) = reproduce(StudyRequest("thesis", ["chi-2"], repeats=2), tmp_path).sections
    rows = {row.quantity: row for row in section.findings.rows}
    for method in ("CE", "NAIS", "ANAIS"):
        assert rows[f"{method} probability, mean"].ours == pytest.approx(1e-5, rel=0.1)
        assert rows[f"{method} quantile, mean"].ours == pytest.approx(4.798526, rel=0.005)
    assert rows["AST probability, calls"].ours == pytest.approx(49_445, rel=0.12)
    assert section.reductions == ["2 repeats for 100"]


def test_the_sweeps_claims_follow_the_runs():
    experiment, rng = sweeps.EXPERIMENTS[0], np.random.default_rng(0)

    def verdicts(anais_bias):
        runs = {}
        for series in experiment.series:
            inputs = int(re.search(r"d = (\d+)", series.name)[1])
            exact = 1e-5 if "probability" in series.name else stats.chi.isf(1e-5, inputs)
            centre, spread = (1 + anais_bias, 0.01) if "ANAIS" in series.name else (1, 0.3)
            runs[series.name] = Runs([Trial(exact * value) for value in rng.normal(centre, spread, 30)])
        return {row.quantity: row.verdict for row in experiment.read(runs).rows}

    good, biased = verdicts(0), verdicts(-0.5)
    for quantity in ("ANAIS probability, bias", "ANAIS up to 10 inputs"):
        assert (good[quantity], biased[quantity]) == ("agrees", "differs")
    assert (good["ANAIS from 15 inputs"], biased["ANAIS from 15 inputs"]) == ("differs", "agrees")


@pytest.fixture(scope="module")
def circle_runs():
    """Six runs of each of the thesis's two noisy methods, and one of each other."""
    runs = {}
    for series in circles.EXPERIMENT.series:
        seeds = range(6 if series.name in ("circle, AST", "circle, ANAIS") else 1)
        runs[series.name] = [series.run(np.random.default_rng(seed)) for seed in seeds]
    return runs


@pytest.mark.parametrize(
    ("method", "tolerances"),
    [
        ("CMC", [0.05, 0.05, 0.07]),  # 50,000 falls cannot give the three rarer radii
        ("AST", [0.13, 0.11, 0.06, 0.04, 0.035, 0.025]),  # its first radii rest on 125 particles
        ("ANAIS", [0.11, 0.08, 0.075, 0.05, 0.035, 0.02]),
        (DEFAULT, [0.03, 0.02, 0.01, 0.01, 0.01, 0.01]),
    ],
)
def test_the_radii_of_the_circles_are_those_of_the_yardstick(circle_runs, method, tolerances):
    """Each tolerance is the method's own bias plus nearly four standard errors, both measured on other seeds.

    So all together raise a false alarm once in 500, and a radius that is out by 1.5 times its tolerance fails 19
    times in 20. Radii that are all 5% out fail nearly always.
    """
    points, weights = booster._reference_sample()
    distances_km = np.linalg.norm(points, axis=1)
    true_km = np.quantile(distances_km, 1 - np.array(booster.RISKS), weights=weights, method="inverted_cdf")
    radii_km = np.array([trial.data for trial in circle_runs[f"circle, {method}"]])
    assert np.all(np.diff(radii_km) >= 0)
    errors = radii_km.mean(axis=0) / true_km - 1
    np.testing.assert_array_less(np.abs(errors[: len(tolerances)]), tolerances)


def test_an_unpublished_model_never_agrees(circle_runs):
    runs = {
        name: Runs([first, dataclasses.replace(first, data=1.001 * np.array(first.data))])
        for name, (first, *_) in circle_runs.items()
    }
    verdicts = {row.verdict.partition(":")[0] for row in circles.EXPERIMENT.read(runs).rows}
    assert verdicts == {"by analogy", "ours only"}


@pytest.mark.parametrize(
    ("region", "risk"),
    [
        (shapely.box(-5, -4, 5, 30), 1 - (1 - 2 * stats.norm.sf(5)) * stats.norm.cdf(4)),
        (shapely.box(1, -30, 30, 30), stats.norm.cdf(1)),
        (shapely.box(-30, -30, 30, 30) - shapely.box(3, -20, 20, 20), stats.norm.sf(3)),
        (shapely.Point(0, 0).buffer(5, 2000), math.exp(-12.5)),
    ],
)
def test_the_risk_of_a_region_under_two_normals(region, risk):
    assert zone_runs.normal_risk(region) == pytest.approx(risk, rel=1e-3)


def test_the_boosters_yardstick_agrees_with_plain_falls_made_from_pairs_of_normals():
    """At four standard errors of the plain count, false alarms are under 1 in 1,000."""
    falls = booster.impacts_from_pairs_km(np.random.default_rng(0).standard_normal((40_000, 12)))
    discs = [shapely.Point(0, 0).buffer(radius_km, 64) for radius_km in (4, 12)]
    for disc, risk in zip(discs, booster.true_risks(discs), strict=True):
        count = (~shapely.intersects_xy(disc, *falls.T)).sum()
        assert count == pytest.approx(40_000 * risk, abs=4 * count**0.5)
    levels = booster.level_map(discs)
    assert (levels == 1).sum() * booster.STEP_KM**2 == pytest.approx(16 * math.pi, rel=0.01)


def test_the_summed_variance_is_that_of_independent_coins():
    """Within 3%, which is over ten of its standard errors."""
    holds = np.random.default_rng(0).random((8, 20_000)) < 0.3
    total, error = zone_comparison.total_variance_km2(holds)
    assert total == pytest.approx(20_000 * 0.21 * booster.STEP_KM**2, rel=0.03)
    assert 0 < error < 0.01 * total
