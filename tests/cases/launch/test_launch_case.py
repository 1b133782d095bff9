"""A launch as a model that a user holds.

Statistical checks allow 5 standard errors, so each fails by chance less than once in a million runs.
"""

import json
import pickle

import numpy as np
import pytest

import tailzone as tz
from benchmarks.launch_layouts import SD_KM, integrate_town, place_town, write_drop, write_one_cell, write_scenario
from tailzone.cases.core.result import read_result
from tailzone.cases.launch.model.users_model import UsersSource
from tailzone.errors import InputError, ModelError
from tailzone.models.local_plane import LocalPlane

TOWN = place_town(150.0, 2, 5000, 3.0)
TURN = """[[failure]]
name = "turn"
probability = 0.01
from_s = 130
to_s = 170
turn = { delay_s = { distribution = "uniform", low = 2, high = 6 }, rate_deg_s = 20 }
[[failure.fragments]]
name = "tanks"
count = 50
survival = 0.8
mass_kg = 90
ballistic_kg_m2 = { distribution = "loguniform", a = 100, b = 300 }
casualty_area_m2 = 2
"""
# Every kind of input: correlated errors, wind, a drop, and a catalogue whose sizes rise with the mass.
EVERYTHING = f"""{TURN}
[[drop]]
name = "stage"
time_s = {{ distribution = "normal", mean = 150, sd = 1 }}
fragments = "pieces.csv"
[dispersion]
position_sd_m = [300, 100, 0]
velocity_sd_m_s = 5
correlation = [[1], [0.8, 1], [0, 0, 1]]
[weather]
wind_north_m_s = {{ distribution = "normal", mean = 5, sd = 10 }}
"""
CATALOGUE = "name,count,mass_min_kg,mass_max_kg,area_min_m2,area_max_m2,cd,kick_m_s\nskin,4,1,30,0.1,2,1.2,40\n"


@pytest.fixture
def case(tmp_path):
    return tz.load(write_scenario(tmp_path, [TOWN], more=TURN))


@pytest.fixture
def full_case(tmp_path):
    (tmp_path / "pieces.csv").write_text(CATALOGUE)
    return tz.load(write_scenario(tmp_path, [TOWN], more=EVERYTHING))


def differ_by_chance(first, second):
    error = np.hypot(first.value * first.relative_error, second.value * second.relative_error)
    return abs(first.value - second.value) < 5 * error


def test_parts_have_names_weights_and_physical_inputs(case):
    explosion, turn = case.parts
    assert (explosion.name, turn.name) == ("explosion: class 1", "turn: tanks")
    assert [explosion.weight, turn.weight, case.weight] == pytest.approx([0.02 * 40, 0.01 * 50 * 0.8, 1.2])
    assert explosion.names == ("time_s", "piece.kick_m_s", "kick_azimuth_deg", "kick_elevation_deg")
    assert turn.names == ("time_s", "turn.delay_s", "turn.side_deg", "piece.ballistic_kg_m2")
    assert explosion.origin_deg == turn.origin_deg == case.origin_deg == pytest.approx((0, 0), abs=1e-9)
    assert explosion.parts == ()
    # Catches an error of 0.02 in the probability of a class.
    classes = case.sample(20_000, rng=1)[:, case.names.index("class")]
    assert np.mean(classes == 1) == pytest.approx(2 / 3, abs=5 * np.sqrt(2 / 9 / 20_000))


def test_a_kick_to_the_north_lands_where_a_bare_fall_does(case):
    part = case.parts[0]
    expected_km = LocalPlane(0, 0).to_plane_km(TOWN.latitude_deg, TOWN.longitude_deg)
    assert part.model([[150.0, 2 * 25.0, 0.0, 0.0]]) == pytest.approx(expected_km, abs=0.05)


