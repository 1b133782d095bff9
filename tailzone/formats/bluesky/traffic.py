"""The aircraft that a BlueSky file creates, and the commands that would have changed their flights."""

import re
from collections import Counter
from dataclasses import dataclass, field

from tailzone.errors import InputError
from tailzone.formats.bluesky.fields import read_angle, read_feet, read_field, read_mach, read_number
from tailzone.formats.bluesky.script import CREATE, CREATE_FORM, HEIGHT, LOOKAHEAD, RADIUS, BlueSkyCommand, Script
from tailzone.models.aircraft.airspeed import CEILING_FT, true_airspeed_kt

MAX_CALLSIGN_CHARACTERS = 40

# Commands that move no aircraft. Any other may, since plug-ins add their own.
_HARMLESS = re.compile(
    r"PAN|ZOOM|[-+=]+|LEFT|RIGHT|UP|DOWN|ABOVE|SWRAD|DISP|SYMBOL|LABEL|TRAILS?|COL(OU?R)?|ND|SSD|FILTERALT|VIS|LEGEND|PLOT"
    r"|ECHO|PRINT|HELP|DOC|CALC|DIST|POS|LISTRTE|DUMPRTE|LSVAR|GETWIND|INSEDIT|MAGVAR|AIRWAY|SCREENSHOT"
    r"|BOX|CIRCLE|LINES?|POLY(ALT|GON|LINES?)?|DEFWPT|(UN)?GROUP|AREA|EXP|TAXI|ORIG|BANK|CLRCRECMD"
    r"|OP|RUN|START|CONTINUE|HOLD|PAUSE|FF|FWD|DT|DTMULT|FIXDT|RTF?|REALTIME|TIME|DATE|SEED|QUIT|STOP|END|EXIT|BENCHMARK"
    r"|\w*LOG|SAVE(IC)?|METRICS?|NOISE|PLUGINS?|CD|ASAS|CDMETHOD|DTNOLOOK"
    r"|RMETH[HV]|RFAC[HV]|RSZONE(R|DH)|PRIORULES|NORESO|RESOOFF"
)
_SWITCHES = ("RESO", "LNAV", "VNAV")
_FRESH_STARTS = ("RESET", "SCEN", "SCENARIO", "IC")
_REMOVALS = ("DEL", "DELETE")
_HELD = {"HDG": 4, "HEADING": 4, "ALT": 5, "SPD": 6, "SPEED": 6}  # the field of CRE that each would change
_SLOWEST_MACH = 1e-4


@dataclass(frozen=True)
class CreatedAircraft:
    callsign: str
    entry_min: float  # after the first CRE
    latitude_deg: float
    longitude_deg: float
    heading_deg: float
    altitude_ft: float
    mach: float

    @property
    def true_airspeed_kt(self) -> float:
        return true_airspeed_kt(self.mach, self.altitude_ft)


@dataclass
class TrafficFile:
    aircraft: list[CreatedAircraft] = field(default_factory=list)
    standing: list[CreatedAircraft] = field(default_factory=list)  # with no speed
    unread: list[str] = field(default_factory=list)  # for each other aircraft that is left out, why
    late: int = 0  # created at or after the horizon
    ignored: Counter[str] = field(default_factory=Counter)  # every command that is not followed
    steering: dict[str, int] = field(default_factory=dict)  # those that alter this traffic, with a line of each
    related: set[str] = field(default_factory=set)  # those that steer, but only to resolve, or outside the horizon


def read_traffic(script: Script, horizon_min: float, max_aircraft: int) -> TrafficFile:
    creations = [command.time_s for command in script.commands if command.words[0] in CREATE]
    if not creations:
        raise InputError(
            f"{script.path}: creates no aircraft with CRE, and MCRE, SYN and CALL are not followed; add lines such as "
            "00:00:00.00>CRE KL204 B744 52 4 90 FL300 280, or have BlueSky write them with SAVEIC"
        )
    reader = _Reader(creations[0], horizon_min)
    for command in script.commands:
        try:
            reader.follow(command)
        except ValueError as error:
            raise InputError(f"{script.path}: line {command.line}: {error}") from None
        if len(reader.file.aircraft) > max_aircraft:
            count = sum(time_s < reader.end_s for time_s in creations)
            raise InputError(
                f"{script.path}: {count:,} aircraft within horizon_min = {horizon_min:g}; a conflict takes from 2 to "
                f"{max_aircraft}: remove CRE lines"
            )
    return reader.file


