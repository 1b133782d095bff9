"""A moment of a recording as a scenario's traffic, with all that was understood, measured or left out."""

from dataclasses import replace

from tailzone.cases.conflict.result import MeasuredError, RecordingRecord
from tailzone.cases.conflict.scenario import GROWTH_KEYS, MAX_AIRCRAFT, ConflictScenario
from tailzone.cases.conflict.traffic.loaded import LoadedTraffic, list_names
from tailzone.cases.conflict.traffic.measured_errors import ERRORS, MIN_FLIGHTS
from tailzone.cases.conflict.traffic.recording import Recording
from tailzone.cases.conflict.traffic.snapshot import CEILING_FT, Snapshot, take_snapshot
from tailzone.cases.core.distributions import median
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.times import time_text
from tailzone.models.aircraft.reports import LEVEL_TOLERANCE_FT

MAX_MOMENTS = 1500

_KEYS = dict(zip((name for name, _, _ in ERRORS), GROWTH_KEYS, strict=False))
_CLIMBING = ERRORS[3][0]
_AIRCRAFT_NAMED = 8
_TAIL_RISK = 1e-3  # an answer below this lies past what a recording shows of the errors
_CERTAIN = 0.99  # more aircraft can add little to such an answer
_SNAPSHOT_S = 600  # the reports of one snapshot are no older than this


def list_moments_s(recording: Recording, scenario: ConflictScenario) -> list[float]:
    """The steps of a span, or the one moment asked for. There is none if a scenario leaves the choice open."""
    if scenario.is_span:
        return _list_steps_s(recording, scenario)
    if scenario.at is not None:
        return [recording.moment_s("at", scenario.at)]
    is_snapshot = all(len(track.times_s) == 1 for track in recording.tracks)
    return [recording.end_s] if is_snapshot and recording.end_s - recording.start_s < _SNAPSHOT_S else []


def _list_steps_s(recording: Recording, scenario: ConflictScenario) -> list[float]:
    first_s = recording.start_s if scenario.at is None else recording.moment_s("at", scenario.at)
    last_s = recording.end_s if scenario.until is None else recording.moment_s("until", scenario.until)
    if last_s < first_s:
        raise InputError(f"until: is before at, {time_text(first_s)}; give a later time")
    every_s = 60 * (scenario.every_min or 1.0)
    count = int((last_s - first_s) / every_s + 1e-9) + 1
    if count > MAX_MOMENTS:
        raise InputError(f"every_min: makes {count:,} steps, and the limit is {MAX_MOMENTS:,}; raise it, or give until")
    return [first_s + every_s * step for step in range(count)]


