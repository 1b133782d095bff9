"""What a run stores. Every field here is a promise: files of any released format version open for ever."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from tailzone._version import VERSION
from tailzone.cases.core.kinds import is_result_kind, load_result_type
from tailzone.display import Displayed
from tailzone.errors import InputError
from tailzone.formats.notes import Note, Notes
from tailzone.formats.syntax import parse_json
from tailzone.formats.text import read_text
from tailzone.validation import explain

if TYPE_CHECKING:
    from tailzone.estimators.core.estimate import Estimate

FORMAT_VERSION = 1
MAX_RESULT_MB = 200
MAX_TITLE_CHARACTERS = 300


class Record(BaseModel):
    """Plain stored data. A field added later needs a default, so that older files still open."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings", defer_build=True)

    def in_doubt(self) -> Self:
        """A copy in which nothing, at any depth, is called `ok` or verified."""
        return self.model_copy(update={name: _in_doubt(value) for name, value in self})


def _in_doubt(value: Any) -> Any:
    if isinstance(value, list | tuple):
        items = [_in_doubt(item) for item in value]
        return items if isinstance(value, list) else tuple(items)
    if isinstance(value, dict):
        return {key: _in_doubt(item) for key, item in value.items()}
    return value.in_doubt() if isinstance(value, Record) else value


class EstimateRecord(Record):
    """A value with its 95% interval; None where one is undefined."""

    value: float | None
    low: float | None
    high: float | None
    relative_error: float | None
    status: str

    @classmethod
    def of(cls, estimate: Estimate) -> EstimateRecord:
        low, high = estimate.interval()
        return cls(
            value=finite(estimate.value),
            low=finite(low),
            high=finite(high),
            relative_error=finite(estimate.relative_error),
            status=estimate.status,
        )

    @property
    def size(self) -> float:
        """Of a probability: its value, or its upper bound if the event was never seen."""
        return self.value or self.high or 0.0

    def in_doubt(self) -> Self:
        return self.model_copy(update={"status": "doubtful"})


class PartRecord(Record):
    """One protected area, or one pair of aircraft."""

    name: str
    probability: EstimateRecord


class StepRecord(Record):
    """A stage of a search. Its level rises towards the event, so it is negated for an event below a threshold."""

    calls: int
    level: float
    probability: float

    @classmethod
    def list_of(cls, estimate: Estimate) -> list[StepRecord]:
        return [cls(**vars(step)) for step in estimate.steps if math.isfinite(step.level + step.probability)]


class Result(Record, Displayed):
    """A kind adds all that its report draws, and names in `headline` the fields that `--json` prints."""

    headline: ClassVar[tuple[str, ...]] = ()

    format_version: int = FORMAT_VERSION
    kind: str
    package_version: str = VERSION
    title: str
    command: str  # repeats the run
    scenario: dict[str, Any]  # as read from its file
    method: str
    calls: int
    seed: int | None  # None for an estimate that was made with no seed
    own_model: str | None = None  # the name of the user's function, where it stood for the case's model
    warnings: list[str]
    doubts: list[str] = []  # the warnings that undermine the answer
    understood: list[str] = []  # how the user's columns, units, frames and radii were read
    coded_notes: list[Note] = []  # all three, each with its code. Results of the first releases have none
    probability: EstimateRecord | None = None
    quantile: EstimateRecord | None = None
    parts: list[PartRecord] | None = None
    steps: list[StepRecord] = []  # of the search for `probability`, or for its largest part

    def with_notes(self, notes: Notes) -> Self:
        """Add what the run knows about its answer. A doubt takes `ok` and `verified` from all of it."""
        doubts = _unique(*self.doubts, *notes.texts("doubt"))
        fields = {
            "doubts": doubts,
            "warnings": _unique(*doubts, *self.warnings, *notes.texts("warning")),
            "understood": _unique(*self.understood, *notes.texts("understood")),
            "coded_notes": list(Notes([*self.coded_notes, *notes])),
        }
        return (self.in_doubt() if doubts else self).model_copy(update=fields)

    def flaws(self) -> list[str]:
        """What is not ok in the answer, in words. Empty for a sound one."""
        if self.doubts:
            return ["the answer is doubtful"]
        fields = {name: getattr(self, name) for name in ("probability", "quantile", *self.headline)}
        estimates = {name: value for name, value in fields.items() if isinstance(value, EstimateRecord)}
        # Beside a total, a part that was never seen is merely a small one.
        harmless = ("ok", "unreached") if estimates else ("ok",)
        flaws = [f"the {name} is {estimate.status}" for name, estimate in estimates.items() if estimate.status != "ok"]
        for part in self.parts or []:
            if part.probability.status not in harmless:
                flaws.append(f"the probability for {part.name} is {part.probability.status}")
        return flaws

    def list_risks(self) -> list[float]:
        """The probabilities that the answer speaks of: those asked, and those found."""
        return [] if self.probability is None else [self.probability.size]

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        keys = {
            "format_version",
            "kind",
            "calls",
            "seed",
            "warnings",
            "doubts",
            "understood",
            "probability",
            "quantile",
            "parts",
            *self.headline,
        }
        return self.model_dump(mode="json", include={key for key in keys if getattr(self, key) is not None})

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.summary()}>"

    __str__ = __repr__


def _unique(*texts: str) -> list[str]:
    return list(dict.fromkeys(texts))


def finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def read_result(path: Path) -> Result:
    """Open a stored `result.json` of this or any earlier format version."""
    stored = parse_json(read_text(path, max_mb=MAX_RESULT_MB), path)
    fix = "name the result.json that a run wrote, or run the scenario again"
    if not isinstance(stored, dict) or not isinstance(stored.get("format_version"), int):
        raise InputError(f"{path}: format_version: missing, or not a whole number such as 1; {fix}")
    if stored["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version: {stored['format_version']} is newer than this tailzone reads "
            f"({FORMAT_VERSION}); upgrade tailzone"
        )
    if not is_result_kind(str(stored.get("kind"))):
        raise InputError(f"{path}: kind: {stored.get('kind')!r} is unknown; upgrade tailzone, or {fix}")
    try:
        result: Result = load_result_type(stored["kind"]).model_validate(stored)
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}; {fix}") from None
    return result
