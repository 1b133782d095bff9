"""Conjunction data messages (CCSDS 508.0), read leniently: only the fields that the probability needs must be sound."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.space.fields import CcsdsField, CcsdsSection, pop_comments, read_messages, to_number
from tailzone.formats.space.orbit_data import RTN_NAMES, read_frame
from tailzone.formats.space.radii import Radius, read_radius
from tailzone.formats.space.tracking import Tracking, read_tracking
from tailzone.formats.table.sources import Source, read_source
from tailzone.formats.text import MAX_FILE_MB
from tailzone.formats.times import time_or_none
from tailzone.models.orbits.frames import Frame

_AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
_COVARIANCE_KEYS = {(row, column): f"C{_AXES[row]}_{_AXES[column]}" for row in range(6) for column in range(row + 1)}
_MARKS = re.compile(r"CCSDS[_ ]CDM|_CDM_VERS|<(\w+:)?cdm\b|CR[_ ]R\b|MISS[_ ]DISTANCE(?!_M\b)|SAT_1_ID", re.IGNORECASE)
_STORED_RESULT = re.compile(r'\s*\{\s*"format_version"|\W?source\W+folder\W+first\W+second\b')
_OBJECT_PREFIX = re.compile(r"(?:SAT|OBJECT)([12])_(.+)")
_SYNONYMS = {"REFERENCE_FRAME": "REF_FRAME"}


@dataclass(frozen=True)
class MessageObject:
    name: str
    designator: str
    international_id: str
    frame: Frame
    #: Metres and metres a second, at the time of closest approach.
    state: Floats
    covariance_rtn: Floats
    default_covariance: bool
    tracking: Tracking


@dataclass(frozen=True)
class Message:
    source: str
    message_id: str
    objects: tuple[MessageObject, MessageObject]
    tca: datetime
    time_system: str
    created: datetime | None
    originator: str
    radius: Radius
    stated_probability: float | None
    stated_miss_m: float | None
    notes: Notes  # on its file; those on the radius count only where that is used


def read_cdm(path: Path) -> list[Message | InputError]:
    """Every message in the file. A faulty one stands as its error, so that the others are not lost."""
    found: list[Message | InputError] = []
    source = read_source(path, max_mb=MAX_FILE_MB)
    if _is_something_else(source):
        raise InputError(
            f"{path}: holds no conjunction data message; samples go to `tailzone zones` or `tailzone tail`, a result "
            "to `tailzone report`, and element sets or soundings are named in a scenario"
        )
    for section in read_messages(source, "CDM", "TCA"):
        try:
            found.append(_message(section))
        except InputError as error:
            found.append(error)
    return found


def holds_messages(path: Path, *, expected: bool) -> bool:
    """Whether a file in a folder should be read as messages. One that is `expected` to may be broken."""
    try:
        source = read_source(path, max_mb=MAX_FILE_MB)
    except InputError:
        return expected
    return not _is_something_else(source) and (expected or "_CDM_VERS" in source.text[:1000].upper())


def _is_something_else(source: Source) -> bool:
    if source.path.suffix.lower() in (".cdm", ".kvn"):
        return False
    is_marked = any(_MARKS.search(text[:100_000]) for text in source.sheets.values())
    return bool(_STORED_RESULT.match(source.text)) or not is_marked


def _message(whole: CcsdsSection) -> Message:
    header, first, second, above = _split(whole)
    tca = header.time("TCA")
    if not first.fields and header.find("SAT_1_ID"):
        raise InputError(f"{whole.where}: is a public summary, with no states or covariances; get the full message")
    objects = _object(first, "OBJECT1"), _object(second, "OBJECT2")
    _require_whole(whole.fields[-1], first, second)
    return Message(
        source=whole.where,
        message_id=header.text("MESSAGE_ID"),
        objects=objects,
        tca=tca,
        time_system=whole.text("TIME_SYSTEM").upper() or "UTC",
        created=time_or_none(header.text("CREATION_DATE"), "minute"),
        originator=header.text("ORIGINATOR").upper(),
        notes=whole.notes,
        radius=read_radius(header, (first, second), above),
        stated_probability=to_number(header.text("COLLISION_PROBABILITY")),
        stated_miss_m=_stated_miss_m(header),
    )


def _require_whole(last: CcsdsField, first: CcsdsSection, second: CcsdsSection) -> None:
    if last.key == "CNDOT_NDOT" and not last.unit and second.text("CNDOT_TDOT") and second.require("CNDOT_TDOT").unit:
        raise second.problem(last.key, "ends the file without its unit, so it may be cut short; get a complete copy")
    if last.key == "CN_N" and first.find("CRDOT_R") and not second.find("CRDOT_R"):
        raise second.problem(last.key, "ends the file, so it may be cut short; get a complete copy")


def _stated_miss_m(header: CcsdsSection) -> float | None:
    miss = to_number(header.text("MISS_DISTANCE"))
    if miss is not None and header.require("MISS_DISTANCE").unit.lower() == "km":
        return 1e3 * miss
    return miss


def _split(whole: CcsdsSection) -> tuple[CcsdsSection, CcsdsSection, CcsdsSection, list[CcsdsSection]]:
    """The header, the two objects, and the comments just above each.

    Tables mark an object by a prefix. KVN and XML mark it by an OBJECT line, below the object's first comments.
    """
    parts: tuple[list[CcsdsField], ...] = ([], [], [])
    above: tuple[list[CcsdsField], ...] = ([], [])
    current = 0
    for field in whole.fields:
        number, key = current, field.key
        if prefixed := _OBJECT_PREFIX.fullmatch(key):
            number, key = int(prefixed[1]), prefixed[2]
        elif key == "OBJECT":
            if not (match := re.fullmatch(r"OBJECT ?([12])", field.value.upper())):
                raise whole.problem("OBJECT", f"is {field.value[:40]!r}; it should be OBJECT1 or OBJECT2")
            number = int(match[1])
            above[number - 1].extend(pop_comments(parts[current]))
            current = number
        parts[number].append(field._replace(key=_SYNONYMS.get(key, key)))
    header, first, second = parts
    return (
        CcsdsSection(whole.where, header),
        CcsdsSection(f"{whole.where}, OBJECT1", first),
        CcsdsSection(f"{whole.where}, OBJECT2", second),
        [CcsdsSection(whole.where, comments) for comments in above],
    )


def _object(section: CcsdsSection, label: str) -> MessageObject:
    known = read_frame(section)
    if known in ("TOD", "MOD"):
        raise section.problem("REF_FRAME", f"is {known!r}, which a CDM may not use; convert the state to EME2000")
    state = 1e3 * np.array(section.state_km())
    covariance = _covariance(section)
    designator = section.text("OBJECT_DESIGNATOR")
    default = section.text("COVARIANCE_METHOD").upper() == "DEFAULT"
    name, launch = section.text("OBJECT_NAME") or designator or label, section.text("INTERNATIONAL_DESIGNATOR")
    return MessageObject(name, designator, launch, known, state, covariance, default, read_tracking(section))


def _covariance(section: CcsdsSection) -> Floats:
    """With zeros for the velocity rows, if all their terms are absent; all zero if every term is there but blank."""
    if section.text("COV_REF_FRAME").upper() not in ("", *RTN_NAMES):
        raise section.problem("COV_REF_FRAME", "is not RTN; give the covariance on the object's RTN axes")
    has_velocities = any(section.find(key) for (row, _), key in _COVARIANCE_KEYS.items() if row >= 3)
    covariance = np.zeros((6, 6))
    keys = _COVARIANCE_KEYS.values()
    if {field.key for field in section.fields} >= set(keys) and not any(section.find(key) for key in keys):
        return covariance
    for (row, column), key in _COVARIANCE_KEYS.items():
        if row >= 3 and not has_velocities:
            break
        if section.find(key) is None:
            raise section.problem(key, "is missing from the covariance, or empty; get a complete copy of the message")
        covariance[row, column] = covariance[column, row] = section.length(key, "m")
    return covariance
