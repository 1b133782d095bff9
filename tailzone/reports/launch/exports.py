"""Contours and hazard areas as files to publish: GeoJSON, KML and the notice."""

from collections.abc import Callable
from functools import cache

from tailzone.cases.core.zone_records import polygon_of
from tailzone.cases.launch.result import AreaPart, ContourRecord, LaunchResult
from tailzone.formats.geo.enclosure import enclose
from tailzone.formats.geo.features import Feature
from tailzone.formats.geo.geojson import geojson_text
from tailzone.formats.geo.globe import to_globe
from tailzone.formats.geo.kml import kml_text
from tailzone.formats.geo.notice import NoticeEntry, notice_text
from tailzone.reports.core import numbers
from tailzone.reports.core.notes import label_notes, label_warnings, note_fields
from tailzone.reports.launch import words

_EDGE_ERROR_KM = 0.005


def hazard_files(result: LaunchResult) -> dict[str, Callable[[], str]]:
    if not result.contours:
        return {}
    features = cache(lambda: [_make_feature(result, each, part) for each in result.contours for part in each.parts])

    def list_areas() -> list[Feature]:
        return [feature for feature in features() if feature.properties["hazard_area"]]

    return {
        "contours.geojson": lambda: geojson_text(result.title, features()),
        "contours.kml": lambda: kml_text(result.title, features()),
        "hazard-areas.geojson": lambda: geojson_text(result.title, list_areas()),
        "hazard-areas.kml": lambda: kml_text(result.title, list_areas()),
        "notice.txt": lambda: notice_text(result.title, _list_entries(result), [words.SCOPE, *label_warnings(result)]),
    }


def _promise(result: LaunchResult, contour: ContourRecord) -> str:
    if result.doubts:
        return "DOUBTFUL: do not rely on this area."
    target = words.describe_target(result, contour.hazard)
    return f"Outside the areas of this level, the probability of {target} is below {numbers.risk(contour.level)}."


def _make_feature(result: LaunchResult, contour: ContourRecord, part: AreaPart) -> Feature:
    shape_km = polygon_of(part.outline)
    return Feature(
        name=words.name_contour(contour),
        shape=to_globe(shape_km, result.origin.plane, _EDGE_ERROR_KM),
        colour=words.COLOURS[contour.hazard],
        description=f"{_promise(result, contour)} {words.describe_arrival(result, part)}",
        properties={
            "hazard": contour.hazard,
            "level": contour.level,
            "hazard_area": contour.is_hazard_area,
            "area_km2": shape_km.area,
            "from_s": part.from_s,
            "until_s": part.until_s,
            "status": contour.area_km2.status,
            **note_fields(result),
        },
        notes=label_notes(result),
    )


def _list_entries(result: LaunchResult) -> list[NoticeEntry]:
    entries = []
    for contour in (each for each in result.contours if each.is_hazard_area):
        heading = f"Hazard area: {words.name_contour(contour)}"
        if result.doubts:
            entries.append(NoticeEntry(heading, "DOUBTFUL, so it has no notice. See the report's warnings."))
        elif not contour.parts:
            entries.append(NoticeEntry(heading, "None: the risk is below that level everywhere."))
        for number, part in enumerate([] if result.doubts else contour.parts, 1):
            enclosures = enclose(polygon_of(part.outline), result.origin.plane, result.notice_corners)
            remark = f"{words.describe_arrival(result, part)} {_promise(result, contour)}"
            if not enclosures:
                remark += f" It is too large for {result.notice_corners} corners: use hazard-areas.geojson."
            name = f"{heading}, part {number} of {len(contour.parts)}"
            entries.append(NoticeEntry(name, remark.replace("m²", "m2"), enclosures))
    return entries
