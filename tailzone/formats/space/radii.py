"""The hard-body radius of a conjunction data message, which every originator writes in another place."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tailzone.formats.notes import Notes
from tailzone.formats.space.fields import CcsdsField, CcsdsSection, to_number

_HBR, _OPERATOR, _EXCLUSION = "HBR", "operator hard body radius", "exclusion volume radius"
_COMBINED = "combined HBR"
_HARD_BODY = r"(?:HBR|HARD.?BODY.RADIUS)"
_NAMES = {
    _HBR: _HARD_BODY,
    _COMBINED: rf"COMBINED.{_HARD_BODY}",
    _OPERATOR: rf"OPERATOR.{_HARD_BODY}",
    _EXCLUSION: r"EXCLUSION.VOLUME.RADIUS",
}
_LENGTH = r"([-+0-9.,]+(?:e[-+]?\d+)?)[\s\[(]*([a-z]*)"
_OWNERS = {1: r"primary|(object|sat)[ _]?1\b", 2: r"secondary|(object|sat)[ _]?2\b"}
_METRES = {"": 1.0, "m": 1.0, "km": 1e3, "cm": 0.01, "ft": 0.3048, "meters": 1.0, "metres": 1.0}


@dataclass(frozen=True)
class Radius:
    """Of both objects together. `metres` is None if the message gives none."""

    metres: float | None
    source: str
    notes: Notes


class _Stated(NamedTuple):
    metres: float
    name: str
    in_comment: bool
    owner: int = 0  # the number of the object that its text names, if it names just one

    def __str__(self) -> str:
        return f"{self.name} {self.metres:g} m"


def read_radius(header: CcsdsSection, objects: Sequence[CcsdsSection], above: Sequence[CcsdsSection]) -> Radius:
    """`above` holds the comments just above each object, which begin it or end the section before."""
    notes = Notes()
    for section in (header, *objects, *above):
        for field in section.fields:
            if _looks_like_radius(field) and not _match(field):
                notes.warn(
                    "radius-unread",
                    f"the comment {field.value[:60]!r} was not read as a radius; if it is one, give --hard-body-radius",
                )
    combined = [one for one in _stated(header) if one.name in (_HBR, _COMBINED)]
    own = [_stated(section) for section in objects]
    # A comment above OBJECT2 is that object's, unless it has one below too and the first has none at all.
    ends_first = own[1] and not own[0] and not _stated(above[0])
    own[0 if ends_first else 1] += _stated(above[1])
    # NASA writes the combined radius there. It is the first object's if only the second has an HBR of its own.
    begins_first = _has_hbr(own[1]) and not _has_hbr(own[0])
    for one in _stated(above[0]):
        if one.name == _HBR and not begins_first:
            combined.append(one)
        else:
            own[0].append(one)
    combined += [one for stated in own for one in stated if one.name == _COMBINED]
    own = [[one for one in stated if one.name != _COMBINED] for stated in own]
    if {one.owner for one in combined} >= {1, 2}:
        own = [stated + [one for one in combined if one.owner == number] for number, stated in enumerate(own, 1)]
        combined = [one for one in combined if not one.owner]
    if combined:
        return _from_combined(combined, own, notes)
    return _from_objects(own, notes)


def _from_combined(combined: list[_Stated], own: list[list[_Stated]], notes: Notes) -> Radius:
    chosen = max(combined)
    if min(combined).metres < chosen.metres:
        notes.warn("several-radii", f"the message gives several radii ({_listed(combined)}); the largest was used")
    # An exclusion volume is the screening service's default, which a stated hard body is meant to replace.
    hard_bodies = [[one for one in stated if one.name != _EXCLUSION] for stated in own]
    summed_m = sum(max(stated).metres for stated in hard_bodies if stated)
    if summed_m > chosen.metres * (1 + 1e-9):
        notes.warn(
            "radii-disagree",
            f"the message's HBR of {chosen.metres:g} m was used for both objects together, but their own radii add "
            f"up to {summed_m:g} m; if those are right, give --hard-body-radius {summed_m:g}",
        )
    source = "the message's HBR comment" if chosen.in_comment else "the message's HBR"
    if unused := own[0] + own[1]:
        source += f" (not the objects' {_listed(unused)})"
    return Radius(chosen.metres, source, notes)


def _from_objects(own: list[list[_Stated]], notes: Notes) -> Radius:
    chosen = [_choose(stated) for stated in own if stated]
    if len(chosen) < 2:
        if not chosen or not (chosen[0].name == _HBR and chosen[0].in_comment):
            return Radius(None, "", notes)
        notes.warn(
            "one-radius",
            f"only one object has a radius, {chosen[0]}, which was taken for both together; if it is that object's "
            "alone, give their sum with --hard-body-radius",
        )
        return Radius(chosen[0].metres, "the message's HBR comment", notes)
    for number, (stated, one) in enumerate(zip(own, chosen, strict=True), 1):
        if len({other.metres for other in stated}) > 1:
            notes.warn(
                "several-radii",
                f"OBJECT{number} has several radii ({_listed(stated)}); {one.metres:g} m was used, and "
                "--hard-body-radius sets another sum",
            )
    source = f"OBJECT1's {chosen[0]} plus OBJECT2's {chosen[1]}"
    return Radius(chosen[0].metres + chosen[1].metres, source, notes)


def _choose(stated: list[_Stated]) -> _Stated:
    """The largest of an object's radii, but an HBR replaces the exclusion volume."""
    return max(one for one in stated if one.name != _EXCLUSION or not _has_hbr(stated))


def _has_hbr(stated: list[_Stated]) -> bool:
    return any(one.name == _HBR for one in stated)


def _listed(stated: list[_Stated]) -> str:
    return ", ".join(map(str, stated))


def _stated(section: CcsdsSection) -> list[_Stated]:
    found = []
    for field in section.fields:
        if not (matched := _match(field)):
            continue
        name, number, unit = matched
        value = to_number(number)
        in_comment = field.key.startswith("COMMENT")
        if value is None or unit not in _METRES:
            key = "COMMENT" if in_comment else field.key
            raise section.problem(key, f"{field.value[:60]!r} gives no length; write it like HBR = 10.5 [m]")
        if value > 0:
            owners = [owner for owner, words in _OWNERS.items() if re.search(words, field.value, re.IGNORECASE)]
            found.append(_Stated(value * _METRES[unit], name, in_comment, owners[0] if len(owners) == 1 else 0))
    return found


def _match(field: CcsdsField) -> tuple[str, str, str] | None:
    """The radius's name, number and unit. The name is in a comment's text, or in the key."""
    if not re.search("COMMENT|HBR|RADIUS", field.key):
        return None
    texts = [f"{field.key.removeprefix('COMMENT_')} = {field.value} {field.unit}"]
    if field.key.startswith("COMMENT"):
        texts.append(field.value)
    for name, pattern in _NAMES.items():
        for text in texts:
            if match := re.match(rf"{pattern}\s*[=:]\s*{_LENGTH}", text, re.IGNORECASE):
                return name, match[1], match[2].lower()
    return None


def _looks_like_radius(field: CcsdsField) -> bool:
    return field.key.startswith("COMMENT") and bool(re.search(rf"{_HARD_BODY}\D{{0,40}}\d", field.value, re.IGNORECASE))