def test_the_physical_model_gives_the_falls_that_the_estimator_draws(full_case):
    rng = np.random.default_rng(0)
    for held in (full_case, *full_case.parts):
        for index, source in enumerate(held.launch.sources):
            variates = 2 * rng.standard_normal((50, source.dimension))
            own = source.fall(variates, to_aircraft=False)
            through_inputs = UsersSource(held._inputs, index, held.model).fall(variates, to_aircraft=False)
            assert through_inputs.locate_m() == pytest.approx(own.locate_m(), abs=1.0)


def test_the_inputs_have_the_distribution_that_the_estimator_draws(full_case):
    """Catches an error of 0.07 in a correlation, or of 7% of a standard deviation in a mean."""
    rng, count = np.random.default_rng(0), 5_000
    for part in full_case.parts:
        variates = rng.standard_normal((count, part.launch.sources[0].dimension))
        u = part.inputs.to_normal(part._inputs.to_physical(0, variates))
        # Some 300 checks in all, so each is allowed 6 standard errors.
        assert np.abs(u.mean(axis=0)).max() < 6 / np.sqrt(count)
        assert np.abs(np.corrcoef(u.T) - np.eye(u.shape[1])).max() < 6 / np.sqrt(count)
        assert np.abs(u.std(axis=0) - 1).max() < 6 / np.sqrt(2 * count)


def test_general_methods_on_the_parts_agree_with_the_launchs_own_estimator(tmp_path):
    """Catches an error of a fifth. Each part brings over a fifth of the risk."""
    town = place_town(150.0, 3, 5000, 20.0)
    case = tz.load(write_scenario(tmp_path, [town], more=TURN))
    centre_km = LocalPlane(*case.origin_deg).to_plane_km(town.latitude_deg, town.longitude_deg)

    def count_pieces_in_town(held):
        def distance_km(x):
            return np.linalg.norm(held.model(x) - centre_km, axis=1)

        found = tz.probability(distance_km, held.inputs, below=town.radius_km, method="cmc", budget=20_000, rng=1)
        return held.weight * found.value, held.weight * found.value * found.relative_error

    pieces, errors = np.transpose([count_pieces_in_town(part) for part in case.parts])
    casualties_per_piece = 2 * town.people / (np.pi * 1e6 * town.radius_km**2)
    own = tz.run(case, budget=15_000).expected_casualties
    error = np.hypot(casualties_per_piece * np.linalg.norm(errors), own.value * own.relative_error)
    assert casualties_per_piece * pieces.sum() == pytest.approx(own.value, abs=5 * error)
    assert error < 0.04 * own.value and pieces.min() > pieces.sum() / 5


def test_a_part_runs_alone(case):
    result = tz.run(case.parts[0], budget=15_000)
    estimate = result.expected_casualties
    assert estimate.value == pytest.approx(integrate_town(TOWN)[0], rel=5 * estimate.relative_error)
    assert estimate.relative_error < 0.04
    assert [part.name for part in result.parts] == ["explosion"]
    assert result.title.endswith("explosion: class 1") and ".parts[0]" in result.command
    assert "part-alone" in {note.code for note in result.coded_notes}
    assert {criterion.verdict for criterion in result.criteria} <= {"not shown", "not met"}


@pytest.mark.parametrize("seed", [1, 2])
def test_the_bound_on_a_persons_risk_covers_a_villages_edge_on_a_coarse_map(case, tmp_path, seed):
    """The pieces are a round normal of 3 km, and the edge is 9 km out. It bears 2.6 times the village's mean.

    The bound is some five times the truth, and varies by a tenth between seeds, so it does not fail by chance.
    """
    latitude_deg, longitude_deg = LocalPlane(*case.origin_deg).to_degrees(np.array([[30.0, 20.0]]))
    village = f"name,latitude_deg,longitude_deg,people,radius_km\nV,{latitude_deg[0]},{longitude_deg[0]},20,1"
    (tmp_path / "village.csv").write_text(village)
    wind = {"distribution": "normal", "mean": 0, "sd": 4}
    pieces = {"count": 1600, "mass_kg": 20, "ballistic_kg_m2": 30, "casualty_area_m2": 5}
    changes = {"failure": None, "drop": [{"name": "stage", "time_s": 60, "fragments": pieces}]}
    changes |= {"population.file": tmp_path / "village.csv", "weather": {"wind_east_m_s": wind, "wind_north_m_s": wind}}
    dropped = case.replace(changes)
    winds = [dropped.names.index(name) for name in ("wind_east_m_s", "wind_north_m_s")]
    result = tz.run(dropped.with_model(lambda x: 0.75 * x[:, winds] + [30, 10]), budget=20_000, seed=seed)
    truth = 1600 * 5 / (2 * np.pi * 3000**2) * np.exp(-4.5)
    assert result.peaks["individual_risk"].estimate.high > truth > 1e-6
    assert all(each.verdict != "met" for each in result.criteria if each.quantity == "individual_risk")


