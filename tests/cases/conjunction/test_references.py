"""Published probabilities. `benchmarks.conjunction` runs them all; these are the hardest of each kind."""

import math

import pytest

from benchmarks.conjunction import anchors, references, solve
from tailzone.cases.conjunction.messages import scenario_table
from tailzone.cases.conjunction.model import Conjunction
from tailzone.cases.core.running import prepare
from tailzone.formats.space.cdm import read_cdm


@pytest.fixture
def data(shared_data):
    return shared_data / "conjunction"


def test_the_2d_probability_of_every_nasa_case(data):
    for row in references(data / "cara_real"):
        problem = Conjunction.of(prepare(row["path"], table=scenario_table(read_cdm(row["path"])[0])).scenario)
        assert problem.radius_m == float(row["hbr_m"])
        assert problem.plane.probability(problem.radius_m) == pytest.approx(float(row["pc2d"]), rel=1e-6, abs=0)
        assert problem.nominal.distance_m == pytest.approx(float(row["miss_m"]))


@pytest.mark.parametrize("number", [0, 1, 3, 6, 17, 18, 24, 32])
def test_the_full_probability_of_nasa_cases(data, number):
    row = references(data / "cara_real")[number]
    result, reference = solve(row)[0], float(row["pc_mc"])
    error = math.hypot(result.probability.relative_error, float(row["mc_hits"]) ** -0.5)
    assert result.probability.status == "ok"
    assert result.probability.relative_error < 0.01
    assert result.probability.value == pytest.approx(reference, rel=max(0.05, 3 * error))
    assert result.pc_2d_misleads == (not 0.5 < float(row["pc2d"]) / reference < 2)


@pytest.mark.parametrize("case", [1, 4, 7, 9])
def test_alfanos_cases(data, case):
    row = references(data / "alfano2009")[case - 1]
    assert solve(row)[0].probability.value == pytest.approx(float(row["pc_mc_alfano"]), rel=0.03)


def test_extreme_covariances_and_an_earth_fixed_message(data):
    for row in anchors(data):
        result, flat = solve(row)[0], row["method"].startswith("2D")
        value = result.pc_2d if flat else result.probability.value
        assert value == pytest.approx(float(row["value"]), rel=1e-3 if flat else 0.1, abs=1e-30), row["file"]
        assert any("not positive" in warning for warning in result.warnings) or "NonPD" not in row["file"]
