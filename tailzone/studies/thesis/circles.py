"""Chapter 8: the circle about the target that the booster leaves with a given chance."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core.method import Method
from tailzone.estimators.methods.splitting.adaptive import Ast
from tailzone.estimators.questions import quantile
from tailzone.studies import evidence, layout, verdicts
from tailzone.studies.result import Chart, Findings, Line, Panel, Row, Sheet
from tailzone.studies.study import DEFAULT, UNCAPPED, Experiment, Runs, Series, Trial
from tailzone.studies.thesis.booster import (
    MODEL,
    REPEATS,
    RISKS,
    booster,
    booster_distance_km,
    filled,
    ground,
    impacts_from_pairs_km,
    impacts_km,
    risk_name,
)
from tailzone.studies.thesis.settings import ANAIS, BUDGET, DEPARTURES

_SMALL_SPREAD = 0.05
_NOISY_START = "The first radius rests on 125 particles, and our booster's distances are widely spread there."
_REACH_KM, _NODES = 27.0, 540
_AST = Ast(particles=125, moves=25, survival=0.6, step_factor=1.1, max_levels=20, search_share=0)


def _crude(rng: np.random.Generator) -> Trial:
    """All six order statistics lie in the sample beyond the first."""
    estimate = quantile(booster_distance_km, booster().inputs, risk=RISKS[0], budget=BUDGET, method="cmc", rng=rng)
    assert estimate.sample is not None
    farthest = np.sort(estimate.sample.scores)[::-1]
    radii = [farthest[round(risk * BUDGET - 1e-6) if risk * BUDGET >= 1 else 0] for risk in RISKS]
    return Trial(radii[-1], status="doubtful" if RISKS[-1] * BUDGET < 1 else "ok", calls=estimate.calls, data=radii)


def _from_pairs_km(normals: Floats) -> Floats:
    return np.asarray(np.linalg.norm(impacts_from_pairs_km(normals), axis=1))


def _climbing(method: Method, budget: int, rng: np.random.Generator) -> Trial:
    """One run aimed at the last risk. The other radii lie between the levels that it passed."""
    model, inputs = (_from_pairs_km, 12) if method is _AST else (booster_distance_km, booster().inputs)
    estimate = quantile(model, inputs, risk=RISKS[-1], budget=budget, method=method, rng=rng)
    passed = sorted((-np.log(s.probability), s.level) for s in estimate.steps if s.probability > 1.01 * RISKS[-1])
    depths, levels = zip(*passed, (-np.log(RISKS[-1]), estimate.value), strict=True)
    return Trial.of(estimate, np.interp(-np.log(RISKS), depths, levels))


def _default(rng: np.random.Generator) -> Trial:
    inputs = booster().inputs
    runs = [quantile(booster_distance_km, inputs, risk=r, budget=BUDGET // len(RISKS), rng=rng) for r in RISKS]
    return Trial(runs[-1].value, calls=sum(run.calls for run in runs), data=[run.value for run in runs])


_SERIES = {
    "CMC": Series("circle, CMC", _crude, 12, REPEATS, 0.2),
    "AST": Series("circle, AST", partial(_climbing, _AST, UNCAPPED), 20, REPEATS, 0.8),
    "ANAIS": Series("circle, ANAIS", partial(_climbing, ANAIS, BUDGET), 12, REPEATS, 0.6),
    DEFAULT: Series(f"circle, {DEFAULT}", _default, 3, REPEATS, 2.0),
}


def _claims(radii: Mapping[str, Floats]) -> list[Row]:
    most = partial(verdicts.claim_of_most, mark="by analogy")
    distinct = {label: (np.diff(each) > 0).tolist() for label, each in radii.items()}
    noisiest = max(_by_risk(radii["AST"]).values(), key=lambda runs: runs.spread)
    small = evidence.between(np.log(noisiest.spread), evidence.spread_error(noisiest), high=np.log(_SMALL_SPREAD))
    shown = f"at most {layout.percent(noisiest.spread)}"
    return [
        most("CMC", "the most extreme radii coincide", [not steps[-1] for steps in distinct["CMC"]]),
        *(most(label, "six distinct radii", list(map(all, distinct[label]))) for label in ("AST", "ANAIS")),
        verdicts.claim(
            "AST, ρ", f"small (we take {_SMALL_SPREAD:.0%})", small, shown, mark="by analogy", reason=_NOISY_START
        ),
    ]


def _by_risk(radii: Floats) -> dict[str, Runs]:
    return {risk_name(risk): Runs([Trial(each) for each in row]) for risk, row in zip(RISKS, radii.T, strict=True)}


def _discs(label: str, radii_km: Floats) -> Panel:
    nodes_km = np.linspace(-_REACH_KM, _REACH_KM, _NODES)
    levels = np.searchsorted(radii_km, np.hypot(nodes_km, nodes_km[:, None])) + 1
    raster = filled(np.where(levels > len(RISKS), 0, levels), (-_REACH_KM, _REACH_KM) * 2)
    falls = impacts_km(np.random.default_rng(0).random((3000, 6)))
    return ground(label, [Line(label="plain falls", x=falls[:, 0], y=falls[:, 1], style="cloud", tone=3)], raster)


def _read(runs: Mapping[str, Runs]) -> Findings:
    ours = {label: runs[series.name] for label, series in _SERIES.items()}
    radii = {label: np.array(series.data) for label, series in ours.items()}
    rows = _claims(radii) + [verdicts.mean(f"Radius at 1e-6 (km), {label}", series) for label, series in ours.items()]
    sheet = Sheet(
        name="radii",
        caption="The mean radius in km, and its ρ. Our default shares its 50,000 calls between the six risks.",
        columns=["Method", *map(risk_name, RISKS), "Calls"],
        rows=[
            [label, *map(layout.with_spread, _by_risk(radii[label]).values()), f"{series.calls:,.0f}"]
            for label, series in ours.items()
        ],
    )
    axes = {"x_label": "risk", "y_range": (0, _REACH_KM)}
    dots = [
        layout.runs_panel(label, "radius (km)", _by_risk(each)).model_copy(update=axes) for label, each in radii.items()
    ]
    charts = [
        Chart(
            name="radii",
            caption="As figures 8.1 to 8.3, on one scale: every run's six radii.",
            panels=dots,
            height_cm=10,
        ),
        Chart(
            name="circles",
            caption="As figure 8.4: the first run's circles. The impacts are far from round, so each holds empty sea.",
            panels=[_discs(label, each[0]) for label, each in radii.items()],
            height_cm=17,
        ),
    ]
    return Findings(rows=rows, sheets=[sheet], charts=charts)


EXPERIMENT = Experiment(
    id="thesis-fig-8.1",
    title="The booster's circular error",
    problem="A spent booster falls at a random point. We seek the radii about the target that it passes with "
    "probabilities from 0.1 to 1e-6, in 50,000 calls.",
    basis="by analogy",
    settings=[
        MODEL,
        (
            "AST",
            "125 particles, 25 moves a level, 3/5 survive, step factor 1.1, at most 20 levels; two normals an input",
        ),
        ("ANAIS", "batches of 1,000, levels at the 0.9 quantile, AMISE bandwidth, aimed at 1e-6"),
    ],
    readings=[
        "Twenty levels cost 62,625 calls, above the stated budget, and reach only 3.7e-5. We pay that cost, and read "
        "1e-6 from the last level's particles.",
    ],
    departures=[
        "ANAIS has normal kernels on the inputs' normal scores, and rejects no point. The thesis has Epanechnikov "
        "kernels in the cube, which thesis-fig-9.2 does use.",
        "A run gives its other five radii by interpolation between its levels, which falls a little short where "
        "they are far apart, as ANAIS's first ones are.",
        *DEPARTURES.values(),
    ],
    series=list(_SERIES.values()),
    read=_read,
)
