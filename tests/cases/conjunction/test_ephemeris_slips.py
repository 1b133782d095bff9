"""An operator's file that is another object's, or has a slip of unit, frame or time, clears nothing."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import erfa
import numpy as np
import pytest

from tailzone.errors import InputError
from tailzone.models.orbits import frames
from tests import orbit_samples as samples
from tests.cases.conjunction.test_ephemerides import (
    COVARIANCES,
    DEBRIS,
    FORMS,
    TIMES_S,
    answer,
    round_pc,
    scenario,
)
from tests.cases.conjunction.test_scenario import problem, run, table
from tests.conjunction_samples import fields, kvn
from tests.orbit_samples import ROUND, STATE, TCA, fly, oem, stamp

ELEMENTS = {"MEAN_MOTION": 15, "ECCENTRICITY": 0, "INCLINATION": 50, "RA_OF_ASC_NODE": 10, "ARG_OF_PERICENTER": 0}
OMM = {"CCSDS_OMM_VERS": "3.0", "EPOCH": stamp(0), "MEAN_ANOMALY": 9, "BSTAR": 0} | ELEMENTS


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def put(text, name="ours.oem"):
    Path(name).write_text(text, encoding="utf-8")


def in_message(capsys, text, parts=None):
    put(kvn(parts or fields()), "m.cdm")
    put(text)
    return answer(capsys)


def earth_fixed(states, times_s):
    """On axes that are the inertial ones at the TCA."""
    x, y, z, vx, vy, vz = np.array([frames.without_spin(state * [1, 1, 1, -1, -1, -1], "ITRF") for state in states]).T
    turn = np.exp(-7.292115e-5j * np.asarray(times_s))
    position, velocity = (x + 1j * y) * turn, -(vx + 1j * vy) * turn
    return np.column_stack([position.real, position.imag, z, velocity.real, velocity.imag, -vz])


@pytest.mark.parametrize("form", [*FORMS, "omm"])
@pytest.mark.parametrize("scale", [1, 1e6])
def test_a_covariance_in_square_metres_is_doubted(form, scale):
    if form == "omm":
        put(samples.keywords(OMM | samples.terms(scale * ROUND)))
    elif form == "opm":
        put(samples.opm(STATE, scale * ROUND))
    else:
        put(FORMS[form](TIMES_S, fly(STATE, TIMES_S), [(time_s, "RTN", scale * ROUND) for time_s in TIMES_S]))
    given = table({"file": "ours.oem"}, DEBRIS | {"position_sd_m": 40}, around=TCA)
    assert problem(given).objects[0].notes.has("covariance-units") == (scale > 1)


def test_even_a_fine_covariance_in_square_metres_is_doubted_beside_the_messages(capsys):
    covariances = [(time_s, "RTN", 1e6 * np.diag([0.5, 9, 9, 1e-6, 1e-6, 1e-6])) for time_s in TIMES_S]
    parts = fields()
    parts[1]["CR_R"] = "100"
    found, _ = in_message(capsys, oem(TIMES_S, fly(STATE, TIMES_S), covariances), parts)
    assert found["standing"] == "unsure"
    assert "not m²" in found["doubts"][0]


@pytest.mark.parametrize(
    ("slip", "words"), [("GPS", "were in GPS"), ("TT", "were in TT"), ("MOD", "frame were MOD"), (None, "holds a burn")]
)
def test_a_shift_that_another_label_explains_is_doubted_and_a_burns_is_not(capsys, slip, words):
    states = fly(STATE, TIMES_S - {"GPS": 18, "TT": 69.184, "MOD": 0, None: 3}[slip])
    if slip == "MOD":
        states = states @ np.kron(np.eye(2), erfa.pmat06(2_460_371.0, 0)).T
    found, err = in_message(capsys, oem(TIMES_S, states, COVARIANCES))
    assert found["standing"] == ("unsure" if slip else "clear")
    assert words in err


def test_a_neighbours_ephemeris_is_not_taken_for_ours(capsys):
    behind = fly(STATE, TIMES_S - 4)
    found, _ = in_message(capsys, oem(TIMES_S, behind, COVARIANCES, OBJECT_NAME="TWIN"))
    assert found["standing"] == "unsure"
    parts = fields()
    parts[1]["INTERNATIONAL_DESIGNATOR"] = "2020-001B"
    code, err = in_message(capsys, oem(TIMES_S, behind, COVARIANCES), parts)
    assert code == 2
    assert "is of 2020-001A" in err
    found, _ = in_message(capsys, oem(TIMES_S, fly(STATE, TIMES_S), COVARIANCES, OBJECT_ID="20001B"), parts)
    assert found["pc_2d"] == pytest.approx(round_pc(100, 3400), rel=2e-3)


@pytest.mark.parametrize(
    ("burn", "words"),
    [
        ({"MAN_EPOCH_IGNITION": stamp(-3000), "MAN_DURATION": "2900 [s]"}, "lists a burn"),
        ({"MAN_EPOCH_IGNITION": stamp(-100), "MAN_DURATION": 0}, "lists a burn"),
        ({"MAN_EPOCH_IGNITION": stamp(-3000), "MAN_DURATION": "50 [min]"}, "in seconds"),
        ({"MAN_DV_1": 0.001}, "MAN_EPOCH_IGNITION is missing"),
        ({"MAN_EPOCH_IGNITION": stamp(-3000), "MAN_DURATION": 60}, None),
    ],
)
def test_a_burn_counts_until_it_ends(burn, words):
    long_ago = {"MAN_EPOCH_IGNITION": stamp(-9000), "MAN_DURATION": 10, "MAN_DV_1": 0.001}
    put(samples.opm(STATE, ROUND, **long_ago) + samples.keywords(burn))
    given = scenario()
    given["question"].pop("window_s", None)
    if words is None:
        assert problem(given).nominal.distance_m == pytest.approx(100)
        return
    with pytest.raises(InputError, match=words):
        problem(given)


def test_the_fault_of_an_omms_covariance_is_named():
    put(samples.keywords(OMM | samples.terms(ROUND) | {"COV_REF_FRAME": "LVLH"}))
    with pytest.raises(InputError, match="COV_REF_FRAME is 'LVLH'"):
        problem(table({"file": "ours.oem"}, DEBRIS | {"position_sd_m": 40}, around=TCA))


def test_two_earth_fixed_orbits_need_no_measured_rotation(capsys):
    origin, parts = TCA.replace(year=2060), fields()
    parts[0]["TCA"] = stamp(0, origin)
    for part in parts[1:]:
        fixed = earth_fixed([np.array([1e3 * float(part[key]) for key in samples.KEYS])], [0])[0]
        part |= dict(zip(samples.KEYS, fixed / 1e3, strict=True)) | {"REF_FRAME": "ITRF"}
    covariances = [(0, "RTN", ROUND)]
    text = oem(TIMES_S, earth_fixed(fly(STATE, TIMES_S), TIMES_S), covariances, origin, REF_FRAME="ITRF")
    found, err = in_message(capsys, text, parts)
    assert found["pc_2d"] == pytest.approx(round_pc(100, 3400), rel=2e-3)
    assert found["probability"]["status"] == "ok"
    assert "rotation" not in err


@pytest.mark.parametrize(("year", "sd_m", "status"), [(2024, 40, "ok"), (2060, 40, "doubtful"), (2060, 5000, "ok")])
def test_an_unmeasured_rotation_is_a_doubt_if_it_is_felt(year, sd_m, status):
    epoch = TCA.replace(year=year)
    ours = earth_fixed([STATE], [0])[0]
    theirs = np.array([[7e6 + 100, 0, 0], [0, 0, 7546]]) @ frames.rotation("ITRF", "GCRF", epoch).T
    first, second = (
        {"position_m": state[0].tolist(), "velocity_m_s": state[1].tolist(), "frame": frame}
        | {"epoch": epoch, "position_sd_m": sd_m}
        for state, frame in ((ours.reshape(2, 3), "ITRF"), (theirs, "GCRF"))
    )
    result = run(table(first, second, around=epoch), budget=20_000)
    assert result.probability.status == status
    assert ("459.4 m off" in str(result.warnings)) == (year == 2060)  # 0.9 s of the Earth's spin, at 7,000 km


def test_a_predicted_rotation_is_good_to_milliseconds():
    from astropy.utils import iers

    with iers.conf.set_temp("auto_download", False):
        first_mjd = iers.earth_orientation_table.get().meta["predictive_mjd"]
    month_on = datetime(1858, 11, 17, tzinfo=UTC) + timedelta(days=first_mjd + 29)
    assert frames.earth_rotation_error_s(month_on) == pytest.approx(3.2e-3, rel=0.02)
