"""Section 3.5.1: the outside of a regular polygon, as a union of half-planes."""

import math
from collections.abc import Mapping

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.unions.question import union_probability
from tailzone.studies import evidence, layout, verdicts
from tailzone.studies.printed import Printed, PrintedTable, Run, above, findings
from tailzone.studies.result import Chart, Findings, Line, Panel
from tailzone.studies.study import Experiment, Runs, Trial

SIDES, RADIUS = 360, 6.0
_ANGLES = 2 * math.pi * np.arange(SIDES) / SIDES
_NORMALS = np.c_[np.cos(_ANGLES), np.sin(_ANGLES)]
_BUDGETS = {"ALOE-MLS": (2, 4), "MLS": (0.25, 1, 4)}  # millions of calls; 360 walks need two million


def exact() -> float:
    """The chance that the radius passes the nearest side, averaged over the angle from that side's normal."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    return float(weights @ np.exp(-0.5 * (RADIUS / np.cos(nodes * math.pi / SIDES)) ** 2) / 2)


def _farthest_out(x: Floats) -> Floats:
    return np.concatenate([(part @ _NORMALS.T).max(axis=1) for part in np.array_split(x, len(x) // 256 + 1)])


def _union(method: str, budget: int) -> Run:
    return lambda rng: union_probability(_NORMALS, 2, above=RADIUS, method=method, budget=budget, rng=rng)


def _label(method: str, millions: float) -> str:
    return f"{method} {millions}M"


def _line(method: str, millions: float) -> Printed:
    calls = int(millions * 10**6)
    run = _union("aloe-mls", calls) if method == "ALOE-MLS" else above(_farthest_out, 2, RADIUS)("last-particle", calls)
    repeats, seconds = (3, 4.0) if method == "ALOE-MLS" else (6, 0.8)
    return Printed(_label(method, millions), run, repeats=repeats, seconds=seconds * millions)


_TABLE = PrintedTable(
    "polygon",
    "Outside the polygon",
    exact(),
    [
        Printed("ALOE", _union("aloe", 1000), repeats=30),
        *(_line(method, millions) for method, budgets in _BUDGETS.items() for millions in budgets),
    ],
    30,
)


def _slope(series: list[Runs]) -> tuple[float, float]:
    """Of the log of the runs' own errors against the log of their calls, with its standard error."""
    calls, errors = np.log([(trial.calls, trial.error / trial.value) for each in series for trial in each.trials]).T
    fit, covariance = np.polyfit(calls, errors, 1, cov=True)
    return float(fit[0]), math.sqrt(covariance[0, 0])


def _calls_for_one_percent(trial: Trial) -> float:
    return trial.calls * (trial.error / trial.value / 0.01) ** 2


def _read(runs: Mapping[str, Runs]) -> Findings:
    ours, lines, slopes, work = _TABLE.runs(runs), [], {}, {}
    for tone, (method, budgets) in enumerate(_BUDGETS.items()):
        series = [ours[_label(method, millions)] for millions in budgets]
        calls = np.array([each.calls for each in series])
        errors = np.array([each.of(lambda trial: trial.error / trial.value).mean for each in series])
        slopes[method] = _slope(series)
        work[method] = series[-1].of(_calls_for_one_percent)
        lines.append(Line(label=method, x=calls / 1e6, y=100 * errors, style="both", tone=tone))
    (union, union_error), (plain, plain_error) = slopes["ALOE-MLS"], slopes["MLS"]
    saving = work["ALOE-MLS"].mean - work["MLS"].mean
    saving_error = math.hypot(*map(evidence.mean_error, work.values()))
    millions = {method: layout.figure(each.mean / 1e6, 2) for method, each in work.items()}
    rows = [
        verdicts.value("The reference, by quadrature", _TABLE.truth, 0, "1.52e-8", exact=_TABLE.truth),
        verdicts.claim(
            "The error's decay with effort",
            "steeper for ALOE-MLS",
            evidence.between(plain - union, math.hypot(union_error, plain_error), low=0),
            f"slopes of {union:.2f} ± {union_error:.1g} and {plain:.2f} ± {plain_error:.1g}".replace("-", "−"),
            reason="Both methods average over particles, so on large budgets both slopes should tend to −0.5.",
        ),
        verdicts.claim(
            "The effort for an error of 1%",
            "less for MLS",
            evidence.between(saving, saving_error, low=0),
            f"{millions['MLS']} million calls against {millions['ALOE-MLS']}",
            reason="The source counts the seconds of its own code, and we count calls.",
        ),
    ]
    panel = Panel(x_label="calls (millions)", y_label="relative error (%)", log="xy", lines=lines)
    caption = "The runs' own standard errors against their cost, as in figures 3.2 and 3.3."
    chart = Chart(name="decay", caption=caption, panels=[panel], height_cm=5.5)
    remark = "The effort for 1% is extrapolated from the largest budget, as the error falls with the root of the calls."
    return findings([_TABLE], runs, Findings(rows=rows, charts=[chart], remarks=[remark]))


POLYGON = Experiment(
    id="lebail-polygon",
    title="Outside a polygon of 360 sides",
    problem="A standard normal point in the plane falls outside the regular polygon of 360 sides drawn round the "
    "circle of radius 6. The report takes exp(−18) for the answer; by quadrature it is 1.52230e-8.",
    settings=[
        ("ALOE", "1,000 points"),
        ("ALOE-MLS", "2 and 4 million (M) calls, shared between the 360 half-planes"),
        ("MLS", "last-particle on the largest of the 360 outputs, with 0.25, 1 and 4 million calls"),
    ],
    readings=[
        "Equation 3.17 holds the unknown probability of each half-plane; we use its estimate, and count its noise.",
        "The report only plots its errors, so our estimates are judged against the exact value.",
    ],
    departures=["Effort is counted in calls, which do not depend on the machine, where the report plots seconds."],
    series=_TABLE.series,
    read=_read,
)
