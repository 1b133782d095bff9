"""The people under an uncontrolled re-entry from a circular orbit."""

import numpy as np
from numpy.typing import ArrayLike

from tailzone.arrays import Floats
from tailzone.models.launch.population import area_below_m2


def fraction_below(latitude_deg: Floats, inclination_deg: ArrayLike) -> Floats:
    """The fraction of an orbit's time that is spent south of each latitude: (inclinations, latitudes)."""
    reach = np.maximum(np.abs(np.sin(np.radians(np.atleast_1d(inclination_deg)))), 1e-12)[:, None]
    return np.asarray(0.5 + np.arcsin(np.clip(np.sin(np.radians(latitude_deg)) / reach, -1, 1)) / np.pi)


def people_per_m2(edges_deg: Floats, people: Floats, inclination_deg: ArrayLike) -> Floats:
    """The mean density under each orbit, from the people in bands of latitude. Times an area, it is the risk."""
    edges_deg = np.clip(edges_deg, -90, 90)
    band_m2 = np.maximum(np.diff(area_below_m2(edges_deg)), 1e-9)
    return np.asarray(np.diff(fraction_below(edges_deg, inclination_deg), axis=1) @ (people / band_m2))
