"""The zones' answer, tables, convergence and notice, as blocks of a report."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import shapely

from tailzone.cases.core.zone_records import ZonedResult, ZoneRecord
from tailzone.formats.geo.enclosure import CORNER_RANGE, enclose
from tailzone.formats.geo.notice import mariners_position, notam_position
from tailzone.reports.core import numbers
from tailzone.reports.core.document import Answer, Block, Figure, Heading, Paragraph, ReportTable
from tailzone.reports.core.style import COLOURS, INK, MARKERS
from tailzone.reports.maps.layers import Label, Layer, Style
from tailzone.reports.maps.layout import long_axis
from tailzone.reports.zones.exports import bound_text, notice_entry
from tailzone.reports.zones.layers import Overlay
from tailzone.reports.zones.maps import NO_OVERLAY, further_map
from tailzone.reports.zones.words import area_heading, area_text, plane_of, unverified_mark

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_NOTICE = Style("#a3238e")
_MIN_FILLED_FRACTION = 0.75  # of the notice's area; an ellipse fills 0.785 of its rectangle


def zone_answer(result: ZonedResult) -> Answer:
    """The zone of the smallest risk asked, and whether all are verified."""
    zones = sorted(result.zones or [], key=lambda zone: zone.risk)
    widest, failed = zones[0], [numbers.risk(zone.risk) for zone in zones if not zone.verified]
    subject = f"Zone for a risk of {numbers.risk(widest.risk)}"
    size = area_text(result, widest.area)
    if not widest.verified:
        best = next((f"the least risk verified is {numbers.risk(zone.risk)}" for zone in zones if zone.verified), None)
        detail = (
            f"This run cannot show that its risk is that low, so do not rely on it; {best or 'no zone is verified'}."
        )
        return Answer(f"{subject}: {size}, {unverified_mark(widest)}", detail, alert=True)
    detail = (
        f"The probability of falling outside it is at most {bound_text(widest)}, with {_percent(result)} confidence."
    )
    if failed:
        detail += f" NOT VERIFIED: the zone{'s' if len(failed) > 1 else ''} for {', '.join(failed)}."
    parts = f", in {len(widest.outline)} parts" if len(widest.outline) > 1 else ""
    extent = f", {_extent_km(widest)} km" if result.origin and not parts else ""
    return Answer(f"{subject}: {size}{extent}{parts}", detail, alert=bool(failed))


def zone_table(result: ZonedResult) -> ReportTable:
    zones, geographic = result.zones or [], result.origin is not None
    return ReportTable(
        "zones",
        f"The risk is the probability of falling outside the zone. A zone is verified when the one-sided "
        f"{_percent(result)} upper bound of its measured risk is at most the risk asked." + _unless_in_doubt(result),
        [
            "Risk asked",
            "Risk measured",
            "Upper bound",
            area_heading(result),
            *(["Extent (km)"] if geographic else []),
            "Status",
        ],
        [
            [
                numbers.risk(zone.risk),
                _measured(zone),
                bound_text(zone),
                numbers.amount(zone.area),
                *([_extent_km(zone)] if geographic else []),
                "verified" if zone.verified else unverified_mark(zone),
            ]
            for zone in zones
        ],
        records=[
            {
                "risk": zone.risk,
                "residual": zone.residual.value,
                "residual_low": zone.residual.low,
                "residual_high": zone.residual.high,
                "risk_bound": zone.risk_bound,
                "confidence": result.confidence,
                "area_km2" if geographic else "area": zone.area,
                "parts": len(zone.outline),
                "verified": zone.verified,
                "extrapolated": zone.extrapolated,
            }
            for zone in zones
        ],
    )


def zone_convergence(result: ZonedResult) -> list[Block]:
    """A figure of each zone's risk as the calls go on; nothing if the run kept no such record."""
    if len(result.checkpoints) < 2 or not result.zones:
        return []
    caption = (
        f"Each zone's measured risk (left) and its {_percent(result)} upper bound (right), over the risk asked, as the "
        "samples that size the zones come in. A zone is verified when its bound ends at or below 1."
        + _unless_in_doubt(result)
    )
    return [Figure("convergence", caption, partial(_draw_convergence, result), height_cm=5.4)]


