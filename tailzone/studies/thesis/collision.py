"""Chapter 7: the chance that Iridium 33 and Cosmos 2251 pass within 10 km."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import norm

from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.method import Method
from tailzone.estimators.methods.importance.cross_entropy import CrossEntropy
from tailzone.estimators.methods.splitting.adaptive import Ast
from tailzone.estimators.questions import probability
from tailzone.studies import built_in, layout, verdicts
from tailzone.studies.result import Chart, Findings, Line, Panel
from tailzone.studies.study import DEFAULT, Experiment, Runs, Series, Trial
from tailzone.studies.thesis.settings import ANAIS, DEPARTURES

_SCENARIO = "iridium-cosmos"
_COLLISION = datetime(2009, 2, 10, 16, 55, 59, 796_000, UTC)
_RADIUS_M = 10_000.0
_BUDGET = 100_000
_OWN_METHOD_BUDGET = 80_000  # for an error of about 2%
_REPEATS = 50
SECONDS_A_CALL = 8e-6
_CHART_STEP_S = 180
_BINS = np.linspace(-3, 3, 25)
_SHOWN_INPUTS = ("Iridium 33 velocity Z", "Cosmos 2251 velocity Z")
_AST_DEFAULTS = "AST, our settings"
_MONOTONE = "ANAIS, monotone"
_LITERAL = "AST, 4/5 survive"

_THESIS_AST = Ast(particles=500, moves=25, survival=0.2, step_factor=1.05, search_share=0)
# Each method, its budget, the calls that it is expected to make, and its repeats by default.
_METHODS: dict[str, tuple[Method | str, int, int, int]] = {
    "CMC": ("cmc", _BUDGET, _BUDGET, 5),
    "AST": (_THESIS_AST, 3 * _BUDGET, _BUDGET, _REPEATS),
    _LITERAL: (_THESIS_AST.model_copy(update={"survival": 0.8}), 12 * _BUDGET, 8 * _BUDGET, 2),
    "ANAIS": (ANAIS.model_copy(update={"quantile_level": 0.8}), _BUDGET, 2 * _BUDGET, 5),
    _MONOTONE: (ANAIS.model_copy(update={"quantile_level": 0.8, "monotone": True}), _BUDGET, 2 * _BUDGET, 5),
    "CE": (
        CrossEntropy(batch=1000, quantile_level=0.8, regularise=False, sobol=False, search_share=0),
        _BUDGET,
        _BUDGET,
        5,
    ),
    _AST_DEFAULTS: ("ast", _BUDGET, _BUDGET, 20),
}


def collision_probability(method: Method | str, budget: int, rng: np.random.Generator | int) -> Estimate:
    """A general method on the built-in scenario's model."""
    case = built_in.case(_SCENARIO)
    return probability(case.model, case.inputs, below=_RADIUS_M, method=method, budget=budget, rng=rng)


def _with_levels(method: Method | str, budget: int, rng: np.random.Generator) -> Trial:
    estimate = collision_probability(method, budget, rng)
    return Trial.of(estimate, [-step.level / 1000 for step in estimate.steps[:-1]])


def _structured(rng: np.random.Generator) -> Trial:
    """The scenario's own method, with the densities of two inputs given a collision."""
    result: Any = built_in.run_own_method(_SCENARIO, rng, _OWN_METHOD_BUDGET)
    histograms = {driver.name: driver.histogram for driver in result.drivers.inputs} if result.drivers else {}
    densities = np.zeros((len(_SHOWN_INPUTS), len(_BINS) - 1))
    for row, name in enumerate(_SHOWN_INPUTS):
        if histogram := histograms.get(f"{name} (σ)"):
            below = np.interp(_BINS, histogram.edges, np.cumsum([0, *histogram.given_event]))
            densities[row] = np.diff(below) / np.diff(_BINS)
    return Trial.of_result(result, densities)


REFERENCE = Series(f"collision, {DEFAULT}", _structured, 2, _REPEATS, 7.0)


def _measure_distance_km(after_collision_s: float) -> float:
    """With no error in either state. It is the least over a whole step, since a pass takes only seconds."""
    around = _COLLISION + timedelta(seconds=after_collision_s)
    case = built_in.case(_SCENARIO).replace({"question.around": around, "question.window_s": _CHART_STEP_S})
    return float(case.model(np.zeros((1, len(case.names))))[0]) / 1000


def _approach_chart(ours: Mapping[str, Runs]) -> Chart:
    times_s = np.arange(-12 * 3600.0, 3600 + _CHART_STEP_S, _CHART_STEP_S)
    distances_km = [_measure_distance_km(time_s) for time_s in times_s]
    levels = [
        Line(label=f"{label}, first run", x=np.arange(len(ours[label].data[0])) + 1, y=ours[label].data[0], tone=tone)
        for tone, label in enumerate(("AST", "ANAIS", _MONOTONE, "CE"), 1)
    ]
    last = max(len(line.x) for line in levels)
    panels = [
        Panel(
            title="With no noise",
            x_label="hours from the collision",
            y_label="distance (km)",
            lines=[Line(x=times_s / 3600, y=distances_km)],
        ),
        Panel(
            title="Levels",
            x_label="round",
            y_label="distance (km)",
            log="y",
            lines=[*levels, Line(label="the event", x=[1, last], y=[10, 10], style="reference")],
        ),
    ]
    caption = (
        f"The least two-body distance in each {_CHART_STEP_S} s, and each method's levels, as in figures 7.1 and 7.2. "
        "Only AST's levels come down to the event, at 10 km."
    )
    return Chart(name="approach", caption=caption, panels=panels, height_cm=5.5)


