"""Appendix A: curves that leave the same share of the impacts outside in every direction."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import shapely

from tailzone.arrays import Floats
from tailzone.estimators.zones.question import safety_zones
from tailzone.estimators.zones.radial import Isoquantiles
from tailzone.studies import evidence, layout, verdicts
from tailzone.studies.result import Chart, Findings, Line, Panel, Row, Sheet
from tailzone.studies.study import DEFAULT, Experiment, Runs, Series, Trial
from tailzone.studies.thesis.booster import MODEL, booster, ground, risk_name

_CONES = 60
_ANGLES = (np.arange(_CONES) + 0.5) * 2 * math.pi / _CONES
_PUBLISHED_RADII = {0.5: "1.1774", 1e-1: "2.1460", 1e-2: "3.0349", 1e-4: "4.2919", 1e-6: "5.2565", 1e-8: "6.0697"}
_NORMAL_RISKS = tuple(_PUBLISHED_RADII)
_BOOSTER_RISKS = (0.5, 0.25, 1e-1, 1e-2, 1e-4, 1e-6, 1e-8)
_SHAPING_SHARE = 0.99  # the rest measures the curves' risk, which this appendix does not use
_SAME = 0.02  # radii closer than this share count as the same
_MERGED = 1e-3  # the same, for the booster, whose cloud has an edge
_ACCURATE = 0.05

_CALLS = {"CMC": 500_000, "AST": 700_000, DEFAULT: 100_000}
_SAMPLERS: dict[str, Any] = {"CMC": "cmc", "AST": "ast", DEFAULT: "auto"}


def _curves(
    problem: Callable[[], tuple[Any, Any]], risks: Sequence[float], label: str, rng: np.random.Generator
) -> Trial:
    """The radius in each cone, for each risk."""
    method = Isoquantiles(sampler=_SAMPLERS[label], cones=_CONES, calibrate=False, shaping_share=_SHAPING_SHARE)
    budget = math.ceil(_CALLS[label] / _SHAPING_SHARE)
    zones = safety_zones(*problem(), risks=risks, budget=budget, method=method, rng=rng)
    far = 2 * np.abs(zones[-1].polygon.bounds).max()
    rays = shapely.linestrings([[(0, 0), (far * math.cos(angle), far * math.sin(angle))] for angle in _ANGLES])
    radii = np.array([shapely.length(shapely.intersection(rays, zone.polygon)) for zone in zones])
    return Trial(float(radii[-1].mean()), calls=zones.calls, data=radii)


_NORMAL = {
    label: Series(
        f"normal curves, {label}", partial(_curves, lambda: (lambda x: x, 2), _NORMAL_RISKS, label), 3, 100, 4
    )
    for label in _CALLS
}
_BOOSTER = {
    label: Series(
        f"booster curves, {label}",
        partial(_curves, lambda: (booster().model, booster().inputs), _BOOSTER_RISKS, label),
        3,
        100,
        2 + 1.2e-5 * _CALLS[label],
    )
    for label in _CALLS
}


def _runs(values: Floats) -> Runs:
    return Runs([Trial(value) for value in values.tolist()])


def _ratio(first: Floats, second: Floats) -> tuple[float, float]:
    """Of two means over runs, with its standard error."""
    ratio = float(first.mean() / second.mean())
    return ratio, ratio * math.hypot(*(evidence.mean_error(_runs(each)) / each.mean() for each in (first, second)))


def _lines(radii: Floats, risks: Sequence[float]) -> list[Line]:
    """The mean curves over the runs."""
    closed, angles = np.c_[radii.mean(axis=0), radii.mean(axis=0)[:, 0]], np.r_[_ANGLES, _ANGLES[0]]
    return [
        Line(label=f"risk {risk_name(risk)}", x=curve * np.cos(angles), y=curve * np.sin(angles), tone=tone)
        for tone, (risk, curve) in enumerate(zip(risks, closed, strict=True))
    ]


def _sheet(radii: Mapping[str, Floats], risks: Sequence[float], caption: str, first: Sequence[list[str]] = ()) -> Sheet:
    rows = list(first)
    for label, each in radii.items():
        spreads = (each.std(axis=0, ddof=1) / each.mean(axis=0)).mean(axis=1)
        rows.append([label, *(layout.figure(radius, 4) for radius in each.mean(axis=(0, 2)))])
        rows.append([f"{label}: ρ in one cone", *map(layout.percent, spreads)])
    return Sheet(name="radii", caption=caption, columns=["Risk", *map(risk_name, risks)], rows=rows)


def _read_normal(runs: Mapping[str, Runs]) -> Findings:
    radii = {label: np.array(runs[series.name].data) for label, series in _NORMAL.items()}
    exact = np.sqrt(-2 * np.log(_NORMAL_RISKS))
    off = {label: each.mean(axis=2) / exact - 1 for label, each in radii.items()}
    rows: list[Row] = [
        verdicts.value(
            f"Radius at {risk_name(risk)}, by formula",
            radius,
            0,
            published,
            exact=radius,
            close=verdicts.CLOSE_QUANTILE,
        )
        for (risk, published), radius in zip(_PUBLISHED_RADII.items(), exact.tolist(), strict=True)
    ]
    crude = radii["CMC"].mean(axis=2)
    gaps = _runs(crude[:, -1] / crude[:, 3] - 1)

    def accurate(label: str, quantity: str, part: slice) -> Row:
        errors = [_runs(each) for each in off[label][:, part].T]
        holds = evidence.all_of(*(evidence.mean_between(each, -_ACCURATE, _ACCURATE) for each in errors))
        shown = f"off by {max((each.mean for each in errors), key=abs):+.1%} at most"
        return verdicts.claim(quantity, f"accurate (we take {_ACCURATE:.0%})", holds, shown)

    last = _runs(off["AST"][:, -1])
    merged = evidence.mean_between(gaps, high=_SAME)
    rows += [
        accurate("CMC", "CMC, first four radii", slice(4)),
        verdicts.claim("CMC, last two radii", "merge with the fourth", merged, f"{gaps.mean:.1%} apart"),
        accurate("AST", "AST, first five radii", slice(5)),
        verdicts.claim(
            "AST, last radius", "under 10% too small", evidence.mean_between(last, -0.1, 0), f"{last.mean:+.1%}"
        ),
    ]
    panels = [
        Panel(
            title=label,
            x_label="x₁",
            y_label="x₂",
            equal=True,
            x_range=(-6.6, 6.6),
            y_range=(-6.6, 6.6),
            lines=_lines(each, _NORMAL_RISKS),
        )
        for label, each in radii.items()
    ]
    sheet = _sheet(radii, _NORMAL_RISKS, "Table A.1, and our mean radii.", [["Exact", *(f"{r:.3f}" for r in exact)]])
    chart = Chart(name="curves", caption="The mean curves, as in figure A.1.", panels=panels, columns=3, height_cm=7)
    return Findings(rows=rows, sheets=[sheet], charts=[chart])


def _read_booster(runs: Mapping[str, Runs]) -> Findings:
    radii = {label: np.array(runs[series.name].data) for label, series in _BOOSTER.items()}
    crude, split = (radii[label].mean(axis=2) for label in ("CMC", "AST"))
    ratios = [_ratio(split[:, k], crude[:, k]) for k in range(len(_BOOSTER_RISKS))]
    alike = evidence.all_of(*(evidence.between(*ratio, 1 - _ACCURATE, 1 + _ACCURATE) for ratio in ratios[:5]))
    apart = max(abs(ratio - 1) for ratio, _ in ratios[:5])
    crude_gap, split_gap = (_runs(each[:, -1] / each[:, -2] - 1) for each in (crude, split))
    separated = evidence.all_of(
        evidence.mean_between(crude_gap, high=_MERGED), evidence.mean_between(split_gap, low=_MERGED)
    )
    curves = radii["CMC"][:, 3]
    saved = _runs(1 - np.mean(curves**2, axis=1) / curves.max(axis=1) ** 2)
    claim = partial(verdicts.claim, mark="by analogy")
    rows = [
        claim("CMC and AST, down to 1e-4", f"agree (we take {_ACCURATE:.0%})", alike, f"{apart:.1%} apart at most"),
        claim(
            "The curves at 1e-6 and 1e-8",
            "only AST separates them",
            separated,
            f"{split_gap.mean:.1%} apart for AST, {crude_gap.mean:.1%} for CMC",
        ),
        claim(
            "AST's last curve",
            "is wider than CMC's",
            evidence.between(*ratios[-1], low=1),
            f"by {ratios[-1][0] - 1:.1%}",
        ),
        claim(
            "The curve at 1e-2",
            "follows the cloud, unlike a circle",
            evidence.mean_between(saved, low=0.1),
            f"{saved.mean:.0%} less area than the circle round it",
        ),
    ]
    panels = [ground(label, _lines(each, _BOOSTER_RISKS)) for label, each in radii.items()]
    chart = Chart(
        name="curves", caption="The mean curves, as in figures A.2 and A.3.", panels=panels, columns=3, height_cm=6.5
    )
    return Findings(rows=rows, sheets=[_sheet(radii, _BOOSTER_RISKS, "The mean radius, in km.")], charts=[chart])


_SETTINGS = [
    ("Cones", "60, of equal angle"),
    ("CMC", "500,000 points"),
    ("AST", "14 levels of 50,000 points; the farthest quarter of each cone survives; one move of step 0.2"),
    ("Our default", "the isoquantiles method's own sampler, with 100,000 calls, uncalibrated"),
]
_COST = "AST's 14 levels cost 700,000 calls, above the stated 500,000. We pay that cost."
EXPERIMENTS = [
    Experiment(
        id="thesis-table-A.1",
        title="Isoquantiles of two normals",
        problem="In each direction from the origin we seek the radius that a given share of the points pass. For two "
        "standard normals the curves are circles of radius √(−2 ln risk).",
        settings=_SETTINGS,
        readings=[
            _COST,
            "With p = 0.75 the quantile level, the risk after N levels is (1 − p)^N; the text prints p^N.",
        ],
        series=list(_NORMAL.values()),
        read=_read_normal,
    ),
    Experiment(
        id="thesis-fig-A.3",
        title="The booster's isoquantiles",
        problem="The same curves about the booster's nominal impact, for seven risks.",
        basis="by analogy",
        settings=[MODEL, *_SETTINGS],
        readings=[_COST],
        series=list(_BOOSTER.values()),
        read=_read_booster,
    ),
]
