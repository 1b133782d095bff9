"""The separate parts of an event's sample, told apart by their directions from the origin.

The points are cut into many small cells. Cells that lie beyond much the same plane form a group, and two groups are
one part if the directions between them are about as full as their own. So a half-space or a ring stays whole.
"""

import math

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling.fitting.clusters import centres_of, nearest, partitions

_MIN_CELL = 12  # points in each half of the sample
_MAX_CELLS = 64
_SAME_PLANE = 0.75  # the product of two cells' means, over the squared reliability index
_SAME_WAY = 0.9  # a cosine
_MIN_INDEX = 2.5  # nearer the origin, every half-space overlaps every other
_PATH = np.array([0.0, 1.0, 0.4, 0.5, 0.6])  # from one group's direction to the other's: the ends, then between them
_SECTOR = 0.15  # of the angle between the two, on either side of each direction
_DEEP = 0.8  # of the groups' own distance from the origin, in the plane that they span
_WIDEST_ANGLE = 2.6  # radians: nearly opposite groups span no clear plane, and only others can join them
_GAP = 0.45  # between half-spaces 60° apart the directions are 0.2 times as full, and along a ring 1
_SIGNIFICANT = 2.0  # standard errors


def parts_by_direction(x: Floats, index: float, rng: Generator) -> Ints:
    """A label for each of these equally weighted rows. `index` is the reliability index of their event."""
    if len(x) < 4 * _MIN_CELL or not x.shape[1]:
        return np.zeros(len(x), dtype=int)
    # With many inputs, cells fit the noise of the points that made them. So other points judge them.
    training, held_out = np.array_split(rng.permutation(x), 2)
    cells = _cells(training, held_out, rng)
    groups = _along_planes(cells, np.bincount(nearest(training, cells)), max(index, _MIN_INDEX))
    centres = centres_of(training, np.ones(len(training)), groups[nearest(training, cells)])
    members = groups[nearest(held_out, cells)]
    parts = np.arange(len(centres))
    unclear = []
    for first, second in zip(*np.triu_indices(len(centres), 1), strict=True):
        if parts[first] != parts[second]:
            ends, between = _fullness(held_out, members, centres, int(first), int(second))
            if between >= _GAP * ends:
                parts[parts == parts[second]] = parts[first]
            elif ends - between < _SIGNIFICANT * np.sqrt(ends + between):
                unclear.append((-between / ends, first, second))
    # A group too small to show a gap joins one other part, and so cannot bridge two.
    for _, first, second in sorted(unclear):
        if min(np.sum(parts[members] == parts[each]) for each in (first, second)) < 3 * _MIN_CELL:
            parts[parts == parts[second]] = parts[first]
    return parts[groups[nearest(x, cells)]]


def _along_planes(centres: Floats, sizes: Ints, index: float) -> Ints:
    """A group for each cell. The two groups that lie beyond most nearly the same plane are merged, again and again."""
    groups = np.arange(len(centres))
    while groups.any():
        means = centres_of(centres, sizes.astype(float), groups)
        lengths = np.linalg.norm(means, axis=1).clip(1e-300)
        products = means @ means.T
        likeness = np.maximum(products / (_SAME_PLANE * index**2), products / (_SAME_WAY * np.outer(lengths, lengths)))
        likeness = np.triu(likeness, 1)
        if likeness.max() < 1:
            break
        first, second = np.unravel_index(likeness.argmax(), likeness.shape)
        groups = np.unique(np.where(groups == second, first, groups), return_inverse=True)[1]
    return groups


def _cells(training: Floats, held_out: Floats, rng: Generator) -> Floats:
    """Their centres. The smallest cell is shared out among the others until each has enough points."""
    ones = np.ones(len(training))
    *_, centres = partitions(training, ones, min(_MAX_CELLS, len(training) / _MIN_CELL), rng)
    while len(centres) > 1:
        counts = np.min([np.bincount(nearest(half, centres), None, len(centres)) for half in (training, held_out)], 0)
        if counts.min() >= _MIN_CELL:
            break
        labels = nearest(training, np.delete(centres, counts.argmin(), axis=0))
        centres = centres_of(training, ones, labels)[np.bincount(labels) > 0]
    return centres


def _fullness(x: Floats, members: Ints, centres: Floats, first: int, second: int) -> tuple[float, float]:
    """How many points lie in the emptier of two groups' directions, and in the emptiest between them."""
    sizes = np.bincount(members)
    ends = centres[[first, second]] / np.linalg.norm(centres[[first, second]], axis=1, keepdims=True).clip(1e-300)
    apart = math.acos(np.clip(ends[0] @ ends[1], -1, _SAME_WAY))
    if apart > _WIDEST_ANGLE:
        return float(sizes[[first, second]].min()), 0.0
    along, across = x @ ends[0], x @ (ends[1] - math.cos(apart) * ends[0]) / math.sin(apart)
    radii, turns = np.hypot(along, across), np.arctan2(across, along) / apart
    deep = radii >= _DEEP * min(np.median(radii[members == group]) for group in (first, second))
    # No group counts for more than the smaller of the two, or the fringe of a far likelier one would fill the gap.
    weights = deep * np.minimum(1.0, sizes[[first, second]].min() / sizes)[members]
    counts = weights @ (np.abs(turns[:, None] - _PATH) < _SECTOR)
    return float(counts[:2].min()), float(counts[2:].min())
