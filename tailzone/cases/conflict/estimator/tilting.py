"""Importance sampling of a pair's paths: the default estimate of its probability of a conflict.

The errors are Gaussian, so each instant has a design point: the likeliest way to be in conflict then. The proposal is
a mixture with a component for each instant, weighted by its probability. A component is the paths' distribution,
tilted to pass through the design point and narrowed to about the size of the protected zone. A path's weight is the
true density over the whole mixture's. Since the zone is convex and the instants are close together, every path in
conflict is near some design point, and the weights stay bounded.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp

from tailzone.arrays import Bools, Floats, Ints
from tailzone.cases.conflict.estimator.risk_profile import RiskProfile
from tailzone.cases.conflict.estimator.screening import bounded
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Estimate, from_count, unreached
from tailzone.estimators.sampling.weighted import from_weights
from tailzone.models.aircraft.crossing import separations

_DEFENSIVE_WEIGHT = 0.03  # of the untilted component, which caps the paths' weights
_ZONE_VARIANCE = 1.5  # in units of the minima
_EDGE_VARIANCE = 1.0  # of the depth into the zone, in lengths over which the density falls by a factor of e
_PINNED_WEIGHT = 20.0
_POINTS_AT_ONCE = 100_000
_PILOT_PATHS = 400
_COMMON = 0.3  # above this probability, plain paths do as well as tilted ones, and their interval is exact


def estimate_by_tilting(profile: RiskProfile, budget: Budget, rng: Generator) -> Estimate:
    """The probability of the pair's conflict, from all the paths of the budget."""
    is_common = False
    if profile.log_peak > math.log(_COMMON / 10):
        pilot_paths = min(_PILOT_PATHS, budget.remaining // 5)
        pilot_hits = len(_draw_log_weights(profile, budget.allocate(pilot_paths), rng, plain=True))
        is_common = pilot_hits > _COMMON * pilot_paths
    paths = budget.remaining
    log_weights = _draw_log_weights(profile, budget, rng, plain=is_common)
    if not len(log_weights):
        estimate = unreached(bounded(profile.log_bound).bounds, f"none of {paths:,} paths had a conflict")
    elif is_common:
        estimate = from_count(len(log_weights), paths)
    else:
        estimate = from_weights(log_weights, paths, samples="paths")
    return replace(estimate, calls=budget.calls)


def _draw_log_weights(profile: RiskProfile, budget: Budget, rng: Generator, *, plain: bool) -> Floats:
    """Of the paths in conflict."""
    batches = PairSampler(profile, profile.times_min, plain=plain).conflicts(budget, rng)
    return np.concatenate([np.empty(0), *(batch.log_weights for batch in batches)])


@dataclass(frozen=True)
class DesignPoints:
    """Instants, each with the likeliest errors that put the pair in conflict then."""

    times_min: Floats
    mixing: Floats  # (point, 3, 6): from the six errors, in nmi and ft, to the offset
    pull: Floats  # (point, 3)
    covariance: Floats  # (point, 3, 3): of the offset
    width: Floats  # (point, 3, 3): the zone, blurred by what the offset does before the next point
    reliability_index: Floats
    spacing: Floats  # 1, or less where points crowd together

    @classmethod
    def of(cls, profile: RiskProfile) -> "DesignPoints":
        encounter, nearest = profile.encounter, profile.nearest
        covariance = encounter.covariance()
        half_travel = np.diff(encounter.offset, axis=1)[:, 0] / 2
        # Within a step the planned offset moves on, and the errors gain variance.
        blur = half_travel[:, :, None] * half_travel[:, None, :] + covariance[:, 1] - covariance[:, 0]
        joined = _find_joined_steps(profile)
        wanted = np.isfinite(nearest.reliability_index)
        wanted[1:, 0] &= ~joined
        blurs = np.stack([blur, blur], axis=1)
        lengths = np.diff(encounter.times_min).repeat(2, axis=1)
        blurs[:-1, 1][joined] += blur[1:][joined]
        lengths[:-1, 1][joined] = np.maximum(lengths[:-1, 1], lengths[1:, 0])[joined]
        # Steps are halved towards an instant at which conflicts become impossible: those points are much alike.
        change = np.abs(np.diff(nearest.reliability_index.clip(max=1e9) ** 2))
        spacing = (lengths / lengths.max(initial=0) + change / 2).clip(0.1, 1)
        step = np.nonzero(wanted)[0]
        return cls(
            encounter.times_min[wanted],
            encounter.mixing()[step] / np.tile(encounter.minima.units, 2),
            nearest.pull[wanted],
            covariance[wanted],
            blurs[wanted] + _ZONE_VARIANCE * np.eye(3),
            nearest.reliability_index[wanted],
            spacing[wanted],
        )

    def sharpened(self) -> "DesignPoints":
        """Each point twice: as it is, and pinned to the zone's edge, which most paths in conflict barely cross."""
        leaning = self.width @ self.pull[..., None]
        depth = self.pull[:, None] @ leaning
        pinned = self.width - leaning @ leaning.swapaxes(1, 2) / (depth + _EDGE_VARIANCE)
        twice = replace(self, **{key: np.concatenate([value, value]) for key, value in vars(self).items()})
        spacing = np.concatenate([self.spacing, self.spacing * _PINNED_WEIGHT])
        return replace(twice, width=np.concatenate([self.width, pinned]), spacing=spacing)


def _find_joined_steps(profile: RiskProfile) -> Bools:
    """Whether one design point serves the end of a step and the start of the next: no turn or gap parts them."""
    encounter = profile.encounter
    indices = profile.nearest.reliability_index.clip(max=1e9)
    same_time = encounter.times_min[1:, 0] == encounter.times_min[:-1, 1]
    same_index = np.abs(indices[1:, 0] - indices[:-1, 1]) < 0.01
    same_heading = np.abs(encounter.heading[1:] - encounter.heading[:-1]).max(axis=1) < 0.01
    same_offset = np.abs(encounter.offset[1:, 0] - encounter.offset[:-1, 1]).max(axis=1) < 0.05
    return same_time & same_index & same_heading & same_offset


@dataclass(frozen=True)
class ConflictPaths:
    """The paths of one batch that are in conflict. Their weights, over all paths drawn, average to its probability."""

    errors: tuple[Floats, Floats]
    seeds: Ints
    times_min: Floats
    log_weights: Floats

    @classmethod
    def joined(cls, batches: Iterable["ConflictPaths"]) -> "ConflictPaths":
        arrays = ((*batch.errors, batch.seeds, batch.times_min, batch.log_weights) for batch in batches)
        first, second, *others = map(np.concatenate, zip(*arrays, strict=True))
        return cls((first, second), *others)


class PairSampler:
    """Draws a pair's errors at `times_min`, which hold the profile's. With `plain`, from their own distribution.

    Let z be the errors' part of the offset at a design point, with covariance C; p its pull, W its width and β its
    reliability index. That point's component has the paths' own density, times

        exp(p·z − β²/2 − (z − Cp)ᵀ W⁻¹ (z − Cp) / 2) / n,    where n = √(det W / det(C + W)) is the narrowing.
    """

    def __init__(self, profile: RiskProfile, times_min: Floats, *, plain: bool = False) -> None:
        self._pair = profile.pair
        self._times_min = times_min
        self._encounter, self._starts = profile.within(times_min)
        self._points = points = DesignPoints.of(profile).sharpened()
        self._plain = plain or not len(points.times_min)
        if self._plain:
            return
        self._columns = np.searchsorted(times_min, points.times_min)
        self._variances = self._encounter.variances(times_min) * np.tile(self._encounter.minima.units, 2) ** 2
        self._gain = np.linalg.inv(points.covariance + points.width)
        self._root = np.linalg.cholesky(points.width)
        whiten = np.linalg.inv(self._root)
        # Times the six errors, these rows give the whitened offset, and then its product with the pull.
        self._reading = np.concatenate([whiten, points.pull[:, None]], axis=1) @ points.mixing
        self._targets = (whiten @ points.covariance @ points.pull[..., None])[..., 0]
        log_narrowing = (np.linalg.slogdet(self._gain)[1] + np.linalg.slogdet(points.width)[1]) / 2
        log_mixture_weights = log_narrowing - points.reliability_index**2 / 2 + np.log(points.spacing)
        log_mixture_weights += math.log1p(-_DEFENSIVE_WEIGHT) - logsumexp(log_mixture_weights)
        self._mixture_weights = np.r_[np.exp(log_mixture_weights), _DEFENSIVE_WEIGHT]
        self._log_scales = log_mixture_weights - log_narrowing - points.reliability_index**2 / 2

    def conflicts(
        self, budget: Budget, rng: Generator, *, points_at_once: int = _POINTS_AT_ONCE
    ) -> Iterator[ConflictPaths]:
        """The paths in conflict among all that the budget has left, in batches."""
        size = max(points_at_once // len(self._times_min), 16)
        while count := min(size, budget.remaining):
            budget.spend(count)
            errors = self._draw(count, rng)
            seeds = rng.integers(2**63, size=count)
            separation, times_min = separations(self._encounter, self._starts, errors, seeds, self._pair)
            hit = separation < 1
            errors = errors[0][hit], errors[1][hit]
            yield ConflictPaths(errors, seeds[hit], times_min[hit], self._log_weights(errors))

    def _draw(self, count: int, rng: Generator) -> tuple[Floats, Floats]:
        points, wind = self._points, self._encounter.wind
        first, second = self._encounter.draw_errors(self._times_min, count, rng)
        if self._plain:
            return first, second
        chosen = rng.choice(len(self._mixture_weights), count, p=self._mixture_weights)
        is_tilted = chosen < len(points.pull)  # the last component is the defensive one
        point = chosen.clip(max=len(points.pull) - 1)
        at = np.arange(count), self._columns[point]
        # Condition the path on a noisy observation of the offset at its design point, as in kriging.
        observed = points.mixing[point] @ np.concatenate([first[at], second[at]], axis=1)[..., None]
        observed += self._root[point] @ rng.standard_normal((count, 3, 1))
        pull = np.where(is_tilted[:, None], points.pull[point] - (self._gain[point] @ observed)[..., 0], 0.0)
        pulls = np.einsum("pk,pke->pe", pull, points.mixing[point])
        for error in np.flatnonzero(self._variances[-1]):
            variances = self._variances[:, error]
            shift = np.minimum(variances, variances[at[1], None]) * pulls[:, error, None]
            aircraft, axis = divmod(error, 3)
            (first, second)[aircraft][:, :, axis] += shift
        if wind is not None:
            shared = wind.covariance_nmi2(self._times_min)[np.minimum(np.arange(len(self._times_min)), at[1][:, None])]
            first[:, :, 0] += shared * pulls[:, 3, None]
            second[:, :, 0] += shared * pulls[:, 0, None]
        return first, second

    def _log_weights(self, errors: tuple[Floats, Floats]) -> Floats:
        if self._plain or not len(errors[0]):
            return np.zeros(len(errors[0]))
        at_points = np.concatenate([part.transpose(1, 2, 0)[self._columns] for part in errors], axis=1)
        readings = self._reading @ at_points
        misses = readings[:, :3] - self._targets[..., None]
        log_ratios = self._log_scales[:, None] + readings[:, 3] - np.einsum("akp,akp->ap", misses, misses) / 2
        top = log_ratios.max(axis=0)
        return -np.logaddexp(top + np.log(np.exp(log_ratios - top).sum(axis=0)), math.log(_DEFENSIVE_WEIGHT))
