import gzip
import json
import re

import numpy as np
import pytest

from benchmarks.conflict_recordings import AT_S, FLIGHTS, as_flightradar, as_opensky, as_traffic, record
from tailzone.errors import InputError
from tailzone.formats.state_vectors import rows
from tailzone.formats.state_vectors.reader import read_state_vectors

STATES = record()
TRAFFIC, OPENSKY = as_traffic(STATES), as_opensky(STATES)


def read(folder, content):
    path = folder / "tracks.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    assert rows.is_recording(path)
    return read_state_vectors(path)


def live_answer(state):
    metres, speed, rate = state["feet"] * 0.3048, state["knots"] * 1852 / 3600, state["rate"] * 0.3048 / 60
    start = [state["name"], state["name"], "Switzerland", state["time"], state["time"], state["longitude"]]
    row = [*start, state["latitude"], metres, False, speed, state["track"], rate, None, metres + 400, "1000", False, 0]
    return json.dumps({"time": state["time"], "states": [row]})


def library_record(state):
    names = {"name": "callsign", "feet": "altitude", "knots": "groundspeed", "rate": "vertical_rate"}
    return {names.get(key, key): value for key, value in state.items() if key != "time"} | {
        "timestamp": 1000 * state["time"]
    }


FORMS = {
    "traffic": TRAFFIC,
    "OpenSky": OPENSKY,
    "Flightradar24": as_flightradar(STATES),
    "Flightradar24, with points for thousands": re.sub(r'",(\d\d)(\d{3}),', r'",\1.\2,', as_flightradar(STATES)),
    "gzipped": gzip.compress(OPENSKY.encode()),
    "UTF-16 capitals": TRAFFIC.upper().encode("utf-16"),
    "decimal commas": "Exported tracks\n\n" + OPENSKY.replace(",", ";").replace(".", ","),
    "German flags": OPENSKY.replace("False", "FALSCH"),
    "shuffled": as_traffic(STATES[::-1]),
    "another zone": TRAFFIC.replace(" 11:", "T13:").replace("+00:00", "+02:00"),
    "stated units": OPENSKY.replace("velocity", "Speed (m/s)").replace("baroaltitude", "altitude_m"),
    "live answers": "\n".join(map(live_answer, STATES)),
    "JSON after a comment": "// exported\n" + "\n".join(map(live_answer, STATES)),
    "padded callsigns": json.dumps([library_record(s | {"name": f"\x1b[32m{s['name']}\0 "}) for s in STATES]),
    "JSON records": json.dumps([library_record(state) for state in STATES]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_reports(tmp_path, form):
    aircraft = {each.callsign: each.reports for each in read(tmp_path, FORMS[form]).aircraft}
    assert len(aircraft) == 4
    for flight in FLIGHTS:
        last = aircraft[flight["name"]][-1:]
        assert last.time_s[0] == AT_S
        for key in ("latitude_deg", "longitude_deg", "track_deg", "speed_kt", "altitude_ft"):
            assert getattr(last, key)[0] == pytest.approx(flight[key], rel=1e-5)
    assert aircraft["DOWN"].climb_ft_per_min[-1] == pytest.approx(np.nan if "radar" in form else -500, nan_ok=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TRAFFIC.replace("groundspeed", "gspd"), "no column of speed"),
        (OPENSKY.replace("baroaltitude", "other"), "geometric altitude will not do"),
        (OPENSKY.replace("baroaltitude", "altitude"), "feet or in metres"),
        (TRAFFIC.replace("vertical_rate", "Latitude"), "two columns are called .latitude"),
        (TRAFFIC.replace(",460,", ",fast,", 1), "line 2: groundspeed is 'fast'"),
        (TRAFFIC.replace("2018-08-01 11:28:10+00:00", "01/08/2018 11:28"), "line 6: timestamp"),
        (TRAFFIC[:-12], "line 53: has 7 cells"),
        (TRAFFIC.split("\n")[0], "no rows"),
        (gzip.compress(TRAFFIC.encode())[:-20], "broken gzip"),
        (TRAFFIC.replace("latitude,longitude", "longitude,latitude"), "swapped"),
        (as_traffic([s | {"knots": s["knots"] * 0.5144} for s in STATES]), "1.9 times as fast as groundspeed"),
        (as_traffic([s | {"track": np.radians(s["track"])} for s in STATES]), "track differs"),
        (as_traffic([s | {"feet": s["feet"] * 0.3048} for s in STATES[-4:]]), "in metres, not feet"),
        (
            as_traffic([s | {"feet": s["feet"] * 0.3048, "knots": s["knots"] * 0.5144} for s in STATES[-2:]]),
            "in metres, not feet",
        ),
        (as_traffic([s | {"feet": s["feet"] / 100} for s in STATES[-4:]]), "looks like flight levels;"),
        (
            as_traffic(
                [s | {"rate": -7.6} for s in record([FLIGHTS[3] | {"climb_ft_per_min": -1500}], range(0, 400, 10))]
            ),
            "vertical_rate_m_s",
        ),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_bad_file_names_its_column_or_line(tmp_path, content, message):
    with pytest.raises(InputError, match=f"tracks.csv: .*{message}"):
        read(tmp_path, content)


def test_low_levels_in_feet_are_not_taken_for_metres(tmp_path):
    # As metres, these would be 60 ft or less from FL230, FL310 and FL410.
    states = [s | {"feet": feet, "knots": 240} for s, feet in zip(STATES[-3:], (7000, 9450, 12_500), strict=True)]
    assert len(read(tmp_path, as_traffic(states)).aircraft) == 3


def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "MAX_RECORDING_MB", 0.002)
    with pytest.raises(InputError, match="larger than the limit"):
        read(tmp_path, gzip.compress(TRAFFIC.encode()))


def test_real_files(shared_data):
    assert len(read_state_vectors(shared_data / "aircraft" / "switzerland_one_hour.csv.gz").aircraft) == 142
    (flight,) = read_state_vectors(shared_data / "aircraft" / "fr24_one_flight.csv").aircraft
    assert (flight.callsign, flight.reports.latitude_deg[0], flight.reports.speed_kt[1]) == ("JAL516", 42.787994, 144)
    assert not any(rows.is_recording(path) for path in (shared_data / "conjunction").rglob("*.*"))
