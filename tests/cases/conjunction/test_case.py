"""A conjunction as a user holds it.

Probabilities are compared at four standard errors: a false alarm in 1 of 15,000 each. With errors under 6%, which
`assert_near` demands, a fault of a third is caught.
"""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from pypdf import PdfReader
from scipy import stats

import tailzone as tz
from tailzone.estimators.core.estimate import from_count
from tailzone.formats.space.cdm import read_cdm
from tests.cases.conjunction.test_scenario import FIRST, SECOND, TRUTH, table
from tests.conjunction_samples import as_csv, fields, kvn

UNIFORM_RADIUS = {"distribution": "uniform", "low": 1, "high": 60}


def run(case, **choices):
    """With no sweeps, which take most of the time."""
    return tz.run(case.with_run(replace(case.run, details=False)), **choices)


def round_pc(miss_m, sd_m, radius_m):
    return stats.ncx2.cdf((radius_m / sd_m) ** 2, 2, (miss_m / sd_m) ** 2)


def assert_near(probability, expected):
    assert probability.status == "ok"
    assert probability.relative_error < 0.06
    assert probability.value == pytest.approx(expected, rel=4 * probability.relative_error)


def load_message(folder, header=(), first=(), second=()):
    parts = [part | dict(changes) for part, changes in zip(fields(), (header, first, second), strict=True)]
    (folder / "m.cdm").write_text(kvn(parts), encoding="utf-8")
    return tz.load(folder / "m.cdm")


def list_codes(result):
    return {note.code for note in result.coded_notes}


def errors(case, **metres):
    """One row, from such keys as radial_2."""
    row = np.zeros((1, len(case.names)))
    for key, value in metres.items():
        row[0, case.names.index(f"object[{key[-1]}].{key[:-2]}_m")] = value
    return row


def test_the_model_takes_metres_on_each_objects_own_axes():
    """The orbits cross at right angles, 100 m apart in height. The first has no errors, and is moved all the same."""
    case = tz.load(table(FIRST | {"position_sd_m": 0}))
    assert case.outputs == ("distance_m",)
    assert case.model(errors(case)) == pytest.approx([100], abs=1e-3)
    assert case.model(errors(case, radial_1=30, radial_2=-50)) == pytest.approx([20], abs=1e-3)
    assert case.model(errors(case, along_track_1=200)) == pytest.approx([np.hypot(100, 200 / 2**0.5)], abs=0.01)
    # The first's cross-track axis is the second's track, so these two errors cancel.
    assert case.model(errors(case, cross_track_1=200, along_track_2=200)) == pytest.approx([100], abs=0.01)


def test_the_inputs_have_the_covariance_given():
    """The second moves along z, so its radial, along-track and cross-track axes are x, z and -y."""
    state = {key: SECOND[key] for key in ("position_m", "velocity_m_s", "epoch")}
    case = tz.load(table(second=state | {"covariance": [[100], [150, 900], [0, 600, 40_000]], "axes": "inertial"}))
    factor = case.inputs.to_physical(np.eye(12))
    expected = np.zeros((12, 12))
    expected[:3, :3] = 900 * np.eye(3)
    expected[6:9, 6:9] = [[100, 0, -150], [0, 40_000, -600], [-150, -600, 900]]
    assert factor.T @ factor == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("source", ["iridium-cosmos", "debris-sgp4", "message"])
def test_general_methods_sample_the_encounters_own_normals_and_all_of_it_pickles(source, tmp_path):
    case = load_message(tmp_path) if source == "message" else tz.load(source)
    normals = np.random.default_rng(0).standard_normal((20, 12))
    expected = case.conjunction.encounter(normals)
    copied = pickle.loads(pickle.dumps(case))
    for model in (case.model, copied.model, pickle.loads(pickle.dumps(case.model))):
        assert model(copied.inputs.to_physical(normals)) == pytest.approx(expected, rel=1e-6, abs=1e-3)


