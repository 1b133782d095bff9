"""The tables of a launch's report."""

from collections.abc import Sequence
from typing import Any

from tailzone.cases.core.result import EstimateRecord
from tailzone.cases.core.zone_records import polygon_of
from tailzone.cases.launch.result import ContourRecord, LaunchResult
from tailzone.reports.core import numbers
from tailzone.reports.core.document import ReportTable
from tailzone.reports.launch import words

_ESTIMATE = ["Casualties", "95% interval", "Status"]
_WORST_PERIODS = 10
_WORST_CLASSES = 12


def criteria_table(result: LaunchResult) -> ReportTable:
    return ReportTable(
        "criteria",
        "A row is met only if the upper end of its 95% interval meets it. A risk is the highest anywhere.",
        ["Quantity", "Estimate", "Upper bound", "Limit", "Verdict", "Source"],
        [
            [
                words.QUANTITIES[row.quantity],
                words.value(row.estimate) if row.estimate.value else "no hit",
                words.count(row.estimate.high, 3, up=True),
                numbers.risk(row.limit),
                row.verdict if row.verdict.startswith("met") else row.verdict.upper(),
                row.citation,
            ]
            for row in result.criteria
        ],
        [{**row.model_dump(exclude={"estimate"}), **row.estimate.model_dump()} for row in result.criteria],
        align="lrrrll",
    )


def modes_table(result: LaunchResult) -> ReportTable:
    rows, records = [], []
    for part in result.parts:
        span = f"{part.from_s:g} to {part.to_s:g}" if part.to_s > part.from_s else f"{part.from_s:g}"
        probability = "planned" if part.planned else numbers.risk(part.probability.value or 0)
        estimate = part.expected_casualties
        rows.append([part.name, probability, span, *_show(estimate), words.value(part.given_failure)])
        given = {"name": part.name, "probability": part.probability.value, "from_s": part.from_s, "to_s": part.to_s}
        records.append(given | estimate.model_dump() | _prefix("given_failure", part.given_failure))
    caption = "The expected casualties of each failure mode and planned drop."
    if any(part.expected_casualties.status == "unreached" for part in result.parts):
        caption += " With no hit, the bound is coarse: it supposes that the densest people in reach were just missed."
    columns = ["Mode", "Probability", "Time (s)", *_ESTIMATE, "If it happens"]
    return ReportTable("modes", caption, columns, rows, records)


def periods_table(result: LaunchResult) -> ReportTable:
    pairs = [(part.name, period) for part in result.parts for period in part.periods]
    worst = sorted(pairs, key=lambda pair: -(pair[1].given_failure.value or 0))[:_WORST_PERIODS]
    return ReportTable(
        "periods",
        "Casualties given a failure, in the worst periods. The CSV file has them all.",
        ["Mode", "Time (s)", *_ESTIMATE],
        [[name, f"{period.from_s:.4g} to {period.to_s:.4g}", *_show(period.given_failure)] for name, period in worst],
        [
            {"mode": name, "from_s": period.from_s, "to_s": period.to_s, **period.expected_casualties.model_dump()}
            | _prefix("given_failure", period.given_failure)
            for name, period in pairs
        ],
    )


def places_table(result: LaunchResult) -> ReportTable:
    total = result.expected_casualties.value or 1.0
    return ReportTable(
        "places",
        "The places that carry most of the risk, and the mean risk to a person there in the open.",
        ["Place", "People", *_ESTIMATE, "Share", "To a person", "Main mode"],
        [
            [
                words.name_place(place),
                f"{place.people:,.0f}",
                *_show(place.expected_casualties),
                f"{(place.expected_casualties.value or 0) / total:.1%}",
                words.count(place.individual_risk.value),
                place.main_mode,
            ]
            for place in result.places
        ],
        [
            place.model_dump(exclude={"expected_casualties", "individual_risk"})
            | place.expected_casualties.model_dump()
            | _prefix("individual_risk", place.individual_risk)
            for place in result.places
        ],
        align="lrrrrrrl",
    )


def contours_table(result: LaunchResult) -> ReportTable:
    rows, records = [], []
    for contour in result.contours:
        area, drawn_km2 = contour.area_km2, sum(polygon_of(part.outline).area for part in contour.parts)
        times = _find_times(contour)
        cells = ["none", *[numbers.DASH] * 4]
        if contour.parts:
            bounds = f"{numbers.amount(area.low, 2)} to {numbers.amount(area.high, 2)}"
            cells = [numbers.amount(area.value, 2), bounds, area.status, numbers.amount(drawn_km2, 2)]
            cells.append(words.describe_times(result, **times) if times else "not known")
        rows.append([words.name_contour(contour) + (" *" if contour.is_hazard_area else ""), *cells])
        given = contour.model_dump(include={"hazard", "level", "is_hazard_area"})
        records.append(given | _prefix("area_km2", area) | {"drawn_km2": drawn_km2} | times)
    columns = ["Contour", "Area (km²)", "Interval", "Status", "As drawn (km²)", "Debris arrives"]
    return ReportTable(
        "contours", "The area within each contour. Those marked * are the hazard areas.", columns, rows, records
    )


def _find_times(contour: ContourRecord) -> dict[str, float]:
    """The first and the last arrival in any of its parts, if they are known."""
    times_s = [time_s for part in contour.parts for time_s in (part.from_s, part.until_s) if time_s is not None]
    return {"from_s": min(times_s), "until_s": max(times_s)} if times_s else {}


def classes_table(result: LaunchResult) -> ReportTable:
    pairs = [(part.name, each) for part in result.parts for each in part.classes]
    worst = sorted(pairs, key=lambda pair: -(pair[1].expected_casualties.value or 0))[:_WORST_CLASSES]
    caption = "The classes of pieces, with the mean casualty area of one piece in the open."
    return ReportTable(
        "classes",
        caption + (" The CSV file has them all." if len(worst) < len(pairs) else ""),
        ["Mode", "Class", "Pieces", "Area (m²)", *_ESTIMATE],
        [
            [
                name,
                each.name,
                f"{each.count:,}",
                numbers.amount(each.casualty_area_m2, 2),
                *_show(each.expected_casualties),
            ]
            for name, each in worst
        ],
        [
            {"mode": name, **each.model_dump(exclude={"expected_casualties"}), **each.expected_casualties.model_dump()}
            for name, each in pairs
        ],
        align="llrrrrr",
    )


def _show(estimate: EstimateRecord) -> Sequence[str]:
    return words.value(estimate), words.interval(estimate), words.status(estimate)


def _prefix(name: str, estimate: EstimateRecord) -> dict[str, Any]:
    return {f"{name}_{key}": value for key, value in estimate}
