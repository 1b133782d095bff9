"""From a file to a `Table`. Every line and sheet that holds numbers is read, refused, or named in a note."""

import csv
import re
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tailzone.errors import InputError
from tailzone.formats.notes import Note, Notes
from tailzone.formats.table.cells import Decimal, is_number
from tailzone.formats.table.headers import join_header_rows
from tailzone.formats.table.json_tables import is_json, read_json_table
from tailzone.formats.table.layout import HEAD_LINES, CellTest, TableLayout, find_layout
from tailzone.formats.table.lines import (
    DELIMITERS,
    has_numbers,
    is_blank,
    is_comment,
    is_rule,
    join_quoted,
    split,
    starts_with_numbered_name,
    trim,
    uncomment,
)
from tailzone.formats.table.remarks import MAX_REMARK_CHARACTERS, Remark
from tailzone.formats.table.scales import apply_stated_scales
from tailzone.formats.table.shape import find_layout_by_shape
from tailzone.formats.table.sources import Source, read_source
from tailzone.formats.table.table import JOINT, Table, find_columns, list_some
from tailzone.formats.table.titles import Vocabulary, normalise
from tailzone.formats.table.totals import STATISTIC, TOTAL

MAX_COLUMNS = 2000
MAX_LINE_CHARACTERS = 100_000

_FOOTNOTE = re.compile(r"©|\(c\) |(foot)?notes?:?$|sources?:?$|[(\[]?\d{1,2}[.)\]] +[a-z]+ [a-z]", re.I)


@dataclass(frozen=True)
class TableFormat:
    """With an empty vocabulary and no `is_header`, the titles may be any words, or none."""

    vocabulary: Vocabulary
    wanted: str  # the columns, for the error of a file that has no header
    max_mb: float
    max_rows: int
    is_header: CellTest | None = None  # by default, a header names two quantities
    retitle: Callable[[list[str], int], list[str]] | None = None  # from the titles, and the cells in the first row
    every_row_counts: bool = False  # whether the answer could depend on any one row
    short_rows: bool = False  # whether cells left off the end of a row are empty, and no error
    decimal: Decimal | None = None  # if the user has named it

    @property
    def takes_any_titles(self) -> bool:
        return not self.vocabulary and self.is_header is None

    def accepts(self, titles: list[str]) -> bool:
        return self.is_header(titles) if self.is_header else len(find_columns(titles, self.vocabulary)) > 1

    def find_layout(self, lines: Sequence[str]) -> TableLayout | None:
        return find_layout_by_shape(lines, self.decimal) if self.takes_any_titles else find_layout(lines, self.accepts)


def read_table(path: Path, form: TableFormat) -> Table:
    source = read_source(path, max_mb=form.max_mb)
    if not is_json(source.text):
        return find_table(source, form)
    table = read_json_table(path, source.text, form.vocabulary)
    table.every_row_counts = form.every_row_counts
    if not form.accepts(table.titles):
        raise InputError(f"{path}: its records should name the columns {form.wanted}")
    if len(table) > form.max_rows:
        raise _too_long(path, form)
    return table


def has_header(text: str, form: TableFormat) -> bool:
    lines = [line[:MAX_LINE_CHARACTERS] for line in text.split("\n", HEAD_LINES)[:HEAD_LINES]]
    try:
        return form.find_layout(lines) is not None
    except csv.Error:
        return False


def find_table(source: Source, form: TableFormat) -> Table:
    """One sheet is read, and any others are named."""
    path = source.path
    try:
        sheets = {name: _split_lines(path, text) for name, text in source.sheets.items()}
        layouts = {name: layout for name, lines in sheets.items() if (layout := form.find_layout(lines))}
        if not layouts:
            if form.takes_any_titles:
                raise InputError(f"{path}: no rows of numbers in its first {HEAD_LINES} lines; give {form.wanted}")
            raise InputError(f"{path}: no header found; its first line should name the columns {form.wanted}")
        name, *rivals = _rank_sheets(form, sheets, layouts)
        noun = f"sheet {name[:40]!r}, row" if len(sheets) > 1 else "row" if name else "line"
        layout, over_titles = join_header_rows(sheets[name], layouts[name], form.vocabulary)
        table = _LineSorter(path, form, sheets[name], layout, noun).read()
        table.remarks += [*over_titles, *source.annotations.get(name, []), Remark(name, is_label=True)]
        for other, lines in sheets.items():
            if other != name:
                table.remarks += _as_remarks(_name_sheet(table, name, other, lines, is_alike=other in rivals))
    except csv.Error as error:
        raise InputError(f"{path}: not a table ({error}); save it as CSV") from None
    apply_stated_scales(table)
    return table


