"""Contours of the risk to one person, one ship and one aircraft, and the hazard areas within them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry

from tailzone.arrays import Bools, Floats
from tailzone.cases.core.case import Case
from tailzone.cases.core.result import EstimateRecord, Record
from tailzone.cases.core.zone_records import outline_of
from tailzone.cases.launch.estimator.falls import Falls, PieceLandings
from tailzone.cases.launch.estimator.risk_map import FALLS_TO_SPLIT, FINEST_KM, RiskMap, estimate_map
from tailzone.cases.launch.estimator.samples import apportion, draw_falls
from tailzone.cases.launch.questions.pilot import SampledQuestion
from tailzone.cases.launch.result import AreaPart, ContourRecord, CraftRecord, Hazard, LaunchResult, PeakRecord
from tailzone.cases.launch.scenario import LaunchScenario
from tailzone.estimators.core.budget import Budget
from tailzone.formats.geo.enclosure import far_apart
from tailzone.formats.geo.globe import polygons
from tailzone.formats.notes import Notes
from tailzone.models.launch.population import Population

# The plane ends at 12,742 km, where the antipode is.
_MAP_REACH_KM = 9_000
_MAX_MAP_FALLS = 1_500_000
_EVEN_FRACTION = 0.05  # of the falls go to all sources alike

_Z = 1.96
# The greatest of many noisy squares lies high, so its lower bound is wider.
_Z_OF_A_MAXIMUM = 4.0
_MAX_PEAK_ERROR = 0.35  # a square with a larger relative error may raise the upper bound, but is not the peak
# A square no wider than this, or than its patch of people, gives the risk to those people.
_LOCAL_KM = 2.0
_PERSON_KM = 0.001  # the finest square for the risk to a person
_MAX_PARTS = 30
_ALOFT_FRACTION = 0.999


class _MapSample(NamedTuple):
    landings: PieceLandings
    points_km: Floats
    pieces: Floats  # of a flight, that each fall stands for


class HazardsAnswer(Record):
    contours: list[ContourRecord]
    peaks: dict[Hazard, PeakRecord]
    craft: CraftRecord | None
    stages: dict[str, int]


@dataclass(frozen=True, kw_only=True)
class HazardsQuestion(SampledQuestion):
    """The hazards of one surface: the ground and sea, or the aircraft's level."""

    levels: Mapping[Hazard, Sequence[float]]
    limits: Mapping[Hazard, Sequence[float]]

    @property
    def to_aircraft(self) -> bool:
        return "aircraft_hit" in self.levels

    def answer(self, case: Case[LaunchScenario], budget: Budget, notes: Notes) -> HazardsAnswer:
        """The peak of the risk to a person is the map's alone. `find_worst_person` completes it."""
        sample = self._draw_sample(Falls(budget.allocate(_MAX_MAP_FALLS), case.run.executor), notes)
        contours: list[ContourRecord] = []
        peaks: dict[Hazard, PeakRecord] = {}
        for hazard, levels in self.levels.items():
            area_m2 = sample.landings.open_m2 if hazard == "individual_risk" else sample.landings.craft_m2
            weights = sample.pieces * area_m2 / 1e6
            fine = estimate_map(sample.points_km, weights)
            coarse = estimate_map(sample.points_km, weights, 4 * FALLS_TO_SPLIT)
            for level in sorted({*levels, *self.limits[hazard]}, reverse=True):
                outer = fine.outline(level, _Z)
                contours.append(
                    ContourRecord(
                        hazard=hazard,
                        level=level,
                        area_km2=_measure_area(fine, coarse, level, outer),
                        parts=_record_parts(outer, sample, weights > 0),
                        is_hazard_area=level in self.limits[hazard],
                    )
                )
            if hazard == "individual_risk":
                peaks[hazard] = _find_peak_among_people(fine, sample, self.pilot.people)
            else:
                peaks[hazard] = _find_peak(fine, fine.values > 0) if fine.values.any() else _bound_peak(sample)
        craft = None
        if self.to_aircraft:
            craft = CraftRecord.model_validate(dict(case.scenario.question, aloft_s=_find_time_aloft_s(sample)))
        stage = "the map of the air" if self.to_aircraft else "the map of the ground and sea"
        return HazardsAnswer(contours=contours, peaks=peaks, craft=craft, stages={stage: budget.calls})

    def _draw_sample(self, falls: Falls, notes: Notes) -> _MapSample:
        """From the pilot sample's mixtures, since a contour runs over empty ground too."""
        samples = self.pilot.samples
        pieces = np.array([sample.source.expected_pieces for sample in samples])
        fractions = pieces / pieces.sum()
        covered_m2 = pieces * [np.mean(sample.landings.open_m2) for sample in samples]
        if covered_m2.any() and not self.to_aircraft:
            fractions += covered_m2 / covered_m2.sum()
        # Roots, as a planned drop has most of the pieces and needs only a corner of the map.
        totals = apportion(np.sqrt(fractions), falls.budget.remaining, _EVEN_FRACTION)
        counts = [apportion(sample.pilot_weights, total) for sample, total in zip(samples, totals, strict=True)]
        drawn = draw_falls(falls, samples, counts, self.pilot.rng, self.to_aircraft)
        ratios = [each.mixture.pooled_ratio(u, n) for each, (u, _), n in zip(samples, drawn, counts, strict=True)]
        weights = np.repeat(pieces, totals) / np.concatenate(ratios)
        landings = PieceLandings.join([each for _, each in drawn])

        points_km = self.pilot.map_plane.to_plane_km(landings.latitude_deg, landings.longitude_deg)
        shown = np.hypot(*points_km.T) < _MAP_REACH_KM
        if weights[~shown & (landings.craft_m2 > 0)].sum() > 1e-6 * pieces.sum():
            notes.warn(
                "debris-off-map",
                f"some pieces land over {_MAP_REACH_KM:,} km from the middle of the map; they count in the expected "
                "casualties, but not in the contours",
            )
        return _MapSample(PieceLandings(*(column[shown] for column in landings)), points_km[shown], weights[shown])


