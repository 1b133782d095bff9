"""Doubts, warnings and readings reach every output, for every kind."""

import csv
import json
import pickle
import warnings
from pathlib import Path
from xml.etree import ElementTree

import pytest

import tailzone as tz
from tailzone.cases.core.result import read_result
from tailzone.cli import main
from tailzone.formats.notes import Notes
from tailzone.reports.core.document import Answer
from tailzone.reports.core.folder import compose
from tailzone.reports.core.terminal import as_text

STORED = Path(__file__).parents[1] / "stored" / "v1"
DOUBT, WARNING, READING = "Rows <b>repeat</b>", "A far Sounding", "Range is in km"


def stored(kind, doubts=(), warnings=(), understood=()):
    notes = Notes()
    notes.doubt("test", *doubts)
    notes.warn("test", *warnings)
    notes.explain("test", *understood)
    result = read_result(STORED / f"{kind}.json")
    return result.model_copy(update={"understood": []}).with_notes(notes)  # its own may fill the box


@pytest.mark.parametrize("kind", sorted(path.stem for path in STORED.glob("*.json")))
def test_a_doubt_marks_every_answer_and_table_of_every_kind(kind, tmp_path):
    result = stored(kind, doubts=[DOUBT], understood=[READING])
    document = compose(result)
    answers = [block for block in document.blocks if isinstance(block, Answer)]
    assert all(answer.alert and ("DOUBTFUL" in answer.text or "NOT VERIFIED" in answer.text) for answer in answers)
    assert {f"Doubt: {DOUBT}", f"Understood: {READING}"} <= set(answers[0].notes)
    assert READING in as_text(document.terminal)
    summary = json.dumps(result.summary())
    assert '"status": "ok"' not in summary and '"verified": true' not in summary
    tz.write_report(result, tmp_path, pdf=False)
    assert read_result(tmp_path / "result.json").doubts == [DOUBT]
    for table in (tmp_path / "tables").iterdir():
        rows = list(csv.DictReader(table.read_text().splitlines()))
        if table.name == "notes.csv":
            assert {"kind": "understood", "note": READING} in rows
        else:
            assert all(DOUBT in row["run_warnings"] for row in rows)


def test_a_zone_in_doubt_has_no_notice_and_its_map_files_say_why(tmp_path):
    tz.write_report(stored("fallout", doubts=[DOUBT]), tmp_path, pdf=False)
    notice = (tmp_path / "notice.txt").read_text()
    assert DOUBT in notice and "AREA BOUND" not in notice
    for feature in json.loads((tmp_path / "zones.geojson").read_text())["features"]:
        assert feature["properties"]["doubts"] == DOUBT and not feature["properties"]["verified"]
    descriptions = ElementTree.parse(tmp_path / "zones.kml").findall(".//{*}description")
    assert descriptions and all("Doubt: Rows &lt;b&gt;repeat" in element.text for element in descriptions)


def test_a_warning_leaves_the_notice_and_stands_in_it(tmp_path):
    tz.write_report(stored("fallout", warnings=[WARNING], understood=[READING]), tmp_path, pdf=False)
    assert "AREA BOUND" in (tmp_path / "notice.txt").read_text()
    for name in ("notice.txt", "zones.kml", "zones.geojson"):
        text = (tmp_path / name).read_text()
        assert WARNING in text and READING in text


def first_input(x):
    return x[:, 0]


@pytest.mark.parametrize(
    "ask",
    [
        lambda: tz.probability(first_input, 1, above=9, method="cmc", budget=100, rng=0),
        lambda: tz.quantile(first_input, 1, risk=1e-9, method="cmc", budget=100, rng=0),
        lambda: tz.mean(first_input, 1, above=9, method="cmc", budget=100, rng=0),
        lambda: tz.safety_zones(lambda x: x, 2, risks=[1e-9], method="cmc", budget=200, rng=0),
        lambda: tz.run("wake-vortex", method="cmc", budget=20),
    ],
)
def test_the_library_warns_once_at_the_callers_line(ask):
    with pytest.warns(tz.ResultWarning) as caught:
        ask()
    assert [(warning.filename, warning.lineno) for warning in caught] == [(__file__, ask.__code__.co_firstlineno)]


def test_a_sound_answer_and_the_command_raise_no_python_warning(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", tz.ResultWarning)
        assert tz.probability(first_input, 1, above=0, method="cmc", budget=1000, rng=0).status == "ok"
        words = ["run", "wake-vortex", "--method", "cmc", "--budget", "20", "--no-report", "--out", str(tmp_path)]
        assert main(words) == 0


def test_a_public_function_can_be_sent_to_a_worker():
    assert pickle.loads(pickle.dumps(tz.probability)) is tz.probability