def test_a_random_radius_is_left_to_the_question():
    case = tz.load(table(closer_than_m=UNIFORM_RADIUS))
    assert case.names[12:] == ("question.closer_than_m",)
    rows = np.zeros((2, 13))
    rows[:, -1] = [2, 50]
    assert case.model(rows) == pytest.approx([100, 100], abs=1e-3)
    always_45_m = case.with_model(lambda x: np.full(len(x), 45.0))
    assert_near(run(always_45_m, method="cmc", budget=5000).probability, 15 / 59)
    with pytest.raises(tz.TailzoneError, match="shape"):
        run(case.with_model(lambda x: np.zeros((len(x), 3))), method="cmc", budget=100)


def test_a_random_standard_deviation_scales_its_error():
    sd_m = {"distribution": "uniform", "low": 10, "high": 70}
    case = tz.load(table(second=SECOND | {"position_sd_m": [sd_m, 40, 40], "axes": "rtn"}))
    row = np.zeros((1, 13))
    row[0, case.names.index("object[2].position_1_sigmas")] = -1.5
    row[0, case.names.index("object[2].position_sd_m[1]")] = 20
    assert case.model(row) == pytest.approx([70], abs=1e-3)


def test_a_users_model_gives_the_answer_and_the_built_in_physics_is_left_out(tmp_path):
    case = load_message(tmp_path)

    def halved(x):
        return case.model(x) / 2

    result = tz.run(case.with_model(halved), budget=10_000)
    assert_near(result.probability, round_pc(100, 50 * 2**0.5, 20))
    assert result.calls <= 10_000
    assert not result.summary().keys() & {"pc_2d", "pc_2d_max", "diluted", "passes", "tca", "miss_distance_m"}
    assert (result.pc_2d, result.pc_2d_max, result.drawn.plane, result.drawn.by_scale.points) == (None, None, None, [])
    tz.write_report(result, tmp_path / "out")
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(tmp_path / "out/report.pdf").pages).split())
    assert "your function halved" in text
    assert "by the case's own model and not by yours" in text
    assert not any(words in text for words in ("2-D probability", "Motion is two-body", "The encounter"))


def test_with_a_users_model_doubts_on_the_data_stay_and_those_on_the_physics_are_labelled(tmp_path):
    blank = load_message(tmp_path, second=dict.fromkeys(("CR_R", "CT_T", "CN_N"), "0"))
    assert run(blank.with_model(blank.model), method="cmc", budget=500).probability.status == "doubtful"
    case = tz.load("debris-sgp4").replace({"dynamics": "kepler"})
    levels = []
    for each in (case, case.with_model(case.model)):
        notes = run(each, method="cmc", budget=100).coded_notes
        levels.append({(note.level, "not yours" in note.text) for note in notes if note.code == "two-body-drift"})
    assert levels == [{("doubt", False)}, {("warning", True)}]


def test_a_doubt_on_the_message_goes_with_its_model_to_any_estimator(tmp_path):
    assert load_message(tmp_path).doubts == []
    with pytest.warns(tz.ResultWarning, match="is a default"):
        case = load_message(tmp_path, second={"COVARIANCE_METHOD": "DEFAULT"})
    assert tz.probability(case.model, case.inputs, below=100, method="cmc", budget=500, rng=1).status == "doubtful"
    assert case.replace({"object[2].covariance": np.diag([900.0] * 3 + [1e-4] * 3)}).doubts == []


def test_assumed_velocity_errors_are_doubted_with_no_run_as_with_one(shared_data):
    """Two of NASA's messages, cut to their position covariances. Only the second's collision lies far along track."""
    paths = sorted((shared_data / "conjunction/cara_real").glob("*.cdm"))
    doubted = []
    for path in (paths[3], paths[25]):
        whole = tz.load(path)
        blocks = [np.array(section.covariance)[:3, :3] for section in whole.scenario.object]
        case = whole.replace({"object[1].covariance": blocks[0], "object[2].covariance": blocks[1]})
        doubted.append((bool(case.doubts), bool(run(case, budget=20_000).doubts)))
    assert doubted == [(False, False), (True, True)]


