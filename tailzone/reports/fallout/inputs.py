"""What went in: the numbers and their laws, the nominal fall, the tables, and the model's assumptions."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tailzone.cases.fallout.result import FalloutResult
from tailzone.models.fall.profiles import WIND_FADE_M
from tailzone.models.local_plane import WGS84
from tailzone.reports.core import numbers
from tailzone.reports.core.document import Block, Bullets, Facts, Figure, Heading, Table
from tailzone.reports.core.style import BLUE, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_SHIFT = (
    ", and how far each law moves the impact: half the move between its 16% and 84% quantiles, which for a normal law "
    "is that of one standard deviation."
)
_WIND_KEYS = {"wind_east_m_s", "wind_north_m_s", "wind_speed_m_s"}


def input_blocks(result: FalloutResult) -> list[Block]:
    path = result.path
    _, back_deg, range_m = WGS84.inv(
        path.longitude_deg[0], path.latitude_deg[0], path.longitude_deg[-1], path.latitude_deg[-1]
    )
    caption = "The nominal fall, with every law at its median."
    caption += (
        f" The wind is that of {result.wind.source}, before the other wind keys act on it." if result.wind else ""
    )
    return [
        Heading("Inputs"),
        _input_table(result, np.radians(back_deg + 180)),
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
    return [
        Heading("Assumptions"),
        Bullets(
            [
                f"The stage is one point mass whose drag area {drag}. It has no lift or thrust, and it does not break "
                "up or burn. The zones hold its point of impact: add a margin for its size and for any blast.",
                "The Earth is the rotating WGS 84 ellipsoid, with J2 in its gravity. The impact surface is at one "
                "height over the ellipsoid, with no terrain and no geoid.",
                f"The air is the US Standard Atmosphere 1976, and turns with the Earth. {wind}",
                "The inputs are independent. A risk of one in a million rests on the far tails of their laws, and "
                "covers no launcher failure that those laws leave out.",
                "The figures are chances of the stage falling somewhere, not of its hitting a ship or an aircraft.",
            ]
        ),
    ]


def _input_table(result: FalloutResult, heading_rad: float) -> Table:
    to_track = np.array([[np.sin(heading_rad), np.cos(heading_rad)], [np.cos(heading_rad), -np.sin(heading_rad)]])
    shifts = [None if record.shift_km is None else to_track @ record.shift_km for record in result.inputs]
    known = [shift for shift in shifts if shift is not None]
    places = int(np.clip(2 - np.floor(np.log10(np.max(np.abs(known), initial=1e-3))), 0, 5))
    columns = ["Input", "Value or law", *["Downrange (km)", "Rightward (km)"] * bool(known)]
    rows, records = [], []
    for record, shift in zip(result.inputs, shifts, strict=True):
        cells = ["", ""] if shift is None else [f"{part:+z,.{places}f}" for part in shift]
        rows.append([record.key, record.law or f"{record.median:.10g}", *cells][: len(columns)])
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
    return Table("inputs", caption, columns, rows, records, align="llrr"[: len(columns)])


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
