import pytest
from scipy import stats

from tailzone.cases.compare.comparison import Measure, MethodRun, doubts, row_of
from tailzone.cases.compare.known_problems import PROBLEMS


def row(method, values, truth=None, status="ok"):
    trials = [
        MethodRun(
            seed=seed, value=value, low=0.95 * value, high=1.05 * value, status=status, calls=1000, seconds=seed**2
        )
        for seed, value in enumerate(values)
    ]
    return row_of(method, trials, "probability", truth)


def test_the_figures_of_a_row():
    found = row("m", [1e-4, 1.2e-4, 1.4e-4], truth=1e-4)
    assert (found.mean, found.bias, found.relative_error) == pytest.approx((1.2e-4, 0.2, 1 / 6))
    assert found.rmse == pytest.approx((0.2 / 3) ** 0.5)
    assert found.gain == pytest.approx(0.9999 / 1e-4 / (0.2 / 3) / 1000)
    assert (found.ok, found.covered, found.seconds) == (3, 1, 1)


def test_crude_monte_carlo_gains_nothing_on_itself():
    shares = stats.binom(1000, 0.02).rvs(500, random_state=0) / 1000
    assert row("cmc", shares, truth=0.02).gain == pytest.approx(1, rel=0.22)  # false alarms: 1 in 1,000


def test_no_gain_is_claimed_for_runs_that_are_steady_but_wrong():
    assert row("m", [0, 0, 0], truth=1e-9, status="unreached").gain is None
    assert row("m", [1e-9, 1.01e-9], status="doubtful").gain is None
    assert row("m", [5e-10, 5e-10], truth=1e-9, status="approximate").gain is None


def test_confident_mistakes_are_named():
    right, wrong = [1e-4, 1.01e-4] * 3, [5e-5, 5.1e-5] * 3

    def said(truth, *rows):
        return doubts(Measure(name="p", quantity="probability", truth=truth, rows=list(rows)))

    (miss,) = said(1e-4, row("right", right, 1e-4), row("wrong", wrong, 1e-4))
    assert "wrong held the truth in only 0 of its 6" in miss
    assert "right and wrong disagree" in said(None, row("right", right), row("wrong", wrong))[0]
    assert said(None, row("right", right), row("honest", wrong, status="doubtful")) == []


@pytest.mark.parametrize(
    ("name", "published"),
    [("plane", 2.86652e-7), ("four-branch", 1.21641e-6), ("double-cone", 4.70395e-11), ("norm-quantile", 4.798526)],
)
def test_the_known_answers(name, published):
    assert PROBLEMS[name].truth() == pytest.approx(published, rel=1e-5)
