"""Chapter 5 and appendix A: the four branches and the two oscillators."""

import math
from collections.abc import Mapping

import numpy as np

from tailzone.estimators.methods.splitting.walks import MovingParticles
from tailzone.estimators.methods.surrogates.bmp import Bmp
from tailzone.estimators.questions import probability
from tailzone.studies import evidence, verdicts
from tailzone.studies.printed import Printed, PrintedTable, above, all_series, findings
from tailzone.studies.result import Chart, Findings, Line, Panel
from tailzone.studies.study import DEFAULT, UNCAPPED, Experiment, Runs, Series, Trial
from tailzone.studies.walter import models
from tailzone.studies.walter.watermark import RUNS, in_batches

_REFERENCE_PARTICLES, _REFERENCE_CALLS = 5000, 2_500_000
_REFERENCE = MovingParticles(particles=_REFERENCE_PARTICLES, moves=20)
_CURVE = "four branches, tail curve"
_OSCILLATOR_CHANCE = 1.514e-8
_BMP = {48: (100, "0.49"), 75: (9500, "0.08")}  # by calls: the particles and the relative RMSE of table 5.2
_BMP_RUNS = 20


def _against_one_run(table: PrintedTable, runs: Mapping[str, Runs], published: str) -> Findings:
    """The source's reference is a single run of 5,000 particles, with the error of one."""
    ours, error = table.runs(runs)["5,000 particles"], table.truth * math.sqrt(-math.log(table.truth) / 5000)
    quantity = f"{table.title}: against Walter's one run"
    return Findings(
        rows=[verdicts.value(quantity, ours.mean, evidence.mean_error(ours), published, error, exact=table.truth)]
    )


def _branches(depth: int) -> PrintedTable:
    run = above(models.four_branches, 2, depth)
    lines = [
        Printed("5,000 particles", run(_REFERENCE, _REFERENCE_CALLS), repeats=20, seconds=0.1 + 0.08 * depth),
        Printed(DEFAULT, run("auto", 10_000), repeats=10, seconds=0.15),
    ]
    return PrintedTable(
        f"four branches below {-depth}",
        f"g < {-depth}".replace("-", "−"),
        models.four_branches_beyond(depth),
        lines,
        RUNS,
    )


_BRANCHES = [_branches(0), _branches(4)]


def _curve(rng: np.random.Generator) -> Trial:
    estimate = probability(models.four_branches, 2, above=4, method=_REFERENCE, budget=_REFERENCE_CALLS, rng=rng)
    return Trial.of(estimate, [(step.level, step.probability) for step in estimate.steps[10::15]])


def _read_branches(runs: Mapping[str, Runs]) -> Findings:
    levels, chances = np.transpose(runs[_CURVE].data[0])
    lines = [
        Line(label="one run", x=-levels, y=chances, style="points"),
        Line(label="exact", x=-levels, y=[models.four_branches_beyond(level) for level in levels], style="reference"),
    ]
    panel = Panel(x_label="level of g", y_label="probability that g is lower", log="y", lines=lines)
    chart = Chart(
        name="curve", caption="One run gives the whole tail, as in figure 5.2.", panels=[panel], height_cm=5.5
    )
    references = (
        _against_one_run(table, runs, published)
        for table, published in zip(_BRANCHES, ("4.59e-3", "5.98e-9"), strict=True)
    )
    return findings(_BRANCHES, runs, *references, Findings(charts=[chart]))


def _oscillator() -> PrintedTable:
    run = above(models.oscillator, 6, 0)
    lines = [Printed("5,000 particles", run(_REFERENCE, _REFERENCE_CALLS), repeats=10, seconds=0.6)]
    for calls, (particles, _) in _BMP.items():
        method = Bmp(max_points=calls, sampling_error=math.sqrt(-math.log(_OSCILLATOR_CHANCE) / particles))
        lines.append(
            Printed(
                f"BMP, {calls} calls",
                run(method, calls),
                calls=str(calls),
                repeats=_BMP_RUNS,
                seconds=0.6 if calls < 50 else 2.0,
            )
        )
    lines.append(Printed(DEFAULT, run("auto", 10_000), repeats=8, seconds=0.3))
    return PrintedTable("oscillator", "g < 0", _OSCILLATOR_CHANCE, lines, _BMP_RUNS)


