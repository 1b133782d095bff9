"""What a row of a conflict report's tables opens to, on the page."""

from tailzone.cases.conflict.result import ConflictResult, FlightRecord, PlannedApproachRecord, SpanEncounter
from tailzone.cases.core.result import PartRecord
from tailzone.reports.conflict import words
from tailzone.reports.core import numbers
from tailzone.reports.core.document import Block, Facts, Figure, Paragraph
from tailzone.reports.core.labels import position


def pair_details(result: ConflictResult, parts: list[PartRecord], drawn: dict[str, Figure]) -> list[list[Block]]:
    """`drawn` has the figure of each pair that has one."""
    flights = words.flights_by_name(result)
    approaches = {approach.name: approach for approach in result.approaches}
    return [
        [
            numbers.answer("Probability of a conflict", part.probability),
            _facts(part.name, approaches.get(part.name), flights),
            *([] if part.name in approaches else [Paragraph("This pair stays far apart, so it was not sampled.")]),
            *([drawn[part.name]] if part.name in drawn else []),
        ]
        for part in parts
    ]


def _facts(name: str, approach: PlannedApproachRecord | None, flights: dict[str, FlightRecord]) -> Facts:
    facts = [(flight.name, _describe(flight)) for flight in words.flights_of(name, flights)]
    if approach is not None:
        apart = f"{approach.horizontal_nmi:,.1f} nmi and {approach.vertical_ft:,.0f} ft apart"
        facts.append(("Closest, as planned", f"{apart} at {approach.time_min:.1f} min"))
    return Facts(facts)


def _describe(flight: FlightRecord) -> str:
    east_nmi, north_nmi = flight.track_nmi[0]
    start = f"from {east_nmi:,.1f} nmi east, {north_nmi:,.1f} nmi north at {flight.times_min[0]:.3g} min"
    return ", ".join(filter(None, [f"{flight.speed_kt:.0f} kt", words.levels(flight), start]))


def encounter_details(encounter: SpanEncounter) -> list[Block]:
    facts = [
        ("Riskiest step", encounter.at),
        ("Likeliest conflict", f"{encounter.ahead_min:.1f} min after that step"),
        (
            "Place",
            f"{position(encounter.latitude_deg, encounter.longitude_deg, 3)}, at {encounter.altitude_ft:,.0f} ft",
        ),
    ]
    if encounter.flown:
        facts.append(("As flown", "{:.1f} nmi and {:,.0f} ft apart".format(*encounter.flown)))
    return [numbers.answer("Probability of a conflict, if nobody intervenes", encounter.probability), Facts(facts)]
