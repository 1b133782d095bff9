"""What every kind of case promises. A new kind gets an entry in `SPECIMENS`, or the first test fails."""

import csv
import json
import math
import pickle
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

import tailzone as tz
from tailzone.cases.core.kinds import list_scenario_kinds
from tailzone.cases.core.result import read_result
from tailzone.models.local_plane import LocalPlane
from tailzone.reports.core.folder import compose
from tailzone.reports.core.terminal import as_text

TOWN_DEG, TOWN_RADIUS_KM, TOWN_PEOPLE, CASUALTY_AREA_M2 = (0.015, 0.07), 1.0, 10_000, 4.0


class Specimen(NamedTuple):
    scenario: Callable  # from a folder for its files to what `tz.load` takes
    budget: int
    by_general_method: Callable  # from the case to its answer and that answer's relative error, from its model alone
    field: str = "probability"


def as_black_box(model, case, **event):
    estimate = tz.probability(model, case.inputs, budget=8000, rng=5, **event)
    assert estimate.status == "ok"
    return estimate.value, estimate.relative_error


def distance_km(case, centre_km=(0, 0)):
    return lambda x: np.linalg.norm(case.model(x) - np.array(centre_km), axis=1)


def stage(_folder):
    return tz.load("kourou-stage").replace({"question": {"farther_than_km": 12}})


def breakup(_folder):
    """Its pieces share nothing that is random, so they fall independently."""
    state = {"latitude_deg": 0, "longitude_deg": 0, "altitude_km": 5, "speed_m_s": 100}
    classes = [
        {"name": "blocks", "count": 3, "ballistic_kg_m2": 300, "kick_m_s": stats.maxwell(scale=12)},
        {
            "name": "sheets",
            "count": 20,
            "ballistic_kg_m2": stats.loguniform(100, 400),
            "kick_m_s": stats.maxwell(scale=8),
        },
    ]
    return {
        "kind": "fallout",
        "separation": state | {"flight_path_deg": 60, "azimuth_deg": 90},
        "breakup": {"fragments": classes},
        "question": {"farther_than_km": 0.6},
    }


def any_piece_beyond(case):
    counts = np.array([part.weight for part in case.parts])
    each, errors = np.transpose([as_black_box(distance_km(part), part, above=0.6) for part in case.parts])
    return 1 - np.prod((1 - each) ** counts), np.linalg.norm(counts * each * errors) / (counts @ each)


def launch(folder):
    rows = [f"{t},{0.006 * t * t},{0.01 + 0.005 * t * t},{12 * t},{10 * t}" for t in range(0, 65, 5)]
    (folder / "ascent.csv").write_text(
        "\n".join(["time_s,downrange_km,altitude_km,horizontal_m_s,vertical_m_s", *rows])
    )
    town = f"Town,{TOWN_DEG[0]},{TOWN_DEG[1]},{TOWN_PEOPLE},{TOWN_RADIUS_KM}"
    (folder / "towns.csv").write_text(f"name,latitude_deg,longitude_deg,people,radius_km\n{town}")
    pieces = {"count": 30, "mass_kg": 50, "ballistic_kg_m2": 400, "casualty_area_m2": CASUALTY_AREA_M2}
    return {
        "kind": "launch",
        "trajectory": {"file": folder / "ascent.csv", "pad_latitude_deg": 0, "pad_longitude_deg": 0, "azimuth_deg": 90},
        "population": {"file": folder / "towns.csv"},
        "failure": [
            {
                "name": "explosion",
                "probability": 0.01,
                "from_s": 20,
                "to_s": 55,
                "fragments": pieces | {"kick_m_s": stats.maxwell(scale=25)},
            }
        ],
    }


def casualties_in_the_town(case):
    (part,) = case.parts
    centre_km = LocalPlane(*case.origin_deg).to_plane_km(*TOWN_DEG).ravel()
    in_town, error = as_black_box(distance_km(part, centre_km), part, below=TOWN_RADIUS_KM)
    return part.weight * in_town * CASUALTY_AREA_M2 * TOWN_PEOPLE / (math.pi * (1000 * TOWN_RADIUS_KM) ** 2), error


def conjunction(_folder):
    time = "2030-01-01T00:00:00Z"
    both = {"epoch": time, "position_sd_m": [30, 90, 30], "velocity_sd_m_s": [0.07] * 3, "axes": "rtn"}
    return {
        "kind": "conjunction",
        "object": [
            both | {"position_m": [7e6, 0, 0], "velocity_m_s": [0, 7500, 0]},
            both | {"position_m": [7e6 + 100, 0, 0], "velocity_m_s": [0, 0, 7500]},
        ],
        "question": {"closer_than_m": 15, "around": time, "window_s": 60},
    }


SPECIMENS = {
    "fallout": Specimen(stage, 3000, lambda case: as_black_box(distance_km(case), case, above=12)),
    "fallout, in pieces": Specimen(breakup, 30_000, any_piece_beyond),
    "launch": Specimen(launch, 20_000, casualties_in_the_town, "expected_casualties"),
    "conjunction": Specimen(conjunction, 30_000, lambda case: as_black_box(case.model, case, below=15)),
    "conflict": Specimen(
        lambda _: tz.load("aircraft-conflict").replace({"question.closer_than_nmi": 13}),
        6000,
        lambda case: as_black_box(case.model, case, below=13),
    ),
    "custom": Specimen(lambda _: "wake-vortex", 2000, lambda case: as_black_box(case.model, case, above=700)),
}
every_kind = pytest.mark.parametrize("name", SPECIMENS)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    return cache(lambda name: tz.load(SPECIMENS[name].scenario(tmp_path_factory.mktemp("specimen"))))


