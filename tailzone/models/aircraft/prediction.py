"""How far recorded aircraft deviated from the course that they held some minutes before."""

from collections.abc import Sequence

import numpy as np

from tailzone.arrays import Floats
from tailzone.models.aircraft.reports import Reports, courses

_START_EVERY_S = 60
_LATEST_REPORT_S = 30  # after the moment predicted; the prediction is made for the report's own time


def prediction_errors(track: Reports, lookaheads_min: Sequence[float]) -> Floats:
    """(start, look-ahead, 4), from one start a minute, with NaN where the track does not show the error.

    The four are ahead and to the left in nmi; and above in ft, if level at the start or else if not.
    """
    starts = np.unique(track.time_s // _START_EVERY_S, return_index=True)[1]
    wanted_s = track.time_s[starts, None] + 60 * np.array(lookaheads_min)
    ends = np.searchsorted(track.time_s, wanted_s).clip(max=len(track) - 1)
    late_s = track.time_s[ends] - wanted_s
    seen = (late_s >= 0) & (late_s <= _LATEST_REPORT_S)
    errors = np.full((*seen.shape, 4), np.nan)
    if not seen.any():
        return errors
    start, flown = track[starts[np.nonzero(seen)[0]]], track[ends[seen]]
    predicted = start.carried_to(flown.time_s)
    course_deg, miss_nmi = courses(predicted, flown)
    angle = np.radians(start.track_deg - course_deg)
    above_ft, level = flown.altitude_ft - predicted.altitude_ft, start.climb_ft_per_min == 0
    vertical = np.where(level, above_ft, np.nan), np.where(level, np.nan, above_ft)
    found = np.column_stack([miss_nmi * np.cos(angle), miss_nmi * np.sin(angle), *vertical])
    errors[seen] = found * ((wanted_s[seen] - start.time_s) / (flown.time_s - start.time_s))[:, None]
    return errors
