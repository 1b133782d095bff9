"""The usual 2-D collision probability: straight lines, and Gaussian position errors that stay as they are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from tailzone.arrays import Floats

#: As in NASA's tools, no standard deviation in the plane is taken below this share of the radius.
_LEAST_SD = 1e-4


@dataclass(frozen=True)
class EncounterPlane:
    """The plane across the relative velocity. Its first axis lies along the covariance's long side."""

    axes: Floats
    miss_m: Floats
    sd_m: Floats

    @classmethod
    def across(cls, relative: Floats, covariance_m2: Floats) -> EncounterPlane | None:
        """From a relative state and its `(3, 3)` position covariance. Objects at rest to each other have no plane."""
        if not relative[3:].any():
            return None
        basis = np.linalg.svd(relative[None, 3:])[2][1:]
        variances, turn = np.linalg.eigh(basis @ covariance_m2 @ basis.T)
        axes = turn.T[::-1] @ basis
        axes *= np.where(axes @ relative[:3] < 0, -1, 1)[:, None]
        return cls(axes, axes @ relative[:3], np.sqrt(np.maximum(variances[::-1], 0)))

    def probability(self, radius_m: float, scale: float = 1.0) -> float:
        """The Gaussian's mass on the disc, with its standard deviations times `scale`. Accurate far into the tail."""
        long_sd, short_sd = np.maximum(scale * self.sd_m / radius_m, _LEAST_SD)
        long_miss, short_miss = self.miss_m / radius_m

        def log_chord(angle: Floats) -> Floats:
            half = np.cos(angle)
            along = log_normal_mass((-half - long_miss) / long_sd, (half - long_miss) / long_sd)
            return along - ((np.sin(angle) - short_miss) / short_sd) ** 2 / 2 + np.log(half / short_sd)

        # The mass of a chord has one peak, which can be very narrow: close in on it first.
        low, high = -np.pi / 2, np.pi / 2
        for _ in range(4):
            edges = np.linspace(low, high, 129)
            logs = log_chord((edges[1:] + edges[:-1]) / 2)
            kept = np.flatnonzero(logs >= logs.max() - 40)
            low, high = edges[max(kept[0] - 1, 0)], edges[min(kept[-1] + 2, 128)]
        nodes, weights = np.polynomial.legendre.leggauss(8)
        width = (high - low) / 64
        angles = low + width * (np.arange(64)[:, None] + (nodes + 1) / 2)
        return min(1.0, float((np.exp(log_chord(angles)) @ weights).sum() * width / 2 / np.sqrt(2 * np.pi)))


def log_normal_mass(low: Floats, high: Floats) -> Floats:
    """log P(low < Z < high) for a standard normal Z, in either tail."""
    flip = low + high > 0
    lower, upper = log_ndtr(np.where(flip, -high, low)), log_ndtr(np.where(flip, -low, high))
    with np.errstate(divide="ignore"):
        return upper + np.log(-np.expm1(np.minimum(lower - upper, 0)))