def test_replace_gives_the_changed_part(case):
    changed = case.parts[1].replace({"failure[turn].probability": 0.03})
    assert (changed.name, changed.weight) == ("turn: tanks", pytest.approx(0.03 * 50 * 0.8))
    assert case.parts[1].replace({"failure[1]": None}).name == "turn: tanks"
    with pytest.raises(InputError, match="no part called turn: tanks"):
        case.parts[1].replace({"failure[turn].probability": 0})


def test_a_users_model_reaches_the_parts_and_outlives_replace(full_case):
    moved = full_case.with_model(lambda x: full_case.model(x) + 7)
    for index, part in enumerate(full_case.parts):
        x = part.sample(20, rng=index)
        assert moved.parts[index].model(x) == pytest.approx(part.model(x) + 7, abs=1e-3)
    part, changes = moved.parts[0], {"failure[1].probability": 0.5}
    x = part.sample(3, rng=0)
    assert part.replace(changes).model(x) == pytest.approx(part.model(x))
    assert not part.with_model(lambda x: np.zeros((len(x), 2))).replace(changes).model(x).any()


def test_the_cases_own_model_as_a_users_gives_the_same_answer_but_none_on_aircraft(case, tmp_path):
    own, users = (tz.run(each, budget=20_000) for each in (case, case.with_model(case.model)))
    assert differ_by_chance(users.expected_casualties, own.expected_casualties)
    assert users.expected_casualties.relative_error < 0.05
    assert {row.quantity for row in own.criteria} - {row.quantity for row in users.criteria} == {"aircraft_hit"}
    assert "aircraft_hit" not in users.summary()
    assert {part.from_s for contour in users.contours for part in contour.parts} == {None}
    assert "own-model-left-out" in {note.code for note in users.coded_notes}

    tz.write_report(users, tmp_path / "out", pdf=False)
    assert read_result(tmp_path / "out" / "result.json") == users
    assert "does not say when debris arrives" in (tmp_path / "out" / "contours.kml").read_text()
    assert "the risk to aircraft" in " ".join((tmp_path / "out" / "notice.txt").read_text().split())
    features = json.loads((tmp_path / "out" / "contours.geojson").read_text())["features"]
    assert {feature["properties"]["hazard"] for feature in features} <= {"individual_risk", "ship_hit"}


def test_a_users_physics_decide_where_pieces_land(tmp_path):
    """A Gaussian with no fall at all has the closed form's risk, and debris that is moved away has none."""
    path, truth = write_one_cell(tmp_path)
    case = tz.load(path)
    unused = {"question.risks": [], "question.ship_risks": []}
    left, above = (case.names.index(f"position_error_{axis}_m") for axis in ("left", "above"))
    gaussian = case.replace(unused).with_model(lambda x: SD_KM * x[:, [left, above]] / 1000)
    estimate = tz.run(gaussian, budget=20_000).expected_casualties
    assert estimate.value == pytest.approx(truth, rel=5 * estimate.relative_error + 0.005)
    assert estimate.relative_error < 0.03
    away = case.with_model(lambda x: case.model(x) - 200)
    assert tz.run(away, budget=3_000).expected_casualties.value == 0


