"""What a user does with a case: load it from a dict, change it, take its parts, and bring a model of their own."""

import json
import math
import pickle

import numpy as np
import pytest
import shapely
from scipy import stats

import tailzone as tz
from tailzone.models.local_plane import LocalPlane

BALLOON = {"latitude_deg": 40, "longitude_deg": 10, "altitude_km": 3, "speed_m_s": 0, "flight_path_deg": 0}
DROP = {
    "kind": "fallout",
    "separation": BALLOON | {"azimuth_deg": 0},
    "stage": {"mass_kg": 100, "drag_area_m2": 1},
    "weather": {"wind_east_m_s": stats.norm(0, 2), "wind_north_m_s": stats.norm(0, 2)},
    "question": {"farther_than_km": 4},
}
CLASSES = [
    {"name": "heavy", "count": 2, "ballistic_kg_m2": stats.loguniform(200, 400), "kick_m_s": stats.maxwell(scale=9)},
    {
        "name": "light",
        "count": 12,
        "survival": 0.5,
        "mass_kg": stats.uniform(1, 2),
        "drag_area_m2": 0.1,
        "kick_m_s": 30,
    },
]
BREAKUP = DROP | {"stage": None, "breakup": {"fragments": CLASSES}}


def round_normal(x):
    """One km for each standard deviation of the wind."""
    return x[:, :2] / 2


def near(record, truth):
    """Within 4.5 standard errors and 1%: false alarms under 1e-4, and an error of 15% is always caught."""
    assert record.status == "ok" and record.relative_error < 0.03
    return record.value == pytest.approx(truth, rel=0.01 + 4.5 * record.relative_error, abs=0)


@pytest.fixture(scope="module")
def drop():
    return tz.load(DROP)


@pytest.fixture(scope="module")
def breakup():
    return tz.load(BREAKUP)


def test_a_dict_with_scipys_distributions_runs_as_the_file_does(tmp_path):
    wind = '{ distribution = "normal", mean = 0, sd = 2 }'
    numbers = "\n".join(f"{key} = {value}" for key, value in DROP["separation"].items())
    (tmp_path / "drop.toml").write_text(
        f'kind = "fallout"\n[separation]\n{numbers}\n[stage]\nmass_kg = 100\ndrag_area_m2 = 1\n'
        f"[weather]\nwind_east_m_s = {wind}\nwind_north_m_s = {wind}\n[question]\nfarther_than_km = 0.3"
    )
    from_dict = tz.run(DROP | {"question": {"farther_than_km": np.float32(0.3).item()}}, budget=1000, seed=3)
    assert from_dict.probability.value == pytest.approx(
        tz.run(tmp_path / "drop.toml", budget=1000, seed=3).probability.value, rel=1e-3
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: tz.load(DROP | {"question": {"farther_than_km": 0.3}}),
        lambda: tz.load("wake-vortex").replace({"question.above": 640, "inputs.crosswind_m_s": stats.norm(2, 0.2)}),
        lambda: tz.load(DROP).with_model(round_normal),
        lambda: tz.load(DROP).replace({"weather.wind_north_m_s": None, "question.farther_than_km": 0.3}),
    ],
)
def test_a_reports_command_repeats_a_run_that_no_file_holds(make, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = tz.run(make(), seed=4, budget=600, method=tz.methods.Ast(particles=50))
    tz.write_report(result, ".", pdf=False)
    again = eval(result.command, {"tz": tz, "json": json, "round_normal": round_normal})
    assert again.summary() == result.summary()


def test_replace_reaches_tables_lists_and_parameters_and_leaves_the_case_as_it_was(breakup):
    changed = breakup.replace(
        {
            "Weather.wind_east_m_s.scale": 5,
            "weather.wind_north_m_s": None,
            "breakup.fragments[1].count": np.int64(3),
            "breakup.fragments.light.survival": 1,
        }
    )
    assert changed.weight == 15 and breakup.weight == 8
    assert "wind_north_m_s" in breakup.names and "wind_north_m_s" not in changed.names
    assert changed.inputs.to_physical(np.ones((1, len(changed.names))))[0, 0] == pytest.approx(5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stage.mas_kg": 1}, "stage.mas_kg: unknown key; did you mean mass_kg"),
        ({"mass_kg": 1}, "mass_kg: unknown key"),
        ({"stage.mass_kg": -1}, "stage.mass_kg: is -1; it should be above 0"),
        ({"stage.mass_kg.mean": 90}, "the scenario has 100 there, which has no mean"),
        ({"stage.drag_scale": None}, "no such key to take out"),
        ({"stage.mass_kg": stats.Normal(mu=100, sigma=1)}, "stage.mass_kg: a scenario cannot hold Normal"),
        ({"stage.mass_kg": stats.rv_discrete(values=([90, 110], [0.5, 0.5]))}, "a scenario cannot hold rv_sample"),
        ({"": 1}, "is no key"),
        ("stage.mass_kg", "should be a dict"),
    ],
)
def test_a_bad_change_is_refused_with_its_key(drop, changes, message):
    with pytest.raises(tz.InputError, match=message):
        drop.replace(changes)


