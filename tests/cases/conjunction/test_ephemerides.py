"""An operator's own orbit. A sampled value is held to five standard errors: one false alarm in 50,000 checks."""

import json
import pickle
from datetime import timedelta

import numpy as np
import pytest
from scipy import stats
from sgp4.api import Satrec, jday

import tailzone as tz
from tailzone.cases.conjunction.orbit_tables import tabulate
from tailzone.cli import main
from tailzone.errors import InputError
from tailzone.formats.space.orbit_files import read_orbit
from tests import orbit_samples as samples
from tests.cases.conjunction.test_scenario import COLLISION, problem, run, table
from tests.conjunction_samples import COSMOS, IRIDIUM, fields, kvn
from tests.orbit_samples import ROUND, STATE, TCA, TILTED, fly, oem

TIMES_S = np.arange(-1817, 1900, 60.0)
COVARIANCES = [(time_s, "RTN", ROUND) for time_s in TIMES_S]
DEBRIS = {"position_m": [7e6 + 100, 0, 0], "velocity_m_s": [0, 0, 7546], "epoch": TCA, "frame": "EME2000"}
FORMS = {"kvn": oem, "xml": samples.oem_xml, "starlink": samples.starlink, "opm": lambda *_: samples.opm(STATE, ROUND)}


@pytest.fixture(autouse=True)
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def written(text, name="ours.oem"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return written


def ephemeris(path, frame="EME2000"):
    return tabulate(read_orbit(path), frame, TCA, -4000, 4000)


def scenario(first=None, **question):
    first = {"ephemeris": "ours.oem"} | (first or {})
    return table(first, DEBRIS | {"position_sd_m": 40}, around=TCA, **question)


def round_pc(miss_m, variance_m2):
    return stats.ncx2.cdf(100 / variance_m2, 2, miss_m**2 / variance_m2)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_an_object(write, form):
    write(FORMS[form](TIMES_S, fly(STATE, TIMES_S), COVARIANCES))
    result = run(scenario(), budget=30_000)
    assert (result.miss_distance_m, result.pc_2d) == pytest.approx((100, round_pc(100, 2500)), rel=2e-3)
    assert result.probability.status == "ok"
    assert result.probability.value == pytest.approx(result.pc_2d, rel=5 * result.probability.relative_error)


@pytest.mark.parametrize(("step_s", "error_m"), [(60, 1e-3), (300, 0.2)])
def test_states_between_the_lines(write, step_s, error_m):
    times_s, between_s = np.arange(-3600, 3601.0, step_s), np.linspace(-2500, 2500, 57)
    found = ephemeris(write(oem(times_s, fly(TILTED, times_s)))).at(between_s)
    assert np.abs(found - fly(TILTED, between_s))[:, :3].max() < error_m


@pytest.mark.parametrize("axes", ["RTN", "EME2000"])
def test_a_long_covariance_keeps_its_thin_axes_between_sparse_lines(write, axes):
    factor = np.diag([5, 20, 5, 5e-3, 5e-3, 5e-3])
    times_s = np.array([600.0, 900, 1200])
    states = fly(TILTED, times_s)
    slopes = np.stack([fly(TILTED + column, times_s, 1200) - states for column in (samples.rtn(TILTED) @ factor).T], -1)
    along = 0.5 * np.array([samples.rates(0, state) for state in states])  # half a second early or late: 3.7 km
    true = slopes @ slopes.transpose(0, 2, 1) + along[:, :, None] * along[:, None]
    turns = [samples.rtn(state) if axes == "RTN" else np.eye(6) for state in states]
    given = [(times_s[row], axes, turns[row].T @ true[row] @ turns[row]) for row in (0, 2)]
    (segment,) = ephemeris(write(oem(TIMES_S, fly(TILTED, TIMES_S), given))).segments
    ratios = np.linalg.eigvals(np.linalg.solve(true[1][:3, :3], segment.covariance(900.0)[:3, :3]))
    assert ratios.real == pytest.approx(1, abs=0.1)
    assert segment.covariance(1260.0) is None


def test_an_earth_fixed_file_on_gps_time(write):
    from astropy import coordinates, units
    from astropy.time import Time

    times_s = TIMES_S[24:38]
    states, times = fly(TILTED, times_s).T, Time(TCA) + times_s * units.s
    vectors = coordinates.CartesianRepresentation(
        states[:3] * units.m, differentials=coordinates.CartesianDifferential(states[3:] * units.m / units.s)
    )
    fixed = coordinates.GCRS(vectors, obstime=times).transform_to(coordinates.ITRS(obstime=times))
    rows = np.vstack([fixed.cartesian.xyz.to_value("m"), fixed.velocity.d_xyz.to_value("m/s")]).T
    path = write(oem(times_s + 18, rows, REF_FRAME="ITRF2020", TIME_SYSTEM="GPS"))
    assert ephemeris(path, "GCRF").at(np.zeros(1))[0] == pytest.approx(TILTED, abs=0.05)


def test_a_burn_between_segments_is_not_smoothed_over(write):
    burned = STATE + np.array([0, 0, 0, 0, 5, 0])
    before_s, after_s = np.arange(-600, 1.0, 60), np.arange(0, 601.0, 60)
    text = oem(before_s, fly(STATE, before_s)) + oem(after_s, fly(burned, after_s)).partition("\n")[2]
    found = ephemeris(write(text)).at(np.array([-20.0, 20, 700]))
    assert found[:2] == pytest.approx(np.vstack([fly(STATE, [-20]), fly(burned, [20])]), abs=0.01)
    assert np.isnan(found[2]).all()


def test_an_unmarked_burn_is_a_doubt(write):
    states = np.vstack([fly(STATE, TIMES_S[:31]), fly(STATE + np.array([0, 0, 0, 0, 5, 0]), TIMES_S[31:])])
    write(oem(TIMES_S, states, COVARIANCES))
    assert "new segment at a burn" in run(scenario(), budget=30_000).doubts[0]


@pytest.mark.parametrize(
    ("text", "question", "words"),
    [
        (lambda s: oem(TIMES_S, s, COVARIANCES), {"window_s": 5000}, "never extrapolated"),
        (lambda s: oem(TIMES_S, s, COVARIANCES, USEABLE_STOP_TIME=samples.stamp(-5)), {}, "never extrapolated"),
        (lambda s: oem(TIMES_S, s, COVARIANCES[:9]), {}, "none is extrapolated"),
        (lambda s: oem(TIMES_S, s * 1e3, COVARIANCES), {}, "km and km/s"),
        (lambda s: oem(TIMES_S[::-1], s, COVARIANCES), {}, "not later"),
        (lambda s: oem(TIMES_S, s, COVARIANCES)[:-40], {}, "cut short"),
        (lambda s: oem(TIMES_S, s, CENTER_NAME="MARS"), {}, "CENTER_NAME"),
        (lambda s: oem(TIMES_S, s, TIME_SYSTEM="MET"), {}, "TIME_SYSTEM"),
        (lambda _: samples.opm(STATE, ROUND, MAN_EPOCH_IGNITION=samples.stamp(5)), {}, "lists a burn"),
    ],
)
def test_what_cannot_be_used_is_named(write, text, question, words):
    write(text(fly(STATE, TIMES_S)))
    with pytest.raises(InputError, match=words):
        problem(scenario(**question))


def test_an_ephemeris_of_sgp4_meets_an_element_set_on_the_right_pass(write):
    times_s, satellite = np.arange(-9000, 9001.0, 60), Satrec.twoline2rv(*IRIDIUM)
    day, part = jday(2009, 2, 10, 16, 55, 59.796)
    _, positions, velocities = satellite.sgp4_array(np.full(len(times_s), day), part + times_s / 86_400)
    write(oem(times_s, 1e3 * np.hstack([positions, velocities]), origin=COLLISION, REF_FRAME="TEME"))
    errors = {"position_sd_m": [100, 500, 100], "axes": "rtn"}
    given = table({"ephemeris": "ours.oem"} | errors, {"tle": COSMOS} | errors, window_s=15_000)
    given["question"]["around"] = COLLISION + timedelta(seconds=1000)
    del given["dynamics"]
    result = run(given, budget=60_000)
    assert (result.dynamics, result.tca) == ("sgp4", "2009-02-10T16:55:59.796Z")
    assert result.miss_distance_m == pytest.approx(698.0, abs=0.1)
    assert result.probability.value == pytest.approx(result.pc_2d, rel=0.1)


def test_the_covariance_of_an_omm(write):
    matrix = np.diag([1e6, 1e2, 1e4, 1, 1, 1])
    elements = {"MEAN_MOTION": 15, "ECCENTRICITY": 0, "INCLINATION": 50, "RA_OF_ASC_NODE": 10, "ARG_OF_PERICENTER": 0}
    header = {"CCSDS_OMM_VERS": "3.0", "EPOCH": samples.stamp(0), "MEAN_ANOMALY": 9, "BSTAR": 0, "COV_REF_FRAME": "TNW"}
    write(samples.keywords(header | elements | samples.terms(matrix)), "ours.omm")
    one = problem(table({"file": "ours.omm"}, DEBRIS | {"position_sd_m": 1}, around=TCA)).objects[0]
    axes = samples.rtn(one.body.state)
    assert np.sqrt(np.diag(axes.T @ one.covariance @ axes))[:3] == pytest.approx([10, 1000, 100], rel=0.02)


def answer(capsys, *words):
    code = main(["run", "m.cdm", "--ephemeris", "ours.oem", "--json", "--no-report", "--budget", "20000", *words])
    out, err = capsys.readouterr()
    return (json.loads(out) if code == 0 else code), err


@pytest.mark.parametrize(("covariances", "variance_m2"), [(COVARIANCES, 3400), ((), 5000)])
def test_an_ephemeris_replaces_a_messages_object(write, capsys, covariances, variance_m2):
    write(kvn(fields()), "m.cdm")
    write(oem(TIMES_S, fly(STATE + np.array([40, 0, 0, 0, 0, 0]), TIMES_S), covariances))
    found, err = answer(capsys)
    assert (found["miss_distance_m"], found["pc_2d"]) == pytest.approx((60, round_pc(60, variance_m2)), rel=2e-3)
    assert ("message's was kept" in err) == (not covariances)


def test_another_satellites_ephemeris_or_another_days_is_refused(write, capsys):
    write(kvn(fields()), "m.cdm")
    for text, words in (
        (oem(TIMES_S, fly(TILTED, TIMES_S)), "check that it is that object's"),
        (oem(TIMES_S + 9000, fly(STATE, TIMES_S)), "never extrapolated"),
    ):
        write(text)
        code, err = answer(capsys)
        assert code == 2
        assert words in err


def test_real_files(shared_data):
    folder = shared_data / "conjunction/ephemerides"
    orbit = read_orbit(folder / "test_cov.oem")
    (block,) = orbit.blocks
    assert (block.frame, block.covariances[0].matrix[1, 0]) == ("TOD", pytest.approx(461.89273))
    (segment,) = tabulate(orbit, "GCRF", block.start, 0, 60).segments
    # Precession since 2000 is 50″ a year, about the ecliptic's pole.
    assert np.linalg.norm(segment.states[0, :3] - block.states[0, :3]) == pytest.approx(31e3, rel=0.1)
    with pytest.raises(InputError, match="CENTER_NAME"):
        read_orbit(folder / "OEMExample3.txt")


@pytest.mark.parametrize(("window_s", "first_input"), [(200, "radial_m"), (7000, "position_1_sigmas")])
def test_the_model_of_an_ephemeris_takes_metres_unless_it_has_several_passes(write, window_s, first_input):
    times_s = np.arange(-3617, 3700, 60.0)
    write(oem(times_s, fly(STATE, times_s), [(time_s, "RTN", ROUND) for time_s in times_s]))
    case = pickle.loads(pickle.dumps(tz.load(scenario(window_s=window_s))))
    assert case.names[0] == f"object[1].{first_input}"
    normals = np.random.default_rng(0).standard_normal((20, 12))
    assert case.model(case.inputs.to_physical(normals)) == pytest.approx(case.conjunction.encounter(normals), abs=1e-3)
