"""The report of a conflict run: the answer, where and when the risk lies, and what the model assumes."""

from dataclasses import replace
from functools import partial
from typing import Any

from tailzone.cases.conflict.result import ConflictResult, PlannedApproachRecord
from tailzone.cases.core.result import EstimateRecord, PartRecord
from tailzone.reports.conflict import details, figures, maps, words
from tailzone.reports.conflict.assumptions import assumption_blocks, own_model_assumption_blocks
from tailzone.reports.conflict.recording import error_blocks, left_out_blocks
from tailzone.reports.core import numbers
from tailzone.reports.core.document import (
    Block,
    Document,
    Facts,
    Figure,
    Heading,
    Paragraph,
    ReportTable,
    closing,
)
from tailzone.reports.drivers import driver_blocks
from tailzone.reports.levels import level_blocks

_PAIRS_LISTED = 30
_PAIRS_DETAILED = 2_500
_PAIRS_CAPTION = (
    "The pairs, the riskiest first, and where their plans are horizontally closest. P & E is Paielli and Erzberger's "
    "quick formula, for comparison."
)
_PAIRS_PRINTED = 10
_BOUNDS_LISTED = 3
_NEGLIGIBLE = 1e-30
_ERRORS = (
    "Each input is one error of one aircraft when the conflict begins, in standard deviations (σ): positive ahead, "
    "to the left and above."
)
_MODES = "Each error is made of numbered modes, in standard deviations; the first moves it most."
_OWN_INPUTS = "These are the inputs that your model was given, under the names of the case."
_PAIELLI = "a quick formula that freezes the errors at the closest approach; for comparison only, and mostly too low"


def compose(result: ConflictResult) -> Document:
    assert result.probability is not None
    several = len(result.flights) > 2
    answer = numbers.answer(
        "Probability of any conflict" if several else "Probability of a conflict", result.probability
    )
    if result.own_model:
        facts = Facts([*_scenario_facts(result), ("Your model", result.own_model)])
        findings = _own_model_blocks(result)
        assumptions = own_model_assumption_blocks(result.own_model)
    else:
        facts = Facts([*_scenario_facts(result), *_pair_facts(result)])
        findings = _built_in_model_blocks(result)
        assumptions = assumption_blocks(result.shared_wind)
    blocks: list[Block] = [
        answer,
        facts,
        Heading("Where"),
        maps.plan_view(result),
        *findings,
        Heading("The aircraft"),
        _aircraft_table(result),
        *([Facts(list(result.laws.items()))] if result.laws else []),
        *_ignored(result),
        *([*left_out_blocks(result.recording), *error_blocks(result.recording)] if result.recording else []),
        *assumptions,
        *closing(result),
    ]
    who = f"among {len(result.flights)}" if several else "between two"
    subtitle = f"Loss of separation {who} aircraft in {result.horizon_min:g} minutes"
    pair_tables = [_pair_table(result, _PAIRS_PRINTED)] if several and result.parts else []
    return Document(subtitle, blocks, [answer, facts, *pair_tables])


def _built_in_model_blocks(result: ConflictResult) -> list[Block]:
    event = f"a conflict of {result.approaches[0].name}" if len(result.flights) > 2 else "a conflict"
    return [
        *_when(result),
        *_pairs(result),
        *driver_blocks(result.drivers, event, _MODES if result.laws else _ERRORS),
        *level_blocks(result.method, result.steps, "Likeliest pair's separation, in minima", 1, -1),
    ]


def _own_model_blocks(result: ConflictResult) -> list[Block]:
    return [
        *driver_blocks(result.drivers, "a conflict", _OWN_INPUTS),
        *level_blocks(result.method, result.steps, "Least separation (nmi)", result.closer_than_nmi, -1),
    ]


