"""The sheets of an .xlsx workbook as tab-separated text, a line for each row."""

import io
import re
import zipfile
from datetime import date, time, timedelta
from pathlib import Path

from tailzone.errors import InputError
from tailzone.formats.table.annotations import count_columns
from tailzone.formats.text import decode_text, too_large

# A sheet's XML is some ten times the size of its CSV. The reader holds every cell of its rectangle, filled or not.
_XML_PER_TEXT, _MAX_XML_MB = 10, 1000
_CELLS_PER_MB, _MAX_CELLS = 400_000, 30_000_000

_FILLED_COLUMN = re.compile(rb'c r="([A-Z]{1,3})\d+"[^>/]*>')
_FILLED_ROW = re.compile(rb'c r="[A-Z]{1,3}(\d{1,9})"[^>/]*>')
_UNSAVED_FORMULA = re.compile(
    rb'<c (r="\w+")(?![^>]*t="str")[^>]*><f\b(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def read_workbook(path: Path, archive: zipfile.ZipFile, max_mb: float, first_rows: int | None) -> dict[str, str]:
    """The sheets that hold anything, with the hidden ones last. A formula gives the value that was saved with it."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if sum(each.file_size for each in archive.infolist()) > 1e6 * min(_XML_PER_TEXT * max_mb, _MAX_XML_MB):
        raise too_large(path, max_mb)
    sheets = {}
    try:
        workbook = CalamineWorkbook.from_filelike(_prepare(path, archive, max_mb))
        for sheet in sorted(workbook.sheets_metadata, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible):
            if sheet.typ == SheetTypeEnum.WorkSheet:
                rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False, nrows=first_rows)
                text = "\n".join("\t".join(map(write_cell, row)) for row in rows)
                if text.strip():
                    sheets[sheet.name] = decode_text(text.encode(), path)
    except (CalamineError, OverflowError) as error:
        raise InputError(f"{path}: not a whole workbook ({error}); save it again as .xlsx or CSV") from None
    if not sheets:
        raise InputError(f"{path}: the workbook is empty; save it again")
    return sheets


def write_cell(value: object) -> str:
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() and abs(value) < 1e19 else repr(value)
        # One more digit shows that the point of 25.125 is no mark of thousands.
        return f"{text}0" if text[-4:-3] == "." and _THREE_DECIMALS.fullmatch(text) else text
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bool | timedelta):
        return str(value).lower()
    text = "" if value is None else " ".join(str(value).replace("\0", " ").split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _prepare(path: Path, archive: zipfile.ZipFile, max_mb: float) -> io.BytesIO:
    """A copy in which errors, and formulas that were saved with no value, are text. They would be read as empty."""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as prepared:
        for name in dict.fromkeys(archive.namelist()):
            data = archive.read(name)
            if name.startswith("xl/worksheets/"):
                _check_extent(path, data, max_mb)
                data = re.sub(rb'(c r="\w+"[^>]*) t="e"', rb'\1 t="str"', data) if b' t="e"' in data else data
                data = _UNSAVED_FORMULA.sub(rb'<c \1 t="str"><v>a formula with no value</v></c>', data)
            prepared.writestr(name, data)
    copy.seek(0)
    return copy


def _check_extent(path: Path, sheet: bytes, max_mb: float) -> None:
    letters = max(set(_FILLED_COLUMN.findall(sheet)), key=lambda letters: (len(letters), letters), default=b"")
    columns = count_columns(letters.decode())
    rows = max(map(int, set(_FILLED_ROW.findall(sheet))), default=0)
    max_cells = int(min(_CELLS_PER_MB * max_mb, _MAX_CELLS))
    if rows * columns > max_cells:
        raise InputError(
            f"{path}: a sheet reaches cell {letters.decode()}{rows}, past the limit of {max_cells:,} cells for this "
            "kind of file; clear the cells outside the table, or save it as CSV"
        )