def test_a_row_left_out_of_a_table_of_messages_is_named_in_the_result(tmp_path):
    header, row = as_csv(fields()).splitlines()
    (tmp_path / "m.csv").write_text(f"{header}\n{row}\n# {row}\n", encoding="utf-8")
    of_the_file = read_cdm(tmp_path / "m.csv")[0].notes
    assert of_the_file
    assert set(of_the_file) <= set(run(tz.load(tmp_path / "m.csv"), budget=20_000).coded_notes)


def test_a_users_own_method_runs():
    class Counting(tz.Method):
        def probability(self, limit_state, threshold, rng):
            values = limit_state.score(rng.standard_normal((limit_state.remaining, limit_state.dimension)))
            return from_count(int((values > threshold).sum()), len(values))

    result = run(tz.load(table(closer_than_m=60)), method=Counting(), budget=4000)
    assert result.calls == 4000
    assert_near(result.probability, round_pc(100, 50, 60))


def test_a_general_method_on_the_model_finds_the_thin_event():
    case = tz.load(table())
    assert_near(tz.probability(case.model, case.inputs, below=10, rng=1), TRUTH)


STATED = {"MISS_DISTANCE": "100", "COLLISION_PROBABILITY": "0.00367"}


def test_a_message_with_another_radius(tmp_path):
    case = load_message(tmp_path, STATED, first={"COMMENT": "HBR = 30 [m]"})
    assert run(case, budget=20_000).warnings
    result = run(case.replace({"question.closer_than_m": 40}), budget=20_000)
    assert_near(result.probability, round_pc(100, 50 * 2**0.5, 40))
    assert (result.warnings, result.message.probability) == ([], None)
    assert result.message.radius_from == "question.closer_than_m"
    assert ".replace({'question.closer_than_m': 40})" in result.command


def test_a_message_with_another_position_has_its_own_closest_approach(tmp_path):
    case = load_message(tmp_path, STATED)
    # 10 km further on along both tracks: the same crossing, 1.3 s earlier, and 150 m apart in height.
    angle = 1e4 / 7e6
    cos, sin = np.cos(angle), np.sin(angle)
    moved = case.replace(
        {
            "object[1].position_m": 7e6 * np.array([cos, sin, 0]),
            "object[1].velocity_m_s": 7546 * np.array([-sin, cos, 0]),
            "object[2].position_m": (7e6 + 150) * np.array([cos, 0, sin]),
            "object[2].velocity_m_s": 7546 * np.array([-sin, 0, cos]),
        }
    )
    result = run(moved, budget=20_000)
    assert (result.miss_distance_m, result.tca_s) == pytest.approx((150, -1e4 / 7546), rel=1e-3)
    assert_near(result.probability, round_pc(150, 50 * 2**0.5, 10))
    assert result.warnings == []


def test_a_doubt_on_a_covariance_goes_with_that_covariance_alone(tmp_path):
    default = {"COVARIANCE_METHOD": "DEFAULT", "OBJECT_NAME": "TWIN", "OBS_USED": "5"}
    case = load_message(tmp_path, first=default, second=default)
    measured = np.diag([900.0] * 3 + [1e-4] * 3)
    one_new = case.replace({"object[1].covariance": measured})
    for partly in (one_new, one_new.replace({"object[2].covariance[1][1]": 900})):
        assert {"default-covariance", "poor-tracking"} <= list_codes(run(partly, budget=20_000))
    result = run(one_new.replace({"object[2].covariance": measured}), budget=20_000)
    assert_near(result.probability, round_pc(100, 30 * 2**0.5, 10))
    assert (result.warnings, result.message.poorly_tracked, result.pc_2d_frisbee) == ([], False, None)


def test_a_stored_scenario_runs_again_with_or_without_the_codes_of_its_notes(tmp_path):
    first = run(load_message(tmp_path, second={"COVARIANCE_METHOD": "DEFAULT"}), budget=20_000)
    stored = json.loads(first.model_dump_json())["scenario"]
    assert run(tz.load(stored), budget=20_000).coded_notes == first.coded_notes
    del stored["message"]["notes"]
    again = run(tz.load(stored), budget=20_000)
    assert again.doubts
    assert (again.doubts, again.probability) == (first.doubts, first.probability)