def test_an_entry_of_a_list_is_counted_from_one(breakup):
    with pytest.raises(tz.InputError, match="give its number, 1 to 2"):
        breakup.replace({"breakup.fragments[0].count": 3})


def test_rows_of_the_wrong_shape_are_refused(drop):
    with pytest.raises(tz.InputError, match=r"takes an \(n, 2\) array, and got shape \(2,\)"):
        drop.model([1.0, 2.0])
    with pytest.raises(tz.InputError, match="count=-1"):
        drop.sample(-1)


def test_a_fall_that_does_not_land_has_no_place():
    case = tz.load("kourou-stage")
    x = case.sample(2, rng=0)
    x[1, case.names.index("speed_m_s")] = 12_000
    assert np.isnan(case.model(x)).all(axis=1).tolist() == [False, True]


def test_the_errors_of_a_state_are_inputs_in_metres_with_their_correlation():
    errors = {"axes": "enu", "position_sd_m": [100, 300, 0], "velocity_sd_m_s": [0, 0, 0]}
    errors["correlation"] = [[1], [0.8, 1], [0, 0, 1], [0, 0, 0, 1], [0, 0, 0, 0, 1], [0, 0, 0, 0, 0, 1]]
    case = tz.load(DROP | {"separation": DROP["separation"] | errors, "weather": None})
    assert case.names == ("position_east_m", "position_north_m")
    assert case.model([[250, -1000]])[0] == pytest.approx([0.25, -1], abs=0.002)
    root = case.inputs.to_physical(np.eye(2))
    assert root.T @ root == pytest.approx(np.array([[1e4, 0.8 * 3e4], [0.8 * 3e4, 9e4]]))
    asked = case.replace({"question.farther_than_km": 1.2})
    own, users = (tz.run(each, budget=2000).probability for each in (asked, asked.with_model(lambda x: x / 1000)))
    assert users.value == pytest.approx(own.value, rel=0.05)


