"""What a conjunction data message says of an object's orbit determination. Each field is optional."""

from dataclasses import dataclass
from datetime import datetime

from tailzone.formats.space.fields import CcsdsSection, to_number
from tailzone.formats.times import time_or_none


@dataclass(frozen=True)
class Tracking:
    object_type: str
    #: The latest that the last observation can be: originators blur it to an interval.
    last_observed: datetime | None
    observations: float | None
    tracks: float | None
    accepted_percent: float | None
    weighted_rms: float | None


def read_tracking(section: CcsdsSection) -> Tracking:
    def text(key: str) -> str:
        return next((field.value for field in section.fields if field.key == key), "")

    def number(key: str) -> float | None:
        """An ephemeris from an operator comes with zeros for what is not known."""
        return to_number(text(key)) or None

    times = [time for key in ("TIME_LASTOB_START", "TIME_LASTOB_END") if (time := time_or_none(text(key)))]
    return Tracking(
        text("OBJECT_TYPE").upper(),
        max(times, default=None),
        number("OBS_USED"),
        number("TRACKS_USED"),
        number("RESIDUALS_ACCEPTED"),
        number("WEIGHTED_RMS"),
    )
