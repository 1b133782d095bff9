"""Chapters 4 and 5: four methods on the norm of 2 and of 20 standard normals."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from scipy.stats import chi

from tailzone.estimators.core.method import Method
from tailzone.studies import layout, verdicts
from tailzone.studies.result import Chart, Findings
from tailzone.studies.study import DEFAULT, Experiment, Runs, Series
from tailzone.studies.thesis.settings import ANAIS, AST, CE, DEPARTURES, DESCRIPTIONS, NAIS, REPEATS, norm_run

RISK = 1e-5
QUESTIONS = ("probability", "quantile")


class NormProblem(NamedTuple):
    dimension: int
    threshold: float
    published: dict[str, tuple[str, str, str, str]]  # probability, its ρ, quantile, its ρ
    ast_calls: str
    figures: str
    reading: str


TWO = NormProblem(
    2,
    float(chi.isf(RISK, 2)),
    {
        "CE": ("9.96e-6", "0.03", "4.80", "0.00"),
        "NAIS": ("1.00e-5", "0.04", "4.80", "0.01"),
        "ANAIS": ("1.00e-5", "0.02", "4.88", "0.04"),
        "AST": ("9.56e-6", "0.37", "4.94", "0.01"),
    },
    "49,445",
    "figures 4.2 to 4.5 and 5.1",
    "The threshold is printed as 4.79, whose tail is 1.042e-5. The published means fit the exact 4.7985: we use it.",
)
TWENTY = NormProblem(
    20,
    7.6696,
    {
        "CE": ("1.10e-5", "0.33", "7.69", "0.01"),
        "NAIS": ("3.55e-54", "10.00", "23.83", "0.08"),
        "ANAIS": ("5.49e-6", "2.38", "7.99", "0.05"),
        "AST": ("9.94e-6", "0.31", "7.60", "0.01"),
    },
    "49,280",
    "figures 4.6 to 4.9 and 5.2",
    "The thesis found its threshold, 7.6696, by crude Monte Carlo. We keep it, so the exact probability is 1.0817e-5; "
    "the exact quantile at 1e-5 is 7.6840.",
)

# Each method, its repeats by default, and the seconds of a run with 2 and with 20 inputs.
_METHODS: dict[str, tuple[Method | str, int, tuple[float, float]]] = {
    "CE": (CE, 100, (0.01, 0.04)),
    "NAIS": (NAIS, 10, (0.35, 0.5)),
    "ANAIS": (ANAIS, 100, (0.1, 0.1)),
    "AST": (AST, 100, (0.015, 0.03)),
    DEFAULT: ("auto", 10, (0.2, 0.5)),
}
_REASONS = {
    (20, "ANAIS", "quantile"): "Neither value is right. With 20 inputs the weights degenerate, and their mean is "
    "typically 0.15 where it should be 1. Our unnormalised quantile then falls short. The thesis divides by that mean, "
    "and overshoots: doing so on our samples gives about its value. Our runs are marked doubtful."
}
_BOTH_FAIL = (
    "With 20 inputs NAIS fails, here as in the thesis: where its rows agree, they agree on a wrong answer. A mean "
    "whose ρ is 200% or more is too loose, in 100 runs, to be shown close to anything."
)


def _name(case: NormProblem, label: str, question: str) -> str:
    return f"norm of {case.dimension}, {label}, {question}"


def _read(case: NormProblem, runs: Mapping[str, Runs]) -> Findings:
    exact = {"probability": float(chi.sf(case.threshold, case.dimension)), "quantile": chi.isf(RISK, case.dimension)}
    rows, sheets, panels = [], [], []
    for index, question in enumerate(QUESTIONS):
        ours, truth = {label: runs[_name(case, label, question)] for label in _METHODS}, float(exact[question])
        close = verdicts.CLOSE_QUANTILE if question == "quantile" else verdicts.CLOSE_MEAN
        for label, published in case.published.items():
            mean, spread = published[2 * index : 2 * index + 2]
            reason = _REASONS.get((case.dimension, label, question), "")
            rows += verdicts.pair(
                f"{label} {question}", ours[label], mean, spread, REPEATS, exact=truth, reason=reason, close=close
            )
        best = min((published[2 * index + 1] for published in case.published.values()), key=float)
        rows += verdicts.of_default(
            verdicts.mean(f"Our default's {question}, mean", ours[DEFAULT], exact=truth, close=close),
            verdicts.spread(f"Our default's {question}, ρ against the best", ours[DEFAULT], best, REPEATS, exact=truth),
        )
        caption = f"The {question}. {layout.MISSED_WORDS}"
        sheets.append(layout.runs_sheet(question, caption, ours, truth, 3 + index))
        # A method that is off by orders of magnitude would flatten the others.
        shown = {label: series for label, series in ours.items() if (case.dimension, label) != (20, "NAIS")}
        means = {label: published[2 * index] for label, published in case.published.items()}
        panels.append(
            layout.runs_panel("", question, shown, truth, log=case.dimension > 2 and not index, published=means)
        )
    calls = runs[_name(case, "AST", "probability")].of(lambda trial: trial.calls)
    rows.append(verdicts.mean("AST probability, calls", calls, case.ast_calls, "0.04", REPEATS))
    caption = f"Every run's estimate, as in {case.figures}."
    if case.dimension > 2:
        caption += f" NAIS is left out. {layout.OFF_THE_SCALE}"
    chart = Chart(name="runs", caption=caption, panels=panels)
    return Findings(rows=rows, sheets=sheets, charts=[chart], remarks=[_BOTH_FAIL] if case.dimension > 2 else [])


def _experiment(case: NormProblem) -> Experiment:
    return Experiment(
        id=f"thesis-chi-{case.dimension}",
        title=f"Norm of {case.dimension} normal inputs",
        problem=f"The output is the length of a vector of {case.dimension} standard normals. Each method estimates the "
        f"probability that it passes {case.threshold:.4f}, and its quantile at a risk of 1e-5, in 50,000 calls.",
        settings=list(DESCRIPTIONS.items()),
        readings=[
            case.reading,
            "CE's batch size is not given; we use the 1,000 of the other methods. Its scale update (4.8) is divided by "
            "the number of inputs, as the likelihood requires.",
            "For AST, β = 0.29 is the share that survives: only that reading gives the published cost.",
        ],
        departures=[*DEPARTURES.values(), "The probability and the quantile come from separate runs, not from one."],
        series=[
            Series(
                _name(case, label, question),
                norm_run(question, case.dimension, case.threshold, RISK, method),
                repeats,
                REPEATS,
                seconds[case.dimension > 2],
            )
            for label, (method, repeats, seconds) in _METHODS.items()
            for question in QUESTIONS
        ],
        read=partial(_read, case),
    )


EXPERIMENTS = [_experiment(TWO), _experiment(TWENTY)]
