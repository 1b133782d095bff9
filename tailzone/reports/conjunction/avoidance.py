"""The report of a burn: what to do, what it buys, and what other leads would cost."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from tailzone.cases.avoidance.result import AvoidanceResult, LeadRecord, OrbitRecord, TradeMap
from tailzone.formats.space import orbit_data
from tailzone.formats.space.oem import oem_text
from tailzone.models.orbits.frames import Frame
from tailzone.reports.conjunction import words
from tailzone.reports.core import numbers
from tailzone.reports.core.document import (
    Answer,
    Block,
    Bullets,
    Document,
    Facts,
    Figure,
    Heading,
    Paragraph,
    ReportTable,
    closing,
)
from tailzone.reports.core.style import ANSWER_MARK, BLUE, GREY, INK, RED, shared_legend

if TYPE_CHECKING:
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure as Canvas

_ORBIT_FILE = "new-orbit.oem"
_MAX_ROWS = 16
_DECADES_BELOW = 3


def compose(result: AvoidanceResult) -> Document:
    answer, facts, screening = _answer(result), _facts(result), _screening(result)
    approaches = [_approach_table(result)] if len(result.approaches) > 1 else []
    leads = [_lead_table(result)] if result.leads else []
    blocks: list[Block] = [answer, *screening, facts, *approaches]
    if leads:
        blocks += [Heading("The trade"), *_trade_figures(result), *leads]
    blocks += [Heading("Model and method"), Bullets(list(_assumptions(result))), *closing(result)]
    files = {_ORBIT_FILE: partial(_orbit_text, result, result.orbit)} if result.orbit else {}
    subtitle = f"Collision avoidance before {words.to_the_second(result.tca)} UTC"
    return Document(subtitle, blocks, [answer, facts, *approaches, *leads, *screening], files)


def _speed_unit(largest_m_s: float) -> tuple[float, str]:
    return (1.0, "m/s") if largest_m_s >= 1 else (1e-3, "mm/s")


def _speed(m_s: float) -> str:
    size, unit = _speed_unit(m_s)
    return f"{numbers.amount(m_s / size, 4)} {unit}"


def _answer(result: AvoidanceResult) -> Answer:
    assert result.probability is not None
    burn, target = result.burn, numbers.risk(result.target)
    before, after = numbers.flagged(result.probability_before), numbers.flagged(result.probability)
    alert = not result.meets_target or result.probability.status not in ("ok", "unreached")
    if not burn.delta_v_m_s and result.meets_target:
        return Answer("No burn is needed", f"The probability is {before}, under the target of {target}.", alert)
    verdict = "meets" if result.meets_target else "DOES NOT MEET"
    when = f"at {words.to_the_second(burn.time)} UTC"
    text = f"Burn {_speed(burn.delta_v_m_s)} {when}"
    if result.burn_was_given:
        text = f"The burn of {_speed(burn.delta_v_m_s)} {verdict} the target"
    detail = (
        f"It takes the probability from {before} to {after} (95% interval {numbers.interval(result.probability)}), "
        f"which {verdict} the target of {target}."
    )
    return Answer(text, detail, alert)


def _screening(result: AvoidanceResult) -> list[Paragraph]:
    if not result.burn.delta_v_m_s:
        return []
    text = "The new orbit has NOT been screened against other objects."
    if result.orbit:
        text += f" It is written as {_ORBIT_FILE}, so that it can be. Its motion is {result.orbit.basis}."
    return [Paragraph(text)]


def _triple(values: Sequence[float], size: float) -> list[str]:
    return numbers.told_apart([value / size for value in values], max(map(abs, values)) / size, 4)


def _facts(result: AvoidanceResult) -> Facts:
    burn = result.burn
    pairs = []
    if burn.delta_v_m_s:
        size, unit = _speed_unit(burn.delta_v_m_s)
        radial, transverse, normal = _triple(burn.delta_v_rtn_m_s, size)
        ahead = words.duration(burn.lead_orbits * result.period_s / 3600)
        pairs.append(("Burn", f"radial {radial}, transverse {transverse}, normal {normal} {unit}"))
        pairs.append(("Time", f"{words.utc(burn.time)}, {burn.lead_orbits:.4g} orbits ({ahead}) ahead"))
    pairs.append(("Closest approach", words.utc(result.tca)))
    if burn.delta_v_m_s and len(result.approaches) == 1:
        (one,) = result.approaches
        pairs.append(
            ("Miss distance", f"from {words.length(one.miss_before_m)} to {words.length(one.miss_distance_m)}")
        )
    if burn.delta_v_m_s:
        pairs.append(("2-D probability after", numbers.chance(result.pc_2d, 3)))
        errors = f"{100 * result.size_sd_share:g}% in size and {result.pointing_sd_deg:.4g}° in direction, at 1 σ"
        pairs.append(("Execution error", errors if result.size_sd_share or result.pointing_sd_deg else "none given"))
    return Facts(pairs)


def _approach_table(result: AvoidanceResult) -> ReportTable:
    likeliest = sorted(result.approaches, key=lambda one: -max(one.probability_before.size, one.probability.size))
    return ReportTable(
        "approaches",
        "The likeliest approaches, before and after the burn. The target holds for the sum of all.",
        ["Approach (UTC)", "Miss before", "Miss after", "Probability before", "Probability after"],
        [
            [
                one.name,
                words.length(one.miss_before_m),
                words.length(one.miss_distance_m),
                numbers.flagged(one.probability_before),
                numbers.flagged(one.probability),
            ]
            for one in sorted(likeliest[:_MAX_ROWS], key=lambda one: one.tca)
        ],
        [
            one.model_dump(exclude={"probability", "probability_before"})
            | {"probability_before": one.probability_before.value, "probability": one.probability.value}
            | one.probability.model_dump(exclude={"value"})
            for one in result.approaches
        ],
    )


def _lead_table(result: AvoidanceResult) -> ReportTable:
    size, unit = _speed_unit(float(np.median([lead.delta_v_m_s for lead in result.leads])))
    kept = (result.leads[0].lead_orbits, result.burn.lead_orbits)
    is_short = len(result.leads) <= _MAX_ROWS
    shown = [lead for lead in result.leads if is_short or lead.lead_orbits in kept or not lead.lead_orbits % 0.5]
    how = "in the best direction" if result.formula_holds and not result.along_track else "along the track"
    return ReportTable(
        "leads",
        f"The least burn at each lead, {how}, with the full probability after it to about 5%.",
        [
            "Lead (orbits)",
            "Ahead",
            f"Burn ({unit})",
            "Radial",
            "Transverse",
            "Normal",
            "Along track only",
            "Probability",
        ],
        [
            [
                f"{lead.lead_orbits:.4g}",
                words.duration(lead.lead_orbits * result.period_s / 3600),
                numbers.amount(lead.delta_v_m_s / size, 4),
                *_triple(lead.delta_v_rtn_m_s, size),
                numbers.amount(lead.along_track_m_s and lead.along_track_m_s / size, 4),
                numbers.chance(lead.full_probability),
            ]
            for lead in shown
        ],
        [_lead_record(lead) for lead in result.leads],
        align="r" * 8,
    )


def _lead_record(lead: LeadRecord) -> dict[str, float | None]:
    parts = dict(zip(("radial_m_s", "transverse_m_s", "normal_m_s"), lead.delta_v_rtn_m_s, strict=True))
    return lead.model_dump(exclude={"delta_v_rtn_m_s"}) | parts


def _trade_figures(result: AvoidanceResult) -> Iterator[Figure]:
    if not result.trade_map:
        return
    source = "by the fast formula" if result.formula_holds else "at each burn that the search tried"
    caption = (
        f"The probability after a burn along the track, {source}. Blue meets the target; a forward burn is positive."
    )
    yield Figure("trade", caption, partial(_draw_trade, result, result.trade_map), 7.5)
    yield Figure("least-burn", "The least burn that meets the target, at each lead.", partial(_draw_least, result), 5.8)


def _draw_trade(result: AvoidanceResult, trade: TradeMap, canvas: Canvas) -> None:
    from matplotlib import colormaps
    from matplotlib.colors import BoundaryNorm, ListedColormap

    axes = canvas.subplots()
    level = np.log10(result.target)
    leads, speeds_m_s, values = np.reshape(trade.points, (-1, 3)).T
    logs = np.log10(values) if trade.points else np.array(trade.log10_probability).T
    above = max(int(np.ceil(logs.max() - level)), 1)
    levels = level + np.arange(-_DECADES_BELOW, above + 1)
    blues, reds = np.linspace(0.55, 0.15, _DECADES_BELOW + 1), np.linspace(0.2, 0.85, above)
    colours = ListedColormap([*colormaps["Blues"](blues), *colormaps["OrRd"](reds)])
    style: dict[str, Any] = {"cmap": colours, "norm": BoundaryNorm(levels, colours.N, extend="min")}
    drawn: ScalarMappable
    if trade.points:
        reach_m_s = 1.6 * max(result.burn.delta_v_m_s, *(lead.delta_v_m_s for lead in result.leads[1:]))
        size, unit = _speed_unit(reach_m_s)
        drawn = axes.scatter(leads, speeds_m_s / size, c=logs, s=26, ec=GREY, lw=0.3, **style)
        axes.set_ylim(-reach_m_s / size, reach_m_s / size)
    else:
        size, unit = _speed_unit(max(trade.along_track_m_s))
        grid = trade.lead_orbits, np.array(trade.along_track_m_s) / size, logs
        drawn = axes.contourf(*grid, levels=levels, extend="min", **style)
        if logs.min() < level < logs.max():
            axes.contour(*grid, levels=[level], colors=INK, linewidths=1.2, linestyles="-")
            axes.plot([], [], color=INK, lw=1.2, label=f"the target, {numbers.risk(result.target)}")
    bar = canvas.colorbar(drawn, ax=axes, label="Probability", pad=0.02)
    bar.set_ticks(list(levels), labels=[numbers.risk(float(f"{10**value:.3g}")) for value in levels])
    radial, along, normal = result.burn.delta_v_rtn_m_s
    if result.burn.delta_v_m_s and np.hypot(radial, normal) < 0.15 * abs(along):
        axes.plot(result.burn.lead_orbits, along / size, **ANSWER_MARK, clip_on=False, zorder=5, label="this burn")
    axes.set(xlabel="Lead (orbits before the closest approach)", ylabel=f"Burn along the track ({unit})")
    if axes.get_legend_handles_labels()[0]:
        shared_legend(canvas)


def _draw_least(result: AvoidanceResult, canvas: Canvas) -> None:
    axes = canvas.subplots()
    size, unit = _speed_unit(float(np.median([lead.delta_v_m_s for lead in result.leads])))
    leads = [lead.lead_orbits for lead in result.leads]
    if result.formula_holds and not result.along_track:
        axes.plot(
            leads, [lead.delta_v_m_s / size for lead in result.leads], "o-", color=BLUE, ms=3, label="any direction"
        )
    along = [abs(lead.along_track_m_s or np.nan) / size for lead in result.leads]
    axes.plot(leads, along, "x--", color=RED, lw=0.9, label="along the track only")
    if result.burn.delta_v_m_s:
        axes.plot(result.burn.lead_orbits, result.burn.delta_v_m_s / size, **ANSWER_MARK, label="this burn")
    axes.set(yscale="log", xlabel="Lead (orbits before the closest approach)", ylabel=f"Least burn ({unit})")
    hours = result.period_s / 3600
    top = axes.secondary_xaxis("top", functions=(lambda x: np.multiply(x, hours), lambda x: np.divide(x, hours)))
    top.set_xlabel("Hours")
    shared_legend(canvas)


def _assumptions(result: AvoidanceResult) -> Iterator[str]:
    yield (
        f"{result.satellite} burns once, in an instant. The burn's effect is that of two-body motion, from the burn to "
        "each approach. The other object does not manoeuvre."
    )
    yield "Both covariances stay as they were about their paths, and the burn's execution error is added."
    if result.leads and result.formula_holds:
        yield "The search used the 2-D formula, and the full probability confirmed it."
    elif result.leads:
        yield "The 2-D formula differs from the full probability here, so the search went on with the full one."
    yield "The target is met when the top of the full probability's 95% interval lies under it."
    yield "Later tracking will change the covariances, and with them the burn that is needed."


def _orbit_text(result: AvoidanceResult, orbit: OrbitRecord) -> str:
    blocks = []
    for one in orbit.segments:
        times = [datetime.fromisoformat(time) for time in one.times]
        known = orbit_data.Covariance(datetime.fromisoformat(one.covariance_time), "RTN", np.array(one.covariance_rtn))
        states = np.array(one.states)
        blocks.append(orbit_data.Block(cast(Frame, one.frame), None, times, states, times[0], times[-1], [known]))
    parts = " ".join(f"{value:.6f}" for value in result.burn.delta_v_rtn_m_s)
    comments = [
        f"The orbit after a planned burn of {parts} m/s (RTN) at {result.burn.time}.",
        "It has NOT been screened against other objects.",
        f"Its motion is {orbit.basis}, plus the burn's two-body effect.",
        *(f"Doubt: {doubt}" for doubt in result.doubts),
    ]
    return oem_text(result.satellite, orbit.identity, blocks, comments)
