"""Burns, replayed by independent code. Only crude counts are random: at four standard errors, one alarm in 15,000."""

import json
import shlex
from datetime import datetime, timedelta

import numpy as np
import pytest
from pypdf import PdfReader

from benchmarks.avoidance import avoid, least_by_chan, threat_of
from benchmarks.avoidance_replay import Replay, chan, quadrature
from benchmarks.conjunction_position_only import armellin_cases
from tailzone.cases.avoidance.model import Burn
from tailzone.cases.avoidance.scenario import Execution
from tailzone.cases.conjunction.messages import scenario_table
from tailzone.cli import main
from tailzone.formats.space.cdm import read_cdm
from tailzone.formats.space.orbit_files import read_orbit
from tests import orbit_samples as samples
from tests.conjunction_samples import fields, kvn

PERIOD_S = 5828.4


@pytest.fixture(autouse=True)
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()

    def written(parts, name="m.cdm"):
        (tmp_path / name).write_text(kvn(parts), encoding="utf-8")
        return scenario_table(read_cdm(tmp_path / name)[0])

    return written


def command(capsys, *words):
    code = main([*words, "--json", "--no-report"])
    out, err = capsys.readouterr()
    return json.loads(out) if code == 0 else err


def replayed(table, result):
    lead_s = (table["question"]["around"] - datetime.fromisoformat(result["burn"]["time"])).total_seconds()
    return Replay.of(table, lead_s), np.array(result["burn"]["delta_v_rtn_m_s"])


@pytest.mark.parametrize("lead", [0.15, 2.5])
def test_the_burn_meets_the_target_and_is_the_least(write, capsys, lead):
    table = write(fields())
    result = command(capsys, "avoid", "m.cdm", "--lead-orbits", str(lead), "--target", "1e-7")
    replay, burn = replayed(table, result)
    assert replay.lead_s == pytest.approx(lead * PERIOD_S, rel=1e-4)
    assert result["probability_before"]["value"] == pytest.approx(replay.probability(np.zeros(3)), rel=0.05)
    assert 0.85e-7 < replay.probability(burn) <= 1e-7
    assert result["burn"]["delta_v_m_s"] == pytest.approx(replay.least_m_s(1e-7), rel=0.01)
    assert "not been screened" in result["warnings"][0]
    again = command(capsys, "run", "m.cdm", "--ephemeris", "out/m-burn/new-orbit.oem")
    assert again["pc_2d"] == pytest.approx(replay.probability(burn), rel=0.02)
    assert again["probability"]["status"] == "ok"


def test_along_the_track_costs_more_when_time_is_short(write):
    table = write(fields())
    free, along = (avoid(table, lead_orbits=0.1, along_track=only).burn for only in (False, True))
    assert along.delta_v_rtn_m_s[::2] == (0, 0)
    assert along.delta_v_m_s > 1.1 * free.delta_v_m_s


def test_a_given_burn_is_evaluated_with_its_execution_error(write, capsys, tmp_path):
    table = write(fields())
    words = ["--burn", "0", "-0.02", "0.2", "--burn-time", "2024-03-01T11:10:00"]
    result = command(capsys, "avoid", "m.cdm", *words, "--execution-error", "30%", "--pointing-error", "5")
    replay, burn = replayed(table, result)
    first = replay.burned(burn)
    axes, miss_m, covariance_m2 = replay.plane(first)
    errors = [0.3 * burn, *np.radians(5) * np.linalg.norm(burn) * np.linalg.svd(burn[None])[2][1:]]
    spreads_m = np.array([axes @ (replay.burned(burn + error) - first)[:3] for error in errors])
    truth = quadrature(miss_m, covariance_m2 + spreads_m.T @ spreads_m, 10)
    assert truth > 3 * replay.probability(burn)
    assert (result["probability"]["value"], result["meets_target"]) == (pytest.approx(truth, rel=0.06), False)
    repeat = shlex.split(json.loads((tmp_path / "out/m-burn/result.json").read_text())["command"])
    assert command(capsys, *repeat[1:]) == result


def test_the_formula_takes_execution_errors_as_the_full_probability_does(write):
    table = write(fields())
    exact, loose = (avoid(table, lead_orbits=0.5, execution=errors) for errors in (Execution(), Execution(0.15, 0.08)))
    assert loose.leads[1].delta_v_m_s == pytest.approx(loose.burn.delta_v_m_s, rel=0.01)
    assert loose.burn.delta_v_m_s > 1.03 * exact.burn.delta_v_m_s


def test_no_burn_is_needed(write, capsys, tmp_path):
    write(fields(1.0))
    result = command(capsys, "avoid", "m.cdm")
    assert (result["burn"]["delta_v_m_s"], result["meets_target"]) == (0, True)
    assert not (tmp_path / "out/m-burn/new-orbit.oem").exists()


def test_one_burn_clears_all_of_a_satellites_events(write, capsys):
    """The second object of the later event waits where the least burn for the first event alone would lead."""
    first = write(fields(), "in/a.cdm")
    alone = command(capsys, "avoid", "in/a.cdm", "--lead-orbits", "0.5")
    later = fields()
    later[0]["TCA"] = f"{first['question']['around'] + timedelta(seconds=PERIOD_S):%Y-%m-%dT%H:%M:%S.%f}"
    replay, burn = replayed(write(later, "in/b.cdm"), alone)
    later[2] |= dict(zip("XYZ", replay.burned(burn)[:3] / 1e3, strict=True)) | {"OBJECT_NAME": "DEB (2)"}
    second = write(later, "in/b.cdm")
    write([later[0], later[2] | {"OBJECT": "OBJECT1"}, later[1] | {"OBJECT": "OBJECT2"}], "in/b.cdm")
    result = command(capsys, "avoid", "in", "--lead-orbits", "0.5")
    after = [replay.probability(burn) for replay, burn in (replayed(table, result) for table in (first, second))]
    assert 0.8e-6 < sum(after) <= 1e-6
    assert len(result["parts"]) == 2
    assert result["burn"]["delta_v_m_s"] > 1.05 * alone["burn"]["delta_v_m_s"]


