"""Appendix A: the double cone of Guyader's watermark detector, by 1,000 particles in batches."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import ndtr

from tailzone.cases.compare.known_problems import PROBLEMS
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.methods.splitting.walks import MovingParticles
from tailzone.estimators.questions import quantile
from tailzone.studies import evidence, layout, verdicts
from tailzone.studies.printed import Printed, PrintedTable, above, findings
from tailzone.studies.result import Chart, Findings, Line, Panel
from tailzone.studies.study import DEFAULT, UNCAPPED, Experiment, Runs, Series

PARTICLES, RUNS = 1000, 100
_CONE, _COSINE = PROBLEMS["double-cone"], 0.95
_CHANCE = _CONE.truth()
_QUANTILES = {size: f"watermark quantile, batches of {size}" for size in (1000, 10)}


def in_batches(size: int) -> MovingParticles:
    return MovingParticles(particles=PARTICLES, batches=PARTICLES // size, moves=20)


def _quantile(size: int) -> Callable[[np.random.Generator], Estimate]:
    return lambda rng: quantile(_CONE.model, 20, risk=_CHANCE, method=in_batches(size), budget=UNCAPPED, rng=rng)


_run = above(_CONE.model, 20, _COSINE)
_SMALL = "In a small batch a copy is too like its few ancestors, and the walks stall."
_TABLE = PrintedTable(
    "watermark",
    "The double cone",
    _CHANCE,
    [
        Printed("one batch", _run(in_batches(1000), UNCAPPED), repeats=60, seconds=0.5),
        *(
            Printed(
                f"batches of {size}",
                _run(in_batches(size), UNCAPPED),
                repeats=15,
                seconds=0.5,
                reason=_SMALL,
            )
            for size in (100, 10, 2)
        ),
        Printed(DEFAULT, _run("auto", 50_000), repeats=8, seconds=0.7),
    ],
    RUNS,
)


def _read(runs: Mapping[str, Runs]) -> Findings:
    whole, expected = _TABLE.runs(runs)["one batch"], -PARTICLES * math.log(_CHANCE)
    # The estimate is (1 - 1/N) to the power of the count, which gives the count back.
    counts = whole.of(lambda trial: math.log(max(trial.value, 1e-300)) / math.log1p(-1 / PARTICLES))
    dispersion = float(np.square(counts.values - expected).mean() / expected)
    ideal = math.sqrt(_CHANCE ** (-1 / PARTICLES) - 1)
    rows = [
        verdicts.value("The reference, by formula", _CHANCE, 0, "4.704e-11", exact=_CHANCE),
        verdicts.value(
            "One batch, ρ against the ideal",
            whole.spread,
            ideal * evidence.spread_error(whole),
            exact=ideal,
            close=verdicts.CLOSE_SPREAD,
        ),
        verdicts.mean("Count of replacements, mean", counts, exact=expected),
        verdicts.claim(
            "Count of replacements, variance",
            "equals its mean (we take a factor of 2)",
            evidence.between(math.log(dispersion), math.sqrt(2 / len(counts)), -math.log(2), math.log(2)),
            f"it is {dispersion:.2f} times the mean",
            reason="Twenty moves leave each copy a little like its ancestor.",
        ),
        *(
            verdicts.mean(
                f"Quantile, batches of {size:,}",
                runs[name],
                exact=_COSINE,
                close=verdicts.CLOSE_QUANTILE,
                reason=_SMALL,
            )
            for size, name in _QUANTILES.items()
        ),
    ]
    grid = expected + math.sqrt(expected) * np.linspace(-3.5, 3.5, 60)
    law = Panel(
        title="Count of replacements",
        x_label="replacements",
        y_label="share of runs with fewer",
        lines=[
            Line(
                label="one run", x=np.sort(counts.values), y=(np.arange(len(counts)) + 0.5) / len(counts), style="cloud"
            ),
            Line(label="exact", x=grid, y=ndtr((grid - expected) / math.sqrt(expected)), style="reference"),
        ],
    )
    quantiles = {f"batches of {size:,}": runs[name] for size, name in _QUANTILES.items()}
    chart = Chart(
        name="laws",
        caption="The count beside its Poisson distribution, and the quantile of figure A.4.",
        panels=[law, layout.runs_panel("Quantile", "cosine", quantiles, _COSINE)],
    )
    return findings([_TABLE], runs, Findings(rows=rows, charts=[chart]))


WATERMARK = Experiment(
    id="guyader-watermark",
    title="A watermark detector's false alarms",
    problem="A standard normal point in 20 dimensions lies in a double cone: the cosine of its angle with a fixed "
    "axis is above 0.95 in size. Guyader gives the estimator's distribution, and Walter runs it in batches "
    "(figures A.2 and A.4).",
    settings=[("Particles", "1,000 in all, with 20 moves a replacement"), ("Our default", "50,000 calls")],
    readings=[
        "Algorithm 22 compares a move with the particle's own output; we use the level, as the theory needs.",
        "Walter's estimates are only plotted, and said to be stable from batches of 10 up. Ours are judged against "
        "the exact value.",
    ],
    departures=["A batch of one has nobody to copy, so our smallest is two."],
    series=[*_TABLE.series, *(Series(name, _quantile(size), 12, RUNS, 0.6) for size, name in _QUANTILES.items())],
    read=_read,
)
