"""Wind against height, from a table with named columns or from the University of Wyoming's text list."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.text import read_text
from tailzone.formats.winds.columns import Column, choose_columns, keep_letters
from tailzone.formats.winds.layout import find_table
from tailzone.models.fall.atmosphere import make_geometric_m
from tailzone.models.fall.profiles import WindProfile, wind_components

MAX_SOUNDING_MB = 10
MAX_WIND_M_S = 250.0
HEIGHT_RANGE_M = (-1_000.0, 150_000.0)

_KEEP_ONE = "keep one in the file, or name it as winds in place of sounding"
_MOSTLY = 0.75  # of the steps between rows go one way, in a file that is in order of height
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "m", "-9999", "-9999.0", "-999", "-999.0"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_BLOWS_TO = re.compile(r"\bdir.*\btowards?\b|\b(blows?|blowing|moves?|moving) to(wards?)?\b", re.I)
_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905
_RANGES = {
    "height": ("height", *HEIGHT_RANGE_M, "m"),
    "speed": ("wind speed", 0, MAX_WIND_M_S, "m/s"),
    **dict.fromkeys(("from", "to"), ("wind direction", 0, 360, "degrees")),
    **dict.fromkeys(("east", "north"), ("wind component", -MAX_WIND_M_S, MAX_WIND_M_S, "m/s")),
}
# Where and when the ascent began: in columns, or in the text round the table.
_LABELS = {
    "latitude": re.compile("(station)?lat(itude)?(deg(rees?)?)?(n|north)?"),
    "longitude": re.compile("(station)?lon(g|gitude)?(deg(rees?)?)?(e|east)?"),
    "time": re.compile("(valid|observation|launch)?(date|time|datetime|timestamp)(utc)?"),
}
_NOTES = {
    "latitude": re.compile(r"\blat(?:itude)?[ \t]*[:=][ \t]*([-+]?[\d.]+)[ °]*([NS]\b)?", re.I),
    "longitude": re.compile(r"\blon(?:gitude)?[ \t]*[:=][ \t]*([-+]?[\d.]+)[ °]*([EW]\b)?", re.I),
    "time": re.compile(r"\bat (\d\d ?(?:Z|UTC) \d\d? \w{3} \d{4})()", re.I),
}


@dataclass(frozen=True)
class Sounding:
    profile: WindProfile
    datum: str | None  # "ground" or "sea level", if the file says where its heights start
    place_deg: tuple[float, float] | None  # latitude and longitude
    time: str
    notes: Notes


@dataclass(frozen=True)
class Levels:
    """The rows of a table that have a height and a wind. Geopotential heights are made geometric."""

    header: list[str]
    columns: tuple[Column, Column, Column]
    lines: list[int]
    cells: list[list[str]]
    height_m: Floats
    east_m_s: Floats
    north_m_s: Floats
    skipped: int
    repeated_headers: list[int]  # their lines


def read_levels(path: Path, text: str) -> Levels:
    header, rows = find_table(path, text.split("\n"))
    columns = choose_columns(path, header)
    titles = [keep_letters(title) for title in header if title]
    levels, lines, kept, repeated_headers, skipped = [], [], [], [], 0
    for line, cells in rows:
        if keep_letters(cells[columns[0].place]) and [keep_letters(cell) for cell in cells if cell] == titles:
            repeated_headers.append(line)
            continue
        level = [read_number(path, line, column, cells[column.place]) for column in columns]
        if math.isnan(sum(level)):
            skipped += 1
        else:
            _check_level(path, line, columns, level)
            levels.append(level)
            lines.append(line)
            kept.append(cells)
    if len(levels) < 2:
        raise InputError(f"{path}: fewer than two levels have a height and a wind; download the whole sounding again")
    _check_decimal_marks(path, columns, lines, kept)
    height_m, first, second = np.transpose(levels)
    _check_degrees(path, columns[2], second)
    _check_sense(path, columns[2], text.split("\n", lines[0] - 1)[:-1])
    if columns[0].geopotential:
        height_m = make_geometric_m(height_m)
    east_m_s, north_m_s = _convert_to_components(columns[2], first, second)
    return Levels(header, columns, lines, kept, height_m, east_m_s, north_m_s, skipped, repeated_headers)


def read_sounding(path: Path) -> Sounding:
    """The one profile of a file. Units come from the header."""
    text = read_text(path, max_mb=MAX_SOUNDING_MB)
    levels = read_levels(path, text)
    if levels.repeated_headers:
        raise InputError(f"{path}: line {levels.repeated_headers[0]}: a second sounding starts here; {_KEEP_ONE}")
    columns, skipped = levels.columns, levels.skipped
    times = read_labels("time", levels.header, levels.cells, text)
    notes = Notes()
    _check_single(notes, path, levels.height_m, times)
    place_deg = read_place(levels.header, levels.cells, text)
    time = "".join(filter(str.isprintable, times[0][:40]))
    understood = [
        f"{path.name}: {len(levels.cells):,} levels" + (f" ({skipped:,} without a wind skipped)" if skipped else "")
    ]
    if place_deg:
        understood.append(f"taken at latitude {place_deg[0]:g}°, longitude {place_deg[1]:g}°")
    if time:
        understood.append(f"time {time}")
    notes.explain("wind-read", ", ".join(understood), *(column.describe() for column in columns))
    return Sounding(
        profile=WindProfile.from_levels(levels.height_m, levels.east_m_s, levels.north_m_s),
        datum=columns[0].datum,
        place_deg=place_deg,
        time=time,
        notes=notes,
    )


def _check_sense(path: Path, column: Column, notes: list[str]) -> None:
    """A plain "direction" is where the wind comes from, which a note above the rows may deny."""
    if column.quantity != "from" or "from" in keep_letters(column.title):
        return
    for line, note in enumerate(notes, 1):
        if _BLOWS_TO.search(note[:1000]) and "from" not in note.lower():
            raise InputError(
                f"{path}: line {line}: speaks of where the wind blows to, but {column.title[:40]!r} would be read as "
                "where it comes from; name that column to_deg or from_deg"
            )


def _convert_to_components(last: Column, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    if last.quantity == "north":
        return first, second
    return wind_components(first, second if last.quantity == "from" else second + 180)


def read_labels(name: str, header: list[str], rows: list[list[str]], text: str) -> list[str]:
    """Each row's latitude, longitude or time as written; empty where the file has none."""
    places = [place for place, title in enumerate(header) if _LABELS[name].fullmatch(keep_letters(title))]
    if places:
        return [" ".join(cells[place] for place in places) for cells in rows]
    note = _NOTES[name].search(text)
    if note is None:
        return [""] * len(rows)
    sign = "-" if (note[2] or "").upper() in ("S", "W") else ""
    return [sign + note[1]] * len(rows)


