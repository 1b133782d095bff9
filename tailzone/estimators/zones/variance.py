"""Where repeated estimates of one zone disagree."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.estimators.zones.zone import Zone


def zone_variance(zones: Sequence[Zone], x: Any, y: Any) -> Floats:
    """s(1 - s) at each node of the grid `x` by `y`, s being the share of `zones` that hold the node (Pastel 2012).

    `zones` are the same zone from independent runs. The result has a row for each `y` and a column for each `x`.
    """
    if len(zones) < 2 or not all(isinstance(zone, Zone) for zone in zones):
        raise InputError(
            "zones should be two or more Zone objects: the same risk's zone from runs with different seeds"
        )
    east, north = np.meshgrid(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
    share = np.mean([shapely.intersects_xy(zone.polygon, east, north) for zone in zones], axis=0)
    return np.asarray(share * (1 - share))
