"""`[weather]` as a model's numbers, and those numbers as the air of each fall."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.cases.core.distributions import STANDARD_NORMAL, Distribution, Uncertain
from tailzone.cases.debris.weather.scenario import Weather
from tailzone.cases.debris.weather.wind import WindAloft, read_wind
from tailzone.models.fall.profiles import Profiles, wind_components

PATTERN_KEY, PROFILE_KEY = "wind_pattern_", "wind_profile"

_UNIFORM = Distribution("uniform", {"low": 0.0, "high": 1.0})
_PASSED_ON = ("density_scale", "wind_scale", "wind_veer_deg")


@dataclass(frozen=True)
class Air:
    weather: Weather
    wind: WindAloft | None

    @classmethod
    def read(
        cls, weather: Weather, ground_m: float, place_deg: tuple[float, float], highest_m: float = math.inf
    ) -> "Air":
        """For falls that come down near `place_deg` (latitude, longitude), from `highest_m` at most."""
        return cls(weather, read_wind(weather, ground_m, place_deg, highest_m))

    @cached_property
    def numbers(self) -> dict[str, Uncertain]:
        """The section's own numbers, and those that choose a profile. A run draws each once, for all its pieces."""
        numbers = {key: value for key, value in self.weather if isinstance(value, float | Distribution)}
        if self.is_resampled:
            return numbers | {PROFILE_KEY: _UNIFORM}
        return numbers | dict.fromkeys(self.pattern_keys, STANDARD_NORMAL)

    @property
    def is_resampled(self) -> bool:
        return bool(self.pattern_keys) and self.weather.wind_draw == "resample"

    @cached_property
    def pattern_keys(self) -> list[str]:
        count = len(self.wind.climate.patterns) if self.wind and self.wind.climate else 0
        return [f"{PATTERN_KEY}{number + 1}" for number in range(count)]

    def describe_falls(self, values: Mapping[str, Any], run_of: Ints | None = None) -> dict[str, Any]:
        """Arguments of a `Fall`. `values` has `numbers`, shared or one a run. `run_of` is each fall's run."""
        east_m_s, north_m_s = wind_components(values["wind_speed_m_s"], values["wind_from_deg"])
        profiles, rows = self._choose_profiles(values)
        each_run: dict[str, Any] = {key: values[key] for key in _PASSED_ON} | {
            "wind_east_m_s": values["wind_east_m_s"] + east_m_s,
            "wind_north_m_s": values["wind_north_m_s"] + north_m_s,
            "profile_row": rows,
        }
        if run_of is not None:
            each_run = {key: value[run_of] if np.ndim(value) else value for key, value in each_run.items()}
        return each_run | {"wind_profile": profiles}

    def _choose_profiles(self, values: Mapping[str, Any]) -> tuple[Profiles | None, int | Ints]:
        wind = self.wind
        if wind is None or wind.climate is None or wind.measured is None:
            return wind.profile.as_profiles() if wind else None, 0
        if self.is_resampled and np.ndim(values[PROFILE_KEY]):
            # In the order of their first pattern, so that a search can tell which way the wind grows.
            order = np.argsort(wind.climate.scores[:, 0], kind="stable")
            used, rows = np.unique(
                order[np.minimum(values[PROFILE_KEY] * len(order), len(order) - 1).astype(int)], return_inverse=True
            )
            return wind.measured.take(used), rows
        scores: Floats = np.array(np.broadcast_arrays(0.0, *(values.get(key, 0.0) for key in self.pattern_keys)))[1:].T
        profiles = wind.climate.make_profiles(np.atleast_2d(scores))
        return profiles, np.arange(len(profiles)) if scores.ndim > 1 else 0
