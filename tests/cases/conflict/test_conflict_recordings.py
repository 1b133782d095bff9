import ast
import json
import math
import pickle
import shlex
from datetime import time

import numpy as np
import pytest

import tailzone as tz
from benchmarks.conflict_recordings import (
    AT,
    AT_S,
    FLIGHTS,
    as_flightradar,
    as_opensky,
    as_traffic,
    drifting,
    fly,
    record,
    solve_text,
)
from benchmarks.conflict_reference import scenario, solve
from tailzone.cases.conflict.traffic import recording
from tailzone.cases.conflict.traffic.measured_errors import has_heavy_tail
from tailzone.cases.core.result import EstimateRecord
from tailzone.cli import main
from tailzone.formats.notes import Note
from tailzone.reports.conflict.span import compose
from tests.formats.table_files import WRITERS
from tests.formats.test_state_vectors import basestation_messages, library_record, readsb_snapshot
from tests.reports.drawing import clipped_labels

EAST, NORTH, OVER, DOWN = FLIGHTS
EXTRA = {**EAST, "name": "EXTRA", "latitude_deg": 50.0}


def plans(folder, text, **keys):
    (folder / "tracks.csv").write_text(text)
    return tz.load({"kind": "conflict", "traffic": folder / "tracks.csv", "at": AT, **keys}).plans


def assert_same(one, other):
    """Within five standard errors of their difference: a false alarm in under one run in a million."""
    assert abs(math.log(one.value / other.value)) < 5 * math.hypot(one.relative_error, other.relative_error)


@pytest.fixture(scope="module")
def typed():
    return solve(scenario(*FLIGHTS), budget=8000, seed=1).probability


@pytest.mark.parametrize(
    ("write", "seconds", "follow"),
    [
        (as_traffic, [0], "course"),
        (as_opensky, range(-127, 0, 10), "course"),
        (as_flightradar, range(-150, 60, 35), "course"),
        (as_traffic, range(0, 1260, 20), "track"),
    ],
)
def test_state_vectors_give_the_answer_of_the_same_traffic_typed_in(tmp_path, typed, write, seconds, follow):
    result = solve_text(tmp_path, write(record(seconds=seconds)), budget=8000, follow=follow)
    assert_same(result.probability, typed)
    assert (result.probability.status, result.recording.left_out) == ("ok", [])


@pytest.mark.parametrize(
    ("feet", "rate", "conflict"), [(35_975, -64, 0), (35_850, 0, 0), (35_700, 0, 1), (35_975, -500, 0)]
)
def test_a_level_flight_is_at_its_level(tmp_path, feet, rate, conflict):
    states = [fly(EAST, 0), fly(OVER, 0) | {"feet": feet, "rate": rate}]
    flights = plans(tmp_path, as_traffic(states)).median_traffic.flights
    assert flights[1].levels_ft[0] == (feet if conflict or rate == -500 else 36_000)
    if rate != -500:
        assert round(solve_text(tmp_path, as_traffic(states), budget=500).probability.value) == conflict


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"ground": True, "feet": 1400, "knots": 90}, "on the ground"),
        ({"feet": 1400, "knots": 12}, "on the ground"),
        ({"seen": AT_S - 240}, "stale"),
        ({"feet": math.nan}, "no barometric altitude"),
        ({"feet": 126_000}, "impossible altitude"),
        ({"knots": 2500}, "impossible speed"),
        ({"latitude": 95}, "impossible position"),
    ],
)
def test_an_aircraft_that_is_left_out_is_named(tmp_path, change, reason):
    found = plans(tmp_path, as_opensky([*record(), fly(EXTRA, 0) | change]))
    assert found.names == ("DOWN", "EAST", "NORTH", "OVER")
    assert reason in found.recording.left_out[0].reason
    assert "left out: EXTRA" in found.notes.texts("warning")[0]


@pytest.mark.parametrize(
    "change", [{"feet": 27_000}, {"feet": 34_000}, {"latitude": 50.5}, {"track": 200}, {"rate": -4000}]
)
def test_one_garbled_report_does_not_move_an_aircraft(tmp_path, change):
    states = [state | (change if state["time"] == AT_S else {}) for state in record([EXTRA], range(-120, 120, 10))]
    flight = dict(plans(tmp_path, as_traffic(record() + states)).entries)["EXTRA"]
    assert (flight.latitude_deg, flight.longitude_deg) == pytest.approx((50, 6), abs=1e-4)
    assert (flight.altitude_ft, flight.track_deg, flight.climb_ft_per_min) == (35_000, 90, None)


