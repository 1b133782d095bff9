"""The `fragments` key of a scenario: classes of pieces, written out or in a catalogue."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, TypeAdapter, ValidationError, ValidationInfo, model_validator

from tailzone.cases.core.distributions import Distribution, Uncertain, within
from tailzone.cases.core.scenario import Number, ScenarioFile
from tailzone.cases.debris.pieces import PieceDistribution, average
from tailzone.errors import InputError
from tailzone.formats.fragments import (
    DRAG_KEYS,
    LIMITS,
    MAX_CLASSES,
    MAX_COUNT,
    MAX_NAME_CHARACTERS,
    ValueRange,
    read_catalogue,
)
from tailzone.formats.notes import Notes
from tailzone.validation import Checked, KeyProblem, explain

# The pieces may weigh this much more, or less, than the vehicle before it is said. Propellant is no piece.
_MAX_MASS_RATIO = 1.1
_MIN_MASS_RATIO = 0.5


class Fragment(Checked):
    """A class of pieces. Each piece draws its own numbers."""

    name: str = Field("", max_length=MAX_NAME_CHARACTERS)
    count: Annotated[int, Field(ge=1, le=MAX_COUNT, strict=True)] = 1
    mass_kg: Annotated[Uncertain, within(*LIMITS["mass_kg"])] | None = None
    drag_area_m2: Annotated[Uncertain, within(0, LIMITS["drag_area_m2"][1])] | None = None
    ballistic_kg_m2: Annotated[Uncertain, within(*LIMITS["ballistic_kg_m2"])] | None = None
    area_m2: Annotated[Uncertain, within(*LIMITS["area_m2"])] | None = None
    drag_coefficient: Annotated[Uncertain, within(*LIMITS["drag_coefficient"])] | None = None
    casualty_area_m2: Annotated[Uncertain, within(*LIMITS["casualty_area_m2"])] | None = None
    kick_m_s: Annotated[Uncertain, within(*LIMITS["kick_m_s"])] = 0.0
    survival: Annotated[Number, Field(ge=0, le=1)] = 1.0

    @model_validator(mode="after")
    def _drag_is_given_once(self) -> Self:
        ways = [key for key in DRAG_KEYS if getattr(self, key) is not None]
        if not ways:
            raise KeyProblem("ballistic_kg_m2", "missing; add it, or drag_area_m2, or area_m2 with drag_coefficient")
        if len(ways) > 1:
            raise KeyProblem(ways[1], f"is given beside {ways[0]}; keep one of the two")
        if self.ballistic_kg_m2 is None and self.mass_kg is None:
            raise KeyProblem("mass_kg", f"missing; {ways[0]} needs it")
        if self.drag_coefficient is not None and self.area_m2 is None:
            raise KeyProblem("area_m2", "missing; drag_coefficient needs it")
        return self


def _read_key(given: Any, info: ValidationInfo) -> Path | tuple[Fragment, ...]:
    if isinstance(given, str | Path):
        return TypeAdapter(ScenarioFile).validate_python(given, context=info.context)
    listed = [given] if isinstance(given, Mapping) else given
    classes = TypeAdapter(Annotated[list[Fragment], Field(min_length=1, max_length=MAX_CLASSES)])
    return tuple(classes.validate_python(listed))


# The type of the key: `fragments = "catalogue.csv"`, or `[[....fragments]]` tables.
Fragments = Annotated[Path | tuple[Fragment, ...], PlainValidator(_read_key)]


@dataclass(frozen=True)
class Debris:
    classes: tuple[PieceDistribution, ...]
    notes: Notes

    @property
    def count(self) -> int:
        return sum(each.count for each in self.classes)


def load_debris(fragments: Path | Sequence[Fragment], vehicle_mass_kg: float | None = None) -> Debris:
    """The classes, ready to draw from. Their total mass is checked against the vehicle's, if that is given."""
    if isinstance(fragments, Path):
        listed, notes = _read_file(fragments)
    else:
        listed, notes = list(fragments), Notes()
    classes = tuple(
        PieceDistribution(
            name=fragment.name or f"class {number}",
            count=fragment.count,
            survival=fragment.survival,
            numbers={key: value for key, value in fragment if key != "survival" and isinstance(value, Uncertain)},
            size_follows_mass=isinstance(fragments, Path),
        )
        for number, fragment in enumerate(listed, 1)
    )
    count = sum(each.count for each in classes)
    total = f"{count:,} piece{'s' if count > 1 else ''} in {len(classes)} class{'es' if classes[1:] else ''}"
    if all("mass_kg" in each.numbers for each in classes):
        mass_kg = sum(each.count * average(each.numbers["mass_kg"]) for each in classes)
        notes.explain("pieces-total", f"{total}, of {mass_kg:,.0f} kg in all on average")
        notes.warn("pieces-mass", *_check_mass(mass_kg, vehicle_mass_kg, listed))
    else:
        notes.explain("pieces-total", f"{total}; not all have a mass, so their total is not checked")
    return Debris(classes, notes)


