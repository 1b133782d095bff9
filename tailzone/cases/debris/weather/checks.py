"""What a run understood of its weather, and what the winds cannot tell."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import special

from tailzone.cases.core.angles import is_round_in_radians
from tailzone.cases.core.distributions import median
from tailzone.cases.debris.weather.air import Air
from tailzone.cases.debris.weather.wind import WindAloft
from tailzone.formats.notes import Notes
from tailzone.models.fall.climate import Climate
from tailzone.models.local_plane import LocalPlane

# Winds under this height, where the air is dense and the jet streams run, move an impact most.
LOW_SOUNDING_M = 15_000
# About the spacing of radiosonde stations on land.
FAR_SOUNDING_KM = 300
# Profiles of one day are much alike. From fewer days than these, their spread is rough; or it is not known at all.
FEW_DAYS, TOO_FEW_PROFILES = 30, 10

# More than the geoid's height and a valley's depth explain.
_HEIGHT_SLACK_M = 200
_SEA_LEVEL_DENSITY_KG_M3 = 1.225
_MAX_DENSITY_SCALE = 20
_PRESSURE_LEVELS_HPA = {1013, *range(900, 1001, 25), 850, *range(300, 801, 100), 250, 200, 150, 100, 70, 50, 30, 20, 10}
# A mast's height, and the fewest levels that show a table's unit.
_MAST_M, _MIN_LEVELS = 120, 3
# The patterns that move an impact most, and the chance that a Gaussian climate is taken for another.
_LEADING_PATTERNS, _FALSE_ALARM = 2, 0.01


def check_weather(
    notes: Notes,
    air: Air,
    plane: LocalPlane,
    apogee_m: float,
    ground_m: float,
    ground_key: str | None = None,
    *,
    risks: Iterable[float],
) -> None:
    """Add the notes on a run's weather.

    `plane` is centred on the falls. `ground_key` names the key for the ground's height, if it was left out. `risks` are
    the probabilities that the answer speaks of.
    """
    weather, wind = air.weather, air.wind
    _check_units(notes, air, apogee_m - ground_m)
    if wind:
        notes.extend(wind.notes)
    if math.isclose(median(weather.density_scale), _SEA_LEVEL_DENSITY_KG_M3, rel_tol=1e-3):
        notes.warn(
            "density-as-scale",
            "weather.density_scale: multiplies the standard density, and is no density; for that air give 1",
        )
    if not weather.has_wind:
        for key in sorted({"wind_scale", "wind_veer_deg"} & weather.model_fields_set):
            notes.warn("key-without-effect", f"weather.{key}: has no effect, as there is no wind; give one")
    if wind is None:
        return
    if weather.has_constant_wind:
        notes.explain("winds-added", f"the wind given for all heights is added to that of {wind.source}")
    if wind.place_deg and (distance_km := plane.distance_km(*wind.place_deg).item()) > FAR_SOUNDING_KM:
        notes.warn(
            "far-sounding",
            f"{wind.source} was measured {distance_km:,.0f} km from the nominal impact, where the wind may be unlike "
            "it; take a nearer sounding",
        )
    _check_heights(notes, wind, apogee_m, ground_m, ground_key)
    if wind.climate:
        _check_draw(notes, wind, wind.climate, air.is_resampled, min(risks, default=1.0))


def _check_units(notes: Notes, air: Air, fall_m: float) -> None:
    """Doubt the numbers that only another unit explains."""
    weather, table = air.weather, air.weather.wind_table
    if (scale := median(weather.density_scale)) > _MAX_DENSITY_SCALE:
        notes.doubt(
            "wrong-unit", f"weather.density_scale: is {scale:g}, a factor; if it is in per cent, give {scale / 100:g}"
        )
    if is_round_in_radians(from_deg := median(weather.wind_from_deg)):
        notes.doubt(
            "wrong-unit",
            f"weather.wind_from_deg: is {from_deg:g}°; if that is in radians, give {math.degrees(from_deg):.0f}",
        )
    if table and table.from_deg and _look_like_radians(table.from_deg):
        notes.doubt(
            "wrong-unit",
            "weather.wind_table: every from_deg is within 6.3° of north; if they are in radians, give degrees",
        )
    if table and _look_like_pressures(table.height_m):
        notes.doubt(
            "wrong-unit",
            "weather.wind_table: height_m lists the standard pressure levels in hPa; give their heights in metres",
        )
    if air.wind is None or len(air.wind.profile.height_m) < _MIN_LEVELS:
        return
    if (span_m := np.ptp(air.wind.profile.height_m)) < min(_MAST_M, fall_m / 100):
        notes.doubt(
            "wrong-unit",
            f"the winds of {air.wind.source} span only {span_m:g} m of a fall of {fall_m:,.0f} m; if their heights are "
            "in km or thousands of feet, give metres, and otherwise add the winds aloft",
        )


def _look_like_radians(angles: list[float]) -> bool:
    if max(map(abs, angles)) > math.tau:
        return False
    fractions = [angle for angle in angles if angle % 1]
    return len(fractions) >= _MIN_LEVELS or any(map(is_round_in_radians, fractions))


def _look_like_pressures(heights: list[float]) -> bool:
    """850 and 925 are standard pressure levels, and unusual heights."""
    has_telling_level = 850 in heights or 925 in heights
    return len(heights) >= _MIN_LEVELS and has_telling_level and set(heights) <= _PRESSURE_LEVELS_HPA


def _check_heights(notes: Notes, wind: WindAloft, apogee_m: float, ground_m: float, ground_key: str | None) -> None:
    low_m, top_m = wind.profile.height_m[[0, -1]]
    levels = f"the winds of {wind.source} run from {low_m:,.0f} to {top_m:,.0f} m above sea level"
    under = f"under the ground at {ground_m:,.0f} m"
    fix = (
        'if its heights start at the ground, add wind_heights_above = "ground" to [weather], and otherwise "sea level"'
    )
    if top_m < ground_m and not wind.datum_is_stated:
        notes.doubt("winds-underground", f"{levels}, all {under}; {fix}")
        return
    if top_m < ground_m:
        notes.warn("winds-underground", f"{levels}, all {under}; give winds for the heights of the fall")
    elif top_m < min(ground_m + LOW_SOUNDING_M, apogee_m):
        notes.warn(
            "winds-end-low", f"the winds of {wind.source} end at {top_m:,.0f} m; above, the wind is taken to fade out"
        )
    if low_m < ground_m - _HEIGHT_SLACK_M and not wind.datum_is_stated:
        notes.warn("winds-underground", f"{levels}, in part {under}; {fix}")
    if ground_m + _HEIGHT_SLACK_M < low_m < apogee_m and ground_key:
        notes.warn(
            "winds-start-high",
            f"{levels}, but the stage falls to sea level; if it comes down on land, give {ground_key}",
        )


def _check_draw(notes: Notes, wind: WindAloft, climate: Climate, is_resampled: bool, min_risk: float) -> None:
    count, source = len(climate.scores), wind.source
    if not len(climate.patterns):
        notes.warn("few-wind-profiles", f"{source} has one profile, so every fall has that wind; give many")
        return
    days = min(count, wind.days or count)
    if is_resampled:
        _check_resampling(notes, source, count, min_risk)
    else:
        _check_gaussian(notes, source, climate, days)
    if count < TOO_FEW_PROFILES and not is_resampled:
        notes.doubt(
            "few-wind-profiles",
            f"{source} has only {count} profiles, too few to tell the wind's spread; give {FEW_DAYS} or more",
        )
    elif days < FEW_DAYS:
        notes.warn(
            "few-wind-days",
            f"{source} covers only {days} days, so other days' winds may be far off; give {FEW_DAYS} or more",
        )


def _check_resampling(notes: Notes, source: str, count: int, min_risk: float) -> None:
    notes.explain("wind-draw", f"each fall takes one of the {count:,} profiles of {source}, as it was measured")
    if min_risk * count < 1:
        notes.warn(
            "risk-beyond-winds",
            f"no wind is worse than the worst of the {count:,} in {source}, so risks under 1 in {count:,} hold for "
            'those winds alone; wind_draw = "gaussian" goes beyond them',
        )


def _check_gaussian(notes: Notes, source: str, climate: Climate, days: int) -> None:
    notes.explain(
        "wind-draw",
        f"each fall draws a whole profile from the Gaussian that has the mean and the covariance across heights of "
        f"{source}; {len(climate.patterns)} patterns keep {math.floor(1000 * climate.variance_kept) / 10:g}% of "
        f"the variance of drift. Its spread is known to about {1 / math.sqrt(2 * days):.0%}, which the "
        "intervals leave out",
    )
    max_square = np.sum(climate.scores[:, :_LEADING_PATTERNS] ** 2, axis=1).max()
    chance = special.chdtrc(min(_LEADING_PATTERNS, len(climate.patterns)), max_square)
    if len(climate.scores) * chance < _FALSE_ALARM:
        notes.warn(
            "wind-outlier",
            f"a profile of {source} lies {math.sqrt(max_square):.1f} standard deviations out, so the Gaussian may "
            'make strong winds too rare; check that profile, and compare with wind_draw = "resample"',
        )
