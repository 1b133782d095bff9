"""A study's report: the verdicts first, then a section per experiment."""

import math
from collections import Counter
from functools import partial
from typing import Any, get_args

from tailzone.cases.studies.result import Row, Section, StudyResult, Verdict
from tailzone.cases.studies.verdicts import printed
from tailzone.formats.csv_out import records_text
from tailzone.reports.core import numbers
from tailzone.reports.core.document import (
    Answer,
    Block,
    Bullets,
    Document,
    Facts,
    Figure,
    Heading,
    PageBreak,
    Paragraph,
    Table,
    closing,
)
from tailzone.reports.studies.charts import draw

_VERDICTS: tuple[str, ...] = get_args(Verdict)
_MEANINGS = [
    ("agrees", "within three combined standard errors, allowing for the published rounding"),
    ("better", "our error is smaller, by more than that"),
    ("differs", "neither; the section gives the reason"),
    ("by analogy", "the model is unpublished, so ours is a stand-in: this is no agreement"),
    ("calibrated", "our model was fitted to this very value: this is no agreement"),
    ("ρ", "the standard deviation of repeated runs over their mean; ± is one standard error"),
]
_NO_KNOWN_CAUSE = (
    "No cause is known. Chance alone does this to one quantity in a few hundred, and more often with few repeats: "
    "run it again with more --repeats or another --seed."
)
_BASES = {
    "exact": "The problem is fully published.",
    "by analogy": "By analogy: the model is not published in full, so the protocol is run on our own.",
    "not reproducible": "Not reproducible: something essential is unpublished.",
}


def compose(result: StudyResult) -> Document:
    answer, overview = _answer(result), _overview(result)
    fewer = [f"{section.id}: {'; '.join(section.reductions)}" for section in result.sections if section.reductions]
    blocks: list[Block] = [answer, *map(Paragraph, result.introduction), overview, Facts(_MEANINGS)]
    if fewer:
        blocks += [Heading("Where this run is smaller than the source's", 2), Bullets(fewer)]
    if len(result.sections) > 1:
        blocks.append(PageBreak())
    for section in result.sections:
        blocks += _section(section)
    shorter = f"{len(fewer)} of {len(result.sections)} experiments used fewer repeats or particles than the source; "
    terminal = [Paragraph(f"{shorter}the report says where.")] if fewer else []
    return Document(
        result.citation,
        [*blocks, *closing(result)],
        [answer, overview, *terminal],
        {"comparison.csv": partial(_comparison, result)},
    )


def _answer(result: StudyResult) -> Answer:
    count = Counter(result.verdicts)
    judged = count["agrees"] + count["better"] + count["differs"]
    unjudged = [f"{count[name]} {name}" for name in ("by analogy", "calibrated") if count[name]]
    claims = [
        row.holds
        for section in result.sections
        for row in section.findings.rows
        if row.holds is not None and row.verdict == "by analogy"
    ]
    detail = f"Not counted as agreement: {' and '.join(unjudged)}." if unjudged else ""
    if claims:
        detail += f" Of the {len(claims)} claims in words tested by analogy, {sum(claims)} hold."
    if not judged:
        return Answer("No quantity here can be compared directly", detail)
    return Answer(
        f"Of {judged} quantities: {count['agrees']} agree, {count['better']} better, {count['differs']} differ", detail
    )


def _overview(result: StudyResult) -> Table:
    rows = []
    for section in result.sections:
        count = Counter[str](row.verdict for row in section.findings.rows)
        rows.append([section.id, section.title, *(str(count[name] or "") for name in _VERDICTS)])
    return Table("verdicts", "", ["Experiment", "Subject", *map(str.capitalize, _VERDICTS)], rows, align="llrrrrr")


def _section(section: Section) -> list[Block]:
    findings = section.findings
    facts = [*section.settings, *([("Reduced here", "; ".join(section.reductions))] if section.reductions else [])]
    blocks: list[Block] = [
        Heading(f"{section.title} ({section.id})"),
        Paragraph(f"{section.problem} {_BASES.get(section.basis, '')}"),
        *([Facts(facts)] if facts else []),
    ]
    if section.readings:
        blocks += [Heading("Readings taken", 2), Bullets(section.readings)]
    for chart in findings.charts:
        blocks.append(Figure(f"{section.id}-{chart.name}", chart.caption, partial(draw, chart), chart.height_cm))
    blocks += [Table(f"{section.id}-{s.name}", s.caption, s.columns, s.rows) for s in findings.sheets]
    blocks += map(Paragraph, findings.remarks)
    if findings.rows:
        blocks.append(_compared(section))
    causes: dict[str, list[str]] = {}
    for row in findings.rows:
        if row.verdict == "differs" or row.reason:
            causes.setdefault(row.reason or _NO_KNOWN_CAUSE, []).append(row.quantity)
    if causes:
        reasons = [f"{'; '.join(quantities)}. {reason}" for reason, quantities in causes.items()]
        blocks += [Heading("Why these differ", 2), Bullets(reasons)]
    return blocks


def _compared(section: Section) -> Table:
    rows = section.findings.rows
    columns: dict[str, list[str]] = {
        "Quantity": [row.quantity for row in rows],
        "Published": [row.published for row in rows],
        "Ours": [_ours(row) for row in rows],
        "Exact": [numbers.amount(row.exact, 5) if row.exact is not None else "" for row in rows],
        "Verdict": [row.verdict for row in rows],
    }
    if not any(columns["Exact"]):
        del columns["Exact"]
    records = [_record(section, row) | {"standard_error": row.error, "reason": row.reason} for row in rows]
    cells = list(zip(*columns.values(), strict=True))
    return Table(section.id, "Published values beside ours.", list(columns), cells, records, "l" * len(columns))


def _ours(row: Row) -> str:
    if row.ours is None or isinstance(row.ours, str):
        return row.ours or "none"
    scale, unit = (100, "%") if row.published.endswith("%") else (1, "")
    if not row.error or not row.ours:
        return numbers.amount(scale * row.ours, 4) + unit
    digits = math.floor(math.log10(abs(row.ours))) - math.floor(math.log10(row.error)) + 1
    ours, error = numbers.amount(scale * row.ours, min(max(digits, 2), 6)), numbers.amount(scale * row.error, 1)
    return f"{ours}{unit} ± {error}{unit}"


def _record(section: Section, row: Row) -> dict[str, Any]:
    try:
        published: float | str = float(f"{printed(row.published)[0]:.12g}")
    except (ArithmeticError, ValueError):  # a claim in words
        published = row.published
    return {
        "id": section.id,
        "quantity": row.quantity,
        "published": published,
        "ours": row.ours,
        "exact": row.exact,
        "verdict": row.verdict,
    }


def _comparison(result: StudyResult) -> str:
    return records_text([_record(section, row) for section in result.sections for row in section.findings.rows])
