"""Units as the headers of tables spell them."""

import math
import re
from typing import NamedTuple

FOOT_M = 0.3048
MILE_M = 1609.344
NAUTICAL_MILE_M = 1852.0
POUND_KG = 0.45359237


class Unit(NamedTuple):
    name: str
    factor: float  # to SI units, or degrees
    offset: float = 0.0


def spell(*units: tuple[str, float, str]) -> dict[str, Unit]:
    return {spelling: Unit(name, factor) for name, factor, spellings in units for spelling in spellings.split()}


# A spelling has only letters: m/s is "ms", and m² is "m". The key "" is the unit of a title that names none.
LENGTHS = spell(
    ("m", 1.0, "m meter meters metre metres"),
    ("geopotential m", 1.0, "gpm"),
    ("km", 1000.0, "km kilometer kilometers kilometre kilometres"),
    ("ft", FOOT_M, "ft feet foot"),
    ("thousands of ft", 1000 * FOOT_M, "kft"),
)
DISTANCES = LENGTHS | spell(
    ("nmi", NAUTICAL_MILE_M, "nm nmi nauticalmile nauticalmiles"),
    ("mi", MILE_M, "mi mile miles"),
    ("yd", 3 * FOOT_M, "yd yds yards"),
    ("cm", 0.01, "cm"),
    ("mm", 0.001, "mm"),
)
SPEEDS = spell(
    ("m/s", 1.0, "ms mps msec mpers meterspersecond metrespersecond"),
    ("km/h", 1 / 3.6, "kmh kph kmph kmhr"),
    ("knots", NAUTICAL_MILE_M / 3600, "knot knots kt kts kn"),
    ("mph", MILE_M / 3600, "mph mih mihr milesperhour"),
    ("ft/s", FOOT_M, "fts fps ftsec ftps ftpers feetsec feetpersecond"),
)
FLIGHT_SPEEDS = SPEEDS | spell(("km/s", 1000.0, "kms kmps kmsec"))
CLIMB_RATES = SPEEDS | spell(("ft/min", FOOT_M / 60, "ftmin fpm ftpermin feetperminute"))
ANGLES = spell(
    ("degrees", 1.0, "deg degs degree degrees degt degtrue degreestrue true dd decimaldegrees"),
    ("radians", math.degrees(1), "rad radian radians"),
)
ANGLES[""] = ANGLES["deg"]
TIMES = spell(("s", 1.0, "s sec secs second seconds"), ("ms", 1e-3, "ms msec"), ("min", 60.0, "min minutes"))
MASSES = spell(
    ("kg", 1.0, "kg kgs kilogram kilograms"),
    ("g", 1e-3, "g gram grams"),
    ("t", 1000.0, "t tonne tonnes metrictons"),
    ("lb", POUND_KG, "lb lbs lbm lbf pound pounds"),
    ("thousands of lb", 1000 * POUND_KG, "klb klbs"),
)
AREAS = spell(
    ("m²", 1.0, "m sqm squaremeters squaremetres"),
    ("cm²", 1e-4, "cm sqcm"),
    ("ft²", FOOT_M**2, "ft sqft squarefeet"),
    ("in²", (FOOT_M / 12) ** 2, "in sqin"),
)
LAND_AREAS = spell(
    ("km²", 1e6, "km sqkm"),
    ("m²", 1.0, "m sqm"),
    ("ha", 1e4, "ha hectares"),
    ("mi²", MILE_M**2, "mi sqmi"),
    ("acres", MILE_M**2 / 640, "acres"),
)
MASSES_PER_AREA = spell(
    ("kg/m²", 1.0, "kgm kgsqm kgperm"), ("lb/ft²", POUND_KG / FOOT_M**2, "psf lbft lbsft lbmft lbfft lbsqft")
)
DENSITIES = spell(("kg/m³", 1.0, "kgm kgperm"), ("g/m³", 1e-3, "gm"), ("slug/ft³", 515.379, "slugft slugsft"))
PRESSURES = spell(("Pa", 1.0, "pa"), ("hPa", 100.0, "hpa mb mbar millibar millibars"), ("kPa", 1000.0, "kpa"))
TEMPERATURES = spell(("K", 1.0, "k degk kelvin")) | {
    **dict.fromkeys(("c", "degc", "celsius"), Unit("°C", 1.0, 273.15)),
    **dict.fromkeys(("f", "degf"), Unit("°F", 5 / 9, 459.67 * 5 / 9)),
}
NO_UNIT = {"": Unit("", 1.0)}
# M is left out: beside a population it may be millions, or males.
COUNTS = NO_UNIT | spell(
    ("", 1.0, "persons people inhabitants habitants habitantes einwohner pieces pcs no number"),
    ("thousands", 1e3, "k"),
    ("millions", 1e6, "mn"),
)
FRACTIONS = NO_UNIT | spell(("", 1.0, "fraction"), ("%", 0.01, "percent pct percentage"))

SPELLINGS = frozenset().union(
    *(DISTANCES, FLIGHT_SPEEDS, CLIMB_RATES, ANGLES, TIMES, MASSES, AREAS, LAND_AREAS, MASSES_PER_AREA),
    *(DENSITIES, PRESSURES, TEMPERATURES, COUNTS, FRACTIONS),
) - {"", "true", "no"}


def keep_letters(text: str) -> str:
    return re.sub(r"[^a-z]", "", text.lower())
