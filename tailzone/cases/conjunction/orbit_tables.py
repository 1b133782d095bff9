"""From the file of an operator's orbit to an ephemeris in one frame, with times in seconds from an origin."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.conjunction.objects import MAX_SPEED_M_S, MIN_ORBIT_RADIUS_M
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.space.orbit_data import Block, OrbitFile
from tailzone.models.orbits import elements, frames
from tailzone.models.orbits.ephemeris import TOLERANCE_S, Ephemeris, Segment
from tailzone.models.orbits.frames import Axes, Frame
from tailzone.models.orbits.transition import path_axes

_SPARE_STATES = 8
#: The Earth's flattening adds 0.3% to gravity. Taking Earth-fixed axes for inertial ones adds 10%.
_MAX_PERTURBATION = 0.02
_FELT_ERROR = 0.1
#: A covariance in m² that is read as km² has errors 1,000 times too wide.
_MAX_THIN_AXIS_M, _FAR_WIDER = 1e3, 30


def inertial_frame(orbit: OrbitFile) -> Frame:
    """The file's own, if it needs no turning."""
    block = orbit.blocks[0]
    return block.frame if block.frame in ("EME2000", "TEME") and not block.frame_epoch else "GCRF"


def tabulate(orbit: OrbitFile, frame: Frame, origin: datetime, start_s: float, stop_s: float) -> Ephemeris:
    """At least the part between these times, as far as the file has it."""
    segments = [_segment(block, orbit.source, frame, origin, start_s, stop_s) for block in orbit.blocks]
    return Ephemeris(tuple(sorted((one for one in segments if one), key=lambda one: one.start_s)))


def outside(orbit: OrbitFile, wanted: str) -> InputError:
    spans = ", ".join(
        f"{block.start:%Y-%m-%d %H:%M:%S} to {block.stop:%Y-%m-%d %H:%M:%S}" for block in orbit.blocks[:4]
    )
    return InputError(
        f"{orbit.source}: covers {spans}{' and more' if len(orbit.blocks) > 4 else ''} UTC, and not {wanted}; an "
        "ephemeris is never extrapolated, so give one that covers it"
    )


def describe(orbit: OrbitFile) -> str:
    frames_used = " and ".join(dict.fromkeys(block.frame for block in orbit.blocks))
    owner = f" of {orbit.name or orbit.identity}" if orbit.name or orbit.identity else ""
    return f"the {orbit.form}{owner} in {orbit.source}, in km, {frames_used} and {orbit.time_system}"


def check_states(orbit: OrbitFile, segment: Segment, time_s: float, width_m: float) -> Notes:
    """Of the state at this time, where `width_m` is the least length on which the probability changes."""
    notes = Notes()
    if (fraction := segment.perturbation(time_s)) > _MAX_PERTURBATION:
        notes.doubt(
            "ephemeris-no-orbit",
            f"{orbit.source}: its states depart from an orbit by {fraction:.0%} of gravity near the closest approach; "
            "check its frame and units, and begin a new segment at a burn",
        )
    elif (error_m := segment.error_m(time_s)) > _FELT_ERROR * width_m:
        notes.doubt(
            "ephemeris-coarse",
            f"{orbit.source}: interpolation may be {error_m:,.1f} m off at the closest approach; give states at "
            "shorter steps, and begin a new segment at a burn",
        )
    return notes


def check_covariance_units(name: str, covariance: Floats, expected: Floats | None = None) -> Notes:
    """Of a covariance from a file, which is in km². `expected` is another source's for the same object."""
    sd_m = _position_sd_m(covariance)
    too_wide = sd_m[0] > _MAX_THIN_AXIS_M
    if expected is not None and (expected_m := _position_sd_m(expected)).all():
        too_wide |= (sd_m > _FAR_WIDER * expected_m).all()
    notes = Notes()
    if too_wide:
        sizes = " / ".join(f"{value / 1e3:,.3g}" for value in sd_m)
        notes.doubt(
            "covariance-units",
            f"{name}: its file gives position errors of {sizes} km, far wider than a tracked orbit's, which thins the "
            "probability out; check that the covariance is in km², not m²",
        )
    return notes


