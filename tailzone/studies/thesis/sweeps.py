"""Chapter 6: how the methods fare as the inputs grow in number, and as the event grows rarer."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import chi

from tailzone.estimators.core.method import Method
from tailzone.studies import evidence, layout, verdicts
from tailzone.studies.result import Chart, Findings, Line, Panel, Row, Sheet
from tailzone.studies.study import DEFAULT, Experiment, Runs, Series
from tailzone.studies.thesis.norms import QUESTIONS
from tailzone.studies.thesis.settings import ANAIS, AST, BUDGET, CE, DESCRIPTIONS, REPEATS, norm_run

_LABELS = ("CE", "ANAIS", "AST", DEFAULT)
_DEFAULT_EVERY = 4  # our default runs at every fourth point, and the last
_REPEATS = {"CE": (10, 100), "ANAIS": (6, 60), "AST": (30, 100), DEFAULT: (2, 6)}  # elsewhere, and where quoted


@dataclass(frozen=True)
class Point:
    x: float
    name: str
    dimension: int
    risk: float
    ast: Method

    def exact(self, question: str) -> float:
        return self.risk if question == "probability" else float(chi.isf(self.risk, self.dimension))


@dataclass(frozen=True)
class ParameterSweep:
    name: str
    x_label: str
    points: Sequence[Point]
    quoted: Mapping[str, Sequence[int]]  # for each method, the points at which the text quotes a ρ

    def repeats(self, point: Point, label: str) -> int:
        """Many where a verdict rests on one point, and few where it only adds to a curve."""
        is_quoted = any(point is self.points[index] for index in self.quoted[label])
        return _REPEATS[label][is_quoted]

    def at(self, label: str) -> list[Point]:
        return [*self.points[:-1:_DEFAULT_EVERY], self.points[-1]] if label == DEFAULT else list(self.points)

    def key(self, point: Point, label: str, question: str) -> str:
        return f"{self.name}, {point.name}, {label}, {question}"

    def series(self) -> list[Series]:
        seconds = {"CE": 0.02, "ANAIS": 0.08, "AST": 0.025, DEFAULT: 0.5}
        methods: dict[str, Method | str] = {"CE": CE, "ANAIS": ANAIS, DEFAULT: "auto"}
        return [
            Series(
                self.key(point, label, question),
                norm_run(question, point.dimension, point.exact("quantile"), point.risk, methods.get(label, point.ast)),
                self.repeats(point, label),
                REPEATS,
                seconds[label],
            )
            for label in _LABELS
            for point in self.at(label)
            for question in QUESTIONS
        ]


@dataclass(frozen=True)
class Results:
    sweep: ParameterSweep
    runs: Mapping[str, Runs]

    def of(self, label: str, question: str) -> list[tuple[Runs, float]]:
        """The runs and the exact value at each point."""
        return [(self.runs[self.sweep.key(p, label, question)], p.exact(question)) for p in self.sweep.at(label)]

    def spread_row(self, label: str, question: str, index: int, published: str, reason: str = "") -> Row:
        runs, exact = self.of(label, question)[index]
        quantity = f"{label} {question}, ρ at {self.sweep.at(label)[index].name}"
        row = verdicts.spread(quantity[0].upper() + quantity[1:], runs, published, REPEATS, exact=exact, reason=reason)
        return verdicts.of_default(row)[0] if label == DEFAULT else row

    def bias_row(self, label: str, question: str, limit: float, reason: str = "") -> Row:
        """Is the relative bias, averaged over the points, within the limit?"""
        cases = self.of(label, question)
        bias = float(np.mean([runs.mean / exact - 1 for runs, exact in cases]))
        error = math.hypot(*(evidence.mean_error(runs) / exact for runs, exact in cases)) / len(cases)
        holds, shown = evidence.between(bias, error, -limit, limit), f"{bias:+.2%} ± {error:.2%}"
        return verdicts.claim(f"{label} {question}, bias", f"within ±{100 * limit:g}%", holds, shown, reason=reason)

    def chart(self, caption: str) -> Chart:
        def panel(title: str, question: str, y_label: str, measure: Callable[[Runs, float], float], log: bool) -> Panel:
            lines = [
                Line(
                    label=label,
                    x=[point.x for point in self.sweep.at(label)],
                    y=[measure(runs, exact) for runs, exact in self.of(label, question)],
                    style="both",
                    tone=tone,
                )
                for tone, label in enumerate(_LABELS)
            ]
            return Panel(title=title, x_label=self.sweep.x_label, y_label=y_label, lines=lines, log="y" if log else "")

        panels = [
            *(panel(f"{q.capitalize()}: ρ", q, "%", lambda runs, _: 100 * runs.spread, True) for q in QUESTIONS),
            *(panel(f"{q.capitalize()}: bias", q, "%", lambda r, x: 100 * (r.mean / x - 1), False) for q in QUESTIONS),
            panel("Probability: cost", "probability", "thousands of calls", lambda runs, _: runs.calls / 1000, False),
            panel("Probability: time", "probability", "processor seconds a run", lambda runs, _: runs.seconds, True),
        ]
        return Chart(name="sweep", caption=caption, panels=panels, height_cm=14)

    def sheet(self) -> Sheet:
        def cell(point: Point, label: str, question: str) -> str:
            runs = self.runs.get(self.sweep.key(point, label, question))
            return layout.percent(runs.spread) if runs else ""

        pairs = [(label, question) for question in QUESTIONS for label in _LABELS]
        return Sheet(
            name="spread",
            caption="ρ of the probability (p) and of the quantile (q).",
            columns=["Case", "Exact q", *(f"{label.split()[-1]} {question[0]}" for label, question in pairs)],
            rows=[
                [point.name, f"{point.exact('quantile'):.4f}", *(cell(point, *pair) for pair in pairs)]
                for point in self.sweep.points
            ],
        )


def _rare_ast(risk: float) -> Method:
    levels = math.floor(math.log(risk) / math.log(AST.survival))
    return AST.model_copy(update={"particles": 200, "moves": BUDGET // (levels * 200)})


DIMENSION = ParameterSweep(
    "dimension",
    "inputs",
    [Point(d, f"d = {d}", d, 1e-5, AST) for d in range(1, 21)],
    {"CE": (0, -1), "ANAIS": (0, 6, -1), "AST": (0, 9, -1), DEFAULT: (-1,)},
)
RARITY = ParameterSweep(
    "rarity",
    "−log₁₀ of the probability",
    [
        Point(k / 2, f"p = {layout.figure(10 ** (-k / 2), 1)}", 2, 10 ** (-k / 2), _rare_ast(10 ** (-k / 2)))
        for k in range(10, 27)
    ],
    {"CE": (0, -1), "ANAIS": (0, -1), "AST": (0, -1), DEFAULT: (-1,)},
)


def _at_most_points(quantity: str, published: str, cases: Sequence[bool]) -> Row:
    return verdicts.claim(quantity, published, evidence.in_most(cases), f"at {sum(cases)} of {len(cases)} points")


def _read_dimension(runs: Mapping[str, Runs]) -> Findings:
    results = Results(DIMENSION, runs)
    anais, ast = (results.of(label, "probability") for label in ("ANAIS", "AST"))
    closer = [
        evidence.relative_rmse(*first) < evidence.relative_rmse(*second)
        for first, second in zip(anais, ast, strict=True)
    ]
    rows = [
        results.spread_row("CE", "probability", -1, "25%"),
        results.spread_row("ANAIS", "probability", -1, "200%"),
        *(results.spread_row("AST", "probability", index, "30%") for index in (0, 9, -1)),
        results.spread_row(DEFAULT, "probability", -1, "25%"),
        results.spread_row("CE", "quantile", 0, "0.1%"),
        results.spread_row("CE", "quantile", -1, "0.5%"),
        *(results.spread_row("ANAIS", "quantile", *case) for case in ((0, "5.5%"), (6, "0.7%"), (-1, "3%"))),
        results.spread_row("AST", "quantile", 0, "1.7%"),
        results.spread_row("AST", "quantile", -1, "1%"),
        results.spread_row(DEFAULT, "quantile", -1, "0.5%"),
        *(results.bias_row(label, "probability", 0.05) for label in _LABELS[:3]),
        _at_most_points("ANAIS up to 10 inputs", "more accurate than AST", closer[:10]),
        _at_most_points("ANAIS from 15 inputs", "less accurate than AST", [not each for each in closer[14:]]),
    ]
    chart = results.chart("Error, cost and time against the number of inputs, as in figures 6.1 to 6.6.")
    return Findings(rows=rows, charts=[chart], sheets=[results.sheet()])


def _read_rarity(runs: Mapping[str, Runs]) -> Findings:
    results = Results(RARITY, runs)
    published = {
        ("CE", "probability"): ("2.5%", "4%", 0.02),
        ("ANAIS", "probability"): ("2%", "17%", 0.02),
        ("AST", "probability"): ("30%", "55%", 0.1),
        ("CE", "quantile"): ("0.1%", "0.1%", 0.002),
        ("ANAIS", "quantile"): ("3%", "0.6%", 0.012),
        ("AST", "quantile"): ("1.75%", "1%", 0.006),
    }
    rows = []
    for (label, question), (first, last, bias) in published.items():
        rows += [results.spread_row(label, question, 0, first), results.spread_row(label, question, -1, last)]
        rows.append(results.bias_row(label, question, bias))
    rows += [results.spread_row(DEFAULT, "probability", -1, "4%"), results.spread_row(DEFAULT, "quantile", -1, "0.1%")]
    chart = results.chart("Error, cost and time as the event grows rarer, as in figures 6.7 to 6.12.")
    return Findings(rows=rows, charts=[chart], sheets=[results.sheet()])


_AS_BEFORE = (
    "The published values are those that the text quotes from its figures. Our default is compared with the best of "
    "them. The readings and departures of thesis-chi-2 hold here too. A bias is averaged over all the points."
)
EXPERIMENTS = [
    Experiment(
        id="thesis-fig-6.3",
        title="From 1 to 20 inputs",
        problem="The norm problem at a probability of 1e-5, for every number of inputs from 1 to 20, in 50,000 calls.",
        settings=[(label, DESCRIPTIONS[label]) for label in _LABELS[:3]],
        readings=["The thesis estimates its thresholds and only plots them; we use the exact ones.", _AS_BEFORE],
        series=DIMENSION.series(),
        read=_read_dimension,
    ),
    Experiment(
        id="thesis-fig-6.9",
        title="From 1e-5 to 1e-13",
        problem="The norm of two inputs, at 17 probabilities half a decade apart, in 50,000 calls.",
        settings=[
            *((label, DESCRIPTIONS[label]) for label in _LABELS[:2]),
            ("AST", "200 particles, 29% survive; as many moves a level as 50,000 calls allow for the expected levels"),
        ],
        readings=[
            "Equation 6.10 prints a budget of 5e5 and ln α. We read 5e4, as in equation 6.9, and ln(1 − α).",
            "AST is not stopped at the budget: as in the thesis, it overruns when it needs one more level.",
            _AS_BEFORE,
        ],
        series=RARITY.series(),
        read=_read_rarity,
    ),
]
