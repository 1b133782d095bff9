"""Plain falls that answer no question: how the impacts scatter, and typical ones for the map."""

from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.debris.impacts.model import ImpactModel
from tailzone.estimators.core.budget import Budget

# The least budget that can spare falls for the map, and their number.
MIN_BUDGET_FOR_MAP = 4_000
_MAP_FALLS = 100
# The scatter may be a line: its width is taken as at least this fraction of its length.
_MIN_WIDTH = 0.01


class Scatter(NamedTuple):
    """Roughly where the impacts lie. A point in km, times `to_round`, is in standard deviations of the scatter."""

    centre_km: Floats
    to_round: Floats

    @classmethod
    def unknown(cls) -> "Scatter":
        """Nothing counts as far."""
        return cls(np.zeros(2), np.zeros((2, 2)))

    @classmethod
    def of_steps(cls, stepped_km: Floats) -> "Scatter":
        """From the impacts of `list_steps`."""
        landed_km = stepped_km[np.isfinite(stepped_km).all(axis=1)]
        centre_km = np.median(landed_km, axis=0) if len(landed_km) else np.zeros(2)
        return cls(centre_km, _invert_root(np.nan_to_num(measure_shifts_km(stepped_km))))

    @classmethod
    def of_points(cls, points_km: Floats) -> "Scatter":
        centre_km = points_km.mean(axis=0)
        return cls(centre_km, _invert_root((points_km - centre_km) / np.sqrt(len(points_km))))


def list_steps(dimension: int) -> Floats:
    """Standard normal points: each input one standard deviation up, and then each one down."""
    return np.vstack([np.eye(dimension), -np.eye(dimension)])


def measure_shifts_km(stepped_km: Floats) -> Floats:
    """How far one standard deviation of each input moves the impact; NaN where such a fall does not land."""
    up_km, down_km = np.split(stepped_km, 2)
    return (up_km - down_km) / 2


def drop_steps_km(model: ImpactModel, budget: Budget) -> Floats:
    steps = list_steps(model.inputs.dimension)
    budget.spend(len(steps))
    return model.drop_km(steps)


def drop_typical_km(model: ImpactModel, budget: Budget, seed: int) -> list[tuple[float, float]]:
    budget.spend(_MAP_FALLS)
    points_km = model.drop_km(np.random.default_rng(seed).normal(size=(_MAP_FALLS, model.inputs.dimension)))
    return [(east, north) for east, north in points_km[np.isfinite(points_km).all(axis=1)].tolist()]


def _invert_root(root_km: Floats) -> Floats:
    """The matrix that makes round a scatter whose covariance is `root_km.T @ root_km`."""
    variances, axes = np.linalg.eigh(root_km.T @ root_km)
    return axes / np.sqrt(np.maximum(variances, max(variances[-1] * _MIN_WIDTH**2, 1e-12)))
