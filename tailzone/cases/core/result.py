"""What a run stores. Every field here is a promise: files of any released format version open for ever."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import BaseModel, ConfigDict, ValidationError

from tailzone._version import VERSION
from tailzone.cases.core.kinds import KINDS
from tailzone.errors import InputError
from tailzone.formats.syntax import parse_json
from tailzone.formats.text import read_text
from tailzone.lazy import load
from tailzone.validation import explain

if TYPE_CHECKING:
    from tailzone.estimators.core.estimate import Estimate

FORMAT_VERSION = 1
MAX_RESULT_MB = 200


class Record(BaseModel):
    """Plain stored data. A field added later needs a default, so that older files still open."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings", defer_build=True)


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


class PartRecord(Record):
    """One protected area, or one pair of aircraft."""

    name: str
    probability: EstimateRecord


class Result(Record):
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
    seed: int
    warnings: list[str]
    probability: EstimateRecord | None = None
    quantile: EstimateRecord | None = None
    parts: list[PartRecord] | None = None

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        keys = {
            "format_version",
            "kind",
            "calls",
            "seed",
            "warnings",
            "probability",
            "quantile",
            "parts",
            *self.headline,
        }
        return self.model_dump(mode="json", include={key for key in keys if getattr(self, key) is not None})

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.summary()}>"

    __str__ = __repr__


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
    if str(stored.get("kind")) not in KINDS:
        raise InputError(f"{path}: kind: {stored.get('kind')!r} is unknown; upgrade tailzone, or {fix}")
    try:
        result: Result = load(KINDS[stored["kind"]].result).model_validate(stored)
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}; {fix}") from None
    return result
