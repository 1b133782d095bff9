"""An `[[object]]` whose orbit or errors come from an operator's file: an ephemeris, an OPM, or an OMM's covariance."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.conjunction import orbit_tables
from tailzone.cases.conjunction.objects import BRIEF_RAD, SpaceObject, find_velocity_fault, read_element_set, repair
from tailzone.cases.conjunction.scenario import ConjunctionScenario, ObjectSection, QuestionSection
from tailzone.errors import InputError
from tailzone.formats.space.orbit_data import OrbitFile
from tailzone.formats.space.orbit_files import holds_orbit, read_orbit
from tailzone.models.orbits import elements, frames
from tailzone.models.orbits.bodies import EquinoctialBody
from tailzone.models.orbits.covariance import with_orbital_velocities
from tailzone.models.orbits.ephemeris import TOLERANCE_S, Ephemeris, EphemerisBody
from tailzone.models.orbits.transition import path_axes, path_transition

_NO_ERRORS = "give position_sd_m and velocity_sd_m_s (0 if known exactly), or covariance"
#: The default window of an ephemeris is found within this time of its middle.
_MAX_DEFAULT_WINDOW_S = 86_400.0


def read_files(scenario: ConjunctionScenario) -> tuple[ConjunctionScenario, list[OrbitFile | None]]:
    """The scenario with each OPM and OMM covariance written into its keys, and each object's orbit file."""
    sections, orbits = [], []
    for number, section in enumerate(scenario.object, 1):
        try:
            path = section.ephemeris or section.file
            orbit = read_orbit(path) if path and (section.ephemeris or holds_orbit(path)) else None
            sections.append(_filled_in(section, orbit, scenario))
        except InputError as error:
            raise InputError(f"object[{number}]: {error}") from None
        orbits.append(orbit)
    update: dict[str, object] = {"object": sections}
    # An ephemeris follows the real forces, so the element set beside it must too.
    beside_elements = any(one.ephemeris for one in sections) and any(one.tle or one.file for one in sections)
    if beside_elements and "dynamics" not in scenario.model_fields_set:
        update["dynamics"] = "sgp4"
    return scenario.model_copy(update=update), orbits


def _filled_in(section: ObjectSection, orbit: OrbitFile | None, scenario: ConjunctionScenario) -> ObjectSection:
    if orbit is None:
        return section if section.has_errors else _with_omm_covariance(section, scenario.question.around)
    if orbit.form != "OPM":
        return section.model_copy(update={"ephemeris": section.ephemeris or section.file, "file": None})
    epoch, frame = orbit.blocks[0].start, orbit_tables.inertial_frame(orbit)
    (segment,) = orbit_tables.tabulate(orbit, frame, epoch, 0, 0).segments
    state = segment.states[0]
    _require_no_burn(orbit, epoch, state, scenario.question)
    update = {"file": None, "ephemeris": None, "name": section.name or orbit.name or None, "frame": frame}
    keys = update | {"position_m": state[:3].tolist(), "velocity_m_s": state[3:].tolist(), "epoch": epoch}
    if section.has_errors:
        return section.model_copy(update=keys)
    if (covariance := segment.covariance(0.0)) is None:
        raise InputError(f"{orbit.source}: has no covariance; {_NO_ERRORS}")
    errors: dict[str, object] = {"covariance": orbit_tables.on_rtn(state, covariance).tolist(), "axes": "rtn"}
    if scenario.dynamics == "kepler" and "sampling" not in section.model_fields_set:
        errors["sampling"] = "equinoctial"
    return section.model_copy(update=keys | errors)


def _require_no_burn(orbit: OrbitFile, epoch: datetime, state: Floats, question: QuestionSection) -> None:
    """The default window is at most two thirds of this object's period."""
    rate_rad_s = float(elements.mean_motion_rad_s(state)) or elements.circular_rate_rad_s(state)
    half = timedelta(seconds=question.window_s / 2 if question.window_s else 2 * np.pi / rate_rad_s / 3)
    for start, stop in orbit.burns:
        if stop >= min(epoch, question.around - half) and start <= max(epoch, question.around + half):
            raise InputError(
                f"{orbit.source}: lists a burn at {start:%Y-%m-%d %H:%M:%S} that runs within the window, or between "
                "it and the state, which is not modelled; give an OEM, or a state from after the burn"
            )


def _with_omm_covariance(section: ObjectSection, around: datetime) -> ObjectSection:
    source = read_element_set(section, around)
    assert source is not None
    if source.covariance is None:
        raise InputError(f"has no errors, and {section.file} has no covariance for it; {_NO_ERRORS}")
    if isinstance(source.covariance, str):
        raise InputError(source.covariance)
    axes, matrix = source.covariance
    state = source.state()
    if axes in ("RTN", "TNW"):
        turn = orbit_tables.local_axes(axes, state)
    else:
        turn = frames.state_rotations(axes, "TEME", source.epoch, np.zeros(1))[0]
    covariance = orbit_tables.on_rtn(state, turn @ matrix @ turn.T)
    return section.model_copy(update={"covariance": covariance.tolist(), "axes": "rtn"})


