"""A file of element sets, TLE or OMM, and the choice of one of them."""

import re
from datetime import datetime
from pathlib import Path

from sgp4.alpha5 import from_alpha5

from tailzone.errors import InputError, suggest
from tailzone.formats.space.omm import parse_omm
from tailzone.formats.space.tle import parse_tle
from tailzone.formats.table.sources import read_source
from tailzone.formats.text import MAX_FILE_MB
from tailzone.models.orbits.element_set import ElementSet

_NAMES_SHOWN = 8
_OMM_MARKS = re.compile(r"CCSDS_OMM_VERS|MEAN[_ ]MOTION|<omm\b", re.IGNORECASE)


def read_element_sets(path: Path, *, check_sums: bool = True) -> list[ElementSet]:
    source = read_source(path, max_mb=MAX_FILE_MB)
    if any(_OMM_MARKS.search(text, 0, 100_000) for text in source.sheets.values()):
        return parse_omm(source)
    return parse_tle(source.text, str(path), check_sums=check_sums)


def choose(
    sets: list[ElementSet], source: str, near: datetime, identity: int | str | None = None, name: str | None = None
) -> ElementSet:
    """The set of the object asked for; of several, the one whose epoch is nearest to `near`."""
    chosen = sets
    if identity is not None:
        wanted = str(identity).strip().upper()
        number = from_alpha5(wanted) if re.fullmatch(r"[A-Z][0-9]{4}|[0-9]{1,12}", wanted) else -1
        chosen = [one for one in sets if one.catalogue_number == number or one.international_id == wanted]
        if not chosen:
            raise InputError(f"{source}: has no object with id {identity}; it holds {_listed(sets)}")
    elif name is not None:
        chosen = [one for one in sets if one.name.casefold().split() == name.casefold().split()]
        # In a file of one nameless object, the name is only a label.
        chosen = chosen or ([] if any(one.name for one in sets) else sets)
        if not chosen:
            hint = suggest(name, {one.name.lower() for one in sets})
            hint = hint if hint.endswith("?") else f"it holds {_listed(sets)}"
            raise InputError(f"{source}: has no object named {name!r}; {hint}")
    if len({one.catalogue_number or one.label for one in chosen}) > 1:
        raise InputError(f"{source}: holds several objects, {_listed(chosen)}; choose one with id")
    if faulty := next((one for one in chosen if one.unfit), None):
        raise InputError(faulty.unfit)
    return min(reversed(chosen), key=lambda one: abs(one.epoch - near))


def _listed(sets: list[ElementSet]) -> str:
    labels = list(dict.fromkeys(f"{one.catalogue_number or ''} {one.name[:30]}".strip() for one in sets))
    more = f" and {len(labels) - _NAMES_SHOWN:,} more" if len(labels) > _NAMES_SHOWN else ""
    return ", ".join(labels[:_NAMES_SHOWN]) + more
