"""A fall's inputs, named in words."""

import re

from tailzone.cases.core.drivers import Drivers
from tailzone.cases.debris.weather.air import PATTERN_KEY

_NAMES = {
    "latitude_deg": "Latitude at separation (°)",
    "longitude_deg": "Longitude at separation (°)",
    "altitude_km": "Altitude at separation (km)",
    "speed_m_s": "Speed at separation (m/s)",
    "flight_path_deg": "Flight path angle (°)",
    "azimuth_deg": "Azimuth (°)",
    "time_s": "Time of separation (s)",
    "mass_kg": "Mass (kg)",
    "drag_area_m2": "Drag area (m²)",
    "drag_scale": "Factor on drag",
    "ground_m": "Height of the ground (m)",
    "breakup_altitude_km": "Altitude of break-up (km)",
    "breakup_dynamic_pressure_pa": "Dynamic pressure of break-up (Pa)",
    "density_scale": "Factor on air density",
    "wind_east_m_s": "Wind to the east (m/s)",
    "wind_north_m_s": "Wind to the north (m/s)",
    "wind_speed_m_s": "Wind speed (m/s)",
    "wind_from_deg": "Wind direction, from (°)",
    "wind_scale": "Factor on the wind",
    "wind_veer_deg": "Turn of the wind (°)",
    "wind_profile": "Choice of wind profile",
    "failure": "Failure mode",
    "ballistic_kg_m2": "Ballistic coefficient (kg/m²)",
    "area_m2": "Area (m²)",
    "drag_coefficient": "Drag coefficient",
    "casualty_area_m2": "Casualty area (m²)",
    "kick_m_s": "Kick (m/s)",
}
_IN_A_MODE = re.compile(r"(\w+) \((.*)\)", re.DOTALL)
_STATE_ERROR = re.compile(r"(position|velocity)_([a-z]+)(_sd)?")


def name_input(key: str, *, as_variate: bool = False) -> str:
    """An error of the state is drawn as a standard normal variate, and stated in its own unit."""
    if found := _IN_A_MODE.fullmatch(key):
        return f"{name_input(found[1])}, {found[2]}"
    if found := _STATE_ERROR.fullmatch(key):
        unit = "standard deviations" if as_variate and not found[3] else "m" if found[1] == "position" else "m/s"
        return f"{found[1].capitalize()} {'spread' if found[3] else 'error'}, {found[2]} ({unit})"
    if key.startswith(PATTERN_KEY):
        return f"Wind pattern {key.removeprefix(PATTERN_KEY)}"
    return _NAMES.get(key, key)


def name_drivers(drivers: Drivers | None) -> Drivers | None:
    if drivers is None:
        return None
    named = [each.model_copy(update={"name": name_input(each.name, as_variate=True)}) for each in drivers.inputs]
    return drivers.model_copy(update={"inputs": named})
