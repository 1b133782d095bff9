"""A conjunction data message as the scenario that it stands for."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from tailzone.cases.conjunction.inbox import Event
from tailzone.cases.conjunction.replacing import Replacement
from tailzone.cases.conjunction.scenario import ERROR_KEYS, ORBIT_KEYS, ConjunctionScenario, ObjectSection
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.space.cdm import Message, MessageObject, read_cdm

# The limits on residuals are the defaults of NASA's CARA Analysis Tools, as is the age for an orbit with some drag.
_MAX_RMS = {"PAYLOAD": 1.5, "ROCKET BODY": 2.0, "DEBRIS": 5.0}
_MIN_ACCEPTED_PERCENT = 80
_MAX_AGE_DAYS = 5
# Of the 72 objects in NASA's 36 test messages, none has a larger RMS, and two have fewer observations or tracks.
_MAX_RMS_OF_ANY = 3.0
_MIN_OBSERVATIONS, _MIN_TRACKS = 20, 7

_RADIUS_KEY = "question.closer_than_m"
_POOR_TRACKING = "poor-tracking"
#: The key in `[message]` of each level's texts.
_TEXT_KEYS = {"doubt": "doubts", "warning": "warnings", "understood": "understood"}


def from_message(path: Path) -> dict[str, Any]:
    """The scenario that a file of one conjunction data message stands for."""
    first, *others = read_cdm(path)
    if others:
        raise InputError(f"{path}: holds {len(others) + 1} messages; rank them with `tailzone run`, or split the file")
    if isinstance(first, InputError):
        raise first
    return scenario_table(first)


def scenario_table(
    message: Message, radius_m: float | None = None, window_s: float | None = None, event: Event | None = None
) -> dict[str, Any]:
    """`radius_m` overrides the message's own. The conventions are those of NASA's two-body Monte Carlo."""
    if radius_m is None and message.radius.metres is None:
        raise InputError(
            f"{message.source}: gives no hard-body radius for the two objects together; "
            "add --hard-body-radius M, in metres"
        )
    names = [one.name[:100] for one in message.objects]
    return {
        "kind": "conjunction",
        "title": " and ".join(names),
        "dynamics": "kepler",
        "object": [
            {
                "name": name,
                "position_m": one.state[:3].tolist(),
                "velocity_m_s": one.state[3:].tolist(),
                "epoch": message.tca,
                "frame": one.frame,
                "covariance": one.covariance_rtn.tolist(),
                "axes": "rtn",
                "sampling": "equinoctial",
            }
            for name, one in zip(names, message.objects, strict=True)
        ],
        "question": {
            "closer_than_m": message.radius.metres if radius_m is None else radius_m,
            "around": message.tca,
            **({} if window_s is None else {"window_s": window_s}),
        },
        "message": _message_table(message, radius_m is not None, event or Event((message,))),
    }


def replaced_table(
    replacement: Replacement, radius_m: float | None, window_s: float | None, event: Event | None
) -> dict[str, Any]:
    """The same for a message in which an operator's orbit may stand."""
    table = scenario_table(replacement.message, radius_m, window_s, event)
    _add_notes(table["message"], {"": replacement.notes})
    table["message"]["replaced"] = sorted(replacement.orbits)
    return table


def list_outdated_keys(old: ConjunctionScenario, new: ConjunctionScenario) -> dict[str, Any]:
    """The changes to `[message]` after which it says nothing of the values that the new scenario has replaced."""
    message, edited = new.message, _list_edited_keys(old, new)
    if message is None or old.message is None or not edited:
        return {}
    pairs = enumerate(zip(old.object, new.object, strict=True), 1)
    with_new_errors = [number for number, (before, after) in pairs if _has_new_errors(before, after)]
    replaced = {_covariance_key(number) for number in with_new_errors} | ({_RADIUS_KEY} & set(edited))
    kept = [note for note in message.notes if note.about not in replaced]
    outdated = {note.text for note in message.notes} - {note.text for note in kept}
    values: dict[str, Any] = {
        "edited": list(dict.fromkeys([*message.edited, *edited])),
        "notes": [dict(note) for note in kept],
        "unknown_covariances": [number for number in message.unknown_covariances if number not in with_new_errors],
    }
    for key in _TEXT_KEYS.values():
        values[key] = [text for text in getattr(message, key) if text not in outdated]
    if any(note.code == _POOR_TRACKING for note in message.notes):
        values["poorly_tracked"] = any(note.code == _POOR_TRACKING for note in kept)
    if _RADIUS_KEY in edited:
        values["radius_from"] = _RADIUS_KEY
    if message.probability is not None:
        values["probability"] = None
    moves_states = any(key.rpartition(".")[2] in (*ORBIT_KEYS, "around") for key in edited)
    if moves_states and message.miss_distance_m is not None:
        values["miss_distance_m"] = None
    return {f"message.{key}": value for key, value in values.items()}


