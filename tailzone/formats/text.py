"""The one door by which text files come in: size limit, encoding and line ends."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from pathlib import Path

from tailzone.errors import InputError

MAX_FILE_MB = 50
GZIP_MARK = b"\x1f\x8b"

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CHUNK_BYTES = 1 << 20
_FENCED = re.compile(r"(\s*)```[\w+ -]*(\n.*\n)```\s*", re.DOTALL)
_PACKED = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "an old or locked Office file",
    GZIP_MARK: "a gzip archive",
    b"%PDF": "a PDF",
}


def read_text(path: Path, *, max_mb: float = MAX_FILE_MB) -> str:
    """The file's text with "\\n" line ends and no byte-order mark, whatever encoding it was saved in."""
    return decode_text(read_bytes(path, max_mb), path)


def read_bytes(path: Path, max_mb: float) -> bytes:
    """A gzip archive is unpacked, and the limit is on what it holds."""
    try:
        data = _bytes_within(path, int(max_mb * 1e6))
        if data and data.startswith(GZIP_MARK):
            data = _unpacked_within(data, int(max_mb * 1e6))
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except IsADirectoryError:
        raise InputError(f"{path}: is a folder; name a file in it") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: a broken gzip archive, perhaps cut short; download it again") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}); check the path and its permissions") from None
    if data is None:
        raise too_large(path, max_mb)
    return data


def too_large(path: Path, max_mb: float) -> InputError:
    return InputError(f"{path}: larger than the limit of {max_mb:,g} MB for this kind of file; split or thin it")


def decode_text(data: bytes, path: Path) -> str:
    text = _decode(data, path).lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise InputError(f"{path}: the file is empty; save or download it again")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if fenced := _FENCED.fullmatch(text):  # as pasted from a chat or an issue; the lines keep their numbers
        text = fenced[1] + fenced[2]
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def _bytes_within(path: Path, limit: int) -> bytes | None:
    """In chunks: pipes report no size, and one read of `limit` bytes would reserve them all for the smallest file."""
    if path.stat().st_size > limit:
        return None
    with path.open("rb") as file:
        return _read_within(file, limit)


def _unpacked_within(packed: bytes, limit: int) -> bytes | None:
    with gzip.open(io.BytesIO(packed)) as file:
        return _read_within(file, limit)


def _read_within(file: io.BufferedIOBase, limit: int) -> bytes | None:
    chunks, size = [], 0
    while size <= limit and (chunk := file.read(_CHUNK_BYTES)):
        chunks.append(chunk)
        size += len(chunk)
    return b"".join(chunks) if size <= limit else None


def _decode(data: bytes, path: Path) -> str:
    for start, what in _PACKED.items():
        if data.startswith(start):
            raise InputError(f"{path}: is {what}, not text; unpack it or save it as plain text")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _wide_encoding(data[:4096])
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path}: broken {encoding} text, perhaps cut short; save it again as UTF-8") from None
        text = _decode_code_page(data)
    if "\0" in text:
        raise InputError(f"{path}: holds binary data, not text; save it as plain text in UTF-8")
    return text


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 without a mark shows as a zero in every other byte."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) < max(1, len(head) / 4) or min(even, odd) > len(head) / 16:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _decode_code_page(data: bytes) -> str:
    """Windows' Western code page, or its Cyrillic one where whole words lie outside ASCII."""
    head = data[:1_000_000]
    as_utf8 = head.decode("utf-8", errors="replace")
    if sum(each > "\x7f" for each in as_utf8) >= 3 * as_utf8.count("\ufffd"):  # UTF-8 after all, but for a stray byte
        return data.decode("utf-8", errors="replace")
    high = [index for index, byte in enumerate(head) if byte >= 0xC0]
    in_words = sum(third - first == 2 for first, third in zip(high, high[2:], strict=False))
    return data.decode("cp1251" if in_words > len(high) / 4 else "cp1252", errors="replace")