def _position_sd_m(covariance: Floats) -> Floats:
    return np.sqrt(np.linalg.eigvalsh(covariance[:3, :3]).clip(0))


def _segment(
    block: Block, source: str, frame: Frame, origin: datetime, start_s: float, stop_s: float
) -> Segment | None:
    own_start_s, own_stop_s = frames.seconds_from(origin, [block.start, block.stop])
    if own_stop_s < start_s - TOLERANCE_S or own_start_s > stop_s + TOLERANCE_S:
        return None
    times_s = frames.seconds_from(origin, block.times)
    # Each covariance needs its state, so one that lies outside the states is of no use.
    covariances = sorted(block.covariances, key=lambda one: one.time)
    covariances = [one for one in covariances if block.times[0] <= one.time <= block.times[-1]]
    known_s = frames.seconds_from(origin, [one.time for one in covariances])
    kept = _round(known_s, start_s, stop_s, 1)
    covariances, known_s = covariances[kept], known_s[kept]
    rows = _round(times_s, known_s.min(initial=start_s), known_s.max(initial=stop_s), _SPARE_STATES)
    times_s = times_s[rows]
    states = np.einsum("nij,nj->ni", _turns(block, block.frame, frame, origin, times_s), block.states[rows])
    distances_m, speeds_m_s = np.linalg.norm(states.reshape(-1, 2, 3), axis=2).T
    is_absurd = distances_m.min() < MIN_ORBIT_RADIUS_M or speeds_m_s.max() > MAX_SPEED_M_S
    if is_absurd or not elements.perigee_m(states).min() > 1e3:
        raise InputError(f"{source}: its states are no orbit about the Earth; give them in km and km/s")
    ends_s = max(own_start_s, times_s[0]), min(own_stop_s, times_s[-1])
    segment = Segment(times_s, states, *ends_s, known_s, np.empty((0, 6, 6)))
    if not covariances:
        return segment
    at_covariances = segment.interpolate(known_s)
    turns = np.empty((len(covariances), 6, 6))
    for axes in {one.axes for one in covariances}:
        own = np.array([one.axes == axes for one in covariances])
        if axes in ("RTN", "TNW"):
            turns[own] = local_axes(axes, at_covariances[own])
        else:
            turns[own] = _turns(block, axes, frame, origin, known_s[own])
    turns = path_axes(at_covariances).transpose(0, 2, 1) @ turns
    return replace(
        segment, covariances=turns @ np.array([one.matrix for one in covariances]) @ turns.transpose(0, 2, 1)
    )


def local_axes(axes: Axes, states: Floats) -> Floats:
    return path_axes(states) if axes == "TNW" else elements.on_states(elements.rtn_axes(states))


def on_rtn(state: Floats, covariance: Floats) -> Floats:
    axes = local_axes("RTN", state)
    turned = axes.T @ covariance @ axes
    return (turned + turned.T) / 2


def _round(times_s: Floats, start_s: float, stop_s: float, spare: int) -> slice:
    return slice(
        max(int(np.searchsorted(times_s, start_s)) - spare, 0), int(np.searchsorted(times_s, stop_s)) + spare + 1
    )


def _turns(block: Block, source: Frame, target: Frame, origin: datetime, times_s: Floats) -> Floats:
    if block.frame_epoch is None or source != block.frame:
        return frames.state_rotations(source, target, origin, times_s)
    frozen = elements.on_states(frames.rotation(source, "GCRF", block.frame_epoch))
    return frames.state_rotations("GCRF", target, origin, times_s) @ frozen


def describe_time(origin: datetime, time_s: float) -> str:
    return f"{origin + timedelta(seconds=time_s):%Y-%m-%d %H:%M:%S}"
