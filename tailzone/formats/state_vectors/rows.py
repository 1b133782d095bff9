"""A recording as a table, whether it was saved as one, as JSON or as BaseStation messages."""

from pathlib import Path

from tailzone.errors import InputError
from tailzone.formats.state_vectors.basestation import is_basestation, read_basestation
from tailzone.formats.state_vectors.columns import VOCABULARY, is_header
from tailzone.formats.state_vectors.services import is_from_service, unpack_states
from tailzone.formats.table.json_tables import is_json, peek_titles, read_json_table
from tailzone.formats.table.reading import TableFormat, find_table, has_header
from tailzone.formats.table.sources import peek, read_source
from tailzone.formats.table.table import Table

MAX_RECORDING_MB = 500  # unpacked

_FORMAT = TableFormat(
    VOCABULARY,
    wanted="timestamp, icao24, callsign, latitude, longitude, altitude, groundspeed, track and vertical_rate",
    max_mb=MAX_RECORDING_MB,
    max_rows=20_000_000,
    is_header=is_header,
    every_row_counts=True,
)


def is_recording(path: Path) -> bool:
    """Whether the start of a file looks like state vectors. False for one that cannot be read."""
    start = peek(path)
    if not is_json(start):
        return is_basestation(start) or has_header(start, _FORMAT)
    try:
        titles = peek_titles(start, lambda: read_source(path, max_mb=MAX_RECORDING_MB).text)
    except InputError:
        return False
    return is_from_service(titles) or is_header(titles)


def read_rows(path: Path) -> Table:
    source = read_source(path, max_mb=MAX_RECORDING_MB)
    if is_json(source.text):
        return read_json_table(path, source.text, VOCABULARY, unpack_states)
    if is_basestation(source.text):
        return read_basestation(path, source.text)
    return find_table(source, _FORMAT)
