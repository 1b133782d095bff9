"""An operator's own orbit in the place of a message's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.conjunction import orbit_tables
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.space.cdm import Message, MessageObject
from tailzone.formats.space.orbit_data import OrbitFile
from tailzone.formats.space.tracking import Tracking
from tailzone.models.orbits import elements, frames
from tailzone.models.orbits.transition import move

#: A burn moves a satellite by tens of kilometres in some days. An unnamed orbit must lie nearer than a named one.
_MAX_GAP_M, _MAX_UNNAMED_GAP_M = 1e6, 1e5
_INTERNATIONAL_DESIGNATOR = re.compile(r"(?:19|20)?(\d{5}[A-Z]{1,3})")
#: Another frame or time system explains a shift if it leaves less than this fraction of it.
_LEFT_UNEXPLAINED = 0.1
_NO_TRACKING = Tracking("", None, None, None, None, None)


@dataclass(frozen=True)
class Replacement:
    message: Message
    #: The file of each object replaced, by its number.
    orbits: dict[int, OrbitFile] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes)


def replace_orbits(message: Message, orbits: Sequence[OrbitFile], *, strict: bool) -> Replacement:
    """A file that fits neither object is an error if `strict`. In an inbox it is a warning, if it is the only one."""
    found = Replacement(message)
    misfits = []
    for orbit in orbits:
        try:
            found = _replace_one(found, orbit)
        except InputError as error:
            if strict:
                raise InputError(f"{message.source}: {error}") from None
            if len(orbits) == 1 or _find_named(message, orbit) is not None:
                misfits.append(f"the message's own orbit was kept: {error}")
    found.notes.warn("ephemeris-unused", *misfits)
    return found


def _replace_one(found: Replacement, orbit: OrbitFile) -> Replacement:
    message, frame = found.message, orbit_tables.inertial_frame(orbit)
    segment = orbit_tables.tabulate(orbit, frame, message.tca, 0, 0).find_segment(0.0)
    if segment is None:
        raise orbit_tables.outside(orbit, f"the message's TCA, {message.tca:%Y-%m-%d %H:%M:%S}")
    state = segment.interpolate(np.zeros(1))[0]
    named = _find_named(message, orbit)
    theirs = [
        frames.state_rotations(one.frame, frame, message.tca, np.zeros(1))[0] @ one.state for one in message.objects
    ]
    gaps_m = [_gap_m(state, other) for other in theirs]
    index = named if named is not None else int(gaps_m[0] > _MAX_UNNAMED_GAP_M and gaps_m[1] < gaps_m[0])
    one = message.objects[index]
    if gaps_m[index] > (_MAX_UNNAMED_GAP_M if named is None else _MAX_GAP_M):
        raise InputError(
            f"{orbit.source}: its orbit is {gaps_m[index] / 1e3:,.0f} km from that of {one.name} at the TCA; check "
            "that it is that object's, and its frame and time system"
        )
    if (ours := _launch(orbit.identity)) and _launch(one.international_id) not in ("", ours):
        raise InputError(
            f"{orbit.source}: is of {orbit.identity}, while {one.name} is {one.international_id}; give that object's "
            "file, or correct OBJECT_ID"
        )
    if index + 1 in found.orbits:
        raise InputError(f"{orbit.source}: is of {one.name}, as is {found.orbits[index + 1].source}; give one of them")

    covariance = segment.covariance(0.0)
    new = replace(one, frame=frame, state=state)
    if orbit.is_earth_fixed:  # it stays so, as what is unknown of the Earth's rotation depends on both frames
        to_inertial = frames.state_rotations("ITRF", frame, message.tca, np.zeros(1))[0]
        new = replace(one, frame="ITRF", state=np.linalg.solve(to_inertial, state))
    if covariance is None or not covariance.any():
        found.notes.warn(
            "message-covariance-kept",
            f"{orbit.source}: has no covariance at the TCA, so the message's was kept for {one.name}",
        )
    else:
        covariance_rtn = orbit_tables.on_rtn(state, covariance)
        new = replace(new, covariance_rtn=covariance_rtn, default_covariance=False, tracking=_NO_TRACKING)
        found.notes.extend(orbit_tables.check_covariance_units(one.name, covariance_rtn, one.covariance_rtn))
    shift_m = float(np.linalg.norm(state[:3] - theirs[index][:3]))
    is_far = shift_m > 100 + 5 * np.sqrt(np.abs(np.trace((one.covariance_rtn + new.covariance_rtn)[:3, :3])))
    if named is None:
        taken = (
            f"{orbit.source}: is of {orbit.name or orbit.identity or 'no named object'}, which was taken for {one.name}"
        )
        if is_far or gaps_m[1 - index] < gaps_m[index]:
            found.notes.doubt(
                "ephemeris-unnamed", f"{taken}, but may be a neighbour; if it is not, give it that OBJECT_NAME"
            )
        elif orbit.name or orbit.identity:
            found.notes.warn("ephemeris-unnamed", taken)
    if is_far:
        moved = f"{orbit.source}: puts {one.name} {shift_m:,.0f} m from where the message does, far beyond their errors"
        if reading := _find_misreading(orbit, state, theirs[index], message.tca):
            found.notes.doubt("ephemeris-far", f"{moved}; they would nearly agree if its {reading}, so check that")
        else:
            found.notes.warn("ephemeris-far", f"{moved}; unless it holds a burn, check its frame and time system")
    objects = (new, message.objects[1]) if index == 0 else (message.objects[0], new)
    width_m = np.sqrt(sum(max(np.linalg.eigvalsh(each.covariance_rtn[:3, :3])[0], 1) for each in objects))
    found.notes.extend(orbit_tables.check_states(orbit, segment, 0.0, width_m))
    found.notes.explain(
        "ephemeris", f"{one.name}: {orbit_tables.describe(orbit)}, {shift_m:,.1f} m from the message's state"
    )
    found.orbits[index + 1] = orbit
    return replace(found, message=replace(message, objects=objects, stated_miss_m=None))


def _find_misreading(orbit: OrbitFile, state: Floats, expected: Floats, tca: datetime) -> str | None:
    """The other time system or frame under which the file's state would be the one expected."""
    (as_read,) = frames.to_utc([tca], orbit.time_system)
    positions_m = {
        f"times were in {system}": move(state, (as_read - frames.to_utc([tca], system)[0]).total_seconds())[:3]
        for system in frames.TIME_SYSTEMS
        if system != "TDB"  # within 2 ms of TT
    }
    if not orbit.is_earth_fixed:
        frame = orbit_tables.inertial_frame(orbit)
        written_m = frames.rotation(frame, orbit.blocks[0].frame, tca) @ state[:3]
        for other in ("EME2000", "TEME", "TOD", "MOD"):
            positions_m[f"frame were {other}"] = frames.rotation(other, frame, tca) @ written_m
    left_m, reading = min(
        (np.linalg.norm(position_m - expected[:3]), reading) for reading, position_m in positions_m.items()
    )
    return reading if left_m < _LEFT_UNEXPLAINED * np.linalg.norm(state[:3] - expected[:3]) else None


