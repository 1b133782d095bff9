"""Statistical checks allow 5 standard errors, so each fails by chance less than once in a million runs."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import tailzone as tz
from benchmarks.launch_layouts import (
    SD_KM,
    Town,
    integrate_town,
    place_town,
    write_drop,
    write_one_cell,
    write_scenario,
)
from tailzone.cases.core import runner
from tailzone.cases.core.running import prepare
from tailzone.cases.core.zone_records import polygon_of
from tailzone.cases.launch.estimator.final import CasualtySample, CasualtyTerms
from tailzone.cli import main
from tailzone.formats.notes import Note, Notes

GRAVITY_M_S2 = 9.780  # at the equator, with the Earth's spin


def solve(path, budget=40_000, **changes):
    return runner.solve(replace(prepare(path, budget=budget), **changes))


def agrees(estimate, truth, tolerance=0.0):
    return estimate.status == "ok" and abs(estimate.value / truth - 1) < 5 * estimate.relative_error + tolerance


@pytest.mark.parametrize("deviations", [0, 4])
def test_a_small_town_under_the_track_or_far_off_it(tmp_path, deviations):
    town = place_town(150.0, deviations, 5000, 1.0)
    truth, probability = integrate_town(town)
    result = solve(write_scenario(tmp_path, [town]), details=False)
    estimate = result.expected_casualties
    assert agrees(estimate, truth)
    assert result.calls <= 40_000 and estimate.relative_error < 0.02
    assert 1 / (probability * estimate.relative_error**2) > 100 * result.calls
    assert result.summary()["parts"][0]["expected_casualties"] == estimate.model_dump()
    assert result.given_failure.value == pytest.approx(estimate.value / 0.02)
    assert max(result.parts[0].periods, key=lambda period: period.expected_casualties.value).to_s in (150, 155)


def test_a_far_city_is_not_hidden_by_a_near_village(tmp_path):
    towns = [place_town(125.0, 0.5, 10, 1.0), place_town(170.0, -4.5, 1e6, 2.0)]
    truths = [integrate_town(town)[0] for town in towns]
    result = solve(write_scenario(tmp_path, towns), details=False)
    assert agrees(result.expected_casualties, sum(truths))
    for place in result.places:
        assert agrees(place.expected_casualties, truths[int(place.name[-1]) - 1])
    assert len(result.places) == 2


def test_gaussian_debris_over_one_cell(tmp_path):
    path, truth = write_one_cell(tmp_path)
    result = solve(path, details=False)
    assert agrees(result.expected_casualties, truth, tolerance=0.001)
    assert any("coarse near the pad" in warning for warning in result.warnings)


@pytest.fixture(scope="module")
def even(tmp_path_factory):
    path = write_drop(tmp_path_factory.mktemp("even"), np.full((4, 4), 50.0), 0.5, "per_km2", "area_m2 = 3.14159265")
    return solve(path, 120_000)


def test_an_even_population_and_a_casualty_area_from_the_impact(even):
    assert agrees(even.expected_casualties, 3 * np.pi * 1.3**2 * 50e-6, tolerance=0.005)
    assert [row.verdict for row in even.criteria] == ["not met", "not met", *["met outside its area"] * 2]


def test_contours_of_a_gaussian_are_its_circles(even):
    descent_m_s = np.sqrt(2 * GRAVITY_M_S2 * (2000 - 33 * 30.48))
    grown_m2 = (np.sqrt([7200, 1018.5, 96.3]) + np.sqrt(np.pi)) ** 2
    targets_m2 = {
        "individual_risk": np.pi * 1.3**2,
        "ship_hit": grown_m2[0],
        "aircraft_hit": grown_m2[1] + grown_m2[2] * 265 / descent_m_s,
    }
    for contour in even.contours:
        peak = 3e-6 * targets_m2[contour.hazard] / (2 * np.pi * SD_KM**2)
        area_km2 = max(2 * np.pi * SD_KM**2 * np.log(peak / contour.level), 0)
        # The interval holds the error of each square, and so is several times that of the whole area.
        assert contour.area_km2.low <= area_km2 <= contour.area_km2.high
        assert 0.9 * area_km2 <= contour.area_km2.value <= 1.5 * area_km2  # smoothing widens a far tail
        assert sum(polygon_of(part.outline).area for part in contour.parts) >= area_km2
        assert even.peaks[contour.hazard].estimate.value == pytest.approx(peak, rel=0.7)
    on_the_ground = next(contour for contour in even.contours if contour.hazard == "ship_hit").parts[0]
    assert on_the_ground.until_s == pytest.approx(5 + np.sqrt(2 * 2000 / GRAVITY_M_S2), abs=0.1)


@pytest.mark.parametrize(("stops_j", "fraction"), [(1e7, 0.25), (1e3, 1.0)])
def test_a_roof_shelters_from_what_it_stops(tmp_path, stops_j, fraction):
    more = f"[casualty]\nsheltered_share = 0.75\nshelter_stops_j = {stops_j}"
    result = solve(write_drop(tmp_path, np.full((4, 4), 50.0), 0.5, "per_km2", more=more), 10_000, details=False)
    assert agrees(result.expected_casualties, fraction * 3 * 2 * 50e-6)


def test_a_turn_in_wind_agrees_with_plain_sampling(tmp_path):
    more = """[failure.turn]