class _Reader:
    def __init__(self, start_s: float, horizon_min: float) -> None:
        self.file = TrafficFile()
        self.start_s = start_s
        self.end_s = start_s + 60 * horizon_min
        self._places: dict[str, list[str]] = {}
        self._present: dict[str, list[str]] = {}  # each callsign's CRE fields
        self._lives: Counter[str] = Counter()
        self._late: set[str] = set()

    def follow(self, command: BlueSkyCommand) -> None:
        name, *fields = command.words
        if name in CREATE:
            self._create(command, fields)
        elif name == "DEFWPT" and len(fields) >= 3:
            self._places[fields[0]] = fields[1:3]
        elif name not in (*RADIUS, *HEIGHT, *LOOKAHEAD):
            if name in self._lives or name in self._late:  # a callsign may come before its command
                name, fields = (fields[0] if fields else "POS"), [name, *fields[1:]]
            self._ignore(command, name[:20], fields)

    def _ignore(self, command: BlueSkyCommand, name: str, fields: list[str]) -> None:
        self.file.ignored[name] += 1
        if _HARMLESS.fullmatch(name) or (name in _SWITCHES and fields[-1:] == ["OFF"]) or self._holds(name, fields):
            return
        before_all = not self._lives and name in _FRESH_STARTS and (name != "IC" or not fields)
        if name == "RESO" or before_all or command.time_s >= self.end_s:
            self.file.related.add(name)
        else:
            self.file.steering.setdefault(name, command.line)
        if name in _FRESH_STARTS:
            self._present.clear()
        elif name in _REMOVALS and fields:
            self._present.pop(fields[0], None)

    def _holds(self, name: str, fields: list[str]) -> bool:
        """Whether the command only repeats what CRE gave."""
        created = self._present.get(fields[0], []) if fields else []
        return name in _HELD and len(created) == 7 and fields[1:] == [created[_HELD[name]]]

    def _create(self, command: BlueSkyCommand, fields: list[str]) -> None:
        if command.time_s >= self.end_s:
            self.file.late += 1
            self._late.update(fields[:1])
            return
        if len(fields) > 2 and fields[2] in self._places:
            fields = [*fields[:2], *self._places[fields[2]], *fields[3:]]
        named = len(fields) > 2 and re.fullmatch(r"[A-Z]{2}[\w/]*", fields[2]) and fields[2] not in ("NAN", "INF")
        if not (named or 4 <= len(fields) <= 7):
            raise ValueError(f"CRE has {len(fields)} fields, not 7; write {CREATE_FORM}, with decimal points")
        callsign = fields[0]
        if not 0 < len(callsign) <= MAX_CALLSIGN_CHARACTERS:
            raise ValueError(f"callsign: has {len(callsign)} characters; give it 1 to {MAX_CALLSIGN_CHARACTERS}")
        place = f"{callsign} (line {command.line})"
        if callsign in self._present:
            if self._present[callsign] != fields:
                self.file.unread.append(f"{place} is created twice, and as in BlueSky the first stands; rename one")
            return
        self._present[callsign] = fields
        self._lives[callsign] += 1
        if named:
            self.file.unread.append(f"{place} is at the named position {fields[2][:20]}; give latitude and longitude")
            return
        if (life := self._lives[callsign]) > 1:
            callsign = f"{callsign[: MAX_CALLSIGN_CHARACTERS - 8]} ({life})"
        created = _read_creation(callsign, (command.time_s - self.start_s) / 60, fields)
        if len(fields) < 7 and created.altitude_ft > 0:
            self.file.unread.append(f"{place} has no speed; write {CREATE_FORM}")
        elif created.mach < _SLOWEST_MACH:
            self.file.standing.append(created)
        else:
            self.file.aircraft.append(created)


def _read_creation(callsign: str, entry_min: float, fields: list[str]) -> CreatedAircraft:
    """Fields left off the end are 0."""
    latitude, longitude, heading, altitude, speed = [*fields, "0", "0", "0"][2:7]
    altitude_ft = read_field(
        "altitude", altitude, read_feet, -2000, CEILING_FT, f"up to {CEILING_FT} feet, or as FL300"
    )
    speeds = "from 0 up, as knots of calibrated airspeed or as a Mach number such as M.8"
    return CreatedAircraft(
        callsign,
        entry_min,
        read_field("latitude", latitude, lambda text: read_angle(text, "NS"), -90, 90, "in degrees from -90 to 90"),
        read_field(
            "longitude", longitude, lambda text: read_angle(text, "EW"), -180, 360, "in degrees from -180 to 180"
        ),
        read_field("heading", heading.removesuffix("T"), read_number, -360, 360, "in degrees true, from 0 to 360")
        % 360,
        altitude_ft,
        read_field("speed", speed, lambda text: read_mach(text, altitude_ft), 0, 5, speeds),
    )
