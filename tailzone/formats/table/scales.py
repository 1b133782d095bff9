"""A scale or a unit that is stated outside the header, as in "Population in thousands" above a table or under it."""

import math
import re

from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import SCALE_WORD, Column, Vocabulary, normalise, read_title

_THOUSAND = r"(?:10{0,2}(?:[,.' ]?000)+|10 ?\^ ?-?\d|1e-?\d)"
_UNIT = (
    r"(?:k?g|lbs?|t|tonnes|pounds|k?m|ft|feet|met(?:er|re)s?|kts?|knots?|deg|degrees?|persons|people|inhabitants|"
    r"residents|pieces|einwohner|habitant(?:s|es))\b\S*"
)
_WORD = rf"(?:{SCALE_WORD}|tens|dozens|tenths|hundredths|thousandths)"
# "1000 runs", "3 million people", "Thousand Oaks" and "1 in 1000" state no scale.
_SCALE_PHRASES = (
    # in thousands; (millions of persons)
    rf"(?:\b(?:in|en|em|в|are|as) |[(\[=] ?)(?:(?:hundreds|tens|units) of )?{_WORD}(?![a-z])(?! of (?!{_UNIT}))",
    # thousands; unit: tenths of a knot
    rf"(?:^|: ?){_WORD}(?:\W*$| (?:of (?:an? )?|de )?{_UNIT})",
    # '000; 000s; (000)
    r"(?<![\d,.])(?<!\d )(?:'000|000'?s|000[)\]])",
    # people / 1000; 1 = 1000 people; each unit stands for 1000
    rf"(?:[a-z] ?/|\b1 ?=|\b(?:represents?|stands? for)) ?(?:{_THOUSAND}|100)(?![\d/])",
    # x1000; multiply by 10; scale factor 0.1
    rf"(?<![\da-z])(?<!\d )[x*] ?(?:{_THOUSAND}|100?)(?!\d)",
    r"(?:\b(?:multipl|divid|scal)\w*\b.* by|^(?:scal(?:e|ing) factor|multiplier)\W*|\bscale factor) ?(?!1(?:\.0*)?$)\d",
    # in 1000 kg; units: 100 ft; in 0.1 m/s
    rf"(?<!\d )(?<!one )(?:\bin|\ben|units of|\b(?:units?|scale) ?[:=]) ?(?:{_THOUSAND}|100?|0\.0*1)(?:'?s)?(?: of)?"
    rf"(?: ?{_UNIT})?\W*$",
    # (1000 kg)
    rf"(?:[(\[]|^){_THOUSAND} ?{_UNIT}\W*$",
)
STATES_SCALE = re.compile("|".join(_SCALE_PHRASES))
_FILLERS = re.compile(r"^\W*(?:notes?\b\W*)?(?:all |the )?|\b(?:figures|values|are|is|given|expressed|shown)\b")


def apply_stated_scales(table: Table) -> None:
    """A scale or a unit is applied if its clause names a column's quantity and nothing else."""
    for remark in table.remarks:
        for clause in map(normalise, remark.list_clauses()):
            _apply(table, clause)


def read_as_title(clause: str, vocabulary: Vocabulary) -> Column | None:
    """The quantity and the unit of a clause that gives those and no more, as "Heights are in feet" does."""
    if not STATES_SCALE.search(clause) and not re.search(r" in |[(\[]", clause):
        return None
    title = _FILLERS.sub(" ", clause)
    for spelling in (title, re.sub(r"s(?= +(in |[(\[]))", "", title)):
        stated = read_title(spelling, vocabulary)
        if stated and stated.unit and (stated.unit_text or stated.scale != 1):
            return stated
    return None


def _apply(table: Table, clause: str) -> None:
    stated = read_as_title(clause, table.vocabulary)
    if stated is None or stated.unit is None or stated.key not in table.columns:
        return
    columns = table.columns[stated.key]
    if any(each.unit and math.isclose(each.unit.factor, stated.unit.factor) for each in columns):
        return
    # "Pieces (1000)" may be their number.
    is_plain = STATES_SCALE.search(clause) or (stated.scale == 1 and " in " in clause)
    if not is_plain or not all(_may_take(column, stated) for column in columns):
        return
    table.columns[stated.key] = [
        column._replace(unit=stated.unit, unit_text=stated.unit_text, scale=stated.scale) for column in columns
    ]
    for column in table.columns[stated.key]:
        table.notes.explain("scale-applied", f"{table.path.name}: {column.describe()}, as a line beside the table says")


def _may_take(column: Column, stated: Column) -> bool:
    """Whether the title has no scale, and either no unit or the one that is stated."""
    if column.scale != 1 or stated.unit is None:
        return False
    is_same_unit = column.unit is not None and math.isclose(column.unit.factor * stated.scale, stated.unit.factor)
    return not column.unit_text or is_same_unit
