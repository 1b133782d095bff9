"""The smallest zones that hold every piece: shaped on one sample, then sized and verified on a fresh one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from tailzone.arrays import Bools
from tailzone.estimators.zones.fragments.intensity import score_points
from tailzone.estimators.zones.fragments.runs import Bracket, Runs, find_level
from tailzone.estimators.zones.fragments.search import Search
from tailzone.estimators.zones.fragments.shaping import FADING, Shaper
from tailzone.estimators.zones.shaping.field import Field, Region, merged
from tailzone.estimators.zones.zone import Checkpoint, Zone, Zones

METHOD = "pieces"

_SHAPING_SHARE = 0.36  # of what the search leaves
# Where the samples allow, a zone is sized as if a miss were this many times rarer than the confidence asked.
_CAUTION = 8
_STEPS_OUT = 0.02 * 1.25 ** np.arange(46)
_SPECK_AREA, _SPECK_DEPTH = 0.02, 1.0
_CHECKPOINTS = 12


def find_zones(search: Search, risks: Sequence[float], confidence: float) -> tuple[Zones, Runs, list[Bools]]:
    """Also the runs that verify the zones, and for each zone those of their pieces that are outside it."""

    shaper = Shaper(sorted(risks, reverse=True))
    search.approach(shaper.steer)
    shaping = search.draw(_SHAPING_SHARE * (search.budget - search.calls), search.pieces_in_search)
    shapes = shaper.shape(shaping)
    search.aim(shaping, [aim for _, aim in shapes.values()])

    shaping_calls, check = search.calls, search.draw(search.budget)
    sized: dict[float, _Sized] = {}
    inner = None
    for risk, (field, _) in shapes.items():
        inner = sized[risk] = _size(field, check, risk, confidence, inner)
    asked = [sized[risk] for risk in risks]
    zones = Zones(
        zones=tuple(each.as_zone(check, confidence) for each in asked),
        calls=search.calls,
        method=METHOD,
        confidence=confidence,
        checkpoints=tuple(_record_progress(asked, confidence, shaping_calls, search.calls)),
    )
    warnings = [_explain(zone, check, search.budget) for zone in zones if not zone.verified]
    return replace(zones, warnings=tuple(warnings)), check, [each.outside for each in asked]


@dataclass(frozen=True)
class _Sized:
    risk: float
    region: Region
    outside: Bools
    bracket: Bracket
    unseen: float

    def as_zone(self, check: Runs, confidence: float) -> Zone:
        residual = replace(self.bracket.estimate(check.shared, self.unseen), method=METHOD, calls=check.classes.size)
        return Zone(self.risk, self.region, residual, self.bracket.bound(confidence, self.unseen))


def _size(field: Field, check: Runs, risk: float, confidence: float, inner: _Sized | None) -> _Sized:
    """From the level whose estimate meets the risk, outwards until the bound meets it too."""
    scores = score_points(field, check.points)
    worst = check.measure_worst(scores)
    beyond_inner = np.where(inner.outside, scores, -np.inf) if inner else scores
    start = find_level(scores, worst, risk)
    lost = worst[np.isposinf(scores)].sum()

    def find_unseen(level: float) -> float:
        return float(np.max(worst * np.exp(-FADING * np.maximum(level - scores, 0))))

    def draw(level: float) -> _Sized:
        region = _drop_specks(field, level)
        if inner and not region.covers(inner.region):
            hair = 1e-6 * inner.region.area / inner.region.length
            region = merged([region, inner.region.buffer(hair, join_style="mitre")])
        shapely.prepare(region)
        outside = ~shapely.intersects_xy(region, *np.moveaxis(np.nan_to_num(check.points, nan=1e300), -1, 0))
        return _Sized(risk, region, outside, check.bracket(outside), find_unseen(level))

    for wanted in (1 - (1 - confidence) / _CAUTION, confidence) if lost < risk else ():
        for level in start + _STEPS_OUT:
            if check.bracket(beyond_inner > level).bound(wanted, find_unseen(level)) <= risk:
                sized = draw(level)
                if sized.bracket.bound(confidence, sized.unseen) <= risk:
                    return sized
    return draw(start)


def _drop_specks(field: Field, level: float) -> Region:
    """The region, without the small islands that barely rise above the level."""
    parts = shapely.get_parts(field.region(level))
    if len(parts) < 2:
        return merged(parts)
    depths = level - field.scores(shapely.get_coordinates(shapely.point_on_surface(parts)))
    return merged(parts[(shapely.area(parts) > _SPECK_AREA * shapely.area(parts).max()) | (depths > _SPECK_DEPTH)])


def _record_progress(sized: list[_Sized], confidence: float, first_call: int, last_call: int) -> list[Checkpoint]:
    found = []
    for share in np.geomspace(1 / 30, 1, _CHECKPOINTS).tolist():
        brackets = [each.bracket.first(share) for each in sized]
        bounds = [part.bound(confidence, each.unseen / share) for part, each in zip(brackets, sized, strict=True)]
        calls = first_call + math.ceil(share * (last_call - first_call))
        found.append(Checkpoint(calls, tuple(float(part.middle.sum()) for part in brackets), tuple(bounds)))
    return found


def _explain(zone: Zone, check: Runs, budget: int) -> str:
    start = f"the zone for risk {zone.risk:g} is not verified: its risk may be as high as {zone.risk_bound:.2g}"
    lost = check.share_out(~check.landed).sum()
    if lost > zone.risk / 2:
        return f"{start}, since some piece does not land with a probability of {lost:.2g}"
    return f"{start}; try a budget of {4 * budget:,}"