def _gap_m(state: Floats, other: Floats) -> float:
    """Between two orbits: a difference in velocity counts as the distance that it grows to."""
    position_m, velocity_m_s = np.linalg.norm((state - other).reshape(2, 3), axis=1)
    return float(max(position_m, velocity_m_s / elements.circular_rate_rad_s(state)))


def _find_named(message: Message, orbit: OrbitFile) -> int | None:
    """A designator counts before a name, which a constellation's satellites may share."""
    for label in (orbit.identity, orbit.name):
        for index, one in enumerate(message.objects):
            if goes_by(one, label):
                return index
    return None


def _launch(label: str) -> str:
    """An international designator in one spelling, for 1998-067A and 98067A alike. Empty for any other label."""
    match = _INTERNATIONAL_DESIGNATOR.fullmatch(re.sub(r"[-\s]", "", label.upper()))
    return match[1] if match else ""


def goes_by(one: MessageObject, *labels: str) -> bool:
    """Whether any label is the object's name, catalogue number or international designator."""
    own = {_plain(label) for label in (one.name, one.designator, one.international_id)} - {"", "UNKNOWN"}
    return any(_plain(label) in own for label in labels)


def _plain(label: str) -> str:
    return "".join(character for character in label.upper() if character.isalnum()).lstrip("0")
