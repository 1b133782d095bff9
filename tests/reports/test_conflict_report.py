import csv

import pytest
from matplotlib.figure import Figure as Canvas
from pypdf import PdfReader

import tailzone as tz
from benchmarks.conflict_reference import aircraft, scenario, solve
from tailzone.reports.conflict.report import compose
from tailzone.reports.core import numbers
from tailzone.reports.core.document import Figure
from tests.reports.drawing import clipped_labels


def test_the_report_of_a_busy_crossing(tmp_path):
    result = tz.run("busy-crossing", budget=30_000)
    tz.write_report(result, tmp_path)
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages)
    assert f"Probability of any conflict: {numbers.value(result.probability)}" in text
    assert "Paielli and Erzberger" in text
    assert f"Which inputs drive a conflict of {result.parts[0].name}" in text
    assert clipped_labels(compose(result), tmp_path) == []
    figures = {path.stem for path in (tmp_path / "figures").iterdir()}
    assert {"plan-view", "accumulated-risk", "separation-1", "pairs", "input-shares"} <= figures
    with (tmp_path / "tables" / "pairs.csv").open(encoding="utf-8-sig") as file:
        probabilities = [float(row["probability"]) for row in csv.DictReader(file)]
    assert len(probabilities) == 28
    assert probabilities == sorted(probabilities, reverse=True)


def test_the_report_of_a_user_s_model_shows_none_of_the_built_in_physics(tmp_path):
    def my_separation(x):
        return 8 - x[:, 0]

    tz.write_report(tz.run(tz.load("busy-crossing").with_model(my_separation), method="ast", budget=3000), tmp_path)
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages)
    assert "my_separation" in text
    assert "EAST1 along track" in text
    assert [
        word for word in ("Paielli", "Brownian", "Screened out", "Riskiest pair", "spread of") if word in text
    ] == []
    assert not (tmp_path / "tables" / "pairs.csv").exists()


@pytest.mark.parametrize(
    ("case", "headline"),
    [
        (scenario(aircraft(0, 0, 90, name="$x^$ #[a"), aircraft(0, 0, 90)), "conflict: 1"),
        (scenario(aircraft(0, 0, 90, flight_level=300), aircraft(0, 0, 90, flight_level=310)), "conflict: 0"),
        (scenario(*(aircraft(0, 900 * k, 90) for k in range(3))), "any conflict: below"),
    ],
)
def test_answers_that_need_no_sampling_are_drawn_too(case, headline):
    blocks = compose(solve(case)).blocks
    assert headline in blocks[0].text
    for figure in (block for block in blocks if isinstance(block, Figure)):
        canvas = Canvas(layout="constrained")
        figure.draw(canvas)
        assert canvas.axes[0].lines
