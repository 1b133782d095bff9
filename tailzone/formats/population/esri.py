"""ESRI's ASCII grid, plain or gzipped."""

import gzip
import re
import zlib
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.files import is_file
from tailzone.formats.population.raster import Raster, read_axes
from tailzone.formats.table.sources import is_packed_table
from tailzone.formats.text import GZIP_MARK, MAX_FILE_MB, read_text

MAX_ASCII_CELLS = 1_000_000_000
_MAX_LINE_CHARACTERS = 50_000_000
_HEADER = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|cent(?:er|re))|cellsize|dx|dy|nodata_value)[\s=:]+(\S+)\s*", re.I
)


def is_esri(path: Path) -> bool:
    if is_packed_table(path):
        return False
    first = next(_read_lines(path), (0, ""))[1]
    return bool(_HEADER.fullmatch(first))


def open_esri(path: Path, crs: str | None) -> Raster:
    header, _ = _split(path)
    if "cellsize" in header:
        header = {"dx": header["cellsize"], "dy": header["cellsize"], **header}
    for axis in "xy":
        if centre := [key for key in header if key.startswith(f"{axis}llcent")]:
            header[f"{axis}llcorner"] = header[centre[0]] - header.get(f"d{axis}", 0) / 2
    for key in ("ncols", "nrows", "xllcorner", "yllcorner", "dx", "dy"):
        if not np.isfinite(header.get(key, np.nan)):
            raise InputError(f"{path}: its header has no {'cellsize' if key[0] == 'd' else key}; add that line")
    shape = int(header["nrows"]), int(header["ncols"])
    if shape[0] * shape[1] > MAX_ASCII_CELLS:
        raise InputError(f"{path}: has more than the limit of {MAX_ASCII_CELLS:,} cells; crop it, or use a GeoTIFF")
    beside = path.with_name(path.name.removesuffix(".gz")).with_suffix(".prj")
    if crs is None and is_file(beside):
        written = read_text(beside, max_mb=1)
        crs = None if re.match(r"\s*projection\s+geographic", written, re.I) else written
    north = header["yllcorner"] + shape[0] * header["dy"]
    cell, strips = (header["dx"], header["dy"]), partial(_read_strips, path, shape)
    return Raster(
        path, read_axes(path, crs), header["xllcorner"], north, cell, shape, header.get("nodata_value"), strips
    )


def _read_lines(path: Path) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers. A large file is never held whole."""
    try:
        with path.open("rb") as file:
            is_packed = file.read(2) == GZIP_MARK
        if not is_packed and path.stat().st_size <= MAX_FILE_MB * 1e6:
            yield from ((number, line) for number, line in enumerate(read_text(path).split("\n"), 1) if line.strip())
            return
        with (gzip.open if is_packed else open)(path, "rt", encoding="utf-8-sig", errors="replace") as text:
            for number, line in enumerate(iter(partial(text.readline, _MAX_LINE_CHARACTERS), ""), 1):
                if len(line) == _MAX_LINE_CHARACTERS:
                    raise InputError(f"{path}: line {number:,} is too long; write a row of the grid on each line")
                if line.strip():
                    yield number, line
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read ({error}); download it again") from None


def _split(path: Path) -> tuple[dict[str, float], Iterator[tuple[int, str]]]:
    header: dict[str, float] = {}
    lines = _read_lines(path)
    for number, line in lines:
        found = _HEADER.fullmatch(line)
        if found is None:
            return header, chain([(number, line)], lines)
        header[found[1].lower()] = float(_parse(path, number, [found[2]])[0])
    return header, iter([])


def _parse(path: Path, number: int, words: list[str]) -> Floats:
    try:
        return np.array(words, dtype=float)
    except ValueError:
        pass
    values = []
    for word in words:
        try:
            if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", word):  # thousands or decimals
                raise ValueError(word)
            values.append(float(word.replace(",", ".").replace("−", "-")))
        except ValueError:
            raise InputError(f"{path}: line {number:,}: {word[:40]!r} is not a plain number; correct it") from None
    return np.array(values)


def _read_rows(path: Path, shape: tuple[int, int]) -> Iterator[tuple[int, list[str]]]:
    """Rows may be wrapped over lines. All are counted, as one value too few would shift every later one."""
    words: list[str] = []
    count = 0
    for number, line in _split(path)[1]:
        words += line.split()
        whole = len(words) // shape[1]
        if count + whole > shape[0]:
            raise InputError(f"{path}: line {number:,}: more values than nrows times ncols; correct its header")
        for row in range(whole):
            yield number, words[row * shape[1] : (row + 1) * shape[1]]
        words, count = words[whole * shape[1] :], count + whole
    if count < shape[0] or words:
        raise InputError(
            f"{path}: has {count * shape[1] + len(words):,} values, and its header says {shape[0]:,} rows of "
            f"{shape[1]:,}; it may be cut short: download it again, or correct its header"
        )


def _read_strips(
    path: Path, shape: tuple[int, int], first: int, end: int, height: int, runs: list[slice]
) -> Iterator[Floats]:
    strip = []
    for row, (number, words) in enumerate(_read_rows(path, shape)):
        if first <= row < end:
            strip.append(np.concatenate([_parse(path, number, words[run]) for run in runs]))
            if len(strip) == height or row == end - 1:
                yield np.array(strip)
                strip = []