def _scenario_facts(result: ConflictResult) -> list[tuple[str, str]]:
    minima = f"under {result.closer_than_nmi:g} nmi and under {result.closer_than_ft:,g} ft apart at the same moment"
    facts = [("A conflict", f"{minima}, within {result.horizon_min:g} min")]
    if result.own_model:
        facts = [("A conflict", f"a separation under {result.closer_than_nmi:g} nmi, as your model gives it")]
    if result.recording:
        going_on = "as recorded" if result.recording.follow == "track" else "holding their course"
        facts.append(("Traffic", f"{len(result.flights)} aircraft from {result.recording.at}, {going_on}"))
    return facts


def _pair_facts(result: ConflictResult) -> list[tuple[str, str]]:
    parts, closest = result.parts or [], result.approaches[0]
    planned = f"{closest.horizontal_nmi:,.1f} nmi and {closest.vertical_ft:,.0f} ft apart at {closest.time_min:.1f} min"
    facts = []
    if result.shared_wind:
        fraction, length_nmi = result.shared_wind
        shared = f"{fraction:.0%} of the along-track variance, correlated over {length_nmi:,g} nmi"
        facts.append(("Shared wind", shared))
    if len(parts) == 1:
        approximation = "none: their formula, shown for comparison, needs aircraft that pass each other"
        if closest.paielli_erzberger is not None:
            approximation = f"{_approximation(closest)}, by {_PAIELLI}"
        return [*facts, ("Closest, as planned", planned), ("Paielli and Erzberger", approximation)]
    if total := sum(part.probability.value or 0 for part in parts):
        facts.append(("Riskiest pair", f"{closest.name}, planned to be {planned}"))
        facts.append(("Sum over the pairs", f"{numbers.amount(total)}: the mean number of pairs in conflict"))
    if result.screened_pairs:
        bound = numbers.chance(result.screened_bound, up=True)
        facts.append(("Screened out", f"{result.screened_pairs:,} of {len(parts):,} pairs, which add under {bound}"))
    return facts


def _when(result: ConflictResult) -> list[Block]:
    blocks: list[Block] = [Heading("When")] if result.encounters else []
    if result.accumulated or any(encounter.accumulated for encounter in result.encounters):
        caption = (
            "The probability that a conflict has happened by each time. The lowest part of a curve rests on few paths."
        )
        blocks.append(Figure("accumulated-risk", caption, partial(figures.accumulated_risk, result), 5.2))
    for rank, encounter in enumerate(result.encounters, start=1):
        caption = f"Separation of {encounter.name}."
        if encounter.paths:
            caption += " Paths are drawn straight between time steps, so a brief conflict may not show."
        blocks.append(Figure(f"separation-{rank}", caption, partial(figures.separation, result, encounter), 5.6))
    return blocks


def _pairs(result: ConflictResult) -> list[Block]:
    explanation = (
        "Paielli and Erzberger's formula (P & E) is the field's usual quick estimate of a pair's probability, shown "
        "for comparison. It freezes the errors at the planned closest approach, and takes the "
        "relative motion to be straight and endless. Here the errors go on wandering, so it is mostly too low, most "
        "of all for slow passes, turns and climbs. It has no value for aircraft that do not pass each other."
    )
    blocks: list[Block] = [Heading("The pairs"), Paragraph(explanation)]
    if (ranked := sum(bool(part.probability.value) for part in result.parts or [])) > 1:
        height_cm = 2.4 + 0.42 * min(ranked, figures.PAIRS_RANKED)
        blocks.append(Figure("pairs", "The riskiest pairs.", partial(figures.ranking, result), height_cm))
    return [*blocks, replace(_pair_table(result, _PAIRS_LISTED), in_full=partial(_all_pairs, result))]


