"""The shape of a minimum-volume set: a kernel density on a grid, cut off where the samples end."""

import math
from functools import cached_property

import numpy as np
from scipy import ndimage

from tailzone.arrays import Bools, Floats
from tailzone.estimators.zones.cloud import WeightedOutputs
from tailzone.estimators.zones.shaping.field import DensityField, Tile
from tailzone.estimators.zones.shaping.frames import Frame, Patch, patches

# Lengths are in spacings, the typical distance between a patch's samples.
_BANDWIDTHS = (8.0, 5.0, 3.0, 1.8, 1.1)
_EDGE_WIDTHS = (math.inf, 1.0, 0.45)  # over which the density fades beyond the last samples
_GAP = 11.0  # empty bays narrower than twice this belong to the cloud
_MARGIN = 0.5  # a sample this close to the contour nearly fell outside

_NEGLIGIBLE = 0.03  # of the risk: the sparsest samples, up to this weight, do not stretch the grid
_HELD_OUT = 0.3
_SMALL_HOLE = 0.005  # of the zone's area
_MAX_NODES = 700  # per side
_THESIS_EXPONENT = 0.213542  # Pastel (2012), section 8.3, for two outputs


class _PatchGrid:
    """One patch's samples, binned."""

    def __init__(self, cloud: WeightedOutputs, patch: Patch, min_pad: float = 0.0) -> None:
        round_points = patch.frame.inward(cloud.points[patch.rows])
        low, size = round_points.min(axis=0), np.ptp(round_points, axis=0)
        spacing = 0.15 if patch.sparse else _spacing(round_points - low, size.clip(1.0))
        pad = max(0.08 * size.max(), (_GAP + 2) * spacing, min_pad)
        cell = max(min(0.8 * spacing, (size.max() + 2 * pad) / 200), (size.max() + 2 * pad) / _MAX_NODES)
        self.shape = tuple(np.ceil((size + 2 * pad) / cell).astype(int) + 2)
        self.frame = Frame(patch.frame.outward(low - pad), patch.frame.axes * cell)
        self.spacing = max(spacing / cell, 1.0)
        self.cell = cell
        self._step = _MARGIN * self.spacing
        self._nodes = (round_points - low + pad) / cell
        self._weights = cloud.weights[patch.rows]

    @cached_property
    def density(self) -> Floats:
        corner = self._nodes.astype(int)
        part = self._nodes - corner
        binned = np.zeros(self.shape)
        for step in ((0, 0), (0, 1), (1, 0), (1, 1)):
            np.add.at(binned, tuple((corner + step).T), self._weights * np.where(step, part, 1 - part).prod(axis=1))
        return binned / self.frame.unit_area

    @cached_property
    def beyond(self) -> Floats:
        """The distance, in spacings, outside the samples' outline with its narrow bays and small holes closed."""
        empty = np.ones(self.shape, bool)
        empty[tuple(self._nodes.round().astype(int).T)] = False
        distance = ndimage.distance_transform_edt(empty)
        radius = _GAP * self.spacing
        grown = distance <= radius
        grown |= _small_holes(grown)
        depth = ndimage.distance_transform_edt(grown)
        return np.asarray(
            ndimage.gaussian_filter(np.where(grown, radius - depth, distance), 1.0).clip(0) / self.spacing
        )

    def _smoothed(self, values: Floats, bandwidth: float) -> Floats:
        return np.asarray(ndimage.gaussian_filter(values, bandwidth * self.spacing, mode="constant", truncate=4.5))

    def tiles(self, bandwidth: float) -> dict[float, Tile]:
        """Minus the log of the kernel density, for each edge width. Past the kernels' reach it rises with distance."""
        smooth = self._smoothed(self.density, bandwidth)
        reached = smooth > 1e-300
        scores = -np.log(smooth.clip(1e-300))
        scores = np.where(reached, scores, scores[reached].max(initial=0) + 1 + self.beyond)
        # Where the cloud is taken to end, the part of a kernel that hangs over the edge must not thin the density.
        within = scores + np.log(self._smoothed((self.beyond < 0.5) * 1.0, bandwidth).clip(0.2))
        return {
            width: Tile(self.frame, scores if math.isinf(width) else within + (self.beyond / width) ** 2, self._step)
            for width in _EDGE_WIDTHS
        }

    def overhang(self, heavy: Floats, cloud: WeightedOutputs, risk: float) -> Floats:
        """The ground that these heavy samples speak for, where it lies beyond this patch's own samples."""
        tile = Tile(self.frame, self.beyond, self._step)
        points = tile.surroundings(heavy[np.isfinite(tile.scores(heavy))], cloud, risk).reshape(-1, 2)
        return points[tile.scores(points) > 0]


