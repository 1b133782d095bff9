"""Every kind of case, by name. A new kind is one module in `cases`, one in `reports` and one line here."""

from pathlib import Path
from typing import NamedTuple


class Kind(NamedTuple):
    result: str  # its Result class
    report: str  # its function from a result to a Document
    scenario: str | None = None  # its Scenario class, for kinds that a scenario file can name
    solver: str | None = None  # its function from that Scenario and a Run to the Result


KINDS = {
    "fallout": Kind(
        "cases.fallout.result:FalloutResult",
        "reports.fallout.report:compose",
        "cases.fallout.scenario:FalloutScenario",
        "cases.fallout.solve:solve",
    ),
    "launch": Kind(
        "cases.launch.result:LaunchResult",
        "reports.launch.report:compose",
        "cases.launch.scenario:LaunchScenario",
        "cases.launch.solve:solve",
    ),
    "conjunction": Kind(
        "cases.conjunction.result:ConjunctionResult",
        "reports.conjunction.report:compose",
        "cases.conjunction.scenario:ConjunctionScenario",
        "cases.conjunction.solve:solve",
    ),
    "avoidance": Kind("cases.avoidance.result:AvoidanceResult", "reports.conjunction.avoidance:compose"),
    "conflict": Kind(
        "cases.conflict.result:ConflictResult",
        "reports.conflict.report:compose",
        "cases.conflict.scenario:ConflictScenario",
        "cases.conflict.solve:solve",
    ),
    "conflict-span": Kind("cases.conflict.result:SpanResult", "reports.conflict.span:compose"),
    "custom": Kind(
        "cases.custom.result:CustomResult",
        "reports.custom:compose",
        "cases.custom.scenario:CustomScenario",
        "cases.custom.solve:solve",
    ),
    "zones": Kind("cases.samples.result:PointsResult", "reports.samples.zones:compose"),
    "tail": Kind("cases.samples.result:ValuesResult", "reports.samples.tail:compose"),
    "comparison": Kind("cases.compare.solve:ComparisonResult", "reports.compare:compose"),
    "study": Kind("studies.result:StudyResult", "reports.studies.report:compose"),
}

# Files that need no scenario: each function turns a path into the table that a scenario file would hold.
MESSAGE_SUFFIXES = (".cdm", ".kvn", ".xml", ".json", ".csv", ".txt")
READERS = {
    ".scn": "cases.conflict.scenario:from_traffic",
    **dict.fromkeys(MESSAGE_SUFFIXES, "cases.conjunction.messages:from_message"),
}


def built_in() -> dict[str, Path]:
    """The built-in scenarios' files, by name."""
    return {path.stem: path for path in sorted((Path(__file__).parents[1] / "scenarios").glob("*.toml"))}
