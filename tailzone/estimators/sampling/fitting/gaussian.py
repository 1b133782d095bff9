"""One Gaussian for one cluster of weighted points, keeping only the features that stand out of the noise."""

import math

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.proposals.mixture import Gaussian

_THINNEST = 1e-7  # standard deviations: thinner, and densities lose their digits
_PRIOR_POINTS = 3  # what an assumed spread counts for, beside the points' own
_BEYOND_A_PLANE = 0.3  # the variance to assume along a mean: ample for the probability beyond a plane at 1.5 or more


def fit_gaussian(x: Floats, weights: Floats, effective_size: float, spread: float = 1.0) -> Gaussian:
    """`weights` add to 1. `spread` is the standard deviation to assume as far as the points are too few to tell."""
    mean = weights @ x
    if not len(mean):
        return Gaussian.round(mean)
    centred = (x - mean) * np.sqrt(weights)[:, None]
    if effective_size > 2 * len(mean) + 1:
        return _from_covariance(mean, centred.T @ centred, effective_size)
    return _from_mean(mean, centred, 1 / float(weights @ weights), effective_size, spread)


def denoise(mean: Floats, noise: float) -> Floats:
    """Keep the entries that stand out of a noise of this variance; shrink the others (James and Stein 1961)."""
    faint = np.square(mean) < (2 * math.log(len(mean)) + 3) * noise
    count = int(faint.sum())
    if count < 4:
        return mean
    common = float(mean[faint].mean())
    common *= max(0.0, 1 - 2 * noise / (count * common**2 + 1e-300))
    rest = mean[faint] - common
    shrunk = mean.copy()
    shrunk[faint] = common + rest * max(0.0, 1 - count * noise / (float(rest @ rest) + 1e-300))
    return shrunk


def embed(gaussian: Gaussian, subspace: Floats, across: float) -> Gaussian:
    """A Gaussian of coordinates along the rows of `subspace`, centred across them with the standard deviation given."""
    rank, size = gaussian.axes.shape
    axes = gaussian.axes
    if rank < size:
        rest = np.linalg.qr(axes.T, mode="complete")[0][:, rank:].T if rank else np.eye(size)
        axes = np.vstack([axes, rest])
    scales = np.r_[gaussian.scales, np.full(size - rank, gaussian.across)]
    return Gaussian(gaussian.mean @ subspace, axes @ subspace, scales, across)


def loosen(gaussian: Gaussian) -> Gaussian:
    """A Gaussian of Markov chains, as it would be if only their common ancestry made it narrower than the inputs."""
    if not 0.3 < gaussian.across < 1:
        return gaussian._replace(scales=np.maximum(gaussian.scales, np.minimum(2 * gaussian.scales, 1)))
    mean = denoise(gaussian.mean, 1 - gaussian.across**2)
    if mean @ mean < 1:
        return Gaussian.round(mean)
    return Gaussian.flattened(mean * (mean @ gaussian.mean) / (mean @ mean), 0.7)


def _from_covariance(mean: Floats, covariance: Floats, effective_size: float) -> Gaussian:
    size = len(mean)
    variances, vectors = np.linalg.eigh(covariance * (effective_size + 1) / (effective_size - 1))
    variances = variances.clip(_THINNEST**2)
    # The eigenvalues of pure noise fill a known band (Marchenko and Pastur 1967).
    half_band = (math.sqrt(size) + 1) / math.sqrt(effective_size)
    relative = np.sqrt(variances / variances[size // 2])
    own = np.abs(relative - 1) > half_band
    own[np.argsort(-np.abs(np.log(relative)))[tuning.MAX_AXES :]] = False
    if size - own.sum() < 3:
        return Gaussian(mean, vectors.T, np.sqrt(variances * (1 + size / effective_size)))
    axes = vectors[:, own].T
    bulk = float(variances[~own].mean())
    scales = np.sqrt(variances[own] * np.where(relative[own] < 1, effective_size / (effective_size - size), 1))
    shift = denoise(mean, bulk / effective_size) - mean
    mean = mean + shift - (axes @ shift) @ axes
    # Weights grow fastest towards the origin, so that direction always gets an axis, and with it a wider copy.
    outward = mean - (axes @ mean) @ axes
    if (length := float(np.linalg.norm(outward))) > max(1.0, 0.5 * float(np.linalg.norm(mean))):
        axes = np.vstack([axes, outward / length])
        scales = np.r_[scales, math.sqrt(max(axes[-1] @ covariance @ axes[-1], _THINNEST**2))]
    return Gaussian(mean, axes, scales, math.sqrt(bulk))


def _from_mean(mean: Floats, centred: Floats, count: float, effective_size: float, spread: float) -> Gaussian:
    """With few points, only the direction of the mean has a variance of its own."""
    size = len(mean)

    def variance_of(squares: float, directions: int) -> float:
        variance = (count * squares + _PRIOR_POINTS * spread**2) / ((count - 1) * directions + _PRIOR_POINTS)
        return max(variance, _THINNEST**2)

    total = float(np.einsum("ij,ij->", centred, centred))
    variance = variance_of(total, size)
    mean = denoise(mean, variance / effective_size)
    if mean @ mean < 1 or size == 1:
        return Gaussian.round(mean, math.sqrt(variance))
    along = float(np.square(centred @ mean).sum() / (mean @ mean))
    own = (effective_size * along + _PRIOR_POINTS * min(variance, _BEYOND_A_PLANE)) / (effective_size + 2)
    return Gaussian.flattened(mean, math.sqrt(own), math.sqrt(variance_of(total - along, size - 1)))
