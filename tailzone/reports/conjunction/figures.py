"""The figures of a conjunction."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tailzone.cases.conjunction.result import ConjunctionResult, PlaneRecord, SweepRecord
from tailzone.reports.core.style import BLUE, GREY, INK, ORANGE, PALE, RED, shared_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_TURN = np.linspace(0, 2 * np.pi, 721)
_DECADES_SHOWN = 8
_WIDEST_ELLIPSE = 3  # its standard deviation over the samples'


def length_unit(largest_m: float) -> tuple[float, str]:
    return (1e3, "km") if largest_m >= 3e3 else (1.0, "m")


def _time_label(result: ConjunctionResult, unit: str) -> str:
    start = f"{result.around[:10]} {result.around[11:16]}" if unit in ("h", "days") else result.around[11:-1]
    return f"Time from {start} UTC ({unit})"


def _time_unit(largest_s: float) -> tuple[float, str]:
    if largest_s < 0.5:
        return 1e-3, "ms"
    if largest_s < 1e4:
        return 1.0, "s"
    return (3600.0, "h") if largest_s < 2e5 else (86_400.0, "days")


def time_axis(result: ConjunctionResult) -> tuple[float, str]:
    """The seconds in a unit of an axis that spans the window, and its label."""
    size_s, unit = _time_unit(result.window_s / 2)
    return size_s, _time_label(result, unit)


def distance(result: ConjunctionResult, canvas: Canvas) -> None:
    axes, track = canvas.subplots(), result.drawn.distance
    size, unit = length_unit(max(track.nominal_m))
    size_s, label = time_axis(result)
    floor_m, times = result.closer_than_m / 4, np.array(track.time_s) / size_s
    nominal = np.maximum(track.nominal_m, floor_m) / size
    if track.low_m:
        low, high = np.maximum([track.low_m, track.high_m], floor_m) / size
        axes.fill_between(times, low, high, color=BLUE, alpha=0.18, lw=0, label="middle 90% of samples")
        axes.plot(times, nominal, color=BLUE, label="nominal orbits")
    else:
        axes.plot(times, nominal, ".", color=GREY, label="nominal passes")
    closest = max(result.miss_distance_m, floor_m) / size
    axes.plot(result.tca_s / size_s, closest, "o", color=BLUE, label="closest approach")
    axes.axhline(result.closer_than_m / size, color=RED, ls="--", label="collision distance")
    half = result.window_s / 2 / size_s
    axes.set(yscale="log", xlabel=label, ylabel=f"Distance ({unit})", xlim=(-half, half))
    shared_legend(canvas)


def ellipses_fit(plane: PlaneRecord) -> bool:
    """False when the errors wrap round the orbit: the linear covariance is then far wider than the samples."""
    if len(plane.typical_m) < 2:
        return True
    return bool(plane.sd_m[0] < _WIDEST_ELLIPSE * np.std(plane.typical_m, axis=0)[0])


def encounter_plane(result: ConjunctionResult, plane: PlaneRecord, canvas: Canvas) -> None:
    whole, close = canvas.subplots(1, 2, width_ratios=[1.6, 1])
    radius_m = result.closer_than_m
    typical_m, colliding_m = np.reshape(plane.typical_m, (-1, 2)), np.reshape(plane.colliding_m, (-1, 2))
    with_ellipses = ellipses_fit(plane)
    extent_m = np.array(plane.miss_m) + 3 * np.array(plane.sd_m) + radius_m
    if not with_ellipses:
        extent_m = np.abs(typical_m).max(axis=0)
    for axes, sizes_m in ((whole, extent_m), (close, (radius_m, radius_m))):
        (x_size, x_unit), (y_size, y_unit) = map(length_unit, sizes_m)
        size = np.array([x_size, y_size])
        circle = np.column_stack([np.cos(_TURN), np.sin(_TURN)])
        axes.fill(*(radius_m * circle / size).T, fc=PALE, ec=RED, lw=1.2, label="hard body")
        if axes is whole:
            axes.plot(0, 0, "x", color=RED, ms=7, mew=1.6, zorder=4, label="its centre")
            axes.plot(*(typical_m / size).T, ".", color=GREY, ms=3, label="plain samples")
        elif len(colliding_m):
            axes.plot(*(colliding_m / size).T, "o", color=ORANGE, mec=INK, mew=0.2, ms=2.4, label="colliding samples")
        for sigmas in (1, 2, 3) if with_ellipses else ():
            ellipse = (plane.miss_m + sigmas * np.array(plane.sd_m) * circle) / size
            axes.plot(*ellipse.T, color=BLUE, lw=0.8, label="covariance: 1, 2, 3 σ")
        axes.plot(*(plane.miss_m / size), "+", color=BLUE, ms=8, mew=1.5, label="nominal miss")
        axes.set(xlabel=f"Along the covariance ({x_unit})", ylabel=f"Across it ({y_unit})")
    whole.xaxis.set_major_formatter("{x:,.6g}")
    whole.yaxis.set_major_formatter("{x:,.6g}")
    whole.locator_params(axis="x", nbins=5)
    reach = 1.2 * radius_m / x_size
    whole.set_title("The whole uncertainty (axes not to one scale)")
    close.set(title="The hard body", xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    shared_legend(canvas, columnspacing=1, handlelength=1.2)


def risk_in_time(result: ConjunctionResult, canvas: Canvas) -> None:
    whole, close = canvas.subplots(1, 2)
    times_s, half_s = np.array(result.drawn.collision_times_s), result.window_s / 2
    percents = 100 * np.arange(len(times_s) + 1) / len(times_s)
    size, label = time_axis(result)
    whole.step(np.array([-half_s, *times_s, half_s]) / size, [*percents, 100], where="post", color=BLUE)
    whole.axvline(result.tca_s / size, color=GREY, ls=":")
    whole.set(title="Over the window", xlabel=label, ylabel="Risk so far (%)")
    whole.set_xlim(-1.02 * half_s / size, 1.02 * half_s / size)
    size, unit = _time_unit(np.abs(times_s).max())
    close.hist(
        times_s / size, bins=20, weights=np.full(len(times_s), 100 / len(times_s)), color=BLUE, ec="white", lw=0.3
    )
    close.set(title="Where it falls", xlabel=_time_label(result, unit), ylabel="Share of the risk (%)")
    close.ticklabel_format(axis="x", useOffset=False)
    for axes in (whole, close):
        axes.locator_params(axis="x", nbins=5)


def sweeps(result: ConjunctionResult, canvas: Canvas) -> None:
    by_radius, by_scale = canvas.subplots(1, 2, sharey=True)
    size, unit = length_unit(result.closer_than_m)
    both = (result.drawn.by_radius, result.drawn.by_scale)
    full = [point.value for sweep in both for _, point in sweep.points if point.value]
    values = full + [value for sweep in both for _, value in sweep.curve if value > 0]
    top = max(values, default=1.0)
    own = result.probability.value if result.probability and result.probability.value else top
    bottom = max(min(values, default=1e-30), min(top / 10**_DECADES_SHOWN, own / 100)) / 3
    _sweep(by_radius, both[0], size, result.closer_than_m, bottom)
    _sweep(by_scale, both[1], 1.0, 1.0, bottom)
    by_radius.set(xlabel=f"Collision distance ({unit})", ylabel="Probability", ylim=(bottom, min(3 * top, 1.5)))
    by_scale.set(xlabel="Factor on all standard deviations")
    shared_legend(canvas, columnspacing=1.2)


def _sweep(axes: Axes, sweep: SweepRecord, size: float, own: float, bottom: float) -> None:
    axes.set(xscale="log", yscale="log", xlim=(own / size / 10, own / size * 10))
    axes.axvline(own / size, color=GREY, ls=":", label="as given")
    if sweep.curve:
        places, values = np.array(sweep.curve).T
        axes.plot(places / size, np.maximum(values, bottom / 1e3), color=ORANGE, ls="--", label="2-D formula")
    for place, point in sweep.points:
        if not point.value or point.value < bottom:
            label = "full: a bound, or off the scale"
            axes.plot(place / size, max(point.high or 0, 1.5 * bottom), "v", color=BLUE, mfc="white", label=label)
            continue
        axes.plot([place / size] * 2, [point.low or point.value, point.high or point.value], color=BLUE)
        trusted = point.status == "ok"
        label = "full, with 95% interval" if trusted else "full: not trusted"
        axes.plot(place / size, point.value, "o", color=BLUE, mfc=BLUE if trusted else "white", label=label)
