"""Ordinary inputs that could come out wrong and `ok`. Each gives the right value, or says what is amiss.

A sampled value is held to five of its standard errors, so a false alarm comes once in 50,000 checks.
"""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.conjunction import ARIANE, CERISE, references
from benchmarks.conjunction_position_only import armellin_cases, damaged_table, solve
from tailzone.cases.conjunction.inbox import find_events, read_inbox
from tailzone.cases.conjunction.messages import scenario_table
from tailzone.cases.core.runner import solve as solve_run
from tailzone.cases.core.running import prepare
from tailzone.errors import InputError
from tailzone.formats.space.cdm import read_cdm
from tailzone.formats.space.tle import parse_tle
from tests.cases.conjunction.test_scenario import FIRST, SECOND, run, table
from tests.conjunction_samples import AXES, IRIDIUM, fields, flat, kvn


def read(folder, text, name="m.cdm"):
    (folder / name).parent.mkdir(exist_ok=True, parents=True)
    (folder / name).write_text(text, encoding="utf-8")
    (message,) = read_cdm(folder / name)
    if isinstance(message, InputError):
        raise message
    return message


def answer(folder, parts):
    return solve(scenario_table(read(folder, kvn(parts))), 0, 60_000)


def with_errors(parts, position_sd_m, velocity_sd_m_s):
    for part in parts[1:]:
        for axis, sd in zip(AXES, [*position_sd_m, *[velocity_sd_m_s] * 3], strict=True):
            part[f"C{axis}_{axis}"] = str(sd**2)
    return parts


@pytest.mark.parametrize("velocity_sd_m_s", [0, 0.01, 1])
def test_a_long_covariance_without_an_orbits_velocity_errors(tmp_path, velocity_sd_m_s):
    result = answer(tmp_path, with_errors(fields(0.02), [10, 3000, 10], velocity_sd_m_s))
    # The radial errors lie in the plane whole; the two long ones lie in it at 45°.
    x = np.linspace(-10, 10, 4001)
    half = np.sqrt(100 - x**2)
    truth = np.trapezoid(stats.norm.pdf(x, 20, 200**0.5) * (2 * stats.norm.cdf(half / np.hypot(3000, 10)) - 1), x)
    assert (result.probability.status, result.pc_2d_misleads) == ("ok", False)
    assert result.probability.value == pytest.approx(truth, rel=0.01 + 5 * result.probability.relative_error)
    assert any("velocity errors" in warning for warning in result.warnings)


def test_a_slow_encounter_without_velocity_errors_is_doubtful(tmp_path):
    parts = with_errors(fields(0.02), [10, 100, 10], 0)
    parts[2] |= {"Y_DOT": "7.546", "Z_DOT": "0.00005"}
    result = answer(tmp_path, parts)
    assert result.probability.status == "doubtful"
    assert "6 × 6" in result.doubts[0]


@pytest.mark.parametrize(("damage", "number"), [("zeroed", 3), ("placeholders", 3), ("uncorrelated", 4)])
def test_a_nasa_case_with_its_velocity_terms_lost(shared_data, damage, number):
    row = references(shared_data / "conjunction/cara_real")[number]
    full = solve(damaged_table(row, damage), 0).probability
    assert (full.status, full.value) == ("ok", pytest.approx(float(row["pc_mc"]), rel=0.08))


def test_a_fast_encounter_that_hangs_on_the_lost_terms_is_doubtful(shared_data):
    row = references(shared_data / "conjunction/cara_real")[14]
    assert "so far along its orbit" in solve(damaged_table(row, "zeroed"), 0, 30_000).doubts[0]


def test_position_covariances_of_esa(shared_data):
    for given, value in armellin_cases(shared_data / "conjunction")[::700]:
        assert solve(given, 0).probability.value == pytest.approx(value, rel=0.05)


def test_a_comment_above_an_object_is_that_objects(tmp_path):
    text = kvn(fields(radius="HBR = 2 [m]")).replace("OBJECT = OBJECT2", "COMMENT HBR = 10 [m]\nOBJECT = OBJECT2")
    assert read(tmp_path, text).radius.metres == 12


def test_the_larger_of_two_radii_is_used_aloud(tmp_path):
    parts = fields(radius="")
    parts[1]["COMMENT"] = "Exclusion Volume Radius = 5.0 [m]\nCOMMENT Operator Hard Body Radius = 10.0 [m]"
    parts[2]["COMMENT"] = "Exclusion Volume Radius = 1.0 [m]"
    result = answer(tmp_path, parts)
    assert result.closer_than_m == 11
    assert any("several radii" in warning for warning in result.warnings)


@pytest.mark.parametrize("wrap", [lambda row: {"data": [row]}, lambda row: {"count": 1, "result": {"cdm": row}}])
def test_json_inside_a_services_wrapper(tmp_path, wrap):
    row = {key.replace("REF_FRAME", "REFERENCE_FRAME"): value for key, value in flat(fields()).items()}
    assert read(tmp_path, json.dumps(wrap(row)), "m.json").objects[1].state[0] == pytest.approx(7_000_100)


