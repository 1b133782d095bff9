"""Whether the mark in 25.000 or 1,500 stands for decimals or for thousands."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import Literal, NamedTuple

from tailzone.formats.table.cells import Decimal, decimal_of, is_number

_MAX_VOTERS = 40
_EITHER_WAY = re.compile(r"'?[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_WHOLE = re.compile(r"[-+−]?\d+")
_PADDED = re.compile(r"[.,]\d{2,}0$")


class Guess(NamedTuple):
    decimal: Decimal
    certainty: Literal["sure", "likely", "doubtful", "unknown"] = "sure"
    example: str = ""  # a cell that could be read either way


def prove_decimal(cells: Sequence[str]) -> Decimal | None:
    """The decimal mark that a column's own cells show. Where none has a mark, either will do."""
    joined = "".join(cells)
    if "," not in joined and "." not in joined:
        return "point"
    return _vote(cells)


def guess_decimal(cells: Sequence[str], others: Sequence[str], separator: str, *, is_count: bool) -> Guess:
    """For a column that proves nothing itself. `others` are a sample of all the table's cells."""
    unclear = [cell for cell in cells if _EITHER_WAY.fullmatch(cell)]
    of_table = _vote(others)
    if not unclear:
        return Guess(of_table or "point")

    example = unclear[0]
    as_decimals: Decimal = "point" if "." in example else "comma"
    as_thousands: Decimal = "comma" if "." in example else "point"
    if of_table == as_thousands:
        return Guess(as_thousands)
    if _has_three_decimals_throughout(others) and (as_decimals == "point" or of_table or separator == ";"):
        return Guess(as_decimals)

    # A program that pads 1.250 with a zero pads 900 too, so the two together hint at thousands.
    has_whole_numbers = any(map(_WHOLE.fullmatch, cells))
    hints_at_thousands = has_whole_numbers and any(cell.endswith("0") for cell in unclear)
    if is_count:
        is_likely = has_whole_numbers or (as_thousands == "point" and of_table is None and separator == ",")
        return Guess(as_thousands, "likely" if is_likely else "doubtful", example)
    if as_decimals == "comma" and of_table is None:
        if separator == ",":
            return Guess("point", "likely" if has_whole_numbers else "doubtful", example)
        if separator != ";" or has_whole_numbers:
            return Guess("point", "unknown", example)
    # Semicolons come from the countries in which a point marks thousands.
    if as_decimals == "point" and separator == ";":
        is_padded_alone = all(cell.endswith("0") for cell in unclear) and not _pads_decimals(others)
        hints_at_thousands |= is_padded_alone or (has_whole_numbers and of_table is None)
    return Guess(as_decimals, "doubtful" if hints_at_thousands else "sure", example)


def _vote(cells: Sequence[str]) -> Decimal | None:
    marked = (cell for cell in cells if "," in cell or "." in cell)
    return decimal_of(list(islice((cell for cell in marked if _can_vote(cell)), _MAX_VOTERS)))


def _can_vote(cell: str) -> bool:
    return not _EITHER_WAY.fullmatch(cell) and is_number(cell)


def _has_three_decimals_throughout(cells: Sequence[str]) -> bool:
    numbers = [cell for cell in cells if re.fullmatch(r"[-+−]?[\d.,]+", cell)]
    return all(re.search(r"[.,]\d{3}$", cell) for cell in numbers)


def _pads_decimals(cells: Sequence[str]) -> bool:
    """Whether a cell such as 0.250 shows that the writer keeps closing zeros."""
    return any(_PADDED.search(cell) and not _EITHER_WAY.fullmatch(cell) for cell in cells)
