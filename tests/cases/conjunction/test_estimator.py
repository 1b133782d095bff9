"""Comparisons are at four standard errors: a false alarm in 1 of 15,000 each."""

import math

import numpy as np
import pytest
from scipy import stats

from benchmarks.conjunction_stress import random_encounter
from tailzone.cases.conjunction.estimator.contact import contact_probability
from tailzone.cases.conjunction.estimator.method import choose_budget, estimate_collision
from tailzone.cases.conjunction.estimator.pairs import pair_probability
from tailzone.errors import InputError
from tailzone.estimators.core.budget import Budget
from tailzone.models.orbits.bodies import CartesianBody
from tailzone.models.orbits.earth import MU_M3_S2
from tailzone.models.orbits.encounter import Encounter

SPEED_M_S = math.sqrt(MU_M3_S2 / 7e6)


def crossing(miss_m, sd_m, angle=2.0, window_s=2000.0, epoch_s=0.0, sd_m_s=0.0):
    """With a round error and a fast pass, the squared miss follows a noncentral chi-square."""
    first = np.array([7e6, 0, 0, 0, SPEED_M_S, 0])
    second = np.array([7e6 + miss_m, 0, 0, 0, SPEED_M_S * math.cos(angle), SPEED_M_S * math.sin(angle)])
    factor = np.diag([*np.broadcast_to(sd_m, 3), *[sd_m_s] * 3]) / math.sqrt(2)
    return Encounter(CartesianBody(first, factor, epoch_s), CartesianBody(second, factor, epoch_s), window_s)


def round_pc(miss_m, sd_m, radius_m=10):
    return stats.ncx2.cdf((radius_m / sd_m) ** 2, 2, (miss_m / sd_m) ** 2)


def solve(encounter, radius_m=10.0, seed=0, budget=None, target_error=0.015):
    budget = Budget(budget or choose_budget(encounter))
    return estimate_collision(encounter, radius_m, budget, np.random.default_rng(seed), target_error)


def assert_near(estimate, expected, error=0.0):
    assert estimate.status == "ok"
    assert abs(math.log(estimate.value / expected)) < 4 * math.hypot(estimate.relative_error, error)


@pytest.mark.parametrize(
    ("miss_m", "sd_m"), [(0, 5e3), (100, 50), (400, 50), (14, 1), (10.05, 0.01), (9.99, 0.01), (3, 8)]
)
def test_a_fast_pass_matches_the_closed_form_at_any_ratio_of_radius_to_error(miss_m, sd_m):
    assert_near(solve(crossing(miss_m, sd_m)), round_pc(miss_m, sd_m))


@pytest.mark.parametrize("angle", [0.003, 0.03, 0.3])
@pytest.mark.parametrize("epoch_s", [0.0, 47.0])
def test_a_tight_covariance_is_found_between_the_points_of_the_grid(angle, epoch_s):
    assert_near(solve(crossing(0.04, 0.01, angle, epoch_s=epoch_s), 0.01), round_pc(0.04, 0.01, 0.01))


def test_a_covariance_of_rank_one():
    assert_near(solve(crossing(200, [50, 0, 0])), stats.norm.cdf(-3.8) - stats.norm.cdf(-4.2))


def test_a_window_that_ends_at_the_pass_holds_half_of_it():
    assert_near(solve(crossing(3000, 1000, epoch_s=1000.0), 1.0), round_pc(3000, 1000, 1) / 2)


def test_exact_states_give_a_certain_answer():
    hit, missed = solve(crossing(9, 0)), solve(crossing(11, 0))
    assert (hit.value, hit.status) == (1, "ok")
    assert (missed.value, missed.status, missed.interval()) == (0, "unreached", (0, 1e-30))


def test_intervals_hold():
    encounter, truth = crossing(150, 50, window_s=100.0), round_pc(150, 50)
    ends = np.array([solve(encounter, seed=seed, target_error=0.03).interval() for seed in range(100)])
    held = int(((ends[:, 0] <= truth) & (truth <= ends[:, 1])).sum())
    assert stats.binomtest(held, 100, 0.95, alternative="less").pvalue > 1e-3  # false alarms: 1 in 1,000


@pytest.mark.parametrize("seed", range(8))
def test_awkward_encounters_match_crude_monte_carlo(seed):
    encounter, rng = random_encounter(seed)
    radius_m = np.sort(encounter(rng.standard_normal((8000, 12))))[800]
    assert_near(contact_probability(encounter, radius_m, Budget(300_000), rng, 0.02), 0.1, math.sqrt(0.9 / 800))


def test_repeated_slow_approaches_count_once():
    encounter, rng = crossing(0, 3, 1e-5, window_s=15_000.0, sd_m_s=1e-3), np.random.default_rng(1)
    hits = (encounter(rng.standard_normal((6000, 12))) < 2.5).sum()
    assert_near(contact_probability(encounter, 2.5, Budget(300_000), rng, 0.02), hits / 6000, hits**-0.5)


def test_pairs_and_contact_agree_where_both_apply():
    encounter = crossing(0, 1e3, window_s=300.0, epoch_s=-11_657.0, sd_m_s=20.0)
    contact = solve(encounter, 500.0)
    assert contact.method == "contact"
    assert contact.value < 1e-3
    assert_near(
        pair_probability(encounter, 500.0, Budget(16_000), np.random.default_rng(2), 0.05), contact.value, 0.015
    )


def test_wide_clouds_with_a_tiny_radius_are_scaled_and_say_so():
    encounter = crossing(0, 1e5, window_s=300.0, epoch_s=-9e4, sd_m_s=100.0)
    large, tiny = solve(encounter, 1e4, budget=30_000), solve(encounter, 10.0, budget=30_000)
    assert (large.method, large.status, tiny.status) == ("pairs", "ok", "approximate")
    assert tiny.value == pytest.approx(large.value * 1e-6, rel=0.4)


@pytest.mark.parametrize("budget", [1, 100, 6000, 10_000, 40_000])
def test_the_budget_is_kept_or_refused(budget):
    if budget < 1000:
        with pytest.raises(InputError, match="too small"):
            solve(crossing(100, 50), budget=budget)
    else:
        estimate = solve(crossing(100, 50), budget=budget, target_error=1e-4)
        assert estimate.calls <= budget
        assert estimate.value == pytest.approx(round_pc(100, 50), rel=4 * estimate.relative_error)
