"""A flat, equal-area map about a point of the Earth, in which the poles and the 180° meridian are nothing special."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod, Proj

from tailzone.arrays import Floats

WGS84 = Geod(ellps="WGS84")


@dataclass(frozen=True)
class LocalPlane:
    """Lambert's azimuthal equal-area projection of the WGS 84 ellipsoid: km east and north of the origin.

    Areas are exact everywhere. Lengths are right to 0.1% within 500 km of the origin.
    """

    latitude_deg: float
    longitude_deg: float

    @classmethod
    def about(cls, latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> "LocalPlane":
        """The plane whose origin is the mean direction of the points."""
        latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
        x, y = np.mean(np.cos(latitude) * np.cos(longitude)), np.mean(np.cos(latitude) * np.sin(longitude))
        z = np.mean(np.sin(latitude))
        return cls(float(np.degrees(np.arctan2(z, np.hypot(x, y)))), float(np.degrees(np.arctan2(y, x))))

    def to_plane_km(self, latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> Floats:
        """An (n, 2) array of east and north. NaN stays NaN."""
        latitude, longitude = np.atleast_1d(latitude_deg), np.atleast_1d(longitude_deg)
        points_km = np.column_stack(self._projection(longitude.astype(float), latitude.astype(float)))
        points_km[np.isnan(latitude + longitude)] = np.nan
        return points_km

    def to_degrees(self, points_km: ArrayLike) -> tuple[Floats, Floats]:
        """Latitudes and longitudes of an (n, 2) array of east and north."""
        east_km, north_km = np.asarray(points_km, dtype=float).reshape(-1, 2).T
        longitude_deg, latitude_deg = self._projection(east_km, north_km, inverse=True)
        return np.atleast_1d(latitude_deg), np.atleast_1d(longitude_deg)

    def distance_km(self, latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> Floats:
        """The length of the geodesic from the origin to each point."""
        latitude, longitude = np.atleast_1d(latitude_deg), np.atleast_1d(longitude_deg)
        origin = np.full(latitude.shape, float(self.longitude_deg)), np.full(latitude.shape, float(self.latitude_deg))
        return np.atleast_1d(WGS84.inv(*origin, longitude, latitude)[2]) / 1000

    @property
    def _projection(self) -> Proj:
        return _equal_area(float(self.latitude_deg), float(self.longitude_deg))


@lru_cache(maxsize=16)
def _equal_area(latitude_deg: float, longitude_deg: float) -> Proj:
    # The oblique formulae divide by the cosine of the latitude: within a metre of a pole, use the polar ones.
    if abs(latitude_deg) > 90 - 1e-5:
        latitude_deg = float(np.copysign(90, latitude_deg))
    return Proj(proj="laea", lat_0=latitude_deg, lon_0=longitude_deg, ellps="WGS84", units="km")
