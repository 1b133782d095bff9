"""The names that a conflict's tables, figures and maps share."""

from tailzone.cases.conflict.result import ConflictResult, FlightRecord
from tailzone.reports.core.labels import shortened

_NAME_CHARACTERS = 14


def short_name(aircraft: str) -> str:
    return shortened(aircraft, _NAME_CHARACTERS)


def short_pair_name(pair: str) -> str:
    return " / ".join(map(short_name, pair.split(" / ", 1)))


def levels(flight: FlightRecord) -> str:
    """FL350, or FL290→330."""
    if flight.altitude_ft is None:
        return ""
    first, last = (f"{round(feet / 100):03d}" for feet in flight.altitude_ft)
    return f"FL{first}" if first == last else f"FL{first}→{last}"


def flights_by_name(result: ConflictResult) -> dict[str, FlightRecord]:
    return {flight.name: flight for flight in result.flights}


def flights_of(pair: str, flights: dict[str, FlightRecord]) -> list[FlightRecord]:
    """A pair is named FIRST / SECOND, and either name may hold that mark too."""
    words = pair.split(" / ")
    for cut in range(1, len(words)):
        names = " / ".join(words[:cut]), " / ".join(words[cut:])
        if all(name in flights for name in names):
            return [flights[name] for name in names]
    return []