def test_a_stuck_position_or_velocity_is_not_believed(tmp_path):
    moving = record([EXTRA], range(-300, 1, 10))
    for change, reason in (({"longitude": 6.0}, "does not move"), ({"track": 270}, "positions belie")):
        found = plans(tmp_path, as_traffic(record(seconds=range(-300, 1, 10)) + [state | change for state in moving]))
        assert reason in found.recording.left_out[0].reason


def test_one_aircraft_under_two_names_is_a_doubt(tmp_path):
    found = plans(tmp_path, as_flightradar([*record(), fly(EAST | {"name": "ALIAS"}, -7)]))
    assert found.notes.texts("doubt")[0].startswith("ALIAS and EAST fly at one place")


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"feet": math.nan}, "doubtful"),
        ({"latitude": math.nan}, "doubtful"),
        ({"knots": 2500}, "doubtful"),
        ({"feet": math.nan, "latitude": 60}, "ok"),
        ({"feet": math.nan, "ground": True, "knots": 10}, "ok"),
    ],
)
def test_leaving_out_an_aircraft_that_flies_nearby_is_a_doubt(tmp_path, change, status):
    text = as_opensky([*record([EAST, NORTH]), fly(EXTRA, 0) | change])
    assert solve_text(tmp_path, text, budget=2000).probability.status == status


def test_rows_that_contradict_each_other_are_not_chosen_between(tmp_path):
    found = plans(tmp_path, as_opensky(record([*FLIGHTS, EAST, EXTRA, EXTRA | {"altitude_ft": 37_000}])))
    assert [(each.name, each.reason) for each in found.recording.left_out] == [("EXTRA", "two altitudes at one time")]


def test_files_with_one_callsign_are_one_flight_only_if_it_could_be_flown(tmp_path):
    parts = [(EAST, range(-120, -50, 10)), (NORTH, range(-115, 9, 10)), (EAST, range(-60, 1, 10))]
    for number, (flight, seconds) in enumerate(parts):
        (tmp_path / f"{number}.csv").write_text(as_flightradar(record([flight | {"name": "BLOCKED"}], seconds)))
    found = plans(tmp_path, "", traffic=[tmp_path / f"{number}.csv" for number in range(3)])
    latitudes = {name: flight.latitude_deg for name, flight in found.entries}
    assert latitudes == pytest.approx({"BLOCKED (1)": 47, "BLOCKED (2)": 45.3}, abs=1e-4)


@pytest.mark.parametrize(("step_s", "last_s"), [(5, 120), (5, 0), (30, 120)])
@pytest.mark.parametrize(
    ("seconds", "feet", "rate"),
    [([-21, 159], [30_000, 36_000], 2000), ([-195, -15], [42_000, 36_000], None), ([9, 189], [36_000, 30_000], None)],
)
def test_the_rate_near_either_end_of_a_climb_is_not_an_average(tmp_path, step_s, last_s, seconds, feet, rate):
    states = record([EXTRA], range(-120, last_s + 1, step_s))
    states = [state | {"feet": 25 * round(np.interp(state["time"] - AT_S, seconds, feet) / 25)} for state in states]
    flight = dict(plans(tmp_path, as_flightradar(record() + states)).entries)["EXTRA"]
    assert flight.climb_ft_per_min == (rate and pytest.approx(rate, abs=100))


def test_a_time_of_day_may_name_its_zone_but_not_one_of_several_days(tmp_path):
    for at in ("13:30+02:00", "00:30:00+13:00", "23:30-12", "11:30 UTC"):
        assert plans(tmp_path, as_traffic(record()), at=at).recording.at == AT
    with pytest.raises(tz.InputError, match="add the date"):
        plans(tmp_path, as_traffic([*record(), fly(EXTRA, 0) | {"time": AT_S + 86_400}]), at="11:30")


def test_a_track_becomes_the_waypoints_that_matter(tmp_path):
    corner = fly(EAST, 300)
    onward = {**EAST, "latitude_deg": corner["latitude"], "longitude_deg": corner["longitude"], "track_deg": 30}
    states = record([EAST], range(0, 300, 10)) + [
        s | {"time": s["time"] + 300} for s in record([onward], range(0, 400, 10))
    ]
    for number, state in enumerate(states):
        climbed_ft = np.clip((state["time"] - AT_S - 400) * 20, 0, 2000)
        state |= {"feet": 35_000 + climbed_ft + 25 * (number % 3 - 1), "rate": 1200 * (0 < climbed_ft < 2000)}
    flight = plans(tmp_path, as_traffic(states + record([EXTRA])), follow="track").entries[0][1]
    assert len(flight.waypoints_deg) <= 9
    assert [corner["latitude"], corner["longitude"]] in flight.waypoints_deg
    assert set(flight.altitude_ft) == {35_000, 37_000}
    assert flight.speed_kt == pytest.approx([460] * len(flight.speed_kt), rel=1e-3)


