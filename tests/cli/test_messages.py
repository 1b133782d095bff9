import csv
import gzip
import json
import subprocess
import sys

import pytest
from scipy import stats

import tailzone as tz
from tailzone.cli import main
from tests.conjunction_samples import as_json, fields, kvn, xml


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    for name, text in (("a.cdm", kvn(fields(0.3))), ("b.xml", xml(fields(0.1))), ("notes.txt", "Tuesday's messages")):
        (tmp_path / "in" / name).write_text(text, encoding="utf-8")
    return tmp_path


def run(capsys, *words):
    code = main(["run", *words, "--no-report", "--budget", "20000"])
    return code, *capsys.readouterr()


def truth(miss_m, radius_m=10):
    return stats.ncx2.cdf(radius_m**2 / 5000, 2, miss_m**2 / 5000)


def test_a_packed_message_is_read_as_the_plain_one(capsys, folder):
    (folder / "a.cdm.gz").write_bytes(gzip.compress((folder / "in/a.cdm").read_bytes()))
    plain, packed = (json.loads(run(capsys, name, "--json")[1]) for name in ("in/a.cdm", "a.cdm.gz"))
    assert packed["probability"] == plain["probability"] == tz.run("a.cdm.gz", budget=20_000).summary()["probability"]


def test_one_message(capsys, folder):
    code, out, err = run(capsys, "in/b.xml", "--json", "--hard-body-radius", "20", "--window", "60")
    answer = json.loads(out)
    assert (code, err, answer["tca"]) == (0, "", "2024-03-01T12:00:00.250Z")
    assert (answer["pc_2d"], answer["miss_distance_m"]) == pytest.approx((truth(100, 20), 100))
    assert answer["probability"]["value"] == pytest.approx(
        truth(100, 20), rel=4 * answer["probability"]["relative_error"]
    )
    stored = json.loads((folder / "out/b/result.json").read_text())
    assert stored["window_s"] == 60
    assert stored["command"].endswith("--hard-body-radius 20 --window 60")


def test_the_library_gives_the_commands_result(capsys):
    assert tz.run("in/a.cdm", budget=20_000).summary() == json.loads(run(capsys, "in/a.cdm", "--json")[1])


def test_no_radius_names_the_flag(capsys, folder):
    (folder / "bare.cdm").write_text(kvn(fields(radius="")), encoding="utf-8")
    code, out, err = run(capsys, "bare.cdm")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert "--hard-body-radius" in err


@pytest.mark.parametrize("words", [("--hard-body-radius", "nan"), ("--hard-body-radius", "0"), ("--window", "1e9")])
def test_impossible_flags(capsys, words):
    code, _, err = run(capsys, "in", *words)
    assert code == 2
    assert words[0] in err


def test_a_folder_is_ranked_and_a_bad_file_stops_nothing(capsys, folder):
    (folder / "in/a0.cdm").write_text("cut off")
    (folder / "in/a.json").write_text(as_json(fields(0.2), fields(0.0)))
    code, out, err = run(capsys, "in")
    assert code == 2
    assert "a0.cdm" in err
    assert "skipped what is no conjunction message: notes.txt" in err
    assert [line.split()[-1] for line in out.splitlines()[1:5]] == ["a-3", "b", "a-2", "a"]
    rows = list(csv.DictReader((folder / "out/in/ranking.csv").read_text(encoding="utf-8").splitlines()))
    assert [float(row["pc_2d"]) for row in rows] == pytest.approx([truth(miss) for miss in (0, 100, 200, 300)])
    assert all((folder / "out/in" / row["folder"] / "result.json").is_file() for row in rows)


def test_json_has_a_line_a_message_in_the_order_given(capsys):
    code, out, _ = run(capsys, "in/a.cdm", "in/b.xml", "--json")
    assert (code, [json.loads(line)["source"] for line in out.splitlines()]) == (0, ["in/a.cdm", "in/b.xml"])


def test_a_message_without_a_report_loads_nothing_heavy():
    code = (
        "import sys; from tailzone.cli import main; main(['run', 'in/a.cdm', '--no-report', '--budget', '9000']);"
        "print('loaded:', sorted({'astropy', 'matplotlib', 'scipy.stats', 'shapely', 'typst'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.endswith("loaded: []\n")
