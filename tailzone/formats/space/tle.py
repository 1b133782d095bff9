"""Two-line element sets, with or without name lines, among any other text."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from sgp4.alpha5 import from_alpha5
from sgp4.io import compute_checksum

from tailzone.errors import InputError
from tailzone.formats.space.fields import to_number
from tailzone.models.orbits.element_set import ElementSet

_LINE_START = re.compile(r"[12] [ 0-9A-HJ-NP-Z][ 0-9]{3}[0-9](?:[A-Z]? |$)", re.ASCII)
_WIDTH = 69
# Columns 53 to 61. An exponent of two digits pushes the rest one column to the left, as in 87000-10.
_DRAG_TERM = re.compile(r" ([ +0-])([ \d]{5})([ +-]\d)|([ +-])(\d{5})(-\d\d)", re.ASCII)


@dataclass(frozen=True)
class _TleLine:
    where: str
    text: str

    def number(self, name: str, first_column: int, last_column: int, prefix: str = "") -> float:
        text = self.text[first_column - 1 : last_column]
        value = to_number(prefix + text.replace(" ", "0") if prefix else text.strip())
        if value is None:
            raise InputError(
                f"{self.where}: the {name} in columns {first_column} to {last_column} is {text!r}, not a number; "
                "copy the line again with its spaces as they are"
            )
        return value


def parse_tle(text: str, source: str, *, check_sums: bool = True) -> list[ElementSet]:
    """Every set in the text. A faulty set is kept with its fault in `unfit`, so that it spoils no other."""
    lines = [_TleLine(f"{source}, line {number}", line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    lines = [line for line in lines if line.text and not line.text.startswith("#")]
    kinds = [line.text[0] if _LINE_START.match(line.text.upper()) else "" for line in lines]
    sets = []
    for index in range(len(lines) - 1):
        if kinds[index : index + 2] == ["1", "2"]:
            name = lines[index - 1].text.removeprefix("0 ").strip() if index and not kinds[index - 1] else ""
            sets.append(_element_set(name, lines[index], lines[index + 1], check_sums))
    if sets:
        return sets
    if lone := next((line for line, kind in zip(lines, kinds, strict=True) if kind), None):
        other = "2" if lone.text[0] == "1" else "1"
        raise InputError(f"{lone.where}: TLE line {lone.text[0]} has no line {other} beside it; give both lines")
    raise InputError(f"{source}: holds no element set; give a TLE, with its spaces as they are, or an OMM")


def _element_set(name: str, first: _TleLine, second: _TleLine, check_sums: bool) -> ElementSet:
    number = from_alpha5(first.text[2:7].upper().replace(" ", "0"))
    blank = ElementSet(name, number, international_id=_international_id(first.text[9:17].strip().upper()))
    try:
        for line in (first, second):
            _check(line, check_sums)
        if from_alpha5(second.text[2:7].upper().replace(" ", "0")) != number:
            raise InputError(f"{second.where}: belongs to another object than line 1; give both lines of one set")
        if first.text[62] == "4":
            raise InputError(f"{first.where}: holds SGP4-XP elements (type 4); give SGP4 mean elements or a state")
        return replace(
            blank,
            epoch=_epoch(first),
            bstar=_drag_term(first),
            inclination_deg=second.number("inclination", 9, 16),
            node_deg=second.number("node", 18, 25),
            eccentricity=second.number("eccentricity", 27, 33, prefix="."),
            perigee_argument_deg=second.number("argument of perigee", 35, 42),
            mean_anomaly_deg=second.number("mean anomaly", 44, 51),
            mean_motion_rev_day=second.number("mean motion", 53, 63),
        ).checked(second.where)
    except InputError as error:
        return replace(blank, unfit=str(error))


def _drag_term(line: _TleLine) -> float:
    text = line.text[52:61]
    if not (match := _DRAG_TERM.fullmatch(text)):
        raise InputError(
            f"{line.where}: the drag term in columns 54 to 61 is {text[1:]!r}, not a number such as 47668-4; "
            "copy the line again with its spaces as they are"
        )
    sign, digits, exponent = (group for group in match.groups() if group is not None)
    size = float(f"0.{digits.replace(' ', '0')}e{exponent.strip()}")
    return -size if sign == "-" else size


def _check(line: _TleLine, check_sums: bool) -> None:
    if len(line.text) < (_WIDTH if check_sums else _WIDTH - 1):
        raise InputError(
            f"{line.where}: is cut short, with {len(line.text)} of a TLE line's {_WIDTH} characters; "
            "copy it again with its spaces as they are"
        )
    text = line.text[:_WIDTH]
    points = (23,) if text[0] == "1" else (11, 20, 37, 46, 54)
    if not text.isascii() or any(text[column] != "." for column in points):
        raise InputError(f"{line.where}: its columns are out of place; copy it again with its spaces as they are")
    if check_sums and text[-1] != str(compute_checksum(text)):
        raise InputError(
            f"{line.where}: the checksum is {text[-1]} but the line adds up to {compute_checksum(text)}; "
            "copy it again, or accept a set edited by hand with ignore_checksum = true"
        )


def _epoch(line: _TleLine) -> datetime:
    year, day = int(line.number("epoch year", 19, 20, prefix="+")), line.number("epoch day", 21, 32)
    if not 0 <= day < 367:
        raise InputError(f"{line.where}: the epoch's day of the year is {day:g}; it should be under 367")
    return datetime(_full_year(year), 1, 1, tzinfo=UTC) + timedelta(days=day - 1)


def _full_year(year: int) -> int:
    return year + (2000 if year < 57 else 1900)


def _international_id(short: str) -> str:
    """97051C as 1997-051C."""
    return f"{_full_year(int(short[:2]))}-{short[2:]}" if re.match(r"[0-9]{5}", short) else short
