"""What a run understood of its weather, and what the winds cannot tell."""

import math
from collections.abc import Iterator
from typing import TypeVar

import numpy as np
from scipy import special

from tailzone.cases.core.angles import is_round_in_radians
from tailzone.cases.core.distributions import median
from tailzone.cases.core.result import Result
from tailzone.cases.debris.weather.air import Air
from tailzone.cases.debris.weather.wind import Wind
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
_MOST_DENSITY_SCALE = 20
_PRESSURE_LEVELS_HPA = {
    1013,
    1000,
    975,
    950,
    925,
    900,
    850,
    800,
    700,
    600,
    500,
    400,
    300,
    250,
    200,
    150,
    100,
    70,
    50,
    30,
    20,
    10,
}
# A mast's height, and the fewest levels that show a table's unit.
_MAST_M, _LEAST_LEVELS = 120, 3
# The patterns that move an impact most, and the chance that a Gaussian climate is taken for another.
_LEADING_PATTERNS, _FALSE_ALARM = 2, 0.01

AnyResult = TypeVar("AnyResult", bound=Result)


def qualify_weather(
    result: AnyResult, air: Air, plane: LocalPlane, apogee_m: float, ground_m: float, ground_key: str | None = None
) -> AnyResult:
    """`plane` is centred on the falls. `ground_key` names the key for the ground's height, if it was left out."""
    weather, wind, warnings = air.weather, air.wind, []
    result = result.qualified(doubts=list(_find_unit_slips(air, apogee_m - ground_m)))
    if math.isclose(median(weather.density_scale), _SEA_LEVEL_DENSITY_KG_M3, rel_tol=1e-3):
        warnings.append(
            "weather.density_scale: multiplies the standard density, and is no density; for that air give 1"
        )
    if not weather.has_wind:
        idle = sorted({"wind_scale", "wind_veer_deg"} & weather.model_fields_set)
        warnings += [f"weather.{key}: has no effect, as there is no wind; give one" for key in idle]
    if wind is None:
        return result.qualified(warnings=warnings)
    understood = [wind.understood]
    if weather.has_constant_wind:
        understood.append(f"the wind given for all heights is added to that of {wind.source}")
    if wind.place_deg and (distance_km := plane.distance_km(*wind.place_deg).item()) > FAR_SOUNDING_KM:
        warnings.append(
            f"{wind.source} was measured {distance_km:,.0f} km from the nominal impact, where the wind may be unlike "
            "it; take a nearer sounding"
        )
    result = result.qualified(understood=understood, warnings=[*wind.warnings, *warnings])
    result = _qualify_heights(result, wind, apogee_m, ground_m, ground_key)
    return _qualify_draw(result, wind, wind.climate, air.is_resampled) if wind.climate else result


def _find_unit_slips(air: Air, fall_m: float) -> Iterator[str]:
    """Numbers that only another unit explains."""
    weather, table = air.weather, air.weather.wind_table
    if (scale := median(weather.density_scale)) > _MOST_DENSITY_SCALE:
        yield f"weather.density_scale: is {scale:g}, a factor; if it is in per cent, give {scale / 100:g}"
    if is_round_in_radians(from_deg := median(weather.wind_from_deg)):
        yield f"weather.wind_from_deg: is {from_deg:g}°; if that is in radians, give {math.degrees(from_deg):.0f}"
    if table and table.from_deg and max(map(abs, table.from_deg)) <= math.tau:
        fractions = [angle for angle in table.from_deg if angle % 1]
        if len(fractions) >= _LEAST_LEVELS or any(map(is_round_in_radians, fractions)):
            yield "weather.wind_table: every from_deg is within 6.3° of north; if they are in radians, give degrees"
    if (
        table
        and len(table.height_m) >= _LEAST_LEVELS
        and {850, 925} & set(table.height_m)
        and set(table.height_m) <= _PRESSURE_LEVELS_HPA
    ):
        yield "weather.wind_table: height_m lists the standard pressure levels in hPa; give their heights in metres"
    heights_m = air.wind.profile.height_m if air.wind else ()
    if len(heights_m) >= _LEAST_LEVELS and air.wind and (span_m := np.ptp(heights_m)) < min(_MAST_M, fall_m / 100):
        yield (
            f"the winds of {air.wind.source} span only {span_m:g} m of a fall of {fall_m:,.0f} m; if their heights are "
            "in km or thousands of feet, give metres, and otherwise add the winds aloft"
        )


