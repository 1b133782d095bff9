"""Chapters 10 and 11: a launcher stage's fall and a collision with debris, on our own models."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.methods.reliability.directional import Ads
from tailzone.estimators.questions import probability
from tailzone.estimators.sampling.resampling import systematic_resample
from tailzone.studies import built_in, evidence, layout, verdicts
from tailzone.studies.book.settings import ADS_READING, RUNS, SAMPLER_DEPARTURES, SCAN_DEPARTURE, ast, ce, nais
from tailzone.studies.printed import Printed, PrintedTable, Run, all_series, findings
from tailzone.studies.result import Chart, Findings, Line, Panel, Row
from tailzone.studies.study import DEFAULT, UNCAPPED, Experiment, Runs, Series, Trial

_FALLOUT_CHANCE = 9.9e-7
_DEBRIS_RADIUS_M = 10.0
_SHORT, _FAR_HIGH = (-math.inf, 0.8), (100 / verdicts.CLOSE_BY_ANALOGY, math.inf)  # times the reference
_AST = ast(1000, 0.7, 2)
_AST_WORDS = ("AST", "1,000 particles; levels at the 0.7 quantile; 2 moves")
_CE_WORDS = ("CE", "normal family; batches of 1,000; levels at the 0.95 quantile")
_NAIS_WORDS = ("NAIS", "our anais; batches of 1,000; levels at the 0.8 quantile")
_BOTH_ENDS = "The book's lines look for one crossing. Ours follow every design point, so they meet both modes."
_THIN = (
    "The book's DS and LS count all of a line past its first crossing. Ours count only the stretch inside the "
    "collision, which removes the bias but leaves few lines that hit."
)
_GIVEN_THE_EVENT, _AT_12_KM, _REFERENCE = "fallout, inputs given the event", "fallout at 12 km", "debris, reference"


def _fall(method: Any, budget: int, distance_km: float = 20) -> Callable[[np.random.Generator], Estimate]:
    def run(rng: np.random.Generator) -> Estimate:
        model, inputs = built_in.MissDistance("kourou-stage"), built_in.case("kourou-stage").inputs
        return probability(model, inputs, above=distance_km, method=method, budget=budget, rng=rng)

    return run


def _given_the_event(rng: np.random.Generator) -> Trial:
    estimate = _fall("auto", 20_000)(rng)
    sample = estimate.sample
    return Trial.of(
        estimate, np.empty((0, 2)) if sample is None else sample.u[systematic_resample(sample.shares, 400, rng), 1:3]
    )


_FALLOUT = PrintedTable(
    "fallout",
    "Beyond 20 km",
    _FALLOUT_CHANCE,
    [
        Printed("AST", _fall(_AST, UNCAPPED), "1.1e-6", "32%", "25,000", 50, 0.3),
        Printed("NAIS", _fall(nais(1000, 0.8), 5000), "9.95e-7", "19%", "5,000", 50, 0.1),
        Printed("CE", _fall(ce(1000, 0.95), 8000), "6.0e-7", "54%", "8,000", 50, 0.1),
        Printed("DS", _fall("directional", 26_761), "9.4e-7", "32%", "26,761", 25, 0.4),
        Printed("ADS", _fall(Ads(first_share=0.5), 85_000), "1.0e-6", "27%", "3,200 directions", 15, 1.0),
        Printed("FORM", _fall("form", 2000), "1.6e-7", repeats=1, seconds=0.1),
        Printed("SORM", _fall("sorm", 2000), "2.37e-7", repeats=1, seconds=0.1),
        Printed("LS", _fall("line-sampling", 5000), "2.3e-7", repeats=10, seconds=0.2, reason=_BOTH_ENDS),
        Printed(DEFAULT, _fall("auto", 5000), repeats=10, seconds=0.3),
    ],
    RUNS,
    "by analogy",
)


def _ratio(label: str, published: str, runs: Runs, truth: float, band: tuple[float, float], reason: str) -> Row:
    holds = evidence.mean_between(runs, band[0] * truth, band[1] * truth)
    shown = f"{layout.figure(runs.mean / truth, 2)} times the reference"
    return verdicts.claim(label, published, holds, shown, mark="by analogy", reason=reason)


def _read_fallout(runs: Mapping[str, Runs]) -> Findings:
    ours, points = _FALLOUT.runs(runs), runs[_GIVEN_THE_EVENT].data[0]
    lesser = float(min((points[:, 0] > 0).mean(), (points[:, 0] < 0).mean())) if len(points) else 0.0
    rows = [
        *verdicts.of_default(
            verdicts.mean("The reference, by our default", ours[DEFAULT], "9.9e-7", mark="calibrated"),
            verdicts.mean("Beyond 12 km, by our default", runs[_AT_12_KM], "5e-3", mark="by analogy"),
        ),
        verdicts.claim(
            "Speed and path angle, given the event",
            "two modes (we take 5% each)",
            lesser > 0.05,
            f"the lesser holds {lesser:.0%}",
            mark="by analogy",
        ),
        *(
            _ratio(f"{label} misses a mode", "falls short (we take 0.8)", ours[label], _FALLOUT_CHANCE, _SHORT, reason)
            for label, reason in (("CE", ""), ("FORM", ""), ("SORM", ""), ("LS", _BOTH_ENDS))
        ),
    ]
    panel = Panel(
        x_label="speed (σ)",
        y_label="path angle (σ)",
        lines=[Line(label="a fall beyond 20 km", x=points[:, 0], y=points[:, 1], style="cloud")],
    )
    caption = "The two dominant inputs, given the event, in standard deviations: the stage falls long or short."
    return findings(
        [_FALLOUT],
        runs,
        Findings(rows=rows, charts=[Chart(name="modes", caption=caption, panels=[panel], height_cm=5)]),
    )


def _collide(method: Any, budget: int) -> Run:
    def run(rng: np.random.Generator) -> Estimate:
        case = built_in.case("debris-sgp4")
        return probability(case.model, case.inputs, below=_DEBRIS_RADIUS_M, method=method, budget=budget, rng=rng)

    return run


def _structured(rng: np.random.Generator) -> Trial:
    return Trial.of_result(built_in.run_own_method("debris-sgp4", rng))


def _debris(truth: float) -> PrintedTable:
    lines = [
        Printed("AST", _collide(_AST, UNCAPPED), "5.2e-5", "22%", "19,000", 40, 0.6),
        Printed("CE", _collide(ce(1000, 0.95), 4000), "2.5e-10", "203%", "4,000", 8, 0.2),
        Printed(
            "NAIS",
            _collide(nais(1000, 0.8), 20_000),
            calls="100,000",
            repeats=5,
            seconds=1.0,
            full_run=_collide(nais(1000, 0.8), 100_000),
            reduction="20,000 calls for 100,000",
        ),
        Printed("DS", _collide("directional", 23_451), "5.2e-3", "30%", "23,451", 4, 1.0, reason=_THIN),
        Printed("LS", _collide("line-sampling", 20_000), "3.7e-3", calls="2,000", repeats=3, seconds=3.0, reason=_THIN),
        Printed("FORM", _collide("form", 2000), "0.13", calls="186", repeats=1, seconds=1.5),
        Printed("SORM", _collide("sorm", 2000), "6.32e-3", calls="90", repeats=1, seconds=1.5),
        Printed(DEFAULT, _collide("auto", 19_000), repeats=3, seconds=1.2),
    ]
    return PrintedTable("debris", "Closer than 10 m", truth, lines, RUNS, "by analogy")


def _read_debris(runs: Mapping[str, Runs]) -> Findings:
    table = _debris(runs[_REFERENCE].mean)
    ours = table.runs(runs)
    failed = [trial.status != "ok" for trial in ours["NAIS"].trials]
    rows = [
        *verdicts.of_default(verdicts.mean("The reference", runs[_REFERENCE], "4.2e-5", mark="by analogy")),
        verdicts.claim_of_most("NAIS", "does not converge", failed, mark="by analogy"),
        *(
            _ratio(
                f"{label} on a thin event", "100 times too high, or more", ours[label], table.truth, _FAR_HIGH, reason
            )
            for label, reason in (("DS", _THIN), ("LS", _THIN), ("FORM", ""), ("SORM", ""))
        ),
    ]
    return findings([table], runs, Findings(rows=rows))


FALLOUT = Experiment(
    id="book-fallout",
    title="Where a launcher stage falls",
    problem="A second stage from Kourou, with six random inputs, lands over 20 km from its predicted point (chapter "
    "10). The book's simulator and scatter are unpublished: ours is the scenario kourou-stage, whose scatter is "
    "calibrated to the book's 9.9e-7.",
    settings=[_AST_WORDS, _NAIS_WORDS, _CE_WORDS, ("ADS", "64 orthants; half of the calls in each stage")],
    readings=["ADS is printed as 1.0e-7 with a bias of +7%, which is read as 1.0e-6.", ADS_READING],
    departures=[SCAN_DEPARTURE, *SAMPLER_DEPARTURES],
    series=[
        *all_series([_FALLOUT]),
        Series(_GIVEN_THE_EVENT, _given_the_event, 1, 1, 1.0),
        Series(_AT_12_KM, _fall("auto", 5000, 12), 1, 1, 0.3),
    ],
    read=_read_fallout,
    basis="by analogy",
)
DEBRIS = Experiment(
    id="book-debris",
    title="A satellite and a piece of debris",
    problem="Two objects on SGP4 orbits, with 12 errors in their states, pass within 10 m (chapter 11). The book's "
    "orbits, errors and window are unpublished: ours are those of the scenario debris-sgp4. The reference is that "
    "scenario's own method, which integrates across the collision disc.",
    settings=[_AST_WORDS, _NAIS_WORDS, _CE_WORDS],
    departures=[
        "LS gets 20,000 calls for the book's 2,000, since few lines hit.",
        SCAN_DEPARTURE,
        *SAMPLER_DEPARTURES,
    ],
    series=[*all_series([_debris(1.0)]), Series(_REFERENCE, _structured, 1, 1, 3.0)],
    read=_read_debris,
    basis="by analogy",
)
