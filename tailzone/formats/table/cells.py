"""Numbers as spreadsheets, programs and people write them."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from tailzone.arrays import Floats

Decimal = Literal["point", "comma"]

_MAX_NUMBER_CHARACTERS = 400
_PLAIN_SIGNS = str.maketrans("−–\u202f\u2009’′″”º˚", "--  ''\"\"°°") | str.maketrans(
    "０１２３４５６７８９．，－", "0123456789.,-"
)
_EXPONENT = r"(?:[ed][-+]?\d{1,3})?"
# In India the groups before the last have two digits: 1,25,000.
_FORMS = {
    decimal: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d?\d?(?:[{group} ']\d{{3}})+|[1-9]\d?(?:{indian}\d\d)+{indian}\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}",
        re.I | re.A,
    )
    for decimal, mark, group, indian in (("point", ".", ",", ","), ("comma", ",", ".", " "))
}
_FOR_FLOAT = {
    "point": str.maketrans({"d": "e", "D": "e", ",": None, " ": None, "'": None}),
    "comma": str.maketrans({"d": "e", "D": "e", ",": ".", ".": None, " ": None, "'": None}),
}
_MISSING = re.compile(
    r"[-+]?(nan|inf|infinity)|n/?a|<na>|nat|none|null|#[^\s\d]\S*|[-–—]+|\?|err(or)?|fail(ed)?|crash(ed)?|"
    r"time-? ?out|\*+",
    re.I,
)
_ANGLE = re.compile(r"(?P<before>[NSEW]?) ?(?P<sign>[-+]?)(?P<parts>\d[\d.,°'\": dms-]*?) ?(?P<after>[NSEWnew]?)", re.A)
_PACKED_ANGLE = re.compile(r"(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?)|(\d{2,3})(\d\d(?:[.,]\d+)?)")  # 0523900, or 05239.0


def is_number(cell: str) -> bool:
    return any(read_number(cell, decimal) is not None for decimal in _FORMS)


def is_missing(cell: str) -> bool:
    """A mark that stands where a number should."""
    return _MISSING.fullmatch(cell.strip()) is not None


def decimal_of(cells: Sequence[str]) -> Decimal | None:
    """The decimal mark that most of these cells prove, if any does. 1,234 and 1.234 prove nothing."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    votes = sum((read_number(cell, "comma") is not None) - (read_number(cell, "point") is not None) for cell in marked)
    if votes == 0:
        return None
    return "comma" if votes > 0 else "point"


def numbers_or_nan(cells: Sequence[str], decimal: Decimal, *, angles: bool = True) -> Floats:
    """Without `angles`, a cell such as 52.8° W is no number."""
    joined = "\n".join(cells)
    if "_" not in joined and not (decimal == "comma" and "." in joined):  # float() would take 1_000, and 1.000 for 1
        plain = [cell.replace(",", ".") for cell in cells] if decimal == "comma" else cells
        try:
            return np.array([float(cell or "nan") for cell in plain])
        except ValueError:
            pass
    values = {cell: read_number(cell, decimal, angles=angles) for cell in set(cells)}
    return np.array([values[cell] for cell in cells], dtype=float)


def read_number(cell: str, decimal: str, *, angles: bool = True) -> float | None:
    """Also Fortran's 1.5D3, and a spreadsheet's '1.5."""
    text = cell.translate(_PLAIN_SIGNS).strip().lstrip("'")
    if len(text) > _MAX_NUMBER_CHARACTERS:
        return None
    if _FORMS[decimal].fullmatch(text):
        return float(text.translate(_FOR_FLOAT[decimal]))
    return _read_angle(text, decimal) if angles else None


def _read_angle(text: str, decimal: str) -> float | None:
    """Degrees from 52.8° W, 52°39'00"W, W 52 39.0 or 0523900W."""
    found = _ANGLE.fullmatch(re.sub(r"(?<=[°'\"])( ?)s$", r"\1S", text))
    if found is None:
        return None
    side, written = (found["before"] + found["after"]).upper(), found["parts"]
    if len(side) > 1 or (side and found["sign"]):
        return None
    parts = re.findall(r"[\d.,]+", written)
    if "°" not in written:
        # 12.5 s is a time and S12 a label: with no degree sign, an angle needs its side in a capital, and more digits.
        packed = _PACKED_ANGLE.fullmatch(written)
        is_label = written.isdecimal() and not (packed and found["after"])
        if not side or found["after"].islower() or is_label:
            return None
        if packed:
            parts = [part for part in packed.groups() if part]
    mark = "." if decimal == "point" else ","
    if len(parts) > 3 or not all(map(str.isdecimal, [*parts[:-1], parts[-1].replace(mark, "", 1)])):
        return None
    degrees, minutes, seconds = [float(part.replace(",", ".")) for part in [*parts, "0", "0"][:3]]
    if minutes >= 60 or seconds > 60 or (len(parts) == 2 and '"' in written and "'" not in written):
        return None
    sign = -1 if side in ("S", "W") or found["sign"] == "-" else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)