_OSCILLATOR = _oscillator()


def _read_oscillator(runs: Mapping[str, Runs]) -> Findings:
    rows = []
    for calls, (_, published) in _BMP.items():
        ours = _OSCILLATOR.runs(runs)[f"BMP, {calls} calls"]
        rmse, theirs = math.sqrt(np.mean((ours.values / _OSCILLATOR.truth - 1) ** 2)), float(published)
        errors = max(rmse, theirs) / math.sqrt(2 * len(ours)), theirs / math.sqrt(2 * _BMP_RUNS)
        rows.append(
            verdicts.value(
                f"BMP, {calls} calls, relative RMSE", rmse, errors[0], published, errors[1], close=verdicts.CLOSE_SPREAD
            )
        )
    return findings([_OSCILLATOR], runs, _against_one_run(_OSCILLATOR, runs, "1.54e-8"), Findings(rows=rows))


def _damped() -> PrintedTable:
    run = above(models.damped_oscillator, 8, 0)
    lines = [
        Printed(label, run(in_batches(size), UNCAPPED), repeats=25, seconds=0.35)
        for label, size in (("one batch", 1000), ("batches of 100", 100), ("batches of 10", 10))
    ]
    return PrintedTable(
        "damped", "g < 0", 3.79e-7, [*lines, Printed(DEFAULT, run("auto", 10_000), repeats=8, seconds=0.3)], RUNS
    )


_DAMPED = _damped()


def _read_damped(runs: Mapping[str, Runs]) -> Findings:
    ours, truth = _DAMPED.runs(runs)["one batch"], _DAMPED.truth
    row = verdicts.mean("One batch, against Walter's reference", ours, "3.75e-7", "3%", exact=truth)
    return findings([_DAMPED], runs, Findings(rows=[row]))


EXPERIMENTS = [
    Experiment(
        id="walter-four-branch",
        title="The four-branch system",
        problem="g = min(3 + (x₁ − x₂)²/10 − |x₁ + x₂|/√2, 6/√2 − |x₁ − x₂|) falls below 0 or −4 (equation 5.30). "
        "Exact values are by quadrature.",
        settings=[("Particles", "5,000 in batches of 100, with 20 moves"), ("Our default", "10,000 calls")],
        series=[*all_series(_BRANCHES), Series(_CURVE, _curve, 1, 1, 0.5)],
        read=_read_branches,
    ),
    Experiment(
        id="walter-oscillator-6",
        title="A nonlinear oscillator",
        problem="An oscillator of six normal inputs swings past three times its yield limit (equation 5.29, table "
        "5.2). The reference, 1.514e-8, is by importance sampling and good to 0.2%.",
        settings=[
            ("Particles", "5,000 in batches of 100, with 20 moves"),
            ("BMP", "48 calls and the sampling error of 100 particles; 75 calls and that of 9,500"),
            ("Our default", "10,000 calls"),
        ],
        readings=["Walter's reference is one run of subset simulation; we grant it the error of 5,000 walks."],
        series=_OSCILLATOR.series,
        read=_read_oscillator,
    ),
    Experiment(
        id="walter-oscillator-8",
        title="A damped oscillator with two masses",
        problem="The force in the secondary spring of an oscillator with eight lognormal inputs passes its capacity "
        "(equation A.13, figure A.2). The reference, 3.79e-7, is by importance sampling and good to 0.6%.",
        settings=[("Particles", "1,000 in all, with 20 moves a replacement"), ("Our default", "10,000 calls")],
        readings=["The first factor is printed with the square of the secondary frequency; it takes the cube."],
        series=_DAMPED.series,
        read=_read_damped,
    ),
]
