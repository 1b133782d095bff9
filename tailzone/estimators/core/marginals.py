"""One input's law, as a map from a standard normal."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from tailzone.arrays import Floats
from tailzone.errors import InputError

_FARTHEST = 37.0  # deviations: beyond, the normal tail underflows


@dataclass(frozen=True, eq=False)
class Marginal:
    """A SciPy law, or a normal one when `law` is None. Each tail is reached from its own side, to keep its digits."""

    law: Any = None
    mean: float = 0.0
    sd: float = 1.0

    @classmethod
    def normal(cls, mean: float, sd: float) -> "Marginal":
        return cls(None, mean, sd)

    @classmethod
    def of(cls, law: Any, name: str) -> "Marginal":
        try:
            median = float(law.median())
        except (AttributeError, TypeError):
            raise InputError(
                f"inputs: {name} is {law!r}; give a SciPy distribution of one variable, such as stats.norm(0, 1)"
            ) from None
        if not np.isfinite(median):
            raise InputError(f"inputs: the law of {name} has invalid parameters; check its scale and shape")
        if getattr(getattr(law, "dist", None), "name", None) == "norm":
            return cls.normal(median, float(law.std()))
        return cls(law)

    def from_normal(self, z: Floats) -> Floats:
        if self.law is None:
            return self.mean + self.sd * z
        lower, upper = (self.law.ppf, self.law.isf) if hasattr(self.law, "ppf") else (self.law.icdf, self.law.iccdf)
        tail = ndtr(-np.minimum(np.abs(z), _FARTHEST))
        low = z < 0
        x = np.empty(z.shape)
        x[low], x[~low] = lower(tail[low]), upper(tail[~low])
        return x

    def to_normal(self, x: Floats) -> Floats:
        if self.law is None:
            return (x - self.mean) / self.sd
        below, above = self.law.cdf(x), (self.law.sf if hasattr(self.law, "sf") else self.law.ccdf)(x)
        return np.where(below < above, ndtri(below), -ndtri(above))
