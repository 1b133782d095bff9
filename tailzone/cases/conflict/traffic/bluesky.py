"""The aircraft and settings of a BlueSky file, with all that was understood or left out."""

from tailzone.cases.conflict.scenario import MAX_AIRCRAFT, Aircraft, ConflictScenario
from tailzone.cases.conflict.traffic.loaded import LoadedTraffic, list_names
from tailzone.errors import InputError
from tailzone.formats.bluesky.script import Script, read_script
from tailzone.formats.bluesky.traffic import TrafficFile, read_traffic
from tailzone.formats.notes import Notes

_REASONS_GIVEN = 3


def load_bluesky(scenario: ConflictScenario) -> LoadedTraffic:
    """The clock starts when the first aircraft is created. There is no wind, so airspeed is ground speed."""
    script, notes = read_script(scenario.traffic[0]), Notes()
    scenario = _with_horizon(_with_minima(scenario, script, notes), script, notes)
    file = read_traffic(script, scenario.horizon_min, MAX_AIRCRAFT)
    _note_left_out(file, scenario.horizon_min, notes)
    count = len(file.aircraft) + len(scenario.aircraft)
    if not 2 <= count <= MAX_AIRCRAFT:
        reasons = "".join(f"; {text}" for text in (*notes.texts("doubt"), *notes.texts("warning")))
        raise InputError(
            f"{script.path}: {count} aircraft within horizon_min = {scenario.horizon_min:g}; a conflict takes from 2 "
            f"to {MAX_AIRCRAFT}: add or remove CRE lines{reasons}"
        )
    _note_commands(file, notes)
    if fast := [created.callsign for created in file.aircraft if created.mach > 1]:
        notes.warn(
            "supersonic", f"faster than sound: {list_names(fast)}; CRE takes calibrated airspeed, not true airspeed"
        )
    notes.explain(
        "bluesky-units",
        "CRE gives true headings, feet or flight levels, and calibrated knots or Mach, flown in still standard air; "
        "time runs from the first CRE",
    )
    aircraft = [
        Aircraft(
            name=created.callsign,
            latitude_deg=created.latitude_deg,
            longitude_deg=created.longitude_deg,
            track_deg=created.heading_deg,
            speed_kt=created.true_airspeed_kt,
            altitude_ft=created.altitude_ft,
            entry_min=created.entry_min,
        )
        for created in file.aircraft
    ]
    return LoadedTraffic(scenario, aircraft, dict(file.ignored), notes.prefixed(f"{script.path.name}: "))


def _with_minima(scenario: ConflictScenario, script: Script, notes: Notes) -> ConflictScenario:
    minima = {}
    settings = (
        ("ZONER", "closer_than_nmi", script.radii_nmi, "nmi"),
        ("ZONEDH", "closer_than_ft", script.heights_ft, "ft"),
    )
    for command, key, values, unit in settings:
        if not values:
            continue
        if key in scenario.question.model_fields_set:
            notes.explain("bluesky-minima", f"the scenario's {key} stands in place of {command} {values[-1]:g}")
            continue
        # Aircraft or times that a command does not reach keep the default.
        partial = not script.sets_throughout(command)
        minima[key] = max(values[-1], getattr(scenario.question, key)) if partial else values[-1]
        notes.explain("bluesky-minima", f"{command} makes the minimum {minima[key]:,g} {unit}")
        if partial or len(values) > 1:
            notes.warn("bluesky-minima", f"{command} differs between aircraft or times; the largest is used for all")
    return scenario.model_copy(update={"question": scenario.question.model_copy(update=minima)})


def _with_horizon(scenario: ConflictScenario, script: Script, notes: Notes) -> ConflictScenario:
    """BlueSky looks ahead anew at every step, so a short DTLOOK is no reason to stop early."""
    lookaheads_s = script.lookaheads_s
    if not lookaheads_s:
        return scenario
    lookahead_min = lookaheads_s[-1] / 60
    if "horizon_min" in scenario.model_fields_set or lookahead_min <= scenario.horizon_min:
        notes.explain(
            "bluesky-horizon", f"DTLOOK is {lookahead_min:g} min; the horizon stays {scenario.horizon_min:g} min"
        )
        return scenario
    notes.explain("bluesky-horizon", f"DTLOOK makes the horizon {lookahead_min:g} min")
    return scenario.model_copy(update={"horizon_min": lookahead_min})


def _note_left_out(file: TrafficFile, horizon_min: float, notes: Notes) -> None:
    if file.late:
        notes.warn("aircraft-late", f"{file.late} aircraft created after the first {horizon_min:g} min are left out")
    if file.unread:
        reasons = "; ".join(file.unread[:_REASONS_GIVEN])
        notes.doubt("aircraft-unread", f"{len(file.unread)} aircraft left out: {reasons}")
    # An aircraft that stands as high as another flies is hovering, or on an airfield in use.
    lowest_ft = min((created.altitude_ft for created in file.aircraft), default=0.0)
    in_the_way = {created.callsign for created in file.standing if created.altitude_ft >= max(lowest_ft, 1)}
    if in_the_way:
        notes.doubt(
            "aircraft-hovering",
            f"left out, with no speed, though as high as others fly: {list_names(sorted(in_the_way))}",
        )
    if parked := {created.callsign for created in file.standing} - in_the_way:
        notes.warn("aircraft-parked", f"left out as parked, with no speed: {list_names(sorted(parked))}")


def _note_commands(file: TrafficFile, notes: Notes) -> None:
    if file.steering:
        commands = list_names(f"{name} (line {line})" for name, line in file.steering.items())
        notes.doubt(
            "commands-steering",
            f"in BlueSky {commands} would change the flights, which here hold their course; remove such lines, or "
            "give the routes in a scenario",
        )
    if others := file.ignored.keys() - file.steering.keys():
        warning = f"ignored the commands {list_names(sorted(others))}"
        if related := file.related & others:
            warning += (
                f"; in BlueSky {list_names(sorted(related))} would change the flights, which here hold their course"
            )
        notes.warn("commands-ignored", warning)
