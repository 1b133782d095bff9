"""The report of a recording that was stepped through: the risk against time, the riskiest encounters, and where."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tailzone.cases.conflict.result import SpanEncounter, SpanResult
from tailzone.cases.core.result import EstimateRecord
from tailzone.reports.conflict.assumptions import assumption_blocks
from tailzone.reports.conflict.details import encounter_details
from tailzone.reports.conflict.maps import risk_map
from tailzone.reports.conflict.recording import error_blocks, left_out_blocks
from tailzone.reports.core import numbers, style
from tailzone.reports.core.document import Block, Document, Facts, Figure, Heading, Paragraph, ReportTable, closing

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_LISTED = 20
_PRINTED = 10
_STEPS_LISTED = 10
_DECADES = 9


def compose(result: SpanResult) -> Document:
    assert result.probability is not None
    subject = f"Probability of any conflict, at its highest ({_clock(result.riskiest_at)})"
    answer = numbers.answer(subject, result.probability)
    facts = Facts(_facts(result))
    in_time = (
        f"From each step, the probability of any conflict within {result.horizon_min:g} min, with its 95% interval, "
        "and the mean number of pairs in conflict. The steps' horizons overlap, so their risks do not add up."
    )
    blocks: list[Block] = [
        answer,
        facts,
        Heading("When"),
        Figure("risk-in-time", in_time, partial(_risk_in_time, result), 9.0),
        *_encounter_blocks(result),
        Heading("The steps"),
        replace(_step_table(result, _STEPS_LISTED), in_full=partial(_step_table, result, len(result.moments))),
        *left_out_blocks(result.recording),
        *error_blocks(result.recording),
        *assumption_blocks(result.shared_wind),
        *closing(result),
    ]
    printed = [_encounter_table(result, _PRINTED)] if result.encounters else []
    subtitle = f"Loss of separation in recorded traffic, at {len(result.moments):,} moments"
    return Document(subtitle, blocks, [answer, facts, *printed])


def _facts(result: SpanResult) -> list[tuple[str, str]]:
    counts = [step.aircraft for step in result.moments]
    minima = f"under {result.closer_than_nmi:g} nmi and under {result.closer_than_ft:,g} ft apart at the same moment"
    likely = sum(encounter.probability.size >= 0.5 for encounter in result.encounters)
    flown = [each.flown for each in result.encounters if each.flown]
    lost = sum(nmi < result.closer_than_nmi and ft < result.closer_than_ft for nmi, ft in flown)
    return [
        ("A conflict", f"{minima}, within {result.horizon_min:g} min of a step, if nobody intervenes"),
        ("Steps", f"{len(counts):,}, from {result.moments[0].at} to {result.moments[-1].at}"),
        ("In the air", f"{min(counts)} to {max(counts)} aircraft at a time, of {result.recording.flights:,} recorded"),
        ("Pairs at risk", f"{len(result.encounters):,}, of which {likely:,} reach a probability of 0.5"),
        ("As flown", f"{lost:,} of those pairs came under both minima in the recording"),
    ]


def _encounter_blocks(result: SpanResult) -> list[Block]:
    if not result.encounters:
        return [Paragraph("At no step does any pair come near enough for a conflict to be sampled.")]
    return [
        Heading("Where"),
        risk_map(result),
        Heading("The riskiest encounters"),
        replace(_encounter_table(result, _LISTED), in_full=partial(_all_encounters, result)),
    ]


def _all_encounters(result: SpanResult) -> ReportTable:
    details = [encounter_details(each) for each in result.encounters]
    return replace(_encounter_table(result, len(result.encounters)), details=details)


def _encounter_table(result: SpanResult, max_rows: int) -> ReportTable:
    caption = (
        "Each pair once, at the step where it is riskiest, with how far ahead the conflict then lies. "
        '"As flown" is how close the two came in the recording.'
    )
    if len(result.encounters) > max_rows:
        caption += f" All {len(result.encounters):,} are in tables/encounters.csv."
    rows = [
        (
            f"{rank}. {each.name}",
            numbers.flagged(each.probability),
            numbers.interval(each.probability),
            _clock(each.at),
            f"{each.ahead_min:.1f}",
            "{:.1f} nmi, {:,.0f} ft".format(*each.flown) if each.flown else numbers.DASH,
        )
        for rank, each in enumerate(result.encounters[:max_rows], start=1)
    ]
    columns = ("Pair", "Probability", "95% interval", "Step (UTC)", "Ahead (min)", "As flown")
    return ReportTable("encounters", caption, columns, rows, [_encounter_record(each) for each in result.encounters])


def _encounter_record(encounter: SpanEncounter) -> dict[str, Any]:
    flown_nmi, flown_ft = encounter.flown or (None, None)
    place = encounter.model_dump(exclude={"name", "probability", "flown"})
    return {
        "pair": encounter.name,
        **_fields(encounter.probability),
        **place,
        "flown_nmi": flown_nmi,
        "flown_ft": flown_ft,
    }


def _step_table(result: SpanResult, max_rows: int) -> ReportTable:
    riskiest = sorted(result.moments, key=lambda step: -step.pairs_in_conflict)[:max_rows]
    rows = [
        (
            step.at,
            str(step.aircraft),
            numbers.flagged(step.probability),
            numbers.interval(step.probability),
            numbers.amount(step.pairs_in_conflict),
        )
        for step in riskiest
    ]
    records = [
        {
            "at": step.at,
            "aircraft": step.aircraft,
            **_fields(step.probability),
            "pairs_in_conflict": step.pairs_in_conflict,
        }
        for step in result.moments
    ]
    caption = "The steps with the most pairs in conflict."
    if len(records) > max_rows:
        caption += f" All {len(records):,} are in tables/steps.csv."
    return ReportTable(
        "steps", caption, ("Step", "Aircraft", "Any conflict", "95% interval", "Mean pairs"), rows, records
    )


def _fields(estimate: EstimateRecord) -> dict[str, Any]:
    return {"probability": estimate.value, **estimate.model_dump(exclude={"value"})}


def _clock(at: str) -> str:
    return at[11:19].removesuffix(":00")


def _risk_in_time(result: SpanResult, canvas: Canvas) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

    any_pair, pairs, aircraft = canvas.subplots(3, 1, sharex=True, height_ratios=(3, 2, 1.4))
    times = date2num([datetime.fromisoformat(step.at) for step in result.moments])
    estimates = [(step.probability.value, step.probability.low, step.probability.high) for step in result.moments]
    values, lows, highs = np.array(estimates, dtype=float).T
    any_pair.plot(times, values, ".-", color=style.BLUE)
    any_pair.fill_between(times, lows, highs, color=style.BLUE, alpha=0.2, linewidth=0)
    any_pair.set(ylabel="Probability of\nany conflict")
    if values.max() > 0 and np.median(values) < 0.05:
        floor = max(values[values > 0].min() / 3, values.max() * 10.0**-_DECADES)
        any_pair.set(yscale="log", ylim=(floor, 3 * values.max()))
    else:
        any_pair.set_ylim(-0.03, 1.03)
    pairs.plot(times, [step.pairs_in_conflict for step in result.moments], ".-", color=style.ORANGE)
    pairs.set(ylabel="Mean pairs\nin conflict", ylim=(0, None))
    aircraft.plot(times, [step.aircraft for step in result.moments], ".-", color=style.GREY)
    aircraft.set(ylabel="Aircraft", xlabel="Step (UTC)", ylim=(0, 1.15 * max(step.aircraft for step in result.moments)))
    locator = AutoDateLocator(tz="UTC")
    aircraft.xaxis.set_major_locator(locator)
    aircraft.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz="UTC"))
    canvas.align_ylabels()
