"""What a run knows against its probability, from the orbits, their errors and the window."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tailzone import progress
from tailzone.arrays import Floats
from tailzone.cases.conjunction import orbit_tables
from tailzone.cases.conjunction.estimator.costs import open_budget
from tailzone.cases.conjunction.estimator.method import is_wide
from tailzone.cases.conjunction.estimator.scout import scout
from tailzone.cases.conjunction.model import Conjunction, Pass
from tailzone.cases.conjunction.objects import SpaceObject, is_brief, unknown_shift_m
from tailzone.cases.conjunction.reading import explain_reading
from tailzone.cases.conjunction.result import OF_NO_CONCERN, FormulaRecord
from tailzone.cases.conjunction.scenario import ConjunctionScenario, MessageSection, ObjectSection
from tailzone.errors import InputError
from tailzone.estimators.core.estimate import Estimate
from tailzone.formats.notes import Notes
from tailzone.models.orbits import elements, frames
from tailzone.models.orbits.bodies import Body, EquinoctialBody
from tailzone.models.orbits.covariance import Swing
from tailzone.models.orbits.earth import RADIUS_M, SPIN_RAD_S
from tailzone.models.orbits.ephemeris import EphemerisBody
from tailzone.models.orbits.plane import EncounterPlane
from tailzone.models.orbits.sgp4_body import Sgp4Body

#: The codes of notes that speak of the probability found, and not of the scenario.
ABOUT_THE_VALUE = {"unreached", "pc-2d-misleads", "stated-probability"}
#: The codes of notes that speak of the kind's own physics, which a user's model may not have.
_ABOUT_THE_PHYSICS = {
    "closer-elsewhere",
    "sampling-distorted",
    "sgp4-not-smooth",
    "straight-sampling",
    "two-body-beside-ephemeris",
    "two-body-drift",
    "window-edge",
    "window-misses",
}

#: No predicted orbit is known this well on its best axis and its worst, but one in km² or km is read so.
_TINY_SD_M = (0.1, 30.0)
#: An element set's error is hundreds of metres.
_TINY_TLE_SD_M = 10.0
#: Farther than any screening volume reaches.
_FAR_MISS_M = 100e3
#: The orbit's bend counts from this fraction of the errors' least width.
_FELT_BEND = 0.05
#: A shift by this fraction of the errors' width changes a probability two widths out by a fifth.
_FELT_SHIFT = 0.1
#: A square in place of the disc, or a rounded radius, explains less than this factor between two probabilities.
_FAR_FACTOR = 2.0
#: A difference from a message's own probability, or from the Earth's rotation, earns no note under this probability.
_MIN_NOTED_PROBABILITY = 1e-9
_FELT_CHANGE = 0.05
_MIN_NOTED_ROTATION_M = 1.0


class Collisions(NamedTuple):
    """What is known of how the objects collide under the kind's own model."""

    #: When the colliding samples are closest.
    times_s: Sequence[float] = ()
    #: The likeliest errors in a collision, and its time. None if the probability is of no concern.
    likeliest: tuple[Floats, float] | None = None
    none_was_found: bool = False

    @classmethod
    def sampled(cls, estimate: Estimate, times_s: Sequence[float]) -> "Collisions":
        likeliest = None
        if estimate.sample is not None and times_s and estimate.value >= OF_NO_CONCERN:
            likeliest = (estimate.sample.shares @ estimate.sample.u, float(np.median(times_s)))
        return cls(times_s, likeliest, none_was_found=not estimate.value)

    @classmethod
    def scouted(cls, conjunction: Conjunction) -> "Collisions":
        """With no estimate at hand. Only assumed velocity errors need the search, so it is made for them alone."""
        if is_wide(conjunction.encounter) or not any(one.velocities_replaced for one in conjunction.objects):
            return cls()
        with progress.watching(None):
            instants = scout(conjunction.encounter, conjunction.radius_m, open_budget(), rough=True)
        if instants is None:
            return cls()
        best = instants.log_inside.argmax()
        normals = instants.normals[best]
        is_of_concern = np.exp(-normals @ normals / 2) >= OF_NO_CONCERN
        return cls(likeliest=(normals, float(instants.time_s[best])) if is_of_concern else None)


