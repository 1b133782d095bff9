"""A report as plain blocks. All text in them is text: none is read as markup."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tailzone.cases.core.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

    from tailzone.reports.maps.layers import Map

NOTES_BESIDE_ANSWER = 4  # of the warnings, and of the readings; more would push the first figure off its page


@dataclass(frozen=True)
class Answer:
    """The finding, in a box: one large line and a smaller one. `alert` marks one that is not to be relied on."""

    text: str
    detail: str = ""
    alert: bool = False
    notes: Sequence[str] = ()  # the run's doubts, warnings and readings; `notes.annotate` fills them in


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """Labels and their values, in two columns."""

    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class PageBreak:
    pass


@dataclass(frozen=True)
class Figure:
    """Also written as figures/NAME.png. `draw` fills an empty Matplotlib figure, and runs only if a PDF is wanted."""

    name: str
    caption: str
    draw: Callable[[Canvas], None]
    height_cm: float = 7.0  # the width is the text's, 17 cm
    map: Callable[[], Map] | None = None  # what `draw` draws, if it is a map; `maps.printed.map_figure` sets both


@dataclass(frozen=True)
class ReportTable:
    """`rows` are shown as they are. tables/NAME.csv gets `records`, at full precision, or else the rows."""

    name: str
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    records: Sequence[Mapping[str, Any]] | None = None
    align: str = ""  # "l" or "r" per column; by default the first is left and the others right
    details: Sequence[Sequence[Block | Link]] = ()  # what each row opens to on the page; it may be nothing
    in_full: Callable[[], ReportTable] | None = None  # the page's version, where the PDF has room for only some rows

    @property
    def sides(self) -> str:
        return self.align or "l".ljust(len(self.columns), "r")


@dataclass(frozen=True)
class Link:
    """In a row's details: a file of the output folder."""

    text: str
    path: str


Block = Answer | Heading | Paragraph | Bullets | Facts | Code | PageBreak | Figure | ReportTable


@dataclass(frozen=True)
class Document:
    """`terminal` is what the command prints. `files` are further outputs, by name, made when they are written."""

    subtitle: str
    blocks: Sequence[Block]
    terminal: Sequence[Answer | Paragraph | Facts | ReportTable]
    files: Mapping[str, Callable[[], str]] = field(default_factory=dict)


def closing(result: Result) -> list[Block]:
    """The last sections of every report: the notes too many to stand beside the answer, and how to repeat it."""
    how = [f"tailzone {result.package_version}", f"method {result.method}"]
    if result.calls:
        how.append(f"{result.calls:,} calls")
    if result.seed is not None:
        how.append(f"seed {result.seed}")
    blocks: list[Block] = []
    for heading, notes in (("Warnings", result.warnings), ("How the input was understood", result.understood)):
        if len(notes) > NOTES_BESIDE_ANSWER:
            blocks += [Heading(heading), Bullets(notes)]
    if not result.warnings:
        blocks += [Heading("Warnings"), Paragraph("None.")]
    return [
        *blocks,
        Heading("To repeat this run"),
        Code(result.command),
        Paragraph(f"{', '.join(how)}."),
    ]
