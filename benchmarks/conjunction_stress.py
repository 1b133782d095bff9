"""The default conjunction method on random awkward encounters, beside crude Monte Carlo.

python -m benchmarks.conjunction_stress [--encounters 100] [--trials 30000]
"""

import argparse
import math
import time

import numpy as np

from tailzone.cases.conjunction.estimator.method import choose_budget, estimate_collision
from tailzone.estimators.core.budget import Budget
from tailzone.models.orbits import elements
from tailzone.models.orbits.bodies import CartesianBody, EquinoctialBody
from tailzone.models.orbits.earth import MU_M3_S2
from tailzone.models.orbits.encounter import Encounter
from tailzone.models.orbits.kepler import propagate


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(math.log(low), math.log(high), size))


def random_factor(rng, state, size_m):
    """Errors as orbit determination leaves them, grown along the track; one in three lacks some of its axes."""
    n = elements.mean_motion_rad_s(state)
    age_s = rng.uniform(0, 10) * 2 * math.pi / n * (rng.random() < 0.8)
    then = propagate(state[None], np.array([-age_s]))[0, 0]
    sd = log_uniform(rng, 0.03, 1, 6) * [1, 1, 1, n, n, n]
    if rng.random() < 1 / 3:
        sd *= rng.permutation(6) < rng.integers(1, 6)
    errors = elements.on_states(elements.rtn_axes(then)) * sd
    factor = (propagate(then + errors.T, np.array([age_s])) - propagate(then - errors.T, np.array([age_s])))[:, 0].T
    return factor * size_m / max(np.linalg.norm(factor[:3]), np.linalg.norm(factor[3:]) / n)


def random_encounter(seed):
    """An encounter, and a sample of its least distances from which to choose a radius."""
    rng = np.random.default_rng(seed)
    radius_m, boost = [(7e6, 1.0), (7e6, 1.02), (4.2164e7, 1.0), (8e6, 1.25)][rng.choice(4, p=[0.5, 0.2, 0.2, 0.1])]
    speed_m_s = boost * math.sqrt(MU_M3_S2 / radius_m)
    turn = min(log_uniform(rng, 1e-7, 10), rng.uniform(1, math.pi))
    first = np.array([radius_m, 0, 0, 0, speed_m_s, 0])
    second = np.array([radius_m, 0, 0, 0, speed_m_s * math.cos(turn), speed_m_s * math.sin(turn)])
    second[3] = rng.normal() * min(turn, 0.01) * speed_m_s
    size_m = log_uniform(rng, 0.01, 5e5)
    factors = [random_factor(rng, state, size_m * log_uniform(rng, 0.01, 1)) for state in (first, second)]
    body = EquinoctialBody if rng.random() < 0.75 else CartesianBody
    # The nominal miss is some standard deviations, and in one case of four far more, with a radius to match.
    second = EquinoctialBody(second, factors[1], 0.0).draw(1.5 * rng.standard_normal((1, 6))).at(np.zeros(1))[0, 0]
    if rng.random() < 0.25:
        second[:3] += rng.standard_normal(3) * min(30 * size_m, 3e3)
    period_s = 2 * math.pi / elements.mean_motion_rad_s(first)
    window_s = period_s * rng.choice([0.01, 2 / 3, 2 / 3, 2.2] if boost < 1.1 else [0.01, 0.2])
    shift_s = window_s * rng.choice([0, 0, 0.2, 0.5])
    return Encounter(body(first, factors[0], shift_s), body(second, factors[1], shift_s), window_s), rng


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--encounters", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="seed of the first encounter")
    parser.add_argument("--trials", type=int, default=30_000)
    options = parser.parse_args()
    rows = []
    for seed in range(options.first, options.first + options.encounters):
        encounter, rng = random_encounter(seed)
        distances_m = np.sort(encounter(rng.standard_normal((options.trials, 12))))
        hits = int(options.trials * log_uniform(rng, 0.003, 0.4))
        start = time.process_time()
        estimate = estimate_collision(
            encounter, distances_m[hits], Budget(choose_budget(encounter)), rng, target_error=0.01
        )
        seconds = time.process_time() - start
        crude = hits / options.trials
        error = math.hypot(math.sqrt((1 - crude) / hits), estimate.relative_error)
        score = math.log(estimate.value / crude) / error if estimate.value else -math.inf
        rows.append((estimate.status == "ok", score, estimate.relative_error, seconds))
        if abs(score) > 3 or estimate.status != "ok" or estimate.relative_error > 0.02 or estimate.method != "contact":
            print(f"- seed {seed}: crude {crude:.3g}, {estimate.method} {estimate}, {score:+.1f} standard errors")
    trusted, scores, errors, seconds = np.array(rows).T
    scores = scores[trusted == 1]
    print("\n| encounters | status ok | of those, within 1.96 standard errors | worst | median error | median s |")
    print("|---|---|---|---|---|---|")
    print(
        f"| {len(rows)} | {len(scores)} | {np.mean(np.abs(scores) < 1.96):.0%} | {np.abs(scores).max():.1f} "
        f"| {np.nanmedian(errors):.1%} | {np.median(seconds):.2f} |"
    )


if __name__ == "__main__":
    main()
