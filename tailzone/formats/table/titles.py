"""What the title of a column says: its quantity, its unit and its scale.

Every letter and digit of a title is accounted for. What is not understood leaves the unit unknown.
"""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from tailzone.formats.table.units import SPELLINGS, Unit

_MAX_TITLE_CHARACTERS = 200
# Shorter names, such as u and to, start too many other words to tell anything.
_MIN_TELLING_LETTERS = 4

_SCALE_WORDS = {
    1e2: "hundreds?|hundert|centaines",
    1e3: "thousands?|thous|thsd|ths|tsd|tausend(?:en?)?|milliers?|millares|miles(?= de )|(?<=en )miles|milhares|"
    "migliaia|duizend(?:en)?|tusen|тыс\\w*|千",
    1e4: "万",
    1e5: "lakhs?",
    1e6: "millions?|millionen|millones|milhoes|milioni|miljoen|mio|mln|млн|百万",
    1e9: "billions?|bn",
}
SCALE_WORD = "|".join(_SCALE_WORDS.values())
_WORD_SCALE = re.compile(rf"(?:\b(?:in|en|em|в) )?(?<![a-z])(?P<word>{SCALE_WORD})(?![a-z])\.?(?: (?:of|de)\b)?")
_NUMBER_SCALE = re.compile(
    r"""
    (?: \bin[ ](?:units[ ]of[ ]|x[ ]?)? | (?<=.)(?<![a-z])x[ ]? | \*[ ]? )?  # an x that starts the title is a name
    (?<![\d.,^]) (?<![a-z]-)                                     # not within a number, nor the power of a unit
    (?: (?:10[ ]?\^[ ]?|1e) (?P<exponent>[-+]?\d\d?)             # 10^3, 1e3
      | (?P<tenths>0[.,]0*1)                                     # 0.01
      | (?P<zeros>(?:10*|000|'00+)(?:[,.' ]000)+|10+|000|'00+)   # 1,000 or 100 or '000
    )
    (?![\d^]) (?:'?s\b)? (?:[ ]of\b)?                            # "1000s of"
    """,
    re.VERBOSE,
)
# Digits that say nothing of the unit.
_LABELS = re.compile(
    r"""
      \bwgs[ -]?(?:19)?84 | \bepsg\W*4326                        # a datum
    | \b(?:utc|gmt)[ ]?[-+][ ]?\d[\d:]*                          # a time zone
    | [(\[]\d[)\]] | ^\d\d?[.):]?[ ] | (?<=[a-z]{3})[ ]\d\d$     # a footnote, or the column's number
    | (?:(?<![\d^.,])0|-90|-180) [ ]?(?:-|–|to|\.\.)[ ]? \+?\d+  # a range, such as 0-360
    | (?:\d\d?[./-]){2} (?:19|20)\d\d | (?:19|20)\d\d (?:(?:[./-]\d{1,4}){1,2}|\d{4})  # a date
    | (?:19|20)\d\d (?:[ ]census | [ ]est\w* | (?=\W*(?:$|[)\],])))   # a year, but not that of "(2000 lb)"
    | (?<![\d(\[]) (?:19|20)\d\d (?!\d)
    """,
    re.VERBOSE,
)
_POWER = re.compile(r"(?:m|ft|in|mi|s|sec) ?\^? ?-?(?P<power>[123])(?!\d)")
# What is left after those may be a scale: a digit in brackets, a number before a word, or a long one on its own.
_UNEXPLAINED_NUMBER = re.compile(r"[(\[][^)\]]*\d|(?<![a-z\d])(?!1 )\d+ ?[a-z]|\d0 ?[a-z]|(?<![a-z\d])\d\d")
_SIGNS = str.maketrans(
    {"_": " ", "×": " x", "−": "-", "’": "'", "‘": "'", "`": "'", "%": " percent ", "‰": " permille "}
    | {"β": "beta", "Δ": "delta", "∆": "delta", "µ": "u", "μ": "u", "Â": None, "º": "°", "˚": "°"}
)


