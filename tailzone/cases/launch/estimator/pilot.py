"""The pilot sample: where each source's pieces can land, far into the tails, with no regard to people."""

from collections.abc import Sequence

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.launch.estimator.components import ReducedSource, decompose, linearise
from tailzone.cases.launch.estimator.falls import Falls, PieceLandings, PieceSource
from tailzone.cases.launch.estimator.samples import SourceSample, apportion, extend_samples
from tailzone.estimators.sampling.proposals.mixture import Gaussian, Mixture
from tailzone.estimators.sampling.subspace import active_subspace

_MAX_JACOBIANS = 8  # of each source, at random points. Together they take at most a third of the falls
_WEATHER_DIRECTIONS = 6
# Beside the plain component, one is wide in every input, and one for each Jacobian in those that move the impact.
_PLAIN_WEIGHT, _WIDE_WEIGHT = 0.4, 0.12
_WIDE_SD, _TAIL_SD = 2.0, 2.3
_EVEN_FRACTION = 0.6  # of the falls go to all sources alike, and the rest by the root of their pieces


def draw_pilot_sample(falls: Falls, sources: Sequence[PieceSource], rng: np.random.Generator) -> list[SourceSample]:
    """Spends the whole budget of `falls`."""
    falls_per_jacobian = sum(source.dimension + 1 for source in sources)
    jacobian_count = min(_MAX_JACOBIANS, falls.budget.remaining // (3 * falls_per_jacobian))
    points = [rng.standard_normal((jacobian_count, source.dimension)) for source in sources]
    models = linearise(falls, [ReducedSource(source) for source in sources], points)
    samples = [_start_sample(*_reduce(source, model.jacobians)) for source, model in zip(sources, models, strict=True)]

    pieces = np.array([source.expected_pieces for source in sources])
    totals = apportion(np.sqrt(pieces), falls.budget.remaining, _EVEN_FRACTION)
    counts = [apportion(sample.pilot_weights, total) for sample, total in zip(samples, totals, strict=True)]
    extend_samples(falls, samples, counts, rng)
    for sample in samples:
        sample.pilot_size = len(sample.u)
    return samples


def _reduce(source: PieceSource, jacobians: Floats) -> tuple[ReducedSource, Floats]:
    """The source with only the active subspace of its weather, and its Jacobians in those variates."""
    if source.weather_dimension <= _WEATHER_DIRECTIONS:
        return ReducedSource(source), jacobians
    own, weather = np.split(jacobians, [source.dimension - source.weather_dimension], axis=2)
    of_one_size = weather / np.maximum(np.linalg.norm(weather, axis=(1, 2), keepdims=True), 1e-300)
    basis = active_subspace(of_one_size.reshape(-1, source.weather_dimension), min_rank=_WEATHER_DIRECTIONS).T
    return ReducedSource(source, basis), np.concatenate([own, weather @ basis], axis=2)


def _start_sample(reduced: ReducedSource, jacobians: Floats) -> SourceSample:
    jacobians[:, :, 0] = 0  # the time has no tail
    _, gains_m, directions = decompose(jacobians)
    origin = np.zeros(reduced.dimension)
    tails = [
        Gaussian(origin, axes, np.where(gain_m > 0, _TAIL_SD, 1.0))
        for gain_m, axes in zip(gains_m, directions, strict=True)
    ]
    tail_weight = (1 - _PLAIN_WEIGHT - _WIDE_WEIGHT) / max(len(tails), 1)
    weights = np.array([_PLAIN_WEIGHT, _WIDE_WEIGHT, *[tail_weight] * len(tails)])
    return SourceSample(
        reduced,
        Mixture.of([Gaussian.round(origin), Gaussian.round(origin, _WIDE_SD), *tails]),
        pilot_weights=weights / weights.sum(),
        counts=np.zeros(len(weights), dtype=int),
        u=np.empty((0, reduced.dimension)),
        landings=PieceLandings.join([]),
        only_time_moves=len(tails) > 0 and not gains_m.any(),
    )