def _inputs_chart(reference: Runs) -> Chart:
    middles = (_BINS[1:] + _BINS[:-1]) / 2
    panels = [
        Panel(
            title=name,
            x_label="standard deviations",
            y_label="density",
            lines=[
                Line(label="given a collision", x=middles, y=density, style="bars"),
                Line(label="its own distribution", x=middles, y=norm.pdf(middles), tone=1),
            ],
        )
        for name, density in zip(_SHOWN_INPUTS, np.mean(reference.data, axis=0), strict=True)
    ]
    caption = (
        "The two inputs that a collision moves most, from our default's weighted samples. Even "
        "they keep one broad peak: the event is thin sheets all through the inputs' space, which no smooth "
        "proposal can single out. The thesis's figure 7.3 shows its inputs 5 and 8, from 1,029 points, with several "
        "peaks."
    )
    return Chart(name="inputs", caption=caption, panels=panels, height_cm=5)


def _read_methods(runs: Mapping[str, Runs]) -> Findings:
    ours = {label: runs[f"collision, {label}"] for label in [*_METHODS, DEFAULT]}
    reference = ours[DEFAULT]
    analogy: dict[str, Any] = {"mark": "by analogy"}
    rows = [
        *verdicts.pair("CMC", ours["CMC"], "1.0e-6", "3.0305", _REPEATS, **analogy),
        *verdicts.pair("AST", ours["AST"], "1.0e-6", "0.4294", _REPEATS, **analogy),
        verdicts.mean("AST, calls", ours["AST"].of(lambda trial: trial.calls), "89,375", **analogy),
        *verdicts.of_default(
            verdicts.mean("Reference probability, by our default", reference, "1.15e-6", mark="calibrated"),
            *verdicts.pair(_AST_DEFAULTS, ours[_AST_DEFAULTS], "1.0e-6", "0.4294", _REPEATS, **analogy),
        ),
        *(
            verdicts.claim_of_most(label, "fails", [trial.status != "ok" for trial in ours[label].trials], **analogy)
            for label in ("ANAIS", "CE")
        ),
    ]
    caption = (
        "Table 7.2, on our model. Our default pairs samples of the two objects; its calls are single propagations. "
        "The last column takes its mean as the truth."
    )
    sheet = layout.runs_sheet("methods", caption, ours, reference.mean)
    remark = (
        "With the thesis's settings AST scatters more on our model than the published 43%. The event is thin sheets, "
        "between which a short step cannot carry a particle, so the estimate rests on the few sheets that survive. "
        "How many there are depends on the orbits and the window, which are unpublished."
    )
    closest_km = [np.median([min(levels) for levels in ours[label].data]) for label in ("ANAIS", _MONOTONE)]
    monotone = (
        f"In the median run, ANAIS's closest level is {layout.figure(closest_km[0])} km, and with monotone levels "
        f"{layout.figure(closest_km[1])} km. The thesis never ran that form, so it has no verdict. A run fails if it "
        "says so itself. CMC expects one hit in ten runs, so even the thesis's 50 runs are too few to decide its rows."
    )
    charts = [_approach_chart(ours), _inputs_chart(reference)]
    return Findings(rows=rows, sheets=[sheet], charts=charts, remarks=[remark, monotone])


EXPERIMENT = Experiment(
    id="thesis-table-7.2",
    title="Iridium 33 and Cosmos 2251",
    problem="Both satellites follow two-body orbits from states with 12 normal errors. The event is a pass within "
    "10 km. The noise, 400 m/s and more, is a stress test: a real element set is far better.",
    basis="by analogy",
    settings=[
        ("Model", "the built-in scenario iridium-cosmos; 100,000 calls a run"),
        ("AST", "500 particles, 25 moves a level, β = 4/5; the step starts at 1 and adapts by a factor of 1.05"),
        (
            "ANAIS, CE",
            "batches of 1,000 from the input distribution on; levels at the 0.8 quantile; CE fits normal distributions",
        ),
    ],
    readings=[
        "The thesis gives neither its element sets nor its time window. We take those of the day before, and a "
        "window of 1,500 s chosen to bring the probability near the published one: so that row is calibrated.",
        "For AST, β = 4/5 is read as the share removed, and we run the other reading too. Neither gives the "
        "published cost, which is that of 7.1 levels: 1e-6 takes 8 levels by the first, and 61 by the second.",
        "Table 7.1 prints the move's mean as θx/√(1+θ²). We use x/√(1+θ²), which keeps the input distribution.",
        "Section 7.3.2 proposes levels that never fall back, with kernels on the latest batch alone, and gives no "
        "algorithm. We run both ideas together, as ANAIS's setting monotone.",
    ],
    departures=[
        "Orbits that escape are kept, where the thesis draws them again. So CE does not crash as it did there.",
        DEPARTURES["kernels"],
        DEPARTURES["rounds"],
        DEPARTURES["splitting"],
    ],
    series=[
        *(
            Series(
                f"collision, {label}",
                partial(_with_levels, method, budget),
                repeats,
                _REPEATS,
                calls * SECONDS_A_CALL,
            )
            for label, (method, budget, calls, repeats) in _METHODS.items()
        ),
        REFERENCE,
    ],
    read=_read_methods,
)
