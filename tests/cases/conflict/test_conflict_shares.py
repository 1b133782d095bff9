"""On parallel tracks an error's share is nearly its share of the variance across them."""

import pytest

from benchmarks.conflict_reference import aircraft, scenario, solve


def parallel(**keys):
    wide = aircraft(0, 0, 90, name="wide", cross_track_nmi_per_min=0.2, vertical_ft_per_min=1)
    narrow = aircraft(0, 30, 90, name="narrow", cross_track_nmi_per_min=0.1, **keys)
    return scenario(wide, narrow, along_track_nmi_per_min=0)


@pytest.mark.parametrize("method", ["auto", "sequential-is"])
def test_shares_follow_the_variances(method):
    inputs = {one.name: one for one in solve(parallel(), budget=50_000, method=method).drivers.inputs}
    assert list(inputs) == ["wide across track (σ)", "narrow across track (σ)", "wide vertical (σ)"]
    assert [one.share for one in inputs.values()] == pytest.approx([0.8, 0.2, 0], abs=0.04)
    # The gap of 25 nmi is 5.6 deviations at the horizon. The southern aircraft closes it to its left.
    assert inputs["wide across track (σ)"].given_event[1] == pytest.approx(5.8 * 0.8**0.5, abs=0.2)
    assert inputs["narrow across track (σ)"].given_event[1] == pytest.approx(-5.8 * 0.2**0.5, abs=0.2)


def test_a_law_in_the_plans_has_its_share():
    drivers = solve(parallel(speed_kt={"law": "normal", "mean": 480, "sd": 0.1}), budget=2_000).drivers
    shares = {group.name: group.share for group in drivers.groups}
    assert shares["wide across track"] == pytest.approx(0.8, abs=0.1)
    assert shares["aircraft[2].speed_kt"] < 0.03


def test_a_conflict_at_an_entry_has_finite_shares():
    late = aircraft(80, 14, 90, name="late", entry_min=10)
    drivers = solve(scenario(aircraft(0, 0, 90, name="early"), late, horizon_min=10.5), budget=30_000).drivers
    assert drivers.inputs[0].name == "early across track (σ)"
    assert drivers.inputs[0].share > 0.9