def _qualify_heights(
    result: AnyResult, wind: Wind, apogee_m: float, ground_m: float, ground_key: str | None
) -> AnyResult:
    low_m, top_m = wind.profile.height_m[[0, -1]]
    levels = f"the winds of {wind.source} run from {low_m:,.0f} to {top_m:,.0f} m above sea level"
    fix = (
        'if its heights start at the ground, add wind_heights_above = "ground" to [weather], and otherwise "sea level"'
    )
    if top_m < ground_m and not wind.datum_is_stated:
        return result.qualified(doubts=[f"{levels}, all under the ground at {ground_m:,.0f} m; {fix}"])
    warnings = []
    if top_m < ground_m:
        warnings.append(f"{levels}, all under the ground at {ground_m:,.0f} m; give winds for the heights of the fall")
    elif top_m < min(ground_m + LOW_SOUNDING_M, apogee_m):
        warnings.append(f"the winds of {wind.source} end at {top_m:,.0f} m; above, the wind is taken to fade out")
    if low_m < ground_m - _HEIGHT_SLACK_M and not wind.datum_is_stated:
        warnings.append(f"{levels}, in part under the ground at {ground_m:,.0f} m; {fix}")
    if ground_m + _HEIGHT_SLACK_M < low_m < apogee_m and ground_key:
        warnings.append(f"{levels}, but the stage falls to sea level; if it comes down on land, give {ground_key}")
    return result.qualified(warnings=warnings)


def _qualify_draw(result: AnyResult, wind: Wind, climate: Climate, is_resampled: bool) -> AnyResult:
    count, source = len(climate.scores), wind.source
    if not len(climate.patterns):
        return result.qualified(warnings=[f"{source} has one profile, so every fall has that wind; give many"])
    doubts, warnings, days = [], [], min(count, wind.days or count)
    if is_resampled:
        reading = f"each fall takes one of the {count:,} profiles of {source}, as it was measured"
        if min(result.list_risks(), default=1.0) * count < 1:
            warnings.append(
                f"no wind is worse than the worst of the {count:,} in {source}, so risks under 1 in {count:,} hold for "
                'those winds alone; wind_draw = "gaussian" goes beyond them'
            )
    else:
        reading = (
            f"each fall draws a whole profile from the Gaussian that has the mean and the covariance across heights of "
            f"{source}; {len(climate.patterns)} patterns keep {math.floor(1000 * climate.variance_kept) / 10:g}% of "
            f"the variance of drift. Its spread is known to about {1 / math.sqrt(2 * days):.0%}, which the "
            "intervals leave out"
        )
        farthest = np.sum(climate.scores[:, :_LEADING_PATTERNS] ** 2, axis=1).max()
        if count * special.chdtrc(min(_LEADING_PATTERNS, len(climate.patterns)), farthest) < _FALSE_ALARM:
            warnings.append(
                f"a profile of {source} lies {math.sqrt(farthest):.1f} standard deviations out, so the Gaussian may "
                'make strong winds too rare; check that profile, and compare with wind_draw = "resample"'
            )
        if count < TOO_FEW_PROFILES:
            doubts.append(
                f"{source} has only {count} profiles, too few to tell the wind's spread; give {FEW_DAYS} or more"
            )
    if not doubts and days < FEW_DAYS:
        warnings.append(
            f"{source} covers only {days} days, so other days' winds may be far off; give {FEW_DAYS} or more"
        )
    return result.qualified(doubts=doubts, warnings=warnings, understood=[reading])
