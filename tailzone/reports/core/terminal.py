"""A document's short form, as plain text."""

import unicodedata
from collections.abc import Sequence

from tailzone.reports.core.document import Answer, Facts, Paragraph, ReportTable


def as_text(blocks: Sequence[Answer | Paragraph | Facts | ReportTable]) -> str:
    return "\n\n".join("\n".join(one_line(line) for line in _lines(block)) for block in blocks)


def one_line(text: str) -> str:
    """Users' text must not move the cursor or start a line of its own."""
    return "".join(
        " " if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") else character for character in text
    ).rstrip()


def _lines(block: Answer | Paragraph | Facts | ReportTable) -> list[str]:
    if isinstance(block, Answer):
        return [block.text, block.detail] if block.detail else [block.text]
    if isinstance(block, Paragraph):
        return [block.text]
    if isinstance(block, Facts):
        return _columns(block.pairs, "ll")
    return _columns([block.columns, *block.rows], block.sides)


def _columns(rows: Sequence[Sequence[str]], align: str) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if side == "l" else cell.rjust(width)
            for cell, width, side in zip(row, widths, align, strict=True)
        )
        for row in rows
    ]
