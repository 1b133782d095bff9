import numpy as np
import pytest
from scipy import stats

import tailzone as tz
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.simulator import simulating
from tailzone.estimators.methods.splitting import answers, cones
from tailzone.estimators.methods.splitting.adaptive import Ast
from tailzone.estimators.methods.splitting.fixed import FixedSplitting
from tailzone.estimators.sampling.splitting import sliding
from tailzone.estimators.sampling.splitting.engine import SplittingPlan, climb
from tailzone.estimators.sampling.splitting.particles import Particles


def plane(x):
    return x.sum(1) / x.shape[1] ** 0.5


def running(model, inputs, budget, outputs=1):
    return simulating(model, inputs, outputs=outputs, budget=budget, executor=None, journal=None, on_failure="raise")


@pytest.mark.parametrize(
    "method",
    [Ast(search_share=0), Ast(particles=300, moves=5, step_factor=1.1), FixedSplitting(levels=[0.8, 1.7, 2.4, 3])],
)
def test_the_mean_is_right_and_the_error_is_the_real_one(method):
    """False alarms: about 1 in 500 for the three checks together."""
    runs = [tz.probability(plane, 3, above=3.5, budget=9000, method=method, rng=seed) for seed in range(120)]
    ratios = np.array([run.value for run in runs]) / stats.norm.sf(3.5)
    assert abs(ratios.mean() - 1) < 3.5 * ratios.std() / len(runs) ** 0.5 + 0.02
    assert 0.75 < np.mean([run.relative_error for run in runs]) / ratios.std() < 1.35
    held = sum(run.interval()[0] <= stats.norm.sf(3.5) <= run.interval()[1] for run in runs)
    assert stats.binomtest(held, len(runs), 0.95, alternative="less").pvalue > 1e-3


def test_the_thesis_settings_cost_what_it_says():
    method = Ast(particles=220, moves=25, survival=0.29, step_factor=1.1, search_share=0)
    assert tz.quantile(plane, 2, risk=1e-5, budget=10**6, method=method, rng=0).calls == 220 * (1 + 9 * 25)


def test_max_levels_stops_the_climb():
    estimate = tz.probability(plane, 2, above=6, method=Ast(max_levels=2, search_share=0), rng=0)
    assert (estimate.status, len(estimate.steps)) == ("unreached", 2)


def test_given_levels_are_outputs_whichever_the_tail():
    estimate = tz.probability(plane, 2, below=-3, method=FixedSplitting(levels=[-2, -1, -5]), rng=0)
    assert [step.level for step in estimate.steps] == [1, 2, 3]


def test_a_run_can_start_from_given_particles():
    rng = np.random.default_rng(0)
    u = stats.truncnorm(4, np.inf).rvs((500, 1), random_state=rng)
    with running(plane, 1, 5000) as simulator:
        start = Particles.given(u, u[:, 0], 4, stats.norm.sf(4))
        estimate = answers.probability(
            climb(LimitState(simulator), rng, threshold=5, plan=SplittingPlan(reserve=100), start=start), 5
        )
        assert simulator.remaining >= 100
    assert estimate.interval(0.999)[0] < stats.norm.sf(5) < estimate.interval(0.999)[1]
    assert estimate.relative_error < 0.3


def test_sliding_keeps_the_law_on_a_thin_curved_sheet_and_moves_along_it():
    """On |x₁ - x₂²/2| < 1e-4, x₂ has density φ(x₂)φ(x₂²/2). False alarms: 1 in 500."""

    def score(u):
        return -np.abs(u[:, 0] - u[:, 1] ** 2 / 2)

    rng, count = np.random.default_rng(0), 2000
    grid = np.linspace(-4, 4, 8001)
    cdf = np.cumsum(stats.norm.pdf(grid) * stats.norm.pdf(grid**2 / 2))
    along = np.interp(rng.random(count), cdf / cdf[-1], grid)
    u = np.c_[along**2 / 2 + rng.uniform(-1e-4, 1e-4, count), along, rng.standard_normal(count)]
    seeds = Particles(u, score(u), np.arange(count), np.zeros(count), level=-1e-4, chains=count, step=1e-4)
    end = sliding.slide(seeds, score, 60, rng).u[-count:]
    assert stats.kstest(end[:, 1], lambda x: np.interp(x, grid, cdf / cdf[-1])).pvalue > 1e-3
    assert stats.kstest(end[:, 0] - end[:, 1] ** 2 / 2, stats.uniform(-1e-4, 2e-4).cdf).pvalue > 1e-3
    assert (end[:, 1] - along).std() > 20 * 1e-4


def test_a_thin_event_has_the_right_probability():
    def model(x):
        return np.hypot(100 * (x[:, 0] + x[:, 2]), x[:, 1] - x[:, 2])

    # The two differences are jointly normal, and their density is flat across so small a disc.
    truth = 0.03**2 / (2 * np.sqrt(np.linalg.det([[2e4, -100], [-100, 2]])))
    runs = [tz.probability(model, 4, below=0.03, budget=60_000, method="ast", rng=seed) for seed in range(12)]
    ratios = np.array([run.value for run in runs]) / truth
    assert ratios.std() < 0.45
    assert abs(ratios.mean() - 1) < 0.3


def test_cones_reach_the_tail_in_every_direction():
    with running(lambda x: x * [1, 5], 2, 70_000, outputs=2) as simulator:
        u, points, masses = cones.explore(simulator, 70_000, 1e-4, (0, 0), 12, np.random.default_rng(0))
    assert masses.sum() == pytest.approx(1)
    far = np.linalg.norm(u, axis=1) > np.sqrt(-2 * np.log(1e-3))
    assert 0.6e-3 < masses[far].sum() < 1.5e-3
    assert len(np.unique(np.arctan2(*points[far].T) // (np.pi / 6))) == 12
