"""How a conjunction's scenario was read, in the words of its file."""

from tailzone.cases.conjunction import orbit_tables
from tailzone.cases.conjunction.model import Conjunction
from tailzone.cases.conjunction.objects import SpaceObject
from tailzone.cases.conjunction.scenario import ConjunctionScenario, MessageSection, ObjectSection
from tailzone.formats.notes import Notes
from tailzone.models.orbits.bodies import EquinoctialBody


def explain_reading(conjunction: Conjunction, notes: Notes, has_users_model: bool) -> None:
    scenario, message = conjunction.scenario, conjunction.scenario.message
    if message:
        _explain_message(message, conjunction, notes)
    else:
        for section, one, orbit in zip(scenario.object, conjunction.objects, conjunction.orbits, strict=True):
            source = orbit_tables.describe(orbit) if orbit else _describe_orbit(section, one)
            notes.explain("object", f"{one.name}: {source}; {_describe_errors(section, one, conjunction.frame)}")
        motion = "your model's" if has_users_model else _describe_motion(scenario)
        notes.explain(
            "radius", f"the collision distance is between the centres, so both radii together; motion is {motion}"
        )
    if has_users_model:
        notes.explain(
            "nominal-pass",
            "the time, miss distance and speed of the closest approach are those of the case's own model, not of yours",
        )


def _explain_message(message: MessageSection, conjunction: Conjunction, notes: Notes) -> None:
    frames_used = " and ".join(dict.fromkeys(_describe_frame(section) for section in conjunction.scenario.object))
    notes.explain(
        "message-units",
        f"states in km and km/s in {frames_used}; covariances in metres and seconds, on each object's RTN axes",
    )
    source = message.radius_from or "closer_than_m"
    notes.explain("radius", f"hard-body radius {conjunction.radius_m:g} m for both objects together, from {source}")
    if message.edited:
        notes.explain(
            "message-edited",
            f"in place of the message's values stand yours, in the scenario's units: {', '.join(message.edited)}",
        )


def _describe_motion(scenario: ConjunctionScenario) -> str:
    dynamics = "SGP4's" if scenario.dynamics == "sgp4" else "two-body"
    if all(section.ephemeris for section in scenario.object):
        return "the ephemerides'"
    if any(section.ephemeris for section in scenario.object):
        return f"the ephemeris's, and {dynamics}"
    return dynamics


def _describe_orbit(section: ObjectSection, one: SpaceObject) -> str:
    epoch = f"{one.epoch:%Y-%m-%d %H:%M:%S} UTC"
    if one.element_set is None:
        return f"a state in {_describe_frame(section)} at {epoch}"
    identity = one.element_set.catalogue_number or one.element_set.international_id or one.name
    source = f" in {section.file.name}" if section.file else ""
    return f"the element set of {identity}{source} from {epoch}, with B* {one.element_set.bstar:g}"


def _describe_errors(section: ObjectSection, one: SpaceObject, shared_frame: str) -> str:
    if section.ephemeris and not section.has_errors:
        return "its own covariances, interpolated to each pass"
    own_frame = shared_frame if section.position_m is None else section.frame or "GCRF"
    axes = "radial, transverse and normal" if section.axes == "rtn" else f"{own_frame}'s x, y and z"
    if section.ephemeris:
        return f"the errors given, at each pass, on {axes} axes"
    sampling = "equinoctial" if isinstance(one.body, EquinoctialBody) else "Cartesian"
    exact = "" if one.body.factor[3:].any() else ", none in velocity"
    return f"{sampling} errors at that time on {axes} axes{exact}"


def _describe_frame(section: ObjectSection) -> str:
    if section.frame == "ITRF":
        return "ITRF (velocity relative to the rotating Earth)"
    return section.frame or "GCRF (the default)"
