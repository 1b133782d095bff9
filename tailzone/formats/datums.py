"""What a file's own words say of the datum and the axes of its positions."""

import re
from collections.abc import Iterable, Iterator

from tailzone.formats.table.titles import words_of

# These lie from tens to hundreds of metres off WGS 84. NAD83, ETRS89 and the ITRF agree with it to a few metres.
_OTHER_DATUM = re.compile(
    r"\b(ed ?(?:19)?50|nad ?(?:19)?27|osgb ?(?:19)?36|agd ?(?:66|84)|sad ?69|sk ?42|pulkovo|tokyo datum|datum tokyo|"
    r"gcj ?02|bd ?09|epsg (?:4230|4267|4277|4284|4301))\b"
)
_GEOCENTRIC = re.compile(r"\b(geocentric|geoc|gc) lat|\blat(itudes?)? (is |are )?(geocentric|geoc|gc)\b")
_INERTIAL = re.compile(r"\b(eci|j ?2000|j2k|eme ?2000|[gi]cr[fs]|teme|true of date|(?<!non )inertial)\b")
_EARTH_FIXED = re.compile(r"\b(ecef|ecf|itrf\d*|earth fixed)\b")


def doubt_datum(texts: Iterable[str]) -> Iterator[str]:
    """`texts` are a file's notes, and the titles of its latitudes and longitudes."""
    said = _join_words(texts)
    if (datum := _OTHER_DATUM.search(said)) and not re.search(r"\bto wgs ?84\b", said):
        yield (
            f"the file names the datum {datum[0].upper()}, but its points were read on WGS 84, which may be hundreds "
            "of metres off; convert them"
        )
    if _GEOCENTRIC.search(said):
        yield "the file's latitudes are geocentric, but were read as geodetic, which is up to 21 km off; convert them"


def names_inertial_axes(texts: Iterable[str]) -> bool:
    """Whether they name axes that do not turn with the Earth, and none that do."""
    said = _join_words(texts)
    return bool(_INERTIAL.search(said)) and not _EARTH_FIXED.search(said)


def _join_words(texts: Iterable[str]) -> str:
    return " | ".join(" ".join(words_of(text)) for text in texts)
