"""Many profiles from a file or a folder, whatever their format."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from tailzone.errors import InputError
from tailzone.files import is_dir, is_file
from tailzone.formats.notes import Note, Notes
from tailzone.formats.table.sources import read_source
from tailzone.formats.text import MAX_FILE_MB
from tailzone.formats.times import MONTHS
from tailzone.formats.winds.ascents import Ascents, Wanted, check_count
from tailzone.formats.winds.igra import is_igra, read_igra
from tailzone.formats.winds.netcdf import CLASSIC_MARK, HDF5_MARK, read_netcdf
from tailzone.formats.winds.profiles import read_profiles

MAX_IGRA_MB = 500  # unpacked

_MAX_NOTES_OF_A_KIND = 3
_MAX_READINGS = 12  # those of two or three files
_NOT_WINDS = ("readme", "license", "licence", "thumbs.db", "desktop.ini", ".", "~")


def read_winds(path: Path, wanted: Wanted) -> Ascents:
    files = _list_files(path) if is_dir(path) else [path]
    parts, count = [], 0
    for file in files:
        parts.append(_read_file(file, wanted))
        count += len(parts[-1].found)
        check_count(path, count)
    if not count and wanted.months:
        months = ", ".join(MONTHS[month - 1] for month in wanted.months)
        raise InputError(f"{path}: has no profile in {months}; choose other months, or another file")
    if not count:
        raise InputError(f"{path}: no profile has a wind at two heights; download it again")
    datums = {part.datum for part in parts} - {None}
    if len(datums) > 1:
        raise InputError(f"{path}: some heights start at the ground and some at sea level; keep files of one kind")
    notes = Notes()
    if is_dir(path):
        notes.explain("wind-read", f"{len(files):,} files")
    notes.extend(_gather_notes([part for part in parts if part.found]))
    return Ascents(
        [ascent for part in parts for ascent in part.found],
        notes,
        list(dict.fromkeys(place for part in parts for place in part.places_deg)),
        datums.pop() if datums else None,
    )


def _gather_notes(parts: list[Ascents]) -> Iterator[Note]:
    """The first few notes of each kind, as a folder may hold thousands of files."""
    counts: Counter[tuple[str, str]] = Counter()
    for note in Notes(note for part in parts for note in part.notes):
        counts[note.level, note.code] += 1
        if counts[note.level, note.code] <= (_MAX_READINGS if note.code == "wind-read" else _MAX_NOTES_OF_A_KIND):
            yield note


def _list_files(folder: Path) -> list[Path]:
    try:
        files = sorted(file for file in folder.iterdir() if not file.name.lower().startswith(_NOT_WINDS))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}); check its permissions") from None
    check_count(folder, len(files))
    if not (files := [file for file in files if is_file(file)]):
        raise InputError(f"{folder}: holds no file; put the soundings in the folder itself")
    return files


def _read_file(path: Path, wanted: Wanted) -> Ascents:
    try:
        with path.open("rb") as file:
            mark = file.read(4)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path and its permissions") from None
    if mark.startswith((CLASSIC_MARK, HDF5_MARK)):
        return read_netcdf(path, mark.startswith(CLASSIC_MARK), wanted)
    if mark == b"GRIB":
        raise InputError(f"{path}: is GRIB; download it as NetCDF")
    source = read_source(path, max_mb=MAX_IGRA_MB)
    if is_igra(source.text):
        return read_igra(path, source.text, wanted)
    if sum(map(len, source.sheets.values())) > MAX_FILE_MB * 1e6:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_MB} MB for a table of winds; keep fewer profiles")
    return read_profiles(source, wanted)
