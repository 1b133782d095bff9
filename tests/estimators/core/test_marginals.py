"""Each law's far tails, against closed forms and special functions that its SciPy class does not use for them."""

import pickle

import numpy as np
import pytest
from scipy import special, stats

from tailzone.errors import InputError
from tailzone.estimators.core.marginals import Marginal

pytestmark = pytest.mark.filterwarnings("error")
DEVIATES = np.linspace(0.01, 11, 60)  # down to a chance of 2e-28
CHANCES = special.ndtr(-DEVIATES)


class DensityOnly(stats.rv_continuous):
    """The logistic law as a user might define it. SciPy's inverse is then a search over a quadrature."""

    def _pdf(self, x):
        return special.expit(x) * special.expit(-x)


class PowerDensityOnly(stats.rv_continuous):
    def _pdf(self, x):
        return 1.5 * x**-2.5


class LossyUpperTail(stats.rv_continuous):
    """The exponential law with no `_isf`: SciPy takes ppf(1 - chance), which is infinite past 1e-16."""

    def _pdf(self, x):
        return np.exp(-x)

    def _cdf(self, x):
        return -np.expm1(-x)

    def _ppf(self, chance):
        return -np.log1p(-chance)


class DistributionOnly(stats.rv_continuous):
    def _cdf(self, x):
        return special.expit(x)


def sides(law):
    marginal = Marginal.of(law, "x")
    return marginal.from_normal(-DEVIATES), marginal.from_normal(DEVIATES)


@pytest.mark.parametrize(
    ("law", "below", "above"),
    [
        (DensityOnly()(), special.expit, lambda x: special.expit(-x)),
        (PowerDensityOnly(a=1)(), None, lambda x: x**-1.5),
        (LossyUpperTail(a=0)(scale=3), lambda x: -np.expm1(-x / 3), lambda x: np.exp(-x / 3)),
        (stats.gamma(0.3), lambda x: special.gammainc(0.3, x), lambda x: special.gammaincc(0.3, x)),
        (stats.cauchy(), lambda x: np.arctan(-1 / x) / np.pi, lambda x: np.arctan(1 / x) / np.pi),
        (stats.f(4, 2), lambda x: (2 * x / (2 * x + 1)) ** 2, lambda x: (4 * x + 1) / (2 * x + 1) ** 2),
        (stats.rice(0.0), lambda x: -np.expm1(-(x**2) / 2), lambda x: np.exp(-(x**2) / 2)),
        (stats.foldnorm(1), None, lambda x: special.ndtr(1 - x) + special.ndtr(-1 - x)),
        (stats.Normal(mu=2, sigma=3), lambda x: special.ndtr((x - 2) / 3), lambda x: special.ndtr((2 - x) / 3)),
        (stats.exp(stats.Normal()), lambda x: special.ndtr(np.log(x)), lambda x: special.ndtr(-np.log(x))),
        (stats.truncate(stats.Normal(), lb=0), None, lambda x: 2 * special.ndtr(-x)),
        (
            stats.Mixture([stats.Normal(), stats.Normal(sigma=5)], weights=[0.999, 0.001]),
            lambda x: 0.999 * special.ndtr(x) + 0.001 * special.ndtr(x / 5),
            lambda x: 0.999 * special.ndtr(-x) + 0.001 * special.ndtr(-x / 5),
        ),
    ],
    ids=lambda each: "" if callable(each) or each is None else type(getattr(each, "dist", each)).__name__,
)
def test_both_tails_keep_their_digits(law, below, above):
    low, high = sides(law)
    np.testing.assert_allclose(above(high), CHANCES, rtol=1e-5)
    if below:
        np.testing.assert_allclose(below(low), CHANCES, rtol=1e-5)
    np.testing.assert_allclose(Marginal.of(law, "x").to_normal(high), DEVIATES, atol=1e-5)


def test_a_law_with_only_a_distribution_function_is_right_while_that_has_digits():
    low, high = sides(DistributionOnly()())
    np.testing.assert_allclose(special.expit(low), CHANCES, rtol=1e-3)
    np.testing.assert_allclose(special.expit(-high[DEVIATES < 6.5]), CHANCES[DEVIATES < 6.5], rtol=1e-3)
    assert np.all(np.diff(high) > 0)


@pytest.mark.parametrize(
    "law", [stats.uniform(2, 3), stats.arcsine(), stats.triang(0.3), stats.semicircular(), stats.Uniform(a=-1, b=0)]
)
def test_bounded_laws_stay_within_their_bounds(law):
    z = np.linspace(-40, 40, 801)
    x, (low, high) = Marginal.of(law, "x").from_normal(z), law.support()
    assert np.all((x >= low) & (x <= high))
    assert np.all(np.diff(x) >= 0)
    np.testing.assert_allclose(special.ndtri(law.cdf(x[abs(z) < 4])), z[abs(z) < 4], atol=1e-5)


@pytest.mark.parametrize(
    ("law", "shift", "above"),
    [
        (stats.poisson(2), 0, lambda k: special.gammainc(k + 1, 2)),
        (stats.poisson(2, loc=0.1), 0.1, lambda k: special.gammainc(k + 1, 2)),
        (stats.geom(0.2), 0, lambda k: 0.8**k),
        (stats.binom(300, 0.1), 0, lambda k: special.betainc(k + 1, 300 - k, 0.1)),
    ],
)
def test_discrete_laws_give_the_exact_value(law, shift, above):
    k = np.round(sides(law)[1] - shift, 9)
    assert np.all(k % 1 == 0)
    assert np.all((above(k) <= CHANCES) & (above(k - 1) > CHANCES))


@pytest.mark.parametrize(
    ("law", "above"),
    [
        (stats.zipf(2.5), lambda k: special.zeta(2.5, k + 1) / special.zeta(2.5)),
        (stats.geom(1e-9), stats.geom(1e-9).sf),
    ],
)
def test_discrete_laws_too_long_to_list(law, above):
    k = sides(law)[1]
    assert np.all((above(k) <= CHANCES * 1.001) & (above(k - 1) > CHANCES / 1.001))


def test_listed_values_and_their_way_back():
    marginal = Marginal.of(stats.rv_discrete(values=([-2, 0.5, 7], [1e-15, 1 - 2e-15, 1e-15])), "x")
    z = np.array([-8, -7.9, 0, 7.9, 8])  # 1e-15 lies at 7.94
    assert marginal.from_normal(z).tolist() == [-2, 0.5, 0.5, 0.5, 7]
    np.testing.assert_allclose(special.ndtr(-abs(marginal.to_normal(np.array([-2, 0.5])))), 1e-15)


def test_a_discrete_lower_tail():
    k = sides(stats.poisson(200))[0]
    assert np.all((special.gammaincc(k + 1, 200) >= CHANCES) & (special.gammaincc(k, 200) < CHANCES))


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="new-style discrete laws came with SciPy 1.16")
def test_a_new_style_discrete_law():
    np.testing.assert_array_equal(sides(stats.Binomial(n=300, p=0.1)), sides(stats.binom(300, 0.1)))


def test_a_marginal_crosses_processes():
    marginal = Marginal.of(stats.rice(1), "x")
    x = marginal.from_normal(DEVIATES)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(marginal)).from_normal(DEVIATES), x)


@pytest.mark.parametrize("law", [3.0, "normal", stats.gamma, stats.norm([0, 1], 1), stats.norm(0, -1), stats.Normal])
def test_what_is_not_one_law_is_refused_by_name(law):
    with pytest.raises(InputError, match="load"):
        Marginal.of(law, "load")