def _pair_table(result: ConflictResult, max_rows: int) -> ReportTable:
    parts, approaches = result.parts or [], {approach.name: approach for approach in result.approaches}
    bounded = [part for part in parts if part.name not in approaches and part.probability.status == "unreached"]
    listed = ([part for part in parts if part.name in approaches] + bounded[:_BOUNDS_LISTED])[:max_rows]
    caption = _PAIRS_CAPTION
    if len(listed) < len(parts):
        caption += f" All {len(parts):,} are in tables/pairs.csv."
    return ReportTable(
        "pairs",
        caption,
        ("Pair", "Probability", "95% interval", "P & E", "Miss (nmi)", "(ft)", "At (min)"),
        [_pair_row(part, approaches.get(part.name)) for part in listed],
        [_pair_record(part, approaches.get(part.name)) for part in parts],
    )


def _all_pairs(result: ConflictResult) -> ReportTable:
    parts, approaches = result.parts or [], {approach.name: approach for approach in result.approaches}
    separations = [
        block for block in _when(result) if isinstance(block, Figure) and block.name.startswith("separation")
    ]
    drawn = {encounter.name: figure for encounter, figure in zip(result.encounters, separations, strict=True)}
    return replace(
        _pair_table(result, 0),
        caption=f"{_PAIRS_CAPTION} A row opens to its details.",
        rows=[_pair_row(part, approaches.get(part.name)) for part in parts],
        details=details.pair_details(result, parts[:_PAIRS_DETAILED], drawn),
    )


def _pair_row(part: PartRecord, approach: PlannedApproachRecord | None) -> list[str]:
    estimate = part.probability
    row = [part.name, numbers.flagged(estimate), _interval(estimate)]
    if approach is None:
        return [*row, "", "", "", ""]
    closest = f"{approach.horizontal_nmi:,.1f}", f"{approach.vertical_ft:,.0f}", f"{approach.time_min:.1f}"
    return [*row, _approximation(approach), *closest]


def _approximation(approach: PlannedApproachRecord) -> str:
    probability = approach.paielli_erzberger
    return (
        f"< {numbers.risk(_NEGLIGIBLE)}" if probability and probability < _NEGLIGIBLE else numbers.chance(probability)
    )


def _interval(estimate: EstimateRecord) -> str:
    if estimate.status == "unreached":
        return "a bound"
    return "exact" if estimate.low is not None and estimate.low == estimate.high else numbers.interval(estimate)


def _pair_record(part: PartRecord, approach: PlannedApproachRecord | None) -> dict[str, Any]:
    estimate = part.probability.model_dump()
    return {
        "pair": part.name,
        "probability": estimate.pop("value"),
        **estimate,
        "paielli_erzberger": approach and approach.paielli_erzberger,
        "closest_nmi": approach and approach.horizontal_nmi,
        "closest_ft": approach and approach.vertical_ft,
        "closest_at_min": approach and approach.time_min,
    }


def _aircraft_table(result: ConflictResult) -> ReportTable:
    return ReportTable(
        "aircraft",
        "The aircraft, and the growth of their errors' standard deviations along track, across it and vertically.",
        ("Aircraft", "Entry (min)", "Speed (kt)", "Level", "Along (nmi/min)", "Across (nmi/min)", "Vertical (ft/min)"),
        [
            (
                flight.name,
                f"{flight.times_min[0]:.3g}",
                f"{flight.speed_kt:.0f}",
                words.levels(flight) or "shared",
                f"{flight.along_track_nmi_per_min:.3g}",
                f"{flight.cross_track_nmi_per_min:.3g}",
                f"{flight.vertical_ft_per_min:.3g}",
            )
            for flight in result.flights
        ],
    )


def _ignored(result: ConflictResult) -> list[Block]:
    if not result.ignored_commands:
        return []
    rows = [(command, f"{count:,}") for command, count in sorted(result.ignored_commands.items())]
    caption = "Commands of the BlueSky file that were ignored. Each aircraft holds its heading, level and speed."
    records = [{"command": command, "times": count} for command, count in sorted(result.ignored_commands.items())]
    return [ReportTable("ignored-commands", caption, ("Command", "Times"), rows[:_PAIRS_LISTED], records)]
