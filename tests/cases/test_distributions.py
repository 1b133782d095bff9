"""Distributions as a scenario states them, against SciPy's own and closed forms."""

import math
import pickle
from typing import Annotated

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import special, stats

from tailzone.cases.core.checks import check_distributions
from tailzone.cases.core.distributions import Uncertain, median, within
from tailzone.cases.core.result import EstimateRecord, PartRecord, Result
from tailzone.cases.core.scenario import Scenario
from tailzone.estimators.core.inputs import as_space
from tailzone.formats.notes import Notes
from tailzone.validation import explain


class Sample(Scenario):
    kind: str = "sample"
    mass_kg: Annotated[Uncertain, within(positive=True)] = 1.0
    inputs: dict[str, Annotated[Uncertain, within(names=True)]] = {}  # noqa: RUF012


def read(name, **table):
    return Sample(mass_kg=table).mass_kg if name == "mass_kg" else Sample(inputs={name: table}).inputs[name]


def marginal(number):
    return as_space([pickle.loads(pickle.dumps(number.distribution))]).marginals[0]


def qualify(scenario, probability, part=None):
    def record(value):
        return EstimateRecord(value=value, low=value, high=value, relative_error=0.0, status="ok")

    header = {"kind": "", "title": "", "command": "", "scenario": {}, "method": "", "calls": 1, "seed": 0}
    parts = [PartRecord(name="part", probability=record(part or probability))]
    result, notes = Result(**header, warnings=[], probability=record(probability), parts=parts), Notes()
    return check_distributions(result, scenario, notes).with_notes(notes)


def test_law_is_another_spelling():
    assert read("mass_kg", law="normal", mean=2, sd=1) == read("mass_kg", distribution="normal", mean=2, sd=1)


@pytest.mark.parametrize(
    ("probability", "part", "statuses", "warnings"),
    [
        (1e-6, None, ("doubtful", "doubtful"), 1),
        (1e-3, None, ("ok", "ok"), 1),
        (0.1, 1e-6, ("ok", "doubtful"), 1),
        (0.1, None, ("ok", "ok"), 0),
    ],
)
def test_a_cut_is_weighed_against_the_risk(probability, part, statuses, warnings):
    result = qualify(Sample(mass_kg={"distribution": "normal", "mean": 4, "sd": 1}), probability, part)
    assert (result.probability.status, result.parts[0].probability.status) == statuses
    assert ["probability 3.2e-05" in warning for warning in result.warnings] == [True] * warnings


def test_a_flag_keeps_a_very_small_probability():
    flag = marginal(read("failed", distribution="flag", probability=1e-20))
    edge = stats.norm.isf(1e-20)
    assert flag.is_discrete and flag.from_normal(np.array([-9, 0, edge - 0.01, edge + 0.01])).tolist() == [0, 0, 0, 1]


def test_modes_take_their_values_and_the_likeliest_is_nominal():
    probabilities = {"Light": 0.45, "odd": 0.1, "heavy": "rest", "same": 0.01}
    values = {"Light": 1.5, "odd": 2, "heavy": 7.25, "same": 2}
    mass = read("mass_kg", distribution="modes", probabilities=probabilities, values=values)
    assert marginal(mass).is_discrete and median(mass) == 1.5
    assert mass.distribution.pmf([1.5, 2, 7.25]) == pytest.approx([0.45, 0.11, 0.44])
    assert str(mass).startswith("modes(Light = 1.5: 0.45, odd = 2: 0.1, heavy = 7.25: 0.44")


