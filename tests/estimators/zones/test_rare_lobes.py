"""Zones where a rare failure mode lands far away, and zones that must hold several pieces."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import shapely
from scipy import stats

import tailzone as tz
from benchmarks.problems import CLOUD_SETS, MORE_CLOUDS, PIECES, standard
from tailzone.estimators.zones.sampling import probing

LOBES = [
    "lobe flag d30",
    "lobe 2 devices d50",
    "lobe breakup d30",
    "lobe breakup d50",
    "modes middle d10",
    "cutoff d10",
]


def test_a_verified_zone_holds_its_far_lobes():
    """A lost lobe leaks ten times the risk. If 1 run in 10 is unverified, four of six are so 1 time in 800."""
    excess = []
    for seed, name in enumerate(LOBES):
        cloud = CLOUD_SETS["hard"][name]
        (zone,) = tz.safety_zones(cloud.model, cloud.inputs, risks=1e-5, budget=10_000, rng=seed)
        if zone.verified:
            excess.append(cloud.true_risk(partial(shapely.contains_xy, zone.polygon)) / zone.risk)
    assert len(excess) >= 3
    assert max(excess) < 3


def test_what_a_probe_loses_does_not_shrink_a_zone_that_needed_none(monkeypatch):
    """The probe for 1e-6 is made to lose two thirds of the weight, which would nearly triple the risk of the zone for
    0.1. That risk is measured to 7%, so a false alarm at 1.5 times the one asked takes seven errors."""
    probe, probed_risks = probing.probe, []

    def lossy_probe(simulator, u, check, contour, weight_at, rng):
        probed_risks.append(contour.risk)
        probed = probe(simulator, u, check, contour, weight_at, rng)
        return replace(probed, cloud=probed.cloud.scaled(1 / 3))

    monkeypatch.setattr(probing, "probe", lossy_probe)
    cloud = MORE_CLOUDS["two norms, 30 inputs"]
    zone, _ = tz.safety_zones(cloud.model, cloud.inputs, risks=[0.1, 1e-6], budget=20_000, rng=0)
    plain = cloud.model(np.random.default_rng(1).standard_normal((20_000, 30)))
    assert probed_risks == [1e-6]
    assert zone.verified
    assert np.mean(~shapely.contains_xy(zone.polygon, *plain.T)) < 0.15


def test_a_stray_that_cannot_be_followed_up_leaves_the_zone_unverified():
    """Each of 60 inputs has its own far lobe of 3e-7: more than the calls can follow, and 18 times the risk in all."""

    def model(x):
        far = x[:, 2:] > 5
        turn = far.argmax(axis=1) / 10
        return x[:, :2] + 100 * far.any(axis=1)[:, None] * np.c_[np.cos(turn), np.sin(turn)]

    (zone,) = tz.safety_zones(model, 62, risks=1e-6, budget=2500, rng=0)
    assert not zone.verified


def test_only_discrete_inputs():
    inputs = [stats.binom(10, 0.5), stats.bernoulli(1e-4)]
    (zone,) = tz.safety_zones(lambda x: x * [1, 50], inputs, risks=1e-5, budget=3000, rng=0)
    assert not zone.verified or shapely.intersects_xy(zone.polygon, 5, 50)


def test_a_zone_holds_every_piece():
    """The true risk is known to 10% at this budget, so 1.5 times the risk is a false alarm in under 1 in 1,000."""
    cloud = PIECES["3 pieces, strewn"]
    rows = []

    def model(x):
        rows.append(len(x))
        return cloud.model(x)

    zones = tz.safety_zones(model, cloud.inputs, risks=[1e-4], budget=8000, rng=0)
    assert zones.calls == sum(rows) <= 8000
    assert zones[0].verified
    assert cloud.true_risk(zones[0].polygon) < 1.5e-4
    assert zones[0].area < 1.4 * cloud.least_area(1e-4)


def twice(x):
    return np.stack([x, x], axis=1)


def test_a_repeated_piece_counts_once():
    (zone,) = tz.safety_zones(twice, 2, risks=1e-2, budget=6000, rng=0)
    assert zone.area == pytest.approx(-2 * np.pi * np.log(1e-2), rel=0.12)


def test_pieces_resume_from_a_journal_and_run_on_workers(tmp_path):
    rows = []

    def model(x):
        rows.append(len(x))
        return np.stack([x[:, :2], x[:, 2:]], axis=1)

    model.journal_identity = {"code": "two pieces"}
    ask = partial(tz.safety_zones, model, standard(4), risks=1e-2, budget=600, rng=0)
    first = ask(journal=tmp_path / "journal")
    rows.clear()
    assert ask(journal=tmp_path / "journal")[0].polygon.equals(first[0].polygon)
    assert sum(rows) < 20
    with ThreadPoolExecutor(2) as pool:
        assert ask(executor=pool)[0].polygon.equals(first[0].polygon)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (lambda x: np.zeros((len(x), 501, 2)), {}, "at most 500"),
        (lambda x: np.zeros((len(x), 200, 2)), {"budget": 50_000}, "budget=25000"),
        (twice, {"method": tz.methods.AstMvs(published=True)}, "one point a run"),
    ],
)
def test_limits_on_pieces(model, options, message):
    with pytest.raises(tz.InputError, match=message):
        tz.safety_zones(model, 2, risks=1e-2, **options)
