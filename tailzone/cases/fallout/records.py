"""The stored description of a fall: what its report draws besides the answers."""

from typing import Any

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.cases.core.distributions import median
from tailzone.cases.core.zone_records import Origin
from tailzone.cases.debris.weather.air import Air
from tailzone.cases.fallout.model import FallModel
from tailzone.cases.fallout.result import (
    BreakupRecord,
    ClassRecord,
    DragRecord,
    FallFacts,
    InputRecord,
    NominalImpact,
    PathRecord,
    WindRecord,
)
from tailzone.cases.fallout.scenario import FalloutScenario
from tailzone.models.fall.flight import Fate, impacts
from tailzone.models.fall.profiles import Profiles

_PATH_POINTS = 160
_WIND_LEVELS = 400


def record_fall(scenario: FalloutScenario, model: FallModel, shifts_km: Floats | None) -> FallFacts:
    path, drag = model.path, model.flights.drag_table
    place = {"latitude_deg": model.plane.latitude_deg, "longitude_deg": model.plane.longitude_deg}
    columns = {key: getattr(path, key) for key in PathRecord.model_fields}
    return FallFacts(
        origin=Origin(**place),
        nominal_impact=NominalImpact(**place, time_s=float(path.time_s[-1])),
        path=PathRecord(**_thinned(columns, _spread(len(path.time_s), _PATH_POINTS))),
        inputs=_record_inputs(scenario, model, shifts_km),
        notice_corners=scenario.question.notice_corners,
        notes=scenario.notes,
        separation_time_s=float(model.flights.find_start_s(None)) if model.flights.state.table else None,
        correlations=[(entry.inputs[0], entry.inputs[1], entry.coefficient) for entry in scenario.correlation],
        wind=_record_wind(model.flights.air),
        drag=DragRecord(mach=drag.mach.tolist(), area_m2=drag.area_m2.tolist()) if drag else None,
    )


def record_breakup(model: FallModel, classes: list[ClassRecord]) -> BreakupRecord:
    if not model.flights.scenario.breaks_up_later:
        return BreakupRecord(altitude_km=float(model.path.altitude_km[0]), time_s=0.0, classes=classes)
    end, fate = impacts(model.flights.nominal())
    if fate[0] != Fate.STOPPED:
        return BreakupRecord(altitude_km=None, time_s=None, classes=classes)
    return BreakupRecord(altitude_km=end.altitude_km.item(), time_s=end.time_s.item(), classes=classes)


def _record_wind(air: Air) -> WindRecord | None:
    if (wind := air.wind) is None:
        return None
    levels = _thinned(vars(wind.profile), _spread(len(wind.profile.height_m), _WIND_LEVELS))
    spread = _measure_spread(wind.measured, air.is_resampled) if wind.measured else {}
    return WindRecord(source=wind.source, place_deg=wind.place_deg, time=wind.time, **{**levels, **spread})


def _measure_spread(measured: Profiles, resampled: bool) -> dict[str, Any]:
    ddof = min(len(measured) - 1, 1)
    columns = {
        "east_sd_m_s": measured.east_m_s.std(axis=0, ddof=ddof),
        "north_sd_m_s": measured.north_m_s.std(axis=0, ddof=ddof),
    }
    if (ratio := measured.density_ratio) is not None:
        columns |= {"density_ratio": ratio.mean(axis=0), "density_ratio_sd": ratio.std(axis=0, ddof=ddof)}
    return {"profiles": len(measured), "resampled": resampled, **_thinned(columns, np.arange(len(measured.height_m)))}


def _record_inputs(scenario: FalloutScenario, model: FallModel, shifts_km: Floats | None) -> list[InputRecord]:
    """Those that the scenario writes, and those that are random."""
    numbers, state = model.flights.numbers, model.flights.state
    sections = scenario.separation, scenario.stage, scenario.weather
    unwritten = {key for each in sections for key in type(each).model_fields if key not in each.model_fields_set}
    shifts = {} if shifts_km is None else dict(zip(numbers.distributions, shifts_km, strict=True))
    in_words = {key: str(number) for key, number in numbers.distributions.items()}
    deviations = np.sqrt(np.diag(scenario.separation.build_covariance(median)))
    in_words |= {key: f"normal(mean 0, sd {sd:.6g})" for key, sd in zip(state.error_keys, deviations, strict=True)}
    return [
        InputRecord(
            key=key,
            median=middle,
            law=in_words.get(key),
            shift_km=tuple(shifts[key]) if key in shifts and np.isfinite(shifts[key]).all() else None,
        )
        for key, middle in zip(numbers.numbers, numbers.medians.tolist(), strict=True)
        if key not in unwritten
    ]


def _spread(count: int, max_count: int) -> Ints:
    return np.linspace(0, count - 1, min(count, max_count)).round().astype(int)


def _thinned(columns: dict[str, Floats], rows: Ints) -> dict[str, list[float]]:
    return {name: column[rows].round(5).tolist() for name, column in columns.items()}
