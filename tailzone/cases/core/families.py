"""A scenario's distributions as SciPy objects: by name, as a list of values, and cut to a range."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import ndtri

from tailzone.arrays import Floats
from tailzone.errors import suggest
from tailzone.estimators.core.marginals import Marginal
from tailzone.validation import KeyProblem

# A cut discrete distribution is listed value by value, this far to each side of its median. One that is wider still
# has steps too fine to tell from a continuous one.
_MAX_STEPS = 20_000


def list_parameters(family: str, table: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """A family's required and optional parameters."""
    if family == "normal":
        return ["mean", "sd"], []
    if family == "uniform" and not {"loc", "scale"} & set(table):
        return ["low", "high"], []
    known = {
        key: item for key, item in vars(stats).items() if isinstance(item, stats.rv_continuous | stats.rv_discrete)
    }
    if family not in known:
        names = ["normal", "uniform", "flag", "modes", *known]
        raise KeyProblem("distribution", f"{family!r} is unknown; {suggest(family, names, most=6)}")
    shapes = [shape.strip() for shape in (known[family].shapes or "").split(",") if shape]
    return shapes, ["loc", "scale"] if isinstance(known[family], stats.rv_continuous) else ["loc"]


def freeze(family: str, parameters: Mapping[str, float], *, in_degrees: bool = False) -> Any:
    if family == "normal":
        return stats.norm(parameters["mean"], parameters["sd"])
    if family == "uniform" and "low" in parameters:
        return stats.uniform(parameters["low"], parameters["high"] - parameters["low"])
    if in_degrees:
        parameters = {"scale": math.degrees(1), **parameters}
    if family == "wrapcauchy" and in_degrees:
        return _CentredWrappedCauchy(a=-math.pi, b=math.pi)(**parameters)
    # The same on one turn; but the cumulative function of `vonmises` runs on below 0 and above 1.
    return getattr(stats, "vonmises_line" if family == "vonmises" else family)(**parameters)


def tabulate(values: ArrayLike, probabilities: Floats) -> Any:
    """The discrete distribution of some values, which may repeat."""
    distinct, place = np.unique(np.asarray(values, dtype=float)[probabilities > 0], return_inverse=True)
    summed = np.bincount(place, probabilities[probabilities > 0])
    return stats.rv_discrete(values=(distinct, summed / summed.sum()))


def truncate(whole: Any, below: float, above: float, low: float, high: float) -> Any:
    """`whole` from `low` to `high`, which leaves out the probabilities `below` and `above`. Discrete stays discrete."""
    if isinstance(whole.dist, stats.rv_discrete):
        shapes = dict(whole.kwds)
        shift = shapes.pop("loc", 0.0)
        counts = whole.dist.median(**shapes) + np.arange(-_MAX_STEPS, _MAX_STEPS + 1)
        values = counts + shift
        probabilities = np.where((low <= values) & (values <= high), whole.dist.pmf(counts, **shapes), 0.0)
        if not probabilities[[0, -1]].any():
            return tabulate(values, probabilities)
    return _Truncated(whole, below, above, low, high)


class _CentredWrappedCauchy(stats.rv_continuous):
    """On the turn that has the peak in its middle. SciPy's has it at both ends, so that its median points backwards."""

    def _argcheck(self, c: Floats) -> Any:
        return (c > 0) & (c < 1)

    def _pdf(self, x: Floats, c: Floats) -> Any:
        return stats.wrapcauchy.pdf(np.abs(x), c)

    def _cdf(self, x: Floats, c: Floats) -> Any:
        return 0.5 + np.arctan((1 + c) / (1 - c) * np.tan(x / 2)) / np.pi

    def _ppf(self, q: Floats, c: Floats) -> Any:
        return 2 * np.arctan((1 - c) / (1 + c) * np.tan(np.pi * (q - 0.5)))


@dataclass(frozen=True)
class _Truncated:
    """A SciPy distribution without its two ends, of probabilities `below` and `above`. Both tails keep their digits."""

    whole: Any
    below: float
    above: float
    low: float
    high: float

    @property
    def kept(self) -> float:
        return 1 - self.below - self.above

    @cached_property
    def _marginal(self) -> Marginal:
        return Marginal.of(self.whole, "a truncated distribution")

    def ppf(self, probability: Any) -> Any:
        return self._from_normal(ndtri(self.below + probability * self.kept))

    def isf(self, probability: Any) -> Any:
        return self._from_normal(-ndtri(self.above + probability * self.kept))

    def _from_normal(self, score: Any) -> Any:
        return np.clip(self._marginal.from_normal(np.asarray(score)), self.low, self.high)

    def cdf(self, x: Any) -> Any:
        return np.clip((self.whole.cdf(x) - self.below) / self.kept, 0, 1)

    def sf(self, x: Any) -> Any:
        return np.clip((self.whole.sf(x) - self.above) / self.kept, 0, 1)

    def median(self) -> Any:
        return self.ppf(0.5)

    def support(self) -> tuple[float, float]:
        low, high = self.whole.support()
        return max(low, self.low), min(high, self.high)
