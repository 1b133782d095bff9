"""Which columns of a table give the wind against height, and in which units."""

from collections.abc import Sequence
from typing import NamedTuple

from tailzone.errors import InputError
from tailzone.formats.table.coordinates import LATITUDE, LONGITUDE
from tailzone.formats.table.table import Table, find_columns
from tailzone.formats.table.titles import Column, Quantity, resembles
from tailzone.formats.table.units import ANGLES, DENSITIES, LENGTHS, NO_UNIT, PRESSURES, SPEEDS, TEMPERATURES, spell

_GEOPOTENTIAL = "geopotentialheight geopotentialaltitude hght gph"
_DATUMS = {
    "ground": "above ?(the )?(ground ?level|ground|surface|pad)|agl",
    "sea level": "above ?(mean)? ?sea ?level|amsl|msl|asl",
}
_IN_UTC = NO_UNIT | spell(("", 1.0, "utc gmt z"))
_WIND = {
    "height": Quantity(
        f"{_GEOPOTENTIAL} geometricheight geometricaltitude height altitude hgt alt z h "
        "agl amsl msl asl aboveground abovegroundlevel abovesealevel abovemeansealevel",
        LENGTHS,
        "height_m",
        qualifiers=_DATUMS,
    ),
    "speed": Quantity("windspeed windvelocity windspd speed velocity sknt sped wspd spd wind ws", SPEEDS, "speed_m_s"),
    "from": Quantity(
        "windfromdirection winddirectionfrom winddirection winddir windfrom directionfrom fromdirection direction "
        "drct wdir from dir wd",
        ANGLES,
        "from_deg",
    ),
    "to": Quantity(
        "windtodirection winddirectionto windheading windtowards windtoward windto directiontowards directionto "
        "towards toward to",
        ANGLES,
        "to_deg",
    ),
    "east": Quantity(
        "ucomponentofwind ucomponent eastwardwind eastward zonalwind zonal windeast windu uwind uwnd ugrd east u",
        SPEEDS,
        "east_m_s",
    ),
    "north": Quantity(
        "vcomponentofwind vcomponent northwardwind northward meridionalwind meridional windnorth windv vwind vwnd "
        "vgrd north v",
        SPEEDS,
        "north_m_s",
    ),
}
VOCABULARY = _WIND | {
    "density": Quantity("airdensity density dens rho", DENSITIES, "density_kg_m3"),
    "pressure": Quantity("airpressure pressure pres p", PRESSURES, "pressure_hpa"),
    "temperature": Quantity("airtemperature temperature temp tmp t", TEMPERATURES, "temperature_k"),
    "latitude": LATITUDE._replace(fillers="station"),
    "longitude": LONGITUDE._replace(fillers="station"),
    "time": Quantity("date time datetime timestamp valid", _IN_UTC, "time", fillers="valid|observation|launch"),
    "year": Quantity("year", NO_UNIT, "year"),
    "month": Quantity("month", NO_UNIT, "month"),
    "day": Quantity("day", NO_UNIT, "day"),
    "profile": Quantity(
        "profile sounding ascent member sample run case flight station hour id",
        _IN_UTC | spell(("", 1.0, "id no number index name")),
        "profile",
    ),
}
_MEANINGS = {
    "speed": "wind speed",
    "from": "direction that the wind comes from",
    "to": "direction that the wind blows to",
    "east": "wind to the east",
    "north": "wind to the north",
}
_WIND_FORMS = (("speed", "from"), ("east", "north"), ("speed", "to"))
# ForRocket's header states no units.
_FORROCKET_UNITS = {"alt": LENGTHS["m"], "u": SPEEDS["ms"], "v": SPEEDS["ms"]}


class WindColumns(NamedTuple):
    height: Column
    first: Column  # the speed, or the wind to the east
    second: Column  # the direction, or the wind to the north


def is_header(titles: Sequence[str]) -> bool:
    """Whether two of the titles name a height or a wind, even if their units are unknown."""
    found = find_columns(titles, _WIND).keys()
    if len(found) != 1:
        return bool(found)
    others = [quantity for key, quantity in _WIND.items() if key not in found]
    return len(titles) > 2 and any(resembles(title, quantity) for title in titles for quantity in others)


def choose_columns(table: Table) -> WindColumns:
    if [title.lower() for title in table.titles if title] == list(_FORROCKET_UNITS):
        found = [table.columns[key][0] for key in ("height", "east", "north")]
        return WindColumns(*(column._replace(unit=_FORROCKET_UNITS[column.name]) for column in found))

    def completeness(form: tuple[str, str]) -> tuple[int, int]:
        return sum(bool(list_known(table, key)) for key in form), sum(key in table.columns for key in form)

    first, second = max(_WIND_FORMS, key=completeness)
    return WindColumns(_choose(table, "height"), _choose(table, first), _choose(table, second))


def list_known(table: Table, key: str) -> list[Column]:
    """The columns of a quantity whose titles are wholly understood."""
    return [column for column in table.columns.get(key, []) if column.unit]


def is_geopotential(height: Column) -> bool:
    return height.name in _GEOPOTENTIAL.split() or height.unit_text.endswith("gpm")


def find_datum(height: Column) -> str | None:
    """ "ground" or "sea level", if the title says where its heights start."""
    return height.qualifier or ("sea level" if is_geopotential(height) else None)


def describe(column: Column) -> str:
    unit = column.unit.name if column.unit else "no known unit"
    return f"{column.title[:40]!r} is the {_MEANINGS.get(column.key, column.key)} in {unit}"


def _choose(table: Table, key: str) -> Column:
    known = list_known(table, key)
    known = [column for column in known if find_datum(column) == "sea level"] or known
    if len(known) > 1:
        raise InputError(f"{table.path}: {len(known)} columns give the {_MEANINGS.get(key, key)}; keep one")
    return known[0] if known else table.choose(key)