def too_wide(path: Path) -> InputError:
    return InputError(
        f"{path}: wider than the limit of {MAX_COLUMNS:,} columns or {MAX_LINE_CHARACTERS:,} characters a line; put "
        "each row on its own line, with only the columns needed"
    )


def _too_long(path: Path, form: TableFormat) -> InputError:
    return InputError(f"{path}: has more than the limit of {form.max_rows:,} rows; thin or merge them")


def _split_lines(path: Path, text: str) -> list[str]:
    lines = text.split("\n")
    long_lines = (line for line in lines[:HEAD_LINES] if len(line) > 2 * MAX_COLUMNS)
    widths = (len(re.findall(r"[,;\t|]| +", line)) for line in long_lines)
    if max(map(len, lines)) > MAX_LINE_CHARACTERS or max(widths, default=0) > 2 * MAX_COLUMNS:
        raise too_wide(path)
    if '"' in text:
        join_quoted(lines)
    return lines


def _rank_sheets(form: TableFormat, sheets: dict[str, list[str]], layouts: dict[str, TableLayout]) -> list[str]:
    """The sheet to read, and then those that seem to hold the same kind of table."""
    sizes = {name: len(sheets[name]) - layout.start for name, layout in layouts.items()}
    if form.takes_any_titles:  # a sheet of settings, or a summary, is far shorter than the runs
        best = max(layouts, key=lambda name: sizes[name])
        rivals = [
            name for name in layouts if layouts[name].titles == layouts[best].titles or 2 * sizes[name] > sizes[best]
        ]
    else:
        keys = {name: find_columns(layout.titles, form.vocabulary).keys() for name, layout in layouts.items()}
        best = max(layouts, key=lambda name: (sizes[name] > 0, len(keys[name])))
        # A list of places and a trajectory have a latitude and a longitude in common, and no more.
        rivals = [name for name in layouts if len(keys[name] & keys[best]) >= min(3, len(keys[best]))]
    return [best, *(name for name in rivals if name != best)]


def _name_sheet(table: Table, read: str, other: str, lines: list[str], *, is_alike: bool) -> list[str]:
    """Notes a sheet that is not read. Returns its lines if they are prose, which may speak of the table."""
    rows = [cells for line in lines[:HEAD_LINES] if has_numbers(cells := trim(split(line, "\t")))]
    text = f"{table.path.name}: the sheet {read[:40]!r} was read, and {other[:40]!r} was not"
    goes_on = bool(rows) and rows[0] == trim(split(lines[0], "\t")) and len(rows[0]) == len(trim(table.titles))
    if rows and (is_alike or goes_on):
        fix = "put the rows that count on one sheet, and remove the other"
        table.notes.doubt("sheet-left-out", f"{text}, though it holds a table of the same kind; {fix}")
    elif rows:
        table.notes.warn("sheet-left-out", text)
    else:
        table.notes.explain("sheet-left-out", text)
    return lines[:HEAD_LINES] if len(rows) < 2 else []


def _as_remarks(lines: list[str]) -> list[Remark]:
    return [Remark(line[:MAX_REMARK_CHARACTERS]) for line in lines if not is_blank(line) and not is_rule(line)]


def _is_summary(cells: list[str]) -> bool:
    label = normalise(_first_filled(cells)[:MAX_REMARK_CHARACTERS]).rstrip(": ")
    return bool(TOTAL.fullmatch(label) or STATISTIC.fullmatch(label))


def _first_filled(cells: list[str]) -> str:
    return next(filter(None, cells), "")


