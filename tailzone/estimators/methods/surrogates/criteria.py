"""Where to call the model next, among candidates near a Gaussian process's boundary."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr

from tailzone.arrays import Floats

CriterionName = Literal["misclassification", "u", "egra", "margin", "timse", "sur"]

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(3)
_BAND = 2.0  # deviations on either side of the boundary, for egra and margin


@dataclass(frozen=True)
class CallCandidates:
    gaps: Floats  # the predicted value less the threshold
    covariance: Floats
    weights: Floats  # the probability that each stands for, up to a constant
    densities: Floats  # of the inputs, up to a constant


def choose(criterion: CriterionName, candidates: CallCandidates, count: int) -> list[int]:
    """A batch, one at a time: each choice shrinks the covariance as its call will, whatever the call returns."""
    covariance = candidates.covariance.copy()
    floor = 1e-9 * covariance.diagonal()
    chosen: list[int] = []
    for _ in range(min(count, len(floor))):
        merits = _merits(criterion, candidates, covariance, np.sqrt(np.maximum(covariance.diagonal(), floor)))
        merits[chosen] = -np.inf
        best = int(merits.argmax())
        chosen.append(best)
        covariance -= np.outer(covariance[best], covariance[best]) / max(covariance[best, best], floor[best])
    return chosen


def _merits(criterion: CriterionName, candidates: CallCandidates, covariance: Floats, deviations: Floats) -> Floats:
    z = np.abs(candidates.gaps) / deviations
    if criterion == "u":  # Echard, Gayton and Lemaire (2011)
        return -z
    if criterion == "misclassification":
        return ndtr(-z) * deviations * candidates.densities
    if criterion == "margin":  # Oakley (2004)
        return ndtr(_BAND - z) - ndtr(-_BAND - z)
    if criterion == "egra":  # Bichon and others (2008): E[(band - |value|)⁺]
        return deviations * (_ramp(z + _BAND) - 2 * _ramp(z) + _ramp(z - _BAND))
    explained = np.square(covariance / np.outer(deviations, deviations)).clip(max=1)
    if criterion == "timse":  # Picheny and others (2010)
        return explained @ (candidates.weights * deviations * np.exp(-0.5 * z**2))
    return uncertainty_removed(z, explained) @ candidates.weights


def uncertainty_removed(z: Floats, explained: Floats) -> Floats:
    """The expected fall in π(1-π), π = Φ(z), when a call explains the given fraction of a point's variance.

    It is Φ₂(z, z; fraction) - Φ(z)² (Chevalier and others 2014), here by Sheppard's integral.
    """
    half = np.arcsin(explained) / 2
    terms = (
        weight * np.exp(-(z**2) / (1 + np.sin(half * (1 + node))))
        for node, weight in zip(_NODES, _NODE_WEIGHTS, strict=True)
    )
    return half * sum(terms) / (2 * math.pi)


def _ramp(z: Floats) -> Floats:
    """E[(z + Z)⁺] for a standard normal Z."""
    return z * ndtr(z) + np.exp(-0.5 * z**2) / math.sqrt(2 * math.pi)
