"""A failure mode: the categories that it needs, and the half-space beyond its design point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.layout import InputLayout
from tailzone.estimators.sampling.proposals.mixture import Gaussian, Mixture

_NEEDED_FRACTION = 0.98  # of a component's draws have each category that its mode needs
_DEPTH = 0.15  # standard deviations past the design point: the mean of the normal distribution beyond a plane
_THICKNESS = 0.45  # twice the standard deviation of that tail, as the boundary may curve


@dataclass(frozen=True)
class Mode:
    """`categories` are the usual ones but for those needed. `point` is zero where they alone make the failure.

    A failure belongs to the mode if it has those categories, and goes `slack` of the way to the design point.
    Where several limits must all be passed, the design point is a corner, and `faces` has the unit normal of each.
    """

    layout: InputLayout
    categories: Ints
    point: Floats
    slack: float = 0.9
    faces: Floats | None = None

    @property
    def index(self) -> float:
        """The reliability index, given the categories."""
        return float(np.linalg.norm(self.point))

    @property
    def needed(self) -> Bools:
        return self.categories != self.layout.usual

    @property
    def log_probability(self) -> float:
        """To first order."""
        log_categories = self.layout.log_probabilities(self.categories[None])[0, self.needed].sum()
        return float(log_categories + (log_ndtr(-self.index) if self.index else 0.0))

    def contains(self, x: Floats, categories: Ints) -> Bools:
        """Whether each point, given as its continuous inputs and its categories, belongs to the mode."""
        matches = (categories[:, self.needed] == self.categories[self.needed]).all(axis=1)
        if self.faces is not None:
            matches &= ((x - self.point) @ self.faces.T >= (self.slack - 1) * self.index).all(axis=1)
        return matches & (x @ self.point >= self.slack * self.index**2)

    @property
    def gaussian(self) -> Gaussian:
        """The proposal component for the continuous inputs."""
        if not self.index:
            return Gaussian.round(self.point)
        if self.faces is not None:
            inward = np.linalg.pinv(self.faces, rcond=0.3).sum(axis=1)
            _, sizes, axes = np.linalg.svd(self.faces, full_matrices=False)
            axes = axes[sizes > 0.3 * sizes[0]]
            return Gaussian(self.point + _THICKNESS * inward, axes, np.full(len(axes), _THICKNESS))
        nearness = math.exp(-self.index)  # near the origin, the tail beyond a plane is deeper and thicker
        mean = self.point * (1 + (_DEPTH + 0.6 * nearness) / self.index)
        return Gaussian.flattened(mean, _THICKNESS + 0.5 * nearness)

    @property
    def table(self) -> Floats:
        """The proposal component for the discrete inputs: a row of probabilities for each."""
        table = self.layout.probabilities.copy()
        table[self.needed] *= 1 - _NEEDED_FRACTION
        table[self.needed, self.categories[self.needed]] += _NEEDED_FRACTION
        return table


def in_any(modes: Sequence[Mode], x: Floats, categories: Ints) -> Bools:
    """Whether each point belongs to one of the modes."""
    inside = np.full(len(x), False)
    for mode in modes:
        inside |= mode.contains(x, categories)
    return inside


def mixture_of(modes: Sequence[Mode]) -> Mixture | None:
    """A component on each mode, by its first-order probability; in part evenly, as that may be far out."""
    if not modes:
        return None
    log_probabilities = np.array([mode.log_probability for mode in modes])
    mixture_weights = np.exp(tuning.WEIGHT_POWER * (log_probabilities - log_probabilities.max()))
    mixture_weights = 0.8 * mixture_weights / mixture_weights.sum() + 0.2 / len(modes)
    tables = np.array([mode.table for mode in modes])
    return Mixture(modes[0].layout, [mode.gaussian for mode in modes], mixture_weights, tables)