def read_place(header: list[str], rows: list[list[str]], text: str) -> tuple[float, float] | None:
    latitudes, longitudes = (read_labels(name, header, rows, text) for name in ("latitude", "longitude"))
    for written in zip(latitudes, longitudes, strict=True):
        latitude, longitude = (cell.lower().replace(",", ".").replace("−", "-") for cell in written)
        legible = _NUMBER.fullmatch(latitude) and _NUMBER.fullmatch(longitude)
        if legible and abs(float(latitude)) <= 90 and abs(float(longitude)) <= 360:
            return float(latitude), float(longitude)
    return None


def read_number(path: Path, line: int, column: Column, cell: str) -> float:
    text = cell.lower().replace("−", "-")
    if text in _MISSING or column.unit is None:
        return np.nan
    if column.quantity in ("from", "to") and text in _COMPASS:
        return 360 * _COMPASS.index(text) / len(_COMPASS)
    if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+", text) or not _NUMBER.fullmatch(text.replace(",", ".")):
        raise InputError(f"{path}: line {line}: {column.title} is {cell[:40]!r}; write a plain number such as 1250.5")
    return float(text.replace(",", ".")) * column.unit.factor + column.unit.offset


def _check_level(path: Path, line: int, columns: Sequence[Column], level: list[float]) -> None:
    for column, value in zip(columns, level, strict=True):
        name, low, high, unit = _RANGES[column.quantity]
        if not low <= value <= high:
            raise InputError(
                f"{path}: line {line}: a {name} of {value:g} {unit} is outside {low:g} to {high:g}; "
                "correct it or its unit, or leave the cell blank"
            )


def _check_decimal_marks(path: Path, columns: Sequence[Column], lines: list[int], rows: list[list[str]]) -> None:
    """Beside decimal commas, 1.500 may be one thousand five hundred."""
    if any("," in cells[column.place] for cells in rows for column in columns):
        for line, cells in zip(lines, rows, strict=True):
            if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", cell := cells[columns[0].place]):
                raise InputError(
                    f"{path}: line {line}: {columns[0].title} is {cell!r}, among decimal commas; remove the point"
                )


def _check_degrees(path: Path, column: Column, values: Floats) -> None:
    """A direction with no unit is in degrees, unless it looks like radians."""
    if column.quantity == "north" or re.search("deg|rad|°", column.title.lower()):
        return
    if values.max() <= 2 * math.pi and (values % 1).any():
        raise InputError(f"{path}: column {column.title[:40]!r} may be in radians; end its name in _rad or _deg")


def find_restarts(height_m: Floats, mostly: float = _MOSTLY) -> list[int]:
    """The rows after which the heights start again, if they are `mostly` in order."""
    rises_m = np.diff(height_m) * np.sign(np.median(np.diff(height_m)))
    return np.flatnonzero(rises_m < -np.ptp(height_m) / 4).tolist() if np.mean(rises_m > 0) > mostly else []


def _check_single(notes: Notes, path: Path, height_m: Floats, times: list[str]) -> None:
    """Several profiles show as heights that start again, or that repeat. Warns where it cannot tell."""
    restarts = find_restarts(height_m)
    for index in restarts:
        if times[index] != times[index + 1]:
            raise InputError(f"{path}: a second sounding starts at {times[index + 1][:40]}; {_KEEP_ONE}")
    if 2 * len(np.unique(height_m)) <= len(height_m):
        raise InputError(f"{path}: its heights repeat, so it holds several profiles; {_KEEP_ONE}")
    if len(restarts):
        notes.warn(
            "profiles-merged",
            f"{path.name}: its heights start again part way, and all were merged; if it has several profiles, keep one",
        )