def find_worst_person(result: LaunchResult, on_a_line: Sequence[bool]) -> PeakRecord:
    """From the map where it is fine enough, and else from the places' means. Classes with no hit raise the bound."""
    peaks = [PeakRecord(estimate=place.individual_risk) for place in result.places]
    on_the_map = result.peaks["individual_risk"]
    high = max(peak.estimate.high or 0 for peak in [*peaks, on_the_map])
    if on_the_map.estimate.status != "unreached":
        peaks.append(on_the_map)
    high = min(high + result.unseen_individual_risk, 1.0)
    if not peaks:
        return PeakRecord(estimate=result.expected_casualties.model_copy(update={"high": high}))
    worst = max(peaks, key=lambda peak: (peak.estimate.status == "ok", peak.estimate.value or 0))
    estimate = worst.estimate.model_copy(update={"high": high})
    if _hits_along_a_line(result, on_a_line):
        estimate = estimate.in_doubt()
    return worst.model_copy(update={"estimate": estimate})


def _hits_along_a_line(result: LaunchResult, on_a_line: Sequence[bool]) -> bool:
    """If so, a person on that line bears far more than any mean over an area."""
    classes = [each for part in result.parts for each in part.classes]
    return any(each.expected_casualties.value for each in compress(classes, on_a_line))


def _measure_area(fine: RiskMap, coarse: RiskMap, level: float, outer: Geometry) -> EstimateRecord:
    """Between the contours of the map's two bounds, and wider by what twice the smoothing would change."""
    value, inner = fine.outline(level).area, fine.outline(level, -_Z).area
    blur = coarse.outline(level).area - value
    low, high = max(inner - max(blur, 0), 0.0), outer.area + max(-blur, 0)
    error = (high - low) / (2 * _Z * value) if value else None
    status = "ok" if high <= 4 * low else "approximate"
    return EstimateRecord(value=value, low=low, high=high, relative_error=error, status=status)