def check_conjunction(conjunction: Conjunction, collisions: Collisions, notes: Notes, *, has_users_model: bool) -> None:
    """Note all that follows from the orbits, their errors and the window."""
    found = Notes()
    explain_reading(conjunction, found, has_users_model)
    _check_scenario(conjunction, collisions, found)
    for note in found:
        if has_users_model and note.code in _ABOUT_THE_PHYSICS:
            notes.warn(note.code, f"under the case's own model, and perhaps not yours, {note.text}")
        else:
            notes.extend([note])


def check_answer(estimate: Estimate, formula: FormulaRecord, message: MessageSection | None, notes: Notes) -> None:
    """Note what the estimator says, and where other probabilities differ from its own."""
    warnings = list(estimate.warnings)
    if estimate.status == "unreached" and warnings:
        notes.warn("unreached", warnings.pop(0))
    notes.warn("estimator", *warnings)
    if formula.pc_2d_misleads:
        notes.warn("pc-2d-misleads", formula.verdict)
    if message and message.probability is not None and not message.replaced:
        _check_stated_probability(message.probability, estimate.value, formula.pc_2d, notes)


def _check_stated_probability(stated: float, ours: float, pc_2d: float | None, notes: Notes) -> None:
    if _are_alike(stated, ours):
        return
    if pc_2d is not None and _are_alike(stated, pc_2d):
        cause = "it is the 2-D formula's value"
    else:
        cause = "its originator may have used another hard-body radius, covariance or method"
    notes.warn(
        "stated-probability", f"the message's own probability, {stated:.2g}, is far from this one, {ours:.2g}; {cause}"
    )


def _are_alike(first: float, second: float) -> bool:
    smaller, larger = sorted((first, second))
    return larger < _MIN_NOTED_PROBABILITY or larger <= _FAR_FACTOR * smaller


def _check_scenario(conjunction: Conjunction, collisions: Collisions, notes: Notes) -> None:
    scenario = conjunction.scenario
    if scenario.message:
        _check_message(scenario.message, conjunction, notes)
    spreads_m = conjunction.encounter.spreads_m
    for section, one, spread_m in zip(scenario.object, conjunction.objects, spreads_m, strict=True):
        notes.extend(one.notes)
        _check_size_of_errors(one, conjunction, notes)
        _check_velocity_errors(section, one, conjunction, collisions, notes)
        _check_bend(one, conjunction, notes)
        _check_defaults(section, one, scenario, notes)
        _check_motion(one, spread_m, "dynamics" in scenario.model_fields_set, notes)
    first, second = (one.element_set for one in conjunction.objects)
    if first and second and first.catalogue_number and first.catalogue_number == second.catalogue_number:
        note = notes.doubt if first == second else notes.warn
        note(
            "same-object",
            f"both objects are element sets of {first.catalogue_number}; check each one's tle, file and id",
        )
    _check_assumed_velocities(conjunction, collisions, notes)
    _check_ephemerides(conjunction, collisions, notes)
    _check_window(conjunction, collisions, notes)
    _check_earth_rotation(conjunction, notes)