def test_a_users_model_that_drops_pieces_along_a_line_shows_no_risk_to_a_person(tmp_path):
    town = place_town(150.0, 0, 5000, 3.0)
    case = tz.load(write_scenario(tmp_path, [town]))
    result = tz.run(case.with_model(lambda x: case.model(x * [1, 0, 0, 0])), budget=6_000)
    assert result.expected_casualties.value > 0
    assert "debris-on-a-line" in {note.code for note in result.coded_notes}
    assert result.peaks["individual_risk"].estimate.status == "doubtful"


def late(case, x):
    return x[:, [case.names.index("time_s")]] > 185


def raise_when_late(case, x):
    if late(case, x).any():
        raise ValueError("no table so late")
    return case.model(x)


@pytest.mark.parametrize(
    ("function", "problem"),
    [
        (lambda case, x: np.where(late(case, x), np.nan, case.model(x)), "returned NaN"),
        (lambda case, x: np.where(late(case, x), np.inf, case.model(x)), "no place on the Earth"),
        (lambda case, x: np.where(late(case, x), 1e5, case.model(x)), "no place on the Earth"),
        (raise_when_late, "ValueError: no table so late"),
    ],
)
def test_a_failure_of_a_users_model_names_its_inputs(case, function, problem):
    part = case.parts[0]
    with pytest.raises(ModelError, match=rf"explosion: class 1, at time_s=1[89]\d.*kick_m_s=.*{problem}") as caught:
        tz.run(part.with_model(lambda x: function(part, x)), budget=3_000)
    assert caught.value.row[0] > 185


def test_a_piece_in_orbit_is_infinitely_far_unless_a_users_model_brings_it_down(tmp_path):
    path = write_drop(tmp_path, np.full((4, 4), 50.0), 0.5, "per_km2", "area_m2 = 3.14159265")
    rows = "".join(f"{time},0,{0.0616 * (time - 5)},400000,7300,0,0\n" for time in range(11))
    (tmp_path / "hover.csv").write_text((tmp_path / "hover.csv").read_text().splitlines()[0] + "\n" + rows)
    case = tz.load(path)
    assert np.isposinf(case.model(case.sample(5, rng=1))).all()
    result = tz.run(case.with_model(lambda x: x / 1000), budget=5_000)
    estimate = result.expected_casualties
    assert estimate.value == pytest.approx(3 * np.pi * 1.3**2 * 50e-6, rel=5 * estimate.relative_error)


def test_cases_and_models_pickle(full_case, tmp_path):
    on_a_grid = tz.load(write_one_cell(tmp_path)[0])
    for held in (full_case, full_case.parts[2], full_case.with_model(full_case.model).parts[1], on_a_grid):
        x = held.sample(4, rng=1)
        impacts_km = held.model(x)
        assert np.array_equal(pickle.loads(pickle.dumps(held.model))(x), impacts_km)
        assert np.array_equal(pickle.loads(pickle.dumps(held)).sample(4, rng=1), x)


def test_methods_as_objects(case):
    class Mine(tz.methods.Cmc):
        pass

    part = case.parts[0]
    for method in (tz.methods.Auto(), tz.methods.Cmc()):
        assert tz.run(part, budget=3_000, method=method).method == type(method).__name__.lower()
    for method, name in ((Mine(), "Mine"), (tz.methods.Ast(), "ast")):
        with pytest.raises(InputError, match=f"{name} does not serve a launch.*one of its parts"):
            tz.run(part, method=method)


def test_a_readers_doubt_reaches_the_run_and_whoever_takes_the_model(tmp_path):
    path = write_scenario(tmp_path, [TOWN])
    (tmp_path / "towns.csv").write_text("name;latitude_deg;longitude_deg;people\nVille;0;2;25.000\n")
    with pytest.warns(tz.ResultWarning, match="towns.csv"):
        case = tz.load(path)
    (doubt,) = case.parts[0].doubts
    assert doubt in tz.run(case, budget=3_000).doubts
    assert doubt in case.model.label.doubts