def _record_parts(outer: Geometry, sample: _MapSample, harmful: Bools) -> list[AreaPart]:
    if outer.is_empty:
        return []
    # Noise leaves specks along an edge. They are joined, never dropped.
    gap_km = math.sqrt(outer.area) / 200
    outer = shapely.union_all([shapely.Polygon(part.exterior) for part in polygons(outer)])
    while len(polygons(outer)) > _MAX_PARTS:
        outer = outer.buffer(gap_km, 2)
        gap_km *= 2
    points_km, arrival_s = sample.points_km[harmful], sample.landings.arrival_s[harmful]
    parts = []
    for hull in far_apart(outer):
        shape = shapely.MultiPolygon([part for part in polygons(outer) if hull.intersects(part.point_on_surface())])
        shapely.prepare(shape)
        inside = shapely.contains_xy(shape, *points_km.T)
        times_s = arrival_s[inside] if inside.any() else arrival_s
        from_s, until_s = (None, None) if np.isnan(times_s).any() else (times_s.min(), times_s.max())
        outline = outline_of(shapely.set_precision(shape, 1e-3))
        parts.append(AreaPart(outline=outline, from_s=from_s, until_s=until_s))
    return sorted((part for part in parts if part.outline), key=lambda part: part.from_s or 0.0)


def _record_no_peak(high: float) -> PeakRecord:
    return PeakRecord(estimate=EstimateRecord(value=0.0, low=0.0, high=high, relative_error=None, status="unreached"))


def _bound_peak(sample: _MapSample) -> PeakRecord:
    """No harmful piece was drawn. A hit is no likelier than such a piece, and three draws would have shown one."""
    return _record_no_peak(min(3 * float(sample.pieces.max()), 1.0) if len(sample.pieces) else 1.0)


def _find_peak(risk_map: RiskMap, among: Bools) -> PeakRecord:
    sound = among & (risk_map.errors <= _MAX_PEAK_ERROR)
    candidates = np.flatnonzero(sound if sound.any() else among)
    top = candidates[risk_map.values[candidates].argmax()]
    estimate = EstimateRecord(
        value=min(risk_map.values[top], 1.0),
        low=min(risk_map.shift(-_Z_OF_A_MAXIMUM)[candidates].max(), 1.0),
        high=min(risk_map.shift(_Z)[among].max(), 1.0),
        relative_error=risk_map.errors[top],
        status="ok" if sound.any() else "doubtful",
    )
    return PeakRecord(estimate=estimate, side_km=3 * risk_map.sides_km[top])


def _find_peak_among_people(risk_map: RiskMap, sample: _MapSample, people: Population) -> PeakRecord:
    """The peak is that of the squares that hold people, and are small enough to give their risk. There may be none.

    The upper bound also covers the larger squares that hold people: in those, a town's mean says little of its edge.
    """
    found = people.find(sample.landings.latitude_deg, sample.landings.longitude_deg)
    leaves = risk_map.find(sample.points_km[found.point])
    if (risk_map.sides_km[leaves] < 1.5 * FINEST_KM).any():
        risk_map = estimate_map(sample.points_km, sample.pieces * sample.landings.open_m2 / 1e6, finest_km=_PERSON_KM)
        leaves = risk_map.find(sample.points_km[found.point])
    is_local = 3 * risk_map.sides_km[leaves] <= np.maximum(found.side_m / 1000, _LOCAL_KM)
    squares, has_risk = np.arange(len(risk_map.values)), risk_map.values > 0
    peopled = np.isin(squares, leaves) & has_risk
    among = np.isin(squares, leaves[is_local]) & has_risk
    # On a slope, the people at a town's edge bear more than the mean of their square, and less than the next one's.
    high = float(risk_map.shift(_Z)[risk_map.widen(peopled)].max(initial=0.0))
    if not among.any():
        return _record_no_peak(high)
    peak = _find_peak(risk_map, among)
    return peak.model_copy(update={"estimate": peak.estimate.model_copy(update={"high": high})})


def _find_time_aloft_s(sample: _MapSample) -> float | None:
    harmful = sample.landings.craft_m2 > 0
    if not harmful.any():
        return None
    aloft_s = (sample.landings.arrival_s - sample.landings.release_s)[harmful]
    return float(np.quantile(aloft_s, _ALOFT_FRACTION, weights=sample.pieces[harmful], method="inverted_cdf"))
