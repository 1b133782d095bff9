"""`FailureModes` on the event max(x₀, x₁) > 4, from failures that are placed by hand."""

import numpy as np
import pytest
from scipy import stats

from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.simulator import simulating
from tailzone.estimators.sampling.history import History
from tailzone.estimators.sampling.modes.failure_modes import FailureModes
from tailzone.estimators.sampling.modes.progress import SearchProgress, SearchState
from tailzone.estimators.sampling.proposals.mixture import Gaussian, Mixture

FAR_ALONG_FIRST, FAR_ALONG_SECOND, SAFE = [7.0, 0.5], [-0.5, 8.0], [1.0, 1.0]


@pytest.fixture
def modes():
    settings = {"outputs": 1, "budget": 1000, "executor": None, "journal": None, "on_failure": "raise"}
    with simulating(lambda x: x.max(axis=1), 2, **settings) as simulator:
        history = History(LimitState(simulator), np.random.default_rng(0))
        history.score(np.array([FAR_ALONG_FIRST, FAR_ALONG_SECOND, SAFE]))
        yield FailureModes(history, 4.0, 2 * stats.norm.sf(4))


def centred_on(modes, point):
    return Mixture(modes.history.layout, [Gaussian.round(np.array(point))], np.ones(1))


def test_a_query_changes_nothing_and_only_a_transition_closes_a_failure(modes):
    first_mode = centred_on(modes, [4.0, 0.0])
    assert modes.unexplained(first_mode).tolist() == [1]
    assert modes.count_left_in_doubt(first_mode) == 1
    assert modes.unexplained(None).tolist() == [0, 1]
    modes.close_covered(first_mode)
    assert modes.unexplained(None).tolist() == [1]
    assert modes.history.calls == 3


def test_descents_explain_each_failure_by_its_design_point(modes):
    assert modes.follow_up(None, 500)
    np.testing.assert_allclose([mode.point for mode in modes.relevant], [[4, 0], [0, 4]], atol=0.06)
    assert modes.first_order_probability == pytest.approx(2 * stats.norm.sf(4), rel=0.25)
    assert not len(modes.unexplained(None))
    assert modes.progress.state is SearchState.FINDING


def test_descents_to_a_known_mode_end_the_search_and_a_new_mode_reopens_it(modes):
    states = []
    for _ in range(7):
        modes.descend_from(0, None, 100)
        states.append(modes.progress.state.name)
    assert states == ["FINDING"] * 3 + ["SATURATED"] * 3 + ["FINISHED"]
    assert not len(modes.unexplained(None))
    modes.descend_from(1, None, 100)
    assert modes.progress.state is SearchState.FINDING


def test_failed_descents_lead_to_chains_and_then_stop():
    progress, seen = SearchProgress(), []
    for _ in range(4):
        progress = progress.after_failed_descent()
        seen.append((progress.state.name, progress.ends_a_series_of_descents, progress.allows_a_descent))
    assert seen == [("FINDING", False, True), ("CURVED", False, True), ("CURVED", True, True), ("CURVED", True, False)]
