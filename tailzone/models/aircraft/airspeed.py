"""True airspeed from calibrated airspeed or Mach number, in the International Standard Atmosphere."""

import math

CEILING_FT = 65_600  # the top of the isothermal layer, at 20 km

_SEA_LEVEL_K = 288.15
_SEA_LEVEL_SOUND_KT = 661.4786
_LAPSE_K_PER_FT = 0.0065 * 0.3048
_TROPOPAUSE_FT = 11_000 / 0.3048
_PRESSURE_EXPONENT = 5.25588  # g / (R × lapse rate)
_STRATOSPHERE_SCALE_FT = 20_805.8


def true_airspeed_kt(mach: float, altitude_ft: float) -> float:
    """The speed through the air at this Mach number and pressure altitude."""
    return mach * _SEA_LEVEL_SOUND_KT * math.sqrt(_temperature_ratio(altitude_ft))


def mach_from_calibrated(calibrated_kt: float, altitude_ft: float) -> float:
    """The Mach number whose impact pressure is that of `calibrated_kt` at sea level, in isentropic flow."""
    impact = (1 + 0.2 * (calibrated_kt / _SEA_LEVEL_SOUND_KT) ** 2) ** 3.5 - 1
    pressure = _temperature_ratio(altitude_ft) ** _PRESSURE_EXPONENT
    pressure *= math.exp(-max(altitude_ft - _TROPOPAUSE_FT, 0) / _STRATOSPHERE_SCALE_FT)
    return math.sqrt(5 * ((impact / pressure + 1) ** (2 / 7) - 1))


def _temperature_ratio(altitude_ft: float) -> float:
    return 1 - _LAPSE_K_PER_FT * min(altitude_ft, _TROPOPAUSE_FT) / _SEA_LEVEL_K
