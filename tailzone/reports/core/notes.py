"""What a run knows about its answer, worded once for every output: doubts, warnings, and what was understood."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from tailzone.cases.core.result import Result
from tailzone.formats.csv_out import csv_text, records_text
from tailzone.reports.core.document import NOTES_BESIDE_ANSWER, Answer, Document, Paragraph, ReportTable

_AnyBlock = TypeVar("_AnyBlock")
_MARKS_OF_DOUBT = ("DOUBTFUL", "NOT VERIFIED")
_MAX_CELL_LETTERS = 600  # the cell is repeated in every row


def label_warnings(result: Result) -> list[str]:
    """The doubts, and then the other warnings."""
    others = [warning for warning in result.warnings if warning not in result.doubts]
    return [*(f"Doubt: {doubt}" for doubt in result.doubts), *(f"Warning: {warning}" for warning in others)]


def label_understood(result: Result) -> list[str]:
    return [f"Understood: {reading}" for reading in result.understood]


def label_notes(result: Result) -> list[str]:
    return [*label_warnings(result), *label_understood(result)]


def note_fields(result: Result) -> dict[str, str]:
    """For a file of named values. Empty ones are left out."""
    fields = {"doubts": result.doubts, "warnings": result.warnings, "understood": result.understood}
    return {name: " | ".join(notes) for name, notes in fields.items() if notes}


def annotate(document: Document, result: Result) -> Document:
    """Put the notes beside the first answer, and mark every answer of a run in doubt."""
    blocks = _mark_answers(document.blocks, result)
    notes = [*_first_few(label_warnings(result)), *_first_few(label_understood(result))]
    answers = [(index, block) for index, block in enumerate(blocks) if isinstance(block, Answer)]
    if answers:
        first, answer = answers[0]
        blocks[first] = replace(answer, notes=notes)
    elif notes:
        blocks.insert(0, Answer("DOUBTFUL" if result.doubts else "Notes", alert=bool(result.doubts), notes=notes))
    # The warnings themselves follow on the error stream.
    terminal = [*_mark_answers(document.terminal, result), *map(Paragraph, label_understood(result))]
    files = dict(document.files)
    if notes:
        rows = [note.split(": ", 1) for note in label_notes(result)]
        files["tables/notes.csv"] = lambda: csv_text(["kind", "note"], [[kind.lower(), text] for kind, text in rows])
    return replace(document, blocks=blocks, terminal=terminal, files=files)


def table_text(table: ReportTable, result: Result) -> str:
    """A table as CSV. It may be passed on alone, so each row carries the run's warnings."""
    warnings = " | ".join(label_warnings(result))
    if len(warnings) > _MAX_CELL_LETTERS:
        warnings = f"{warnings[:_MAX_CELL_LETTERS]}… (notes.csv has all)"
    added: dict[str, Any] = {"run_warnings": warnings} if warnings else {}
    if table.records:
        return records_text([{**record, **added} for record in table.records])
    return csv_text([*table.columns, *added], [[*row, *added.values()] for row in table.rows])


def _mark_answers(blocks: Sequence[_AnyBlock], result: Result) -> list[_AnyBlock]:
    marked: list[Any] = list(blocks)
    for index, block in enumerate(marked):
        if result.doubts and isinstance(block, Answer):
            said = any(mark in block.text for mark in _MARKS_OF_DOUBT)
            marked[index] = replace(block, text=block.text if said else f"{block.text}, DOUBTFUL", alert=True)
    return marked


def _first_few(notes: list[str]) -> list[str]:
    hidden = len(notes) - NOTES_BESIDE_ANSWER
    return [*notes[:NOTES_BESIDE_ANSWER], f"{hidden} more at the end of this report."] if hidden > 0 else notes
