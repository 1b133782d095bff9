"""A scale that is stated outside the header, as in "Population in thousands" above a table or under it."""

import re
from collections.abc import Iterable

from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import SCALE_WORD, normalise, parse_title, read_title, scale_unit

_THOUSAND = r"(?:1(?:[,.' ]?000)+|10 ?\^ ?\d|1e\d)"
_UNIT = r"(?:k?g|lbs?|t|k?m|ft|feet|met(?:er|re)s|persons|people|inhabitants|pieces|einwohner|habitants)\b\S*"
# "1000 runs", "3 million people" and "1 in 1000" state no scale.
_STATES_SCALE = re.compile(
    rf"(?:\b(?:in|en|em|в) |[(\[:=] ?|^)(?:(?:hundreds|tens|units) of )?(?:{SCALE_WORD})(?![a-z])(?! of (?!{_UNIT}))"
    r"|(?<![\d,.])(?<!\d )(?:'000|000'?s)"
    rf"|(?<![\da-z])(?<!\d )[x*] ?{_THOUSAND}(?!\d)"
    rf"|(?<!\d )(?<!one )(?:\bin|\ben|units of|\bunits? ?[:=]|\bscale ?[:=]) ?(?:{_THOUSAND}|100)(?:'?s| ?{_UNIT})?\W*$"
    rf"|(?:[(\[]|^){_THOUSAND} ?{_UNIT}\W*$"
)
_UNIT_TITLE = re.compile(r"(^|\b(pop|population|people|mass|weight) )(units?|scale|multiplier|einheit|unite)$")
_FILLERS = re.compile(r"^\W*(?:notes?\b\W*)?(?:all |the )?|\b(?:figures|values|are|is|given|expressed|shown)\b")


def apply_stated_scales(table: Table, remarks: Iterable[str]) -> None:
    """A scale is applied if its clause names a column's quantity and nothing else. Any other is a doubt."""
    for remark in [*remarks, *_read_unit_columns(table)]:
        for part in re.split(r"[;\t|]|,(?!000)|\.\s", remark):
            clause = normalise(part).strip('#/" ')
            if _STATES_SCALE.search(clause) and not _apply(table, clause) and not _is_in_a_title(table, clause):
                table.notes.doubt(
                    "scale-left-out",
                    f"{table.path.name}: {part.strip()[:60]!r} seems to state a scale, but none was applied; put it "
                    "in the title of its column, as in 'Mass (1000 kg)', or remove those words",
                )


def _read_unit_columns(table: Table) -> list[str]:
    """A column such as "Unit" may hold "thousands" in every row."""
    places = [place for place, title in enumerate(table.titles) if _UNIT_TITLE.search(parse_title(title).words)]
    return sorted({f"unit: {row[place][:60]}" for place in places for row in table.sampled_rows})


def _apply(table: Table, clause: str) -> bool:
    stated = read_title(_FILLERS.sub(" ", clause), table.vocabulary)
    if stated is None or stated.unit is None or stated.scale == 1 or stated.key not in table.columns:
        return False
    columns = table.columns[stated.key]
    for column in columns:
        is_bare = column.unit is None and not column.unit_text
        if column.unit != stated.unit and not is_bare:
            has_same_unit = column.unit and scale_unit(column.unit, stated.scale) == stated.unit
            if not has_same_unit:
                return False
    table.columns[stated.key] = [column._replace(unit=stated.unit, scale=stated.scale) for column in columns]
    for column in table.columns[stated.key]:
        table.notes.explain("scale-applied", f"{table.path.name}: {column.describe()}, as a line beside the table says")
    return True


def _is_in_a_title(table: Table, clause: str) -> bool:
    """Whether the clause only repeats a scale that a title has, and names no other column."""
    scale = parse_title(clause).scale
    named = read_title(_FILLERS.sub(" ", clause), table.vocabulary)
    titles = [column.title for column in table.columns.get(named.key, [])] if named else table.titles
    return scale not in (None, 1) and any(parse_title(title).scale == scale for title in titles)
