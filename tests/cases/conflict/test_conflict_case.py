"""The model that a user holds. Each comparison allows 4.5 standard errors: a false alarm in under 1 run in 50,000."""

import math
import pickle
import re

import numpy as np
import pytest
from scipy import integrate, stats

import tailzone as tz
from benchmarks.conflict import spread_out
from benchmarks.conflict_reference import aircraft, scenario, simulate
from tailzone.cases.conflict import model as conflict_model
from tailzone.estimators.core.estimate import from_count

SDS = 4.5
STEADY = {"along_track_nmi_per_min": 0, "cross_track_nmi_per_min": 0}
PRECISE = {"along_track_nmi_per_min": 0.02, "cross_track_nmi_per_min": 0.02}
PARALLEL = scenario(aircraft(0, 0, 90), aircraft(0, 32, 90), along_track_nmi_per_min=0, time_step_min=1)
# The second pair passes 8 nmi apart with small errors: it is screened out at 5 nmi, and decides at 8.
SCREENED_PAIR = scenario(
    aircraft(-40, 0, 90),
    aircraft(40, 11, 270),
    aircraft(-40, 100, 90, **PRECISE),
    aircraft(40, 108, 270, **PRECISE),
    horizon_min=6,
)
# They pass 8 nmi apart at 0.5 min, when the errors are too small for a conflict at 5, and 11 nmi apart at 5 min.
SCREENED_TIME = scenario(
    aircraft(-4, 0, 90),
    {"waypoints_nmi": [[4, 8], [-4, 8], [-4, 20], [36, 11], [80, 11]], "speed_kt": [480, 720, 820, 480]},
    horizon_min=6,
)
# The climb reaches the other's level only as they part, so the vertical minimum sets the distance.
CLIMB = scenario(
    aircraft(-20, 0, 90, flight_level=300, climb_ft_per_min=1000, vertical_ft_per_min=40),
    aircraft(20, 2, 270, flight_level=340),
    horizon_min=6,
)


@pytest.mark.parametrize(
    ("table", "window_min", "step_min"),
    [(SCREENED_PAIR, (4.2, 6), 0.01), (SCREENED_TIME, (0, 6), 0.01), (CLIMB, (2.2, 3.6), 0.003)],
    ids=["screened pair", "screened time", "climb"],
)
def test_the_model_is_right_away_from_the_scenario_s_minimum(table, window_min, step_min):
    """It catches a probability that is out by 0.07. Leaving out what is screened at 5 nmi takes 0.4 from it."""
    case, count = tz.load(table), 2000
    ours = np.mean(case.model(case.sample(count, rng=1)) < 8)
    asked = table | {"question": {"closer_than_nmi": 8}}
    theirs, error = simulate(asked, count, window_min=window_min, step_min=step_min)
    assert 0.3 < theirs < 0.7
    assert ours == pytest.approx(theirs, abs=SDS * math.sqrt(2) * error)


def test_the_whole_distribution_of_the_output_has_its_closed_form():
    """Abreast, the gap is one Brownian motion. A false alarm in 50,000; it catches a shift of 0.4 nmi."""
    case = tz.load(PARALLEL)
    losses_nmi = 32 - case.model(case.sample(4000, rng=1))
    assert stats.kstest(losses_nmi, stats.halfnorm(scale=4 * math.sqrt(2)).cdf).pvalue > 2e-5


def test_a_quantile_of_the_model_has_its_closed_form():
    """It catches a level that is out by 0.9 nmi."""
    case = tz.load(PARALLEL)
    level = tz.quantile(case.model, case.inputs, risk=1e-4, tail="lower", method="ce", budget=5000, rng=1)
    exact = 32 - stats.halfnorm(scale=4 * math.sqrt(2)).isf(1e-4)
    assert level.relative_error < 0.02
    assert level.value == pytest.approx(exact, rel=SDS * level.relative_error)


def test_ast_on_the_model_agrees_with_the_case_s_own_estimator():
    """It catches a factor of 5, which is 1.7 nmi in the threshold."""
    case = tz.load("aircraft-conflict")
    estimate = tz.probability(case.model, case.inputs, below=5, method="ast", rng=1)
    assert estimate.relative_error < 0.6
    assert abs(math.log(estimate.value / 2.26e-6)) < SDS * estimate.relative_error


def test_another_threshold_is_the_case_with_that_minimum():
    """Two aircraft here fly stacked exactly 1,000 ft apart, and never count. It catches an error of 25%."""
    case, count = tz.load("busy-crossing"), 2000
    own = tz.run(case.replace({"question.closer_than_nmi": 14}), budget=8000).probability
    counted = np.mean(case.model(case.sample(count, rng=1)) < 14)
    assert counted == pytest.approx(
        own.value, rel=SDS * math.hypot(own.relative_error, 1 / math.sqrt(count * own.value))
    )


@pytest.mark.parametrize(
    ("second", "least_nmi"),
    [
        (aircraft(80.7, 3, 270, flight_level=300), 3),
        (aircraft(80.7, 3, 270, altitude_ft=30_999), 3),
        (aircraft(80.7, 3, 270, flight_level=310), math.inf),
        (aircraft(-80, 0, 90, flight_level=300), 0),
        # Within 1,000 ft from 11 min on, when it is 16 nmi past.
        (aircraft(80, 12, 270, flight_level=420, climb_ft_per_min=-1000), 20),
        (aircraft(80, 3, 270, flight_level=300, exit_min=9.75), 5),
    ],
)
def test_the_output_is_the_distance_while_within_the_vertical_minimum(second, least_nmi):
    case = tz.load(scenario(aircraft(-80, 0, 90, flight_level=300), second, **STEADY))
    assert case.outputs == ("separation_nmi",)
    assert case.model(case.sample(2, rng=1)) == pytest.approx([least_nmi] * 2, rel=1e-3)


