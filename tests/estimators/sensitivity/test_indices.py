import math

import numpy as np
import pytest
from scipy import stats

import tailzone as tz

ANGLES = dict.fromkeys("abc", stats.uniform(-math.pi, 2 * math.pi))
# Ishigami's function: the variances of a, of b, and of a with c.
_PARTS = np.array([0.5 * (1 + 0.1 * math.pi**4 / 5) ** 2, 49 / 8, 0.01 * math.pi**8 * (1 / 18 - 1 / 50)])
A, B, AC = _PARTS / _PARTS.sum()
SHARES = {"first_order": [A, B, 0], "total": [A + AC, B, AC], "interaction": [0, AC, 0]}
SLOPES = np.array([3.0, -1.0, 0.0])
METHODS = ["sobol", "anova", "morris", "oat", "src", "pcc"]


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def values(result, index):
    return [estimate.value for estimate in result[index].values()]


def held(result, truths):
    pairs = [pair for index in result for pair in zip(result[index].values(), truths[index], strict=True)]
    return [one.interval()[0] <= truth <= one.interval()[1] for one, truth in pairs]


@pytest.mark.parametrize("method", ["sobol", "anova", tz.methods.Anova(levels=3)])
def test_shares_of_variance_on_ishigamis_function(method):
    result = tz.sensitivity(ishigami, ANGLES, method=method, budget=40_000, rng=0)
    for index in result:
        assert values(result, index) == pytest.approx(SHARES[index], abs=0.04)


def test_sobol_agrees_with_scipy():
    def model(x):
        return x[:, 0] * np.exp(x[:, 1] / 2) + x[:, 2]

    laws = [stats.uniform(), stats.norm(), stats.beta(2, 3)]
    theirs = stats.sobol_indices(func=lambda x: model(x.T), n=2**13, dists=laws, rng=0)
    ours = tz.sensitivity(model, laws, budget=40_000, rng=0)
    assert values(ours, "first_order") == pytest.approx(theirs.first_order, abs=0.02)
    assert values(ours, "total") == pytest.approx(theirs.total_order, abs=0.02)


def _product(x):
    return x[:, 0] + x[:, 0] * x[:, 1]


_STEP = stats.norm.ppf([0.125, 0.375, 0.625, 0.875])
TRUTHS = {
    "sobol": (ishigami, ANGLES, SHARES),
    "anova": (ishigami, ANGLES, SHARES),
    "src": (_product, 2, {"src": [0.5**0.5, 0]}),
    "pcc": (_product, 2, {"pcc": [0.5**0.5, 0]}),
    "morris": (
        _product,
        2,
        {
            "mean_absolute": [np.abs(1 + _STEP).mean(), np.abs(_STEP).mean()],
            "mean": [1, 0],
            "deviation": [_STEP.std()] * 2,
        },
    ),
}


@pytest.mark.parametrize("method", TRUTHS)
def test_intervals_hold(method):
    model, inputs, truths = TRUTHS[method]
    runs = [tz.sensitivity(model, inputs, method=method, budget=1500, rng=seed) for seed in range(40)]
    # For each index, 31 of 40 or fewer has a chance under 1 in 5,000.
    assert np.sum([held(run, truths) for run in runs], axis=0).min() > 31


def test_linear_indices_of_correlated_inputs():
    covariance = np.array([[4, 1, 0.5], [1, 1, 0], [0.5, 0, 1]])
    deviations, variance = np.sqrt(covariance.diagonal()), SLOPES @ covariance @ SLOPES

    def run(method):
        return tz.sensitivity(lambda x: x @ SLOPES, covariance, method=method, rng=0)

    assert values(run("src"), "src") == pytest.approx(SLOPES * deviations / variance**0.5, abs=0.005)
    assert values(run("pcc"), "pcc")[:2] == pytest.approx([1, -1])
    assert values(run(tz.methods.Oat(step=2)), "down") == pytest.approx(-2 * SLOPES * deviations)
    for method in ("sobol", "anova", "morris"):
        with pytest.raises(tz.InputError, match="needs independent inputs"):
            run(method)


def test_a_poor_linear_fit_is_reported():
    assert "explains only" in tz.sensitivity(ishigami, ANGLES, method="src", rng=0).warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_budget_seed_and_bad_models(method):
    result = tz.sensitivity(ishigami, ANGLES, method=method, budget=1000, rng=5)
    assert result == tz.sensitivity(ishigami, ANGLES, method=method, budget=1000, rng=5)
    assert 0 < result.calls <= 1000
    assert method in repr(result)
    with pytest.raises(tz.InputError, match="too small"):
        tz.sensitivity(ishigami, ANGLES, method=method, budget=5)
    with pytest.raises(tz.ModelError, match="infinite"):
        tz.sensitivity(lambda x: np.where(x[:, 0] > 0, np.inf, 0), 2, method=method, rng=0)
    constant = tz.sensitivity(lambda x: np.ones(len(x)), 2, method=method, budget=1000, rng=0)
    assert all(values(constant, index) == [0] * len(constant[index]) for index in constant)


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_the_outputs_size_does_not_matter(size):
    plain, scaled = (tz.sensitivity(lambda x, k=k: k * ishigami(x), ANGLES, budget=1000, rng=0) for k in (1, size))
    assert values(scaled, "total") == pytest.approx(values(plain, "total"))


def test_an_output_with_no_variance_to_share_is_doubted():
    result = tz.sensitivity(lambda x: x.sum(axis=1), [stats.cauchy()] * 2, rng=0)
    assert result["total"]["x1"].status == "doubtful"
