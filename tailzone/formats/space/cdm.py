"""Conjunction data messages (CCSDS 508.0), read leniently: only the fields that the probability needs must be sound."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.space.fields import Field, Section, read_messages, to_number
from tailzone.formats.text import read_text
from tailzone.models.orbits.frames import FRAME_NAMES, Frame

_STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
_MARKS = re.compile(r"CCSDS[_ ]CDM|<(\w+:)?cdm\b|CR[_ ]R\b|MISS[_ ]DISTANCE(?!_M\b)|SAT_1_ID", re.IGNORECASE)
_METRES = {"": 1.0, "m": 1.0, "km": 1e3, "cm": 0.01, "ft": 0.3048, "meters": 1.0, "metres": 1.0}


@dataclass(frozen=True)
class MessageObject:
    name: str
    designator: str
    frame: Frame
    #: Metres and metres a second, at the time of closest approach.
    state: Floats
    covariance_rtn: Floats
    default_covariance: bool


@dataclass(frozen=True)
class Message:
    source: str
    message_id: str
    tca: datetime
    objects: tuple[MessageObject, MessageObject]
    #: Of both objects together; None if the message gives none.
    radius_m: float | None
    radius_source: str
    stated_probability: float | None
    stated_miss_m: float | None


def read_cdm(path: Path) -> list[Message | InputError]:
    """Every message in the file. A faulty one stands as its error, so that the others are not lost."""
    found: list[Message | InputError] = []
    text = read_text(path)
    if _is_something_else(path, text):
        raise InputError(
            f"{path}: holds no conjunction data message; samples go to `tailzone zones` or `tailzone tail`, a result "
            "to `tailzone report`, and element sets or soundings are named in a scenario"
        )
    for section in read_messages(text, str(path), "CDM", "TCA"):
        try:
            found.append(_message(section))
        except InputError as error:
            found.append(error)
    return found


def is_other_file(path: Path) -> bool:
    """Whether a file in a folder of messages is plainly something else, such as notes. A broken message is not."""
    try:
        return _is_something_else(path, read_text(path))
    except InputError:
        return False


def _is_something_else(path: Path, text: str) -> bool:
    return path.suffix.lower() not in (".cdm", ".kvn") and not _MARKS.search(text[:100_000])


def _message(whole: Section) -> Message:
    header, first, second = _split(whole)
    tca = header.time("TCA")
    if not first.fields and header.find("SAT_1_ID"):
        raise InputError(f"{whole.where}: is a public summary, with no states or covariances; get the full message")
    objects = _object(first, "OBJECT1"), _object(second, "OBJECT2")
    last = whole.fields[-1]
    if last.key == "CNDOT_NDOT" and not last.unit and second.require("CNDOT_TDOT").unit:
        raise second.problem(last.key, "ends the file without its unit, so it may be cut short; get a complete copy")
    return Message(
        whole.where,
        header.text("MESSAGE_ID"),
        tca,
        objects,
        *_radius(header, first, second),
        to_number(header.text("COLLISION_PROBABILITY")),
        to_number(header.text("MISS_DISTANCE")),
    )


def _split(whole: Section) -> tuple[Section, Section, Section]:
    """The header and the two objects. Tables mark an object by a prefix, KVN and XML by an OBJECT line."""
    parts: tuple[list[Field], ...] = ([], [], [])
    current = 0
    for field in whole.fields:
        if field.key.startswith(("SAT1_", "SAT2_")):
            parts[int(field.key[3])].append(field._replace(key=field.key[5:]))
            continue
        if field.key == "OBJECT":
            if not (match := re.fullmatch(r"OBJECT ?([12])", field.value.upper())):
                raise whole.problem("OBJECT", f"is {field.value[:40]!r}; it should be OBJECT1 or OBJECT2")
            current = int(match[1])
        parts[current].append(field)
    header, first, second = parts
    return (
        Section(whole.where, header),
        Section(f"{whole.where}, OBJECT1", first),
        Section(f"{whole.where}, OBJECT2", second),
    )


def _object(section: Section, label: str) -> MessageObject:
    frame = section.require("REF_FRAME").value.upper()
    known = FRAME_NAMES.get(re.sub(r"(?<=^ITRF)[-_ ]?\d+$", "", frame))
    if known is None:
        raise section.problem("REF_FRAME", f"is {frame[:40]!r}; convert the state to EME2000, GCRF or ITRF")
    if section.text("ORBIT_CENTER").upper() not in ("", "EARTH"):
        raise section.problem("ORBIT_CENTER", "is not EARTH; only orbits about the Earth are modelled")
    state = np.array([1e3 * _in_unit(section, key, "km") for key in _STATE_KEYS])
    covariance = np.empty((6, 6))
    for row, column in zip(*np.tril_indices(6), strict=True):
        key = f"C{_AXES[row]}_{_AXES[column]}"
        if section.find(key) is None:
            raise section.problem(key, "is missing from the covariance, or empty; get a complete copy of the message")
        covariance[row, column] = covariance[column, row] = _in_unit(section, key, "m")
    designator = section.text("OBJECT_DESIGNATOR")
    default = section.text("COVARIANCE_METHOD").upper() == "DEFAULT"
    return MessageObject(
        section.text("OBJECT_NAME") or designator or label, designator, known, state, covariance, default
    )


def _in_unit(section: Section, key: str, length: str) -> float:
    """Real messages mislabel their powers and seconds, which is harmless. Kilometres for metres would not be."""
    value = section.number(key)
    unit = section.require(key).unit
    stated = re.match(r"(k?m)(?![a-z])", unit.lower())
    if stated and stated[1] != length:
        raise section.problem(key, f"is labelled [{unit[:20]}] where the standard has {length}; convert or relabel it")
    return value


def _radius(header: Section, first: Section, second: Section) -> tuple[float | None, str]:
    combined = _commented(header, "HBR")
    if combined:
        return combined, "the message's HBR comment"
    radii = [
        _keyword_radius(section)
        or _commented(section, "EXCLUSION.VOLUME.RADIUS")
        or _commented(section, "OPERATOR.HARD.BODY.RADIUS")
        for section in (first, second)
    ]
    commented = [_commented(section, "HBR") for section in (first, second)]
    if all(commented):
        radii = commented
    elif any(commented):
        return max(commented), "the message's HBR comment"
    if all(radii):
        return sum(radii), f"the objects' radii in the message, {radii[0]:g} m and {radii[1]:g} m"
    return None, ""


def _keyword_radius(section: Section) -> float:
    return max(_in_unit(section, "HBR", "m"), 0.0) if section.find("HBR") else 0.0


def _commented(section: Section, name: str) -> float:
    """The metres in a comment such as "HBR = 10 [m]", or 0."""
    pattern = re.compile(rf"{name}\s*[=:]\s*([-+0-9.,e]+)[\s\[(]*([a-z]*)", re.IGNORECASE)
    for field in section.fields:
        if field.key.startswith("COMMENT") and (match := pattern.match(field.value)):
            value, unit = to_number(match[1]), match[2].lower()
            if value is None or unit not in _METRES:
                raise section.problem("COMMENT", f"{field.value[:60]!r} gives no length; write it like HBR = 10.5 [m]")
            if value > 0:
                return value * _METRES[unit]
    return 0.0
