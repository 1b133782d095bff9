import contextlib
import json
import subprocess
import sys
from pathlib import Path

import pypdf
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import tailzone as tz
from tailzone.cases.core.kinds import RESULT_KINDS, built_in
from tailzone.cases.core.result import FORMAT_VERSION, read_result
from tailzone.cli import main
from tailzone.estimators.table import METHODS
from tailzone.reports.core import folder, pdf

STORED = sorted((Path(__file__).parents[1] / "stored").glob("v*/*.json"))
QUICK = ["run", "booster", "--budget", "1500", "--no-report"]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents(path):
    return {file: file.read_bytes() for file in Path(path).rglob("*") if file.is_file()}


def test_help_loads_nothing_heavy():
    code = "import sys; from tailzone.cli import main; main([]); main(['list']); sys.exit('numpy' in sys.modules)"
    listing = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout
    assert {*built_in(), *(entry.name for entry in METHODS)} <= set(listing.split())


def test_every_public_name_and_method_loads():
    assert all(getattr(tz, name) for name in tz.__all__)
    assert all(getattr(tz.methods, entry.class_name).__doc__ for entry in METHODS)


def test_new_copies_a_scenario_and_overwrites_nothing(capsys):
    assert main(["new", "booster"]) == 0
    assert Path("booster.toml").read_bytes() == built_in()["booster"].read_bytes()
    Path("booster.toml").write_text("mine")
    assert main(["new", "booster"]) == 2
    assert Path("booster.toml").read_text() == "mine"


def test_json_is_one_line_and_matches_the_library(capsys):
    assert main([*QUICK, "--json", "--seed", "3"]) == 0
    (line,) = capsys.readouterr().out.splitlines()
    printed = json.loads(line)
    assert (
        printed
        == tz.run("booster", seed=3, budget=1500).summary()
        == read_result(Path("out/booster/result.json")).summary()
    )
    assert {"risk", "area_km2", "residual", "risk_bound", "verified"} == set(printed["zones"][0])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["run", "boster"], "did you mean booster"),
        (["run", "absent.toml"], "no such file"),
        (["run", "booster", "--budget", "-5"], "--budget"),
        (["run", "booster", "--method", "atuo"], "did you mean auto"),
        (["run", "booster", "--out", "file/below"], "cannot write"),
        (["rnu"], "did you mean run"),
        (["run", "booster", "--sed", "3"], "did you mean --seed"),
        (["run", "booster", "--out", ""], "argument 4 is empty"),
        (["run", "booster.toml"], "the built-in scenario is booster"),
        (["run", "mine"], "did you mean mine.toml"),
        (["run", "mine.toml", "x.cdm"], "one scenario at a time"),
        (["run", "points.csv"], "tailzone zones"),
        (["run", "areas.geojson"], "name a .geojson file in a scenario"),
        (["run", "iridium-cosmos", "--budget", "5"], "error: iridium-cosmos: "),
        (["new", "booster", "mine.json"], "end it in .toml"),
        (["zones", "--risks", "0.1", "points.csv"], "put it before the options"),
        (["zones", "points.csv", "--confidence", "95"], "such as 0.95"),
        *(([*start, "long" * 100], "long") for start in (["run"], ["report"], ["compare"], ["new", "booster"])),
        (["report", "file"], "not valid JSON"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(capsys, words, cause):
    for name in ("file", "mine.toml", "points.csv", "areas.geojson"):
        Path(name).write_text("{")
    assert main(words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not Path("out").exists()


@pytest.mark.parametrize(("fault", "code"), [(KeyboardInterrupt(), 130), (OSError(28, "No space left on device"), 1)])
def test_an_earlier_result_survives_a_broken_run(monkeypatch, fault, code):
    def broken(*_):
        raise fault

    main(QUICK)
    before = contents("out")
    monkeypatch.setattr("tailzone.reports.core.style.render", lambda *_: None)
    monkeypatch.setattr(pdf, "typeset", broken)
    assert main([*QUICK[:-1], "--seed", "9"]) == code
    assert contents("out") == before


def test_a_new_result_clears_the_old_one_and_nothing_else():
    main([*QUICK, "--out", "o"])
    Path("o/tables/mine.csv").write_text("kept")
    assert Path("o/notice.txt").exists()
    main(["run", "aircraft-conflict", "--no-report", "--out", "o"])
    assert not Path("o/notice.txt").exists()
    assert Path("o/tables/mine.csv").read_text() == "kept"


def test_two_runs_cannot_share_a_folder(capsys):
    with folder.claimed(Path("o")):
        assert main([*QUICK, "--out", "o"]) == 2
    assert "another run" in capsys.readouterr().err


def holds_all(new, old):
    """A later release may add fields, at any depth."""
    if isinstance(old, dict):
        return all(key in new and holds_all(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds_all, new, old))
    return new == old


def test_each_kind_has_a_stored_result_of_the_current_format():
    assert {read_result(path).kind for path in STORED if path.parent.name == f"v{FORMAT_VERSION}"} == set(RESULT_KINDS)


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_stored_results_open_whole_and_titles_stay_text(path):
    title = "#x $y$ <b> =1+1 *é* Ступень"
    stored = {**json.loads(path.read_text(encoding="utf-8")), "title": title}
    Path("result.json").write_text(json.dumps(stored))
    assert main(["report", "result.json", "--out", "again"]) == 0
    assert holds_all(json.loads(Path("again/result.json").read_text(encoding="utf-8")), stored)
    assert title in pypdf.PdfReader("again/report.pdf").pages[0].extract_text()


def test_a_newer_result_is_refused(capsys):
    Path("result.json").write_text(json.dumps({"format_version": FORMAT_VERSION + 1, "kind": "fallout"}))
    assert main(["report", "result.json"]) == 2
    assert "upgrade" in capsys.readouterr().err


def test_a_result_whose_fields_disagree_is_refused(capsys):
    stored = json.loads(next(path for path in STORED if path.stem == "zones").read_text(encoding="utf-8"))
    Path("result.json").write_text(json.dumps(stored | {"zones": []}))
    assert main(["report", "result.json"]) == 2
    assert "result.json: " in capsys.readouterr().err
    assert main([*QUICK, "--out", "."]) == 0  # and a new run can replace it


@settings(derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(STORED), st.integers(0, 2400), st.integers(0, 9), st.binary(max_size=9) | st.just(b"null"))
def test_any_bytes_give_a_result_or_our_error(path, place, cut, noise):
    data = path.read_bytes()
    Path("result.json").write_bytes(data[:place] + noise + data[place + cut :])
    with contextlib.suppress(tz.InputError):
        assert read_result(Path("result.json")).kind in RESULT_KINDS