class Quantity(NamedTuple):
    """The patterns are matched against a title's words, in lower case with single spaces between."""

    names: str  # only their letters, with spaces between, and the preferred first
    units: Mapping[str, Unit]
    example: str  # a title in our own spelling
    qualifiers: Mapping[str, str] = {}  # patterns of words that say which of several it is, such as the low end
    fillers: str = ""  # a pattern of words that say nothing
    whole: bool = False  # whether it is a count, so that 25.000 is likely to be thousands


Vocabulary = Mapping[str, Quantity]


class Column(NamedTuple):
    place: int
    title: str
    unit: Unit | None  # with the title's scale in it; None if the title has none, or one that is not known
    key: str = ""  # of its quantity in the vocabulary
    name: str = ""  # which of the quantity's names the title has
    qualifier: str | None = None
    unit_text: str = ""  # what stands for the unit, if anything does
    scale: float = 1.0

    def describe(self) -> str:
        return f"{self.title[:40]!r} in {self.unit.name}" if self.unit and self.unit.name else repr(self.title[:40])


class Title(NamedTuple):
    """A title taken apart, with no vocabulary."""

    words: str  # without the scale and the digits
    head: str  # those before any bracket
    scale: float | None  # None if it has a number that is not understood
    power: str  # "²" or "³" if it ends in a unit that is squared or cubed


def words_of(title: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower().replace("°", " deg ")
    return re.findall(r"[^\W_]+", spaced)


def normalise(text: str) -> str:
    """In lower case, with no accents, and with signs spelt in one way."""
    text = re.sub(r"[⁻⁺]?[⁰¹²³⁴-⁹]+", r"^\g<0>", text.translate(_SIGNS)).replace("**", "^")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"^\W*(?:[Nn]\.?°|№)", "no ", text))
    text = unicodedata.normalize("NFKD", text).lower().replace("−", "-").replace("°", " deg ")
    text = re.sub(r"[\u0300-\u03ff\u200b\ufffd]", "", text)  # accents, and the Greek symbol of a quantity
    return " ".join(text.split())


@lru_cache(maxsize=4096)
def parse_title(title: str) -> Title:
    text = normalise(title[:_MAX_TITLE_CHARACTERS])
    text = re.sub(r"[(\[](?:''|\"|′′)[)\]]", "(sec)", text)
    text = re.sub(r"[(\[]['′][)\]]", "(min)", text)
    scale, text = _take_scale(_LABELS.sub(" ", text))
    powers = [found for found in _POWER.finditer(text) if not re.search("[a-z]", text[found.end() :])]
    power = {"2": "²", "3": "³"}.get(powers[0]["power"], "") if powers else ""
    is_clear = not _UNEXPLAINED_NUMBER.search(_POWER.sub("m", text))
    words, head = (" ".join(re.findall(r"[^\W\d]+", part)) for part in (text, re.split(r"[(\[]", text)[0]))
    return Title(words, head, scale if is_clear else None, power)


def read_title(title: str, vocabulary: Vocabulary, place: int = 0) -> Column | None:
    """The quantity that a title names. A reading with a known unit goes before one without."""
    readings = (_read_as(key, quantity, title, place) for key, quantity in vocabulary.items())
    found = [column for column in readings if column]
    return next((column for column in found if column.unit), found[0] if found else None)


def resembles(title: str, quantity: Quantity) -> bool:
    """Whether the title holds one of the quantity's names, among other words."""
    letters = parse_title(title).words.replace(" ", "")
    return any(name in letters for name in quantity.names.split() if len(name) >= _MIN_TELLING_LETTERS)


