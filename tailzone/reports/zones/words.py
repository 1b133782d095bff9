"""The names and colours that the tables, maps and files of zones share."""

import numpy as np

from tailzone.cases.core.zone_records import ZonedResult, ZoneRecord
from tailzone.models.local_plane import LocalPlane
from tailzone.reports.core import numbers

# From the widest zone to the narrowest, ever darker.
_RAMP = np.array([(0xFF, 0xEC, 0xB8), (0xFB, 0xB9, 0x5B), (0xE0, 0x6C, 0x1F)])


def plane_of(result: ZonedResult) -> LocalPlane:
    if result.origin is None:
        raise AssertionError("only geographic zones have a plane")
    return result.origin.plane


def widest_first(result: ZonedResult) -> list[tuple[ZoneRecord, str]]:
    """The zones with their colours."""
    zones = sorted(result.zones or [], key=lambda zone: zone.risk)
    places = [1.0] if len(zones) == 1 else np.linspace(0, 2, len(zones))
    shades = [[round(np.interp(place, range(3), channel)) for channel in _RAMP.T] for place in places]
    return [(zone, "#{:02x}{:02x}{:02x}".format(*shade)) for zone, shade in zip(zones, shades, strict=True)]


def unverified_mark(zone: ZoneRecord) -> str:
    """How a zone that is not verified is marked, on every output."""
    return "EXTRAPOLATED, NOT VERIFIED" if zone.extrapolated else "NOT VERIFIED"


def area_unit(result: ZonedResult) -> str:
    """The square of the unit that both outputs share: km², or (m/s)². Empty if none was given."""
    unit = "km" if result.origin else getattr(result, "unit", "")
    if not unit:
        return ""
    return f"{unit}²" if unit.isalpha() else f"({unit})²"


def area_heading(result: ZonedResult, name: str = "Area") -> str:
    unit = area_unit(result)
    if not unit:
        return name
    return f"{name} in {unit}" if "(" in unit else f"{name} ({unit})"


def area_text(result: ZonedResult, area: float) -> str:
    return f"{numbers.amount(area)} {area_unit(result)}" if area_unit(result) else f"area {numbers.amount(area)}"
