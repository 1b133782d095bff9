"""Importance sampling for zones: rounds that explore the contour, then one fixed proposal that measures it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core.simulator import Simulator
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.layout import InputLayout
from tailzone.estimators.sampling.pool import Pool
from tailzone.estimators.zones.cloud import WeightedOutputs, worst_piece
from tailzone.estimators.zones.pilot import OutlierModes, PilotSample, Score
from tailzone.estimators.zones.sampling import probing
from tailzone.estimators.zones.sampling.outliers import Outliers
from tailzone.estimators.zones.sampling.proposal import (
    Fit,
    ZoneProposal,
    by_clusters,
    first_proposal,
    fit_zone_proposal,
    unseen_probability,
)
from tailzone.estimators.zones.shaping.field import RegionFamily
from tailzone.estimators.zones.sizing import FreshSample

_BATCH = 2**14
_UNPROBED_FRACTION = 0.65  # of the fresh samples, drawn before their grain is judged
# A proposal's mixture weight on the modes found: in a round, and at the end.
LEARNING_MODES, _GUARDING_MODES = 0.3, 0.06

# The weight of each sample in the next proposal, given the last round's size.
Want = Callable[[PilotSample, int], Floats]


def explore(
    simulator: Simulator,
    sizes: Sequence[int],
    risk: float,
    score: Score,
    want: Want,
    fit: Fit,
    rng: np.random.Generator,
) -> PilotSample:
    """Draw rounds of these sizes, each fitted to those before, and pool them. The later ones pay for outliers."""
    layout = InputLayout.of(simulator.space)
    end = simulator.calls + sum(sizes)
    pool, points = Pool(layout.dimension), np.empty((0, simulator.outputs))
    outliers, outlier_modes = Outliers(simulator, layout, risk, rng), OutlierModes()
    proposal = first_proposal(layout, risk)
    for number in range(len(sizes)):
        size = max(1, (end - simulator.calls) * sizes[number] // sum(sizes[number:]))
        u = proposal.draw(size, rng)
        pool.add(u, proposal)
        points = np.vstack([points, simulator(u)])
        pilot = PilotSample.of(pool.u, WeightedOutputs(points, np.exp(pool.log_weights).clip(1e-140)), score)
        pilot = replace(pilot, outlier_modes=outlier_modes)
        if number + 1 == len(sizes):
            break
        wanted = want(pilot, size)
        fitted = fit_zone_proposal(pilot, layout, wanted, risk, fit, LEARNING_MODES, rng)
        if number == min(1, len(sizes) - 2):
            outliers.search(fitted.subspace, search_calls(end - simulator.calls))
            outlier_modes = outliers.follow_up(pilot, fitted, (end - simulator.calls) // 2)
            if outlier_modes.proposal is not None:
                fitted = fit_zone_proposal(
                    replace(pilot, outlier_modes=outlier_modes), layout, wanted, risk, fit, LEARNING_MODES, rng
                )
        proposal = fitted.proposal
    return with_outliers(simulator, pilot, risk, rng, outliers if len(sizes) > 1 else None)


def search_calls(left: int) -> int:
    return min(max(int(tuning.SEARCH_FRACTION * left), tuning.MIN_SEARCH), left // 6, 5 * tuning.MIN_SEARCH)


def contour_proposal(
    simulator: Simulator,
    pilot: PilotSample,
    risk: float,
    rng: np.random.Generator,
    modes_weight: float = _GUARDING_MODES,
) -> ZoneProposal:
    layout = InputLayout.of(simulator.space)
    return fit_zone_proposal(pilot, layout, near_contours(pilot, [risk]), risk, by_clusters, modes_weight, rng)


def with_outliers(
    simulator: Simulator, pilot: PilotSample, risk: float, rng: np.random.Generator, outliers: Outliers | None = None
) -> PilotSample:
    """The pilot with a last account of its outliers, at the cost of the fresh samples. They are sought if not yet."""
    fitted = contour_proposal(simulator, pilot, risk, rng)
    if outliers is None:
        outliers = Outliers(simulator, InputLayout.of(simulator.space), risk, rng)
        outliers.search(fitted.subspace, search_calls(simulator.remaining))
    return replace(pilot, outlier_modes=outliers.follow_up(pilot, fitted, simulator.remaining // 5))


def near_contours(pilot: PilotSample, risks: Sequence[float]) -> Floats:
    """Weights that give each zone an equal part: its outside, and less and less of each decade of risk within it."""
    tails = tail_probabilities(pilot, min(risks))
    return np.asarray(sum(_near_contour(pilot, tails, risk, 1.3) for risk in risks) / len(risks))


def _near_contour(pilot: PilotSample, tails: Floats, risk: float, steepness: float) -> Floats:
    weights = pilot.cloud.weights * np.minimum(1, risk / tails) ** steepness
    return np.asarray(weights / weights.sum())


def even_over_area(pilot: PilotSample, risk: float) -> Floats:
    """Weights p / max(f, t), f being the output density and t its level at the contour: they cover the zone evenly."""
    finite = np.isfinite(pilot.scores)
    if not finite.any():
        return np.zeros(len(finite))
    contour = pilot.cloud[finite].level(pilot.scores[finite], risk)
    weights = pilot.cloud.weights * np.exp(np.maximum(np.minimum(pilot.scores, contour) - contour, -200)) * finite
    return np.asarray(weights / weights.sum())


def tail_probabilities(pilot: PilotSample, risk: float) -> Floats:
    """Failed runs are outside every zone, but must not hide the contour: they rank apart from the rest."""
    failed = ~pilot.cloud.finite
    weights = pilot.cloud.weights
    tails = WeightedOutputs(pilot.cloud.points, weights * ~failed).tail_probabilities(pilot.scores)
    return np.where(failed, max(weights[failed].sum(), risk), tails)


def measure(
    simulator: Simulator,
    pilot: PilotSample,
    families: Mapping[float, RegionFamily],
    risks: Sequence[float],
    rng: np.random.Generator,
) -> FreshSample:
    """Spend the calls left on one proposal, fitted to these risks' contours, and on probing it if it is coarse."""
    wanted = np.zeros(len(pilot.u))
    for risk in risks:
        # The drawn contour is the one to measure, but it bulges round its own samples: their neighbours get a say too.
        views = (
            [pilot, replace(pilot, scores=worst_piece(families[risk].scores, pilot.cloud.points))]
            if families
            else [pilot]
        )
        for view in views:
            wanted += _near_contour(pilot, tail_probabilities(view, risk), 3 * risk, 2.0)
    layout = InputLayout.of(simulator.space)
    proposal = fit_zone_proposal(pilot, layout, wanted, min(risks), by_clusters, _GUARDING_MODES, rng).proposal
    total = simulator.remaining
    unprobed = math.ceil(_UNPROBED_FRACTION * total)
    points, weights, seeds = [], [], []

    def draw(count: int) -> FreshSample:
        for size in np.diff([*range(0, count, _BATCH), count]):
            seeds.append((size, int(rng.integers(2**63))))
            u = inputs(len(seeds) - 1)
            points.append(simulator(u))
            weights.append(np.exp(-proposal.log_ratio(u)))
        drawn = sum(map(len, weights))
        cloud = WeightedOutputs(np.concatenate(points), (np.concatenate(weights) / drawn).clip(1e-140))
        return FreshSample(cloud, unseen_probability(min(risks), drawn))

    def inputs(batch: int) -> Floats:
        """Drawn again from their seed when wanted, since all of them might not fit in memory."""
        size, seed = seeds[batch]
        random = np.random.default_rng(seed)
        return random.permutation(proposal.draw(size, random))

    def weight_at(u: Floats) -> Floats:
        return np.exp(-proposal.log_ratio(u)) / unprobed

    check = draw(unprobed)
    contours = [probing.Contour(families[risk], check.cloud, risk) for risk in sorted(families)]
    for contour in contours:
        if probing.affordable(contour, check, simulator.remaining):
            batches, rows = np.divmod(contour.founders, _BATCH)
            u = np.concatenate([inputs(batch)[rows[batches == batch]] for batch in np.unique(batches)])
            probed = probing.probe(simulator, u, check, contour, weight_at, rng)
            well_sampled = [each.risk for each in contours if each.risk > contour.risk and not len(each.founders)]
            return replace(probed, unprobed=dict.fromkeys(well_sampled, check))
    return draw(total - unprobed)


def plain(simulator: Simulator, count: int, rng: np.random.Generator) -> WeightedOutputs:
    """Crude Monte Carlo outputs."""
    sizes = np.diff([*range(0, count, _BATCH), count])
    points = [simulator(rng.standard_normal((size, simulator.space.dimension))) for size in sizes]
    return WeightedOutputs(np.concatenate(points), np.full(count, 1 / count))


def plain_pilot(simulator: Simulator, count: int, score: Score, rng: np.random.Generator) -> PilotSample:
    u = rng.standard_normal((count, simulator.space.dimension))
    return PilotSample.of(u, WeightedOutputs(simulator(u), np.full(count, 1 / count)), score)
