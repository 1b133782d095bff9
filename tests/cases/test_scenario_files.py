import contextlib
import math
from typing import Annotated

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tailzone import InputError
from tailzone.cases.core.distributions import Numbers, Uncertain, within
from tailzone.cases.core.kinds import built_in
from tailzone.cases.core.runner import solve
from tailzone.cases.core.running import prepare
from tailzone.validation import Checked

STAGE = """kind = "fallout"
[separation]
latitude_deg = 7.5
longitude_deg = -52.8
altitude_km = 164
speed_m_s = { law = "normal", mean = 3700, sd = 3 }
flight_path_deg = 20
azimuth_deg = { law = "normal", mean = 0, sd = 0.05 }
[stage]
mass_kg = 2600
drag_area_m2 = 12
[question]
risks = [1e-2]
"""


class Stage(Checked):
    mass_kg: Annotated[Uncertain, within(positive=True)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mass_kg", "mas_kg", "stage.mas_kg: unknown key; did you mean mass_kg"),
        ("= 2600", "= -1", "stage.mass_kg: is -1; it should be above 0"),
        ("= 2600", "= true", "stage.mass_kg: is True"),
        ("= 2600", "= nan", "stage.mass_kg: is nan"),
        ("[1e-2]", "[0]", r"question.risks\[1\]"),
        ("[1e-2]", "[1e-2, 5]", r"question.risks\[2\]"),
        ("sd = 3", "sd = -3", "separation.speed_m_s.sd: is -3"),
        ("sd = 3", "sigma = 3", "separation.speed_m_s.sigma"),
        ('"normal", mean = 3700', '"normel", mean = 3700', "did you mean normal"),
        ('"fallout"', '"falout"', "did you mean fallout"),
        ("[1e-2]\n", "[1e-", "not valid TOML"),
        ("[1e-2]", "[" * 5000 + "]" * 5000, "nested deeper"),
        ("mass_kg", "a." * 200_000 + "a", "nested deeper"),
        ("[stage]", "[stage]\nmass_kg = 1", "stands twice"),
        ("[separation]", f"title = '{'x' * 301}'\n[separation]", "title: has 301 characters; give at most 300"),
        ("[question]", "[estimator]\nbudjet = 5\n[question]", "did you mean budget"),
        ("[question]", "[estimator]\nbudget = 1e12\n[question]", "estimator.budget"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_file_and_key(tmp_path, old, new, message):
    (tmp_path / "stage.toml").write_text(STAGE.replace(old, new))
    with pytest.raises(InputError, match=rf"stage\.toml: .*{message}"):
        solve(prepare(tmp_path / "stage.toml"))


def test_letter_case_does_not_matter(tmp_path):
    (tmp_path / "lower.toml").write_text(STAGE)
    (tmp_path / "upper.toml").write_text(STAGE.upper(), encoding="utf-16")
    assert prepare(tmp_path / "lower.toml").scenario == prepare(tmp_path / "upper.toml").scenario


def test_a_law_is_truncated_where_it_is_impossible():
    numbers = Numbers({"mass_kg": Stage(mass_kg={"law": "normal", "mean": 2, "sd": 1}).mass_kg})
    law, reference = numbers.inputs["mass_kg"], stats.truncnorm(-2, math.inf, loc=2)
    chances = np.array([1e-9, 0.01, 0.5])
    assert law.ppf(chances) == pytest.approx(reference.ppf(chances), rel=1e-5)
    assert law.isf(chances) == pytest.approx(reference.isf(chances), rel=1e-6)


def test_any_scipy_law_goes_by_its_own_name():
    law = Stage(mass_kg={"law": "lognorm", "s": 0.1, "scale": 2600}).mass_kg.distribution
    assert law.isf(1e-6) == pytest.approx(2600 * math.exp(0.1 * stats.norm.isf(1e-6)))


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(st.sampled_from(sorted(built_in())), st.data())
def test_any_damage_gives_a_scenario_or_our_error(tmp_path_factory, name, data):
    lines = [line for line in built_in()[name].read_bytes().splitlines() if line and not line.startswith(b"#")]
    index = data.draw(st.integers(0, len(lines) - 1))
    values = st.sampled_from(
        [b"-1", b"0", b"1e308", b"inf", b'"x"', b"[]", b"[[]]", b"{}", b"true", b"{law = 1}", b"1979-05-27"]
    )
    lines[index] = data.draw(
        st.binary(max_size=20) | values.map(lambda value: lines[index].split(b"=")[0] + b"= " + value)
    )
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_bytes(b"\n".join(lines))
    with contextlib.suppress(InputError):
        assert prepare(path).scenario.kind
