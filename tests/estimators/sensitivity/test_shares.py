import math

import numpy as np
import pytest
from scipy import stats

from tailzone.estimators.core.estimate import EventSample
from tailzone.estimators.core.inputs import as_space
from tailzone.estimators.sensitivity.shares import event_shares

COUNT = 20_000


def shares_of(u, inputs=None, log_weights=None):
    log_weights = np.zeros(len(u)) if log_weights is None else log_weights
    space = as_space(u.shape[1] if inputs is None else inputs)
    return event_shares(EventSample(u, np.zeros(len(u)), log_weights), space)


def beyond_plane(direction, beta, rng):
    z = rng.normal(size=(COUNT, len(direction)))
    along = stats.norm.isf(rng.random(COUNT) * stats.norm.sf(beta))
    return z + np.outer(along - z @ direction, direction)


def test_an_input_that_makes_the_event_alone_carries_its_whole_rarity():
    found = shares_of(beyond_plane(np.array([1.0, 0, 0]), 5, np.random.default_rng(0)))
    assert found.information[0] == pytest.approx(-stats.norm.logsf(5), rel=0.01)
    assert found.shares == pytest.approx([1, 0, 0], abs=1e-3)


def test_a_planes_shares_are_near_its_squared_direction_cosines():
    direction = np.sqrt([0.5, 0.3, 0.15, 0.05])
    found = shares_of(beyond_plane(direction, 5, np.random.default_rng(1)))
    assert found.shares == pytest.approx(direction**2, abs=0.01)
    assert found.elasticity == pytest.approx(direction**2 * 5 * stats.norm.pdf(5) / stats.norm.sf(5), rel=0.03)


def test_two_sides_and_a_narrow_window_count_although_neither_shifts_the_mean():
    rng = np.random.default_rng(2)
    sides = rng.choice([-1, 1], COUNT) * stats.norm.isf(rng.random(COUNT) * stats.norm.sf(3))
    found = shares_of(np.c_[sides, rng.uniform(-0.01, 0.01, COUNT)])
    rarities = [-math.log(2 * stats.norm.sf(3)), -math.log(0.02 * stats.norm.pdf(0))]
    assert found.information == pytest.approx(rarities, rel=0.04)


def test_weights_undo_the_sampling_law():
    u = np.random.default_rng(3).normal([4, 1], size=(COUNT, 2))
    u = u[u[:, 0] > 4]
    assert shares_of(u, log_weights=-u @ [4, 1]).shares == pytest.approx([1, 0], abs=0.005)


def test_a_correlated_bystander_has_a_share_but_no_elasticity():
    covariance = np.array([[1, 0.6], [0.6, 1]])
    found = shares_of(beyond_plane(as_space(covariance).root[0], 4, np.random.default_rng(4)), covariance)
    assert found.shares[1] > 0.2
    assert found.elasticity == pytest.approx([4 * stats.norm.pdf(4) / stats.norm.sf(4), 0], abs=0.2)


def test_copies_of_a_few_points_are_too_few():
    assert shares_of(np.repeat(np.random.default_rng(5).normal(size=(10, 2)), 100, axis=0)) is None
