"""What a traffic file gives to a scenario."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from tailzone.cases.conflict.result import RecordingRecord
from tailzone.cases.conflict.scenario import Aircraft, ConflictScenario
from tailzone.formats.notes import Notes


@dataclass(frozen=True)
class LoadedTraffic:
    scenario: ConflictScenario  # with the file's settings, where it gives none of its own
    aircraft: list[Aircraft] = field(default_factory=list)
    ignored: dict[str, int] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes)
    recording: RecordingRecord | None = None


def list_names(names: Iterable[str], max_listed: int = 30) -> str:
    listed = list(names)
    more = f" and {len(listed) - max_listed:,} more" if len(listed) > max_listed else ""
    return ", ".join(listed[:max_listed]) + more
