from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from tailzone.cases.conjunction.library import conjunction
from tailzone.cases.conjunction.model import Conjunction
from tailzone.cases.core.runner import solve
from tailzone.cases.core.running import prepare
from tailzone.errors import InputError
from tailzone.formats.space.tle import parse_tle
from tailzone.models.orbits import frames
from tests.conjunction_samples import COSMOS, IRIDIUM

NOON = datetime(2024, 3, 1, 12, tzinfo=UTC)
COLLISION = datetime(2009, 2, 10, 16, 55, 59, 796_000, tzinfo=UTC)
FIRST = {"position_m": [7e6, 0, 0], "velocity_m_s": [0, 7546, 0], "epoch": NOON, "position_sd_m": 30}
SECOND = FIRST | {"position_m": [7e6 + 100, 0, 0], "velocity_m_s": [0, 0, 7546], "position_sd_m": 40}
TRUTH = stats.ncx2.cdf((10 / 50) ** 2, 2, (100 / 50) ** 2)


def table(first=FIRST, second=SECOND, dynamics="kepler", **question):
    question = {"closer_than_m": 10, "around": NOON, "window_s": 200} | question
    return {"kind": "conjunction", "dynamics": dynamics, "object": [first, second], "question": question}


def run(given, **options):
    return solve(replace(prepare("x.toml", table=given, **options), details=False))


def problem(given):
    return Conjunction.of(prepare("x.toml", table=given).scenario)


def test_iridium_cosmos():
    result = solve(replace(prepare("iridium-cosmos", budget=40_000), details=False))
    assert result.calls <= 40_000
    assert result.probability.value == pytest.approx(1.12e-6, rel=4 * result.probability.relative_error)
    assert result.probability.relative_error < 0.07
    assert result.sgp4_pass.tca == "2009-02-10T16:55:59.796Z"
    assert (result.sgp4_pass.miss_distance_m, result.sgp4_pass.relative_speed_m_s) == pytest.approx(
        (698.0, 11_647), abs=0.5
    )


def test_debris_under_sgp4_is_a_pass_that_the_2d_formula_gets_right():
    chosen = prepare("debris-sgp4", budget=40_000)
    result = solve(replace(chosen, details=False))
    assert result.probability.value == pytest.approx(result.pc_2d, rel=4 * result.probability.relative_error)
    assert (result.tca, round(result.miss_distance_m), result.warnings) == ("2009-02-10T16:55:59.796Z", 698, [])


def test_samples_that_re_enter_under_sgp4_are_counted_aloud():
    result = run(prepare("iridium-cosmos").table | {"dynamics": "sgp4"}, budget=2000)
    assert any("re-enters" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["auto", "cmc"])
@pytest.mark.parametrize("dynamics", ["kepler", "sgp4"])
def test_two_states(method, dynamics):
    result = run(table(FIRST | {"frame": "teme"}, SECOND | {"frame": "teme"}, dynamics), method=method, budget=20_000)
    assert result.pc_2d == pytest.approx(TRUTH, rel=1e-3)
    assert result.probability.value == pytest.approx(TRUTH, rel=4 * result.probability.relative_error)


def test_errors_on_rtn_axes_as_deviations_or_a_covariance():
    state = {key: SECOND[key] for key in ("position_m", "velocity_m_s", "epoch")}
    ways = [
        {"position_sd_m": [10, 30, 200]},
        {"position_sd_m": [10, 200, 30], "axes": "RTN"},
        {"covariance": [[100], [0, 4e4], [0, 0, 900]], "axes": "rtn"},
    ]
    for way in ways:
        assert problem(table(second=state | way)).objects[1].covariance[:3, :3] == pytest.approx(
            np.diag([100, 900, 4e4])
        )


def test_a_radius_that_is_a_distribution_is_averaged_over():
    result = run(table(closer_than_m={"law": "uniform", "low": 1, "high": 60}), method="cmc", budget=30_000)
    expected = stats.ncx2.cdf((np.linspace(1, 60, 2000) / 50) ** 2, 2, 4).mean()
    assert result.probability.value == pytest.approx(expected, rel=4 * result.probability.relative_error)