def test_a_slow_encounter_is_searched_with_the_full_probability():
    errors = {"position_sd_m": 10, "velocity_sd_m_s": 0.01, "epoch": "2024-03-01T12:00:00"}
    objects = [
        {"position_m": [7e6, 0, 0], "velocity_m_s": [0, 7546, 0]} | errors,
        {"position_m": [7e6, 20, 0], "velocity_m_s": [-0.02, 7546, 0.01]} | errors,
    ]
    table = {"kind": "conjunction", "object": objects, "question": {"closer_than_m": 10, "around": errors["epoch"]}}
    result = avoid(table, lead_orbits=1, target=0.01, along_track=True)
    burn = Burn(
        result.burn.lead_orbits * -result.period_s + threat_of(table).time_s, np.array(result.burn.delta_v_rtn_m_s)
    )
    hits = (
        threat_of(table).after(burn, Execution())(np.random.default_rng(0).standard_normal((40_000, 12))) < 10
    ).sum()
    assert not result.formula_holds
    assert hits == pytest.approx(390, abs=4 * 20 + 10)


def test_every_lead_is_shown_as_far_as_the_message_allows(write, tmp_path):
    parts = fields()
    parts[0]["CREATION_DATE"] = "2024-03-01T08:30:00"
    write(parts)
    assert main(["avoid", "m.cdm", "--out", "o"]) == 0
    result = json.loads((tmp_path / "o/result.json").read_text())
    assert [lead["lead_orbits"] for lead in result["leads"]] == [0.25 * step for step in range(1, 9)]
    assert result["burn"]["delta_v_m_s"] == pytest.approx(min(one["delta_v_m_s"] for one in result["leads"]), rel=0.01)
    assert "NOT been screened" in PdfReader(tmp_path / "o/report.pdf").pages[0].extract_text()
    assert {path.stem for path in (tmp_path / "o/figures").iterdir()} == {"trade", "least-burn"}


@pytest.mark.parametrize(
    ("words", "error"),
    [
        (["m.cdm", "--target", "2"], "--target"),
        (["m.cdm", "--lead-orbits", "0"], "--lead-orbits"),
        (["m.cdm", "--execution-error", "5"], "5%"),
        (["m.cdm", "--burn", "0", "1", "0"], "needs its time"),
        (["m.cdm", "--burn-time", "2024-03-02T00:00:00"], "before the closest approach"),
        (["m.cdm", "--satellite", "Envisat"], "in no message"),
        (["m.cdm", "other.cdm"], "--satellite"),
        (["m.cdm", "absent.cdm"], "no such file"),
        (["iridium-cosmos"], "spread round the orbit"),
        (["wake-vortex"], "for a conjunction"),
    ],
)
def test_what_cannot_be_planned_is_named(write, capsys, words, error):
    write(fields())
    write([part | {"OBJECT_NAME": f"other {number}"} for number, part in enumerate(fields())], "other.cdm")
    assert error in command(capsys, "avoid", *words)


def test_pavanellos_first_burn(shared_data):
    table = armellin_cases(shared_data / "conjunction")[0][0]
    burn, lead_s = least_by_chan(table)
    assert 1e3 * np.linalg.norm(burn) == pytest.approx(28.42, rel=0.01)
    assert Replay.of(table, lead_s).probability(burn, chan) == pytest.approx(1e-6, rel=0.1)


@pytest.mark.parametrize("source", [["m.cdm", "--ephemeris", "ours.oem"], ["s.toml"]])
def test_the_new_orbit_follows_the_operators_ephemeris(write, capsys, tmp_path, source):
    write(fields())
    times_s = np.arange(-3617, 3700, 60.0)
    text = samples.oem(times_s, samples.fly(samples.STATE, times_s), [(t, "RTN", samples.ROUND) for t in times_s])
    (tmp_path / "ours.oem").write_text(text, encoding="utf-8")
    (tmp_path / "s.toml").write_text(
        'kind = "conjunction"\n[[object]]\nephemeris = "ours.oem"\n[[object]]\nposition_m = [7000100, 0, 0]\n'
        'velocity_m_s = [0, 0, 7546]\nepoch = 2024-03-01T12:00:00.250Z\nframe = "EME2000"\nposition_sd_m = 50\n'
        "[question]\ncloser_than_m = 10\naround = 2024-03-01T12:00:00.250Z\n"
    )
    result = command(capsys, "avoid", *source, "--lead-orbits", "0.5", "--out", "o")
    assert (result["meets_target"], result["doubts"]) == (True, [])
    (block,) = read_orbit(tmp_path / "o/new-orbit.oem").blocks
    (old,) = samples.fly(samples.STATE, [(block.start - samples.TCA).total_seconds()])
    change = samples.rtn(old).T @ (block.states[0] - old)
    assert change == pytest.approx([0, 0, 0, *result["burn"]["delta_v_rtn_m_s"]], abs=5e-3)
    assert block.stop <= samples.TCA + timedelta(seconds=times_s[-1])
