"""Geographic zones as files to publish: GeoJSON, KML and the notice."""

from collections.abc import Callable, Sequence
from functools import cache

from tailzone.cases.core.zone_records import ZonedResult, ZoneRecord
from tailzone.formats.geo.enclosure import enclose
from tailzone.formats.geo.features import Feature
from tailzone.formats.geo.geojson import geojson_text
from tailzone.formats.geo.globe import to_globe
from tailzone.formats.geo.kml import kml_text
from tailzone.formats.geo.notice import NoticeEntry, notice_text
from tailzone.reports.core import numbers
from tailzone.reports.core.notes import label_notes, note_fields
from tailzone.reports.core.style import RED
from tailzone.reports.zones.words import plane_of, unverified_mark, widest_first


def zone_files(result: ZonedResult, for_notice: Sequence[str] = ()) -> dict[str, Callable[[], str]]:
    """For `Document.files`. Zones that are not geographic have none."""
    if result.origin is None or not result.zones:
        return {}
    features = cache(lambda: _features(result))
    return {
        "zones.geojson": lambda: geojson_text(result.title, features()),
        "zones.kml": lambda: kml_text(result.title, features()),
        "notice.txt": lambda: notice_text(
            result.title,
            [notice_entry(result, zone) for zone in result.zones or []],
            [*label_notes(result), *for_notice],
        ),
    }


def notice_entry(result: ZonedResult, zone: ZoneRecord) -> NoticeEntry:
    corners = getattr(result, "notice_corners", 4)
    heading = f"Zone for a risk of {numbers.risk(zone.risk)}"
    if not zone.verified:
        return NoticeEntry(heading, f"{unverified_mark(zone)}, so it has no notice. See the report's warnings.")
    enclosures = enclose(zone.polygon, plane_of(result), corners)
    too_large = "" if enclosures else f" It is too large for a polygon of {corners} corners: use zones.geojson."
    return NoticeEntry(heading, _promise(result, zone) + too_large, enclosures)


def bound_text(zone: ZoneRecord) -> str:
    """The risk's upper bound, rounded upwards, but never so far that a verified zone would seem to fail."""
    texts = (numbers.chance(zone.risk_bound, digits, up=True) for digits in range(3, 8))
    return next((text for text in texts if not zone.verified or float(text) <= zone.risk), numbers.risk(zone.risk))


def _promise(result: ZonedResult, zone: ZoneRecord) -> str:
    confidence = f"{100 * result.confidence:g}% confidence"
    return f"The probability of a fall outside is at most {bound_text(zone)}, with {confidence}."


def _warning(zone: ZoneRecord) -> str:
    return f"{unverified_mark(zone)}: do not rely on this zone."


def _features(result: ZonedResult) -> list[Feature]:
    colours = {zone.risk: colour for zone, colour in widest_first(result)}
    return [
        Feature(
            name=f"Risk {numbers.risk(zone.risk)}" + ("" if zone.verified else f" ({unverified_mark(zone)})"),
            shape=to_globe(zone.polygon, plane_of(result)),
            colour=colours[zone.risk] if zone.verified else RED,
            description=_promise(result, zone) if zone.verified else _warning(zone),
            properties={
                "risk": zone.risk,
                "area_km2": zone.area,
                "residual": zone.residual.value,
                "risk_bound": zone.risk_bound,
                "confidence": result.confidence,
                "verified": zone.verified,
                "extrapolated": zone.extrapolated,
                **note_fields(result),
            },
            notes=label_notes(result),
        )
        for zone in result.zones or []
    ]