def _read_file(path: Path) -> tuple[list[Fragment], Notes]:
    catalogue = read_catalogue(path)
    listed = []
    for row in catalogue.rows:
        numbers = dict(row.numbers)
        count, survival = int(numbers.pop("count").high), numbers.pop("survival", ValueRange(1, 1)).high
        # Mass, area and ballistic coefficient together say more than a piece can obey: the last sets the fall.
        for spare in [key for key in DRAG_KEYS if key in numbers][1:]:
            del numbers[spare]
        given = {key: _spread(found) for key, found in numbers.items()}
        try:
            if count:
                listed.append(
                    Fragment.model_validate({"name": row.name, "count": count, "survival": survival, **given})
                )
        except ValidationError as error:
            raise InputError(f"{path}: line {row.line}: {explain(error)}") from None
    if not listed:
        raise InputError(f"{path}: every count is 0; give the number of pieces in each class")
    notes = Notes(catalogue.notes)
    if any(found.low < found.high for row in catalogue.rows for found in row.numbers.values()):
        notes.explain(
            "ranges-drawn",
            "a range is drawn log-uniformly (uniformly if it starts at 0), a piece's area rises with its mass, "
            "and a range of counts is taken at its top",
        )
    return listed, notes


def _spread(found: ValueRange) -> Uncertain:
    if found.low == found.high:
        return found.low
    if found.low == 0:
        return Distribution("uniform", {"low": 0.0, "high": found.high})
    return Distribution("loguniform", {"a": found.low, "b": found.high})


def _check_mass(mass_kg: float, vehicle_mass_kg: float | None, listed: Sequence[Fragment]) -> list[str]:
    if vehicle_mass_kg is None:
        low_kg, high_kg = (sum(each.count * _find_ends(each.mass_kg)[end] for each in listed) for end in (0, 1))
        if 0 < 2 * low_kg < high_kg < float("inf"):
            return [
                f"the pieces weigh {mass_kg:,.0f} kg on average, and from {low_kg:,.0f} to {high_kg:,.0f} kg at the "
                "ends of their ranges; give the vehicle's mass to have that checked"
            ]
        return []
    if _MIN_MASS_RATIO <= mass_kg / vehicle_mass_kg <= _MAX_MASS_RATIO:
        return []
    cause = "their counts and units" if mass_kg > vehicle_mass_kg else "that no class is left out"
    return [f"the pieces' total mass is {mass_kg:,.0f} kg, and the vehicle's {vehicle_mass_kg:,.0f} kg; check {cause}"]


def _find_ends(number: Uncertain | None) -> tuple[float, float]:
    if isinstance(number, Distribution):
        low, high = number.whole.support()
        return float(low), float(high)
    return number or 0.0, number or 0.0