def _list_edited_keys(old: ConjunctionScenario, new: ConjunctionScenario) -> list[str]:
    edited = ["dynamics"] if old.dynamics != new.dynamics else []
    for number, (before, after) in enumerate(zip(old.object, new.object, strict=True), 1):
        keys = [key for key in (*ORBIT_KEYS, *ERROR_KEYS) if getattr(before, key) != getattr(after, key)]
        edited += [f"object[{number}].{key}" for key in keys]
    return edited + [f"question.{key}" for key, value in old.question if getattr(new.question, key) != value]


def _has_new_errors(before: ObjectSection, after: ObjectSection) -> bool:
    """A covariance that keeps one of its variances of position is still the message's, in part."""
    old_m2, new_m2 = (np.diag(section.build_covariance())[:3] for section in (before, after))
    return bool((old_m2 != new_m2).any() and not ((old_m2 == new_m2) & (old_m2 > 0)).any())


def _covariance_key(number: int) -> str:
    return f"object[{number}].covariance"


def _message_table(message: Message, radius_is_given: bool, event: Event) -> dict[str, Any]:
    notes = {_RADIUS_KEY: Notes() if radius_is_given else message.radius.notes, "": _check_times(message, event)}
    notes[""].extend(message.notes)
    for number, one in enumerate(message.objects, 1):
        notes[_covariance_key(number)] = _check_covariance(one, message.created)
    table = {
        "id": message.message_id,
        "source": message.source,
        "created": message.created,
        "event": event.name,
        "superseded_by": event.newest.source if event.supersedes(message) else None,
        "radius_from": _radius_source(message, radius_is_given),
        "probability": message.stated_probability,
        "miss_distance_m": message.stated_miss_m,
        "poorly_tracked": any(found.has(_POOR_TRACKING) for found in notes.values()),
        "unknown_covariances": [number for number, one in enumerate(message.objects, 1) if one.default_covariance],
    }
    _add_notes(table, notes)
    return {key: value for key, value in table.items() if value is not None}


def _add_notes(table: dict[str, Any], notes_by_key: Mapping[str, Notes]) -> None:
    """Write into `[message]` the notes on the value of each key of the scenario."""
    added = [asdict(note) | {"about": key} for key, notes in notes_by_key.items() for note in notes]
    table["notes"] = [*table.get("notes", []), *added]
    for level, key in _TEXT_KEYS.items():
        table[key] = [note["text"] for note in table["notes"] if note["level"] == level]


def _radius_source(message: Message, radius_is_given: bool) -> str:
    if not radius_is_given:
        return message.radius.source
    if message.radius.metres is None:
        return "--hard-body-radius"
    return f"--hard-body-radius (not the message's {message.radius.metres:g} m)"


def _check_times(message: Message, event: Event) -> Notes:
    notes = Notes()
    if message.time_system != "UTC":
        notes.warn(
            "time-system", f"TIME_SYSTEM is {message.time_system[:20]}, so the times shown as UTC are on that scale"
        )
    if event.supersedes(message):
        newest = event.newest
        other = f" from another originator, {newest.originator}" if newest.originator != message.originator else ""
        notes.warn(
            "superseded", f"superseded by {newest.source}, a message of {newest.created:%Y-%m-%d %H:%M} UTC{other}"
        )
    elif message.created is None and len(event.updates) > 1:
        notes.warn("undated", "it has no readable CREATION_DATE, so another message of the same event may be newer")
    return notes


def _check_covariance(one: MessageObject, created: datetime | None) -> Notes:
    notes = Notes()
    if one.default_covariance:
        notes.doubt(
            "default-covariance",
            f"{one.name}: its covariance is a default, not a measured one, so the probability means little",
        )
    elif not one.covariance_rtn[:3, :3].any():
        notes.doubt(
            "blank-covariance",
            f"{one.name}: its covariance is blank or all zero, so its position is taken as exact; the "
            "probability may be far off either way, so ask for its covariance",
        )
    if faults := _list_tracking_faults(one, created):
        notes.warn(
            _POOR_TRACKING,
            f"{one.name}: poor orbit determination ({'; '.join(faults)}), so its covariance may be wrong",
        )
    return notes


def _list_tracking_faults(one: MessageObject, created: datetime | None) -> list[str]:
    tracking, faults = one.tracking, []
    if created and tracking.last_observed:
        days = (created - tracking.last_observed).total_seconds() / 86_400
        if days > _MAX_AGE_DAYS:
            faults.append(f"it was last observed {days:.1f} days before the message")
    if tracking.observations and tracking.observations < _MIN_OBSERVATIONS:
        faults.append(f"only {tracking.observations:g} observations were used")
    if tracking.tracks and tracking.tracks < _MIN_TRACKS:
        faults.append(f"only {tracking.tracks:g} tracks were used")
    max_rms = _MAX_RMS.get(tracking.object_type, _MAX_RMS_OF_ANY)
    if tracking.weighted_rms and tracking.weighted_rms > max_rms:
        faults.append(f"its residuals have a weighted RMS of {tracking.weighted_rms:g}, over {max_rms:g}")
    if tracking.accepted_percent and tracking.accepted_percent < _MIN_ACCEPTED_PERCENT:
        faults.append(f"only {tracking.accepted_percent:g}% of its residuals were accepted")
    return faults
