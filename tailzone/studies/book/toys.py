"""Chapters 5 and 7: the four toy functions of standard normal inputs."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Literal

import numpy as np
from scipy.special import ndtr

from tailzone.arrays import Floats
from tailzone.cases.compare.known_problems import PROBLEMS
from tailzone.estimators.methods.baselines.control import ControlVariates
from tailzone.estimators.methods.baselines.tilting import Scaling
from tailzone.estimators.methods.reliability.directional import Ads
from tailzone.studies import verdicts
from tailzone.studies.book.settings import (
    ADS_READING,
    CALLS_PER_RAY,
    RUNS,
    SAMPLER_DEPARTURES,
    SCAN_DEPARTURE,
    ast,
    ce,
    nais,
)
from tailzone.studies.printed import Printed, PrintedTable, above, all_series, findings
from tailzone.studies.result import Findings
from tailzone.studies.study import DEFAULT, UNCAPPED, Experiment, Runs

_UNPUBLISHED_BATCH = "The book does not give the batch or the level, on which the fit of so many scales hangs."
_OTHER_KERNELS = "No cause is known for sure. Our kernels and our last sample depart from the book's, as listed above."
_ADS = Ads(first_share=0.5)


def _identity(threshold: int, mean: str, spread: str) -> PrintedTable:
    run = above(lambda x: x[:, 0], 1, threshold)
    lines = [Printed("twisting", run("twisting", 1000), mean, spread, "1,000")]
    if threshold == 3:
        lines.append(Printed("antithetic", run("antithetic", 10_000), "1.4e-3", "24%", "10,000"))
    lines.append(Printed(DEFAULT, run("auto", 1000), repeats=8, seconds=0.1))
    return PrintedTable(f"identity at {threshold}", f"T = {threshold}", float(ndtr(-threshold)), lines, RUNS)


_IDENTITY = [_identity(3, "1.3e-3", "6%"), _identity(4, "3.2e-5", "7%"), _identity(5, "2.8e-7", "7%")]


def square_root(x: Floats) -> Floats:
    a, b = x.T
    return 14 - np.sqrt((10 - a) ** 2 + (b + 7) ** 2 + 10 * (a + b) ** 2)


def _square_root() -> PrintedTable:
    run = above(square_root, 2, 6)
    misprinted = (
        "The book calls SORM a success here, yet prints a tenth of its own reference. Read as 2.40e-6, its value is "
        "within 3% of ours."
    )
    lines = [
        Printed(
            "FORM",
            run("form", 894),
            "8.83e-6",
            calls="894",
            repeats=1,
            reason="The nearest point of the ellipse lies at β = 4.2944, which gives our value. The book's needs "
            "β = 4.2926: its search probably stopped just short of it.",
        ),
        Printed("SORM", run("sorm", 899), "2.40e-7", calls="899", repeats=1, reason=misprinted),
        Printed("LS", run("line-sampling", 2000), "2.33e-6", "12%", "2,000"),
        Printed("ADS", run(_ADS, 2000 * CALLS_PER_RAY), "2.3e-6", "8%", "2,000 directions", seconds=0.04),
        Printed(DEFAULT, run("auto", 2000), repeats=10, seconds=0.1),
    ]
    return PrintedTable("square root", "T = 6", 2.3521e-6, lines, RUNS)


def _four_branches() -> list[PrintedTable]:
    low, high = (above(PROBLEMS["four-branch"].model, 2, threshold) for threshold in (10, 12))
    ring = ControlVariates(control=lambda x: np.hypot(*x.T) > 3.25, control_mean=math.exp(-(3.25**2) / 2))
    nearest = (
        "The book's search ends on a curved branch, at β = 5. Ours finds a straight one, which is nearer, at "
        "β = 4.914, and has no curvature for SORM to correct. Each sees one part of four, so neither is near "
        "the exact value."
    )
    common = [
        Printed("CV", low(ring, 10_000), "2.2e-3", "17%", "10,000"),
        Printed("scaling", low(Scaling(factor=3), 1000), "2.2e-3", "17%", "1,000"),
        Printed("CE", low(ce(500, 0.97, "centred"), 1400), "2.4e-3", "29%", "1,400"),
        Printed("NAIS", low(nais(250, 0.75), 998), "2.2e-3", "15%", "998"),
        Printed("AST", low(ast(1000, 0.85, 1), UNCAPPED), "2.2e-3", "26%", "4,400"),
        Printed(DEFAULT, low("auto", 1000), repeats=10, seconds=0.1),
    ]
    rare = [
        Printed("CE", high(ce(500, 0.97, "centred"), 10_000), "1.3e-6", "32%", "10,000"),
        Printed("NAIS", high(nais(250, 0.75), 7120), "1.2e-6", "13%", "7,120", reason=_OTHER_KERNELS),
        Printed("AST", high(ast(1000, 0.85, 5), UNCAPPED), "1.2e-6", "32%", "37,000"),
        Printed("FORM", high("form", 1000), "2.8e-7", calls="12", repeats=1, reason=nearest),
        Printed("SORM", high("sorm", 1000), "1.7e-7", calls="56", repeats=1, reason=nearest),
        Printed("LS", high("line-sampling", 2000), "1.7e-7", "6%", "2,000"),
        Printed("DS", high("directional", 17_001), "1.2e-6", "4%", "17,001", seconds=0.03),
        Printed("ADS", high(_ADS, 2000 * CALLS_PER_RAY), "1.2e-6", "3%", "2,000 directions", seconds=0.04),
        Printed(DEFAULT, high("auto", 7120), repeats=10, seconds=0.2),
    ]
    return [
        PrintedTable("four branches at 10", "T = 10", 2.22280e-3, common, RUNS),
        PrintedTable("four branches at 12", "T = 12", 1.21641e-6, rare, RUNS),
    ]


def product(x: Floats) -> Floats:
    squares = x * x
    return 0.5 * (squares * squares + squares + 5 * x).sum(axis=1)


# Inputs, threshold, exact value; then CE, AST and NAIS as printed; then AST's moves and our repeats.
_PRODUCTS = [
    (5, 400, 8.419e-7, ("8.4e-7", "20%", 8000), ("8.4e-7", "23%", 28_000), ("8.0e-7", "23%", 8730), 2, 50),
    (20, 500, 1.106e-6, ("1.1e-6", "21%", 20_000), ("1.1e-6", "22%", 33_000), ("4.0e-7", "252%", 60_000), 2, 50),
    (50, 700, 3.507e-7, ("3.5e-7", "19%", 60_000), ("3.5e-7", "22%", 50_000), None, 3, 40),
    (200, 1000, 4.832e-6, ("4.4e-6", "80%", 300_000), ("4.7e-6", "21%", 44_000), None, 3, 15),
]
# The Gaussian rows of table 5.12, by the number of inputs, and our repeats.
_GAUSSIAN_CE = {
    5: ("8.5e-7", "22%", 110_000, 50),
    20: ("7.4e-7", "151%", 124_000, 50),
    50: ("2.7e-7", "309%", 210_000, 10),
    200: ("2.7e-6", "129%", 586_000, 2),
}


def _cross_entropy(
    inputs: int,
    threshold: float,
    family: Literal["centred", "laplace"],
    mean: str,
    spread: str,
    calls: int,
    repeats: int,
) -> Printed:
    run = above(product, inputs, threshold)(ce(calls // 10, 0.9, family), calls)
    label = "CE, Laplace" if family == "laplace" else "CE, Gaussian"
    return Printed(label, run, mean, spread, f"{calls:,}", repeats, 0.01 + 6e-8 * calls * inputs, _UNPUBLISHED_BATCH)


def _products() -> list[PrintedTable]:
    tables = []
    for inputs, threshold, exact, by_ce, by_ast, by_nais, moves, repeats in _PRODUCTS:
        run, seconds = above(product, inputs, threshold), 0.003 * inputs
        lines = [
            _cross_entropy(inputs, threshold, "laplace", *by_ce, repeats),
            _cross_entropy(inputs, threshold, "centred", *_GAUSSIAN_CE[inputs]),
            Printed("AST", run(ast(2000, 0.85, moves), UNCAPPED), *by_ast[:2], f"{by_ast[2]:,}", repeats, seconds),
        ]
        if by_nais:
            method = nais(by_nais[2] // 20, 0.75)
            lines.append(
                Printed("NAIS", run(method, by_nais[2]), *by_nais[:2], f"{by_nais[2]:,}", repeats, 0.2, _OTHER_KERNELS)
            )
        lines.append(Printed(DEFAULT, run("auto", by_ast[2]), repeats=3 if inputs < 100 else 2, seconds=0.04 * inputs))
        tables.append(PrintedTable(f"product of {inputs}", f"d = {inputs}", exact, lines, RUNS))
    return tables


def _read_branches(tables: list[PrintedTable], runs: Mapping[str, Runs]) -> Findings:
    reference = verdicts.value("T = 12: the reference value", tables[1].truth, 0, "1.18e-6", exact=tables[1].truth)
    return findings(tables, runs, Findings(rows=[reference]))


_ROOT, _BRANCHES, _PRODUCT = [_square_root()], _four_branches(), _products()

EXPERIMENTS = [
    Experiment(
        id="book-identity",
        title="The tail of one normal input",
        problem="The output is one standard normal, and the event is that it passes T = 3, 4 or 5 (tables 5.5 and "
        "5.9).",
        settings=[("Twisting", "θ puts the mean at T")],
        departures=["Twisting spends 33 of its 1,000 calls on measuring the output; the book knows its distribution."],
        series=all_series(_IDENTITY),
        read=partial(findings, _IDENTITY),
    ),
    Experiment(
        id="book-sqrt",
        title="The square root of a polynomial",
        problem="14 − √((10 − x₁)² + (x₂ + 7)² + 10(x₁ + x₂)²) passes 6: the inside of a narrow ellipse, whose edge is "
        "sharply curved at the design point (tables 7.1, 7.4 and 7.10).",
        settings=[("ADS", "four quadrants; half of the calls in each stage")],
        readings=[
            "The third term is printed outside the root, which would give a probability of 0.65.",
            "Table 7.1's biases imply a reference of 2.1e-7, where the book's own is 2.35e-6, so its SORM value is "
            "probably 2.40e-6 misprinted. We compare with it as printed. Its SORM formula has 1 − βκ for 1 + βκ.",
            ADS_READING,
        ],
        departures=[SCAN_DEPARTURE],
        series=all_series(_ROOT),
        read=partial(findings, _ROOT),
    ),
    Experiment(
        id="book-four-branch",
        title="The four-branch system",
        problem="10 − min(3 + 0.1(x₁ − x₂)² − |x₁ + x₂|/√2, 7/√2 − |x₁ − x₂|) passes T = 10 or 12, in four separate "
        "parts (tables 5.3, 5.7, 5.11, 5.14, 5.17, 7.2, 7.5, 7.7 and 7.11).",
        settings=[
            ("CV", "the control marks the outside of the circle of radius 3.25"),
            ("Scaling", "deviations times 3"),
            ("CE", "centred normal distributions; batches of 500; levels at the 0.97 quantile"),
            ("NAIS", "our anais; batches of 250; levels at the 0.75 quantile"),
            (
                "AST",
                "1,000 particles; levels at the 0.85 quantile; 1 move at T = 10 and 5 at T = 12, as the costs imply",
            ),
        ],
        readings=[
            "AST's second threshold is printed as 20 for 12, and table 7.5 carries another case's caption.",
            "Table 5.7's factor of 1/3 is read as 3: a narrower proposal would never reach the event.",
            ADS_READING,
        ],
        departures=[SCAN_DEPARTURE, *SAMPLER_DEPARTURES],
        series=all_series(_BRANCHES),
        read=partial(_read_branches, _BRANCHES),
    ),
    Experiment(
        id="book-product",
        title="The polynomial product, in 5 to 200 inputs",
        problem="½ Σ (xᵢ⁴ + xᵢ² + 5xᵢ) passes 400, 500, 700 or 1,000 with d = 5, 20, 50 or 200 inputs. Any one input "
        "can bring that about, on either side (tables 5.12, 5.15 and 5.18). Exact values are by convolution.",
        settings=[
            ("CE", "centred, with a scale for each input; a tenth of the budget a batch; levels at the 0.9 quantile"),
            ("AST", "2,000 particles; levels at the 0.85 quantile; 2 or 3 moves, as the costs imply"),
            ("NAIS", "our anais; a twentieth of the budget a batch; levels at the 0.75 quantile"),
            ("Our default", "AST's printed budget"),
        ],
        readings=["Table 5.12 gives neither CE's batch nor its level, so those above are ours."],
        departures=SAMPLER_DEPARTURES,
        series=all_series(_PRODUCT),
        read=partial(findings, _PRODUCT),
    ),
]
