"""A scale or a unit that is stated outside the header, as in "Population in thousands" above a table or under it."""

import math
import re
from collections.abc import Iterable

from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import SCALE_WORD, Column, normalise, parse_title, read_title

_THOUSAND = r"(?:1(?:[,.' ]?000)+|10 ?\^ ?\d|1e\d)"
_UNIT = r"(?:k?g|lbs?|t|k?m|ft|feet|met(?:er|re)s|persons|people|inhabitants|pieces|einwohner|habitants)\b\S*"
# "1000 runs", "3 million people" and "1 in 1000" state no scale.
_SCALE_PHRASES = (
    # in thousands; (millions of persons)
    rf"(?:\b(?:in|en|em|в) |[(\[:=] ?|^)(?:(?:hundreds|tens|units) of )?(?:{SCALE_WORD})(?![a-z])(?! of (?!{_UNIT}))",
    # '000; 000s
    r"(?<![\d,.])(?<!\d )(?:'000|000'?s)",
    # x1000; multiply by 1000
    rf"(?:(?<![\da-z])(?<!\d )[x*]|\b(?:multipl|divid|scal)\w*\b.* by) ?{_THOUSAND}(?!\d)",
    # in 1000 kg; units: 100 ft; in 1000s of people
    rf"(?<!\d )(?<!one )(?:\bin|\ben|units of|\b(?:units?|scale) ?[:=]) ?(?:{_THOUSAND}|100)(?:'?s)?(?: of)?"
    rf"(?: ?{_UNIT})?\W*$",
    # (1000 kg)
    rf"(?:[(\[]|^){_THOUSAND} ?{_UNIT}\W*$",
)
_STATES_SCALE = re.compile("|".join(_SCALE_PHRASES))
_UNIT_TITLE = re.compile(r"(^|\b(pop|population|people|mass|weight) )(units?|scale|multiplier|einheit|unite)$")
_FILLERS = re.compile(r"^\W*(?:notes?\b\W*)?(?:all |the )?|\b(?:figures|values|are|is|given|expressed|shown)\b")


def apply_stated_scales(table: Table, remarks: Iterable[str]) -> None:
    """A scale is applied if its clause names a column's quantity and nothing else. Any other is a doubt."""
    for remark in [*remarks, *_read_unit_columns(table)]:
        for part in re.split(r"[;\t|]|,(?!000)|\.\s", remark):
            if not _account_for(table, normalise(part).strip('#/" ')):
                table.notes.doubt(
                    "scale-left-out",
                    f"{table.path.name}: {part.strip()[:60]!r} seems to state a scale or a unit that was not applied; "
                    "put it in the title of its column, as in 'Mass (1000 kg)', or remove those words",
                )


def _read_unit_columns(table: Table) -> list[str]:
    """A column such as "Unit" may hold "thousands" in every row."""
    places = [place for place, title in enumerate(table.titles) if _UNIT_TITLE.search(parse_title(title).words)]
    return sorted({f"unit: {row[place][:60]}" for place in places for row in table.sampled_rows})


def _account_for(table: Table, clause: str) -> bool:
    """Whether the clause says nothing of units, agrees with the titles, or could be applied."""
    states_scale = _STATES_SCALE.search(clause) is not None
    if not states_scale and not re.search(r" in |[(\[]", clause):
        return True
    stated = read_title(_FILLERS.sub(" ", clause), table.vocabulary)
    if stated is None or stated.unit is None or stated.key not in table.columns:
        scale = parse_title(clause).scale
        is_in_a_title = scale not in (None, 1) and any(parse_title(title).scale == scale for title in table.titles)
        return not states_scale or is_in_a_title
    columns = table.columns[stated.key]
    says_nothing = not stated.unit_text and stated.scale == 1
    if says_nothing or any(each.unit and math.isclose(each.unit.factor, stated.unit.factor) for each in columns):
        return True
    is_plain = states_scale or (stated.scale == 1 and " in " in clause)  # "Pieces (1000)" may be their number
    if not is_plain or not all(_may_take(column, stated) for column in columns):
        return False
    table.columns[stated.key] = [
        column._replace(unit=stated.unit, unit_text=stated.unit_text, scale=stated.scale) for column in columns
    ]
    for column in table.columns[stated.key]:
        table.notes.explain("scale-applied", f"{table.path.name}: {column.describe()}, as a line beside the table says")
    return True


def _may_take(column: Column, stated: Column) -> bool:
    """Whether the title has no scale, and either no unit or the one that is stated."""
    if column.scale != 1 or stated.unit is None:
        return False
    is_same_unit = column.unit is not None and math.isclose(column.unit.factor * stated.scale, stated.unit.factor)
    return not column.unit_text or is_same_unit
