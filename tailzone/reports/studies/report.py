"""A study's report: the verdicts first, then a section per experiment."""

from functools import partial
from typing import Any

from tailzone.formats.csv_out import records_text
from tailzone.reports.core.document import (
    Block,
    Bullets,
    Document,
    Facts,
    Figure,
    Heading,
    Paragraph,
    ReportTable,
    closing,
)
from tailzone.reports.studies import tallies
from tailzone.reports.studies.charts import draw
from tailzone.studies.result import Row, Section, StudyResult
from tailzone.studies.verdicts import printed

_NO_KNOWN_CAUSE = (
    "No cause is known. Chance alone does this to one quantity in a few hundred, and more often with few repeats: "
    "run it again with more --repeats or another --seed."
)
_ANOTHER_MODEL = "No cause is known, beyond the stand-in model and any departures listed above."
_BASES = {
    "exact": "The problem is fully published.",
    "by analogy": "By analogy: the model is not published in full, so the protocol is run on our own.",
}


def compose(result: StudyResult) -> Document:
    answer, overviews = tallies.answer(result), tallies.overviews(result)
    fewer = [f"{section.id}: {'; '.join(section.reductions)}" for section in result.sections if section.reductions]
    blocks: list[Block] = [answer, *map(Paragraph, result.introduction), *overviews, tallies.meanings(result)]
    if fewer:
        blocks += [Heading("Where this run is smaller than the source's", 2), Bullets(fewer)]
    for section in result.sections:
        blocks += _section(section)
    shorter = f"{len(fewer)} of {len(result.sections)} experiments used fewer repeats or particles than the source; "
    terminal = [Paragraph(f"{shorter}the report says where.")] if fewer else []
    return Document(
        result.citation,
        [*blocks, *closing(result)],
        [answer, *overviews, *terminal],
        {"comparison.csv": partial(_comparison, result)},
    )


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
    if section.departures:
        blocks += [Heading("Departures from the source", 2), Bullets(section.departures)]
    for chart in findings.charts:
        blocks.append(Figure(f"{section.id}-{chart.name}", chart.caption, partial(draw, chart), chart.height_cm))
    blocks += [ReportTable(f"{section.id}-{s.name}", s.caption, s.columns, s.rows) for s in findings.sheets]
    blocks += map(Paragraph, findings.remarks)
    blocks += _compared(section)
    causes: dict[str, list[str]] = {}
    for row in findings.rows:
        if row.is_at_odds or row.reason:
            unknown = _ANOTHER_MODEL if row.verdict.startswith("by analogy") else _NO_KNOWN_CAUSE
            causes.setdefault(row.reason or unknown, []).append(row.quantity)
    if causes:
        reasons = [f"{'; '.join(quantities)}. {reason}" for reason, quantities in causes.items()]
        blocks += [Heading("Why these differ", 2), Bullets(reasons)]
    return blocks


def _compared(section: Section) -> list[ReportTable]:
    """The numbers, and then the claims in words, which need wider columns."""
    numbers = [row for row in section.findings.rows if not isinstance(row.ours, str)]
    claims = [row for row in section.findings.rows if isinstance(row.ours, str)]
    caption = "Published values beside ours." if any(row.published for row in numbers) else "Our values."
    parts = [
        (section.id, caption, "Quantity", numbers),
        (f"{section.id}-claims", "What the source says in words, tested on our runs.", "Subject", claims),
    ]
    return [_table(section, *part) for part in parts if part[-1]]


def _table(section: Section, name: str, caption: str, first_column: str, rows: list[Row]) -> ReportTable:
    columns = {
        first_column: [row.quantity for row in rows],
        "Published": [row.published for row in rows],
        "Ours": [_ours(row) for row in rows],
        "Exact": [_exact(row) for row in rows],
        "Verdict": [row.verdict.replace(" ", "\N{NO-BREAK SPACE}") for row in rows],
    }
    filled = {title: cells for title, cells in columns.items() if any(cells)}
    records = [_record(section, row) | {"standard_error": row.error, "reason": row.reason} for row in rows]
    return ReportTable(
        name, caption, list(filled), list(zip(*filled.values(), strict=True)), records, "l" * len(filled)
    )


def _ours(row: Row) -> str:
    """To the first digit of its standard error, and in the published value's form: 7.4% ± 0.8%, (1.35 ± 0.01)e-3."""
    if row.ours is None or isinstance(row.ours, str):
        return row.ours or "none"
    scale, unit = _unit(row)
    ours, error = scale * row.ours, scale * (row.error or 0)
    if not error or not ours:
        return _trimmed(ours, row) + unit
    power = _power(max(abs(ours), error), row)
    ours, error = ours / 10.0**power, error / 10.0**power
    places = min(max(-_exponent(error, 1), 1 - _exponent(ours, 2)), 7 - _exponent(ours, 2))
    both = " ± ".join(f"{round(number, places):,.{max(places, 0)}f}{unit}" for number in (ours, error))
    return f"({both})e{power}" if power else both


def _exact(row: Row) -> str:
    scale, unit = _unit(row)
    return "" if row.exact is None else _trimmed(scale * row.exact, row) + unit


def _unit(row: Row) -> tuple[int, str]:
    return (100, "%") if row.published.endswith("%") else (1, "")


def _trimmed(value: float, row: Row) -> str:
    """To five digits, with no zeros at the end, which would claim digits that a reference value may not have."""
    power = _power(value, row) if value else 0
    return f"{float(f'{value / 10.0**power:.5g}'):,.12g}" + (f"e{power}" if power else "")


def _power(value: float, row: Row) -> int:
    """The power of ten to write a value with; 0 for plain digits."""
    exponent = max(_exponent(value, 6), -300)
    plainly_published = row.published and "e" not in row.published
    return 0 if (-8 if plainly_published else -2) <= exponent < 9 else exponent


def _exponent(value: float, digits: int) -> int:
    return int(f"{value:.{digits - 1}e}".partition("e")[2])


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
        "tally": row.method if row.published else "",
    }


def _comparison(result: StudyResult) -> str:
    return records_text([_record(section, row) for section in result.sections for row in section.findings.rows])
