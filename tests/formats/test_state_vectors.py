import csv
import gzip
import io
import json
import re
from dataclasses import astuple
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.conflict_recordings import AT_S, FLIGHTS, as_flightradar, as_opensky, as_traffic, record
from tailzone.errors import InputError
from tailzone.formats.state_vectors import rows
from tailzone.formats.state_vectors.reader import read_state_vectors
from tests.formats.table_files import WRITERS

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


def readsb_aircraft(state):
    values = {"lat": "latitude", "lon": "longitude", "alt_baro": "feet", "gs": "knots", "track": "track"}
    aircraft = {key: state[name] for key, name in values.items()} | {"baro_rate": state["rate"]}
    return {"hex": state["name"], "flight": f"{state['name']:8}", "alt_geom": state["feet"] + 900, **aircraft}


def readsb_snapshot(state, key="aircraft", ticks_per_s=1):
    """Written 2 s after the position was heard."""
    aircraft = readsb_aircraft(state) | {"seen_pos": 2.0}
    return json.dumps({"now": (state["time"] + 2) * ticks_per_s, "messages": 9, key: [aircraft]})


def readsb_trace(name):
    keys = ("latitude", "longitude", "feet", "knots", "track")
    points = [
        [state["time"] - AT_S + 500, *(state[key] for key in keys), 0, state["rate"], {"flight": name}]
        for state in STATES
        if state["name"] == name
    ]
    return json.dumps({"icao": name, "timestamp": AT_S - 500, "trace": points})


def basestation_line(kind, name, time_s, fields):
    stamp = f"{datetime.fromtimestamp(time_s, UTC):%Y/%m/%d,%H:%M:%S.%f}"[:-3]
    return f"MSG,{kind},1,1,{name},1,{stamp},{stamp},{fields}\n"


def basestation_messages(state):
    """The callsign, the velocity and the position come apart, and the velocity a little before."""
    name, time_s = state["name"], state["time"]
    return (
        basestation_line(1, name, time_s - 1, f"{name},,,,,,,,,,,")
        + basestation_line(4, name, time_s - 0.4, f",,{state['knots']},{state['track']},,,{state['rate']},,,,,")
        + basestation_line(3, name, time_s, f",{state['feet']},,,{state['latitude']},{state['longitude']},,,0,0,0,0")
        + f"STA,,1,1,{name},1,2018/08/01,11:30:00.000,2018/08/01,11:30:00.000,OK\n"
    )


def with_times(write):
    """The traffic library's table, with each time written in another way."""
    return re.sub(r"2018-08-01 [\d:]+\+00:00", lambda found: write(datetime.fromisoformat(found[0])), TRAFFIC)


