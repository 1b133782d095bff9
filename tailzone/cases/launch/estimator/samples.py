"""Each source's mixture with the falls drawn from it, and the sharing out of falls among sources and components."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.cases.launch.estimator.components import ReducedSource
from tailzone.cases.launch.estimator.falls import Falls, PieceLandings, PieceSource
from tailzone.estimators.sampling.proposals.mixture import Gaussian, Mixture

PLAIN = 0  # the component that is the inputs' own distribution


@dataclass
class SourceSample:
    """A source's mixture, and all that the pilot sample and the search have drawn from it."""

    reduced: ReducedSource
    mixture: Mixture
    pilot_weights: Floats  # the mixture weights of the pilot sample, and 0 for later components
    counts: Ints  # drawn from each component
    u: Floats  # the variates of each fall
    landings: PieceLandings
    only_time_moves: bool  # no other variate moved the impact where the pilot sample tried them
    pilot_size: int = 0  # the first so many falls are the pilot sample

    @property
    def source(self) -> PieceSource:
        return self.reduced.source

    def weigh(self, rows: Ints | slice = slice(None)) -> Floats:
        """Importance weights: how many of a flight's pieces each of these falls stands for."""
        return self.source.expected_pieces / self.mixture.pooled_ratio(self.u[rows], self.counts)

    def add_components(self, gaussians: Sequence[Gaussian]) -> None:
        self.mixture = Mixture.of([*self.mixture.gaussians, *gaussians])
        self.pilot_weights = np.pad(self.pilot_weights, (0, len(gaussians)))
        self.counts = np.pad(self.counts, (0, len(gaussians)))


def apportion(weights: Floats, total: int, even_fraction: float = 0.0) -> Ints:
    """Whole numbers that add up to `total`, in proportion to `weights` but for a fraction that is dealt out evenly."""
    even = np.full(len(weights), 1 / len(weights))
    fractions = weights / weights.sum() if weights.sum() > 0 else even
    edges = np.cumsum((1 - even_fraction) * fractions + even_fraction * even)
    return np.diff(np.round(edges / edges[-1] * total).astype(int), prepend=0)


def draw_falls(
    falls: Falls,
    samples: Sequence[SourceSample],
    counts: Sequence[Ints],
    rng: np.random.Generator,
    to_aircraft: bool = False,
) -> list[tuple[Floats, PieceLandings]]:
    """Fresh falls, `counts` from each component of each source, as their variates and their landings."""
    points = [
        sample.mixture.draw_from(np.repeat(np.arange(len(each)), each), rng)
        for sample, each in zip(samples, counts, strict=True)
    ]
    jobs = [sample.reduced.complete(u, rng) for sample, u in zip(samples, points, strict=True)]
    return list(zip(points, falls.run(jobs, to_aircraft=to_aircraft), strict=True))


def extend_samples(
    falls: Falls, samples: Sequence[SourceSample], counts: Sequence[Ints], rng: np.random.Generator
) -> None:
    """Draw falls, and keep them in the samples."""
    for sample, each, (u, landings) in zip(samples, counts, draw_falls(falls, samples, counts, rng), strict=True):
        sample.counts = sample.counts + each
        sample.u = np.vstack([sample.u, u])
        sample.landings = PieceLandings.join([sample.landings, landings])
