"""Zones from a file of points."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from tailzone.arrays import Floats, Ints
from tailzone.cases.core.zone_records import outline_of, zone_fields
from tailzone.cases.samples.placing import Placed, is_on_the_map
from tailzone.cases.samples.result import EllipseRecord, HeldOutRecord, PointsResult
from tailzone.cases.samples.scenario import PointsRequest
from tailzone.errors import InputError
from tailzone.estimators.zones.from_samples import SampleZones, gaussian_ellipse, least_certified_risk, sample_zones
from tailzone.formats.samples.columns import PointColumns

_DECADES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
_LARGER_RISKS = (0.2, 0.3, 0.5, 0.9)  # for runs too few to certify a tenth
_POINTS_SHOWN, _FARTHEST_KEPT = 500, 100


def answer_zones(request: PointsRequest, points: PointColumns, placed: Placed, run_of: Ints | None) -> PointsResult:
    size = len(placed.rows)
    runs = size if run_of is None else int(run_of.max()) + 1
    risks = request.risks or _default_risks(least_certified_risk(runs, request.confidence))
    found = sample_zones(placed.rows, risks, request.confidence, request.seed, run_of)
    for zone in found.zones if placed.origin else ():
        if not is_on_the_map(shapely.get_coordinates(zone.polygon)):
            raise InputError(
                f"the points' tail is so heavy that the zone for {zone.risk:g} would cover most of the Earth; "
                "ask for a larger risk, or give more points"
            )
    return PointsResult(
        **request.header(),
        **zone_fields(replace(found.zones, typical_points=_shown(found.held_out.points))),
        **_beside_ellipses(found),
        title=f"Zones from {size:,} points" + (f" of {runs:,} runs" if runs < size else ""),
        method=found.zones.method,
        warnings=list(found.zones.warnings),
        origin=placed.origin,
        samples=runs,
        held_out=len(found.held_out),
        points=size if runs < size else None,
        axes=placed.axes,
        columns=points.labels,
        unit="km" if placed.origin else points.unit,
    )


def _default_risks(least: float) -> list[float]:
    decades = [risk for risk in _DECADES if risk >= least]
    return decades or [next((risk for risk in _LARGER_RISKS if risk >= least), _LARGER_RISKS[-1])]


def _beside_ellipses(found: SampleZones) -> dict[str, Any]:
    comparison = []
    for zone in found.zones:
        ellipse = gaussian_ellipse(found.shaping.points, math.sqrt(-2 * math.log(zone.risk)))
        comparison.append(
            HeldOutRecord(
                risk=zone.risk,
                outside=found.held_out.count_outside(zone.polygon),
                ellipse_outside=found.held_out.count_outside(ellipse),
                ellipse_area=ellipse.area,
            )
        )
    ellipses = []
    for deviations in (1, 2, 3):
        ellipse = gaussian_ellipse(found.shaping.points, deviations)
        outside, drawn = found.held_out.count_outside(ellipse), ellipse.simplify(2e-4 * math.sqrt(ellipse.area))
        ellipses.append(
            EllipseRecord(deviations=deviations, area=ellipse.area, outside=outside, outline=outline_of(drawn))
        )
    return {"comparison": comparison, "ellipses": ellipses}


def _shown(held_out: Floats) -> Floats:
    """As many points as a map has room for: the farthest, which test the zones, and then any."""
    centred = held_out - held_out.mean(axis=0)
    distances = (centred @ np.linalg.pinv(np.cov(held_out.T)) * centred).sum(axis=1)
    farthest = np.argsort(-distances)[:_FARTHEST_KEPT]
    others = np.setdiff1d(np.arange(min(len(held_out), _POINTS_SHOWN)), farthest)
    return held_out[np.concatenate([farthest, others])[:_POINTS_SHOWN]]