@pytest.fixture(scope="module")
def run(load):
    return cache(lambda name: tz.run(load(name), seed=1, budget=SPECIMENS[name].budget))


def test_every_kind_has_a_specimen():
    assert {name.partition(",")[0] for name in SPECIMENS} == set(list_scenario_kinds())


@every_kind
def test_its_model_is_a_function_of_its_named_inputs(name, load):
    case = load(name)
    assert isinstance(case, tz.Case) and len(set(case.names)) == len(case.names)
    x = case.sample(20, rng=1)
    y = case.model(x)
    assert x.shape == (20, len(case.names)) and y.shape == ((20, 2) if len(case.outputs) == 2 else (20,))
    assert np.isfinite(y).all() and np.array_equal(x, case.sample(20, rng=1))
    assert pickle.loads(pickle.dumps(case.model))(x[::-1])[::-1] == pytest.approx(y)
    assert case.weight == pytest.approx(sum(part.weight for part in case.parts) or 1)


@every_kind
def test_a_seed_fixes_the_result(name, load, run):
    budget = SPECIMENS[name].budget
    assert tz.run(load(name), seed=1, budget=budget).model_dump_json() == run(name).model_dump_json()
    field = SPECIMENS[name].field
    assert getattr(tz.run(load(name), seed=2, budget=budget), field).value != getattr(run(name), field).value


@every_kind
def test_the_budget_is_kept_and_every_call_is_counted(name, load, run):
    case, budget, rows = load(name), SPECIMENS[name].budget, []

    def counted(x):
        rows.append(len(x))
        return case.model(x)

    users = tz.run(case.with_model(counted), seed=1, budget=budget)
    assert 0 < run(name).calls <= budget
    assert 0.98 * users.calls <= sum(rows) <= users.calls <= budget  # a launch counts the points of its track too
    assert users.own_model == "counted" and "own-model" in {note.code for note in users.coded_notes}
    assert_agree(getattr(run(name), SPECIMENS[name].field), *read_answer(getattr(users, SPECIMENS[name].field)))


@every_kind
def test_too_small_a_budget_is_refused_or_gives_no_ok(name, load):
    try:
        result = tz.run(load(name), budget=3)
    except tz.InputError as error:
        assert "budget" in str(error)
    else:
        assert result.flaws()


@every_kind
def test_a_general_method_on_its_model_agrees_with_its_own_estimator(name, load, run):
    assert_agree(getattr(run(name), SPECIMENS[name].field), *SPECIMENS[name].by_general_method(load(name)))


def read_answer(record):
    assert record.status == "ok"
    return record.value, record.relative_error


def assert_agree(own, value, relative_error):
    """Within 4.5 standard errors: false alarms about 1e-4 each. With errors under 10%, a factor of 2 is caught."""
    own_value, own_error = read_answer(own)
    error = math.hypot(own_error, relative_error)
    assert error < 0.1 and own_value < 0.05
    assert abs(math.log(value / own_value)) < 4.5 * error + 0.01


@every_kind
def test_its_result_is_stored_whole(name, run, tmp_path):
    result = run(name)
    tz.write_report(result, tmp_path, pdf=False)
    stored = read_result(tmp_path / "result.json")
    assert stored.model_dump_json() == result.model_dump_json() and stored.summary() == result.summary()
    assert {note.text for note in stored.coded_notes} == {*stored.warnings, *stored.understood}


@every_kind
def test_a_note_of_its_run_reaches_every_output(name, load, monkeypatch, tmp_path):
    case, doubt, reading = load(name), "The <b>rows</b> repeat", "Ranges are in km"
    plan = type(case).plan

    def plan_with_notes(self, questions, budget, notes):
        notes.doubt("specimen", doubt)
        notes.explain("specimen", reading)
        return plan(self, questions, budget, notes)

    monkeypatch.setattr(type(case), "plan", plan_with_notes)
    with pytest.warns(tz.ResultWarning, match="rows"):
        result = tz.run(case, seed=1, budget=SPECIMENS[name].budget)
    summary, document = result.summary(), compose(result)
    assert doubt in summary["doubts"] and doubt in summary["warnings"] and reading in summary["understood"]
    assert '"status": "ok"' not in json.dumps(summary)
    assert all(criterion["verdict"] != "met" for criterion in summary.get("criteria", []))
    assert "DOUBTFUL" in as_text(document.terminal) and reading in as_text(document.terminal)
    assert f"Doubt: {doubt}" in document.blocks[0].notes
    tz.write_report(result, tmp_path, pdf=False)
    for table in (tmp_path / "tables").iterdir():
        rows = list(csv.DictReader(table.read_text(encoding="utf-8").splitlines()))
        assert doubt in str(rows) or not rows, table.name
    for path in [*tmp_path.glob("*.geojson"), *tmp_path.glob("*.txt")]:
        assert doubt in path.read_text(encoding="utf-8"), path.name
