"""What a study stores: the quantities compared, and its tables and charts as plain data."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator

from tailzone.cases.core.result import Record, Result

Verdict = Literal["agrees", "better", "differs", "by analogy", "calibrated"]


def _plain(values: Any) -> list[float | None]:
    """Six digits are more than a figure shows. None breaks a line."""
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in np.array(values, dtype=float).ravel()]


Numbers = Annotated[Any, BeforeValidator(_plain)]


class Row(Record):
    """One quantity. Build it with `verdicts`, which computes the verdict."""

    quantity: str
    published: str = ""  # as printed
    ours: float | str | None = None
    error: float | None = None  # the standard error of ours
    exact: float | None = None
    verdict: Verdict
    reason: str = ""  # why it differs
    holds: bool | None = None  # for a claim in words


class Line(Record):
    """A series in a chart. Lines of one `tone` share a colour, dash and marker; a "reference" is thin and dark."""

    label: str = ""
    x: Numbers
    y: Numbers
    style: Literal["line", "points", "both", "cloud", "bars", "reference"] = "line"
    tone: int = 0


class Raster(Record):
    """A map of values from 0 to `top`, by rows from the bottom. `levels` are its cells, one digit each, 9 for `top`."""

    label: str
    extent: tuple[float, float, float, float]  # left, right, bottom, top
    top: float
    levels: list[str]

    @classmethod
    def of(cls, label: str, values: Any, extent: tuple[float, float, float, float], top: float) -> "Raster":
        digits = np.ceil(9 * np.clip(np.asarray(values) / top, 0, 1)).astype(int)
        return cls(label=label, extent=extent, top=top, levels=["".join(map(str, row)) for row in digits])


class Panel(Record):
    title: str = ""
    x_label: str = ""
    y_label: str = ""
    lines: Sequence[Line] = ()
    raster: Raster | None = None
    log: Literal["", "x", "y", "xy"] = ""
    equal: bool = False  # one scale on both axes
    categories: Sequence[str] = ()  # the names of x = 0, 1, 2...
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None


class Chart(Record):
    """Panels in rows of `columns`, with one legend beneath them."""

    name: str  # of its file, after the experiment's id
    caption: str
    panels: list[Panel]
    columns: int = 2
    height_cm: float = 6.5


class Sheet(Record):
    """A table, its cells already in words."""

    name: str  # of its file, after the experiment's id
    caption: str
    columns: list[str]
    rows: list[list[str]]


class Findings(Record):
    rows: Sequence[Row] = ()
    sheets: Sequence[Sheet] = ()
    charts: Sequence[Chart] = ()
    remarks: Sequence[str] = ()


class Section(Record):
    """A finished experiment."""

    id: str
    title: str
    basis: str
    problem: str
    settings: list[tuple[str, str]]
    readings: list[str]
    reductions: list[str]  # where it used fewer repeats or particles than the source
    findings: Findings
    calls: int
    seconds: float  # of processor time


class StudyResult(Result):
    headline: ClassVar[tuple[str, ...]] = ("verdicts",)

    citation: str
    introduction: list[str]
    sections: list[Section]
    verdicts: dict[str, int]  # how many quantities have each
