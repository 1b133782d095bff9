"""Every kind of case, by name. Nothing is imported before it is used, so that a command loads only what it needs.

A kind of scenario is a folder beside this one, whose `case.py` names its subclass of `Case` as `CASE`.
"""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from tailzone.lazy import load

_CASES = Path(__file__).parents[1]


class ResultKind(NamedTuple):
    result: str  # its Result class
    report: str  # its function from a result to a Document


# A kind of scenario that has no line here gets the general result and report.
_GENERAL = ResultKind("cases.general.result:GeneralResult", "reports.general:compose")
RESULT_KINDS = {
    "fallout": ResultKind("cases.fallout.result:FalloutResult", "reports.fallout.report:compose"),
    "launch": ResultKind("cases.launch.result:LaunchResult", "reports.launch.report:compose"),
    "conjunction": ResultKind("cases.conjunction.result:ConjunctionResult", "reports.conjunction.report:compose"),
    "avoidance": ResultKind("cases.avoidance.result:AvoidanceResult", "reports.conjunction.avoidance:compose"),
    "conflict": ResultKind("cases.conflict.result:ConflictResult", "reports.conflict.report:compose"),
    "conflict-span": ResultKind("cases.conflict.result:SpanResult", "reports.conflict.span:compose"),
    "custom": _GENERAL,
    "estimate": _GENERAL,
    "zones": ResultKind("cases.samples.result:PointsResult", "reports.samples.zones:compose"),
    "tail": ResultKind("cases.samples.result:ValuesResult", "reports.samples.tail:compose"),
    "comparison": ResultKind("cases.compare.comparison:ComparisonResult", "reports.compare:compose"),
    "study": ResultKind("studies.result:StudyResult", "reports.studies.report:compose"),
}

# Files that need no scenario: each function turns a path into the table that a scenario file would hold.
MESSAGE_SUFFIXES = (".cdm", ".kvn", ".xml", ".json", ".csv", ".txt")
# Named alone, these are messages too. In an inbox they may be anything, so there they are only tried.
PACKED_SUFFIXES = (".xlsx", ".parquet", ".gz")
READERS = {
    ".scn": "cases.conflict.scenario:from_traffic",
    **dict.fromkeys(MESSAGE_SUFFIXES + PACKED_SUFFIXES, "cases.conjunction.messages:from_message"),
}


@cache
def list_scenario_kinds() -> list[str]:
    return [path.parent.name for path in sorted(_CASES.glob("*/case.py")) if path.parent.name != "core"]


def load_case_type(kind: str) -> Any:
    return load(f"cases.{kind}.case:CASE")


def is_result_kind(kind: str) -> bool:
    return kind in RESULT_KINDS or kind in list_scenario_kinds()


def load_result_type(kind: str) -> Any:
    return load(RESULT_KINDS.get(kind, _GENERAL).result)


def load_report(kind: str) -> Any:
    return load(RESULT_KINDS.get(kind, _GENERAL).report)


def built_in() -> dict[str, Path]:
    """The built-in scenarios' files, by name."""
    return {path.stem: path for path in sorted((_CASES / "scenarios").glob("*.toml"))}
