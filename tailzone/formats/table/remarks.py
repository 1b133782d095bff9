"""Text that stands beside a table's numbers: a title line, a footnote, a cell's comment, a column of notes."""

import re
from typing import NamedTuple

MAX_REMARK_CHARACTERS = 300
#: The title of a column of remarks, in lower case.
NOTE_TITLE = re.compile(r"(foot)?notes?|remarks?|comments?|bemerkung(en)?|remarques?|notas?")


class Remark(NamedTuple):
    text: str
    place: int | None = None  # of the column that it is attached to
    is_label: bool = False  # whether it may be a mere name, as that of a sheet or a region is
    origin: str = ""  # where it stands, unless that is a line beside the table

    def list_clauses(self) -> list[str]:
        text = re.sub(r", (?=in )", " ", self.text[:MAX_REMARK_CHARACTERS])
        parts = (part.strip('#%/" ') for part in re.split(r"[;\t|]|,(?!\d{3})|\.\s", text))
        return [part for part in parts if part]
