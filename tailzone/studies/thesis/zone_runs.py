"""The runs behind chapters 8 and 9: each method as published and in our improved form, and our default."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely

from tailzone.arrays import Floats, Ints
from tailzone.estimators.zones.methods import AnaisMvs, AstMvs, CmcMvs
from tailzone.estimators.zones.question import safety_zones
from tailzone.estimators.zones.zone import Zones
from tailzone.studies.study import DEFAULT, Runs, Series, Trial
from tailzone.studies.thesis.booster import REPEATS, RISKS, booster, impacts_from_pairs_km, level_map, true_risks
from tailzone.studies.thesis.settings import BUDGET

PUBLISHED, IMPROVED = "as published", "improved"
LABELS = ("CMC", "ANAIS", "AST")

# The thesis's whole budget shapes a published zone. The few calls more measure its risk, which we take from elsewhere.
_SHAPING_SHARE = 0.99
_AST_CALLS = 125 * (1 + 16 * 25)  # the sixteen levels that 50,000 moves pay for
_CLASSES: dict[str, Any] = {"CMC": CmcMvs, "ANAIS": AnaisMvs, "AST": AstMvs}


class ZoneFacts(NamedTuple):
    """Of one run, with an entry for each risk."""

    areas: Floats
    true_risks: Floats
    verified: Floats
    thresholds: Floats  # of the density; NaN unless published
    kernels: int  # the points that shaped the zones
    level_map: Ints | None


def column(runs: Runs, name: str) -> Floats:
    """One of the `ZoneFacts`, with a row for each run."""
    return np.array([getattr(facts, name) for facts in runs.data])


def normal_risk(region: Any) -> float:
    """The probability that two standard normals fall outside a region.

    By Green's theorem it is the integral of exp(-r²/2) dθ / 2π round the boundary, holes included.
    """
    total = 0.0
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(region.segmentize(0.01)))):
        corners = np.array(ring.coords) @ [1, 1j]
        middles = (corners[1:] + corners[:-1]) / 2
        total += float(np.exp(-(np.abs(middles) ** 2) / 2) @ np.angle(corners[1:] / corners[:-1]))
    return total / (2 * math.pi) + (not region.contains(shapely.Point(0, 0)))


def _zones(model: Any, inputs: Any, label: str, form: str, rng: np.random.Generator) -> Zones:
    if form == PUBLISHED:
        method = _CLASSES[label](published=True, shaping_share=_SHAPING_SHARE)
        budget = math.ceil((_AST_CALLS if label == "AST" else BUDGET) / _SHAPING_SHARE)
    else:
        method, budget = _CLASSES[label]() if form == IMPROVED else "auto", BUDGET
    return safety_zones(model, inputs, risks=RISKS, budget=budget, method=method, rng=rng)


def _trial(zones: Zones, risks: list[float], levels: Ints | None) -> Trial:
    facts = ZoneFacts(
        areas=np.array([zone.area for zone in zones]),
        true_risks=np.array(risks),
        verified=np.array([zone.verified for zone in zones], float),
        thresholds=np.array([zone.density_threshold for zone in zones], float),
        kernels=len(zones.cloud or ()) - zones[-1].residual.calls,
        level_map=levels,
    )
    return Trial(zones[-1].area, calls=zones.calls, data=facts)


def _on_booster(label: str, form: str, rng: np.random.Generator) -> Trial:
    if (label, form) == ("AST", PUBLISHED):
        zones = _zones(impacts_from_pairs_km, 12, label, form, rng)
    else:
        zones = _zones(booster().model, booster().inputs, label, form, rng)
    regions = [zone.polygon for zone in zones]
    return _trial(zones, true_risks(regions), level_map(regions))


def _on_normals(label: str, form: str, rng: np.random.Generator) -> Trial:
    zones = _zones(lambda x: x, 2, label, form, rng)
    return _trial(zones, [normal_risk(zone.polygon) for zone in zones], None)


_FORMS = [*((label, form) for form in (PUBLISHED, IMPROVED) for label in LABELS), ("", DEFAULT)]
_BOOSTER_REPEATS = {PUBLISHED: 10, IMPROVED: 3, DEFAULT: 5}


def name_of(label: str, form: str) -> str:
    return f"{label} {form}".strip()


ON_BOOSTER = {
    key: Series(f"zones, {name_of(*key)}", partial(_on_booster, *key), _BOOSTER_REPEATS[key[1]], REPEATS, 2.7)
    for key in _FORMS
}
ON_NORMALS = {
    key: Series(f"normal zones, {name_of(*key)}", partial(_on_normals, *key), 2, REPEATS, 2.0) for key in _FORMS
}
