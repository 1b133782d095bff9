import csv
import json
import shlex

import pytest
from pypdf import PdfReader
from scipy import stats

import tailzone as tz
from tailzone.cli import main

SCENARIO = """
kind = "custom"
[model]
python = "model.py:first"
[inputs]
load = { law = "normal", mean = 10, sd = 2 }
[question]
above = 14
[estimator]
method = "ast"
particles = 300
"""


@pytest.fixture
def compare(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text("def first(x):\n    return x[:, 0]\n")
    (tmp_path / "beam.toml").write_text(SCENARIO)

    def run(words, report=False):
        code = main(["compare", *shlex.split(words), "--json", "--out", "o", *([] if report else ["--no-report"])])
        output = capsys.readouterr()
        return json.loads(output.out) if code == 0 else (code, output.err)

    return run


def rows(summary, measure=0):
    return {row["method"]: row for row in summary["measures"][measure]["rows"]}


def test_a_test_problem_shows_bias_in_a_table_and_a_figure(compare, tmp_path):
    found = rows(compare("norm-20 --methods FORM,cmc --methods ce --runs 3 --budget 6000", report=True))
    assert list(found) == ["form", "cmc", "ce"]
    assert found["form"]["bias"] < -0.99
    assert abs(found["ce"]["bias"]) < 0.5
    assert "RMSE" in PdfReader(tmp_path / "o" / "report.pdf").pages[0].extract_text()
    assert (tmp_path / "o" / "figures" / "comparison.png").is_file()


def test_a_stated_truth_shows_bias(compare):
    found = rows(compare(f"beam.toml --methods cmc --runs 2 --budget 100000 --truth {2 * stats.norm.sf(2)}"))["cmc"]
    assert found["bias"] == pytest.approx(-0.5, abs=0.03)
    assert found["covered"] == 0


def test_each_run_is_that_of_its_seed_with_the_scenarios_own_settings(compare, tmp_path):
    assert list(rows(compare("beam.toml --runs 2 --seed 7 --methods ast --budget 2000"))) == ["ast"]
    runs = list(csv.DictReader((tmp_path / "o" / "runs.csv").read_text().splitlines()))
    assert (runs[1]["method"], runs[1]["seed"]) == ("ast", "8")
    assert float(runs[1]["value"]) == tz.run("beam.toml", seed=8, budget=2000).probability.value
    command = json.loads((tmp_path / "o" / "result.json").read_text())["command"]
    assert command == "tailzone compare beam.toml --runs 2 --seed 7 --methods ast --budget 2000"


def test_the_usual_rivals_answer_a_quantile(compare):
    found = rows(compare("norm-quantile --runs 2 --budget 3000"))
    assert list(found) == ["auto", "cmc", "ce", "anais", "ast"]
    assert abs(found["auto"]["bias"]) < 0.01


def test_a_rival_that_cannot_run_is_left_out_unless_it_was_named(compare):
    summary = compare("plane --methods all --runs 2 --budget 5")
    assert "cmc" in rows(summary)
    assert any(warning.startswith("svm was left out") for warning in summary["warnings"])
    assert compare("plane --methods cmc,svm --budget 5")[0] == 2


def test_zones_are_compared_by_area(compare):
    found = rows(compare("ellipse --methods auto,cmc --runs 2 --budget 6000", report=True))
    assert 0 < found["auto"]["bias"] < 0.2
    assert (found["auto"]["ok"], found["cmc"]["ok"]) == (2, 0)


def test_a_method_is_listed_only_for_what_it_answers(compare):
    summary = compare("kourou-stage --methods ce,cmc --runs 2 --budget 3000")
    assert list(rows(summary)) == ["ce", "cmc"]
    assert list(rows(summary, 1)) == ["cmc"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plan", "did you mean plane?"),
        ("plane --methods krigging", "did you mean kriging?"),
        ("plane --methods gaisa", "does not answer probability"),
        ("plane --runs 1", "from 2 up"),
        ("plane --runs 1e9", "from 2 to 10,000"),
        ("plane --truth 1e-6", "whose answer is known"),
        ("beam.toml --truth nan", "finite number"),
        ("beam.toml --truth 3", "asks for a probability"),
    ],
)
def test_bad_requests(compare, tmp_path, words, message):
    code, error = compare(words)
    assert code == 2
    assert message in error
    assert not (tmp_path / "o").exists()
