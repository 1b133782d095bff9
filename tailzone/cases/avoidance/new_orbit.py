"""The orbit after a burn, for screening: the best known of the old one, plus the burn's two-body effect."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.avoidance.model import Burn, Threat, period_s
from tailzone.cases.avoidance.result import OrbitRecord, OrbitSegment
from tailzone.cases.avoidance.scenario import Execution
from tailzone.cases.conjunction import orbit_tables
from tailzone.errors import InputError
from tailzone.formats.space.orbit_data import OrbitFile
from tailzone.models.orbits import elements, frames
from tailzone.models.orbits.ephemeris import EphemerisBody
from tailzone.models.orbits.kepler import propagate
from tailzone.models.orbits.sgp4_body import Sgp4Body
from tailzone.models.orbits.transition import path_axes

_AFTER_S = 86_400.0
_STEPS_PER_TURN = 60

#: From times after the origin to states; NaN where none is known.
_Motion = Callable[[Floats], Floats]


def write_down(
    threats: Sequence[Threat],
    burn: Burn,
    execution: Execution,
    origin: datetime,
    identity: str,
    orbit: OrbitFile | None,
) -> OrbitRecord | None:
    """From the burn to a day after the last approach, with a segment for each. `orbit` is the operator's own."""
    later = [threat for threat in threats if threat.time_s > burn.time_s]
    if not later:
        return None
    times_s = np.array([threat.time_s for threat in later])
    edges_s = [burn.time_s, *(times_s[1:] + times_s[:-1]) / 2, times_s[-1] + max(_AFTER_S, period_s(later[-1]))]
    segments, bases = [], []
    for threat, start_s, stop_s in zip(later, edges_s[:-1], edges_s[1:], strict=True):
        frame = threat.conjunction.frame if threat.conjunction.frame in ("EME2000", "TEME") else "GCRF"
        turn = elements.on_states(frames.rotation(threat.conjunction.frame, frame, threat.conjunction.around))
        motion, basis = _old_motion(threat, turn)
        if orbit and orbit.form != "OPM" and _is_tabled(threat):
            motion = orbit_tables.tabulate(orbit, frame, origin, start_s, stop_s).at
            basis = f"the ephemeris in {orbit.source}"
        step_s = threat.encounter.turn_s / _STEPS_PER_TURN
        sides_s = [(start_s, threat.time_s), (threat.time_s, stop_s)]
        grid_s = np.concatenate([np.linspace(*ends_s, math.ceil(np.ptp(ends_s) / step_s) + 1) for ends_s in sides_s])
        grid_s = np.unique(grid_s.round(6))
        old = motion(grid_s)
        known = np.isfinite(old).all(1)
        # Only the unbroken stretch round the approach: an OEM's segment may have no gap.
        stretches = np.cumsum(~known)
        known &= stretches == stretches[np.abs(grid_s - threat.time_s).argmin()]
        if known.sum() < 2:
            continue
        body = threat.burned_body(burn, execution)
        segments.append(
            OrbitSegment(
                frame=frame,
                times=[time.isoformat() for time in frames.times_from(origin, grid_s[known])],
                states=_add_burn(threat, burn, old[known], grid_s[known]).round(6).tolist(),
                covariance_time=frames.times_from(origin, np.array([threat.middle_s + body.epoch_s]))[0].isoformat(),
                covariance_rtn=orbit_tables.on_rtn(body.state, body.factor @ body.factor.T).tolist(),
            )
        )
        bases.append(basis)
    return (
        OrbitRecord(identity=identity, basis=" and ".join(dict.fromkeys(bases)), segments=segments) if bases else None
    )


def _is_tabled(threat: Threat) -> bool:
    message = threat.conjunction.scenario.message
    return 1 in message.replaced if message else isinstance(threat.conjunction.encounter.first, EphemerisBody)


def _old_motion(threat: Threat, turn: Floats) -> tuple[_Motion, str]:
    """A message has one state. Two-body motion would drift from it by hundreds of kilometres in a day."""
    one, offset_s = threat.conjunction.objects[0], threat.middle_s - threat.shift_s
    body, basis = one.body, "SGP4" if isinstance(one.body, Sgp4Body) else "two-body motion, as in the scenario"
    if threat.conjunction.from_message:
        basis = "two-body motion from the message's state"
        with suppress(InputError):
            body = Sgp4Body.from_state(one.name, body.state, one.epoch, body.factor, body.epoch_s)
            basis = "SGP4 with no drag, fitted to the message's state, which drifts by kilometres a day"
    return (lambda times_s: body.nominal().at(times_s - offset_s)[0] @ turn.T), basis


def _add_burn(threat: Threat, burn: Burn, old: Floats, times_s: Floats) -> Floats:
    unburned, burned = propagate(
        np.array([threat.state_at(burn.time_s), threat.burned_state(burn)]), times_s - burn.time_s
    )
    on_path = np.einsum("nji,nj->ni", path_axes(unburned), burned - unburned)
    return old + np.einsum("nij,nj->ni", path_axes(old), on_path)