def test_a_state_in_another_frame_meets_a_tle():
    cosmos = parse_tle("\n".join(COSMOS), "x")[0]
    teme = cosmos.state((COLLISION - cosmos.epoch).total_seconds()).reshape(2, 3)
    position, velocity = (teme @ frames.rotation("TEME", "GCRF", COLLISION).T).tolist()
    assert np.linalg.norm(position - teme[0]) > 1e3
    state = {"position_m": position, "velocity_m_s": velocity, "epoch": COLLISION, "frame": "GCRF", "position_sd_m": 1}
    made = problem(table({"tle": IRIDIUM, "position_sd_m": 1}, state, "sgp4", around=COLLISION))
    assert made.nominal.distance_m == pytest.approx(698.0, abs=0.1)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (table(second=SECOND | {"correlation": [[1], [0.9, 1], [0.9, -0.9, 1]]}), "not positive"),
        (table(second=SECOND | {"position_sd_m": 6e6, "sampling": "equinoctial"}), "as large as its orbit"),
        (table(around=NOON + timedelta(seconds=100)), "end of the window"),
        (table({"tle": IRIDIUM, "position_sd_m": 1}, {"tle": COSMOS, "position_sd_m": 1}, around=COLLISION), "sgp4"),
        (
            table(
                {"tle": IRIDIUM, "position_sd_m": 1},
                {"tle": COSMOS, "position_sd_m": 1},
                "sgp4",
                around="2009-03-20T00:00:00",
            ),
            "(TLE) is 38 days from the window",
        ),
    ],
)
def test_warnings(given, words):
    assert any(words in warning for warning in run(given, budget=20_000).warnings)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (table() | {"object": [FIRST]}, "twice"),
        (table() | {"estimator": {"budjet": 5}}, "did you mean budget"),
        (table(FIRST | {"tle": IRIDIUM}), "cannot stand beside tle"),
        (table({"position_sd_m": 1}), r"object\[1\]: has no orbit"),
        (table({"tle": IRIDIUM}), "has no errors"),
        (table({"tle": IRIDIUM, "position_sd_m": 1}), r"object\[2\].frame: missing"),
        (table(FIRST | {"position_m": [7000, 0, 0]}), "inside the Earth"),
        (table(FIRST | {"velocity_m_s": [0, 7.5, 0]}), "no orbit"),
        (table(FIRST | {"position_sd_m": [1, -1, 1]}), r"position_sd_m\[2\]"),
        (table(FIRST | {"correlation": [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]}), "not symmetric"),
        (table(closer_than_m=0), "closer_than_m"),
        (table(window_s=1e9), "window_s"),
        (table(around=NOON.date()), "around"),
    ],
)
def test_bad_input_is_named(given, words):
    with pytest.raises(InputError, match=words):
        run(given)


def test_orbit_objects_and_quantities():
    from astropy import units as u
    from astropy.time import Time

    orbit = SimpleNamespace(r=[7000, 0, 0] * u.km, v=[0, 7.546, 0] * u.km / u.s, epoch=Time(NOON).tdb)
    first, options = {"orbit": orbit, "position_sd_m": 0.03 * u.km}, {"around": Time(NOON), "budget": 10_000}
    result = conjunction(first, SECOND, closer_than_m=1000 * u.cm, window_s=2 * u.min, **options)
    assert (result.pc_2d, result.window_s) == pytest.approx((TRUTH, 120), rel=1e-4)
    with pytest.raises(InputError, match="closer_than_m"):
        conjunction(first, SECOND, closer_than_m=10 * u.s, **options)
    orbit.attractor = SimpleNamespace(name="Mars")
    with pytest.raises(InputError, match="about Mars"):
        conjunction(first, SECOND, closer_than_m=10, **options)