def test_an_aircraft_that_lands_is_in_no_later_conflict(tmp_path):
    low = {"altitude_ft": 500, "speed_kt": 140}
    landing = record([EAST | low], range(0, 130, 10))
    landing += [landing[-1] | {"time": AT_S + second, "feet": 0, "knots": 20} for second in (130, 140)]
    text = as_traffic(landing + record([OVER | low | {"longitude_deg": 7.0}], range(0, 600, 10)))
    assert solve_text(tmp_path, text, budget=500).probability.value > 0.9
    assert solve_text(tmp_path, text, budget=500, follow="track").probability.size < 1e-30


def test_measured_errors_are_those_put_in(tmp_path):
    states = drifting(100, (24, 6), np.random.default_rng(0))
    result = solve_text(tmp_path, as_traffic(states), budget=500, horizon_min=5, errors="measured")
    # Of 100 normals, the root mean square is out by 35% in about one run in a million.
    assert result.flights[0].along_track_nmi_per_min == pytest.approx(0.4, rel=0.35)
    assert result.flights[0].cross_track_nmi_per_min == pytest.approx(0.1, rel=0.35)
    assert not any(error.heavy for error in result.recording.errors)  # a false alarm in about 2 runs of 1,000


def test_heavy_tails_take_ok_from_a_small_risk(tmp_path):
    states = drifting(60, (3, 3), np.random.default_rng(0))
    for state in states[:42]:  # six flights drift off at 40 kt
        state["latitude"] += (state["time"] - AT_S) * 40 / 3600 / 60
    result = solve_text(tmp_path, as_traffic(states), budget=2000, horizon_min=5)
    assert result.probability.status == "doubtful"
    assert "heavier tails than the normal ones assumed (across track)" in result.doubts[0]


def test_normal_tails_are_seldom_called_heavy():
    rng = np.random.default_rng(1)
    alarms = sum(has_heavy_tail(rng.standard_normal(count), 0) for count in (12, 30, 60, 100) for _ in range(250))
    assert alarms <= 9  # even at twice the promised rate, passed in under one run in 10,000


def test_a_span_counts_each_pair_once_at_its_riskiest(tmp_path):
    crossing = [EAST, NORTH | {"latitude_deg": 45.4}]
    text = as_traffic(record([*crossing, OVER], range(0, 400, 20)))
    result = solve_text(tmp_path, text, budget=12_000, until="11:34", every_min=2)
    assert [moment.at[11:16] for moment in result.moments] == ["11:30", "11:32", "11:34"]
    values = [moment.probability.value for moment in result.moments]
    assert values == sorted(values, reverse=True)  # the nearer a clear pass, the smaller its errors
    (encounter,) = result.encounters
    assert (encounter.name, encounter.at, result.riskiest_at) == ("EAST / NORTH", AT, AT)
    assert (encounter.latitude_deg, encounter.longitude_deg) == pytest.approx((47, 8), abs=0.35)
    assert_same(encounter.probability, solve(scenario(*crossing), budget=2000).probability)
    assert result.calls <= 12_000
    assert clipped_labels(compose(result), tmp_path) == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"at": "2018-08-01T13:30:00Z"}, "at: .* outside the recording, which runs from 2018-08-01T11:28:00Z"),
        ({"at": "noon"}, "at: is 'noon'; give a real date and time"),
        ({"at": None}, "at: missing.*--at 2018-08-01T11:29:00Z"),
        ({"until": "11:29"}, "until: is before at"),
        ({"errors": "measured"}, "too little is recorded"),
        ({"area_deg": [46, 5, 48, 7]}, "1 aircraft in the air"),
    ],
)
def test_a_bad_key_is_named(tmp_path, keys, message):
    with pytest.raises(tz.InputError, match=message):
        solve_text(tmp_path, as_traffic(record()), **keys)


def test_a_bare_recording_loads_and_has_a_model_once_it_has_a_moment(tmp_path):
    (tmp_path / "tracks.csv").write_text(as_traffic(record()))
    bare = tz.load(tmp_path / "tracks.csv")
    assert "no moment chosen" in repr(bare)
    with pytest.raises(tz.InputError, match=r'at: missing.*case.replace\({"at": "2018-08-01T11:29:00Z"}\)'):
        bare.sample(1)
    case = pickle.loads(pickle.dumps(bare.replace({"at": AT})))
    typed_in = tz.load(scenario(*sorted(FLIGHTS, key=lambda flight: flight["name"])))
    assert case.names == typed_in.names
    least_nmi, typed_nmi = (each.model(each.sample(400, rng=1)) for each in (case, typed_in))
    # Were the two wholly independent, their means would differ by five standard errors in one run in a million.
    assert least_nmi.mean() == pytest.approx(typed_nmi.mean(), abs=5 * typed_nmi.std() * math.sqrt(2 / 400))


