"""An inbox: its events, the likeliest collision first, all of its messages, and its page."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from tailzone.cases.conjunction.result import ConjunctionResult
from tailzone.cases.conjunction.standing import Current, list_current
from tailzone.reports.conjunction import words
from tailzone.reports.core import numbers
from tailzone.reports.core.document import Answer, Block, Document, Facts, Figure, Link, Paragraph, ReportTable
from tailzone.reports.core.folder import compose
from tailzone.reports.page.build import page_text

_EVENTS_PICTURED = 10
_PROBLEMS_SHOWN = 200


def event_table(results: Mapping[str, ConjunctionResult], now: datetime) -> ReportTable:
    """`results` are by the name of their folder. A probability never seen ranks by its upper bound."""
    events = list_current(results)
    hours_left = [words.hours_between(now.isoformat(), event.result.tca) for event in events]
    columns = [
        "Standing",
        "Probability",
        "Trend",
        "Time left",
        "Miss",
        "TCA (UTC)",
        "Objects",
        "Note",
        "Newest message",
    ]
    return ReportTable(
        "events",
        "Events by their full probability",
        columns,
        [_event_row(event, hours) for event, hours in zip(events, hours_left, strict=True)],
        [
            {"messages": event.messages, "hours_left": hours, **_record(event.name, event.result)}
            for event, hours in zip(events, hours_left, strict=True)
        ],
        align="lrlrrllll",
    )


def event_summary(results: Mapping[str, ConjunctionResult]) -> Paragraph:
    events = list_current(results)
    standings = [event.result.standing for event in events]
    meanings = {"act": "to act on", "unsure": "unsure", "watch": "to watch", "clear": "clear"}
    counts = ", ".join(f"{standings.count(key)} {meaning}" for key, meaning in meanings.items() if key in standings)
    message = events[0].result.message
    assert message is not None
    act, watch = map(numbers.risk, message.thresholds)
    text = f"Messages: {len(results)}. Events: {counts}. The thresholds are {act} to act and {watch} to watch."
    return Paragraph(f"{text} `tailzone avoid` finds a burn." if "act" in standings else text)


def ranking_records(results: Mapping[str, ConjunctionResult]) -> list[dict[str, Any]]:
    """Every message: the current ones first, and each lot by its probability."""
    records = [_record(name, result) for name, result in results.items()]
    return sorted(
        records, key=lambda record: (bool(record["superseded"]), -(record["probability"] or record["high"] or 0))
    )


def _message_table(results: Mapping[str, ConjunctionResult]) -> ReportTable:
    """Those of one event, the newest first."""
    rows = [
        [
            words.to_the_second(result.message.created or "").strip() or numbers.DASH,
            numbers.flagged(result.probability),
            numbers.interval(result.probability),
            words.length(result.miss_distance_m),
            name,
        ]
        for name, result in results.items()
        if result.message and result.probability
    ]
    columns = ["Made (UTC)", "Probability", "95% interval", "Miss", "Message"]
    return ReportTable(
        "messages", "All the messages of this event.", columns, sorted(rows, reverse=True), align="lrrrl"
    )


def _event_row(event: Current, hours_left: float) -> list[str]:
    result = event.result
    assert result.probability is not None
    trend = f"{result.trend} ({len(result.updates)} messages)" if result.trend else numbers.DASH
    return [
        "ACT" if result.standing == "act" else result.standing or "",
        numbers.flagged(result.probability),
        trend,
        words.duration(hours_left) if hours_left >= 0 else "past",
        words.length(result.miss_distance_m),
        words.to_the_second(result.tca),
        result.title,
        ", ".join(_notes(result)),
        event.name,
    ]


def _notes(result: ConjunctionResult) -> list[str]:
    notes = []
    if result.superseded:
        notes.append("OUTDATED: a newer message failed")
    if result.pc_2d_frisbee is not None:
        notes.append(f"one covariance, up to {numbers.chance(result.pc_2d_frisbee)}")
    elif words.hides_risk(result):
        notes.append(f"diluted, up to {numbers.chance(result.pc_2d_max)}")
    if result.message and result.message.poorly_tracked:
        notes.append("poor tracking")
    if result.pc_2d_misleads:
        notes.append("2-D misleads")
    return notes


def _record(name: str, result: ConjunctionResult) -> dict[str, Any]:
    assert result.probability is not None
    fields = ("pc_2d", "pc_2d_misleads", "event", "superseded", "standing", "trend", "pc_2d_max", "diluted")
    return {
        "source": result.source,
        "folder": name,
        "first": result.objects[0].name,
        "second": result.objects[1].name,
        "tca": result.tca,
        "miss_distance_m": result.miss_distance_m,
        "closer_than_m": result.closer_than_m,
        "probability": result.probability.value,
        **result.probability.model_dump(exclude={"value"}),
        **{field: getattr(result, field) for field in fields[:2]},
        "warnings": " | ".join(result.warnings),
        **{field: getattr(result, field) for field in fields[2:]},
        "created": result.message and result.message.created,
    }


def inbox_page(
    title: str, results: dict[str, ConjunctionResult], problems: Sequence[str], folder: Path, now: datetime
) -> str:
    """`results` are by the name of their folder within `folder`. `problems` name the files that gave none."""
    current = event_table(results, now)
    names = [record["folder"] for record in current.records or []]
    messages: dict[object, dict[str, ConjunctionResult]] = defaultdict(dict)
    for name, result in results.items():
        messages[result.event or name][name] = result
    pictures = {}
    for name in names[:_EVENTS_PICTURED]:
        with suppress(OSError):
            pictures[name] = (folder / name / "figures" / "encounter-plane.png").read_bytes()
    details = [_details(name, messages[results[name].event or name], name in pictures) for name in names]
    caption = (
        "Each event by its latest message, the likeliest collision first. A row opens to its details. 2-D is the usual "
        "formula for a brief encounter, and TCA the time of closest approach."
    )
    answer = _answer([results[name] for name in names], problems)
    table = replace(current, caption=caption, details=details)
    subtitle = f"Conjunction messages: {len(results):,}. Events: {len(names):,}."
    return page_text(title, Document(subtitle, [answer, event_summary(results), table], terminal=[]), pictures)


def _answer(ranked: list[ConjunctionResult], problems: Sequence[str]) -> Answer:
    first = ranked[0]
    assert first.probability is not None
    answer = numbers.answer(f"Likeliest collision, {first.title}", first.probability)
    notes = [f"Warning: {problem}" for problem in problems[:_PROBLEMS_SHOWN]]
    if len(problems) > len(notes):
        notes.append(f"And {len(problems) - len(notes):,} more.")
    if doubtful := sum(bool(result.probability and result.probability.status == "doubtful") for result in ranked):
        notes.insert(0, f"Doubt: {doubtful:,} of {len(ranked):,} events are doubtful, and may rank higher or lower")
    return replace(answer, notes=notes)


def _details(name: str, messages: dict[str, ConjunctionResult], is_pictured: bool) -> list[Block | Link]:
    blocks = compose(messages[name]).blocks
    details: list[Block | Link] = []
    for block in blocks:  # its own report's opening
        if not isinstance(block, Answer | Paragraph | Facts | ReportTable):
            break
        details.append(block)
    if is_pictured:
        plane = [block for block in blocks if isinstance(block, Figure) and block.name == "encounter-plane"]
        details += [replace(figure, name=name) for figure in plane]
    if len(messages) > 1:
        details.append(_message_table(messages))
    return [*details, Link("The whole report", f"{name}/report.html")]
