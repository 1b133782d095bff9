"""Chapters 9 and 13: events on the paths of a Markov process."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from numpy.random import Generator

from tailzone.estimators.paths.bridge import euler_bridge, exact_bridge
from tailzone.estimators.paths.chain import Process
from tailzone.estimators.paths.gaisa import Gaisa
from tailzone.estimators.paths.question import path_probability
from tailzone.estimators.paths.sequential import SequentialIs
from tailzone.estimators.paths.wir import Wir
from tailzone.studies import built_in, evidence, verdicts
from tailzone.studies.book.settings import RUNS
from tailzone.studies.printed import Printed, PrintedTable, Run, all_series, findings
from tailzone.studies.result import Findings
from tailzone.studies.study import Experiment, Runs, Trial

_GAISA = Gaisa(surviving=0.5)


def _bridge(process: Process, threshold: int, method: Any, budget: int) -> Run:
    return lambda rng: path_probability(*process, above=threshold, method=method, budget=budget, rng=rng)


def _euler(
    threshold: int, exact: float, drift: float, gaisa_budget: int, printed: list[tuple[str, str]]
) -> PrintedTable:
    run = partial(_bridge, euler_bridge(), threshold)
    lines = [
        Printed("mean shift", run(SequentialIs(drift=drift), 1000), *printed[0], "1,000", 50, 0.1),
        Printed("GAISA", run(_GAISA, gaisa_budget), *printed[1], f"{gaisa_budget:,}", 25, 1.2),
        Printed("WIR", run(Wir(alpha=6), 10_000), *printed[2], "10,000", 40, 0.4),
    ]
    return PrintedTable(f"Euler bridge at {threshold}", f"T = {threshold}", exact, lines, RUNS)


_EULER = [
    _euler(2, 2.934e-4, 0.1, 45_000, [("2.9e-4", "8%"), ("2.9e-4", "6%"), ("2.9e-4", "10%")]),
    _euler(3, 1.256e-8, 0.2, 89_000, [("1.26e-8", "10%"), ("1.2e-8", "14%"), ("1.3e-8", "86%")]),
]
_CONTINUOUS = [
    PrintedTable(
        f"continuous bridge at {threshold}",
        f"T = {threshold}, continuous time",
        math.exp(-2 * threshold**2),
        [Printed("GAISA", _bridge(exact_bridge(50), threshold, "gaisa", 45_000), repeats=20, seconds=0.15)],
        RUNS,
    )
    for threshold in (2, 3)
]


def _read_bridge(runs: Mapping[str, Runs]) -> Findings:
    rows = []
    for table, continuous, published in zip(_EULER, _CONTINUOUS, ("13%", "17%"), strict=True):
        shifted = table.runs(runs)["mean shift"]
        lost, error = 1 - shifted.mean / continuous.truth, evidence.mean_error(shifted) / continuous.truth
        quantity, exact = f"{table.title}: share lost between steps", 1 - table.truth / continuous.truth
        rows.append(verdicts.value(quantity, lost, error, published, 0.1 / math.sqrt(RUNS), exact=exact))
    return findings([*_EULER, *_CONTINUOUS], runs, Findings(rows=rows))


def _conflict(method: Any, budget: int) -> Run:
    def run_once(rng: Generator) -> Trial:
        from tailzone.cases.core.runner import run

        result = run(built_in.case("aircraft-conflict"), method=method, budget=budget, seed=int(rng.integers(2**63)))
        answer = result.probability
        assert answer is not None
        value, error, low, high = (
            math.nan if number is None else number
            for number in (answer.value, answer.relative_error, answer.low, answer.high)
        )
        return Trial(value, value * error, low, high, answer.status, result.calls)

    return run_once


_CONFLICT = [
    PrintedTable(
        "conflict",
        "Two aircraft",
        2.26e-6,
        [
            Printed("GAISA", _conflict(_GAISA, 61_000), "2.28e-6", "42%", "61,000", 20, 1.2),
            Printed("WIR", _conflict("wir", 10_000), "2.10e-6", "16%", "10,000", 20, 0.4),
        ],
        RUNS,
        "by analogy",
    )
]


def _read_conflict(runs: Mapping[str, Runs]) -> Findings:
    reference = verdicts.mean("The reference, by WIR", _CONFLICT[0].runs(runs)["WIR"], "2.26e-6", mark="calibrated")
    return findings(_CONFLICT, runs, Findings(rows=[reference]))


BRIDGE = Experiment(
    id="book-bridge",
    title="The Brownian bridge",
    problem="A Brownian bridge on [0, 1] passes T = 2 or 3, which it does with probability exp(−2T²). The book steps "
    "it by Euler's scheme, which misses crossings between steps (tables 9.3, 9.5 and 9.7). Budgets count paths.",
    settings=[
        ("Steps", "1,000; in continuous time, 50 exact steps, each with its own highest point"),
        ("Mean shift", "every step's normal is moved by 0.1 at T = 2, and by 0.2 at T = 3"),
        ("GAISA", "half of the paths pass each level"),
        ("WIR", "α = 6"),
    ],
    readings=["The book's results are judged against the Euler chain's own probabilities, found by quadrature."],
    series=all_series([*_EULER, *_CONTINUOUS]),
    read=_read_bridge,
)
CONFLICT = Experiment(
    id="book-conflict",
    title="A conflict between two aircraft",
    problem="Two aircraft, whose position errors grow along and across their tracks, come too close within 20 minutes "
    "(tables 13.1 and 13.2). The book gives no geometry: ours is the scenario aircraft-conflict, whose spacing is "
    "calibrated to the book's 2.26e-6.",
    settings=[
        ("GAISA", "half of the paths pass each level"),
        ("WIR", "α = 1, on the guide"),
        ("Budgets", "as in any run of a scenario, 2% of the paths go to its figures and not to the estimate"),
    ],
    departures=[
        "The aircraft fly at 480 kt, or 8 nmi a minute. The book prints 20 nmi a minute, which is 1,200 kt.",
        "The book gives neither the tracks nor the separation. Ours cross at 45°, and a conflict is 5 nmi.",
        "A conflict counts between time steps too. The book looks only at its steps.",
        "Both methods rank paths by a guide, the probability of a conflict still to come, where the book uses the "
        "distance. Its α of 1.14 belongs to that distance in its own geometry, and does not carry over.",
    ],
    series=all_series(_CONFLICT),
    read=_read_conflict,
    basis="by analogy",
)
