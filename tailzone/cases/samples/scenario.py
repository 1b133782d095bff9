"""The questions that can be put to a file of samples, as the command line gives them."""

import shlex
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar

from tailzone.cases.core.running import as_argument
from tailzone.errors import InputError
from tailzone.formats.table.cells import Decimal


@dataclass(frozen=True, kw_only=True)
class SampleRequest:
    """Each field but `file` is the command's option of that name."""

    kind: ClassVar[str]

    file: Path
    seed: int = 0
    decimal: Decimal | None = None
    where: list[str] | None = None
    group: str | None = None
    trust_rows: bool | None = None

    def header(self) -> dict[str, Any]:
        """The fields of a `Result` that come from the request."""
        given = {
            field.name: str(value) if isinstance(value, Path) else value
            for field in fields(self)
            if field.name != "file" and (value := getattr(self, field.name)) is not None
        }
        words = ["tailzone", self.kind, as_argument(self.file)]
        for name, value in given.items():
            words += _option_words(name, value)
        return {
            "kind": self.kind,
            "command": shlex.join(words),
            "scenario": {"file": str(self.file), **given},
            "seed": self.seed,
            "calls": 0,
        }


@dataclass(frozen=True, kw_only=True)
class ValuesRequest(SampleRequest):
    kind: ClassVar[str] = "tail"

    column: str | None = None
    above: float | None = None
    below: float | None = None
    quantile_risk: float | None = None
    tail: str | None = None
    method: str | None = None
    threshold: float | None = None
    block_size: int | None = None

    @property
    def sign(self) -> float:
        """Turns the tail asked into an upper one."""
        return -1.0 if self.below is not None or self.tail == "lower" else 1.0

    @property
    def by_blocks(self) -> bool:
        return self.method == "block-maxima" or bool(self.block_size)

    def __post_init__(self) -> None:
        if sum(value is not None for value in (self.above, self.below, self.quantile_risk)) > 1:
            raise InputError("give only one of --above, --below and --quantile-risk")
        if self.tail and (self.above is not None or self.below is not None):
            raise InputError("--tail goes with --quantile-risk; --above and --below name their tail themselves")
        if self.threshold is not None and self.by_blocks:
            raise InputError("--threshold goes with --method pot; leave it out")
        if self.block_size and self.method == "pot":
            raise InputError("--block-size goes with --method block-maxima; leave it out")


@dataclass(frozen=True, kw_only=True)
class PointsRequest(SampleRequest):
    kind: ClassVar[str] = "zones"

    risks: list[float] | None = None
    confidence: float = 0.95
    x: str | None = None
    y: str | None = None
    latitude: str | None = None
    longitude: str | None = None
    unit: str | None = None
    origin: list[float] | None = None
    azimuth: float | None = None
    crossrange: str | None = None
    farther_than_km: float | None = None
    keep_inside: Path | None = None
    protected_areas: Path | None = None

    def __post_init__(self) -> None:
        if (len(self.planar), len(self.degrees)) not in ((0, 0), (2, 0), (0, 2)):
            raise InputError("name the columns with both --x and --y, or with both --latitude and --longitude")
        if self.farther_than_km is not None and self.farther_than_km <= 0:
            raise InputError("--farther-than-km should be a distance above 0")
        if self.origin and (len(self.origin) != 2 or abs(self.origin[0]) > 90 or abs(self.origin[1]) > 360):
            raise InputError("--origin should be a latitude and a longitude in degrees, as in --origin 32.99,-106.97")

    @property
    def planar(self) -> list[str]:
        return [name for name in (self.x, self.y) if name is not None]

    @property
    def degrees(self) -> list[str]:
        return [name for name in (self.latitude, self.longitude) if name is not None]


def _option_words(name: str, value: Any) -> list[str]:
    option = f"--{name.replace('_', '-')}"
    if value is True:
        return [option]
    if name == "where":
        return [f"{option}={condition}" for condition in value]
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return [f"{option}={text}"] if text.startswith("-") else [option, text]