def test_a_users_model_gets_the_cases_questions_and_their_closed_forms(drop, tmp_path):
    """Its impacts are a round normal, 30 km east of the nominal one."""
    ring = np.column_stack(LocalPlane(*drop.origin_deg).to_degrees(shapely.get_coordinates(shapely.box(34, -9, 43, 9))))
    (tmp_path / "area.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring[:, ::-1].tolist()]}))
    question = {"risks": [1e-4], "protected_areas": tmp_path / "area.json"}
    result = tz.run(
        drop.replace({"question": question}).with_model(lambda x: round_normal(x) + np.array([30, 0])), budget=24_000
    )
    (zone,) = result.zones
    assert zone.verified and zone.area == pytest.approx(2 * math.pi * math.log(1e4), rel=0.15)
    assert zone.polygon.centroid.x == pytest.approx(30, abs=0.3)
    assert near(result.probability, stats.norm.sf(4))
    assert result.impact_times is None and result.own_model == "<lambda>"


def test_a_users_model_drops_a_built_ins_words():
    result = tz.run(tz.load("kourou-stage").with_model(lambda x: x[:, 4:] / [100, 2] - [26, 0]), budget=2000)
    assert result.title.startswith("Edited from") and "calibrated" not in result.notes


def fails_in_a_gale(x):
    if (x[:, 0] > 5).any():
        raise ArithmeticError("too windy")
    return round_normal(x)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (fails_in_a_gale, "wind_east_m_s=.*too windy"),
        (lambda x: np.where(x[:, :1] > 5, np.nan, round_normal(x)), "wind_east_m_s=.*NaN"),
        (lambda x: np.where(x[:, :1] > 5, 1e9, round_normal(x)), "off the Earth"),
        (lambda x: x[:, 0], "returned shape"),
    ],
)
@pytest.mark.parametrize("name", ["drop", "breakup"])
def test_a_users_model_that_fails_is_never_safe(name, model, message, request):
    with pytest.raises(tz.ModelError, match=message):
        tz.run(request.getfixturevalue(name).with_model(model), budget=3000)


def test_a_users_model_never_gets_other_columns_unawares(drop):
    own = drop.with_model(round_normal)
    assert tz.run(own.replace({"question.farther_than_km": 3}), budget=500).own_model == "round_normal"
    with pytest.raises(tz.InputError, match="call replace first"):
        own.replace({"weather.wind_east_m_s": 0})


def test_a_break_up_has_a_part_for_each_class_on_one_plane(breakup):
    heavy, light = breakup.parts
    assert [(part.name, part.weight, part.origin_deg) for part in (heavy, light)] == [
        ("heavy", 2, breakup.origin_deg),
        ("light", 6, breakup.origin_deg),
    ]
    assert light.names == ("wind_east_m_s", "wind_north_m_s", "piece.mass_kg", "kick_azimuth_deg", "kick_elevation_deg")
    eastwards, westwards = light.model([[0, 0, 2, 90, 0], [0, 0, 2, 270, 0]])
    assert eastwards[0] > westwards[0] + 0.05 and eastwards[1] == pytest.approx(westwards[1], abs=1e-3)
    whole = dict.fromkeys(breakup.names, 300.0) | {"wind_east_m_s": 0, "wind_north_m_s": 0, "class": 2}
    whole |= {"light.mass_kg": 2, "kick_azimuth_deg": 90, "kick_elevation_deg": 0}
    assert breakup.model([list(whole.values())])[0] == pytest.approx(eastwards, abs=1e-9)
    assert pickle.loads(pickle.dumps(light.model))([[0, 0, 2, 90, 0]])[0] == pytest.approx(eastwards)
    assert light.replace({"breakup.fragments.light.count": 20}).weight == 10


def test_a_kick_goes_in_any_direction_alike(breakup):
    """The sine of its elevation is uniform. False alarms 1e-4; a uniform elevation fails every time."""
    heavy = breakup.parts[0]
    elevations_deg = heavy.sample(2000, rng=1)[:, heavy.names.index("kick_elevation_deg")]
    assert stats.kstest(np.sin(np.radians(elevations_deg)), stats.uniform(-1, 2).cdf).pvalue > 1e-4


def test_a_users_model_of_pieces_gets_the_break_ups_estimator(breakup):
    """Only the two heavy pieces move, by their kicks' speeds. Each is beyond 4 km if its kick is over 40 m/s."""
    speed, chosen = breakup.names.index("heavy.kick_m_s"), breakup.names.index("class")

    def by_kick(x):
        return np.column_stack([np.where(x[:, chosen] == 1, x[:, speed] / 10, 0), 0.01 * x[:, 0]])

    own, truth = breakup.with_model(by_kick), 2 * stats.maxwell(scale=9).sf(40)
    assert near(tz.run(own, budget=60_000).probability, truth)
    one_class = tz.run(own.parts[0], budget=60_000)
    assert near(one_class.probability, truth) and any(note.code == "one-class" for note in one_class.coded_notes)


