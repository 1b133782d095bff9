"""Typesets a document with Typst."""

import json
import shutil
import unicodedata
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tailzone.cases.core.result import Result
from tailzone.reports.core.document import Answer, Block, Document, Figure, Table

_MAX_TABLE_ROWS = 400
_LONGEST_WORD = 45


def typeset(result: Result, document: Document, folder: Path) -> None:
    """Write report.pdf in `folder`, which already holds the figures."""
    import matplotlib as mpl
    import typst

    blocks = list(document.blocks)
    if result.warnings:
        # A reader who stops at the answer still learns that there are warnings.
        first = next((index for index, block in enumerate(blocks) if isinstance(block, Answer)), None)
        if first is not None and isinstance(box := blocks[first], Answer) and "warning" not in box.detail:
            count = f"{len(result.warnings)} warnings" if len(result.warnings) > 1 else "1 warning"
            blocks[first] = Answer(box.text, f"{box.detail} {count}: see the end of this report.".strip(), box.alert)
    short_title = result.title if len(result.title) <= 80 else f"{result.title[:79]}…"
    data = {
        "title": result.title,
        "subtitle": document.subtitle,
        "footer": f"{short_title}  ·  tailzone {result.package_version}",
        "blocks": [_plain(block) for block in blocks],
    }
    source, data_file = folder / "report.typ", folder / "report.json"
    shutil.copyfile(Path(__file__).with_name("report.typ"), source)
    data_file.write_text(json.dumps(_printable(data)), encoding="utf-8")
    # Matplotlib's own DejaVu has Latin, Greek and Cyrillic. Looking through the system's fonts is slow.
    needs_more_fonts = any(ord(letter) > 0x52F and letter.isalpha() for letter in result.title)
    fonts = [str(Path(mpl.get_data_path()) / "fonts" / "ttf")]
    pdf = typst.compile(str(source), root=str(folder), font_paths=fonts, ignore_system_fonts=not needs_more_fonts)
    (folder / "report.pdf").write_bytes(pdf)
    source.unlink()
    data_file.unlink()


def _plain(block: Block) -> dict[str, Any]:
    if isinstance(block, Figure):
        return {"type": "Figure", "path": f"figures/{block.name}.png", "caption": block.caption}
    if not isinstance(block, Table):
        return {"type": type(block).__name__, **asdict(block)}
    rows = [[str(cell) for cell in row] for row in block.rows[:_MAX_TABLE_ROWS]]
    rest = f" The first {len(rows)} rows; tables/{block.name}.csv has all." if len(rows) < len(block.rows) else ""
    return {
        "type": "Table",
        "caption": block.caption + rest,
        "columns": list(block.columns),
        "rows": rows,
        "align": list(block.align or "l".ljust(len(block.columns), "r")),
        "widths": [_width(name, [row[index] for row in rows]) for index, name in enumerate(block.columns)],
    }


def _width(name: str, cells: list[str]) -> float:
    """In letters: room for the longest word, and for whole cells unless they are sentences."""
    words = [1.15 * len(word) for word in name.split()] + [len(word) for cell in cells for word in cell.split()]
    return 2 + max(min(max(words, default=1), _LONGEST_WORD), min(max(map(len, cells), default=1), 36))


def _printable(value: Any) -> Any:
    """Control characters have no glyph, and a lone surrogate no encoding."""
    if isinstance(value, str):
        return "".join(" " if c != "\n" and unicodedata.category(c) in ("Cc", "Cs") else c for c in value)
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    return [_printable(item) for item in value] if isinstance(value, list | tuple) else value
