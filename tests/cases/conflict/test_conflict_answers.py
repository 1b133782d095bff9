"""Runs are held to four standard errors: a false alarm in 16,000. The count of intervals has one in 1,000."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import tailzone as tz
from benchmarks.conflict_reference import aircraft, scenario, simulate, solve
from tailzone.cases.conflict.estimator.screening import screen_pairs
from tailzone.cases.conflict.estimator.tilting import estimate_by_tilting
from tailzone.estimators.core.budget import Budget

PARALLEL = scenario(aircraft(0, 0, 90), aircraft(0, 32, 90), along_track_nmi_per_min=0)
PARALLEL_TRUTH = 2 * stats.norm.sf(27 / (4 * 2**0.5))
STEADY = {"along_track_nmi_per_min": 0, "cross_track_nmi_per_min": 0}


def agrees(estimate, truth, error=0.0):
    return estimate.status == "ok" and abs(estimate.value - truth) < 4 * math.hypot(
        estimate.relative_error * estimate.value, error
    )


@pytest.mark.parametrize("step_min", [20, 0.5, 0.25])
def test_parallel_tracks_at_any_step(step_min):
    result = solve(PARALLEL | {"time_step_min": step_min}, budget=15_000)
    assert agrees(result.probability, PARALLEL_TRUTH)
    assert result.probability.relative_error < 0.012
    assert result.calls <= 15_000


def test_intervals_hold():
    (profile,) = screen_pairs(tz.load(PARALLEL).plans.median_traffic).profiles
    runs = [estimate_by_tilting(profile, Budget(300), np.random.default_rng(seed)).interval() for seed in range(100)]
    assert stats.binomtest(sum(low < PARALLEL_TRUTH < high for low, high in runs), 100, 0.95).pvalue > 1e-3


def test_risk_accumulates_as_the_closed_form_does():
    result = solve(PARALLEL, budget=60_000)
    assert result.accumulated[-1] == pytest.approx(result.probability.value, rel=1e-3)
    assert np.interp(19, result.times_min, result.accumulated) == pytest.approx(
        2 * stats.norm.sf(27 / (3.8 * 2**0.5)), rel=0.3
    )


def test_the_crossing_at_right_angles():
    # 1.099e-9 ± 1.3% by benchmarks.conflict_reference
    result = solve(scenario(aircraft(-120, 0, 90), aircraft(0, -78, 0)), budget=15_000)
    assert agrees(result.probability, 1.099e-9, 0.014e-9)


def test_the_built_in_pair_gives_the_book_s_figure():
    assert agrees(tz.run("aircraft-conflict", budget=15_000).probability, 2.26e-6)


TURNING = {"waypoints_nmi": [[-40, 0], [0, 0], [0, -80]], "speed_kt": [480, 400], "cross_track_nmi_per_min": 0.05}
CLIMBING = aircraft(-40, 0, 90, flight_level=300, climb_ft_per_min=900, climb_from_min=2, vertical_ft_per_min=30)


@pytest.mark.parametrize(
    ("case", "window_min", "aimed"),
    [
        (scenario(TURNING, aircraft(45, -27, 270)), (5.5, 9), True),
        (scenario(CLIMBING, aircraft(40, 3, 270, flight_level=350)), (4.4, 6.6), True),
        (scenario(aircraft(-40, 0, 90), aircraft(0, -14, 0, entry_min=2)), (3, 6), False),
    ],
    ids=["turn", "climb", "late entry"],
)
def test_against_the_second_simulator(case, window_min, aimed):
    assert agrees(solve(case, budget=8000).probability, *simulate(case, 5000, window_min=window_min, aimed=aimed))


def test_a_thin_zone_is_hit_as_often_as_its_width_says():
    # With no error along track, the pair passes at 10 min exactly, and so fast that the errors stand still.
    case = scenario(aircraft(-500, 0, 90, 3000), aircraft(500, 11, 270, 3000), along_track_nmi_per_min=0)
    result = solve(case | {"question": {"closer_than_nmi": 0.05}}, budget=40_000)
    sd = 2 * 2**0.5
    strip = stats.norm.sf(10.95 / sd) - stats.norm.sf(11.05 / sd)
    assert strip < result.probability.high
    assert result.probability.low < 1.5 * strip


@pytest.mark.parametrize("gap", [24, 9])
def test_the_whole_is_not_the_sum_of_the_pairs(gap):
    """One aircraft wanders between two that fly stacked: it conflicts with both or with neither."""
    stacked = [aircraft(0, gap, 90, flight_level=level, **STEADY) for level in (345, 355)]
    result = solve(scenario(aircraft(0, 0, 90, flight_level=350, along_track_nmi_per_min=0), *stacked), budget=20_000)
    truth = 2 * stats.norm.sf((gap - 5) / 4)
    assert agrees(result.probability, truth)
    assert [agrees(part.probability, truth) for part in result.parts[:2]] == [True, True]
    assert (result.parts[2].name, result.parts[2].probability.high) == ("aircraft 2 / aircraft 3", 0)


def test_common_conflicts_of_separate_pairs_combine_as_independent_events():
    flights = [aircraft(0, north, 90) for north in (0, 7, 500, 507)]
    result = solve(scenario(*flights, along_track_nmi_per_min=0), budget=30_000)
    assert agrees(result.probability, 1 - (1 - 2 * stats.norm.sf(2 / (4 * 2**0.5))) ** 2)
    assert result.screened_pairs == 4


def test_a_screened_pair_s_bound_holds_and_is_in_the_interval():
    flights = [aircraft(0, north, 90) for north in (0, 20, 80)]
    result = solve(scenario(*flights, along_track_nmi_per_min=0), budget=1000)
    truth = 2 * stats.norm.sf(55 / (4 * 2**0.5))
    assert result.parts[1].probability.status == "unreached"
    assert truth <= result.parts[1].probability.high <= min(result.screened_bound, 3 * truth)


def test_pairs_that_the_budget_cannot_reach_make_the_whole_doubtful():
    result = solve(scenario(*(aircraft(0, 30 * k, 90) for k in range(6)), along_track_nmi_per_min=0), budget=300)
    assert result.calls <= 300
    assert result.probability.status == "doubtful"
    assert result.probability.high > 5 * 2 * stats.norm.sf(25 / (4 * 2**0.5))


def test_the_order_of_the_aircraft_changes_nothing():
    flights = [aircraft(-80, 0, 90, name="A"), aircraft(0, -60, 0, name="B"), aircraft(80, 15, 270, name="C")]
    forwards, backwards = (solve(scenario(*order), budget=2000) for order in (flights, flights[::-1]))
    assert forwards.probability == backwards.probability


@pytest.mark.parametrize(("latitude", "longitude"), [(0, 179), (-70, 10)])
def test_latitude_and_longitude_give_the_flat_answer(latitude, longitude):
    from pyproj import Geod

    north = Geod(ellps="WGS84").fwd(longitude, latitude, 0, 32 * 1852)[1]
    # Side by side along two parallels, the speeds go as the circles' radii.
    radius = [math.cos(a) / math.sqrt(1 - 0.00669438 * math.sin(a) ** 2) for a in np.radians([latitude, north])]
    flights = [
        {"latitude_deg": place, "longitude_deg": longitude, "track_deg": 90, "speed_kt": 480 * size / radius[0]}
        for place, size in zip((latitude, north), radius, strict=True)
    ]
    assert agrees(solve(scenario(*flights, along_track_nmi_per_min=0), budget=8000).probability, PARALLEL_TRUTH)


@pytest.mark.parametrize(
    ("method", "budget"),
    [
        ("gaisa", 15_000),
        ("wir", 4000),
        ("sequential-is", 4000),
        ("last-particle", 30_000),
        ("ce", 6000),
        ("aloe-mls", 25_000),
    ],
)
def test_other_methods(method, budget):
    result = solve(PARALLEL | {"time_step_min": 1}, method=method, budget=budget)
    assert agrees(result.probability, PARALLEL_TRUTH)
    assert (result.method, result.calls <= budget) == (method, True)


def test_a_number_may_be_a_distribution():
    gap = {"law": "normal", "mean": 18, "sd": 3}
    result = solve(
        scenario(aircraft(0, 0, 90), aircraft(0, gap, 90), along_track_nmi_per_min=0), budget=1200, method="cmc"
    )
    law = stats.norm(18, 3)
    truth = integrate.quad(lambda y: law.pdf(y) * min(2 * stats.norm.sf((y - 5) / (4 * 2**0.5)), 1), 0, 40)[0]
    assert agrees(result.probability, truth)
    assert result.laws == {"aircraft[2].start_nmi[2]": "normal(mean 18, sd 3)"}


def test_aircraft_that_start_in_conflict_give_one_with_a_warning():
    result = solve(scenario(aircraft(0, 0, 90), aircraft(0, 4.9, 0)))
    assert (result.probability.value, result.probability.low) == (1, 1)
    assert "start in conflict" in result.warnings[0]


@pytest.mark.parametrize(
    ("second", "keys", "answer"),
    [
        (aircraft(80, 0, 270, altitude_ft=31_010), {}, 0),
        (aircraft(80, 0, 270, altitude_ft=33_333, climb_ft_per_min=-700, to_altitude_ft=31_010), {}, 0),
        (aircraft(80, 5, 270, flight_level=300), STEADY, 0),
        (aircraft(80.7, 4.999, 270, flight_level=300), STEADY, 1),
        (aircraft(80.7, 0, 270, altitude_ft=31_009), STEADY, 1),
    ],
)
def test_exactly_the_minimum_apart_is_no_conflict(second, keys, answer):
    estimate = solve(scenario(aircraft(-80, 0, 90, flight_level=300.1), second, **keys)).probability
    assert (estimate.value, estimate.low, estimate.high, estimate.status) == (answer, answer, answer, "ok")


def test_aircraft_too_far_apart_get_a_bound():
    estimate = solve(scenario(aircraft(0, 0, 90), aircraft(0, 900, 90))).probability
    assert (estimate.value, estimate.status, estimate.high) == (0, "unreached", 1e-300)