def test_a_custom_scenario_is_a_case_of_its_random_inputs():
    from tailzone.models.wake import circulation_m2_s

    case = tz.load("wake-vortex")
    x = case.sample(5, rng=0)
    assert case.names == ("mass_kg", "spacing_factor", "crosswind_m_s")
    assert case.model(x) == pytest.approx(circulation_m2_s(np.column_stack([x, np.tile([79.75, 70, 60], (5, 1))])))
    copied = pickle.loads(pickle.dumps(tz.load("wake-vortex").model))  # it outlives its original
    assert copied(x) == pytest.approx(case.model(x))
    windy = case.with_model(lambda x: x[:, 2]).replace({"question.above": 1.75 + 4 * 0.3})
    assert near(tz.run(windy, budget=3000).probability, stats.norm.sf(4))


def test_a_doubt_about_the_inputs_goes_with_the_model(tmp_path):
    in_km_s = {"altitude_km": 80, "speed_m_s": 2.1, "flight_path_deg": 20}
    with pytest.warns(tz.ResultWarning, match="km/s"):
        case = tz.load(DROP | {"separation": DROP["separation"] | in_km_s})
    (zone,) = zones = tz.safety_zones(case.model, case.inputs, risks=[0.1], budget=1000, rng=1)
    assert not zone.verified and zone.residual.status == "doubtful" and "km/s" in zones.warnings[0]
    tz.write_report(zones, tmp_path, pdf=False)
    assert "AREA BOUND" not in (tmp_path / "notice.txt").read_text()


def test_a_zone_of_one_piece_says_that_it_is(breakup):
    zones = tz.safety_zones(breakup.model, breakup.inputs, risks=[0.1], budget=1000, rng=1)
    assert "one piece, and a flight has 8" in zones.warnings[-1]


def test_named_inputs_in_another_order_are_refused(drop):
    swapped = {"wind_north_m_s": stats.norm(0, 1), "wind_east_m_s": stats.norm(0, 9)}
    with pytest.raises(tz.InputError, match="wind_north_m_s is column 1, and the model takes it as column 2"):
        tz.safety_zones(drop.model, swapped, risks=[0.1])


@pytest.mark.parametrize(
    ("scenario", "harmless", "physical"),
    [
        (DROP, {"question.farther_than_km": 0.3, "weather.wind_east_m_s.scale": 3}, {"stage.drag_area_m2": 30}),
        ("wake-vortex", {"inputs.crosswind_m_s.sd": 0.1}, {"inputs.age_s": 90}),
        ("aircraft-conflict", {"title": "Mine"}, {"aircraft.B.speed_kt": 400}),
        ("debris-sgp4", {"question.closer_than_m": 20}, {"dynamics": "kepler"}),
    ],
)
def test_a_change_of_physics_that_a_users_model_cannot_see_is_a_doubt(scenario, harmless, physical):
    case = tz.load(scenario)
    users = case.with_model(case.model).replace(harmless)
    assert not users.doubts
    result = tz.run(users.replace(physical).replace({"estimator.seed": 1}), budget=300)
    assert result.probability.status == "doubtful" and next(iter(physical)) in " ".join(result.doubts)


def test_a_change_to_a_built_in_finds_its_file_in_the_current_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kourou-launch-towns.csv").write_text("name,latitude_deg,longitude_deg,people\nMine,5.25,-52.7,100")
    changed = tz.load("kourou-launch").replace({"population.file": "kourou-launch-towns.csv"})
    assert changed.scenario.population.file == tmp_path / "kourou-launch-towns.csv"


def test_an_impossible_row_is_refused():
    with pytest.raises(tz.InputError, match="mass_kg=-5 is impossible"):
        tz.load("kourou-stage").model([[164, 3700, 20, 0, -5, 0]])
