"""The few directions among the continuous inputs that move a zone's outputs. Fitting in others only adds noise."""

import math

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling.layout import Layout
from tailzone.estimators.sampling.resampling import effective_sample_size, truncated_weights
from tailzone.estimators.zones.shaping.frames import Frame, patches
from tailzone.estimators.zones.survey import Survey

_MAX_DIRECTIONS = 48
_MAX_REGRESSED = 20_000
_REFITS = 3
_KNOWN = 0.85  # the cosine with the span above which a mode's direction adds nothing


def active_span(survey: Survey, layout: Layout, shares: Floats) -> Floats:
    """Orthonormal rows: the outputs' slopes, then what sets apart the samples with these `shares`, and each patch."""
    x, categories = layout.split(survey.u)
    dimension = x.shape[1]
    if dimension <= 3:
        return np.eye(dimension)
    groups = _groups(survey)
    axes, sizes, _ = np.linalg.svd(_slopes(survey, x, layout.indicators(categories), groups).T)
    straight = int(np.count_nonzero(sizes > 1e-3 * sizes.max(initial=0)))
    span = axes[:, :straight].T
    for rows in groups[1:]:
        span = _with_mean_of(x[rows], truncated_weights(np.log(survey.cloud.masses[rows])), span)
    for direction in survey.findings.directions:
        if np.linalg.norm(span @ direction) < _KNOWN:
            span = _extended(span, direction)
    across = np.linalg.svd(span)[2][len(span) :] if len(span) else np.eye(dimension)
    rest = x @ across.T
    moments, vectors = np.linalg.eigh((rest * shares[:, None]).T @ rest)
    # The eigenvalues of pure noise stay within Marchenko and Pastur's edges.
    noise = math.sqrt(dimension / effective_sample_size(shares))
    telling = (moments > 1.1 * (1 + noise) ** 2) | (moments < 0.7 * max(1 - noise, 0) ** 2)
    span = np.vstack([span, vectors[:, telling][:, -_MAX_DIRECTIONS:].T @ across])
    return span if len(span) else vectors[:, -1:].T


def _groups(survey: Survey) -> list[Ints]:
    """The runs of each far-apart patch, the heaviest first; then the failed runs."""
    cloud = survey.cloud
    finite = np.flatnonzero(cloud.finite)
    groups = [finite[patch.rows] for patch in patches(survey.outermost_points[finite], depth=2)] if len(finite) else []
    groups.sort(key=lambda rows: -cloud.masses[rows].sum())
    return [rows for rows in [*groups, np.flatnonzero(~cloud.finite)] if len(rows) >= 3]


def _slopes(survey: Survey, x: Floats, indicators: Floats, groups: list[Ints]) -> Floats:
    """The gradient of a straight-line fit to each output, with a constant for each category.

    It is refitted with squares along those gradients, as curvature would otherwise tilt them.
    """
    cloud = survey.cloud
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
        first, second = np.linalg.svd(slopes, full_matrices=False)[2][:2] @ x.T
        design = np.column_stack([linear, first**2, first * second, second**2])
    return slopes


def _with_mean_of(x: Floats, weights: Floats, span: Floats) -> Floats:
    """Add the direction in which these samples lie to one side, or to both, if noise does not explain it."""
    free = x.shape[1] - len(span)
    if not free:
        return span
    size = effective_sample_size(weights)
    rest = x - x @ span.T @ span
    rest /= np.linalg.norm(rest, axis=1, keepdims=True).clip(1e-12)
    mean = weights @ rest
    if size * float(mean @ mean) > 1 + 5 * math.sqrt(2 / free) + 8 / free:
        return _extended(span, mean)
    moments, vectors = np.linalg.eigh(free * (rest.T * weights) @ rest)
    return _extended(span, vectors[:, -1]) if moments[-1] > 1.3 * (1 + math.sqrt(free / size)) ** 2 else span


def _extended(span: Floats, direction: Floats) -> Floats:
    rest = direction - (span @ direction) @ span
    return np.vstack([span, rest / np.linalg.norm(rest)])
