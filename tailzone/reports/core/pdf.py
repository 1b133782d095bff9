"""Typesets a document with Typst."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path
from typing import Any, cast

from tailzone.cases.core.result import Result
from tailzone.reports.core.document import Block, Document, Figure, Paragraph, ReportTable
from tailzone.reports.core.fonts import Fonts, bundled_folder
from tailzone.reports.core.labels import printable, shortened

_MAX_TABLE_ROWS = 400
_FIGURE_SCALES = (0.9, 0.8)  # any smaller, and their labels are hard to read
_SPARSE_PAGE = 0.55  # of its height


def typeset(result: Result, document: Document, folder: Path, fonts: Fonts) -> None:
    """Write report.pdf in `folder`, which already holds the figures."""
    blocks = [Paragraph(f"Note: {fonts.warning}."), *document.blocks] if fonts.missing else document.blocks
    data = {
        "title": result.title,
        "subtitle": document.subtitle,
        "footer": f"{shortened(result.title, 80)}  ·  tailzone {result.package_version}",
        "blocks": [_plain(block) for block in blocks],
    }
    source, data_file = folder / "report.typ", folder / "report.json"
    shutil.copyfile(Path(__file__).with_name("report.typ"), source)
    text = json.dumps(_printable(data), ensure_ascii=False)
    data_file.write_text(text, encoding="utf-8")
    (folder / "report.pdf").write_bytes(_compile(source, [str(bundled_folder()), *fonts.folders]))
    source.unlink()
    data_file.unlink()


def _compile(source: Path, font_paths: list[str]) -> bytes:
    """The PDF, with smaller figures and margins if that saves a last page that is mostly empty."""
    import typst

    def lay_out(figure_scale: float) -> tuple[typst.Compiler, dict[str, float]]:
        compiler = typst.Compiler(
            str(source),
            root=str(source.parent),
            font_paths=font_paths,
            ignore_system_fonts=True,  # looking through them all is slow
            sys_inputs={"figure_scale": str(figure_scale)},
        )
        return compiler, json.loads(compiler.query("<end>", field="value", one=True))

    compiler, end = lay_out(1.0)
    if end["pages"] > 1 and end["filled"] < _SPARSE_PAGE:
        shorter = (each for each, its_end in map(lay_out, _FIGURE_SCALES) if its_end["pages"] < end["pages"])
        compiler = next(shorter, compiler)
    return cast(bytes, compiler.compile())


def _plain(block: Block) -> dict[str, Any]:
    if isinstance(block, Figure):
        return {"type": "Figure", "path": f"figures/{block.name}.png", "caption": block.caption}
    if not isinstance(block, ReportTable):
        return {"type": type(block).__name__, **asdict(block)}
    rows = [[str(cell) for cell in row] for row in block.rows[:_MAX_TABLE_ROWS]]
    rest = f" The first {len(rows)} rows; tables/{block.name}.csv has all." if len(rows) < len(block.rows) else ""
    return {
        "type": "ReportTable",
        "caption": block.caption + rest,
        "columns": list(block.columns),
        "rows": rows,
        "align": list(block.sides),
    }


def _printable(value: Any) -> Any:
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    return [_printable(item) for item in value] if isinstance(value, list | tuple) else value