def _spacing(points: Floats, size: Floats) -> float:
    """√(area covered / points), the area being that of the boxes with a point in them."""
    spacing = math.sqrt(size.prod() / len(points))
    for _ in range(2):
        side = 3 * spacing
        boxes = (points / side).astype(np.int64)
        spacing = min(spacing, side * math.sqrt(len(np.unique(boxes[:, 0] * 2**31 + boxes[:, 1])) / len(points)))
    return spacing


def _small_holes(inside: Bools) -> Bools:
    labels, _ = ndimage.label(~inside)
    small = np.bincount(labels.ravel()) <= _SMALL_HOLE * np.count_nonzero(inside)
    small[0] = False
    return np.asarray(small[labels])


def _without_pinholes(field: DensityField, level: float) -> DensityField:
    """Gaps between samples leave dips in the density that no real cloud has."""
    return DensityField(
        [
            Tile(tile.frame, np.where(_small_holes(tile.values <= level - 1), level - 2, tile.values), tile.step)
            for tile in field.tiles
        ]
    )


def _grids(cloud: WeightedOutputs) -> list[_PatchGrid]:
    return [_PatchGrid(cloud, patch) for patch in patches(cloud.points)]


def best_field(cloud: WeightedOutputs, sparsity: Floats, risk: float, rng: np.random.Generator) -> DensityField:
    """The field whose smoothing gives the least area at this risk, judged on samples held out."""
    matters = cloud.tail_probabilities(sparsity) >= _NEGLIGIBLE * risk
    matters[np.argmin(sparsity)] = True
    held = rng.random(len(cloud)) < _HELD_OUT
    bandwidth, edge_width = _BANDWIDTHS[-1], math.inf
    if held.any() and (matters & ~held).any():
        trial = _grids(cloud[matters & ~held].scaled(1 / (1 - _HELD_OUT)))
        bandwidth, edge_width = _best_smoothing(trial, cloud[held].scaled(1 / _HELD_OUT), cloud, risk)
    field = DensityField([grid.tiles(bandwidth)[edge_width] for grid in _grids(cloud[matters])])
    return _without_pinholes(field, _finite_level(field, cloud, risk))


def _best_smoothing(
    grids: list[_PatchGrid], held: WeightedOutputs, everything: WeightedOutputs, risk: float
) -> tuple[float, float]:
    areas = {}
    # Sizing will not leave a heavy sample on the contour, so a smoothing pays for the ground round each.
    guarded = np.concatenate([grid.overhang(held.points[held.weights > risk], everything, risk) for grid in grids])
    for bandwidth in _BANDWIDTHS:
        choices = [grid.tiles(bandwidth) for grid in grids]
        for edge_width in _EDGE_WIDTHS:
            field = DensityField([tiles[edge_width] for tiles in choices])
            field = _without_pinholes(field, _finite_level(field, held, risk))
            level, scores = _finite_level(field, held, risk, errors=1.5), field.scores(guarded)
            areas[bandwidth, edge_width] = field.area(scores[np.isfinite(scores)].max(initial=level))
    # A smooth, generous contour may cost a little area, and more when samples are few: it bridges the stretches that
    # happen to have none.
    price = 0.35 / math.sqrt(len(everything))
    return min(
        areas,
        key=lambda pair: areas[pair] * (1 + price * (_BANDWIDTHS.index(pair[0]) + 2 * _EDGE_WIDTHS.index(pair[1]))),
    )


def _finite_level(field: DensityField, cloud: WeightedOutputs, risk: float, errors: float = 0.0) -> float:
    """Points off the grid are outside at every level, so they cannot tell one smoothing from another."""
    scores = field.scores(cloud.points)
    on_grid = np.isfinite(scores)
    return cloud[on_grid].level(scores[on_grid], risk, errors) if on_grid.any() else 0.0


def thesis_field(cloud: WeightedOutputs, sparsity: Floats, risk: float) -> DensityField:
    """Pastel's (2012) estimate: a product Epanechnikov kernel of half-width n^-0.2135, on outputs of unit variance."""
    matters = cloud.tail_probabilities(sparsity) >= _NEGLIGIBLE * risk
    matters[np.argmin(sparsity)] = True
    kept = cloud[matters]
    fractions = kept.weights / kept.weights.sum()
    typical = np.searchsorted(np.cumsum(fractions), (np.arange(4096) + 0.5) / 4096).clip(max=len(kept) - 1)
    half_width = len(cloud) ** -_THESIS_EXPONENT
    grid = _PatchGrid(kept, Patch(np.arange(len(kept)), Frame.of(kept.points[typical])), min_pad=1.5 * half_width)
    reach = max(half_width / grid.cell, 1.5)
    kernel = 1 - (np.arange(-math.floor(reach), math.floor(reach) + 1) / reach) ** 2
    smooth = grid.density
    for axis in (0, 1):
        smooth = ndimage.convolve1d(smooth, kernel / kernel.sum(), axis=axis, mode="constant")
    return DensityField([Tile(grid.frame, -np.log(smooth.clip(1e-300)))])
