"""What a model's outputs show about an answer, though every call succeeded."""

import numpy as np

from tailzone.estimators.core.estimate import Estimate
from tailzone.formats.notes import Notes

_MIN_POINTS = 20
_HARMLESS_SHIFT = 0.02  # of the probability


def check_output_steps(notes: Notes, estimate: Estimate) -> None:
    """An output printed with few digits moves the threshold. Whole numbers may be a count, which is no rounding."""
    sample, asked = estimate.sample, estimate.asked
    if asked is None or asked.threshold is None or sample is None or len(sample.scores) < _MIN_POINTS:
        return
    levels = np.unique(sample.scores[np.isfinite(sample.scores)])
    if len(levels) < 3 or 2 * len(levels) > len(np.unique(sample.u, axis=0)):
        return
    step, sign = np.diff(levels).min(), 1 if asked.upper_tail else -1
    in_steps = (levels - levels[0]) / step
    if not np.allclose(in_steps, in_steps.round(), rtol=0, atol=0.01):
        return
    edge = levels[0] - step / 2
    offset = abs(edge - sign * asked.threshold) / step
    shift = sample.shares[sample.scores == levels[0]].sum() * offset
    if offset > 0.51 or shift < max(_HARMLESS_SHIFT, estimate.relative_error):
        return
    add_note = notes.doubt if (levels % 1).any() else notes.warn
    add_note(
        "output-rounded",
        f"the output comes in steps of {step:.3g}, and the event starts at {sign * levels[0]:.10g}. If it is rounded, "
        f"the threshold is in effect {sign * edge:.10g}, which moves the probability by some {shift:.0%}; have the "
        "model give more digits",
    )
