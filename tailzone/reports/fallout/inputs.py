"""What went in: the numbers and their distributions, the nominal fall, the tables, and the model's assumptions."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tailzone.cases.debris.weather.air import PATTERN_KEY
from tailzone.cases.fallout.result import FalloutResult, WindRecord
from tailzone.models.fall.profiles import WIND_FADE_M
from tailzone.models.local_plane import WGS84
from tailzone.reports.core import numbers
from tailzone.reports.core.document import Block, Bullets, Facts, Figure, Heading, ReportTable
from tailzone.reports.core.style import BLUE, GREEN, GREY, ORANGE
from tailzone.reports.fallout.pieces import fragment_table
from tailzone.reports.fallout.words import name_input

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_SHIFT = (
    ", and how far each distribution moves the impact: half the move between its 16% and 84% quantiles, which for a "
    "normal one is that of one standard deviation."
)
_PATTERNS_SHOWN = 3
_WIND_KEYS = {"wind_east_m_s", "wind_north_m_s", "wind_speed_m_s"}


def input_blocks(result: FalloutResult) -> list[Block]:
    path = result.path
    _, back_deg, range_m = WGS84.inv(
        path.longitude_deg[0], path.latitude_deg[0], path.longitude_deg[-1], path.latitude_deg[-1]
    )
    table = _input_table(result, np.radians(back_deg + 180))
    if result.own_model:  # the nominal path, the wind and the drag are those of the built-in model
        return [Heading("Inputs"), table, *fragment_table(result)]
    caption = "The nominal fall, with every input at its median."
    caption += " After the break-up it is that of the median piece, with no kick." if result.breakup else ""
    caption += (
        f" The wind is that of {result.wind.source}, before any factor, veer or added wind." if result.wind else ""
    )
    return [
        Heading("Inputs"),
        table,
        *fragment_table(result),
        *_wind_spread_blocks(result.wind),
        Figure("nominal-fall", caption, partial(_draw_fall, result), height_cm=4.6),
        Facts(
            [
                ("Range", f"{numbers.amount(range_m / 1000, 4)} km from the point under the separation"),
                ("Highest point", f"{numbers.amount(max(path.altitude_km))} km"),
                ("Impact", f"after {path.time_s[-1]:,.1f} s, at {numbers.amount(path.speed_m_s[-1])} m/s"),
            ]
        ),
    ]


def assumption_blocks(result: FalloutResult) -> list[Block]:
    items = [
        *(_describe_own_model(result.own_model) if result.own_model else _describe_physics(result)),
        f"The inputs are independent{_describe_ties(result)}. A risk of one in a million rests on the far tails of "
        "their distributions, and covers no launcher failure that those leave out.",
        "The figures are probabilities of a fall somewhere, not of a hit on a ship or an aircraft.",
    ]
    return [Heading("Assumptions"), Bullets(items)]


def _describe_own_model(name: str) -> list[str]:
    return [
        f"Every fall was computed by your function {name}, which tailzone treats as a black box. The zones hold the "
        "points that it returns: add a margin for the stage's size and for any blast.",
        "Those points are read as km east and north of the built-in model's nominal impact. That model gives this "
        "origin, and has no other part in the answer.",
    ]


def _describe_physics(result: FalloutResult) -> list[str]:
    if result.wind:
        low_km, high_km = (numbers.amount(result.wind.height_m[end] / 1000) for end in (0, -1))
        wind = (
            f"The wind profile runs from {low_km} to {high_km} km. Its lowest wind holds below, and its highest "
            f"fades to 0 over {WIND_FADE_M / 1000:g} km above. It holds all along the track, and for the whole fall."
        )
    elif any(record.key in _WIND_KEYS for record in result.inputs):
        wind = "The wind is horizontal, and the same at all heights, places and times of a fall."
    else:
        wind = "There is no wind."
    drag = "varies with the Mach number" if result.drag else "is constant"
    body = (
        f"The stage is one point mass whose drag area {drag}. It has no lift or thrust, and it does not break "
        "up or burn. The zones hold its point of impact: add a margin for its size and for any blast."
    )
    if result.breakup:
        body = (
            "The stage breaks up once. Each piece is a point mass of constant ballistic coefficient, with no lift and "
            "no ablation, kicked in a uniformly random direction. Pieces are independent, given the state and the "
            "weather. The zones hold every piece, however small: add a margin for any blast."
        )
    air = "The air is the US Standard Atmosphere 1976"
    if result.wind and result.wind.density_ratio:
        air = "The air has its measured density, and above that the US Standard Atmosphere's"
    return [
        body,
        "The Earth is the rotating WGS 84 ellipsoid, whose gravity has its flattening (J2). The impact surface is at "
        "one height over the ellipsoid, with no terrain and no geoid.",
        f"{air}, and turns with the Earth. {wind}",
    ]


def _describe_ties(result: FalloutResult) -> str:
    pairs = [f"{name_input(first)} and {name_input(second)}, {value:g}" for first, second, value in result.correlations]
    ties = f", but for these correlations of their normal scores: {'; '.join(pairs)}" if pairs else ""
    if any(
        {"correlation", "covariance"} & set(map(str.lower, each))
        for key, each in result.scenario.items()
        if key.lower() == "separation"
    ):
        ties += ", and but for the state's own covariance"
    return ties


def _input_table(result: FalloutResult, heading_rad: float) -> ReportTable:
    to_track = np.array([[np.sin(heading_rad), np.cos(heading_rad)], [np.cos(heading_rad), -np.sin(heading_rad)]])
    shifts = [None if record.shift_km is None else to_track @ record.shift_km for record in result.inputs]
    known = [shift for shift in shifts if shift is not None]
    places = int(np.clip(2 - np.floor(np.log10(np.max(np.abs(known), initial=1e-3))), 0, 5))
    columns = ["Input", "Value or distribution"]
    if known:
        columns += ["Downrange (km)", "Rightward (km)"]
    rows, records = [], []
    for record, shift in zip(result.inputs, shifts, strict=True):
        cells = ["", ""] if shift is None else [f"{part:+z,.{places}f}" for part in shift]
        if not record.key.startswith(PATTERN_KEY) or int(record.key.removeprefix(PATTERN_KEY)) <= _PATTERNS_SHOWN:
            rows.append([name_input(record.key), record.law or f"{record.median:.10g}", *cells][: len(columns)])
        downrange, right = (None, None) if shift is None else shift.tolist()
        records.append(
            {
                "input": record.key,
                "law": record.law,
                "median": record.median,
                "downrange_km": downrange,
                "right_km": right,
            }
        )
    caption = "The scenario's numbers" + (_SHIFT if known else ".")
    if len(rows) < len(records):
        caption += f" The wind has {len(records) - len(rows)} lesser patterns besides."
    return ReportTable("inputs", caption, columns, rows, records, align="llrr"[: len(columns)])


def _draw_fall(result: FalloutResult, canvas: Canvas) -> None:
    path = result.path
    height, speed, *others = canvas.subplots(1, 2 + bool(result.wind) + bool(result.drag))
    ground_km = np.cumsum([0, *WGS84.line_lengths(path.longitude_deg, path.latitude_deg)]) / 1000
    height.plot(ground_km, path.altitude_km)
    height.set(xlabel="Along the ground track (km)", ylabel="Altitude (km)", ylim=(min(0, *path.altitude_km), None))
    speed.plot(path.time_s, path.speed_m_s)
    speed.set(xlabel="Time from separation (s)", ylabel="Speed (m/s)", ylim=(0, None))
    if wind := result.wind:
        axes = others.pop(0)
        for values, name, colour, dash in (
            (wind.east_m_s, "To east", BLUE, "-"),
            (wind.north_m_s, "To north", ORANGE, "--"),
        ):
            axes.plot(values, np.divide(wind.height_m, 1000), color=colour, linestyle=dash, linewidth=1, label=name)
        axes.set(xlabel="Wind (m/s)", ylabel="Height (km)")
        axes.legend(fontsize=6.5, handlelength=1.4)
    if drag := result.drag:
        others[0].plot(drag.mach, drag.area_m2, marker="o" if len(drag.mach) < 20 else "", markersize=2.5)
        others[0].set(xlabel="Mach number", ylabel="Drag area (m²)", ylim=(0, None))


def _wind_spread_blocks(wind: WindRecord | None) -> list[Block]:
    """Nothing for a single profile."""
    if wind is None or (wind.profiles or 0) < 2:
        return []
    how = "takes one of them whole" if wind.resampled else "draws a whole profile from their mean and covariance"
    caption = (
        f"The {wind.profiles:,} profiles of {wind.source}{f' ({wind.time})' if wind.time else ''}: their mean, with "
        f"bands of one and two standard deviations. Each fall {how}."
    )
    return [Figure("wind-spread", caption, partial(_draw_wind_spread, wind), height_cm=6.0)]


def _draw_wind_spread(wind: WindRecord, canvas: Canvas) -> None:
    panels = [
        ("Wind to the east (m/s)", np.array(wind.east_m_s), np.array(wind.east_sd_m_s), BLUE),
        ("Wind to the north (m/s)", np.array(wind.north_m_s), np.array(wind.north_sd_m_s), ORANGE),
    ]
    if wind.density_ratio:
        excess, sd = 100 * (np.array(wind.density_ratio) - 1), 100 * np.array(wind.density_ratio_sd)
        panels.append(("Density over the standard (%)", excess, sd, GREEN))
    height_km, row = np.divide(wind.height_m, 1000), canvas.subplots(1, len(panels), sharey=True)
    for axes, (label, mean, sd, colour) in zip(row, panels, strict=True):
        for width in (1, 2):
            axes.fill_betweenx(height_km, mean - width * sd, mean + width * sd, color=colour, alpha=0.16, linewidth=0)
        axes.axvline(0, color=GREY, linewidth=0.6)
        axes.plot(mean, height_km, color=colour)
        axes.set(xlabel=label, ylim=(min(height_km[0], 0), height_km[-1]))
    row[1].sharex(row[0])
    row[0].autoscale(axis="x")
    row[0].set_ylabel("Height (km)")
