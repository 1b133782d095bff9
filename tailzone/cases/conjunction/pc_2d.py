"""The usual 2-D probability: its value, how high it could be, and in plain words whether it holds."""

import math

import numpy as np

from tailzone.cases.conjunction.estimator.method import is_wide
from tailzone.cases.conjunction.model import Conjunction
from tailzone.cases.conjunction.result import OF_NO_CONCERN, Drawn, FormulaRecord
from tailzone.estimators.core.estimate import Estimate
from tailzone.models.orbits.earth import RADIUS_M
from tailzone.models.orbits.plane import EncounterPlane

#: The formula misleads if it lies this far outside the full probability's interval.
_TOLERANCE = 1.1
#: Straight lines serve while an encounter lasts under about a hundredth of a low orbit.
_BRIEF_S = 60


def compare(conjunction: Conjunction, estimate: Estimate, drawn: Drawn) -> FormulaRecord:
    """The formula beside the full probability."""
    plane = conjunction.plane
    if plane is None:
        verdict = "The 2-D formula does not apply: the objects have no relative velocity."
        return FormulaRecord(pc_2d=None, pc_2d_misleads=False, verdict=verdict)
    pc_2d = plane.probability(conjunction.radius_m)
    verdict, misleads = _judge(conjunction, estimate, pc_2d, drawn)
    pc_2d_max, scale = plane.maximum(conjunction.radius_m)
    return FormulaRecord(
        pc_2d=pc_2d,
        pc_2d_misleads=misleads,
        verdict=verdict,
        pc_2d_max=pc_2d_max,
        pc_2d_max_scale=scale,
        diluted=scale < 1 and bool(plane.sd_m.any()),
        pc_2d_frisbee=_find_frisbee_maximum(conjunction),
    )


def leave_out() -> FormulaRecord:
    """For a user's model, of which the formula knows nothing."""
    verdict = (
        "The probability is that of your model. The 2-D formula, its maximum, the passes and the figures of the "
        "encounter would rest on the case's own physics, so they are left out."
    )
    return FormulaRecord(pc_2d=None, pc_2d_misleads=False, verdict=verdict)


def _find_frisbee_maximum(conjunction: Conjunction) -> float | None:
    """The greatest 2-D probability over all that a missing covariance could be. None unless just one is missing."""
    message = conjunction.scenario.message
    unknown = message.unknown_covariances if message else []
    known = [
        number
        for number, one in enumerate(conjunction.objects, 1)
        if number not in unknown and 0 < np.linalg.norm(one.position_factor) < RADIUS_M
    ]
    if len(known) != 1:
        return None
    plane = EncounterPlane.across(conjunction.nominal.relative, conjunction.covariances_m2[known[0] - 1])
    return plane.frisbee_maximum(conjunction.radius_m) if plane else None


def _judge(conjunction: Conjunction, estimate: Estimate, pc_2d: float, drawn: Drawn) -> tuple[str, bool]:
    """A sentence on the 2-D formula, and whether it misleads."""
    if conjunction.numbers.distributions:
        return "The 2-D formula takes each distribution at its median, so the two probabilities need not agree.", False
    low, high = estimate.interval()
    if estimate.status in ("doubtful", "approximate") or math.isnan(low):
        return f"The full probability is {estimate.status}, so it cannot judge the 2-D formula.", False
    if max(high, pc_2d) < OF_NO_CONCERN:
        return "Both the 2-D and the full probability are negligible.", False
    if low / _TOLERANCE <= pc_2d <= high * _TOLERANCE:
        if high > 1.5 * low:
            return "The full probability is too loose to confirm or refute the 2-D formula.", False
        return "The 2-D formula agrees with the full probability.", False
    way = "understates" if pc_2d < low else "overstates"
    smaller, larger = sorted((pc_2d, estimate.value or high))
    if larger > 1e6 * smaller:
        size = "more than a millionfold"
    elif larger > 2 * smaller:
        size = f"{float(f'{larger / smaller:.2g}'):,g} times"
    else:
        size = f"by {abs(pc_2d / (estimate.value or high) - 1):.0%}"
    cause = _cause(conjunction, drawn)
    return f"The 2-D formula misleads here: it {way} the risk {size}{cause}. Use the full probability.", True


def _cause(conjunction: Conjunction, drawn: Drawn) -> str:
    if is_wide(conjunction.encounter):
        return ", as the errors spread right round the orbit"
    if drawn.plane and drawn.plane.share_elsewhere > 0.1:
        return ", as it looks at the closest pass alone"
    if drawn.collision_times_s:
        offsets_s = np.abs(np.array(drawn.collision_times_s) - conjunction.nominal.time_s)
        if (far_s := np.quantile(offsets_s, 0.9)) > _BRIEF_S:
            return f", as it looks at one instant while collisions occur some {float(f'{far_s:.2g}'):,.0f} s from it"
    if conjunction.plane and conjunction.nominal.distance_m**2 / RADIUS_M > 0.05 * conjunction.plane.sd_m[1]:
        return ", as it takes for straight an uncertainty that bends with the orbit"
    return ", as it leaves out the bend of the paths and the errors in velocity"
