"""Section 9.3: the three algorithms side by side, how their zones vary, and the risk that they really carry."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from tailzone.arrays import Bools, Floats
from tailzone.studies import evidence, layout, verdicts
from tailzone.studies.result import Chart, Findings, GridImage, Line, Panel, Row, Sheet
from tailzone.studies.study import DEFAULT, Experiment, Runs, Series
from tailzone.studies.thesis.booster import GROUND_KM, MODEL, RISKS, STEP_KM, filled, ground, risk_name
from tailzone.studies.thesis.zone_runs import IMPROVED, LABELS, ON_BOOSTER, ON_NORMALS, PUBLISHED, column, name_of
from tailzone.studies.thesis.zones import threshold_panel

_COMPARED = {**{label: ON_BOOSTER[label, PUBLISHED] for label in LABELS}, "Our default": ON_BOOSTER["", DEFAULT]}
_MAPPED = (0, len(RISKS) - 1)  # the risks whose variance the thesis maps
_WHY = {
    ("ANAIS", 0): "ANAIS's zone for 0.1 is a scatter of its heaviest points, which lie elsewhere in each run.",
    ("CMC", 5): "CMC's zone is the ragged edge of its sample, and ANAIS's reaches the edge of the whole cloud.",
}


def _holds(runs: Runs, index: int) -> Bools:
    """For each run and node, whether the zone of this risk holds the node."""
    levels = column(runs, "level_map")
    return np.asarray((levels > 0) & (levels <= index + 1))


def total_variance_km2(holds: Bools) -> tuple[float, float]:
    """The unbiased variance summed over the ground, and its standard error by the jackknife."""
    count, holders = len(holds), holds.sum(axis=0)

    def total(holders: Floats, count: int) -> float:
        return float((holders * (count - holders)).sum() / (count * (count - 1)) * STEP_KM**2)

    if count < evidence.MIN_RUNS_FOR_SCATTER:
        return total(holders, count), math.inf
    without_each = [total(holders - run, count - 1) for run in holds]
    return total(holders, count), float(np.std(without_each) * math.sqrt(count - 1))


def _with_error(total: float, error: float) -> str:
    return f"{layout.figure(total, 2)} ± {layout.figure(error, 2)}"


def _ranking(totals: Mapping[tuple[str, int], tuple[float, float]]) -> list[Row]:
    rows = []
    for index in _MAPPED:
        for less, more in pairwise(LABELS):
            (first, first_error), (second, second_error) = totals[less, index], totals[more, index]
            rows.append(
                verdicts.claim(
                    f"{less} at risk {risk_name(RISKS[index])}",
                    f"varies less than {more}",
                    evidence.between(first - second, math.hypot(first_error, second_error), high=0),
                    f"{_with_error(*totals[less, index])} against {_with_error(*totals[more, index])} km²",
                    mark="by analogy",
                    reason=_WHY.get((less, index), ""),
                )
            )
    return rows


def _read_comparison(runs: Mapping[str, Runs]) -> Findings:
    ours = {label: runs[series.name] for label, series in _COMPARED.items()}
    totals = {(label, k): total_variance_km2(_holds(series, k)) for label, series in ours.items() for k in _MAPPED}
    thresholds = np.concatenate([column(ours[label], "thresholds") for label in LABELS])
    same_scale = {"y_range": (thresholds.min() / 3, thresholds.max() * 3)}
    charts = [
        Chart(
            name="zones",
            caption="As section 9.3 compares them. CMC runs out of colours: it cannot tell the extreme levels apart.",
            panels=[ground(label, raster=filled(series.data[0].level_map)) for label, series in ours.items()],
            height_cm=15.5,
        ),
        Chart(
            name="thresholds",
            caption="Figures 8.5, 9.1 and 9.3 on one scale. CMC's thresholds stop falling at the peak of one kernel.",
            panels=[threshold_panel(label, ours[label]).model_copy(update=same_scale) for label in LABELS],
            columns=3,
        ),
    ]
    for index in _MAPPED:
        panels = []
        for label, series in ours.items():
            share = _holds(series, index).mean(axis=0)
            panels.append(ground(label, raster=GridImage.of("s(1 − s)", share * (1 - share), GROUND_KM, 0.25)))
        risk = risk_name(RISKS[index])
        caption = f"As figures 9.5 to 9.7, for a risk of {risk}. Dark ground is in the zone in some runs only."
        charts.append(Chart(name=f"variance-{risk}", caption=caption, panels=panels, height_cm=11.5))
    sheet = Sheet(
        name="variance",
        caption="The variance summed over the ground, in km², with its standard error.",
        columns=["Method", *(f"Risk {risk_name(RISKS[index])}" for index in _MAPPED)],
        rows=[[label, *(_with_error(*totals[label, index]) for index in _MAPPED)] for label in ours],
    )
    return Findings(rows=_ranking(totals), sheets=[sheet], charts=charts)


def _means(
    runs: Mapping[str, Runs], series: Mapping[tuple[str, str], Series], name: str
) -> dict[tuple[str, str], Floats]:
    return {key: column(runs[each.name], name).mean(axis=0) for key, each in series.items()}


def _ratio_panel(title: str, risks: Mapping[tuple[str, str], Floats], form: str) -> Panel:
    keys = [*((label, form) for label in LABELS), ("", DEFAULT)]
    lines = [
        Line(label=key[0] or DEFAULT, x=RISKS, y=risks[key] / RISKS, style="both", tone=tone)
        for tone, key in enumerate(keys)
    ]
    return Panel(
        title=f"{title}, {form}",
        x_label="risk asked",
        y_label="true risk / risk asked",
        log="xy",
        x_range=(0.2, 5e-7),
        y_range=(0.05, 1e5),
        lines=[*lines, Line(label="as asked", x=[RISKS[0], RISKS[-1]], y=[1, 1], style="reference")],
    )


def _read_risk(runs: Mapping[str, Runs]) -> Findings:
    on_booster, on_normals = (_means(runs, series, "true_risks") for series in (ON_BOOSTER, ON_NORMALS))
    least_areas = -2 * np.pi * np.log(RISKS)
    tables = [
        ("booster", "Booster: the true risk over the risk asked.", on_booster, RISKS),
        ("normals", "Two standard normals: the true risk over the risk asked.", on_normals, RISKS),
        (
            "areas",
            "Two standard normals: the area over the least possible.",
            _means(runs, ON_NORMALS, "areas"),
            least_areas,
        ),
    ]
    sheets = [
        Sheet(
            name=name,
            caption=caption,
            columns=["Risk asked", *map(risk_name, RISKS)],
            rows=[[name_of(*key), *map(layout.figure, row / np.asarray(unit))] for key, row in table.items()],
        )
        for name, caption, table, unit in tables
    ]
    rows = [
        verdicts.mean(
            f"True risk of the booster's zone for 1e-6, {name_of(*key)}",
            runs[series.name].of(lambda trial: trial.data.true_risks[-1]),
        )
        for key, series in ON_BOOSTER.items()
    ]
    panels = [
        _ratio_panel(title, risks, form)
        for title, risks in (("Booster", on_booster), ("Two standard normals", on_normals))
        for form in (PUBLISHED, IMPROVED)
    ]
    caption = "Above the line, a zone is left more often than asked. Our improved CMC marks such zones as not verified."
    return Findings(
        rows=rows, sheets=sheets, charts=[Chart(name="ratio", caption=caption, panels=panels, height_cm=11)]
    )


EXPERIMENTS = [
    Experiment(
        id="thesis-fig-9.5",
        title="The three algorithms side by side",
        problem="The published runs of the last three sections, and how much their zones vary. At each node of a grid, "
        "s is the share of runs whose zone holds it, and s(1 − s) is the variance.",
        basis="by analogy",
        settings=[MODEL, ("Grid", f"a node every {1000 * STEP_KM:g} m")],
        readings=["The thesis ranks its maps by eye. We rank the variance summed over the ground."],
        series=list(_COMPARED.values()),
        read=_read_comparison,
    ),
    Experiment(
        id="thesis-true-risk",
        title="The risk that the zones really carry",
        problem="The thesis cuts each zone on the samples that shaped it, and has no way to check the result. Here the "
        "same zones are measured: on the booster by other falls, and on two standard normals by their known density. "
        "Our improved forms and our default size their zones on fresh samples.",
        basis="by analogy",
        settings=[MODEL, ("Methods", "as in thesis-fig-8.6, thesis-fig-9.2 and thesis-fig-9.4")],
        series=[*ON_BOOSTER.values(), *ON_NORMALS.values()],
        read=_read_risk,
    ),
]
