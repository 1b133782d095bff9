"""What varies along a fall: wind against height, and drag against Mach number."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailzone.arrays import Floats

WIND_FADE_M = 10_000.0


def wind_components(speed_m_s: ArrayLike, from_deg: ArrayLike) -> tuple[Floats, Floats]:
    """East and north components of a wind given, as in meteorology, by the direction that it comes from."""
    direction = np.radians(from_deg)
    return -np.multiply(speed_m_s, np.sin(direction)), -np.multiply(speed_m_s, np.cos(direction))


@dataclass(frozen=True)
class WindProfile:
    """Where the air moves to, at rising heights.

    Components are linear between levels. The lowest wind holds below, and the highest fades to 0 over WIND_FADE_M.
    """

    height_m: Floats
    east_m_s: Floats
    north_m_s: Floats

    @classmethod
    def from_levels(cls, height_m: ArrayLike, east_m_s: ArrayLike, north_m_s: ArrayLike) -> "WindProfile":
        """Levels in any order. Those at one height are averaged."""
        heights, level, counts = np.unique(np.asarray(height_m, dtype=float), return_inverse=True, return_counts=True)
        east, north = (np.bincount(level, np.asarray(part, dtype=float)) / counts for part in (east_m_s, north_m_s))
        return cls(heights, east, north)

    def segments(self) -> Floats:
        heights = np.append(self.height_m, self.height_m[-1] + WIND_FADE_M)
        return _segments(heights, np.append(self.east_m_s, 0), np.append(self.north_m_s, 0))


@dataclass(frozen=True)
class DragTable:
    """Drag coefficient times area at rising Mach numbers: linear between them, constant beyond."""

    mach: Floats
    area_m2: Floats

    def segments(self) -> Floats:
        return _segments(self.mach, self.area_m2)


def _segments(knots: Floats, *columns: Floats) -> Floats:
    """Rows of knot, values, and slopes up to the next knot."""
    slopes = [np.append(np.diff(column) / np.diff(knots), 0.0) for column in columns]
    return np.column_stack([knots, *columns, *slopes]).astype(float)