def test_a_span_has_no_model_and_names_the_change_that_gives_one(tmp_path):
    (tmp_path / "tracks.csv").write_text(as_traffic(record()))
    span = tz.load(tmp_path / "tracks.csv").replace({"at": "11:29", "until": "11:30", "every_min": 0.5})
    assert "3 steps" in repr(span)
    for use in (lambda: span.inputs, lambda: span.model(np.zeros((1, 3))), lambda: span.with_model(len)):
        with pytest.raises(tz.InputError, match="no one model") as refusal:
            use()
    changes = ast.literal_eval(str(refusal.value).partition("case.replace")[2])
    assert span.replace(changes).plans.recording.at == "2018-08-01T11:29:00Z"
    with pytest.raises(tz.InputError, match="at least 4,000"):
        tz.run(span, budget=3999)
    assert 3600 < tz.run(pickle.loads(pickle.dumps(span)), budget=4000).calls <= 4000


@pytest.mark.parametrize("keys", [{}, {"until": "11:30"}], ids=["moment", "span"])
def test_every_note_of_the_reader_reaches_the_result(tmp_path, monkeypatch, keys):
    read = recording.read_state_vectors

    def read_with_notes(path):
        file = read(path)
        file.notes.doubt("a-doubt", "a column is left out")
        file.notes.warn("a-warning", "a line is left out")
        return file

    monkeypatch.setattr(recording, "read_state_vectors", read_with_notes)
    result = solve_text(tmp_path, as_traffic(record()), budget=4000, **keys)
    assert Note("warning", "a-warning", "tracks.csv: a line is left out") in result.coded_notes
    assert (result.doubts, result.probability.status) == (["tracks.csv: a column is left out"], "doubtful")


@pytest.mark.parametrize("at", ["2018-08-01 11:30 UTC", "1 Aug 2018 13:30 +02:00", AT_S, "11:30 am", time(11, 30)])
def test_at_takes_any_spelling_of_a_time(tmp_path, at):
    assert plans(tmp_path, as_traffic(record()), at=at).recording.at == AT


@pytest.mark.parametrize("name", ["adsb.xlsx", "adsb.parquet", "aircraft.json", "messages.sbs"])
def test_each_kind_of_file_runs_and_loads(tmp_path, capsys, name):
    path, states = tmp_path / name, record([EAST, NORTH], range(-20, 1, 10))
    if path.suffix == ".json":
        path.write_text("\n".join(map(readsb_snapshot, states)))
    elif path.suffix == ".sbs":
        path.write_text("".join(map(basestation_messages, states)))
    else:
        records = [library_record(state) for state in states]
        WRITERS[path.suffix[1:]](path, list(records[0]), [list(each.values()) for each in records])
    assert tz.load(path).replace({"at": AT}).plans.names == ("EAST", "NORTH")
    assert (
        main(["run", str(path), "--at", AT, "--budget", "1000", "--json", "--no-report", "--out", str(tmp_path)]) == 0
    )
    found = EstimateRecord(**json.loads(capsys.readouterr().out)["probability"])
    assert_same(found, solve(scenario(EAST, NORTH), budget=1000, seed=1).probability)


def test_a_folder_of_flights_runs_and_its_command_repeats_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "flights").mkdir()
    for flight in FLIGHTS:
        (tmp_path / "flights" / f"{flight['name']}.csv").write_text(as_flightradar(record([flight])))
    (tmp_path / "flights" / "notes.txt").write_text("downloaded on Monday")
    assert main(["run", "flights", "--at", AT, "--budget", "1000", "--json", "--no-report"]) == 0
    first = capsys.readouterr()
    assert len(json.loads(first.out)["parts"]) == 6
    assert "notes.txt" in first.err
    command = json.loads((tmp_path / "out" / "flights" / "result.json").read_text())["command"]
    assert main([*shlex.split(command)[1:], "--json", "--no-report"]) == 0
    assert capsys.readouterr().out == first.out
    assert main(["run", "flights/EAST.csv"]) == 2
    assert "--at" in capsys.readouterr().err


def test_the_swiss_hour(shared_data):
    path = shared_data / "aircraft" / "switzerland_one_hour.csv.gz"
    result = solve({"kind": "conflict", "traffic": str(path), "at": AT}, budget=5000)
    assert len(result.flights) == 36
    # These two report 35,975 and 37,000 ft.
    assert next(part for part in result.parts if part.name == "EZY36ZH / RYR8809").probability.high == 0
    assert [error.heavy for error in result.recording.errors[:3]] == [True] * 3
