"""The manual's recipe for a new kind of case, followed on a copy of the package."""

import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pypdf
import pytest
from scipy import stats

import tailzone as tz

EXAMPLE = Path(__file__).parents[2] / "examples" / "overrun"
AFTERWARDS = """
import tailzone as tz
from tailzone.cli import main

case = tz.load("tailzone/cases/overrun/wet-runway.toml")
assert case.names == ("speed_m_s", "braking_m_s2") and case.model([[60, 2]]) == [450 + 900]
longer = tz.run(case.replace({"runway_m": 3000}), budget=2000).probability.value
assert longer < tz.run(case.with_model(lambda x: case.model(x) - 100), budget=2000).probability.value
assert main(["report", "out/result.json", "--out", "again"]) == 0
"""


def test_one_copied_folder_is_a_kind_with_a_command_a_case_and_a_report(tmp_path):
    """The braking distance is lognormal, so the answer is exact. It catches an error of 5%; false alarms under 1e-4."""
    package = tmp_path / "tailzone"
    shutil.copytree(Path(tz.__file__).parent, package, ignore=shutil.ignore_patterns("*.nb?"))
    shutil.copytree(EXAMPLE, package / "cases" / "overrun")

    def python(*words):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        done = subprocess.run([sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    scenario = "tailzone/cases/overrun/wet-runway.toml"
    found = json.loads(python("-m", "tailzone", "run", scenario, "--json", "--no-report", "--out", "out"))
    truth = stats.lognorm(math.hypot(2 * 0.04, 0.12), scale=68**2 / (2 * 2.2)).sf(2500 - 450)
    assert found["kind"] == "overrun" and found["probability"]["status"] == "ok"
    assert found["probability"]["value"] == pytest.approx(truth, rel=0.04)
    python("-c", AFTERWARDS)
    assert "stopping distance above 2,500 m" in pypdf.PdfReader(tmp_path / "again/report.pdf").pages[0].extract_text()
