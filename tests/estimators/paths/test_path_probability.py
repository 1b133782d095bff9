"""Single runs are held to four standard errors: a false alarm in 500.

The count of intervals has a false alarm in 1,000.
"""

import math

import numpy as np
import pytest
from scipy import stats

import tailzone as tz
from tailzone.estimators.paths.bridge import euler_bridge, exact_bridge
from tailzone.estimators.paths.last_particle import PathLastParticle
from tailzone.estimators.paths.sequential import SequentialIs
from tailzone.estimators.paths.wir import Wir

METHODS = ["gaisa", "wir", "sequential-is", "last-particle"]


def holds(estimate, truth):
    return 0 < estimate.relative_error < 0.4 and abs(math.log(estimate.value / truth)) < 4 * estimate.relative_error


def zeros(count, _rng):
    return np.zeros(count)


def walk(x, _index, rng):
    return rng.normal(x, 1.0)


def itself(x, _index):
    return x


@pytest.mark.parametrize("method", METHODS)
def test_intervals_hold_on_the_brownian_bridge(method):
    runs = [tz.path_probability(*exact_bridge(12), above=1.8, budget=3000, method=method, rng=s) for s in range(30)]
    truth = math.exp(-2 * 1.8**2)
    held = sum(run.interval()[0] <= truth <= run.interval()[1] for run in runs)
    assert stats.binomtest(held, len(runs), 0.95, alternative="less").pvalue > 1e-3
    assert stats.ttest_1samp([run.value for run in runs], truth).pvalue > 1e-4
    assert all(run.calls <= 3000 and run.method == method for run in runs)


def test_the_book_s_euler_chain_with_its_drift():
    estimate = tz.path_probability(*euler_bridge(), above=3, budget=3000, method=SequentialIs(drift=0.2), rng=0)
    assert holds(estimate, 1.256e-8)
    assert estimate.relative_error < 0.08


@pytest.mark.parametrize("method", ["gaisa", "wir", "last-particle", PathLastParticle(particles=400, replaced_share=0)])
def test_whole_number_states_with_ties_and_a_strict_threshold(method):
    def step(x, _index, rng):
        x += 2 * rng.integers(2, size=len(x)) - 1
        return x

    # By reflection, a simple walk of 16 steps gets under -10 twice as often as it ends there.
    truth = 2 * stats.binom.sf(13, 16, 0.5)
    start = lambda count, _: np.zeros(count, dtype=int)  # noqa: E731
    assert holds(tz.path_probability(start, step, itself, 16, below=-10, budget=8000, method=method, rng=1), truth)


@pytest.mark.parametrize("method", METHODS)
def test_an_event_with_two_sides_at_the_last_step(method):
    def score(x, index):
        return np.abs(x) - 1e-9 if index == 10 else np.minimum(np.abs(x), 13)

    estimate = tz.path_probability(zeros, walk, score, 10, above=13, budget=20_000, method=method, rng=2)
    assert holds(estimate, 2 * stats.norm.sf(13 / 10**0.5))


@pytest.mark.parametrize("method", ["gaisa", "wir", "last-particle"])
def test_a_guide_leads_where_the_score_is_flat(method):
    def score(x, index):
        return x * (index == 10)

    def guide(x, index):
        return stats.norm.logsf((16 - x) / math.sqrt(10.5 - index))

    estimate = tz.path_probability(zeros, walk, score, 10, guide, above=16, budget=20_000, method=method, rng=3)
    assert holds(estimate, stats.norm.sf(16 / 10**0.5))


@pytest.mark.parametrize("method", METHODS)
def test_impossible_common_and_certain_events(method):
    def ask(score, above):
        return tz.path_probability(zeros, walk, score, 1, above=above, budget=2000, method=method, rng=4)

    impossible = ask(lambda x, _: np.minimum(x, 2), 2)
    assert (impossible.value, impossible.status) == (0, "unreached")
    assert impossible.interval()[1] > 0
    assert holds(ask(itself, 0), 0.5)
    assert ask(itself, -1).value == pytest.approx(1)


def test_a_seed_fixes_the_result_and_alpha_zero_is_crude_monte_carlo():
    first, second = (tz.path_probability(*exact_bridge(5), above=1, method=Wir(alpha=0), rng=5) for _ in range(2))
    assert first == second
    assert first.relative_error == pytest.approx(math.sqrt((math.exp(2) - 1) / 10_000), rel=0.05)


def test_wir_tunes_itself_to_steps_with_long_tails_and_doubts_too_strong_a_selection():
    def ask(method):
        step = lambda x, _, rng: x + rng.exponential(size=len(x))  # noqa: E731
        return tz.path_probability(zeros, step, itself, 10, above=30, budget=20_000, method=method, rng=0)

    assert holds(ask("wir"), stats.gamma.sf(30, 10))
    assert "lower it" in ask(Wir(alpha=2)).warnings[-1]


def test_too_few_paths_are_doubted():
    runs = [tz.path_probability(*exact_bridge(10), above=3, budget=600, rng=seed) for seed in range(5)]
    assert all(run.status in ("doubtful", "unreached") and run.warnings for run in runs)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"steps": 0}, tz.InputError, "steps"),
        ({"step": 3}, tz.InputError, "not callable"),
        ({"budget": 5}, tz.InputError, "budget=200"),
        ({"method": "form"}, tz.InputError, "gaisa"),
        ({"below": 1}, tz.InputError, "exactly one"),
        ({"step": lambda x, _, rng: x + rng.random(len(x)), "method": "sequential-is"}, tz.InputError, "no normals"),
        ({"step": lambda x, *_: x[:1]}, tz.ModelError, "shape"),
        ({"step": lambda *_: 1 / 0}, tz.ModelError, "ZeroDivisionError"),
        ({"score": lambda x, _: np.where(x > 1, np.nan, x)}, tz.ModelError, "NaN"),
    ],
)
def test_faults_are_named(changes, error, message):
    with pytest.raises(error, match=message):
        tz.path_probability(**{"start": zeros, "step": walk, "score": itself, "steps": 3, "above": 9, **changes})
