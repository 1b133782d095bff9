"""The names and colours that a launch's tables, maps and files share."""

import math
from datetime import timedelta

from tailzone.cases.core.result import EstimateRecord
from tailzone.cases.launch.result import AreaPart, ContourRecord, Hazard, LaunchResult, PlaceRecord
from tailzone.reports.core import numbers
from tailzone.reports.core.labels import position
from tailzone.reports.core.style import BLUE, GREEN, RED

MEANING = "Expected casualties are the mean number of people killed or seriously hurt by one flight."
SCOPE = (
    "Inert debris only: blast, fire and toxic gas are left out, as are people on ships. A licence covers them too, so "
    "this report alone does not show that a flight meets its rules."
)
QUANTITIES = {
    "expected_casualties": "Expected casualties",
    "casualties_given_failure": "Given the worst failure",
    "individual_risk": "Risk to a person",
    "ship_hit": "Risk to a ship",
    "aircraft_hit": "Risk to an aircraft",
    "reentry_casualties": "Re-entry casualties",
}
SUBJECTS: dict[Hazard, str] = {"individual_risk": "Person", "ship_hit": "Ship", "aircraft_hit": "Aircraft"}
COLOURS: dict[Hazard, str] = {"individual_risk": RED, "ship_hit": BLUE, "aircraft_hit": GREEN}


def count(value: float | None, digits: int = 2, *, up: bool = False) -> str:
    """An expected number, which unlike a probability may be above 1."""
    return numbers.amount(value, digits) if value and value >= 1 else numbers.chance(value, digits, up=up)


def value(estimate: EstimateRecord) -> str:
    if estimate.status == "unreached":
        return f"< {count(estimate.high, up=True)}"
    return count(estimate.value, min(numbers.digits_of(estimate), 4))


def interval(estimate: EstimateRecord) -> str:
    if estimate.status == "unreached":
        return numbers.DASH
    digits = min(numbers.digits_of(estimate), 4)
    return f"{count(estimate.low, digits)} to {count(estimate.high, digits, up=True)}"


def status(estimate: EstimateRecord) -> str:
    return {"ok": "ok", "unreached": "no hit"}.get(estimate.status, estimate.status.upper())


def name_place(place: PlaceRecord) -> str:
    return place.name or position(place.latitude_deg, place.longitude_deg, 2)


def name_contour(contour: ContourRecord) -> str:
    return f"{SUBJECTS[contour.hazard]} {numbers.risk(contour.level)}"


def describe_target(result: LaunchResult, hazard: Hazard) -> str:
    craft = result.craft
    if hazard == "ship_hit":
        return f"a hit on a ship of {craft.ship_area_m2:,g} m²"
    if hazard == "aircraft_hit":
        return (
            f"a hit on an aircraft of {craft.aircraft_top_m2:,g} m² from above, {craft.aircraft_front_m2:,g} m² from "
            f"ahead, at {craft.aircraft_speed_m_s:g} m/s and flight level {craft.flight_level:g}"
        )
    return "death or serious injury to a person in the open"


def describe_arrival(result: LaunchResult, part: AreaPart) -> str:
    if part.from_s is None or part.until_s is None:
        return "The model does not say when debris arrives."
    return f"Debris arrives from {describe_times(result, part.from_s, part.until_s)}."


def describe_times(result: LaunchResult, from_s: float, until_s: float) -> str:
    """Rounded outwards to the minute."""
    first, last = math.floor(from_s / 60), math.ceil(until_s / 60)
    if result.lift_off is None:
        return f"T{first:+d} to T{last:+d} min"
    start, end = (result.lift_off + timedelta(seconds=seconds) for seconds in (from_s, until_s + 60))
    return f"{start:%Y-%m-%d %H:%M} to {end:{'%H:%M' if end.date() == start.date() else '%Y-%m-%d %H:%M'}} UTC"
