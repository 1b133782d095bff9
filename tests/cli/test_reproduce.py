import csv
import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pypdf import PdfReader

from tailzone.cli import main
from tailzone.studies import layout, runner, verdicts
from tailzone.studies.result import Chart, Findings, GridImage, Line, Panel
from tailzone.studies.study import Experiment, Series, Study, Trial


@pytest.fixture
def toy(monkeypatch):
    """A study of two experiments that share a series. It records its runs, and can be told to break."""
    state = {"runs": [], "break": False}

    def draw(name):
        def run(rng):
            if name == "late" and state["break"]:
                raise KeyboardInterrupt
            state["runs"].append(name)
            return Trial(rng.normal(1, 0.01), 0.01, calls=7)

        return run

    def read(runs):
        rows = [verdicts.mean(name, each, "2.0", reason="Theirs is doubled.") for name, each in runs.items()]
        mapped = Panel(raster=GridImage.of("share", [[0, 1], [0.5, 0]], (0, 1, 0, 1), 1), equal=True)
        bars = Panel(lines=[Line(x=[1, 2], y=[0, float("nan")], style="bars")], log="y")
        chart = Chart(name="runs", caption="Runs.", panels=[layout.runs_panel("", "", runs, 1), mapped, bars])
        return Findings(rows=rows, charts=[chart], sheets=[layout.runs_sheet("runs", "Runs.", runs, 1)])

    early = Series("early", draw("early"), 3, 5, 0.1, draw("large"), reduction="half the particles")
    late = Series("late", draw("late"), 4, 4, 0.1)
    experiments = [
        Experiment("toy-a", "First", "A.", [], [early], read),
        Experiment("toy-b", "Second", "B.", [], [early, late], read),
    ]
    monkeypatch.setattr(runner, "load_study", lambda _: Study("Toy", "Nobody (2000)", [], experiments))
    return state


def reproduce(folder, *options):
    return main(["reproduce", "thesis", "--workers", "1", "--out", str(folder), *options])


def comparison(folder):
    return list(csv.DictReader((folder / "comparison.csv").read_text().splitlines()))


def test_the_report_gives_verdicts_reasons_and_reductions(toy, tmp_path):
    assert reproduce(tmp_path) == 0
    rows = comparison(tmp_path)
    assert list(rows[0]) == ["id", "quantity", "published", "ours", "exact", "verdict", "tally"]
    assert [(row["id"], row["verdict"]) for row in rows] == [("toy-a", "differs"), *[("toy-b", "differs")] * 2]
    assert toy["runs"] == ["early"] * 3 + ["late"] * 4
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages)
    assert "Theirs is doubled" in text
    assert "3 repeats for 5; half the particles" in text
    assert (tmp_path / "figures" / "toy-b-runs.png").is_file()


def test_an_interrupted_run_goes_on_and_gives_the_same_figures(toy, tmp_path):
    reproduce(tmp_path / "whole", "--no-report")
    toy["break"] = True
    assert reproduce(tmp_path / "broken", "--no-report") == 130
    toy.update({"break": False, "runs": []})
    reproduce(tmp_path / "broken", "--no-report", "--resume", "--only", "a")
    assert toy["runs"] == []
    reproduce(tmp_path / "broken", "--no-report", "--resume")
    assert comparison(tmp_path / "broken") == comparison(tmp_path / "whole")


def test_resume_reuses_neither_another_request_nor_a_damaged_file(toy, tmp_path, capsys):
    options = ["--no-report", "--resume", "--only", "toy-a"]
    reproduce(tmp_path, *options)
    first = comparison(tmp_path)
    (kept,) = (tmp_path / "experiments").iterdir()
    reproduce(tmp_path, *options, "--seed", "1")
    assert comparison(tmp_path) != first
    toy["runs"].clear()
    reproduce(tmp_path, *options, "--full")
    assert toy["runs"] == ["large"] * 5
    kept.write_bytes(b"\xff{")
    reproduce(tmp_path, *options)
    assert comparison(tmp_path) == first
    assert "could not be read" in capsys.readouterr().err


def test_workers_do_not_change_the_figures(tmp_path, capsys):
    for workers in "12":
        options = ["--only", "fig-1.1", "--repeats", "12", "--no-report", "--json", "--workers", workers]
        assert reproduce(tmp_path / workers, *options) == 0
        assert json.loads(capsys.readouterr().out)["calls"] == 12 * 500_000
    assert comparison(tmp_path / "1") == comparison(tmp_path / "2")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["thesys"], "did you mean thesis?"),
        (["thesis", "--only", "thesis-chi-3"], "did you mean thesis-chi-2?"),
        (["thesis", "--repeats", "1"], "from 2 up"),
        (["thesis", "--repeats", "1e9"], "from 2 to 100,000"),
        (["thesis", "--workers", "0"], "from 1 up"),
    ],
)
def test_bad_input_is_refused_before_anything_is_made(words, message, tmp_path, capsys):
    assert main(["reproduce", *words, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("old", "new"), [('"id":"toy-a"', '"id":"../../a"'), ('"x":[1.0,2.0]', '"x":{}'), ('"09"', '"0"'), ('"Runs",', "")]
)
def test_a_damaged_result_is_refused(toy, tmp_path, old, new):
    reproduce(tmp_path, "--no-report", "--only", "toy-a")
    stored = tmp_path / "result.json"
    assert old in stored.read_text()
    stored.write_text(stored.read_text().replace(old, new))
    assert main(["report", str(stored)]) == 2


@settings(max_examples=20, derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 1500), st.binary(max_size=20))
def test_any_bytes_in_a_kept_experiment_give_a_result(toy, tmp_path, place, junk):
    request = runner.StudyRequest("thesis", ["toy-a"])
    runner.reproduce(request, tmp_path)
    (kept,) = (tmp_path / "experiments").iterdir()
    kept.write_bytes(kept.read_bytes()[:place] + junk)
    assert [section.id for section in runner.reproduce(request, tmp_path, resume=True).sections] == ["toy-a"]
