"""The usual 2-D collision probability: straight lines, and Gaussian position errors that stay as they are."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numba
import numpy as np

from tailzone.arrays import Floats

#: As in NASA's tools, no standard deviation in the plane is taken below this fraction of the radius.
_MIN_SD_FRACTION = 1e-4
#: Standard deviations beyond which a normal density is no floating-point number.
_UNDERFLOW = 38.0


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
        """The probability of the disc, with the standard deviations times `scale`. Accurate far into the tail."""
        return disc_probability(*(self.miss_m / radius_m), *(scale * self.sd_m / radius_m))

    def maximum(self, radius_m: float) -> tuple[float, float]:
        """The greatest probability over one scale on the standard deviations, and that scale.

        A miss within the radius is a sure collision as the errors vanish, at the scale 0.
        """
        if np.hypot(*self.miss_m) <= radius_m:
            return 1.0, 0.0
        if not self.sd_m.any():
            return 0.0, 1.0
        # The peak lies below the scale at which the far side of the disc is one standard deviation away.
        sd_m = np.maximum(self.sd_m, _MIN_SD_FRACTION * radius_m)
        high = math.log(float(np.linalg.norm((self.miss_m + radius_m) / sd_m)))
        low = high - 20
        for _ in range(5):
            logs = np.linspace(low, high, 17)
            values = [self.probability(radius_m, math.exp(log)) for log in logs]
            best = int(np.argmax(values))
            low, high = logs[max(best - 1, 0)], logs[min(best + 1, 16)]
        return values[best], math.exp(logs[best])

    def frisbee_maximum(self, radius_m: float) -> float:
        """The probability if an unknown covariance, added to this one, is the worst there is (Frisbee 2015).

        That one lies along the miss, and is just long enough to put the miss one standard deviation out.
        """
        sd_m = np.maximum(self.sd_m, _MIN_SD_FRACTION * radius_m)
        squared = float(((self.miss_m / sd_m) ** 2).sum())
        covariance_m2 = np.diag(sd_m**2) + np.outer(self.miss_m, self.miss_m) * (1 - 1 / max(squared, 1))
        variances, turn = np.linalg.eigh(covariance_m2)
        worst = EncounterPlane(turn.T[::-1] @ self.axes, np.abs(self.miss_m @ turn)[::-1], np.sqrt(variances[::-1]))
        return worst.probability(radius_m)


@numba.njit(cache=True, error_model="numpy")
def disc_probability(long_miss: float, short_miss: float, long_sd: float, short_sd: float) -> float:
    """A Gaussian's probability on the unit disc, from its mean and standard deviations on its principal axes.

    Each chord along the long axis has a closed form. Their sum is a midpoint rule in the angle round the
    disc, which converges geometrically as the integrand is periodic.
    """
    long_sd, short_sd = max(long_sd, _MIN_SD_FRACTION), max(short_sd, _MIN_SD_FRACTION)
    long_miss, short_miss = abs(long_miss), abs(short_miss)
    if long_miss - 1 > _UNDERFLOW * long_sd or short_miss - 1 > _UNDERFLOW * short_sd:
        return 0.0
    step = math.pi / math.ceil(24 + 6 / short_sd)
    first = math.floor(math.acos(min(short_miss + _UNDERFLOW * short_sd, 1.0)) / step)
    last = round(math.acos(max(short_miss - _UNDERFLOW * short_sd, -1.0)) / step)
    total, root = 0.0, math.sqrt(2) * long_sd
    for node in range(first, last):
        across, half = math.cos((node + 0.5) * step), math.sin((node + 0.5) * step)
        along = math.erfc((long_miss - half) / root) - math.erfc((long_miss + half) / root)
        total += along / 2 * half * math.exp(-(((across - short_miss) / short_sd) ** 2) / 2)
    return min(1.0, total * step / short_sd / math.sqrt(2 * math.pi))