@dataclass
class _LineSorter:
    """Sorts the lines under a header into rows and remarks."""

    path: Path
    form: TableFormat
    lines: list[str]
    layout: TableLayout
    noun: str
    notes: Notes = field(default_factory=Notes)

    def read(self) -> Table:
        numbers, comments, repeated_headers = self._sort_lines()
        numbers = sorted(numbers + self._account_for_comments(comments, numbers))
        footers = self._take_footers(numbers)
        headings = self._take_headings(numbers)
        if len(numbers) > self.form.max_rows:
            raise _too_long(self.path, self.form)
        if not numbers:
            raise InputError(f"{self.path}: has no rows under its header; save the whole table again")
        first = self._cells(numbers[0])
        titles = self._complete_titles(first)
        above = self.lines[: min([*self.layout.header_lines, self.layout.start])]
        self._name_rows_above(above, first)
        sentences = [line for line in footers[:HEAD_LINES] if not _is_summary(split(line, self.layout.separator))]
        commented = [self.lines[number - 1] for number in comments[:HEAD_LINES]]
        return Table(
            path=self.path,
            titles=titles,
            rows=self._join_cells(numbers, titles),
            line_numbers=numbers,
            vocabulary=self.form.vocabulary,
            columns=find_columns(titles, self.form.vocabulary),
            separator=self.layout.separator,
            noun=self.noun,
            preamble=above + [self.lines[number - 1] for number in comments if number < numbers[0]],
            remarks=_as_remarks([*above, *commented, *headings, *sentences]),
            every_row_counts=self.form.every_row_counts,
            repeated_headers=repeated_headers,
            notes=self.notes,
            decimal=self.form.decimal,
        )

    def _cells(self, number: int) -> list[str]:
        return split(self.lines[number - 1], self.layout.separator)

    def _sort_lines(self) -> tuple[list[int], list[int], list[int]]:
        """The line numbers of the rows, of the comments, and of the header where it comes again."""
        headers = [self.lines[index].lower() for index in self.layout.header_lines]
        rows, comments, repeated_headers = [], [], []
        for number, line in enumerate(self.lines[self.layout.start :], self.layout.start + 1):
            if line.lower() in headers:  # where files were joined
                if line.lower() == headers[0]:
                    repeated_headers.append(number)
            elif line[:1].isalnum():
                rows.append(number)
            elif is_comment(line):
                comments.append(number)
            elif not is_blank(line) and not self._is_rule(line):
                rows.append(number)
            if len(rows) > self.form.max_rows + HEAD_LINES:  # some may yet prove to be footers
                raise _too_long(self.path, self.form)
        return rows, comments, repeated_headers

    def _is_rule(self, line: str) -> bool:
        """Among samples, --- may be the mark of a failed run."""
        return is_rule(line) and ("+" in line or not self.form.takes_any_titles)

    def _account_for_comments(self, comments: list[int], rows: list[int]) -> list[int]:
        """Returns those that are rows, as "#2 Camp" is among names. Other comments that look like rows are named."""
        usual = self._cells(rows[0]) if rows else []
        starts_with_number = is_number(_first_filled(usual))
        # Any sentence splits at its spaces, so there a row needs all its numbers.
        min_numbers = 1 if self.layout.separator in DELIMITERS else max(1, sum(map(is_number, usual)))
        found, left_out = [], []
        for number in comments:
            line = self.lines[number - 1]
            cells = split(uncomment(line), self.layout.separator)
            if len(cells) < len(trim(self.layout.titles)) or sum(map(is_number, cells)) < min_numbers:
                continue
            if starts_with_numbered_name(line) and not (starts_with_number and is_number(_first_filled(cells))):
                found.append(number)
            else:
                left_out.append(number)
        self._name_lines(left_out, "as a comment", "delete it, or put its first cell in quotes if it is a row")
        return found

    def _name_rows_above(self, above: list[str], first_row: list[str]) -> None:
        pattern = list(map(is_number, first_row))
        if sum(pattern) > 1:
            alike = [n for n in range(1, len(above) + 1) if list(map(is_number, self._cells(n))) == pattern]
            self._name_lines(alike, "above the header", "delete it, or move it under the header")

    def _name_lines(self, numbers: list[int], why: str, fix: str) -> None:
        if not numbers:
            return
        more = f", with {len(numbers) - 1:,} more like it" if len(numbers) > 1 else ""
        text = (
            f"{self.path.name}: {self.noun} {numbers[0]:,} looks like a row, but is left out {why}{more}: "
            f"{self.lines[numbers[0] - 1][:60]!r}; {fix}"
        )
        self.notes.extend([Note("doubt" if self.form.every_row_counts else "warning", "line-left-out", text)])

    def _take_headings(self, rows: list[int]) -> list[str]:
        """Removes the headings of groups of rows. Unless the table starts with one, a lone name is a damaged row."""
        if not (self.form.every_row_counts and self.form.vocabulary and rows and self._is_heading(rows[0])):
            return []
        numbers = dict.fromkeys(filter(self._is_heading, rows[:-1]))
        rows[:] = [number for number in rows if number not in numbers]
        if headings := [_first_filled(self._cells(number)) for number in numbers]:
            text = f"{self.path.name}: these are left out, as headings of groups: {list_some(headings)}"
            self.notes.warn("heading-left-out", text)
        return headings[:HEAD_LINES]

    def _is_heading(self, number: int) -> bool:
        filled = list(filter(None, self._cells(number)))
        return len(filled) == 1 and filled[0][0].isalpha()

    def _take_footers(self, rows: list[int]) -> list[str]:
        """Removes closing sentences and rows of totals from the end of the rows."""
        count = len(rows)
        first_row = next((self._cells(number) for number in rows[:HEAD_LINES] if not self._is_heading(number)), [""])
        while count > 1 and self._is_footer(self._cells(rows[count - 1]), first_row):
            count -= 1
        footers = [self.lines[number - 1] for number in rows[count:]]
        for number, line in zip(rows[count : count + HEAD_LINES], footers, strict=False):
            text = f"{self.path.name}: {self.noun} {number:,} is left out, as a footer: {reprlib.repr(line)}"
            self.notes.warn("footer-left-out", text)
        del rows[count:]
        return footers

    def _is_footer(self, cells: list[str], first_row: list[str]) -> bool:
        filled = [cell for cell in cells if cell] or ["total"]
        label = normalise(filled[0]).rstrip(":")
        if not any(cells) or _is_summary(cells):
            # A town may be called Max. A row that is complete is left for its format to judge.
            is_complete = list(map(is_number, cells)) == list(map(is_number, first_row))
            stands_among_dates = re.match(r"\d+[-/.]\w+[-/.]\d", first_row[0]) is not None and bool(cells[0])
            return stands_among_dates or not (is_complete and self.form.vocabulary)
        if re.match(r"(sources?|notes?|quelle|fuente)\b.*:|\*+ ?[a-z]", label):
            return sum(map(is_number, cells)) < max(1, sum(map(is_number, first_row)))
        if len(filled) > 1 or is_number(filled[0]):
            return False
        is_sentence = " " in label and label[0].isalpha()
        return is_sentence or _FOOTNOTE.match(filled[0]) is not None

    def _complete_titles(self, first_row: list[str]) -> list[str]:
        """Columns with no title at the end of the header count only if the rows have them too."""
        titles = self.layout.titles
        if len(first_row) != len(titles):
            titles = trim(titles) or titles
        if len(trim(first_row)) == len(titles) + 1 and self.lines[self.layout.start].startswith('"1"'):
            titles = ["index", *titles]  # R writes no title over its row names
        if len(titles) > MAX_COLUMNS:
            raise too_wide(self.path)
        return self.form.retitle(titles, len(first_row)) if self.form.retitle else titles

    def _join_cells(self, numbers: list[int], titles: list[str]) -> list[str]:
        separator, width = self.layout.separator, len(titles)
        is_delimited = separator in DELIMITERS
        # Cells left off the end shift no other, unless spaces are all that part them.
        min_width = 0 if self.form.short_rows and is_delimited else len(trim(titles) or titles)
        rows = []
        for number in numbers:
            line = self.lines[number - 1]
            if is_delimited and line.count(separator) == width - 1 and '"' not in line and line[0] != "'":
                rows.append(line.replace(separator, JOINT))
                continue
            cells = split(line, separator)
            if len(cells) < min_width or (len(cells) > width and any(cells[len(trim(titles)) or width :])):
                raise InputError(
                    f"{self.path}: {self.noun} {number:,}: has {len(cells)} cells where the table has {width} "
                    f"({reprlib.repr(line)}); correct or remove it"
                )
            rows.append(JOINT.join(cells[:width] + [""] * (width - len(cells))))
        return rows
