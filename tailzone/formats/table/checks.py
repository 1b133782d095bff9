"""Whether the text that a format does not use could change what its numbers mean.

A remark is taken a clause at a time. A clause is about the columns that it names or is attached to, or else about
any. It is a doubt if it gives a scale, a unit or a meaning that they were not read with, or if it says what one of
them is in words that are not understood.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from tailzone.formats.table.annotations import SHOWN_DIVIDED
from tailzone.formats.table.lines import is_comment
from tailzone.formats.table.meanings import NOT_DECIMAL_DEGREES
from tailzone.formats.table.remarks import Remark
from tailzone.formats.table.scales import STATES_SCALE, read_as_title
from tailzone.formats.table.table import Table, list_some
from tailzone.formats.table.titles import Column, Vocabulary, normalise, parse_title
from tailzone.formats.table.units import SPELLINGS, Unit
from tailzone.formats.table.unused import read_unused_columns

_MAX_DOUBTS = 5
_MAX_CELLS = 3000
_MAX_WORDS_IN_A_NAME = 3
_TOO_COMMON = frozenset({"from", "the", "number", "num", "total", "range", "flight", "per", "deg"})
# Words for several quantities at once, by a unit that they all have.
_FAMILIES = {
    "km": "distance length position coordinate altitude height",
    "kt": "speed velocity wind",
    "rad": "angle direction bearing heading wind",
}
# "Fragments (explosion)" and "Winds in January" are titles of whole tables.
_TOPICS = frozenset({"fragments", "pieces", "wind", "position", "location"})
_OF_A_POSITION = "coordinate position location"
_GENERAL = (
    r"all|the|notes?|nb|figures|values?|numbers|data|units?|uom|of|measure(?:ment)?s?|are|is|in|and|given|expressed|"
    r"shown|here|below|above|table|this|column"
)
# "Pad at 1400 m above sea level" gives one value, and "true, not magnetic" denies a meaning.
_VALUE = re.compile(r"(?<![\w.,^/])\d[\d.,]* ?(k?m|ft|feet|met(er|re)s|kg|lbs?)\b( (agl|a?msl|asl|above( \w+){1,3}))?")
_DENIAL = re.compile(r"\b(not (?!includ|list|shown|count)|rather than |converted from ).*?(?=\b(but|to|and)\b|\)|$)")
_BEFORE_A_UNIT = re.compile(r"(^|\b(in|en|are|is|of|and|units?)|[(\[:=]) ?$")
_LINK = r"(?: (?:figures|values|data))? ?(?:\b(?:is|are|in|en|means?|refers? to)\b|[(\[=])"
# Where the numbers come from, how good they are, and the conventions that are read anyway.
_HARMLESS = re.compile(
    r"\d|\b(from|source|census|survey|estimat|approx|round|guess|nominal|typical|illustrat|invent|assum|measur|"
    r"observ|report|record|comput|calculat|simulat|predict|forecast|interpolat|smooth|sort|provisional|resident|"
    r"radiosonde|balloon|model|actual|planned|final|draft|range|mean|averag|min|max|"
    r"true|clockwise|positive|negative|decimal|geo[dc]|ellipsoid|sea level|a?msl|agl|ground|pad\b|baro|pressure|"
    r"utc|gmt|zulu|unix|lift|launch|relative|earth|inertial|blow|meteorolog|cent(er|re|roid)|circle|"
    r"each|per\b|one (piece|fragment)|dry|projected|reference|tumbl)"
)
_OF_POUNDS_AND_FEET = re.compile(r"\b(imperial|us customary|english units)\b")
_METRIC = re.compile(r"\b(metric|si)\b")
_NOT_METRIC = re.compile(r"\b(ft|lb|kt|knots|mi|nmi|mph)\b")
_MORE_ROWS = re.compile(
    r"\b(also|plus|another|further|additional(ly)?|in addition)\W+(about )?\d|"
    r"\bnot (included|listed|shown|counted)\W*$|"
    r"\b(exclud(es|ed|ing)|omit(s|ted)|truncated)\b|\(x ?[2-9]\)|\([2-9] ?x\)|"
    r"\bonly\b.* (listed|shown|included|kept)\b|\b(top|first|worst|best|largest) \d+ of\b"
)


def check_remarks(
    table: Table, read: Sequence[Column], unlike: Mapping[str, str] = {}, vocabulary: Vocabulary | None = None
) -> None:
    """Names the remarks, and doubts those that could change the columns that were `read`.

    `unlike` has, by a quantity's key, a pattern of the words that would give it another meaning. The text of the other
    columns is added to the table's remarks.
    """
    patterns = dict.fromkeys(("latitude", "longitude"), NOT_DECIMAL_DEGREES) | dict(unlike)
    reading = _Reading(table, [column for column in read if column.key != "name"], patterns, vocabulary)
    in_columns = list(islice(read_unused_columns(table, read, reading.names), _MAX_CELLS)) if read else []
    doubts: dict[str, str] = {}
    for remark in dict.fromkeys([*table.remarks, *in_columns]):
        origin = f", from {remark.origin}," if remark.origin else ""
        for written in remark.list_clauses():
            if len(doubts) < _MAX_DOUBTS and (found := _Clause(reading, remark, written).find_problem()):
                doubts[f"{table.path.name}: {written[:60]!r}{origin} {found[1]}"] = found[0]
    for text, code in doubts.items():
        table.notes.doubt(code, text)
    lines = (remark.text for remark in table.remarks if not remark.is_label and not is_comment(remark.text))
    if texts := list(dict.fromkeys(" ".join(line.strip(',;|"\t ').split()) for line in lines)):
        table.notes.explain("text-left-out", f"{table.path.name}: text beside the table: {list_some(texts)}")
    table.remarks = [*table.remarks, *in_columns]


@dataclass
class _Reading:
    table: Table
    columns: list[Column]
    unlike: Mapping[str, str]
    own_vocabulary: Vocabulary | None

    @property
    def vocabulary(self) -> Vocabulary:
        return self.own_vocabulary or self.table.vocabulary

    def units_of(self, column: Column) -> Mapping[str, Unit]:
        return self.vocabulary[column.key].units if column.key in self.vocabulary else {}

    @cached_property
    def names(self) -> dict[str, list[Column]]:
        """The columns that each word may stand for. Words that make one name are run together."""
        found: dict[str, list[Column]] = {}
        for column in self.columns:
            own = self.vocabulary[column.key].names.split() if column.key in self.vocabulary else []
            own += [word for word in parse_title(column.title).head.split() if word not in SPELLINGS]
            for name in {name for name in own if len(name) > 2} - _TOO_COMMON:
                found.setdefault(name, []).append(column)
        families: dict[str, list[Column]] = {}
        for column in self.columns:
            words = " ".join(words for unit, words in _FAMILIES.items() if unit in self.units_of(column))
            for word in (_OF_A_POSITION if column.key in ("latitude", "longitude") else words).split():
                families.setdefault(word, []).append(column)
        return families | found | {word: families[word] for word in families.keys() & {"wind", "position"}}

    @cached_property
    def other_places(self) -> list[int]:
        """Those of the columns of numbers that were not read."""
        return self.table.find_unused(self.columns)

    @cached_property
    def other_names(self) -> set[str]:
        heads = {parse_title(self.table.titles[place]).head.replace(" ", "") for place in self.other_places}
        return {
            head
            for head in heads - self.names.keys()
            if len(head) > 2 and not re.fullmatch(f"{_GENERAL}|scale.*", head)
        }


class _Clause:
    def __init__(self, reading: _Reading, remark: Remark, written: str) -> None:
        self.reading, self.remark, self.written = reading, remark, written
        self.whole = normalise(written)
        self.text = _DENIAL.sub(" ", _VALUE.sub("0", self.whole)).strip()
        runs = {form for run, _, _ in _list_runs(self.text) for form in _list_singulars(run)}
        named = [column for name in sorted(runs & reading.names.keys()) for column in reading.names[name]]
        attached = [column for column in reading.columns if column.place == remark.place]
        self.subjects = list(dict.fromkeys(named or attached))
        opening = {run for run, start, _ in _list_runs(self.text.removeprefix("the ")) if start == 0}
        is_named_otherwise = bool(opening & reading.other_names) and not (named and " and " in self.text)
        self.is_of_others = is_named_otherwise or (not named and remark.place in reading.other_places)

    def find_problem(self) -> tuple[str, str] | None:
        """The code of a doubt, and its words."""
        if self.is_of_others:
            return None
        if self._has_other_scale() or self._has_other_unit():
            fix = "put it in the title of its column, as in 'Mass (1000 kg)', or remove those words"
            return "scale-left-out", f"seems to state a scale or a unit that was not applied; {fix}"
        if column := self._find_other_meaning() or self._find_unclear_subject():
            fix = "put it in the title or convert the numbers, and remove those words"
            return "meaning-left-out", f"may change what {column.title[:40]!r} means, but was not applied; {fix}"
        if self.reading.table.every_row_counts and not self.remark.is_label and _MORE_ROWS.search(self.text):
            return "rows-left-out", "may speak of more than the rows hold; add that as rows, or remove those words"
        return None

    def _has_other_scale(self) -> bool:
        if self.written == SHOWN_DIVIDED:
            return any(column.scale != 1 for column in self.subjects)
        stated = read_as_title(self.whole, self.reading.vocabulary)
        if stated and stated.unit and (own := [each for each in self.reading.columns if each.key == stated.key]):
            return not any(each.unit and math.isclose(each.unit.factor, stated.unit.factor) for each in own)
        if not STATES_SCALE.search(self.whole):
            return False
        scale = parse_title(self.whole).scale
        scales = [parse_title(title).scale for title in self.reading.table.titles]
        if self.subjects:
            scales = [scales[column.place] for column in self.subjects] + [column.scale for column in self.subjects]
        return scale in (None, 1) or scale not in scales

    def _has_other_unit(self) -> bool:
        columns = self.subjects or self.reading.columns
        names = " ".join(column.unit.name for column in columns if column.unit)
        if _OF_POUNDS_AND_FEET.search(self.text) and (self.subjects or not self.remark.is_label):
            return bool(names) and not _NOT_METRIC.search(names)
        if _METRIC.search(self.text) and (self.subjects or not self.remark.is_label):
            return any(each.unit and not each.unit_text and _NOT_METRIC.search(each.unit.name) for each in columns)
        spellings, rest = self._units
        if not self.subjects and (self.remark.is_label or not _is_general(rest)):
            return False  # "Apogee in feet" is about something else
        for spelling in spellings:
            alike = [column for column in columns if column.unit and spelling in self.reading.units_of(column)]
            if alike and not any(self._is_in(column, spelling) for column in alike):
                return True
        return False

    def _is_in(self, column: Column, spelling: str) -> bool:
        factor = self.reading.units_of(column)[spelling].factor
        scales = (1, column.scale, parse_title(self.whole).scale or 1)
        return any(column.unit and math.isclose(column.unit.factor, factor * scale) for scale in scales)

    @cached_property
    def _units(self) -> tuple[list[str], str]:
        """The spellings of the units that it states, and its other words."""
        spellings, rest, done = [], "", 0
        for letters, start, end in _list_runs(self.text):
            if start < done or letters not in SPELLINGS or (letters == "in" and end < len(self.text)):
                continue
            before = self.text[:start]
            is_plain = len(letters) > 1 and end == len(self.text) and not re.search(r"\d ?$|\bper $", before)
            if _BEFORE_A_UNIT.search(before) or (self.subjects and is_plain):
                spellings.append(letters)
                rest, done = rest + self.text[done:start], end
        return spellings, rest + self.text[done:]

    def _find_other_meaning(self) -> Column | None:
        if not self.subjects and re.match(r"sources?\b", self.text):
            return None
        for column in self.subjects or self.reading.columns:
            pattern = self.reading.unlike.get(column.key)
            if pattern and re.search(pattern, self.text):
                is_mere_name = self.remark.is_label and not _is_general(re.sub(pattern, "", self.text))
                if self.subjects or not is_mere_name:
                    return column
        return None

    def _find_unclear_subject(self) -> Column | None:
        """The column of a clause that says "Heights are ..." or "Población (...)", if nothing in that is understood."""
        parts = re.fullmatch(rf"\W*(?:(?:{_GENERAL})\b\W*)*?((?:\w+\b ?){{0,3}}?){_LINK}(.+)", self.text)
        if not self.subjects or parts is None or STATES_SCALE.search(self.whole):
            return None
        subject, said = parts[1].split(), parts[2]
        names = self.reading.names.keys() - (set() if re.search(r"\b(is|are)\b", self.text) else _TOPICS)
        is_named = any(name in names for word in subject[-1:] for name in _list_singulars(word))
        if not is_named and (subject or self.remark.place is None):
            return None
        has_unit = any(run in self.reading.units_of(each) for run, _, _ in _list_runs(said) for each in self.subjects)
        has_proper_name = re.search(r"(\b(in|en|is|are)( the)? |[(\[])[A-Z]\w", self.written) is not None
        is_a_place = re.search(r"\b(is|are)\b", self.text) is None and re.match(" the ", said) is not None
        is_understood = is_a_place or has_unit or has_proper_name or _HARMLESS.search(said) or _is_general(said)
        return None if is_understood else self.subjects[0]


def _is_general(text: str) -> bool:
    return all(re.fullmatch(_GENERAL, word) for word in re.findall(r"[^\W\d]+", text))


def _list_runs(text: str) -> Iterator[tuple[str, int, int]]:
    """The letters of each few words in a row, with where they start and end. The longer runs come first."""
    words = list(re.finditer(r"[^\W\d]+", text))
    for first, word in enumerate(words):
        for last in reversed(range(first, min(first + _MAX_WORDS_IN_A_NAME, len(words)))):
            yield "".join(each[0] for each in words[first : last + 1]), word.start(), words[last].end()


def _list_singulars(word: str) -> set[str]:
    return {word, word.removesuffix("s"), re.sub("ies$", "y", word)}
