"""Where lines enter the event and leave it again."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats, Ints

# The limit state's lead over the threshold, at distances along the numbered lines: finite, and never exactly zero.
Margin = Callable[[Ints, Floats], Floats]

_ROOT_TOLERANCE = 5e-4  # of a bracket's width
_THINNEST = 1e-6  # deviations
_PEAK_ROUNDS = 14
_BLIND_ROUNDS = 2  # in which every summit is looked at, however low


class Stretches(NamedTuple):
    """Line `line[i]` is in the event from `low[i]` to `high[i]`; infinite where it is still in at its last node."""

    line: Ints
    low: Floats
    high: Floats


def find_stretches(margin: Margin, nodes: Floats) -> Stretches:
    """Scan each line at its row of `nodes`, look between them for peaks that could pass, and find every crossing."""
    line, t = np.repeat(np.arange(len(nodes)), nodes.shape[1]), nodes.ravel()
    lead = margin(line, t)
    for round_ in range(_PEAK_ROUNDS):
        gaps, places = _peaks(line, t, lead, blind=round_ < _BLIND_ROUNDS)
        if not len(gaps):
            break
        lead = np.insert(lead, gaps + 1, margin(line[gaps], places))
        line, t = np.insert(line, gaps + 1, line[gaps]), np.insert(t, gaps + 1, places)
    inside, joined = lead > 0, line[1:] == line[:-1]
    firsts = np.flatnonzero(inside & ~np.r_[False, joined & inside[:-1]])
    lasts = np.flatnonzero(inside & ~np.r_[joined & inside[1:], False])
    # Each end of a stretch lies between a pair of nodes, unless it is the end of the line.
    left = np.r_[firsts - 1, lasts]
    bounded = np.r_[joined, False][left]
    pairs = np.array([left, left + 1]).clip(0, len(t) - 1)
    brackets, leads, owners = t[pairs], lead[pairs], line[np.r_[firsts, lasts]]
    ends, rough = np.repeat([-np.inf, np.inf], len(firsts)), bounded
    for _ in range(3):
        if not rough.any():
            break
        brackets[:, rough], leads[:, rough] = _narrow(margin, owners[rough], brackets[:, rough], leads[:, rough])
        (a, b), (at_a, at_b) = brackets[:, rough], leads[:, rough]
        ends[rough] = a + (b - a) * at_a / (at_a - at_b)
        widths = np.tile(ends[len(firsts) :] - ends[: len(firsts)], 2)
        rough = bounded & (brackets[1] - brackets[0] > 0.02 * widths)
    return Stretches(line[firsts], ends[: len(firsts)], ends[len(firsts) :])


def _peaks(line: Ints, t: Floats, lead: Floats, *, blind: bool) -> tuple[Ints, Floats]:
    """The gaps between safe nodes that may hide part of the event, and where to look in each.

    A concave output, such as minus a miss distance, stays under the chords of the two neighbouring gaps, prolonged.
    Any other may follow either chord into the event and then drop.
    """
    joined, width = line[1:] == line[:-1], np.diff(t)
    with np.errstate(all="ignore"):
        slope = np.where(joined, np.diff(lead) / width, np.nan)
        before, after = np.r_[np.nan, slope[:-1]], np.r_[slope[1:], np.nan]
        apex = np.where(np.isnan(before), 0.0, np.where(np.isnan(after), 1.0, (slope - after) / (before - after)))
        ceiling = np.where(np.isnan(before), lead[1:] - after * width, lead[:-1] + before * apex * width)
        cliff = (lead[:-1] + before * width > 0) | (lead[1:] - after * width > 0)
    concave = (apex >= 0) & (apex <= 1) & ~(before < slope) & ~(slope < after)
    open_ = np.where(concave, ceiling > 0, cliff)
    if blind:
        open_ |= ((before > 0) & (slope < 0)) | ((slope > 0) & (after < 0))
    gaps = np.flatnonzero(open_ & joined & (lead[:-1] < 0) & (lead[1:] < 0) & (width > _THINNEST))
    fraction = np.where(concave & (apex > 0) & (apex < 1), apex, 0.5)[gaps].clip(0.02, 0.98)
    return gaps, t[gaps] + fraction * width[gaps]


def _narrow(margin: Margin, owners: Ints, brackets: Floats, leads: Floats) -> tuple[Floats, Floats]:
    """Shrink each bracket round its crossing, by Chandrupatla's method."""
    from scipy.optimize.elementwise import find_root

    start, width = brackets[0], brackets[1] - brackets[0]

    def lead_at(fraction: Floats, which: Floats) -> Floats:
        rows = which.astype(int)
        values, new = np.where(fraction == 0, leads[0, rows], leads[1, rows]), (fraction > 0) & (fraction < 1)
        if new.any():
            values[new] = margin(owners[rows[new]], start[rows[new]] + fraction[new] * width[rows[new]])
        return values

    found = find_root(lead_at, (0.0, 1.0), args=(np.arange(len(owners)),), tolerances={"xatol": _ROOT_TOLERANCE})
    return start + np.array(found.bracket) * width, np.array(found.f_bracket)