def test_exactly_the_minimum_apart_is_not_under_it():
    for north, is_conflict in ((5, False), (4.9999, True)):
        case = tz.load(scenario(aircraft(-80, 0, 90), aircraft(80.7, north, 270), **STEADY))
        assert (case.model(case.sample(1, rng=1))[0] < 5) == is_conflict


def test_a_row_s_output_depends_neither_on_its_batch_nor_on_the_pairs_that_are_skipped(monkeypatch):
    case = tz.load(spread_out(12) | {"vertical_ft_per_min": 30})
    x = 2 * case.sample(40, rng=1)
    least_nmi = case.model(x)
    assert [case.model(x[[row]])[0] for row in range(3)] == pytest.approx(least_nmi[:3], rel=1e-9)
    monkeypatch.setattr(conflict_model, "_BRIDGE_SDS", 1e6)
    assert case.model(x) == pytest.approx(least_nmi, rel=1e-9)


def test_a_distribution_is_a_column_in_its_own_unit():
    case = tz.load(scenario(aircraft(0, 0, 90), aircraft(0, 30, 90), **STEADY))
    case = case.replace({"aircraft[2].start_nmi[2]": stats.norm(30, 2)})
    x = case.sample(5, rng=1)
    assert case.names[0] == "aircraft[2].start_nmi[2]"
    assert pickle.loads(pickle.dumps(case.model))(x) == pytest.approx(x[:, 0])


def test_a_bluesky_file_has_a_model(tmp_path):
    (tmp_path / "two.scn").write_text("0:00:00>CRE A B744 0 0 90 FL300 300\n0:00:00>CRE B B744 0.2 1 270 FL300 300\n")
    case = tz.load(tmp_path / "two.scn").replace(STEADY)
    assert case.model(case.sample(1)) == pytest.approx([0.2 * 110_574 / 1852], rel=2e-3)  # metres in a degree


@pytest.mark.parametrize(("column", "value"), [(0, -480), (0, math.nan), (3, math.inf)])
def test_an_impossible_row_is_refused(column, value):
    case = tz.load(PARALLEL).replace({"aircraft[1].speed_kt": stats.norm(480, 5)})
    x = case.sample(2, rng=1)
    x[1, column] = value
    with pytest.raises(tz.InputError, match=re.escape(f"{case.names[column]} cannot be {value}")):
        case.model(x)


def test_a_doubt_about_the_plans_goes_with_the_model():
    with pytest.warns(tz.ResultWarning, match="Mach number"):
        case = tz.load(scenario(aircraft(0, 0, 90, 0.8), aircraft(0, 10, 90, 0.8)))
    with pytest.warns(tz.ResultWarning, match="Mach number"):
        assert tz.probability(case.model, case.inputs, below=5, method="cmc", budget=200, rng=1).status == "doubtful"


def first_input(x):
    return 8 - x[:, 0]


def test_a_user_s_model_is_answered_with_nothing_from_the_built_in_one():
    """The built-in aircraft start in conflict, and another is closing at the horizon. It catches an error of 15%."""
    flights = aircraft(0, 0, 90), aircraft(0, 2, 90), aircraft(400, 0, 270)
    case = pickle.loads(pickle.dumps(tz.load(scenario(*flights)).with_model(first_input)))
    result = tz.run(case, budget=3000)
    assert result.probability.value == pytest.approx(stats.norm.sf(3), rel=SDS * result.probability.relative_error)
    assert result.probability.relative_error < 0.033
    assert (result.own_model, result.parts, result.warnings) == ("first_input", None, [])
    assert (result.approaches, result.encounters, result.accumulated, result.screened_bound) == ([], [], [], 0)
    assert result.drivers.inputs[0].name == case.names[0]
    assert 0 < result.calls <= 3000
    for method in ("gaisa", "aloe-mls", "aloe-paths"):
        with pytest.raises(tz.InputError, match="your model is a black box"):
            tz.run(case, method=method)


def test_a_user_s_model_is_held_to_each_row_s_own_minimum():
    """It catches an error of 15%. Against the median minimum, the answer would be a thirteenth of this."""
    case = tz.load(PARALLEL).replace({"question.closer_than_nmi": stats.uniform(3, 4)})
    answer = tz.run(case.with_model(lambda x: 7 - x[:, 1] / 1.25), method="cmc", budget=10_000).probability
    exact = integrate.quad(lambda minimum: stats.norm.sf(1.25 * (7 - minimum)) / 4, 3, 7)[0]
    assert answer.value == pytest.approx(exact, rel=SDS * answer.relative_error)


class Counting(tz.Method):
    def probability(self, limit_state, threshold, rng):
        count = limit_state.remaining
        hits = limit_state.score(rng.standard_normal((count, limit_state.dimension))) > threshold
        return from_count(int(hits.sum()), count)


@pytest.mark.parametrize("is_own_model", [False, True])
def test_a_user_s_method_runs(is_own_model):
    """It catches an error of 15%."""
    case = tz.load(PARALLEL).replace({"aircraft[2].start_nmi[2]": 10})
    result = tz.run(case.with_model(case.model) if is_own_model else case, method=Counting(), budget=1500)
    exact = 2 * stats.norm.sf(5 / (4 * math.sqrt(2)))
    assert (result.method, result.calls) == ("Counting", 1500)
    assert result.probability.value == pytest.approx(exact, rel=SDS * result.probability.relative_error)
