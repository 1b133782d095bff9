"""A BlueSky file as commands in the order of their times, and the settings among them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from tailzone.errors import InputError
from tailzone.formats.bluesky.fields import read_field, read_number, read_seconds
from tailzone.formats.text import read_text

MAX_TRAFFIC_MB = 10
CREATE = ("CRE", "CREATE")
CREATE_FORM = "CRE callsign type latitude longitude heading altitude speed"
RADIUS = ("ZONER", "PZR", "RPZ", "PZRADIUS")
HEIGHT = ("ZONEDH", "PZDH", "DHPZ", "PZHEIGHT")
LOOKAHEAD = ("DTLOOK",)

_INVISIBLE = re.compile(r"\x1b\[[0-9;]{0,20}m|[\u200b-\u200f\u2060\ufeff]")  # colour codes, zero-width marks
_PLAIN_MARKS = str.maketrans("−’‘′”“″", "-'''\"\"\"")
_LATEST_S = 1e8


class BlueSkyCommand(NamedTuple):
    time_s: float
    line: int
    words: list[str]


@dataclass(frozen=True)
class Script:
    path: Path
    commands: list[BlueSkyCommand]

    @property
    def radii_nmi(self) -> list[float]:
        return self._settings(RADIUS, read_number, 1e-3, 1000, "in nautical miles, from 0.001 to 1,000")

    @property
    def heights_ft(self) -> list[float]:
        return self._settings(HEIGHT, read_number, 1, 100_000, "in feet, from 1 to 100,000")

    @property
    def lookaheads_s(self) -> list[float]:
        return self._settings(LOOKAHEAD, read_seconds, 0, 86_400, "in seconds or as HH:MM:SS, up to a day")

    def sets_throughout(self, name: str) -> bool:
        """Whether ZONER or ZONEDH is given for all aircraft by the time that the first is created."""
        names = RADIUS if name in RADIUS else HEIGHT
        start_s = next((time_s for time_s, _, words in self.commands if words[0] in CREATE), 0.0)
        return any(words[0] in names and len(words) == 2 and time_s <= start_s for time_s, _, words in self.commands)

    def _settings(
        self, names: tuple[str, ...], read: Callable[[str], float], low: float, high: float, wanted: str
    ) -> list[float]:
        """Each value that the file gives to a setting, for all aircraft or for some, the least first."""
        values = set()
        for _, line, words in self.commands:
            if words[0] in names and len(words) > 1:
                try:
                    values.add(read_field(words[0], words[1], read, low, high, wanted))
                except ValueError as error:
                    raise InputError(f"{self.path}: line {line}: {error}") from None
                if len(words) > 2 and words[2].isdecimal():
                    raise InputError(f"{self.path}: line {line}: {words[0]} has two numbers; use a decimal point")
        return sorted(values)


def read_script(path: Path) -> Script:
    text = _INVISIBLE.sub("", read_text(path, max_mb=MAX_TRAFFIC_MB)).upper().translate(_PLAIN_MARKS)
    commands = []
    for number, line in _joined_lines(text):
        stamp, marked, rest = line.partition(">")
        if not marked:
            if re.search(r"^[\d\s:.,]*\d\W{0,3}CRE(ATE)?\b", line):
                raise InputError(f"{path}: line {number}: write the time, then > and then {CREATE_FORM}")
            stamp, rest = "0", line
        for words in filter(None, map(_words, rest.split(";"))):
            try:
                commands.append(BlueSkyCommand(_time_s(stamp), number, words))
            except ValueError as error:
                if words[0] in CREATE:
                    raise InputError(f"{path}: line {number}: {error}") from None
                commands.append(BlueSkyCommand(0.0, number, words))
    return Script(path, sorted(commands, key=lambda command: command.time_s))


def _joined_lines(text: str) -> Iterator[tuple[int, str]]:
    """Without comments. A line that ends in a backslash goes on in the next."""
    start = ""
    for number, whole in enumerate([*text.split("\n"), ""], start=1):
        line = whole.partition("#")[0].strip()
        if line.endswith("\\"):
            start += f"{line[:-1]} "
        elif start or line:
            yield number, start + line
            start = ""


def _words(command: str) -> list[str]:
    if "," not in command:
        return command.split()
    text = " ".join(command.split()).strip(" ,")
    return re.split(r" ?, ?| ", text) if text else []


@lru_cache(maxsize=1024)
def _time_s(stamp: str) -> float:
    return read_field("time", stamp.strip(), read_seconds, 0, _LATEST_S, "as HH:MM:SS.hh")