delay_s = { distribution = "uniform", low = 2, high = 6 }
rate_deg_s = 20
[weather]
wind_north_m_s = { distribution = "normal", mean = 5, sd = 10 }
"""
    path = write_scenario(tmp_path, [place_town(140.0, 2.5, 1e5, 10.0)], more=more)
    ours, plain = (solve(path, details=False, method=method).expected_casualties for method in ("auto", "cmc"))
    assert agrees(ours, plain.value, tolerance=5 * plain.relative_error)
    assert ours.relative_error < plain.relative_error / 2


def test_with_no_one_in_reach_there_is_only_a_bound(tmp_path):
    result = solve(write_scenario(tmp_path, [Town(40.0, 100.0, 1e6, 10.0)]), 8_000)
    assert result.expected_casualties.status == "unreached"
    assert 0 < result.expected_casualties.high < 1e-6
    tz.write_report(result, tmp_path / "out", pdf=False)


def test_an_executor_changes_nothing(tmp_path):
    path = write_scenario(tmp_path, [place_town(150.0, 1, 5000, 1.0)])
    with ThreadPoolExecutor(2) as pool:
        assert solve(path, 6_000, executor=pool) == solve(path, 6_000)


def test_a_cluster_does_the_falls_and_changes_nothing(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    path = write_scenario(tmp_path, [place_town(150.0, 1, 5000, 1.0)])
    command = ["run", str(path), "--budget", "4000", "--out", str(tmp_path / "out"), "--json", "--no-report"]
    assert main(command) == 0
    expected = capsys.readouterr().out
    place = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0, "dashboard_address": None}
    workers = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "local_directory": str(tmp_path)}
    pages = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}, "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**place, **workers, **pages) as dask:
        assert main([*command, "--scheduler", dask.scheduler_address]) == 0
        assert dask.workers[0].state.executed_count > 5
    assert capsys.readouterr().out == expected


def test_a_mode_that_could_have_hit_unseen_is_in_every_bound(tmp_path):
    """Plain sampling all but never draws the rare mode, whose true risk is far above the other's."""
    village, city = place_town(120.0, 0, 1, 10.0), place_town(175.0, 0, 1e9, 0.002)
    rare = """[[failure]]
name = "rare"
probability = 1e-5
from_s = 160
to_s = 190
fragments = { count = 40, mass_kg = 20, ballistic_kg_m2 = 200, casualty_area_m2 = 2, kick_m_s = KICK }
""".replace("KICK", '{ distribution = "maxwell", scale = 25 }')
    truth = integrate_town(city)[0] * (1e-5 / 0.02) * (90 / 30)
    path = write_scenario(tmp_path, [village, city], more=rare)
    path.write_text(path.read_text().replace("to_s = 190.0", "to_s = 130"))
    result = solve(path, 12_000, details=False, method="cmc")
    assert [part.expected_casualties.status for part in result.parts] == ["ok", "unreached"]
    assert result.expected_casualties.value < 1e-6 < 1e-4 < truth < result.expected_casualties.high
    assert truth / (0.02 + 1e-5) < result.given_failure.high
    assert [row.verdict for row in result.criteria] == ["not shown"] * 2
    assert any("rare hit no one" in warning for warning in result.warnings)


def test_the_worst_person_stands_at_the_near_corner_of_a_cell(tmp_path):
    estimate = solve(write_one_cell(tmp_path)[0], 30_000).peaks["individual_risk"].estimate
    truth = 3 * 2e-6 / (2 * np.pi) * np.exp(-(1.113**2 + 1.106**2) / 2)
    assert estimate.low < truth < estimate.high < 6 * truth


@pytest.mark.parametrize("sd_m", [10, 0])
def test_a_tight_cloud_is_not_smoothed_away(tmp_path, sd_m):
    path = write_drop(tmp_path, np.full((3, 3), 50.0), 0.01)
    path.write_text(path.read_text().replace("1000, 1000", f"{sd_m}, {sd_m}"))
    estimate = solve(path, 20_000).peaks["individual_risk"].estimate
    assert agrees(estimate, 3 * 2 / (2 * np.pi * sd_m**2)) if sd_m else estimate.status == "doubtful"


@pytest.mark.parametrize(("shape", "status"), [(0.3, "ok"), (0.65, "doubtful")])
def test_terms_without_a_variance_are_doubted(shape, status):
    terms, zeros = (np.arange(0.5, 3000) / 3000) ** -shape, np.zeros(3000, int)
    assert terms.sum() ** 2 / np.sum(terms**2) > 100
    one = np.array([True])
    hits = CasualtyTerms(np.arange(3000), zeros, zeros, zeros, terms, terms)
    assert CasualtySample(hits, np.array([10_000]), np.ones(1), ~one, 0.0).estimate().status == status


def test_a_limit_within_the_interval_is_not_shown_to_be_met(tmp_path):
    path = write_scenario(tmp_path, [place_town(150.0, 1, 5000, 1.0)])
    estimate = solve(path, 6_000, details=False).expected_casualties
    limits = 1.001 * estimate.high, (estimate.value + estimate.high) / 2, 0.999 * estimate.low
    rows = "".join(f'[[criterion]]\nquantity = "expected_casualties"\nlimit = {x}\ncitation = "ours"\n' for x in limits)
    path.write_text(path.read_text() + rows)
    result = solve(path, 6_000, details=False)
    assert [row.verdict for row in result.criteria] == ["met", "not shown", "not met"]
    doubted = result.with_notes(Notes([Note("doubt", "any", "an input error")]))
    assert {row.verdict for row in doubted.criteria} == {"not shown"}


def test_a_hazard_that_no_piece_posed_is_bounded_and_not_called_zero(tmp_path):
    path = write_scenario(tmp_path, [place_town(150.0, 0, 5000, 1.0)])
    text = path.read_text()
    key = "[question]\naircraft_least_mass_kg = 1e6\n"
    path.write_text(text.replace("[question]\n", key) if "[question]\n" in text else f"{text}\n{key}")
    estimate = solve(path, 10_000).peaks["aircraft_hit"].estimate
    assert (estimate.value, estimate.status) == (0, "unreached")
    assert estimate.high > 0
