"""Comparisons allow five standard errors, so each gives a false alarm in under one run in a million."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

import tailzone as tz
from benchmarks.conflict import IN_WIND, WIND, spread_out
from benchmarks.conflict_reference import aircraft, scenario, simulate, solve
from tailzone.cases.conflict.estimator.pair_model import PairModel
from tailzone.cases.conflict.estimator.process import PairProcess
from tailzone.cases.conflict.estimator.risk_profile import profile_risk
from tailzone.cases.conflict.estimator.screening import coarse_log_bounds
from tailzone.models.aircraft.wind import TrafficWind


def in_trail(gap_nmi):
    """With errors along the track only, the gap is one Brownian motion, and reflection gives the answer."""
    table = scenario(aircraft(0, 0, 90), aircraft(gap_nmi, 0, 90), cross_track_nmi_per_min=0, wind=WIND)
    spread_nmi = 0.25 * 20 * math.sqrt(2 * (1 - 0.8 * math.exp(-gap_nmi / 200)))
    return table, 2 * ndtr(-(gap_nmi - 5) / spread_nmi)


def plans_of(table):
    return tz.load(table).plans


def test_a_pair_in_trail_has_its_closed_form():
    table, exact = in_trail(25)
    found = solve(table, budget=8000).probability
    assert found.value == pytest.approx(exact, rel=5 * found.relative_error)


def test_the_process_and_the_black_boxes_feel_the_wind():
    table, exact = in_trail(11)
    plans, count, rng = plans_of(table | {"time_step_min": 5}), 2000, np.random.default_rng(0)
    traffic = plans.median_traffic
    profile = profile_risk(traffic, (0, 1))
    box = PairModel(plans, [0, 1], traffic, [(0, 1)], [profile])
    start, step, score, steps, _ = PairProcess(traffic, profile).process()
    states, hit = start(count, rng), np.zeros(count, bool)
    for index in range(steps):
        states = step(states, index, rng)
        hit |= score(states, index) < 1
    case = tz.load(table | {"time_step_min": 5})
    of_the_pair = box.least(rng.standard_normal((count, box.inputs.space.dimension))) < 1
    for hits in (hit, of_the_pair, case.model(case.sample(count, rng)) < 5):
        assert hits.mean() == pytest.approx(exact, abs=5 * math.sqrt(exact / count))


@pytest.mark.parametrize(
    ("name", "rises"), [("crossing at 30°", False), ("turn towards traffic", True), ("three in trail", False)]
)
def test_against_the_second_simulator(name, rises):
    table, window_min, step_min = IN_WIND[name]
    theirs, error = simulate(
        table | {"wind": WIND}, 3000, window_min=window_min, step_min=max(step_min, 0.02), aimed=True
    )
    ours = solve(table | {"wind": WIND}, budget=5000).probability
    assert abs(math.log(ours.value / theirs)) < 5 * math.hypot(error / theirs, ours.relative_error)
    change = ours.value / solve(table, budget=1000).probability.value
    assert change > 5 if rises else change < 0.2


def test_a_third_aircraft_follows_the_wind_of_a_known_pair():
    table = scenario(aircraft(0, 0, 90), aircraft(30, 0, 90, entry_min=5), aircraft(0, 40, 45), wind=WIND)
    traffic, count, rng = plans_of(table).median_traffic, 4000, np.random.default_rng(0)
    times_min = traffic.wind_grid_min(range(3))
    known = dict(enumerate(own[:, :, 0] for own in traffic.encounter((0, 1)).draw_errors(times_min, count, rng)))
    drawn = TrafficWind(traffic.wind, traffic.flights, times_min).draw(
        rng.standard_normal((count, len(times_min), 3)), known
    )
    covariance = np.cov([own[:, -1] for own in drawn])
    expected = [traffic.encounter((index, 2)).wind.covariance_nmi2(times_min[-1]) for index in (0, 1)]
    assert covariance[2] == pytest.approx([*expected, 25], abs=5 * 25 * math.sqrt(2 / count))


def test_the_coarse_bound_lies_above_every_pair_and_screens_most():
    table = spread_out(25) | {"vertical_ft_per_min": 15, "wind": WIND}
    table["aircraft"][0] |= {"climb_ft_per_min": 1500, "climb_from_min": 3.1, "to_flight_level": 400}
    plans = plans_of(table)
    bounds = dict(zip(plans.median_traffic.pairs, np.exp(coarse_log_bounds(plans.median_traffic)), strict=True))
    found = {part.name: part.probability for part in solve(table, budget=15_000).parts}
    for (first, second), bound in bounds.items():
        part = found[f"{plans.names[first]} / {plans.names[second]}"]
        assert not part.value or part.value * (1 - 5 * part.relative_error) <= bound
    assert np.median(list(bounds.values())) < 1e-15
