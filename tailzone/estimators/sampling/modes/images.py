"""Modes that are a known one's mirror image, or the same with two inputs swapped: a call each in place of a descent."""

from dataclasses import replace

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling.history import History
from tailzone.estimators.sampling.modes.mode import Mode, in_any
from tailzone.estimators.sampling.modes.section import ContinuousSection

_LEADING = 0.15  # of the squared index: an input with less gives images that its mode contains already
_TRIALS = 4  # images tried before the rest are
_SECOND_SWAPS = 4
_MARGIN = 0.06  # of the index: an image's boundary lies within this of the mode's own


def images_of(history: History, level: float, mode: Mode, known: list[Mode], calls: int) -> list[Mode]:
    """The images of `mode` that the model confirms and the `known` modes lack, for at most `calls`."""
    if calls <= 2:
        return []
    reserve = history.remaining - calls
    mirrored: list[Mode] = []
    if not in_any(known, -mode.point[None], mode.categories[None])[0]:
        faces = None if mode.faces is None else -mode.faces
        mirrored = [replace(image, faces=faces) for image in _confirmed(history, level, mode, -mode.point[None])]
    if len(mode.point) <= 2:
        return mirrored
    swapped = _swapped(history, level, mode, known + mirrored, reserve)
    # With two leading inputs, one swap reaches only some of the images, so a few of those are swapped in turn.
    if len(_leading_inputs(mode)) > 1:
        for index in history.rng.permutation(len(swapped))[:_SECOND_SWAPS]:
            swapped += _swapped(history, level, swapped[index], known + mirrored + swapped, reserve, alike=True)
    return mirrored + swapped


def _leading_inputs(mode: Mode) -> Ints:
    return np.flatnonzero(np.square(mode.point) > _LEADING * mode.index**2)


def _swapped(
    history: History, level: float, mode: Mode, known: list[Mode], reserve: int, alike: bool = False
) -> list[Mode]:
    """Each leading input swapped with every other. `alike` if earlier swaps have shown that the inputs act alike."""
    found: list[Mode] = []
    for leading in _leading_inputs(mode):
        others = history.rng.permutation(len(mode.point))
        images = np.tile(mode.point, (len(others), 1))
        images[np.arange(len(others)), others] = mode.point[leading]
        images[:, leading] = mode.point[others]
        for each in [mode, *known, *found]:
            images = images[~each.contains(images, np.tile(mode.categories, (len(images), 1)))]
        if history.remaining - reserve < len(images) + _TRIALS:
            break
        confirmed = _confirmed(history, level, mode, images[:_TRIALS])
        min_confirmed = 1 if alike else _TRIALS // 2 + 1
        if len(confirmed) >= min_confirmed:
            rest = images[_TRIALS:]
            calls_are_ample = history.remaining - reserve > 8 * len(rest)
            confirmed += _confirmed(history, level, mode, rest, both_sides=calls_are_ample)
        found += confirmed
    return found


def _confirmed(history: History, level: float, mode: Mode, images: Floats, both_sides: bool = True) -> list[Mode]:
    """The images that fail just beyond their design point and, with `both_sides`, are safe just short of it."""
    if not mode.index or not len(images):
        return []
    section = ContinuousSection(history, level, mode.categories)
    images = images[section.fails((1 + _MARGIN) * images)]
    if both_sides and len(images):
        images = images[~section.fails((1 - _MARGIN) * images)]
    return [replace(mode, point=image, faces=None) for image in images]
