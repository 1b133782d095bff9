"""The few directions among the continuous inputs that move a zone's outputs. Fitting in others only adds noise."""

import math

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling.layout import InputLayout
from tailzone.estimators.sampling.resampling import effective_sample_size, truncated_weights
from tailzone.estimators.sampling.subspace import active_subspace
from tailzone.estimators.zones.pilot import PilotSample
from tailzone.estimators.zones.shaping.frames import Frame, patches

_MAX_DIRECTIONS = 48
_MAX_REGRESSED = 20_000
_REFITS = 3
_KNOWN = 0.85  # the cosine with the subspace above which a mode's direction adds nothing


def find_subspace(pilot: PilotSample, layout: InputLayout, weights: Floats) -> Floats:
    """Orthonormal rows: the outputs' slopes, then what sets apart the samples with these `weights`, and each patch."""
    x, categories = layout.split(pilot.u)
    dimension = x.shape[1]
    if dimension <= 3:
        return np.eye(dimension)
    groups = _groups(pilot)
    slopes = _slopes(pilot, x, layout.indicators(categories), groups)
    subspace = active_subspace(slopes, above=1e-3 * float(np.linalg.norm(slopes, 2)))
    for rows in groups[1:]:
        subspace = _with_mean_of(x[rows], truncated_weights(np.log(pilot.cloud.weights[rows])), subspace)
    for direction in pilot.outlier_modes.directions:
        if np.linalg.norm(subspace @ direction) < _KNOWN:
            subspace = _extended(subspace, direction)
    across = np.linalg.svd(subspace)[2][len(subspace) :] if len(subspace) else np.eye(dimension)
    rest = x @ across.T
    moments, vectors = np.linalg.eigh((rest * weights[:, None]).T @ rest)
    # The eigenvalues of pure noise stay within Marchenko and Pastur's edges.
    noise = math.sqrt(dimension / effective_sample_size(weights))
    telling = (moments > 1.1 * (1 + noise) ** 2) | (moments < 0.7 * max(1 - noise, 0) ** 2)
    subspace = np.vstack([subspace, vectors[:, telling][:, -_MAX_DIRECTIONS:].T @ across])
    return subspace if len(subspace) else vectors[:, -1:].T


def _groups(pilot: PilotSample) -> list[Ints]:
    """The runs of each far-apart patch, the heaviest first; then the failed runs."""
    cloud = pilot.cloud
    finite = np.flatnonzero(cloud.finite)
    groups = [finite[patch.rows] for patch in patches(pilot.outermost_points[finite], depth=2)] if len(finite) else []
    groups.sort(key=lambda rows: -cloud.weights[rows].sum())
    return [rows for rows in [*groups, np.flatnonzero(~cloud.finite)] if len(rows) >= 3]


def _slopes(pilot: PilotSample, x: Floats, indicators: Floats, groups: list[Ints]) -> Floats:
    """The gradient of a straight-line fit to each output, with a constant for each category.

    It is refitted with squares along those gradients, as curvature would otherwise tilt them.
    """
    cloud = pilot.cloud
    rows: Ints = np.flatnonzero(cloud.finite)
    if groups and cloud.pieces.shape[1] == 1 and 2 * len(groups[0]) > len(rows):
        rows = groups[0]
    rows = rows[:: len(rows) // _MAX_REGRESSED + 1]
    if len(rows) < 2 * (x.shape[1] + indicators.shape[1]) + 10:
        return np.zeros((2, x.shape[1]))
    outputs = np.hstack([Frame.of(piece, keep=0.8).inward(piece) for piece in cloud.pieces[rows].transpose(1, 0, 2)])
    near = np.abs(outputs).max(axis=1) < 6
    x, outputs = x[rows[near]], outputs[near]
    linear = design = np.column_stack([x, indicators[rows[near]], np.ones(len(x))])
    for _ in range(_REFITS if outputs.shape[1] == 2 else 1):
        slopes = np.linalg.lstsq(design.T @ design, design.T @ outputs)[0][: x.shape[1]].T
        first, second = active_subspace(slopes, min_rank=2) @ x.T
        design = np.column_stack([linear, first**2, first * second, second**2])
    return slopes


def _with_mean_of(x: Floats, weights: Floats, subspace: Floats) -> Floats:
    """Add the direction in which these samples lie to one side, or to both, if noise does not explain it."""
    free = x.shape[1] - len(subspace)
    if not free:
        return subspace
    size = effective_sample_size(weights)
    rest = x - x @ subspace.T @ subspace
    rest /= np.linalg.norm(rest, axis=1, keepdims=True).clip(1e-12)
    mean = weights @ rest
    if size * float(mean @ mean) > 1 + 5 * math.sqrt(2 / free) + 8 / free:
        return _extended(subspace, mean)
    moments, vectors = np.linalg.eigh(free * (rest.T * weights) @ rest)
    return _extended(subspace, vectors[:, -1]) if moments[-1] > 1.3 * (1 + math.sqrt(free / size)) ** 2 else subspace


def _extended(subspace: Floats, direction: Floats) -> Floats:
    rest = direction - (subspace @ direction) @ subspace
    return np.vstack([subspace, rest / np.linalg.norm(rest)])
