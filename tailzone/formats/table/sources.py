"""A table's file as text, whether it was saved as text, gzipped, zipped, as a workbook or as Parquet."""

import io
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path

from tailzone.errors import InputError
from tailzone.formats.table.annotations import read_annotations
from tailzone.formats.table.parquet import PARQUET_MARK, read_parquet, require_pyarrow
from tailzone.formats.table.remarks import Remark
from tailzone.formats.table.workbooks import is_workbook, read_workbook
from tailzone.formats.text import GZIP_MARK, decode_text, read_bytes, too_large

_ZIP_MARK = b"PK\x03\x04"
_PEEK_BYTES, _PEEK_ROWS, _MAX_PEEK_MB = 1 << 14, 200, 500


@dataclass(frozen=True)
class Source:
    path: Path
    sheets: dict[str, str]  # the text of each, by its name. A file that is no workbook is one sheet, named ""
    annotations: dict[str, list[Remark]] = field(default_factory=dict)  # of a workbook's sheets

    @classmethod
    def of_text(cls, path: Path, text: str) -> "Source":
        return cls(path, {"": text})

    @property
    def text(self) -> str:
        """Of the first sheet."""
        return next(iter(self.sheets.values()))


def read_source(path: Path, *, max_mb: float, first_rows: int | None = None) -> Source:
    """The kind of file is told from its content. Of a workbook or Parquet, `first_rows` reads no more than those."""
    data = read_bytes(path, max_mb)
    if data.startswith(PARQUET_MARK):
        return Source.of_text(path, read_parquet(path, data, max_mb, first_rows))
    if not data.startswith(_ZIP_MARK):
        return Source.of_text(path, decode_text(data, path))
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if is_workbook(archive):
                return Source(path, read_workbook(path, archive, max_mb, first_rows), read_annotations(archive))
            return Source.of_text(path, decode_text(_read_only_member(path, archive, max_mb), path))
    except InputError:
        raise
    except (OSError, EOFError, ValueError, zlib.error, zipfile.BadZipFile, RuntimeError):
        raise InputError(f"{path}: the archive or workbook is cut short or damaged; download it again") from None


def is_packed_table(path: Path) -> bool:
    """Whether a file that can be opened starts as a workbook, a zip archive or Parquet does."""
    with path.open("rb") as file:
        return file.read(4) in (PARQUET_MARK, _ZIP_MARK)


def peek(path: Path) -> str:
    """The start of a file's text, or of each of its sheets. It is "" for a file that cannot be read.

    The one error is that Parquet needs a package that is not installed, as no reader could then say more.
    """
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            data = file.read(_PEEK_BYTES)
        if data.startswith(GZIP_MARK):
            data = zlib.decompressobj(wbits=31).decompress(data, _PEEK_BYTES)
    except (OSError, ValueError, zlib.error):
        return ""
    if data.startswith(PARQUET_MARK):
        require_pyarrow(path)
    try:
        if not data.startswith((PARQUET_MARK, _ZIP_MARK)):
            return decode_text(data, path)
        sheets = read_source(path, max_mb=_MAX_PEEK_MB, first_rows=_PEEK_ROWS).sheets
    except InputError:
        return ""
    return "\n".join("\n".join(text[:_PEEK_BYTES].split("\n")[: _PEEK_ROWS // len(sheets)]) for text in sheets.values())


def _read_only_member(path: Path, archive: zipfile.ZipFile, max_mb: float) -> bytes:
    members = [each for each in archive.infolist() if not each.is_dir() and not each.filename.startswith("__MACOSX")]
    if len(members) != 1:
        raise InputError(
            f"{path}: is an archive of {len(members)} files, and no .xlsx workbook; unpack it, or save the table as "
            "CSV or .xlsx"
        )
    if members[0].file_size > max_mb * 1e6:
        raise too_large(path, max_mb)
    return archive.read(members[0])
