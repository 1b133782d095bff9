"""Zones from a fixed sample, with no model."""

from collections.abc import Iterable

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.estimators.core.simulator import Seed, generator
from tailzone.estimators.core.threads import one_blas_thread
from tailzone.estimators.zones.cloud import Cloud
from tailzone.estimators.zones.methods import CmcMvs
from tailzone.estimators.zones.nesting import nested_zones, shape
from tailzone.estimators.zones.question import checked_risks
from tailzone.estimators.zones.sizing import Check
from tailzone.estimators.zones.zone import Zones

_LEAST_POINTS = 20
_MOST_SHAPING_POINTS = 100_000


def shaping_count(points: int) -> int:
    """How many of the points shape the zones. They come first in `Zones.cloud`."""
    return min(points // 2, _MOST_SHAPING_POINTS)


def zones_from_points(points: Floats, risks: Iterable[float], confidence: float, rng: Seed) -> Zones:
    """A random half of the points shapes the zones, and the rest size them with an exact binomial bound."""
    asked, random = checked_risks(risks, confidence), generator(rng)
    if len(points) < _LEAST_POINTS:
        raise InputError(f"{len(points)} points are too few for a zone; give {_LEAST_POINTS} or more")
    halves = np.split(points[random.permutation(len(points))], [shaping_count(len(points))])
    shaping, fresh = (Cloud(half, np.full(len(half), 1 / len(half))) for half in halves)
    method = CmcMvs()
    with one_blas_thread():
        families, check = shape(method, shaping, method.score(shaping), asked, random), Check(fresh)
        return nested_zones(
            method, "cmc-mvs", shaping, families, check, asked, confidence, len(shaping), len(points), random
        )