def _check_message(message: MessageSection, conjunction: Conjunction, notes: Notes) -> None:
    notes.extend(message.list_notes())
    miss_m, stated_m = conjunction.nominal.distance_m, message.miss_distance_m
    if stated_m is not None and abs(miss_m - stated_m) > 10 + 0.05 * miss_m:
        # Rounding or a stale header cannot explain a miss so much larger; a wrong frame or time can.
        slack_m = min(1e3, 3 * conjunction.plane.sd_m.min()) if conjunction.plane else 1e3
        note = notes.doubt if miss_m > 2 * stated_m + slack_m else notes.warn
        note(
            "miss-distance",
            f"MISS_DISTANCE is {stated_m:,.0f} m but the two states lie {miss_m:,.0f} m apart; the states were used, "
            "so check them and each REF_FRAME",
        )
    closest = Pass.of(conjunction.encounter)
    if abs(closest.time_s) > 1 and closest.distance_m < 0.9 * miss_m:
        notes.warn(
            "closer-elsewhere",
            f"the nominal orbits come closer, to {closest.distance_m:,.1f} m, at {closest.time_s:+,.0f} s from "
            "the message's TCA",
        )


def _check_size_of_errors(one: SpaceObject, conjunction: Conjunction, notes: Notes) -> None:
    sd_m = np.linalg.norm(elements.rtn_axes(one.body.state).T @ one.position_factor, axis=1)
    sizes = " / ".join(f"{value:.2g}" for value in sd_m)
    if one.element_set and 0 < sd_m.max() < _TINY_TLE_SD_M:
        notes.warn(
            "tiny-errors",
            f"{one.name}: position errors of {sizes} m are far below an element set's; check that they are not in km",
        )
    elif (
        not isinstance(one.body, EphemerisBody)
        and 1e-6 * sd_m.max() < sd_m.min() < _TINY_SD_M[0]
        and sd_m.max() < _TINY_SD_M[1]
    ):
        # A message's errors are a prediction's. A scenario's may be those of a fix, at an earlier epoch.
        both_small = all(np.linalg.norm(each.position_factor, 2) < _TINY_SD_M[1] for each in conjunction.objects)
        note = notes.doubt if conjunction.from_message and both_small else notes.warn
        note(
            "tiny-errors",
            f"{one.name}: position errors of {sizes} m are smaller than a predicted orbit's; check that they are "
            "given in metres, not kilometres",
        )
    if isinstance(one.body, EquinoctialBody) and one.body.outgrows_ellipses():
        notes.doubt(
            "huge-errors",
            f"{one.name}: its errors are as large as its orbit, and samples that are no ellipse were moved to the "
            "nearest one, so the probability means little; get a better covariance",
        )


def _check_velocity_errors(
    section: ObjectSection, one: SpaceObject, conjunction: Conjunction, collisions: Collisions, notes: Notes
) -> None:
    times_s = np.array(collisions.times_s) if collisions.times_s else conjunction.encounter_ends_s
    if is_brief(one, times_s):
        if one.velocities_replaced:
            notes.warn("velocity-errors", f"{one.name}: {one.velocity_fault}; an orbit's were assumed")
        return
    cause = "the encounter is slow, or far enough from the covariance's epoch for them to count"
    if one.velocities_replaced:
        notes.doubt(
            "velocity-errors",
            f"{one.name}: {one.velocity_fault}; an orbit's were assumed, but {cause}; give the full 6 × 6 covariance",
        )
    elif one.velocity_fault:
        notes.warn("velocity-errors", f"{one.name}: {one.velocity_fault}; they were used as given, and {cause}")
    elif one.body.factor.any() and not one.body.factor[3:].any() and section.velocity_sd_m_s is None:
        notes.warn(
            "velocity-errors",
            f"{one.name}: it has no velocity errors, so its velocity is taken as exact, but {cause}; give "
            "velocity_sd_m_s with its correlation, or a 6 × 6 covariance",
        )


def _check_assumed_velocities(conjunction: Conjunction, collisions: Collisions, notes: Notes) -> None:
    """Even a fast encounter feels the velocity errors, if it takes an along-track error of many kilometres."""
    if collisions.likeliest is None:
        return
    likeliest, time_s = collisions.likeliest
    width_m = max(conjunction.thinnest_m, conjunction.plane.sd_m[1] if conjunction.plane else 0)
    for one, normals in zip(conjunction.objects, likeliest.reshape(2, 6), strict=True):
        if one.velocities_replaced and (shift_m := unknown_shift_m(one, normals, time_s)) > _FELT_SHIFT * width_m:
            notes.doubt(
                "velocity-errors",
                f"{one.name}: {one.velocity_fault}, and a collision lies so far along its orbit that the true ones "
                f"could move it by {shift_m:,.1f} m, against errors {width_m:,.1f} m wide; give the full 6 × 6 "
                "covariance",
            )


