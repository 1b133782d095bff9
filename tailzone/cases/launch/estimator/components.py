"""From a place on the ground back to the inputs that put a piece there, and Gaussian components round those inputs.

The ground has two directions, so a component narrows just the two combinations of inputs that move the impact.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.launch.estimator.falls import Falls, PieceSource
from tailzone.estimators.sampling.proposals.mixture import Gaussian

_NEWTON_STEPS = 4
# A target's components, each as a power of its narrowness and a scale. The first is as narrow as the target, and others
# are wider, for what a linear model misses. Those with a scale under 1 stay near their fall, where it misses less.
_SHAPES = ((1.0, 1.0), (0.6, 1.0), (0.25, 1.0), (0.8, 0.55), (1.0, 0.3))

# These are all in standard deviations of the inputs.
_FINITE_DIFFERENCE = 0.05
_MAX_STEP = 2.0
_MAX_DISTANCE = 10.0  # of a component's mean from the origin
_MIN_SD = 1e-5
# An input this far out that does not move the impact smoothly, such as a rare flag, is what put the piece there.
_RARE_VARIATE = 2.5


@dataclass(frozen=True)
class ReducedSource:
    """A source with its weather's many variates cut to their active subspace, `basis`.

    The other combinations are drawn plainly, so nothing is left out.
    """

    source: PieceSource
    basis: Floats | None = None  # (weather variates, combinations), orthonormal

    @property
    def dimension(self) -> int:
        if self.basis is None:
            return self.source.dimension
        variates, combinations = self.basis.shape
        return self.source.dimension - variates + combinations

    def complete(self, u: Floats, rng: np.random.Generator | None = None) -> tuple[PieceSource, Floats]:
        """A job for `Falls`. Without `rng`, the other combinations are 0."""
        if self.basis is None:
            return self.source, u
        own, active = np.hsplit(u, [u.shape[1] - self.basis.shape[1]])
        others = np.zeros((len(u), len(self.basis))) if rng is None else rng.standard_normal((len(u), len(self.basis)))
        return self.source, np.hstack([own, others + (active - others @ self.basis) @ self.basis.T])


class Targets(NamedTuple):
    """Places on the ground, each with the inputs of a fall that landed near, and its size."""

    start: Floats
    position_m: Floats
    sd_m: Floats


class Linearised(NamedTuple):
    """A source's model about each of n points."""

    position_m: Floats  # (n, 3)
    jacobians: Floats  # (n, 3, d), and 0 where a piece never lands


def linearise(falls: Falls, sources: Sequence[ReducedSource], points: Sequence[Floats]) -> list[Linearised]:
    """By forward differences, at d + 1 falls a point."""
    jobs = []
    for source, u in zip(sources, points, strict=True):
        steps = np.vstack([np.zeros(source.dimension), _FINITE_DIFFERENCE * np.eye(source.dimension)])
        jobs.append(source.complete((u[:, None] + steps).reshape(-1, source.dimension)))
    models = []
    for source, u, landings in zip(sources, points, falls.run(jobs), strict=True):
        position_m = landings.locate_m().reshape(len(u), source.dimension + 1, 3)
        slopes = np.nan_to_num(position_m[:, 1:] - position_m[:, :1]) / _FINITE_DIFFERENCE
        models.append(Linearised(position_m[:, 0], slopes.transpose(0, 2, 1)))
    return models


def decompose(jacobians: Floats) -> tuple[Floats, Floats, Floats]:
    """The two leading directions on the ground (n, 3, 2), their gains (n, 2), and those in the inputs (n, 2, d)."""
    ground, gains_m, directions = np.linalg.svd(jacobians, full_matrices=False)
    return ground[:, :, :2], gains_m[:, :2], directions[:, :2]


def count_falls_per_target(source: ReducedSource) -> int:
    return _NEWTON_STEPS * (source.dimension + 1)


def find_components(falls: Falls, sources: Sequence[ReducedSource], targets: Sequence[Targets]) -> list[list[Gaussian]]:
    """For each source, components whose falls land on its targets."""
    points = [each.start for each in targets]
    for _ in range(_NEWTON_STEPS):
        models = linearise(falls, sources, points)
        points = [_step(u, model, each) for u, model, each in zip(points, models, targets, strict=True)]
    return [_shape(u, model.jacobians, each.sd_m) for u, model, each in zip(points, models, targets, strict=True)]


def _step(u: Floats, model: Linearised, targets: Targets) -> Floats:
    """A Gauss–Newton step, damped where an input moves the impact by much less than the target's size."""
    ground, gains_m, directions = decompose(model.jacobians)
    miss_m = np.einsum("nxa,nx->na", ground, np.nan_to_num(targets.position_m - model.position_m))
    step = np.einsum("nad,na->nd", directions, miss_m * gains_m / (gains_m**2 + (targets.sd_m[:, None] / 4) ** 2))
    length = np.linalg.norm(step, axis=1, keepdims=True)
    return np.asarray(u + step * _MAX_STEP / np.maximum(length, _MAX_STEP))


def _shape(u: Floats, jacobians: Floats, target_sd_m: Floats) -> list[Gaussian]:
    """In a linear model, the inputs that land on a Gaussian target are Gaussian about the design point.

    That is the likeliest input with the same impact as `u`: its part along the directions that move the impact.
    """
    _, gains_m, directions = decompose(jacobians)
    moves_impact = gains_m > 1e-3 * gains_m[:, :1]
    along = np.where(moves_impact, np.einsum("nad,nd->na", directions, u), 0.0)
    design_points = np.einsum("nad,na->nd", directions, along)
    design_points = np.where(np.abs(u - design_points) > _RARE_VARIATE, u, design_points)
    sd = np.maximum((1 + (gains_m / target_sd_m[:, None]) ** 2) ** -0.5, _MIN_SD)
    return [
        Gaussian(u[target] if scale < 1 else design_points[target], directions[target], sd[target] ** power, scale)
        for target in np.flatnonzero(np.linalg.norm(design_points, axis=1) < _MAX_DISTANCE)
        for power, scale in _SHAPES
    ]
