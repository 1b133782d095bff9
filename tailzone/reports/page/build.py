"""Fills the page's template with a document's blocks."""

from __future__ import annotations

import base64
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import quote

from markupsafe import Markup

from tailzone._version import VERSION
from tailzone.reports.core.document import Block, Document, Figure, Heading, Link, ReportTable
from tailzone.reports.core.labels import printable

if TYPE_CHECKING:
    from jinja2 import Environment

    from tailzone.reports.maps.layers import Map

MAX_PAGE_BYTES = 4_800_000
_NUMBER = re.compile(r"(\b\d{4}-\d\d-\d\d|\b\d[\d.]{0,20}e-\d{1,3}\b|\b\d[\d.,]{0,20} (?:km²|km|nmi|ft|m)(?!\w))")
_SHORT_TABLE_ROWS = 15  # a longer one gets a filter, and scrolls by itself


class _Allowance(NamedTuple):
    rows: int  # of a table
    detailed_rows: int
    corners: int  # of a map's layer
    picture_scale: float  # 0 leaves the pictures out


# Tried in turn until the page is small enough.
_ALLOWANCES = (
    _Allowance(5_000, 2_500, 40_000, 1.0),
    _Allowance(5_000, 1_000, 15_000, 0.75),
    _Allowance(2_500, 300, 5_000, 0.6),
    _Allowance(500, 100, 2_000, 0.5),
    _Allowance(100, 10, 300, 0.0),
)


def page_text(title: str, document: Document, pictures: Mapping[str, bytes], footer: str = "") -> str:
    """`pictures` are the figures as PNG, by name."""
    maps = _gather_maps(document.blocks)
    template = _environment().get_template("page.html")
    for allowance in _ALLOWANCES:
        blocks = _Blocks(pictures, maps, allowance).convert(document.blocks)
        text = template.render(
            title=title,
            subtitle=document.subtitle,
            blocks=blocks,
            sections=[block for block in blocks if block["type"] == "Heading" and block["item"].level == 1],
            has_map=bool(maps),
            footer=footer or f"tailzone {VERSION}",
        )
        if len(text.encode(errors="replace")) <= MAX_PAGE_BYTES:
            break
    return text


def fragment_text(title: str, blocks: Sequence[Block], pictures: Mapping[str, bytes]) -> str:
    """Blocks with no script, to stand inside another page such as a notebook's."""
    converted = _Blocks(pictures, {}, _ALLOWANCES[3]._replace(picture_scale=1.0, detailed_rows=0), False).convert(
        blocks
    )
    return _environment().get_template("fragment.html").render(title=title, blocks=converted)


@cache
def _environment() -> Environment:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["unbroken"] = _unbroken
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _unbroken(text: str) -> Markup:
    """A line must not end within a date or 1e-6, nor between a number and its unit."""
    pieces = _NUMBER.split(printable(text))
    pieces[1::2] = [Markup('<span class="number">{}</span>').format(number) for number in pieces[1::2]]
    return Markup().join(pieces)


def _gather_maps(blocks: Sequence[Block]) -> dict[str, Map]:
    """The maps by their figure's name. Those in one plane become one, which stands in the first one's place."""
    maps: dict[str, Map] = {}
    for figure in blocks:
        if isinstance(figure, Figure) and figure.map is not None:
            new = figure.map()
            name = next((name for name, old in maps.items() if old.shares_plane(new)), figure.name)
            maps[name] = maps[name].merged(new) if name in maps else new
    return maps


@dataclass(frozen=True)
class _Blocks:
    """Turns blocks into what the template reads."""

    pictures: Mapping[str, bytes]
    maps: Mapping[str, Map]
    allowance: _Allowance
    interactive: bool = True

    def convert(self, blocks: Sequence[Block | Link]) -> list[dict[str, Any]]:
        return [
            {"type": type(block).__name__, "item": block, **self._extras(block, place)}
            for place, block in enumerate(blocks)
        ]

    def _extras(self, block: Block | Link, place: int) -> dict[str, Any]:
        if isinstance(block, Heading):
            return {"id": f"section-{place}"}
        if isinstance(block, Link):
            return {"address": f"./{quote(block.path, errors='replace')}"}
        if isinstance(block, ReportTable):
            return self._table(block.in_full() if block.in_full and self.interactive else block)
        if not isinstance(block, Figure):
            return {}
        picture = self.pictures.get(block.name) if self.allowance.picture_scale else None
        extras = {"picture": picture and _data_address(picture, self.allowance.picture_scale), "map": None}
        if block.name in self.maps:
            from tailzone.reports.maps.page import map_data

            return extras | {"map": map_data(self.maps[block.name], self.allowance.corners)}
        return extras

    def _table(self, table: ReportTable) -> dict[str, Any]:
        rows = table.rows[: self.allowance.rows]
        details = table.details[: self.allowance.detailed_rows]
        caption = table.caption
        if len(rows) < len(table.rows):
            caption += f" These are the first {len(rows):,} rows; {table.name}.csv has all {len(table.rows):,}."
        if self.interactive and len(details) < min(len(table.details), len(rows)):
            caption += f" The first {len(details):,} rows open to their details."
        return {
            "item": table,
            "caption": caption,
            "rows": [
                (row, self.convert(details[place]) if place < len(details) else []) for place, row in enumerate(rows)
            ],
            "sorts": self.interactive and len(rows) > 1,
            "long": self.interactive and len(rows) > _SHORT_TABLE_ROWS,
        }


def _data_address(png: bytes, scale: float) -> str:
    if scale < 1:
        from PIL import Image

        whole, smaller = Image.open(io.BytesIO(png)).convert("RGB"), io.BytesIO()
        whole.resize((round(scale * whole.width), round(scale * whole.height))).quantize().save(smaller, "png")
        png = smaller.getvalue()
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
