"""A Parquet file as tab-separated text, through pyarrow."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tailzone.errors import InputError
from tailzone.formats.table.workbooks import write_cell
from tailzone.formats.text import decode_text, too_large

PARQUET_MARK = b"PAR1"

_BATCH_ROWS = 20_000


def require_pyarrow(path: Path) -> None:
    if find_spec("pyarrow") is None:
        raise InputError(f'{path}: Parquet needs pyarrow; run: pip install "tailzone[parquet]"')


def read_parquet(path: Path, data: bytes, max_mb: float, first_rows: int | None) -> str:
    require_pyarrow(path)
    import pyarrow
    from pyarrow import compute, parquet

    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(data))
        parts = ["\t".join(map(write_cell, file.schema_arrow.names))]
        size = 0
        for batch in file.iter_batches(first_rows or _BATCH_ROWS):
            columns = [_as_text(column) for column in batch.columns]
            parts.append("\n".join(compute.binary_join_element_wise(*columns, "\t").to_pylist()))
            size += len(parts[-1])
            if size > max_mb * 1e6:
                raise too_large(path, max_mb)
            if first_rows:
                break
    except (pyarrow.ArrowException, OSError, UnicodeDecodeError, OverflowError) as error:
        reason = " ".join(str(error).split())[:200]
        raise InputError(f"{path}: not a whole Parquet file ({reason}); download it again") from None
    return decode_text("\n".join(parts).encode(), path)


def _as_text(column: Any) -> Any:
    """As `write_cell` would write each cell. Numbers and times are converted in bulk, for speed."""
    import pyarrow
    from pyarrow import compute, types

    if types.is_timestamp(column.type):
        in_utc = column.cast(pyarrow.timestamp(column.type.unit)).cast(pyarrow.string())
        text = compute.replace_substring_regex(
            in_utc, r"^(\S+) (\S+?)(\.0+)?$", r"\1T\2Z" if column.type.tz else r"\1T\2"
        )
    elif types.is_floating(column.type) or types.is_decimal(column.type):
        text = compute.replace_substring_regex(column.cast(pyarrow.string()), r"^(-?\d{1,3}\.\d{3})$", r"\10")
        text = text.fill_null("nan" if types.is_floating(column.type) else "")  # a row of nothing would be passed over
    elif types.is_integer(column.type) or types.is_boolean(column.type):
        text = column.cast(pyarrow.string())
    elif types.is_binary(column.type) or types.is_large_binary(column.type):  # such as GeoParquet's geometry
        text = pyarrow.nulls(len(column), pyarrow.string())
    else:
        text = pyarrow.array(map(write_cell, column.to_pylist()), pyarrow.string())
    return text.fill_null("")