@pytest.mark.parametrize("shift", [0, -0.1])
def test_a_cut_discrete_distribution_stays_discrete(shift):
    mass = read("mass_kg", distribution="poisson", mu=3, loc=shift)
    counts = np.arange(1, 60)
    assert marginal(mass).is_discrete
    assert mass.distribution.pmf(counts + shift) == pytest.approx(
        stats.poisson.pmf(counts, 3) / -math.expm1(-3), rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    ("name", "table", "resultant"),
    [
        ("wind_from_deg", {"distribution": "vonmises", "kappa": 4}, special.i1(4) / special.i0(4)),
        ("headingDeg", {"distribution": "vonmises_line", "kappa": 900}, special.i1e(900) / special.i0e(900)),
        ("x_deg", {"law": "vonmises", "kappa": 4, "scale": 57.29578}, special.i1(4) / special.i0(4)),
        ("heading", {"distribution": "wrapcauchy", "c": 0.7, "unit": "deg"}, 0.7),
    ],
)
def test_a_circular_distribution_in_degrees_has_its_mean_resultant(name, table, resultant):
    angle = read(name, **table, loc=270)
    degrees = marginal(angle).from_normal(special.ndtri((np.arange(20_000) + 0.5) / 20_000))
    assert np.exp(1j * np.radians(degrees)).mean() == pytest.approx(-1j * resultant, abs=1e-5)
    assert median(angle) == pytest.approx(270)


def test_radians_stay_radians():
    assert read("angle_rad", distribution="vonmises", kappa=4, loc=1).whole.ppf(0.9) == pytest.approx(
        stats.vonmises(4, loc=1).ppf(0.9)
    )


@pytest.mark.parametrize(
    ("name", "table", "field", "words"),
    [
        ("angle", {"distribution": "vonmises", "kappa": 4}, "warnings", "is in radians"),
        ("a_deg", {"distribution": "vonmises", "kappa": 4, "loc": 4.71}, "warnings", "write loc = 269.9"),
        ("a_deg", {"distribution": "vonmises", "kappa": 1e4, "loc": 90}, "understood", "88.88 to 91.12 degrees"),
        ("mass", {"distribution": "lognorm", "s": 0.1, "loc": 2600}, "warnings", "write scale"),
        ("mass", {"distribution": "truncnorm", "a": 25, "b": 27, "loc": 26}, "doubts", "(bound - loc) / scale"),
        ("mass", {"distribution": "truncnorm", "a": -1, "b": 2, "loc": 26}, "understood", "from 25 to 28"),
    ],
)
def test_what_is_easy_to_misread_is_said(name, table, field, words):
    (line,) = getattr(qualify(Sample(inputs={name: table}), 0.1), field)
    assert line.startswith(f"inputs.{name}: ") and words in line


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [
        (
            "heading",
            {"distribution": "vonmises", "kappa": 4, "loc": 270},
            "loc: is 270, but SciPy's vonmises is in rad",
        ),
        ("a_deg", {"distribution": "vonmises", "kappa": 4, "scale": 1}, "a full turn would span 6.28°"),
        ("a_deg", {"distribution": "vonmises", "kappa": 4, "unit": "rad"}, "the key is in degrees"),
        ("x", {"distribution": "flag", "probability": 5}, "x.probability: is 5"),
        ("x", {"distribution": "flag", "p": 0.1}, "x.p: not a key of a flag"),
        ("x", {"distribution": "modes", "probabilities": {"a": 1, "b": 1e-4}}, "add up to 1.0001"),
        ("x", {"distribution": "modes", "probabilities": {"a": "rest", "b": "rest"}}, "only one mode"),
        ("x", {"distribution": "modes", "probabilities": {"a": 0.5, "b": 0.5}, "values": {"a": 1}}, "values.b: miss"),
        ("mass_kg", {"distribution": "modes", "probabilities": {"a": 0.5, "b": 0.5}}, "mass_kg.values: missing"),
        ("mass_kg", {"distribution": "flag", "probability": 0.1, "on": -1, "off": 1}, "on: is -1; it should be above"),
        ("x", {"distribution": "normal", "law": "normal", "mean": 0, "sd": 1}, "keep one"),
        ("x", {"mean": 0, "sd": 1}, 'add distribution = "normal"'),
    ],
)
def test_faults_are_named(name, table, message):
    with pytest.raises(ValidationError) as caught:
        read(name, **table)
    assert message in explain(caught.value)
