"""Orbit mean-elements messages (CCSDS 502.0), and CelesTrak's and Space-Track's tables of them."""

from dataclasses import replace

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.space.fields import CcsdsSection, read_messages
from tailzone.formats.space.orbit_data import read_covariance
from tailzone.formats.table.sources import Source
from tailzone.models.orbits.element_set import ElementSet
from tailzone.models.orbits.frames import Axes

# CelesTrak's JSON and CSV leave these out, as they are always the same.
_SGP4_CONVENTIONS = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
    "EPHEMERIS_TYPE": ("0", "0.0", "2", "3", "SGP4"),
}


def parse_omm(source: Source) -> list[ElementSet]:
    """Every message in the file. One that SGP4 cannot take is kept with the reason in `unfit`."""
    sections = read_messages(source, "OMM", "ECCENTRICITY")
    if doubts := sections[0].notes.texts("doubt"):
        raise InputError(doubts[0])
    return [_element_set(section) for section in sections]


def _element_set(section: CcsdsSection) -> ElementSet:
    number = section.text("NORAD_CAT_ID").removesuffix(".0")
    blank = ElementSet(
        section.text("OBJECT_NAME"),
        int(number) if number.isascii() and number.isdigit() and len(number) < 20 else None,
        international_id=section.text("OBJECT_ID").upper(),
    )
    try:
        for key, allowed in _SGP4_CONVENTIONS.items():
            if (value := section.text(key).upper()) not in ("", *allowed):
                raise section.problem(key, f"is {value[:40]!r}, so these are not SGP4 elements; give a TLE or a state")
        return replace(
            blank,
            epoch=section.time("EPOCH"),
            mean_motion_rev_day=_in_unit(section, "MEAN_MOTION", "rev/d"),
            eccentricity=section.number("ECCENTRICITY"),
            inclination_deg=_in_unit(section, "INCLINATION", "deg"),
            node_deg=_in_unit(section, "RA_OF_ASC_NODE", "deg"),
            perigee_argument_deg=_in_unit(section, "ARG_OF_PERICENTER", "deg"),
            mean_anomaly_deg=_in_unit(section, "MEAN_ANOMALY", "deg"),
            bstar=section.number("BSTAR"),
            covariance=_covariance(section),
        ).checked(section.where)
    except InputError as error:
        return replace(blank, unfit=str(error))


def _covariance(section: CcsdsSection) -> tuple[Axes, Floats] | str | None:
    """One that cannot be read stands as its fault: the elements serve without it, beside errors of the user's own."""
    try:
        found = read_covariance(section, "TEME", "UTC")
    except InputError as error:
        return str(error)
    return (found.axes, found.matrix) if found else None


def _in_unit(section: CcsdsSection, key: str, standard: str) -> float:
    unit = section.require(key).unit
    if unit and not unit.lower().replace("revs", "rev").replace("°", "deg").startswith(standard):
        raise section.problem(key, f"is labelled [{unit[:20]}] where the standard has {standard}; convert it")
    return section.number(key)
