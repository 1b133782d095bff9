"""The three styles of model, against closed forms; and their failures."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PdfReader
from scipy import stats

import tailzone as tz
from tailzone.cases.custom.program import Garbled, _rows, _text
from tailzone.cases.custom.template import read_template
from tailzone.cli import main

EXAMPLES = Path(__file__).parents[3] / "examples"
AWK = "#!/bin/sh\nexec awk -F, 'NR > 1 { %s }'\n"
SUM = 'printf "%.17g\\n", $1 + $2'
UNSAFE = 'method = "cmc"\nbudget = 24\non_failure = "unsafe"'


def library(model, **asked):
    return tz.probability(model, 2, **{"above": 1, "method": "cmc", "budget": 40, "rng": 0} | asked).value


def test_the_beam_example_meets_its_closed_form():
    median_mm = 1000 * 4 * 1000 * 2**3 / (210e9 * 0.04 * 0.08**3)
    exact = stats.norm.sf(math.log(16 / median_mm) / math.hypot(0.15, 0.05, 3 * 0.02))
    result = tz.run(EXAMPLES / "beam" / "beam.toml", budget=2000)
    assert result.probability.value == pytest.approx(exact, rel=0.05)
    assert result.drivers.inputs[0].name == "load_n"


def test_the_template_example_matches_its_formula():
    def range_m(x):
        return x[:, 0] ** 2 * np.sin(2 * np.radians(x[:, 1])) / 9.80665

    laws = [stats.norm(100, 2), stats.norm(30, 1)]
    expected = tz.quantile(range_m, laws, risk=1e-6, method="cmc", budget=30, rng=0).interval()[0]
    found = tz.run(EXAMPLES / "template" / "shell.toml", method="cmc", budget=30).quantile
    assert found.low == pytest.approx(expected, abs=0.005)  # the deck holds four decimals


def test_the_built_in_works_once_copied(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "wake-vortex", "mine.toml"]) == 0
    assert main(["run", "mine.toml", "--budget", "2000"]) == 0
    text = PdfReader("out/mine/report.pdf").pages[0].extract_text()
    assert "Probability of circulation above 700 m²/s" in text


@pytest.mark.parametrize(
    "model",
    [
        'python = "sim.py:batch"',
        'python = "sim:one"\nper_sample = true',
        'command = ["./sim"]',
        'command = ["sh", "sim"]\nrows_per_run = 1000',
        'command = ["sh", "deck.sh", "deck"]\ntemplate = "deck.template"',
    ],
)
@pytest.mark.parametrize("workers", [[], ["--workers", "3"]])
def test_every_style_gives_the_librarys_answer(study, model, workers):
    study.file("sim.py", "print('hello')\ndef batch(x): print(x); return x.sum(1)\ndef one(row): return sum(row)")
    study.file("sim", AWK % SUM)
    study.file("deck.template", "A\n{{a}},{{ b :.17e}}\n")
    study.file("deck.sh", f"awk -F, 'NR > 1 {{ {SUM} }}' \"$1\"")
    study.write(model)
    result = study.run(*workers)
    assert (result["probability"]["value"], result["calls"]) == (library(lambda x: x.sum(1)), 40)


def test_fixed_inputs_correlations_and_the_lower_tail(study):
    study.file("sim.py", "def f(x): return x[:, 0] + x[:, 1] * x[:, 2]")
    inputs = 'A = {law = "normal", mean = 0, sd = 1}\nk = 2\nb = {law = "normal", mean = 0, sd = 1}\n'
    inputs += '[[correlation]]\ninputs = ["A", "b"]\ncoefficient = 0.5'
    study.write('python = "sim.py:f"', 'quantile_risk = 1e-5\ntail = "lower"', "budget = 2000", inputs)
    assert study.run()["quantile"]["value"] == pytest.approx(math.sqrt(7) * stats.norm.ppf(1e-5), rel=0.01)


def test_planar_zones(study):
    study.file("sim.py", "def f(x): return x * [1, 3]")
    study.write('python = "sim.py:f"\noutputs = ["u", "v"]', "risks = [1e-3]", "budget = 3000")
    (zone,) = study.run()["zones"]
    assert zone["verified"]
    assert 1 <= zone["area"] / (3 * 2 * math.pi * math.log(1e3)) < 1.25


def test_geographic_zones_across_the_date_line(study):
    study.file("sim.py", "def f(x): return x[:, ::-1] * [0.02, 0.01] + [180, 60]")
    study.write('python = "sim.py:f"\noutputs = ["Longitude_deg", "latitude_deg"]', "risks = 1e-3", "budget = 3000")
    result = study.run()
    sd_km = 1.1141, 1.1160  # of 0.01° of latitude and 0.02° of longitude at 60° N, on WGS 84
    assert 1 <= result["zones"][0]["area_km2"] / (math.prod(sd_km) * 2 * math.pi * math.log(1e3)) < 1.25
    assert result["calls"] <= 3000
    assert json.loads((study.out / "zones.geojson").read_text())["features"][0]["geometry"]["type"] == "MultiPolygon"
    (study.folder / "sim.py").rename(study.folder / "gone.py")
    assert main(["report", str(study.out / "result.json")]) == 0


COMMAND_FAULTS = {
    "exit 3": "exited with code 3",
    'system("kill -SEGV $PPID")': "signal 11",
    "next": "rows of output",
    'print "*****"; next': "'*****' in place of one number",
    'print "1,5"; next': "'1,5' in place of one number",
    'print "NaN"; next': "NaN",
}


@pytest.mark.parametrize("fault", COMMAND_FAULTS)
def test_a_commands_failure_is_reported_or_counted(study, fault):
    study.file("sim", AWK % f'if ($1 < -0.8) {{ print "no convergence" > "/dev/stderr"; {fault} }} {SUM}')
    study.write('command = ["./sim"]')
    said = study.fails(1)
    assert COMMAND_FAULTS[fault] in said
    assert "its error output ends: no convergence" in said
    assert float(said.split("a=")[1].split(",")[0]) < -0.8
    study.write('command = ["./sim"]', estimator=UNSAFE)
    result = study.run()
    assert result["probability"]["value"] == library(lambda x: np.where(x[:, 0] < -0.8, 9, x.sum(1)), budget=24)
    assert "count as the event" in result["warnings"][-1]


@pytest.mark.parametrize(
    ("fault", "said"),
    [("1 / 0", "ZeroDivisionError: division by zero (sim.py, line 5)"), ("os._exit(4)", "exited with code 4")],
)
def test_a_functions_failure_is_reported_or_counted(study, fault, said):
    study.file(
        "sim.py",
        f"import os\ndef f(x):\n  if (x[:, 0] < -1.2).any():\n    print('bad')\n    {fault}\n  return x.sum(1)",
    )
    study.write('python = "sim.py:f"')
    assert f"{said}; its error output ends: bad" in study.fails(1)
    study.write('python = "sim.py:f"', estimator=UNSAFE)
    expected = library(lambda x: np.where(x[:, 0] < -1.2, 9, x.sum(1)), budget=24)
    assert study.run()["probability"]["value"] == expected > library(lambda x: x.sum(1), budget=24)


@pytest.mark.parametrize("model", ['command = ["./hang"]', 'python = "hang.py:f"'])
def test_a_hang_is_cut_short_with_all_its_children(study, model):
    study.file("hang", "#!/bin/sh\necho stuck >&2\ntimeout 900 sleep 900 &\necho $$ $! >> pids\nwait\n")
    study.file("hang.py", "import subprocess\ndef f(x): subprocess.run('./hang')")
    study.write(f"{model}\ntimeout_s = 1", estimator='method = "cmc"\nbudget = 1')
    assert "timed out after 1 s; its error output ends: stuck" in study.fails(1)
    study.all_ended("pids")


def test_what_a_program_leaves_running_is_ended(study):
    study.file("sim", "#!/bin/sh\nsleep 900 &\necho $! >> pids\necho 2\n")
    study.write('command = ["./sim"]', estimator='method = "cmc"\nbudget = 2')
    assert study.run()["probability"]["value"] == 1
    study.all_ended("pids")


def test_a_template_runs_in_a_fresh_folder_with_its_files(study):
    study.file("deck.template", "{{a:8.3f}} {{b}}")
    study.file("gain", "3")
    study.file("out.txt", "Y = 99")
    study.file(
        "sim", '#!/bin/sh\npwd >> "$1"\ntest -e mark && exit 1\ntouch mark\necho "Y = 0\nY = $(cat gain)D0" > out.txt'
    )
    model = f'command = ["./sim", "{study.folder}/folders"]\ntemplate = "deck.template"\nfiles = ["gain", "out.txt"]\n'
    study.write(model + "output_file = 'out.txt'\npatterns = 'Y = (\\S+)'", "above = 2.9", 'method = "cmc"\nbudget = 5')
    assert study.run()["probability"]["value"] == 1
    assert len(set(study.lines("folders"))) == 5
    assert not any(Path(folder).exists() for folder in study.lines("folders"))
    study.file("sim", "#!/bin/sh\n")
    assert "it wrote no out.txt" in study.fails(1)


@pytest.mark.parametrize(
    ("model", "said"),
    [
        ("", "exactly one of python"),
        ('command = "./sim --fast"', "model.command: no shell runs it"),
        ('command = ["./absent"]', "model.command: there is no file"),
        ('command = ["no-such-program-anywhere"]', "cannot be started"),
        ('command = ["./sim.py"]', "chmod +x"),
        ('python = "sim.py"', "model.python: is 'sim.py'"),
        ('python = "sim.py:modle"', "did you mean model?"),
        ('python = "broken.py:f"', "No module named 'absent_package'"),
        ('python = "sim.py:model"\ntimeout = 3', "did you mean timeout_s?"),
        ('python = "sim.py:model"\noutputs = ["x", "y"]', "model.outputs: has 2 entries"),
        ('python = "sim.py:model"\ntemplate = "deck"', "model.template: goes with command"),
        ('command = ["cat"]\ntemplate = "deck"', "the input b would never reach"),
        ('command = ["cat"]\ntemplate = "typo"', "line 2: {{bb}} is not an input; did you mean b?"),
        ('command = ["cat"]\ntemplate = "deck"\ninput_file = "../x"', "within the scratch folder"),
        ('command = ["cat"]\ntemplate = "deck"\npatterns = ["Y"]', "one pair of brackets"),
    ],
)
def test_a_wrong_model_is_refused_in_one_line(study, model, said):
    study.file("sim.py", "def model(x): return x[:, 0]")
    study.file("broken.py", "import absent_package")
    study.file("deck", "{{a}}")
    study.file("typo", "{{a}}\n{{bb}}")
    study.write(model, estimator=UNSAFE)
    (line,) = study.fails(2).splitlines()
    assert "case.toml" in line
    assert said in line
    assert not study.out.exists()


def test_a_command_gets_no_shell(study):
    study.file("sim", "#!/bin/sh\ntest \"$1\" = '$(touch x); *' && echo 2")
    study.write('command = ["./sim", "$(touch x); *"]', estimator='method = "cmc"\nbudget = 1')
    assert study.run()["probability"]["value"] == 1
    shutil.rmtree(study.out)
    assert sorted(path.name for path in study.folder.iterdir()) == ["case.toml", "sim"]


@pytest.mark.parametrize(
    "printed",
    [b"1.5,-2e3\n", b"x,y\r\n1.5, -2000\r\n\r\n", b" 0.15D+01\t-0.2+004", "1.5;-2000.".encode("utf-16")],
)
def test_outputs_as_programs_print_them(printed):
    assert _rows(_text(printed), 1, 2) == [[1.5, -2000]]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.binary(max_size=20) | st.text("019.,;eD+- \n{}:anf", max_size=20).map(str.encode))
def test_any_output_or_template_gives_a_value_or_our_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "junk-template"
    path.write_bytes(b"{{a" + data + b"}}")
    try:
        assert isinstance(read_template(path, ["a"], ["a"]).filled([1.5]), str)
    except tz.InputError as error:
        assert "junk-template" in str(error)
    try:
        assert np.shape(_rows(_text(data), 1, 1)) == (1, 1)
    except Garbled as error:
        assert str(error).startswith("it ")
