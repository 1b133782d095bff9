import pytest

from tailzone.reports.core.document import ReportTable
from tailzone.reports.studies.report import compose
from tailzone.studies import layout
from tailzone.studies.result import Findings, Row, Section, StudyResult


def cells(**row):
    findings = Findings(rows=[Row(quantity="x", verdict="agrees", **row)])
    words = {"id": "a", "title": "A", "basis": "exact", "problem": "", "settings": [], "readings": [], "reductions": []}
    section = Section(**words, findings=findings, calls=0, seconds=0)
    run = {"kind": "study", "title": "T", "command": "", "scenario": {}, "method": "m", "calls": 0, "seed": 0}
    result = StudyResult(**run, warnings=[], citation="", introduction=[], sections=[section], verdicts={"agrees": 1})
    (table,) = (block for block in compose(result).blocks if isinstance(block, ReportTable) and block.name == "a")
    return dict(zip(table.columns, table.rows[0], strict=True))


@pytest.mark.parametrize(
    ("published", "ours", "error", "text"),
    [
        ("1.3e-3", 1.3492e-3, 9.008e-6, "(1.349 ± 0.009)e-3"),
        ("1.3e-3", 1.3492e-3, 9.7e-6, "(1.35 ± 0.01)e-3"),
        ("8%", 0.09832, 0.010025, "9.8% ± 1.0%"),
        ("252%", 1.1687, 0.46644, "120% ± 50%"),
        ("0.1%", 4.85e-6, 2.4e-6, "0.00049% ± 0.00024%"),
        ("4.80", 4.798474, 1.7e-5, "4.79847 ± 0.00002"),
        ("49,445", 49_512, 133.6, "49,500 ± 100"),
        ("3.55e-54", 1.0953e-65, 1.0953e-65, "(1.1 ± 1.1)e-65"),
        ("8.83e-6", 8.75801e-6, 0, "8.758e-6"),
        ("1.1774", 1.17741002, 0, "1.1774"),
        ("0.04", 0.0045166, 0.0010646, "0.0045 ± 0.0011"),
        ("2.5e-10", 0, 0, "0"),
        ("203%", None, None, "none"),
    ],
)
def test_our_value_is_rounded_to_its_error_in_the_published_form(published, ours, error, text):
    assert cells(published=published, ours=ours, error=error)["Ours"] == text


@pytest.mark.parametrize(
    ("published", "exact", "text"),
    [("8.4e-7", 8.419e-7, "8.419e-7"), ("", 2.2228e-3, "2.2228e-3"), ("13%", 0.125391, "12.539%"), ("0%", 0, "0%")],
)
def test_an_exact_value_gains_no_digit(published, exact, text):
    assert cells(published=published, ours=1, exact=exact)["Exact"] == text


def test_a_large_figure_keeps_only_its_significant_digits():
    assert [layout.figure(7926.4, 2), layout.figure(49_712)] == ["7,900", "49,700"]