def find_unit(title: str, units: Mapping[str, Unit]) -> Unit | None:
    """One of these units, if any words of the title spell it. For a title whose quantity is not understood."""
    parsed = parse_title(title)
    words = parsed.words.split()
    runs = ("".join(words[start:end]) for start in range(1, len(words)) for end in range(len(words), start, -1))
    for letters in runs:
        # Without its power, the m of an area could not be told from that of a length.
        if (unit := units.get(letters)) and (letters.startswith("sq") or parsed.power == _power_of(unit)):
            return unit
    return None


def _power_of(unit: Unit) -> str:
    return unit.name[-1] if unit.name.endswith(("²", "³")) else ""


def is_unit(cell: str) -> bool:
    """Whether the cell holds a unit or a scale, and nothing else."""
    parsed = parse_title(f"x ({cell})")
    letters = re.sub(r"^(deg|degrees)(n|e|w|north|south|east|west)$", r"\1", parsed.words.replace(" ", "")[1:])
    return parsed.scale is not None and (letters in SPELLINGS or (not letters and parsed.scale != 1))


def scale_unit(unit: Unit, scale: float) -> Unit:
    if scale == 1:
        return unit
    return Unit(f"units of {scale:,.12g} {unit.name}".strip(), scale * unit.factor, unit.offset)


def _read_as(key: str, quantity: Quantity, title: str, place: int) -> Column | None:
    parsed = parse_title(title)
    qualifier = next((name for name, pattern in quantity.qualifiers.items() if re.search(pattern, parsed.words)), None)
    patterns = [quantity.qualifiers[qualifier] if qualifier else "", quantity.fillers]
    names = quantity.names.split()
    # The second try is for a title in which the qualifier is the name, as in "AGL (ft)".
    for letters in dict.fromkeys([_letters_without(patterns, parsed.words), parsed.words.replace(" ", "")]):
        for name in filter(letters.startswith, names):
            rest = letters.removeprefix(name)
            unit = quantity.units.get(rest) or quantity.units.get(rest.removeprefix("in") or rest)
            if unit and parsed.scale and parsed.power in unit.name:
                return Column(place, title, scale_unit(unit, parsed.scale), key, name, qualifier, rest, parsed.scale)
    head, letters = _letters_without(patterns, parsed.head), _letters_without(patterns, parsed.words)
    if head not in names:
        return None
    unit_text = letters.removeprefix(head) or ("" if parsed.scale == 1 else title)
    return Column(place, title, None, key, head, qualifier, unit_text)


def _letters_without(patterns: list[str], words: str) -> str:
    for pattern in filter(None, patterns):
        words = re.sub(pattern, "", words)
    return words.replace(" ", "")


def _take_scale(text: str) -> tuple[float | None, str]:
    """The factor that the text states, and the text without it. None for a factor that could be meant either way."""
    found = _WORD_SCALE.search(text) or _NUMBER_SCALE.search(text)
    if found is None:
        return 1.0, text
    before, after = text[: found.start()], text[found.end() :]
    if found.re is _WORD_SCALE:
        start = found.start("word")
        scale = next(factor for factor, pattern in _SCALE_WORDS.items() if re.compile(pattern).match(text, start))
        return (None if _WORD_SCALE.search(after) else scale), f"{before} {after}"
    if found["exponent"]:
        scale = 10.0 ** int(found["exponent"])
    else:
        scale = float(found["tenths"].replace(",", ".")) if found["tenths"] else 10.0 ** found["zeros"].count("0")
    is_in_name = before[-1:].isalpha() and not after[:1].isalpha() and found[0][0].isdecimal()
    if is_in_name and scale < 1000:  # u10, and the census's POP100
        return 1.0, text
    # "1000 kg" and "('000)" are plain. In "Cd x 100" or "Mass x 1000 (kg)", the values may have been multiplied.
    is_plain = re.match(r" ?[^\W\d]", after) or (scale >= 1000 and not re.match(r" ?[(\[]", after))
    return (scale if is_plain else None), f"{before} {after}"
