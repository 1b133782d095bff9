"""The JSON of OpenSky's live interface, and of readsb and dump1090, as one record for each state."""

from collections.abc import Collection
from typing import Any

from tailzone.formats.table.json_tables import Record, is_list_of
from tailzone.formats.times import read_time

_OPENSKY_STATE = (
    *("icao24", "callsign", "origin_country", "time_position", "last_contact", "longitude", "latitude"),
    *("baro_altitude", "on_ground", "velocity", "true_track", "vertical_rate"),
)
# The keys of each quantity, from readsb's README-json.md, and then from the older dump1090.
_READSB_KEYS = {
    "hex": ("hex",),
    "flight": ("flight",),
    "lat": ("lat",),
    "lon": ("lon",),
    "alt_baro (ft)": ("alt_baro", "altitude"),
    "gs (kt)": ("gs", "speed"),
    "track": ("track",),
    "baro_rate (ft/min)": ("baro_rate", "geom_rate", "vert_rate"),
}
_TRACE_POINT = ("seconds", "lat", "lon", "altitude", "gs", "track", "flags", "baro_rate")
_GEOMETRIC_ALTITUDE = 8  # a bit of a point's flags


def is_from_service(keys: Collection[str]) -> bool:
    """From the keys at the start of a file."""
    has_aircraft = "aircraft" in keys or "ac" in keys
    is_snapshot = ("now" in keys and has_aircraft) or ("hex" in keys and (has_aircraft or "now" in keys))
    return "states" in keys or is_snapshot or ("icao" in keys and "trace" in keys)


def unpack_states(item: Record) -> list[Record] | None:
    if "states" in item:
        return _unpack_opensky(item)
    if "trace" in item and "icao" in item:
        return _unpack_trace(item)
    if "now" in item and isinstance(item.get("hex"), str):
        return [_read_aircraft(item, _read_time_s(item, "now"))]
    for key in ("aircraft", "ac"):
        if is_list_of(item.get(key), dict):
            now_s = _read_time_s(item, "now")
            return [_read_aircraft(aircraft, now_s) for aircraft in item[key]]
    return None


def _unpack_opensky(answer: Record) -> list[Record]:
    states = answer["states"] or []
    if not is_list_of(states, list) or any(len(state) < len(_OPENSKY_STATE) for state in states):
        raise ValueError(f"states: each should list {', '.join(_OPENSKY_STATE)}")
    return [dict(zip(_OPENSKY_STATE, state, strict=False), time=answer.get("time")) for state in states]


def _read_aircraft(aircraft: Record, now_s: float) -> Record:
    record: Record = {"time": now_s, "time_position": now_s - _read_seconds("seen_pos", aircraft.get("seen_pos") or 0)}
    for title, keys in _READSB_KEYS.items():
        record[title] = next((aircraft[key] for key in keys if aircraft.get(key) is not None), None)
    return record


def _unpack_trace(trace: Record) -> list[Record]:
    """One aircraft's flights of a day. A few of the points have an object of details, with the callsign."""
    points = trace["trace"]
    if not is_list_of(points, list) or any(len(point) < len(_TRACE_POINT) for point in points):
        raise ValueError(f"trace: each point should list {', '.join(_TRACE_POINT)}")
    start_s, callsign, records = _read_time_s(trace, "timestamp"), None, []
    for point in points:
        state = dict(zip(_TRACE_POINT, point, strict=False))
        for details in point[len(_TRACE_POINT) :]:
            if isinstance(details, dict):
                callsign = details.get("flight", callsign)
        if isinstance(state["flags"], int) and state["flags"] & _GEOMETRIC_ALTITUDE:
            state["altitude"] = None
        time_s = start_s + _read_seconds("trace: a point's time", state["seconds"])
        records.append(_read_aircraft(state | {"hex": trace["icao"], "flight": callsign}, time_s))
    return records


def _read_time_s(item: Record, key: str) -> float:
    if key not in item:
        raise ValueError(f"{key}: missing, so its aircraft have no time; save the whole answer again")
    try:
        return read_time(item[key], "minute").timestamp()
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def _read_seconds(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} is {str(value)[:40]!r}; it should be a number of seconds") from None