def notice_blocks(result: ZonedResult, overlay: Overlay = NO_OVERLAY) -> list[Block]:
    """The polygons of the least risk that is verified; nothing for zones that are not geographic."""
    if result.origin is None or not result.zones:
        return []
    heading = Heading("Area for notices")
    verified = [zone for zone in result.zones if zone.verified]
    if not verified:
        return [heading, Paragraph("No zone is verified, so none has a notice.")]
    zone = min(verified, key=lambda zone: zone.risk)
    entry, plane = notice_entry(result, zone), plane_of(result)
    if not entry.enclosures:
        return [heading, Paragraph(f"{entry.heading}. {entry.remark}")]
    rings = [plane.to_plane_km(*part.corners_deg.T) for part in entry.enclosures]
    drawn = shapely.MultiPolygon([shapely.Polygon(ring) for ring in rings])
    rows, labels = [], []
    for number, (part, ring) in enumerate(zip(entry.enclosures, rings, strict=True), 1):
        for index, (corner, place_km) in enumerate(zip(part.corners_arcsec.tolist(), ring, strict=True), 1):
            name = f"{number}.{index}" if len(rings) > 1 else str(index)
            rows.append([name, mariners_position(*corner), notam_position(*corner)])
            labels.append(Label(name, place_km, "on", _NOTICE.colour, bold=True))
    notice = Layer("Notice polygon", drawn, _NOTICE, "contour", labels)
    overlay = replace(overlay, curves_km=(), layers=[*overlay.layers, notice])
    total_km2 = sum(part.area_km2 for part in entry.enclosures)
    return [
        heading,
        Paragraph(
            f"These corners enclose the zone for a risk of {numbers.risk(zone.risk)} in {numbers.amount(total_km2)} "
            "km². As printed they contain it, whether they are joined by rhumb lines or by geodesics. The file "
            "notice.txt has corners for every verified zone; zones.geojson and zones.kml have the zones themselves."
            + _more_corners(result, zone, total_km2)
        ),
        ReportTable(
            "notice",
            "Corners on WGS 84, clockwise.",
            ["Corner", "For mariners", "For airmen (NOTAM)"],
            rows,
            align="lll",
        ),
        further_map(result, overlay, drawn, "notice", "The corners to publish, joined by straight lines."),
    ]


def _more_corners(result: ZonedResult, zone: ZoneRecord, notice_km2: float) -> str:
    """Near a pole rhumb lines bend far, so a polygon of few corners must stand well clear of the zone."""
    if not hasattr(result, "notice_corners") or _MIN_FILLED_FRACTION * notice_km2 < zone.area:
        return ""
    max_corners = CORNER_RANGE[1]
    tight_km2 = sum(part.area_km2 for part in enclose(zone.polygon, plane_of(result), max_corners))
    if not 0 < tight_km2 < _MIN_FILLED_FRACTION * notice_km2:
        return ""
    return f" With notice_corners = {max_corners}, they would enclose only {numbers.amount(tight_km2)} km²."


def _unless_in_doubt(result: ZonedResult) -> str:
    return " This run is in doubt, so none is verified, whatever its bound." if result.doubts else ""


def _measured(zone: ZoneRecord) -> str:
    if zone.residual.status == "unreached":
        return "none seen"
    return f"{numbers.value(zone.residual)} (fitted)" if zone.extrapolated else numbers.flagged(zone.residual)


def _percent(result: ZonedResult) -> str:
    return f"{100 * result.confidence:g}%"


def _extent_km(zone: ZoneRecord) -> str:
    length, width, _ = long_axis(zone.polygon)
    same_decade = f"{length:.2e}"[-3:] == f"{width:.2e}"[-3:]
    return f"{numbers.amount(length)} × {numbers.amount(width, 3 if same_decade else 2)}"


def _draw_convergence(result: ZonedResult, canvas: Canvas) -> None:
    measured, bounded = canvas.subplots(1, 2, sharey=True)
    calls, highest = [point.calls for point in result.checkpoints], 1.0
    for index, zone in enumerate(result.zones or []):
        style = {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)], "markersize": 3}
        bounds = np.array([point.risk_bounds[index] for point in result.checkpoints]) / zone.risk
        residuals = np.array([point.residuals[index] for point in result.checkpoints]) / zone.risk
        measured.plot(calls, residuals, linewidth=1, **style)
        bounded.plot(calls, bounds, linewidth=1, label=f"Risk {numbers.risk(zone.risk)}", **style)
        highest = max(highest, bounds[-1])
    for axes, title in ((measured, "Measured risk"), (bounded, "Upper bound")):
        axes.axhline(1, color=INK, linewidth=0.7, linestyle="--")
        axes.set(xlabel="Model calls", title=title)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.locator_params(axis="x", nbins=4)
    measured.set_ylabel("Ratio to the risk asked")
    if highest > 3:
        measured.set_yscale("log", nonpositive="mask")
    else:
        low, high = measured.get_ylim()
        measured.set_ylim(max(low, 0), min(high, 4))
    canvas.legend(loc="outside right upper")