@pytest.mark.parametrize(
    ("term", "bstar"), [(" 87000-10", 8.7e-11), ("-87000-10", -8.7e-11), (" -11606-4", -1.1606e-5)]
)
def test_a_drag_term_with_any_exponent(term, bstar):
    line = IRIDIUM[0][:52] + term + IRIDIUM[0][61:]
    assert parse_tle(f"{line}\n{IRIDIUM[1]}", "x", check_sums=False)[0].bstar == pytest.approx(bstar, abs=0)


def test_every_pass_is_drawn_at_its_own_distance():
    objects = [{"tle": tle, "position_sd_m": [100, 500, 100], "axes": "rtn"} for tle in (CERISE, ARIANE)]
    given = table(*objects, "sgp4", around="1996-07-24T05:00:00Z", window_s=36_000)
    track = run(given, method="cmc", budget=10).drawn.distance
    drawn = np.array(track.nominal_m)
    dips = drawn[1:-1][(drawn[1:-1] < drawn[:-2]) & (drawn[1:-1] < drawn[2:]) & (drawn[1:-1] < 2000)]
    assert dips[:5] == pytest.approx([1960, 1650, 1370, 1130, 960], abs=6)


def test_no_file_of_a_folder_is_skipped_unnamed(tmp_path):
    for name in ("a.cdm", "event/deep/b.cdm", "c.dat"):
        read(tmp_path, kvn(fields()), name)
    others = [f"event/note{number}.md" for number in range(9)]
    for name in others:
        (tmp_path / name).write_text("Tuesday")
    (tmp_path / "event/loop").symlink_to(tmp_path)
    inbox = read_inbox([tmp_path])
    assert sorted(item.path.name for item in inbox.items) == ["a.cdm", "b.cdm", "c.dat"]
    assert all(name in inbox.notes.texts("warning")[0] for name in [*others, "event/loop/"])


def test_events_are_one_pair_at_one_approach_in_either_order(tmp_path):
    first = read(tmp_path, kvn([fields()[0] | {"CREATION_DATE": "2024-02-28T00:00:00"}, *fields()[1:]]))
    later = replace(first, created=first.tca, objects=first.objects[::-1], tca=first.tca.replace(second=3))
    next_pass = replace(first, tca=first.tca.replace(minute=49))
    events = find_events([later, first, next_pass])
    assert events[0] is events[1] is not events[2]
    assert [events[0].supersedes(one) for one in (first, later)] == [True, False]


@pytest.mark.parametrize(
    ("part", "change", "words"),
    [
        (2, {"COVARIANCE_METHOD": "DEFAULT"}, "a default"),
        (2, {"CR_R": "0", "CT_T": "0", "CN_N": "0"}, "all zero"),
        (2, {"CT_R": "4000"}, "not positive"),
        (0, {"MISS_DISTANCE": "100 [m]"}, "REF_FRAME"),
    ],
)
def test_what_undermines_a_message_is_a_doubt(tmp_path, part, change, words):
    parts = fields(5 if part == 0 else 0.1)
    parts[part] |= change
    result = answer(tmp_path, parts)
    assert result.probability.status == "doubtful"
    assert any(words in doubt for doubt in result.doubts)


def test_covariances_in_square_kilometres_are_a_doubt(tmp_path):
    assert "not kilometres" in answer(tmp_path, with_errors(fields(), [0.01, 0.3, 0.02], 1e-5)).doubts[0]


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (SECOND | {"position_sd_m": [10, 300, 10]}, "axes is not given"),
        (SECOND | {"position_sd_m": [10, 30_000, 10], "axes": "rtn"}, "straight line"),
        (SECOND | {"frame": "ITRF"}, "frame is not given"),
        (SECOND | {"velocity_m_s": [0, 0, 7000]}, "under the ground"),
    ],
)
def test_a_default_that_may_not_be_meant_is_said(second, words):
    assert any(words in warning for warning in run(table(FIRST, second), budget=30_000).warnings)


def test_the_radius_and_the_frame_are_said(tmp_path):
    read(tmp_path, kvn(fields()))
    understood = " ".join(solve_run(replace(prepare(tmp_path / "m.cdm", budget=20_000), details=False)).understood)
    assert "EME2000" in understood
    assert "10 m for both objects together" in understood


@pytest.mark.parametrize("labels", [("(primary)", "(secondary)"), ("for OBJECT1", "for OBJECT2")])
def test_radii_in_the_header_that_name_their_objects_add_up(tmp_path, labels):
    text = kvn(fields(radius="HBR = 5 [m] {}\nCOMMENT HBR = 15 [m] {}".format(*labels)))
    assert read(tmp_path, text).radius.metres == 20


def test_states_many_deviations_beyond_the_stated_miss_clear_nothing(tmp_path):
    parts = with_errors(fields(0.9), [50, 50, 50], 0.01)
    parts[0]["MISS_DISTANCE"] = "100 [m]"
    result = answer(tmp_path, parts)
    assert (result.probability.status, result.standing) == ("doubtful", "unsure")