def _check_bend(one: SpaceObject, conjunction: Conjunction, notes: Notes) -> None:
    if isinstance(one.body, EquinoctialBody | EphemerisBody) or is_wide(conjunction.encounter):
        return
    swing = Swing.of(one.body.state, one.body.factor)
    if swing.bend_m > _FELT_BEND * conjunction.thinnest_m:
        note = notes.doubt if swing.bend_m > conjunction.thinnest_m else notes.warn
        note(
            "straight-sampling",
            f"{one.name}: its along-track error of {swing.along_m / 1e3:,.1f} km is drawn on a straight line, which "
            f'leaves the orbit by {swing.bend_m:,.1f} m; set sampling = "equinoctial", under dynamics = "kepler"',
        )


def _check_defaults(section: ObjectSection, one: SpaceObject, scenario: ConjunctionScenario, notes: Notes) -> None:
    variances_m2 = np.linalg.eigvalsh(one.covariance[:3, :3])
    if section.has_errors and "axes" not in section.model_fields_set and not np.allclose(variances_m2, variances_m2[0]):
        notes.warn(
            "default-axes",
            f'{one.name}: axes is not given, so its errors lie along x, y and z; set axes = "rtn" if they are radial, '
            'transverse and normal, or axes = "inertial"',
        )
    other_frames = {str(other.frame) for other in scenario.object} & {"TEME", "ITRF"}
    if section.position_m and not section.frame and other_frames:
        notes.warn(
            "default-frame",
            f"{one.name}: frame is not given, so its state is taken as GCRF, while the other object's is "
            f"{min(other_frames)}; give its frame",
        )
    if section.position_m and (depth_m := RADIUS_M - float(elements.perigee_m(one.body.state))) > 0:
        notes.warn(
            "low-perigee",
            f"{one.name}: its perigee is {depth_m / 1e3:,.0f} km under the ground; unless it is suborbital, check "
            "its frame, as only an ITRF velocity is relative to the rotating Earth",
        )


def _check_motion(one: SpaceObject, spread_m: float, dynamics_is_chosen: bool, notes: Notes) -> None:
    """Whether two-body motion from the epoch drifts from SGP4's by more than the errors cover."""
    body = one.body
    if isinstance(body, Sgp4Body | EphemerisBody):
        return
    under_sgp4 = one.catalogued
    if under_sgp4 is None:
        if dynamics_is_chosen or is_brief(one, 0.0):
            return
        try:
            under_sgp4 = Sgp4Body.from_state(one.name, body.state, one.epoch, body.factor, body.epoch_s)
        except InputError:
            return
    gap_m = _gap_m(body, under_sgp4)
    if gap_m > spread_m / 10:
        note = notes.doubt if one.catalogued and gap_m > spread_m else notes.warn
        note(
            "two-body-drift",
            f"{one.name}: two-body motion puts it {gap_m / 1e3:,.1f} km from where SGP4 does, which its errors "
            'do not cover; for a real encounter set dynamics = "sgp4"',
        )


def _gap_m(first: Body, second: Body) -> float:
    ours, theirs = (body.nominal().at(np.zeros(1))[0, 0, :3] for body in (first, second))
    return float(np.linalg.norm(ours - theirs))