def ask_for_moment(recording: Recording) -> InputError:
    middle = time_text(max((recording.start_s + recording.end_s) / 2 // 60 * 60, recording.start_s))
    return InputError(
        f"at: missing; name a moment of the recording, {recording.period}, as in --at {middle}, or step through it "
        f'with --every 1; in Python, case.replace({{"at": "{middle}"}})'
    )


def _with_measured_errors(recording: Recording, scenario: ConflictScenario) -> ConflictScenario:
    """If it asks for them, in place of the rates that it does not give."""
    if scenario.errors == "book":
        return scenario
    rates = {_KEYS[error.name]: error.growth_per_min for error in recording.errors if error.name in _KEYS}
    if not rates:
        raise InputError(
            f"errors: too little is recorded to measure them; that takes {MIN_FLIGHTS} flights of over a minute each"
        )
    return scenario.model_copy(
        update={key: rate for key, rate in rates.items() if key not in scenario.model_fields_set}
    )


def traffic_at(recording: Recording, given: ConflictScenario, time_s: float) -> tuple[LoadedTraffic, Snapshot]:
    """With the notes that hold at every moment. It may have fewer than two aircraft."""
    scenario = _with_measured_errors(recording, given)
    snapshot = take_snapshot(recording, scenario, time_s, _climbing_growth(recording, given))
    if (count := len(snapshot.aircraft) + len(scenario.aircraft)) > MAX_AIRCRAFT:
        raise InputError(
            f"{count:,} aircraft are in the air at {time_text(time_s)}, and the limit is {MAX_AIRCRAFT}; "
            "choose an airspace with area_deg, or --area SOUTH,WEST,NORTH,EAST"
        )
    record = RecordingRecord(
        files=[path.name for path in scenario.traffic],
        at=time_text(time_s),
        follow=scenario.follow,
        flights=len(recording.tracks),
        left_out=snapshot.left_out,
        errors=[
            error.model_copy(update={"used_per_min": _used(error, recording, given)}) for error in recording.errors
        ],
    )
    return LoadedTraffic(scenario, snapshot.aircraft, notes=_explain(recording, scenario), recording=record), snapshot


def load_moment(recording: Recording, scenario: ConflictScenario, time_s: float) -> LoadedTraffic:
    loaded, snapshot = traffic_at(recording, scenario, time_s)
    count = len(loaded.aircraft)
    if count + len(scenario.aircraft) < 2:
        reasons = "".join(f"; {warning}" for warning in snapshot.notes.texts("warning"))
        fix = "choose another time" if len(recording.tracks) > 1 else "it holds one flight, so give more files with it"
        raise InputError(
            f"{count} aircraft in the air at {time_text(time_s)}, and a conflict takes two; {fix}{reasons}"
        )
    said = f"{count} aircraft are in the air at {time_text(time_s)}"
    if snapshot.entering:
        said += f"; {snapshot.entering} that are first recorded within the horizon are not counted"
    if snapshot.outlasting:
        said += f"; the tracks of {snapshot.outlasting} end before the horizon"
    notes = Notes()
    notes.explain("aircraft-in-the-air", said)
    notes.extend(loaded.notes)
    notes.extend(snapshot.notes)
    return replace(loaded, notes=notes)


def check_left_out(notes: Notes, record: RecordingRecord) -> None:
    if missed := [absent.name for absent in record.left_out if absent.within_reach]:
        notes.doubt(
            "aircraft-missed",
            "aircraft within reach of the others are left out, so the risk may be higher: "
            f"{list_names(missed, _AIRCRAFT_NAMED)}; fix their rows, or remove them",
        )


def check_recording(notes: Notes, record: RecordingRecord, scenario: ConflictScenario, probability: float) -> None:
    """What the recording says of an answer: of the traffic and the errors that it assumed."""
    if probability < _CERTAIN:
        check_left_out(notes, record)
    errors = [error for error in record.errors if error.name in _KEYS]
    rates = ", ".join(f"{error.growth_per_min:g} {error.unit}/min {error.name}" for error in errors)
    if scenario.errors == "measured":
        used = {error.name for error in errors if error.is_used}
        unused = [key for name, key in _KEYS.items() if name not in used]
        others = f"; {' and '.join(unused)} stayed as given, or as in the book" if unused else ""
        notes.explain(
            "errors-measured",
            f"The errors grow as measured in the recording: {rates}{others}. The interval takes these rates as exact",
        )
        if any(error.name == "vertical" and error.used_per_min for error in errors):
            notes.warn(
                "vertical-error-measured",
                "the measured vertical error includes changes of level, and as a normal error it puts aircraft on "
                "adjacent levels in conflict whenever they pass; set vertical_ft_per_min = 0 to hold levels",
            )
    elif rates:
        text = f'In the recording, errors grow by {rates}; errors = "measured" (--errors) uses those'
        notes.explain("errors-measured", text)
    if heavy := [error.name for error in errors if error.heavy]:
        text = (
            f"the recorded errors have heavier tails than the normal ones assumed ({', '.join(heavy)}), so a "
            f"probability under {_TAIL_RISK:g} rests on nothing"
        )
        if probability < _TAIL_RISK:
            notes.doubt("errors-heavy-tailed", text)
        else:
            notes.warn("errors-heavy-tailed", text)


def _climbing_growth(recording: Recording, given: ConflictScenario) -> float | None:
    if given.errors == "book" or "vertical_ft_per_min" in given.model_fields_set:
        return None
    return next((error.growth_per_min for error in recording.errors if error.name == _CLIMBING), None)


def _used(error: MeasuredError, recording: Recording, given: ConflictScenario) -> float:
    if error.name == _CLIMBING and given.follow == "course" and (growth := _climbing_growth(recording, given)):
        return growth
    return median(getattr(_with_measured_errors(recording, given), _KEYS.get(error.name, "vertical_ft_per_min")))


def _explain(recording: Recording, scenario: ConflictScenario) -> Notes:
    going_on = (
        "Each aircraft follows its recorded track, and holds its last course and level where that ends"
        if scenario.follow == "track"
        else f"Each aircraft holds its track, speed and rate of climb, up to {CEILING_FT:,} ft or down to the ground"
    )
    notes = Notes(recording.notes)
    notes.explain(
        "recorded-plans",
        f"{going_on}. A level flight less than {LEVEL_TOLERANCE_FT} ft from a flight level is at that level",
    )
    return notes
