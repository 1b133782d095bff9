"""The smallest zones that hold every piece: shaped on one sample, then sized and verified on a fresh one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from tailzone.arrays import Bools
from tailzone.estimators.zones.fragments.bracket import Bracket
from tailzone.estimators.zones.fragments.runs import PieceRuns, find_level
from tailzone.estimators.zones.fragments.search import PieceSampler
from tailzone.estimators.zones.fragments.shaping import FADING, Shaper, score_points
from tailzone.estimators.zones.shaping.field import DensityField, Region, merged
from tailzone.estimators.zones.sizing import CHECKPOINT_FRACTIONS, around, cautious_confidence
from tailzone.estimators.zones.zone import Checkpoint, Zone, Zones

METHOD = "pieces"

_SHAPING_FRACTION = 0.36  # of what the search leaves
_STEPS_OUT = 0.02 * 1.25 ** np.arange(46)
_SPECK_AREA, _SPECK_DEPTH = 0.02, 1.0


def find_zones(
    sampler: PieceSampler, risks: Sequence[float], confidence: float
) -> tuple[Zones, PieceRuns, list[Bools]]:
    """Also the runs that verify the zones, and for each zone those of their pieces that are outside it."""
    shaper = Shaper(sorted(risks, reverse=True))
    sampler.approach(shaper.steer)
    shaping = sampler.draw(_SHAPING_FRACTION * (sampler.budget.remaining))
    shapes = shaper.shape(shaping)
    sampler.refit(shaping, [target for _, target in shapes.values()])

    shaping_calls = sampler.budget.calls
    final = sampler.draw_final()
    sized: dict[float, _Sized] = {}
    inner = None
    for risk, (field, _) in shapes.items():
        sized[risk] = _size(field, final, risk, confidence, inner)
        inner = sized[risk]
    asked = [sized[risk] for risk in risks]
    zones = Zones(
        zones=tuple(each.as_zone(final, confidence) for each in asked),
        calls=sampler.budget.calls,
        method=METHOD,
        confidence=confidence,
        checkpoints=tuple(_record_progress(asked, confidence, shaping_calls, sampler.budget.calls)),
    )
    warnings = [_explain(zone, final, sampler.budget.total) for zone in zones if not zone.verified]
    return replace(zones, warnings=tuple(warnings)), final, [each.outside for each in asked]


@dataclass(frozen=True)
class _Sized:
    risk: float
    region: Region
    outside: Bools
    bracket: Bracket
    unseen: float

    def as_zone(self, final: PieceRuns, confidence: float) -> Zone:
        residual = replace(self.bracket.estimate(final.shared, self.unseen), method=METHOD, calls=final.classes.size)
        return Zone(self.risk, self.region, residual, self.bracket.bound(confidence, self.unseen))


def _size(field: DensityField, final: PieceRuns, risk: float, confidence: float, inner: _Sized | None) -> _Sized:
    """From the level whose estimate meets the risk, outwards until the bound meets it too."""
    scores = score_points(field, final.points)
    worst = final.worst_piece_weights(scores)
    beyond_inner = np.where(inner.outside, scores, -np.inf) if inner else scores
    start = find_level(scores, worst, risk)
    lost = worst[np.isposinf(scores)].sum()

    def find_unseen(level: float) -> float:
        return float(np.max(worst * np.exp(-FADING * np.maximum(level - scores, 0))))

    def draw(level: float) -> _Sized:
        region = _drop_specks(field, level)
        if inner and not region.covers(inner.region):
            region = around(region, inner.region)
        shapely.prepare(region)
        outside = ~shapely.intersects_xy(region, *np.moveaxis(np.nan_to_num(final.points, nan=1e300), -1, 0))
        return _Sized(risk, region, outside, final.bracket(outside), find_unseen(level))

    if lost >= risk:
        return draw(start)
    for wanted in (cautious_confidence(confidence), confidence):
        for level in start + _STEPS_OUT:
            if final.bracket(beyond_inner > level).bound(wanted, find_unseen(level)) <= risk:
                sized = draw(level)
                if sized.bracket.bound(confidence, sized.unseen) <= risk:
                    return sized
    return draw(start)


def _drop_specks(field: DensityField, level: float) -> Region:
    """The region, without the small islands that barely rise above the level."""
    parts = shapely.get_parts(field.region(level))
    if len(parts) < 2:
        return merged(parts)
    depths = level - field.scores(shapely.get_coordinates(shapely.point_on_surface(parts)))
    return merged(parts[(shapely.area(parts) > _SPECK_AREA * shapely.area(parts).max()) | (depths > _SPECK_DEPTH)])


def _record_progress(sized: list[_Sized], confidence: float, first_call: int, last_call: int) -> list[Checkpoint]:
    found = []
    for fraction in CHECKPOINT_FRACTIONS:
        brackets = [each.bracket.first(fraction) for each in sized]
        bounds = [part.bound(confidence, each.unseen / fraction) for part, each in zip(brackets, sized, strict=True)]
        calls = first_call + math.ceil(fraction * (last_call - first_call))
        found.append(Checkpoint(calls, tuple(float(part.middle.sum()) for part in brackets), tuple(bounds)))
    return found


def _explain(zone: Zone, final: PieceRuns, budget: int) -> str:
    start = f"the zone for risk {zone.risk:g} is not verified: its risk may be as high as {zone.risk_bound:.2g}"
    lost = final.hit_weights(~final.landed).sum()
    if lost > zone.risk / 2:
        return f"{start}, since some piece does not land with a probability of {lost:.2g}"
    return f"{start}; try a budget of {4 * budget:,}"
