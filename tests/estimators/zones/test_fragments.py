"""The estimator for models of many pieces, on clouds whose risk is known exactly."""

import numpy as np
import pytest
import shapely

from benchmarks.problems.debris import DEBRIS_CLOUDS
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.zones.fragments.bracket import bracket
from tailzone.estimators.zones.fragments.events import estimate_events
from tailzone.estimators.zones.fragments.runs import DebrisCloud
from tailzone.estimators.zones.fragments.search import PieceSampler
from tailzone.estimators.zones.fragments.zones import find_zones


def test_the_bracket_is_that_of_its_derivation():
    """Against the formulas as they are written, piece by piece, with the gradient by differences."""
    rng = np.random.default_rng(0)
    counts, shape = np.array([3.0, 40, 7]), (30, 5)
    classes, hit, weights = rng.integers(3, size=shape), rng.random(shape) < 0.5, rng.uniform(0, 0.2, shape)

    def any_hit(p):
        return 1 - np.prod((1 - p) ** counts)

    def tangent(q, e):
        return any_hit(q) + (any_hit(q + 1e-6 * (e - q)) - any_hit(q - 1e-6 * (e - q))) / 2e-6

    estimates = np.eye(3)[classes] * (hit * weights)[..., None]
    low = [any_hit(run.mean(axis=0)) for run in estimates]
    high = [np.mean([tangent(np.delete(run, i, 0).mean(axis=0), run[i]) for i in range(5)]) for run in estimates]
    found = bracket(hit, classes, weights, counts, np.ones(30))
    assert found.low == pytest.approx(low) and found.high == pytest.approx(high)


@pytest.mark.parametrize(("counts", "slack"), [((1, 1), 0.03), ((3, 40), 0), ((2000, 1), 0)])
def test_the_two_estimates_bracket_the_probability(counts, slack):
    """By enumeration of all the ways in which four drawn pieces can fall, so there is no sampling error."""
    probabilities, counts = np.array([0.4, 0.5]) / counts, np.array(counts, dtype=float)
    outcomes = np.indices((4,) * 4).reshape(4, -1).T
    classes, hit = outcomes // 2, outcomes % 2 == 1
    piece_weights = 4 * np.where(hit, probabilities[classes], 1 - probabilities[classes])
    found = bracket(hit, classes, piece_weights, counts, np.full(256, 1 / 256))
    truth = 1 - np.prod((1 - probabilities) ** counts)
    assert found.low.sum() * (1 - slack) < truth < found.high.sum()
    assert found.middle.sum() == pytest.approx(truth, rel=0.06 + slack)


@pytest.mark.parametrize("name", ["8 pieces, half shared", "8 pieces, a failure of 1e-4"])
def test_zones_of_exact_clouds(name):
    """The margins are about five standard errors."""
    cloud = DEBRIS_CLOUDS[name]
    zones, _, _ = find_zones(
        PieceSampler(cloud.debris_cloud(), Budget(50_000), np.random.default_rng(0)), [1e-2, 1e-6], 0.95
    )
    for zone in zones:
        assert zone.verified and 0.5 < cloud.risk(zone.polygon) / zone.risk < 1.15
        assert not zone.area > 1.1 * cloud.least_area(zone.risk)
    assert len(shapely.get_parts(zones[1].polygon)) == (2 if cloud.failure[0] else 1)


def test_pieces_with_no_input_of_their_own_and_a_part_of_a_budget():
    """The pieces all land at the one shared input. It catches a bias of 15%; false alarms are 1 in 10,000."""

    def land(shared, classes, _own):
        return np.broadcast_to(shared[:, None], (*classes.shape, 2))

    whole = Budget(100_000)
    cloud = DebrisCloud(land, 1, 0, np.array([50.0]), np.ones(1), {})
    sampler = PieceSampler(cloud, whole.allocate(40_000), np.random.default_rng(0))
    (estimate,) = estimate_events(sampler, [lambda outputs: outputs[..., 0] - 4], [[0]])
    low, high = estimate.interval(0.9999)
    assert estimate.status == "ok" and low < 3.167e-5 < high < 1.3 * low
    assert 39_900 < whole.calls == estimate.calls <= 40_000
