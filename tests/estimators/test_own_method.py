"""A method that a user writes runs wherever a built-in one does."""

import pytest
from scipy import stats

import tailzone as tz


class Plain(tz.Method):
    batch: int = 1000

    def probability(self, limit_state, threshold, rng):
        count = min(self.batch, limit_state.remaining)
        hits = int((limit_state.score(rng.standard_normal((count, limit_state.dimension))) > threshold).sum())
        return tz.Estimate(hits / count, hits**-0.5, lambda level: stats.binomtest(hits, count).proportion_ci(level))


def first_input(x):
    return x[:, 0]


def test_it_gets_the_inputs_the_sign_and_its_settings():
    """False alarms 1e-4. The wrong tail, or the wrong distribution, is off by a factor of 3 or more."""
    estimate = tz.probability(first_input, [stats.expon()], below=0.1, method=Plain(batch=4000), rng=1)
    low, high = estimate.interval(0.9999)
    assert low < stats.expon.cdf(0.1) < high < 1.6 * low
    assert (estimate.method, estimate.calls) == ("Plain", 4000)


def test_it_answers_a_scenario_and_leaves_other_questions_to_auto():
    case = tz.load("kourou-stage").replace({"question.risks": [0.1], "question.farther_than_km": 5})
    result = tz.run(case, method=Plain(), budget=3000)
    assert result.method == "auto, Plain" and result.probability.status == "ok"
    assert result.command.endswith("method=Plain())")


def test_a_subclass_of_a_built_in_method_answers_what_that_does():
    class Mine(tz.methods.CmcMvs):
        pass

    assert tz.safety_zones(lambda x: x, 2, risks=[0.1], budget=1000, method=Mine(), rng=0).method == "Mine"


class Bare(tz.Method):
    answer: object = 0.5

    def probability(self, limit_state, threshold, rng):
        return self.answer


class Greedy(tz.Method):
    def probability(self, limit_state, threshold, rng):
        return limit_state.score(rng.standard_normal((limit_state.remaining + 1, 1)))


def answer_with(*fields):
    return tz.probability(first_input, 1, above=1, method=Bare(answer=tz.Estimate(*fields)))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: tz.quantile(first_input, 1, risk=0.1, method=Plain()), "give its class a method called quantile"),
        (lambda: tz.probability(first_input, 1, above=1, method=Plain), r"pass one of its objects, Plain\(\)"),
        (lambda: tz.probability(first_input, 1, above=1, method=Bare()), "returned 0.5; return a tailzone.Estimate"),
        (lambda: tz.probability(first_input, 1, above=1, method=Greedy()), "keep within limit_state.remaining"),
        (lambda: answer_with(0.5, 0.1, (0.4, 0.6)), "bounds should be a function"),
        (lambda: answer_with(7, 0.1, lambda level: (6, 8)), "7.0 is no probability"),
        (lambda: answer_with(0.5, 0.1, lambda level: (0.4, 0.6), "good"), "status 'good' should be one of ok"),
        (lambda: tz.probability(first_input, 1, above=1, method=first_input), "or a tailzone.Method"),
    ],
)
def test_a_refusal_is_true(ask, message):
    with pytest.raises(tz.InputError, match=message):
        ask()
