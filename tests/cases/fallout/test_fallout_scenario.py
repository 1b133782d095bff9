"""Bad scenarios are refused before any long work, and good ones mean what they say."""

import numpy as np
import pytest

import tailzone as tz
from tailzone.cases.core.kinds import built_in
from tailzone.cli import main

KOUROU = built_in()["kourou-stage"].read_text(encoding="utf-8")


def edited(folder, **lines):
    """The Kourou scenario with the line of each key, even a commented one, replaced."""
    rows = KOUROU.splitlines()
    for key, line in lines.items():
        rows[next(index for index, row in enumerate(rows) if row.lstrip("# ").startswith(f"{key} ="))] = line
    (folder / "stage.toml").write_text("\n".join(rows), encoding="utf-8")
    return folder / "stage.toml"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ({"mass_kg": "mas_kg = 2600"}, "stage.mas_kg: unknown key; did you mean mass_kg?"),
        ({"mass_kg": "mass_kg = -2600"}, "stage.mass_kg: is -2600; it should be above 0"),
        ({"mass_kg": ""}, "stage.mass_kg: missing"),
        (
            {"mass_kg": "mass_kg = 1e-4"},
            "stage.mass_kg: with every input at its nominal value, the stage is still in the air",
        ),
        ({"latitude_deg": "latitude_deg = 97.5"}, "separation.latitude_deg: is 97.5; it should be from -90 to 90"),
        ({"altitude_km": "altitude_km = -1"}, "separation.altitude_km: the stage starts at -1 km, below ground"),
        (
            {"speed_m_s": "speed_m_s = 12_000"},
            "separation.speed_m_s: with every input at its nominal value, the stage reaches orbit",
        ),
        ({"risks": "risks = [0]"}, "question.risks[1]: is 0; it should be a probability"),
        ({"risks": "risks = [1e-2, 5]"}, "question.risks[2]: is 5; it should be a probability"),
        ({"risks": "risks = [1e-25]"}, "question.risks: 1e-25 is below the limit"),
        ({"risks": "", "farther_than_km": ""}, "question: asks nothing"),
        ({"farther_than_km": "farther_than_km = -20"}, "question.farther_than_km: is -20"),
        ({"drag_area_m2": "drag_area_m2 = [[1, 12]]"}, "stage.drag_area_m2: is a list; write a table against Mach"),
        (
            {"drag_area_m2": "drag_area_m2 = {mach = [2, 1], area_m2 = [1, 1]}"},
            "stage.drag_area_m2.mach: does not rise",
        ),
        ({"drag_area_m2": "drag_area_m2 = {mach = [1, 2], area_m2 = [1]}"}, "stage.drag_area_m2.area_m2: has 1 values"),
        (
            {"wind_table": "wind_table = {height_m = [0], east_m_s = [1]}"},
            "weather.wind_table: give height_m with either",
        ),
        ({"wind_table": "wind_speed_m_s = 5"}, "weather.wind_from_deg: missing"),
        ({"sounding": 'sounding = "absent.csv"'}, "weather.sounding: there is no file"),
        ({"sounding": 'sounding = "cut"'}, "weather.sounding: "),
        ({"protected_areas": 'protected_areas = "cut"'}, "question.protected_areas: "),
        ({"budget": "budget = 50"}, "estimator.budget: 50 calls are too few"),
        ({"budget": "bugdet = 5000"}, "did you mean budget?"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(tmp_path, capsys, lines, message):
    (tmp_path / "cut").write_text('{"type": "Polyg')
    path = edited(tmp_path, **lines)
    assert main(["run", str(path), "--out", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert str(path) in line and message in line
    assert not (tmp_path / "out").exists()


def test_nothing_uncertain_is_refused_with_the_impact(tmp_path, capsys):
    fixed = {
        "altitude_km": 164,
        "speed_m_s": 3700,
        "flight_path_deg": 20,
        "azimuth_deg": 0,
        "mass_kg": 2600,
        "wind_east_m_s": 0,
    }
    path = edited(tmp_path, **{key: f"{key} = {value}" for key, value in fixed.items()})
    assert main(["run", str(path), "--out", str(tmp_path / "out")]) == 2
    assert "always lands at 20.718" in capsys.readouterr().err


@pytest.mark.parametrize(
    "wind",
    [
        "wind_east_m_s = 15\nwind_north_m_s = -5",
        "wind_speed_m_s = 15.8114\nwind_from_deg = 288.435",
        "wind_east_m_s = 2.5\nwind_north_m_s = 7.5\nwind_scale = 2\nwind_veer_deg = 90",
        "wind_east_m_s = 5\nwind_table = {height_m = [150_000, 0], east_m_s = [10, 10], north_m_s = [-5, -5]}",
        "wind_table = {height_m = [150_000], speed_m_s = [15.8114], from_deg = [288.435]}",
    ],
)
def test_every_way_to_give_a_wind_meets_the_reference_impact(tmp_path, wind):
    plane = tz.load(edited(tmp_path, wind_east_m_s=wind)).impact_model.plane
    assert plane.distance_km(20.709109, -52.701932) < 0.01


def test_a_flat_mach_table_is_a_constant_area(tmp_path):
    path = edited(
        tmp_path, drag_area_m2="drag_area_m2 = {mach = [1, 3], area_m2 = [6, 6]}", drag_scale="drag_scale = 2"
    )
    assert tz.load(path).impact_model.plane.distance_km(20.718803, -52.732496) < 0.01


def test_each_input_moves_the_impact_as_in_the_reference():
    case = tz.load("kourou-stage")
    steps = np.diag([1, 1, 0.1, 0.1, 100, 1])
    nominal = np.array([164, 3700, 20, 0, 2600, 0])
    moves_m = 500 * np.hypot(*(case.model(nominal + steps) - case.model(nominal - steps)).T)
    assert moves_m == pytest.approx([2034, 809, 3235, 2535, 452, 212], rel=0.025)


def test_an_altitude_law_is_cut_at_the_ground(tmp_path):
    case = tz.load(
        edited(tmp_path, altitude_km='altitude_km = {law = "normal", mean = 1, sd = 1}', ground_m="ground_m = 300")
    )
    assert case.sample(10_000, rng=1)[:, case.names.index("altitude_km")].min() == pytest.approx(0.3, abs=0.01)
    assert case.impact_model.distributions["altitude_km"].cut_off[0] == pytest.approx(0.242, abs=1e-3)
