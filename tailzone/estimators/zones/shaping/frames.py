"""Coordinates in which a set of points is round, and the far-apart patches that each need their own."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tailzone.arrays import Floats, Ints

_THINNEST = 1e-5  # width over length given to points on a line
_BOXES = 20  # per side, when looking for gaps
_FEW = 12  # points: too few to tell a patch's shape
_MAX_PATCHES = 12


@dataclass(frozen=True)
class Frame:
    centre: Floats
    axes: Floats  # rows: one unit along each principal axis

    @classmethod
    def of(cls, points: Floats, keep: float = 1.0) -> "Frame":
        """From the covariance of the points, or of the fraction `keep` nearest to their middle."""
        frame = cls._fit(points)
        for _ in range(3 if keep < 1 and len(points) > 4 * _FEW else 0):
            distances = np.square(frame.inward(points) - np.median(frame.inward(points), axis=0)).sum(axis=1)
            frame = cls._fit(points[distances <= np.quantile(distances, keep)])
        return frame

    @classmethod
    def _fit(cls, points: Floats) -> "Frame":
        centre = points.mean(axis=0)
        spread = (points - centre).std(axis=0)
        resolution = 1e-10 * np.abs(centre)
        flat = spread <= resolution
        scale = np.where(flat, np.maximum(resolution, _THINNEST * spread[~flat].max(initial=0) or 1e-9), spread)
        standard = (points - centre) / scale
        values, vectors = np.linalg.eigh(standard.T @ standard / len(points) + np.diag(flat))
        return cls(centre, np.sqrt(values.clip(_THINNEST**2))[:, None] * vectors.T * scale)

    @property
    def unit_area(self) -> float:
        return float(abs(np.linalg.det(self.axes)))

    def inward(self, points: Floats) -> Floats:
        return (points - self.centre) @ np.linalg.inv(self.axes)

    def outward(self, round_points: Floats) -> Floats:
        return round_points @ self.axes + self.centre


@dataclass(frozen=True)
class Patch:
    rows: Ints
    frame: Frame
    sparse: bool = False  # its frame is borrowed from its surroundings


def patches(points: Floats, depth: int = 3) -> list[Patch]:
    """Split the points along wide empty gaps, again and again."""
    frame = Frame.of(points)
    labels = _groups(frame.inward(points)) if depth and len(points) > _FEW else np.zeros(len(points), int)
    if labels.min() == labels.max():
        return [Patch(np.arange(len(points)), frame)]
    groups = sorted((np.flatnonzero(labels == label) for label in np.unique(labels)), key=len, reverse=True)
    found = []
    for rows in groups:
        if len(rows) >= _FEW:
            found += [Patch(rows[part.rows], part.frame, part.sparse) for part in patches(points[rows], depth - 1)]
        else:
            found.append(
                Patch(rows, Frame(points[rows].mean(axis=0), found[0].frame.axes if found else frame.axes), True)
            )
    return found


def _groups(round_points: Floats) -> Ints:
    """Label the points by connected boxes of a coarse grid. A few stragglers near a larger group join it."""
    low = round_points.min(axis=0)
    side = max(float(np.ptp(round_points, axis=0).max()), 1e-9) / _BOXES
    boxes = tuple(((round_points - low) / side).astype(int).T)
    occupied = np.zeros((_BOXES + 1, _BOXES + 1), bool)
    occupied[boxes] = True
    labels, count = ndimage.label(occupied, np.ones((3, 3)))
    while count > _MAX_PATCHES:
        occupied = ndimage.binary_dilation(occupied)
        labels, count = ndimage.label(occupied, np.ones((3, 3)))
    large = (np.bincount(labels[boxes], minlength=count + 1) >= _FEW)[labels]
    if large.any():
        distance, nearest = ndimage.distance_transform_edt(~large, return_indices=True)
        labels = np.where(distance <= 4, labels[tuple(nearest)], labels)
    return np.asarray(labels[boxes])
