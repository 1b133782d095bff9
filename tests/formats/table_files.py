"""Tables in the binary formats, as other programs' libraries write them."""

import openpyxl
import pyarrow
from pyarrow import parquet


def write_workbook(path, titles, rows):
    book = openpyxl.Workbook()
    for row in [titles, *rows]:
        book.active.append(row)
    book.save(path)


def write_parquet(path, titles, rows):
    parquet.write_table(pyarrow.table(dict(zip(titles, map(list, zip(*rows, strict=True)), strict=True))), path)


WRITERS = {"xlsx": write_workbook, "parquet": write_parquet}