def _check_ephemerides(conjunction: Conjunction, collisions: Collisions, notes: Notes) -> None:
    times_s = np.array(collisions.times_s or [conjunction.nominal.time_s])
    for one, other, orbit in zip(conjunction.objects, conjunction.objects[::-1], conjunction.orbits, strict=True):
        if not orbit or not isinstance(one.body, EphemerisBody):
            continue
        for time_s in np.unique(np.quantile(times_s, [0.1, 0.5, 0.9], method="nearest")):
            segment = one.body.ephemeris.find_segment(time_s)
            if segment and (found := orbit_tables.check_states(orbit, segment, time_s, conjunction.thinnest_m)):
                notes.extend(found)
                break
        if not isinstance(other.body, Sgp4Body | EphemerisBody) and not is_brief(other, times_s):
            notes.warn(
                "two-body-beside-ephemeris",
                f"{other.name}: it moves as a two-body orbit far from its epoch, while the ephemeris of {one.name} "
                'follows its own forces; give it a state near the collision, or set dynamics = "sgp4"',
            )


def _check_window(conjunction: Conjunction, collisions: Collisions, notes: Notes) -> None:
    edge_s = conjunction.encounter.window_s / 2 - 1e-6
    if collisions.times_s and (cut := np.mean(np.abs(collisions.times_s) >= edge_s)) > 0.01:
        notes.warn(
            "window-edge",
            f"{cut:.0%} of the colliding samples are closest at an end of the window, so the probability depends on "
            "its length; try a longer one",
        )
    elif abs(conjunction.nominal.time_s) >= edge_s and not is_wide(conjunction.encounter):
        notes.warn(
            "window-edge",
            "the objects are closest at an end of the window, which may miss the encounter; check its time",
        )
    elif collisions.none_was_found and conjunction.nominal.distance_m > _FAR_MISS_M:
        notes.warn(
            "window-misses",
            f"the objects stay {conjunction.nominal.distance_m / 1e3:,.0f} km apart, so the window may miss the "
            "encounter; check the frames, and that each time is UTC or has its offset",
        )


def _check_earth_rotation(conjunction: Conjunction, notes: Notes) -> None:
    """An Earth-fixed orbit on a day for which the Earth's rotation is not measured. Between two, the error cancels."""
    described = zip(conjunction.objects, conjunction.scenario.object, conjunction.orbits, strict=True)
    fixed = [one for one, section, orbit in described if section.frame == "ITRF" or (orbit and orbit.is_earth_fixed)]
    if len(fixed) != 1 or not (error_s := frames.earth_rotation_error_s(fixed[0].epoch)):
        return
    (one,) = fixed
    position_m = one.body.nominal().at(np.array([conjunction.nominal.time_s]))[0, 0, :3]
    shift_m = np.cross([0, 0, SPIN_RAD_S * error_s], position_m)
    is_felt, size_m = _is_felt(conjunction, shift_m), np.linalg.norm(shift_m)
    if is_felt or size_m >= _MIN_NOTED_ROTATION_M:
        note = notes.doubt if is_felt else notes.warn
        note(
            "earth-rotation",
            f"{one.name}: the Earth's rotation on {one.epoch:%Y-%m-%d} is not in astropy's table of measurements, so "
            f"its ITRF position may be {size_m:,.1f} m off against the other object's; upgrade astropy-iers-data, or "
            "give both orbits in one frame",
        )


def _is_felt(conjunction: Conjunction, shift_m: Floats) -> bool:
    """Whether any part of the shift, either way, changes the 2-D probability."""
    covariance_m2 = conjunction.covariances_m2[0] + conjunction.covariances_m2[1]
    values = []
    for fraction in np.linspace(-1, 1, 21):
        shifted = conjunction.nominal.relative + fraction * np.pad(shift_m, (0, 3))
        plane = EncounterPlane.across(shifted, covariance_m2)
        if plane is None:
            return bool(np.linalg.norm(shift_m) > _FELT_CHANGE * conjunction.thinnest_m)
        values.append(plane.probability(conjunction.radius_m))
    return max(values) > max(_MIN_NOTED_PROBABILITY, (1 + 2 * _FELT_CHANGE) * min(values))
