"""Each statistical check here raises a false alarm at most once in 1,000 draws of its seeds."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import tailzone as tz
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.simulator import simulating
from tailzone.estimators.methods.splitting.curve import TailCurve
from tailzone.estimators.methods.splitting.walks import Ams, LastParticle, MovingParticles, NonStrictWalk, StrictWalk
from tailzone.estimators.sampling.splitting.population import Population

normal = stats.norm


def first(u):
    return u[:, 0]


def halves(u):
    return np.floor(2 * u[:, 0])


def exact_draws(u, scores, score, allowed, moves, rng):
    """A kernel that forgets where it started, by rejection: the theory then holds to the letter."""
    pending = np.ones(len(u), dtype=bool)
    while pending.any():
        draws = rng.standard_normal((200, *u.shape))
        values = score(draws.reshape(-1, u.shape[1])).reshape(200, len(u))
        passed = allowed(values)
        rows = np.flatnonzero(pending & passed.any(axis=0))
        chosen = passed.argmax(axis=0)[rows]
        u[rows], scores[rows], pending[rows] = draws[chosen, rows], values[chosen, rows], False
    return u, scores


def climbed(score, threshold, seed, particles, **options):
    population = Population(score, 1, np.random.default_rng(seed), particles, kernel=exact_draws, **options)
    population.climb(threshold, 1)
    return population


def assert_poisson(counts, mean):
    counts = np.array(counts)
    assert abs(counts.mean() - mean) < 3.5 * math.sqrt(mean / len(counts))
    assert 2.5e-4 < stats.chi2.cdf(np.square(counts - mean).sum() / mean, len(counts)) < 1 - 2.5e-4


@pytest.mark.parametrize("options", [{"at_once": 1}, {"at_once": 6}, {"batches": 3}])
def test_the_count_is_poisson_and_gives_guyaders_estimate(options):
    runs = [climbed(first, 1.0, seed, 12, **options) for seed in range(100)]
    assert_poisson([run.replacements for run in runs], -12 * normal.logsf(1.0))
    assert TailCurve(runs[0]).probability(1.0).value == pytest.approx((1 - 1 / 12) ** runs[0].replacements)


def test_markov_moves_keep_the_poisson_law():
    counts = []
    for seed in range(40):
        population = Population(lambda u: u.sum(axis=1) / 2, 4, np.random.default_rng(seed), 40, at_once=20)
        population.climb(3.0)
        counts.append(population.replacements)
    assert_poisson(counts, -40 * normal.logsf(3.0))


@pytest.mark.parametrize("rule", ["non-strict", "strict", "common-level", "marked"])
def test_tied_outputs_give_no_bias(rule):
    values = []
    for seed in range(150):
        population = climbed(halves, 2, seed, 16, at_once=8, rule="non-strict" if rule == "marked" else rule)
        marks = np.random.default_rng([seed, 1]) if rule == "marked" else None
        values.append(TailCurve(population, marks).probability(2).value)
    assert stats.ttest_1samp(values, normal.sf(1.5)).pvalue > 1e-3
    if rule == "marked":
        assert_poisson(np.log(values) / math.log(1 - 1 / 16), -16 * normal.logsf(1.5))


@pytest.mark.parametrize(
    ("rule", "factor"), [("non-strict", lambda r: 19 / (19 + r)), ("strict", lambda r: 1 - r / 20)]
)
def test_the_estimators_for_ties_are_walters(rule, factor):
    population = climbed(halves, 2, 0, 20, rule=rule)
    scores = population.states["score"]
    repeats = np.unique(scores[scores <= 2], return_counts=True)[1]
    assert TailCurve(population).probability(2).value == pytest.approx(factor(repeats).prod())


def test_one_run_gives_the_whole_tail_curve():
    estimate = tz.probability(first, 2, above=4.5, method=MovingParticles(particles=600), budget=200_000, rng=0)
    levels, chances = np.array([(step.level, step.probability) for step in estimate.steps]).T
    assert len(levels) > 100
    assert np.abs(np.log(chances) - normal.logsf(levels)).max() < 3.9 * estimate.relative_error
    assert estimate.relative_error == pytest.approx(math.sqrt(-normal.logsf(4.5) / 600), rel=0.3)
    assert pickle.loads(pickle.dumps(estimate)).interval() == estimate.interval()


@pytest.mark.parametrize("method", ["last-particle", "moving-particles", "ams"])
def test_quantile_intervals_hold(method):
    runs = [tz.quantile(first, 2, risk=1e-3, tail="lower", method=method, budget=3000, rng=seed) for seed in range(15)]
    bounds = np.array([run.interval() for run in runs if run.status == "ok"])
    held = ((bounds[:, 0] <= normal.ppf(1e-3)) & (normal.ppf(1e-3) <= bounds[:, 1])).sum()
    assert stats.binom.cdf(held, 15, 0.95) > 1e-3
    assert np.median(bounds[:, 1] - bounds[:, 0]) < 0.8


def test_a_quantile_of_tied_outputs_is_one_of_them():
    assert tz.quantile(halves, 1, risk=5e-4, method="last-particle", rng=0).value == math.floor(2 * normal.isf(5e-4))


def test_discrete_inputs_get_gibbs_moves_and_no_call_is_wasted_on_an_unchanged_row():
    """With k flags of 8 set, a Gibbs move changes the row with probability 0.2 + 0.075 k. The walks end by k = 6.

    So some 45% of the moves need a call, to within 1% over 30,000 moves. A call for every move would fail every time.
    The interval is a false alarm once in 1,000.
    """
    method, inputs = NonStrictWalk(particles=100, moves=16), [stats.bernoulli(0.2)] * 8
    settings = {"outputs": 1, "budget": 10**5, "executor": None, "journal": None, "on_failure": "raise"}
    with simulating(lambda x: x.sum(1), inputs, **settings) as simulator:
        walks = method.climbed(LimitState(simulator), 5, np.random.default_rng(0), 10**5)
        calls = simulator.calls
    assert 0.35 < calls / walks.moves_made < 0.55
    low, high = TailCurve(walks).probability(5).interval(0.999)
    assert low < stats.binom.sf(5, 8, 0.2) < high


def test_a_spent_budget_gives_an_upper_bound_that_holds():
    estimate = tz.probability(first, 2, above=6, method=LastParticle(particles=100), budget=8000, rng=0)
    assert (estimate.status, estimate.value) == ("unreached", 0)
    assert normal.sf(6) < estimate.interval()[1] < 0.06


def test_strict_walks_die_out_on_a_plateau_that_non_strict_ones_cross():
    def flag(u):
        return 1.0 * (u[:, 0] > 2.9)

    settings = {"particles": 10, "moves": 2}
    assert tz.probability(flag, 1, above=0, method=StrictWalk(**settings), budget=200, rng=0).status == "unreached"
    estimate = tz.probability(flag, 1, above=0, method="non-strict-walk", budget=5000, rng=0)
    low, high = estimate.interval(0.999)
    assert 0 < low < normal.sf(2.9) < high


def test_a_misleading_score_is_doubted():
    def misleading(u):
        return np.maximum(np.where(u[:, 0] > 3.6, u[:, 0] + 2, 0), u[:, 1:].sum(axis=1) / 3)

    assert tz.probability(misleading, 10, above=5.5, method="last-particle", rng=0).status != "ok"


def test_too_few_moves_are_doubted():
    estimate = tz.probability(first, 5, above=4, method=LastParticle(particles=100, moves=1), rng=0)
    assert estimate.status != "ok"


def test_infinite_outputs_are_values():
    estimate = tz.probability(
        lambda u: np.where(u[:, 0] > 1, np.inf, -np.inf), 1, above=0, method="pure-poisson", rng=0
    )
    low, high = estimate.interval(0.999)
    assert low < normal.sf(1) < high


def test_settings_that_cannot_work_are_refused():
    with pytest.raises(tz.InputError, match="batches: should divide the 100"):
        MovingParticles(particles=100, batches=3)
    with pytest.raises(tz.InputError, match="replaced: should be fewer"):
        Ams(particles=10, replaced=10)
