"""Wind from a radiosonde ascent, in the University of Wyoming's two forms: CSV, and the text list in its web page."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tailzone.errors import InputError
from tailzone.formats.text import read_text
from tailzone.models.fall.profiles import WindProfile, wind_components

MAX_SOUNDING_MB = 10
MAX_WIND_M_S = 250.0
HEIGHT_RANGE_M = (-1_000.0, 150_000.0)

_GEOPOTENTIAL_RADIUS_M = 6_356_766.0
_MAX_PREAMBLE_LINES = 200
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "m", "-9999", "-9999.0", "-999", "-999.0"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)

# Names and units are matched with everything but their letters removed.
_METRES = {"m": 1.0, "gpm": 1.0, "km": 1000.0, "ft": 0.3048}
_DEGREES = dict.fromkeys(("deg", "degree", "degrees", ""), 1.0)
_SPEEDS = {"ms": 1.0, "mps": 1.0, "kmh": 1 / 3.6} | dict.fromkeys(("knot", "knots", "kt", "kts", "kn"), 1852 / 3600)
_COLUMNS = {
    "height": (("geopotentialheight", "height", "hght"), _METRES, "geopotential height_m"),
    "wind direction": (("winddirection", "direction", "drct"), _DEGREES, "wind direction_degree"),
    "wind speed": (("windspeed", "speed", "sknt", "sped"), _SPEEDS, "wind speed_m/s"),
}

_Rows = Iterator[tuple[int, list[str]]]


def read_sounding(path: Path) -> WindProfile:
    """The levels that have a wind, with geopotential heights made geometric. Units come from the header."""
    header, rows = _table(path, read_text(path, max_mb=MAX_SOUNDING_MB).split("\n"))
    columns = [_column(path, header, quantity) for quantity in _COLUMNS]
    clock = next((index for index, name in enumerate(header) if _letters(name) == "time"), None)
    levels, times = [], []
    for line, cells in rows:
        if list(map(_letters, cells)) == list(map(_letters, header)):
            raise InputError(f"{path}: line {line}: a second sounding starts here; keep one sounding in the file")
        level = [_number(path, line, header[index], cells[index]) * unit for index, unit in columns]
        if not np.isnan(level).any():
            _check_level(path, line, *level)
            levels.append(level)
            times.append("" if clock is None else cells[clock])
    if len(levels) < 2:
        raise InputError(f"{path}: fewer than two levels have a height and a wind; download the whole sounding again")
    geopotential_m, from_deg, speed_m_s = np.transpose(levels)
    _check_single(path, geopotential_m, times)
    height_m = geopotential_m / (1 - geopotential_m / _GEOPOTENTIAL_RADIUS_M)
    return WindProfile.from_levels(height_m, *wind_components(speed_m_s, from_deg))


def _table(path: Path, lines: list[str]) -> tuple[list[str], _Rows]:
    for index, line in enumerate(lines[:_MAX_PREAMBLE_LINES]):
        words = re.sub(r"<[^<>]*>", " ", line[:1000]).upper().split()
        if "HGHT" in words and "PRES" in words and index + 1 < len(lines):
            return _text_list(path, lines, index)
        for separator in ",;\t|":
            header = _cells(path, index + 1, line, separator)
            if sum(any(_letters(name).startswith(names) for name in header) for names, _, _ in _COLUMNS.values()) > 1:
                return header, _delimited_rows(path, lines, index, separator)
    raise InputError(
        f"{path}: no header of a sounding found; save the University of Wyoming's CSV or text list, "
        "or a CSV with the columns geopotential height_m, wind direction_degree and wind speed_m/s"
    )


def _cells(path: Path, number: int, line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error as error:
        raise InputError(f"{path}: line {number}: not a row of a table ({error}); download the file again") from None


def _delimited_rows(path: Path, lines: list[str], top: int, separator: str) -> _Rows:
    header = _cells(path, top + 1, lines[top], separator)
    width = max(index for index, name in enumerate(header) if name) + 1
    for number, line in enumerate(lines[top + 1 :], top + 2):
        cells = _cells(path, number, line, separator)
        if not any(cells) or cells[0].startswith("#"):
            continue
        if len(cells) < width or any(cells[len(header) :]):
            raise InputError(
                f"{path}: line {number}: {len(cells)} cells where the header has {width}; "
                "the file is cut short or damaged: mend that line, or download the file again"
            )
        yield number, cells + [""] * (len(header) - len(cells))


def _text_list(path: Path, lines: list[str], top: int) -> tuple[list[str], _Rows]:
    """Values are right-aligned in columns of equal width, and a missing one is blank."""
    names = lines[top].expandtabs()
    ends = [word.end() for word in re.finditer(r"\S+", names)]
    header = [f"{name} {unit}" for name, unit in zip(names.split(), lines[top + 1].split(), strict=False)]
    if len(header) != len(ends):
        raise InputError(f"{path}: line {top + 2}: each column needs its unit here; download the file again")
    if any({"HGHT", "PRES"} <= set(line.upper().split()) for line in lines[top + 1 :]):
        raise InputError(f"{path}: holds several soundings; download it again with the same From and To time")
    in_page = "<pre" in "".join(lines[: top + 1]).lower()
    if in_page and "</pre" not in "".join(lines[top:]).lower():
        raise InputError(f"{path}: the page ends inside its table, so it is cut short; download it again")

    def rows() -> _Rows:
        for number, whole in enumerate(lines[top + 2 :], top + 3):
            line, tag, _ = whole.expandtabs().partition("<")
            if line.strip().lower().startswith("station"):
                return
            if line.strip("- "):
                words = {word.end(): word.group() for word in re.finditer(r"\S+", line)}
                if not words.keys() <= set(ends):
                    raise InputError(
                        f"{path}: line {number}: the values do not line up with the header; "
                        "the file is cut short or its spacing was changed: download it again"
                    )
                yield number, [words.get(end, "") for end in ends]
            if tag:
                return

    return header, rows()


def _letters(text: str) -> str:
    return re.sub(r"[^a-z]", "", text.lower())


def _column(path: Path, header: list[str], quantity: str) -> tuple[int, float]:
    """Where the quantity stands, and the factor to its SI unit."""
    names, units, example = _COLUMNS[quantity]
    found = [
        (index, _letters(title).removeprefix(name))
        for index, title in enumerate(header)
        for name in names
        if _letters(title).startswith(name)
    ]
    if not found:
        raise InputError(f"{path}: no column of {quantity}; add one named like {example}")
    known = [(index, units[unit]) for index, unit in found if unit in units]
    if not known:
        raise InputError(f"{path}: column {header[found[0][0]][:40]!r} has no known unit; name it like {example}")
    if len(known) > 1:
        raise InputError(f"{path}: {len(known)} columns give the {quantity}; keep one")
    return known[0]


def _number(path: Path, line: int, column: str, cell: str) -> float:
    text = cell.lower().replace("−", "-")
    if text in _MISSING:
        return np.nan
    if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+", text) or not _NUMBER.fullmatch(text.replace(",", ".")):
        raise InputError(f"{path}: line {line}: {column} is {cell[:40]!r}; write a plain number such as 1250.5")
    return float(text.replace(",", "."))


def _check_level(path: Path, line: int, height_m: float, from_deg: float, speed_m_s: float) -> None:
    for name, value, (low, high), unit in (
        ("height", height_m, HEIGHT_RANGE_M, "m"),
        ("wind direction", from_deg, (0, 360), "degrees"),
        ("wind speed", speed_m_s, (0, MAX_WIND_M_S), "m/s"),
    ):
        if not low <= value <= high:
            raise InputError(
                f"{path}: line {line}: a {name} of {value:g} {unit} is outside {low:g} to {high:g}; "
                "correct it or its unit, or leave the cell blank"
            )


def _check_single(path: Path, height_m: np.ndarray, times: list[str]) -> None:
    """A new ascent shows as a new time, at which rising heights drop back."""
    rises_m = np.diff(height_m)
    restarts = [index for index in np.flatnonzero(rises_m < -np.ptp(height_m) / 4) if times[index] != times[index + 1]]
    if restarts and np.mean(rises_m > 0) > 0.75:
        raise InputError(f"{path}: a second sounding starts at {times[restarts[0] + 1][:40]}; keep one in the file")
