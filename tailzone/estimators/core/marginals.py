"""One input's distribution, as a map from a standard normal that keeps its digits far into both tails."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.estimators.core.sides import Closed, Side, counted, integrated, listed, read_off

_FARTHEST = 37.0  # standard deviations: beyond, the normal tail underflows
_CHECKED = np.r_[0.5, 1:14, 16:37:3]  # standard deviations at which a distribution's own inverse is put to the test
_SOUND_TO = 13.0  # an inverse that is right this far out (6e-39) is used as it is
_NEW_NAMES = {"ppf": "icdf", "isf": "iccdf", "sf": "ccdf"}
_REFUSALS = (ArithmeticError, ValueError, RuntimeError)  # what SciPy raises for an argument that is too extreme


@dataclass(frozen=True, eq=False)
class Marginal:
    """A SciPy distribution, old or new style, or a normal one when `law` is None.

    Each tail is reached from its own side. Where SciPy's inverse is a slow search or loses digits, the tail is
    tabulated from the density instead.
    """

    law: Any = None
    mean: float = 0.0
    sd: float = 1.0

    @classmethod
    def normal(cls, mean: float, sd: float) -> "Marginal":
        return cls(None, mean, sd)

    @classmethod
    def of(cls, distribution: Any, name: str) -> "Marginal":
        try:
            with _quietly():
                median = float(distribution.median())
        except (AttributeError, TypeError):
            raise InputError(
                f"inputs: {name} is {distribution!r}; give a SciPy distribution of one variable, "
                "such as stats.norm(0, 1)"
            ) from None
        if not np.isfinite(median):
            raise InputError(f"inputs: the distribution of {name} has invalid parameters; check its scale and shape")
        family = getattr(distribution, "dist", distribution)
        if type(family).__module__.startswith("scipy."):
            if type(family).__name__ == "norm_gen":
                return cls.normal(median, float(distribution.std()))
            if type(family).__name__ in ("Normal", "StandardNormal"):
                return cls.normal(median, float(distribution.standard_deviation()))
        return cls(distribution)

    def __reduce__(self) -> tuple[Any, ...]:
        """An estimate keeps its inputs, and is sent between processes without their tables."""
        return Marginal, (self.law, self.mean, self.sd)

    @property
    def is_discrete(self) -> bool:
        # New-style continuous distributions have a `pmf` too, and some recurse for ever in it.
        new_style = any(kind.__name__ == "DiscreteDistribution" for kind in type(self.law).__mro__)
        family = getattr(self.law, "dist", self.law)
        return new_style or (hasattr(family, "pmf") and not hasattr(family, "pdf"))

    @property
    def is_listed(self) -> bool:
        """Whether it is given as values with their probabilities, as by `rv_discrete(values=...)`."""
        return hasattr(getattr(self.law, "dist", self.law), "xk")

    def from_normal(self, z: Floats) -> Floats:
        if self.law is None:
            return self.mean + self.sd * z
        probabilities, low = ndtr(-np.minimum(np.abs(z), _FARTHEST)), z < 0
        x = np.empty(z.shape)
        with _quietly():
            x[low], x[~low] = self._sides[0].value(probabilities[low]), self._sides[1].value(probabilities[~low])
        return x

    def to_normal(self, x: Floats) -> Floats:
        """The inverse of `from_normal`. Of the points that give one value of a discrete distribution, the highest."""
        if self.law is None:
            return (x - self.mean) / self.sd if self.sd else np.zeros(x.shape)
        low = x < self._median
        z = np.empty(x.shape)
        with _quietly():
            z[low], z[~low] = ndtri(self._sides[0].probability(x[low])), -ndtri(self._sides[1].probability(x[~low]))
        return z

    @cached_property
    def _median(self) -> float:
        return float(self.law.median())

    @cached_property
    def _sides(self) -> tuple[Side, Side]:
        with _quietly():
            return self._side(-1), self._side(1)

    def _side(self, sign: int) -> Side:
        distribution, family = self.law, getattr(self.law, "dist", self.law)
        inverse, probability = (_method(distribution, name) for name in (("ppf", "cdf") if sign < 0 else ("isf", "sf")))
        if self.is_listed:
            return listed(family.xk + _unshifted(distribution)[1], family.pk, sign)
        if not hasattr(distribution, "logpdf") and not hasattr(distribution, "logpmf"):
            return Closed(inverse, probability, 0.0)
        end = float(distribution.support()[sign > 0])
        if self.is_discrete:
            whole, shift = _unshifted(distribution)
            return counted(whole.pmf, round(self._median - shift), end - shift, sign, shift)
        if _has_own(distribution, "_ppf") or _has_own(distribution, "_isf" if sign > 0 else "_ppf"):
            reach = _sound_reach(inverse, probability, self._median, end)
            if reach >= _SOUND_TO:
                return Closed(inverse, probability, float(ndtr(-reach)))
        spread = abs(float(inverse(0.25)) - self._median)
        if _has_own(distribution, "_pdf") or _has_own(distribution, "_logpdf"):
            with suppress(*_REFUSALS):
                table = integrated(distribution.logpdf, self._median, spread, end, sign)
                probabilities = np.array([0.45, 0.1, 1e-3])
                if np.allclose(probability(table.value(probabilities)), probabilities, rtol=1e-4, atol=0):
                    return table
        return read_off(probability, self._median, spread, end, sign)


@contextmanager
def _quietly() -> Iterator[None]:
    """SciPy warns of overflow and lost precision in far tails, where we check its answers ourselves."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def _method(distribution: Any, name: str) -> Callable[[Any], Floats]:
    return getattr(distribution, name if hasattr(distribution, name) else _NEW_NAMES[name])


def _has_own(distribution: Any, method: str) -> bool:
    """Whether the family has a formula in place of SciPy's numerical default: the hooks that subclasses override."""
    if not hasattr(distribution, "ppf"):  # new style: all but a mixture's inverse is quick
        return "pdf" in method or not hasattr(distribution, "components")
    owner = next(
        (kind for kind in type(getattr(distribution, "dist", distribution)).__mro__ if method in vars(kind)), None
    )
    return owner is None or owner.__name__ not in ("rv_continuous", "rv_generic")


def _unshifted(distribution: Any) -> tuple[Any, float]:
    """A discrete distribution without its `loc`, and that `loc`: rounding would move shifted values off the lattice."""
    if not hasattr(distribution, "dist"):
        return distribution, 0.0
    shapes, named = distribution.args[: distribution.dist.numargs], dict(distribution.kwds)
    shift = float(named.pop("loc", distribution.args[-1] if len(distribution.args) > len(shapes) else 0.0))
    return (distribution.dist(*shapes, **named), shift) if shift else (distribution, 0.0)


def _sound_reach(
    inverse: Callable[[Any], Floats], probability: Callable[[Any], Floats], median: float, end: float
) -> float:
    """How many standard deviations out the inverse gives values that have the probability asked, to rounding."""
    wanted = ndtr(-_CHECKED)
    try:
        x = np.asarray(inverse(wanted), dtype=float)
        slack = 4 * np.spacing(np.maximum(np.abs(x), abs(median) if math.isfinite(end) and end else 0))
        around = np.array([probability(x - slack), probability(x + slack)])
    except _REFUSALS:
        return 0.0
    sound = np.isfinite(x) & (around.min(axis=0) <= wanted * (1 + 1e-7)) & (around.max(axis=0) >= wanted * (1 - 1e-7))
    count = len(sound) if sound.all() else int(sound.argmin())
    return float(_CHECKED[count - 1]) if count else 0.0
