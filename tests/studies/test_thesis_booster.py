"""The stand-in booster has the shape of the thesis's section 9.3.1."""

import numpy as np
import shapely

import tailzone as tz


def test_the_zones_are_cones_on_one_axis_that_open_and_grow_as_the_risk_falls():
    case = tz.load("thesis-booster")
    assert [marginal.law.dist.name for marginal in case.inputs.marginals] == ["uniform"] * 6
    zones = tz.safety_zones(case.model, case.inputs, risks=[1e-1, 1e-2, 1e-5, 1e-6], rng=0)
    assert zones[-1].area > 1.05 * zones[-2].area

    def width_km(zone, east_km):
        return zone.polygon.convex_hull.intersection(shapely.LineString([(east_km, -99), (east_km, 99)])).length

    # From the target to the zone's far half, the flanks draw apart faster at each lower risk.
    flares = [(width_km(zones[k], far) - width_km(zones[k], 0)) / far for k, far in ((0, 3), (1, 8), (3, 18))]
    assert np.all(np.diff(flares) > 0)
    assert flares[-1] > 0.5
    assert all(abs(zone.polygon.centroid.y) < 0.5 for zone in zones)