RECORDS = [library_record(state) for state in STATES]
BY_COLUMN = {key: {str(row): record[key] for row, record in enumerate(RECORDS)} for key in RECORDS[0]}
BASESTATION = "".join(map(basestation_messages, STATES))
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
    "JSON records": json.dumps(RECORDS),
    "pandas, by column": json.dumps(BY_COLUMN),
    "pandas, with a first column longer than the peek": json.dumps({"note": {"0": "x" * 20_000}} | BY_COLUMN),
    "pandas, by index": json.dumps(dict(enumerate(RECORDS))),
    "pandas, split": json.dumps({"columns": list(RECORDS[0]), "data": [list(each.values()) for each in RECORDS]}),
    "pandas, as lists": json.dumps({key: list(column.values()) for key, column in BY_COLUMN.items()}),
    "readsb": "\n".join(map(readsb_snapshot, STATES)),
    "readsb, as aggregators serve it": "\n".join(readsb_snapshot(state, "ac", 1000) for state in STATES),
    "readsb, a line a position": "\n".join(json.dumps({"now": s["time"]} | readsb_aircraft(s)) for s in STATES),
    "readsb's traces": gzip.compress("\n".join(readsb_trace(flight["name"]) for flight in FLIGHTS).encode()),
    "BaseStation": BASESTATION,
    "BaseStation, from a spreadsheet": BASESTATION.replace(",", ";").replace(".", ","),
    "BaseStation, with tabs": BASESTATION.replace(",", "\t"),
    "BaseStation, with spaces": BASESTATION.replace(",", ", "),
    "date and time apart": with_times(lambda time: f"{time:%d.%m.%Y,%H:%M:%S}").replace("timestamp", "date,time"),
    "day numbers": with_times(lambda time: f"{time.timestamp() / 86_400 + 25_569:.6f}"),
    "metre": OPENSKY.replace("baroaltitude", "altitude (metre)"),
    "a scale": as_traffic([s | {"feet": s["feet"] / 100} for s in STATES]).replace("altitude", "Altitude (100 ft)"),
    "longitudes west": as_traffic([s | {"longitude": 360 - s["longitude"]} for s in STATES]).replace(
        "longitude", "Longitude (deg W)"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_reports(tmp_path, form):
    recording = read(tmp_path, FORMS[form])
    assert recording.notes.texts("doubt") == recording.notes.texts("warning") == []
    aircraft = {each.callsign: each.reports for each in recording.aircraft}
    assert len(aircraft) == 4
    for flight in FLIGHTS:
        last = aircraft[flight["name"]][-1:]
        assert last.time_s[0] == AT_S
        for key in ("latitude_deg", "longitude_deg", "track_deg", "speed_kt", "altitude_ft"):
            assert getattr(last, key)[0] % (360 if key == "longitude_deg" else np.inf) == pytest.approx(
                flight[key], rel=1e-5
            )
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
        (with_times(lambda time: f"{time.timestamp() % 86_400 + 0.25}"), "seconds since midnight"),
        (with_times(lambda time: f"{time:%Y-%m-%d}"), "add the time of day"),
        (with_times(lambda time: f"{time:%Y-%m-%d %H:%M:%S} CEST"), "CEST is no known zone"),
        (TRAFFIC.replace("altitude", "altitude (yards)"), "no known unit"),
        (BASESTATION.replace("STA,", "MSG,3,", 1), "line 4: is no whole BaseStation message"),
        (json.dumps({"aircraft": [readsb_aircraft(STATES[0])]}), "now: missing"),
        (json.dumps(RECORDS).replace("}]", "},]"), "remove the comma"),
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


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_workbooks_and_parquet_with_cells_of_dates(tmp_path, suffix):
    titles, *cells = csv.reader(io.StringIO(TRAFFIC))
    values = [[datetime.fromisoformat(row[0]).replace(tzinfo=None), *row[1:3], *map(float, row[3:])] for row in cells]
    path = tmp_path / f"tracks.{suffix}"
    WRITERS[suffix](path, titles, values)
    assert rows.is_recording(path)
    for one, other in zip(read_state_vectors(path).aircraft, read(tmp_path, TRAFFIC).aircraft, strict=True):
        assert one.callsign == other.callsign
        assert np.array(astuple(one.reports)) == pytest.approx(np.array(astuple(other.reports)), rel=1e-14)


def test_basestation_joins_only_messages_that_are_near_in_time(tmp_path):
    lines = [
        ",35000,,,46.0,7.5,,,0,0,0,0\n",
        basestation_line(4, "4B1A01", AT_S, ",,450,90,,,64H,,,,,"),
        basestation_line(3, "4B1A01", AT_S + 1, ",35000,,,46.0,7.5,,,0,0,0,0"),
        basestation_line(3, "4B1A01", AT_S + 100, ",35900H,,,46.0,7.8,,,0,0,0,-1"),
        basestation_line(5, "4B1A01", AT_S + 200, ",36000,,,,,,,0,,0,0"),
        basestation_line(3, "4B1A01", AT_S + 201, ",36000,,,46.0,8"),
    ]
    recording = read(tmp_path, "".join(lines))
    reports = recording.aircraft[0].reports
    assert (reports.time_s - AT_S).tolist() == [1, 100, 200]
    np.testing.assert_array_equal(reports.speed_kt, [450, np.nan, np.nan])
    np.testing.assert_array_equal(reports.altitude_ft, [35_000, np.nan, 36_000])
    assert (reports.climb_ft_per_min[0], reports.on_ground.tolist()) == (64, [False, True, False])
    assert recording.notes.texts("warning") == ["left out, as no whole BaseStation message: line 1, 6"]


def test_numbers_left_out_are_named_and_doubted_where_they_could_matter(tmp_path):
    notes = read(tmp_path, OPENSKY).notes
    assert any("geoaltitude" in note.text for note in notes if note.code == "column-left-out")
    (doubt,) = read(tmp_path, TRAFFIC.replace("vertical_rate", "Vert. velocity")).notes.texts("doubt")
    assert "'Vert. velocity' may be the rate of climb" in doubt
    (doubt,) = read(tmp_path, TRAFFIC.replace("\n2018-08-01 11:30", "\n# 2018-08-01 11:30", 1)).notes.texts("doubt")
    assert "line 50 looks like a row" in doubt


def test_low_levels_in_feet_are_not_taken_for_metres(tmp_path):
    # As metres, these would be 60 ft or less from FL230, FL310 and FL410.
    states = [s | {"feet": feet, "knots": 240} for s, feet in zip(STATES[-3:], (7000, 9450, 12_500), strict=True)]
    assert len(read(tmp_path, as_traffic(states)).aircraft) == 3


def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "MAX_RECORDING_MB", 0.002)
    with pytest.raises(InputError, match="larger than the limit"):
        read(tmp_path, gzip.compress(TRAFFIC.encode()))


def test_real_files(shared_data):
    swiss = read_state_vectors(shared_data / "aircraft" / "switzerland_one_hour.csv.gz")
    assert (len(swiss.aircraft), [note.code for note in swiss.notes]) == (142, ["columns-read"])
    (flight,) = read_state_vectors(shared_data / "aircraft" / "fr24_one_flight.csv").aircraft
    assert (flight.callsign, flight.reports.latitude_deg[0], flight.reports.speed_kt[1]) == ("JAL516", 42.787994, 144)
    assert not any(rows.is_recording(path) for path in (shared_data / "conjunction").rglob("*.*"))


FUZZED = [FORMS[form] for form in ("traffic", "BaseStation", "readsb", "pandas, split", "pandas, by column")]
FUZZED.append(readsb_trace(FLIGHTS[0]["name"]))


@settings(max_examples=120, derandomize=True, deadline=None)
@given(st.sampled_from(FUZZED), st.integers(0, 500), st.integers(0, 12), st.text('0159e-.,:;"[]{}\n#nul', max_size=8))
def test_a_damaged_file_is_read_or_gets_our_error(tmp_path_factory, text, start, cut, noise):
    path = tmp_path_factory.getbasetemp() / "fuzzed-recording"
    path.write_text(text[:start] + noise + text[start + cut :])
    rows.is_recording(path)
    try:
        assert all(np.isfinite(each.reports.time_s).all() for each in read_state_vectors(path).aircraft)
    except InputError as error:
        assert str(error).startswith(str(path))
