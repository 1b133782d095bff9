"""What a study stores: the quantities compared, and its tables and charts as plain data."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from tailzone.cases.core.result import Record, Result

Verdict = Literal[
    "agrees",
    "better",
    "differs",
    "inconclusive",
    "by analogy: near match",
    "by analogy: mismatch",
    "by analogy: inconclusive",
    "by analogy",  # in results of release 1, which did not say which
    "calibrated",
    # With nothing published:
    "against exact: match",
    "against exact: mismatch",
    "against exact: inconclusive",
    "ours only",
]
Method = Literal["published", "default", ""]  # empty in results of release 1, which tallied the two together


def _plain(values: Any) -> list[float | None]:
    """Six digits are more than a figure shows. None breaks a line."""
    try:
        numbers = np.array(values, dtype=float).ravel()
    except (TypeError, ValueError, OverflowError):
        raise ValueError("should be a list of numbers") from None
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in numbers]


Numbers = Annotated[Any, BeforeValidator(_plain)]
FileName = Annotated[str, Field(pattern=r"^[^/\\:\x00]{1,100}$")]


class Row(Record):
    """One quantity. Build it with `verdicts`, which computes the verdict."""

    quantity: str
    published: str = ""  # as printed
    ours: float | str | None = None
    error: float | None = None  # the standard error of ours
    exact: float | None = None
    verdict: Verdict
    reason: str = ""  # why it differs
    holds: bool | None = None  # for a claim in words, if the runs can tell
    method: Method = ""

    @property
    def is_at_odds(self) -> bool:
        return self.verdict == "differs" or self.verdict.endswith("mismatch")


def tally(rows: Iterable[Row], method: Method) -> Counter[str]:
    """How many of a method's rows have each verdict. A row with nothing published is not counted."""
    return Counter(row.verdict for row in rows if row.published and row.method == method)


class Line(Record):
    """A series in a chart. Lines of one `tone` share a colour, dash and marker; a "reference" is thin and dark."""

    label: str = ""
    x: Numbers
    y: Numbers
    style: Literal["line", "points", "both", "cloud", "bars", "reference"] = "line"
    tone: int = 0

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.x) != len(self.y):
            raise ValueError("x and y should be equally long")
        return self


class GridImage(Record):
    """A map of values from 0 to `top`, by rows from the bottom. `levels` are its cells, one digit each, 9 for `top`.

    With `classes`, digit k stands for the class numbered k from 1, and 0 for none.
    """

    label: str
    extent: tuple[float, float, float, float]  # left, right, bottom, top
    top: float
    levels: list[Annotated[str, Field(pattern="^[0-9]+$")]]
    classes: Annotated[Sequence[str], Field(max_length=9)] = ()

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if len(set(map(len, self.levels))) != 1:
            raise ValueError("levels should be rows of equal length")
        return self

    @classmethod
    def of(cls, label: str, values: Any, extent: tuple[float, float, float, float], top: float) -> "GridImage":
        digits = np.ceil(9 * np.clip(np.asarray(values) / top, 0, 1)).astype(int)
        return cls(label=label, extent=extent, top=top, levels=_digit_rows(digits))

    @classmethod
    def of_classes(cls, classes: Sequence[str], digits: Any, extent: tuple[float, float, float, float]) -> "GridImage":
        return cls(label="", extent=extent, top=len(classes), levels=_digit_rows(digits), classes=classes)


def _digit_rows(digits: Any) -> list[str]:
    return [row.tobytes().decode() for row in np.asarray(digits, np.uint8) + ord("0")]


class Panel(Record):
    title: str = ""
    x_label: str = ""
    y_label: str = ""
    lines: Sequence[Line] = ()
    raster: GridImage | None = None
    log: Literal["", "x", "y", "xy"] = ""
    equal: bool = False  # one scale on both axes
    categories: Sequence[str] = ()  # the names of x = 0, 1, 2...
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None


class Chart(Record):
    """Panels in rows of `columns`, with one legend beneath them."""

    name: FileName  # of its file, after the experiment's id
    caption: str
    panels: Annotated[list[Panel], Field(min_length=1)]
    columns: int = 2
    height_cm: Annotated[float, Field(ge=2, le=25)] = 6.5


class Sheet(Record):
    """A table, its cells already in words."""

    name: FileName  # of its file, after the experiment's id
    caption: str
    columns: list[str]
    rows: list[list[str]]

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if any(len(row) != len(self.columns) for row in self.rows):
            raise ValueError("each row should have a cell for each column")
        return self


class Findings(Record):
    rows: Sequence[Row] = ()
    sheets: Sequence[Sheet] = ()
    charts: Sequence[Chart] = ()
    remarks: Sequence[str] = ()


class Section(Record):
    """A finished experiment."""

    id: FileName
    title: str
    basis: str
    problem: str
    settings: list[tuple[str, str]]
    readings: list[str]
    departures: Sequence[str] = ()
    reductions: list[str]  # where it used fewer repeats or particles than the source
    findings: Findings
    calls: int
    seconds: float  # of processor time


class StudyResult(Result):
    headline: ClassVar[tuple[str, ...]] = ("verdicts", "default_verdicts")

    citation: str
    introduction: list[str]
    sections: list[Section]
    verdicts: dict[str, int]  # how many quantities of the published methods have each
    default_verdicts: dict[str, int] | None = None  # the same for our default