def build_exact(
    section: ObjectSection, orbit: OrbitFile, number: int, frame: frames.Frame, question: QuestionSection
) -> SpaceObject:
    """The object on its ephemeris, with no errors yet: those are taken at its passes, which need both orbits."""
    around, half_s = question.around, (question.window_s or _MAX_DEFAULT_WINDOW_S) / 2
    ephemeris = orbit_tables.tabulate(orbit, frame, around, -half_s, half_s)
    start_s, stop_s = ephemeris.span_s(0.0)
    if min(-start_s, stop_s) + TOLERANCE_S < (half_s if question.window_s else 2 * TOLERANCE_S):
        ends = [orbit_tables.describe_time(around, time_s) for time_s in (-half_s, half_s)]
        wanted = f"the window, {ends[0]} to {ends[1]}" if question.window_s else orbit_tables.describe_time(around, 0)
        raise orbit_tables.outside(orbit, wanted)
    anchor = EquinoctialBody(ephemeris.at(np.zeros(1))[0], np.zeros((6, 6)), 0.0)
    body = EphemerisBody(anchor.state, anchor.factor, 0.0, ephemeris, (anchor,))
    name = section.name or orbit.name or f"object {number}"
    return SpaceObject(name, around, body, anchor.factor, anchor.factor[:3], None, None)


def add_errors(
    one: SpaceObject, section: ObjectSection, orbit: OrbitFile, passes_s: Floats, speeds_m_s: Floats, closest: int
) -> SpaceObject:
    """`one` is from `build_exact`. It gets an anchor at each pass, and the closest of them as its epoch."""
    assert isinstance(one.body, EphemerisBody)
    ephemeris, around = one.body.ephemeris, one.epoch
    anchors: list[EquinoctialBody] = []
    for number, (pass_s, speed_m_s) in enumerate(zip(passes_s, speeds_m_s, strict=True)):
        time_s, state, covariance = _errors_at(ephemeris, section, orbit, around, float(pass_s))
        repaired = repair(covariance, one.name)
        factor = repaired.factor
        fault, replaceable = find_velocity_fault(state, factor, speed_m_s)
        if replaceable:
            factor = with_orbital_velocities(state, repaired.position_factor)
        if anchors and not section.has_errors:
            factor = _follow(anchors[-1], state, factor, time_s)
        anchors.append(EquinoctialBody(state, factor, time_s))
        if number == closest:
            one = replace(one, epoch=around + timedelta(seconds=time_s), covariance=covariance)
            one = replace(one, position_factor=factor[:3], velocity_fault=fault, velocities_replaced=replaceable)
            one = one.noting(repaired.notes)
    main = anchors[closest]
    return replace(one, body=EphemerisBody(main.state, main.factor, main.epoch_s, ephemeris, tuple(anchors)))


def _errors_at(
    ephemeris: Ephemeris, section: ObjectSection, orbit: OrbitFile, around: datetime, time_s: float
) -> tuple[float, Floats, Floats]:
    """A time at or just beside the pass, the state then, and its covariance on inertial axes."""
    segment = ephemeris.find_segment(time_s)
    assert segment is not None
    state = segment.interpolate(np.array([time_s]))[0]
    if section.has_errors:
        axes = orbit_tables.local_axes("RTN", state) if section.axes == "rtn" else np.eye(6)
        return time_s, state, axes @ section.build_covariance() @ axes.T
    known_s = segment.covariance_times_s
    nearest_s = float(np.clip(time_s, known_s[0], known_s[-1])) if len(known_s) else np.inf
    if abs(nearest_s - time_s) * elements.circular_rate_rad_s(state) > BRIEF_RAD:
        raise InputError(
            f"{orbit.source}: has no covariances round the pass at {orbit_tables.describe_time(around, time_s)} UTC, "
            f"and none is extrapolated; {_NO_ERRORS}"
        )
    covariance = segment.covariance(nearest_s)
    assert covariance is not None
    return nearest_s, segment.interpolate(np.array([nearest_s]))[0], covariance


def _follow(before: EquinoctialBody, state: Floats, factor: Floats, time_s: float) -> Floats:
    """The square root that is nearest the last anchor's, so that a sample keeps its errors from pass to pass."""
    carried = path_transition(before.state, time_s - before.epoch_s) @ path_axes(before.state).T @ before.factor
    weights = np.repeat([1, elements.circular_rate_rad_s(state) ** -2], 3)
    left, _, right = np.linalg.svd((path_axes(state).T @ factor).T * weights @ carried)
    return factor @ left @ right
