"""Where repeated estimates of one zone disagree."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.estimators.zones.zone import Zone


def zone_variance(zones: Sequence[Zone], x: Any, y: Any) -> Floats:
    """Where repeated estimates of one zone disagree (Pastel 2012).

    Parameters
    ----------
    zones : sequence of Zone
        The same risk's zone, from two or more independent runs.
    x, y : array
        The grid's coordinates.

    Returns
    -------
    numpy.ndarray
        s(1 - s), where s is the fraction of the zones that hold a node. A row for each y, and a column for each x.

    Examples
    --------
    All agree on the centre, and on a point far outside.

    >>> import tailzone as tz
    >>> runs = [tz.safety_zones(lambda x: x, 2, risks=0.1, budget=1_000, rng=seed)[0] for seed in (1, 2)]
    >>> tz.zone_variance(runs, x=[0, 9], y=[0])
    array([[0., 0.]])
    """
    if len(zones) < 2 or not all(isinstance(zone, Zone) for zone in zones):
        raise InputError(
            "zones should be two or more Zone objects: the same risk's zone from runs with different seeds"
        )
    east, north = np.meshgrid(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
    fraction = np.mean([shapely.intersects_xy(zone.polygon, east, north) for zone in zones], axis=0)
    return np.asarray(fraction * (1 - fraction))
