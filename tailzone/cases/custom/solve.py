"""From a custom scenario to its result."""

import shlex
import uuid
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tailzone.cases.core.distributions import Distribution, Numbers, Uncertain, median
from tailzone.cases.core.drivers import drivers_of
from tailzone.cases.core.result import EstimateRecord
from tailzone.cases.core.running import Run
from tailzone.cases.core.zone_records import Origin, zone_fields
from tailzone.cases.custom.checks import qualify
from tailzone.cases.custom.journals import Journals, identity, journals_in
from tailzone.cases.custom.model import CustomModel, runner_of
from tailzone.cases.custom.program import TemplateRun
from tailzone.cases.custom.scenario import CustomScenario, ModelSection, Question
from tailzone.cases.custom.shared_files import watch_rewrites
from tailzone.cases.general.result import GeneralResult, InputRecord, LevelRecord, ModeRecord
from tailzone.errors import InputError, ModelError
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.inputs import GaussianCopula
from tailzone.estimators.execution import processes
from tailzone.estimators.execution.cluster import Cluster
from tailzone.estimators.execution.dispatch import dispatcher
from tailzone.estimators.execution.workers import LocalWorkers
from tailzone.estimators.questions import probability, quantile

if TYPE_CHECKING:
    from tailzone.cases.debris.impacts.ground import Ground
    from tailzone.models.local_plane import LocalPlane

DEFAULT_BUDGETS = {"probability": 10_000, "quantile": 10_000, "zones": 50_000}
_CURVE_POINTS, _LEAST_EFFECTIVE_POINTS = 60, 30


def solve(scenario: CustomScenario, run: Run) -> GeneralResult:
    question, numbers, folder = scenario.question, Numbers(scenario.inputs), run.path.parent.absolute()
    asked = "zones" if question.risks else "quantile" if question.quantile_risk else "probability"
    arguments = run.arguments(asked, DEFAULT_BUDGETS[asked])
    inputs = GaussianCopula(numbers.inputs, scenario.correlation_matrix) if scenario.correlation else numbers.inputs
    ground = _read_ground(scenario, run)
    token = uuid.uuid4().hex
    with _in_scenario_terms():
        model = CustomModel(
            runner_of(scenario, folder, token),
            numbers.medians,
            np.flatnonzero([name in numbers.laws for name in scenario.inputs]),
            identity(scenario, run, folder, arguments) if run.out else {},
            scenario.model.latitude_column,
            offsets_to_km=scenario.model.offsets_to_km,
        )
        shares_folder = run.executor is not None and not scenario.model.template
        with (
            journals_in(run.out, run.resume) as journals,
            watch_rewrites(folder) if shares_folder else nullcontext(list[str]()) as collisions,
            _running(run.executor, token) as executor,
        ):
            arguments |= {"executor": executor, "journal": journals.calls}
            if question.outputs == 2:
                fields, event = _on_plane(scenario, run, model, inputs, ground, arguments, journals)
            else:
                fields, event = _one_output(model, inputs, question, arguments)
    if run.details and event and "drivers" not in fields:
        fields["drivers"] = drivers_of(event, inputs)
    result = GeneralResult(
        **run.header(),
        **fields,
        model=_in_words(scenario.model),
        outputs=scenario.model.outputs or (["x", "y"] if question.outputs == 2 else ["output"]),
        unit=scenario.model.unit,
        inputs=[_input_record(name, number) for name, number in scenario.inputs.items()],
        correlations=[(entry.inputs[0], entry.inputs[1], entry.coefficient) for entry in scenario.correlation],
        has_own_origin=bool(scenario.model.origin),
    )
    if ground and result.origin:
        result = ground.qualify(result, _plane_at(result.origin), result.centre)
    template = model.runner.template if isinstance(model.runner, TemplateRun) else None
    return qualify(result.qualified(doubts=collisions), scenario, template, event)


@contextmanager
def _in_scenario_terms() -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        message = str(error).replace('with on_failure="unsafe"', 'with on_failure = "unsafe" in [estimator]')
        raise ModelError(message, error.row) from None


@contextmanager
def _running(executor: Executor | None, token: str) -> Iterator[Executor | None]:
    """End the model's processes on the way out. As it runs in processes of its own, local workers can be threads."""
    threads = ThreadPoolExecutor(executor.count) if isinstance(executor, LocalWorkers) else None
    try:
        yield threads or executor
    finally:
        processes.stop(token)
        if threads is not None:
            threads.shutdown(cancel_futures=True)
        if isinstance(executor, Cluster):
            executor.on_every_worker(processes.stop, token)


def _one_output(
    model: CustomModel, inputs: Any, question: Question, arguments: dict[str, Any]
) -> tuple[dict[str, Any], Estimate]:
    fields: dict[str, Any]
    if question.quantile_risk:
        estimate = quantile(model, inputs, risk=question.quantile_risk, tail=question.tail, **arguments)
        fields = {"quantile": EstimateRecord.of(estimate), "quantile_risk": question.quantile_risk}
    else:
        estimate = probability(model, inputs, above=question.above, below=question.below, **arguments)
        threshold = question.below if question.above is None else question.above
        fields = {"probability": EstimateRecord.of(estimate), "threshold": threshold}
    stages = [
        LevelRecord(level=question.sign * step.level, probability=step.probability)
        for step in estimate.steps
        if np.isfinite(step.level) and 0 < step.probability <= 1
    ]
    return fields | {
        "upper_tail": question.sign > 0,
        "stages": stages[:: 1 + len(stages) // _CURVE_POINTS],
        "beyond": _beyond(estimate, question.quantile_risk or estimate.value, question.sign),
        "modes": [ModeRecord(**vars(mode)) for mode in estimate.modes] or None,
        "method": estimate.method,
        "calls": estimate.calls,
        "warnings": list(estimate.warnings),
    }, estimate


def _beyond(estimate: Estimate, chance: float, sign: float) -> list[LevelRecord]:
    """The tail past the answer, from the run's weighted points in the event, for as far as enough of them remain."""
    if estimate.sample is None or not len(estimate.sample.scores) or not chance:
        return []
    order = np.argsort(-estimate.sample.scores, kind="stable")
    scores, shares = estimate.sample.scores[order], estimate.sample.shares[order]
    passed = np.cumsum(shares)
    enough = passed**2 > _LEAST_EFFECTIVE_POINTS * np.cumsum(shares**2)
    sound = np.flatnonzero(enough & np.isfinite(scores) & (passed > 1e-3))
    if not len(sound):
        return []
    picks = np.searchsorted(passed[sound], np.geomspace(passed[sound[0]], passed[sound[-1]], _CURVE_POINTS))
    return [
        LevelRecord(level=sign * scores[row], probability=chance * passed[row])
        for row in sound[np.unique(picks.clip(max=len(sound) - 1))][::-1]
    ]


def _read_ground(scenario: CustomScenario, run: Run) -> "Ground | None":
    if not scenario.question.asks_of_the_ground:
        return None
    from tailzone.cases.debris.impacts.ground import Ground

    return Ground.read(scenario.question, run)


def _plane_at(origin: Origin) -> "LocalPlane":
    from tailzone.models.local_plane import LocalPlane

    return LocalPlane(origin.latitude_deg, origin.longitude_deg)


def _on_plane(
    scenario: CustomScenario,
    run: Run,
    model: CustomModel,
    inputs: Any,
    ground: "Ground | None",
    arguments: dict[str, Any],
    journals: Journals,
) -> tuple[dict[str, Any], Estimate | None]:
    """The zones, and then the questions about the ground. A budget that is given is shared as their defaults are."""
    from tailzone.cases.custom.ground import answer_ground
    from tailzone.estimators.zones.question import LEAST_BUDGET, checked_risks, safety_zones

    question, executor, origin, event = scenario.question, arguments["executor"], None, None
    risks = checked_risks(question.risks, question.confidence) if question.risks else []
    questions = ground.list_questions(run) if ground else []
    claims = DEFAULT_BUDGETS["zones"] * bool(risks), sum(each.claim for each in questions)
    for_zones = (run.budget or sum(claims)) * claims[0] // sum(claims)
    fields: dict[str, Any] = {"calls": 0, "warnings": [], "method": ""}
    if scenario.model.origin:
        origin = Origin(
            latitude_deg=scenario.model.origin[0], longitude_deg=(scenario.model.origin[1] + 180) % 360 - 180
        )
    elif model.latitude_column is not None:
        if (for_zones if risks else arguments["budget"]) <= LEAST_BUDGET:
            raise InputError(f"budget={arguments['budget']} is too small for zones; give more than {LEAST_BUDGET}")
        origin, fields["calls"] = _nominal_point(model, executor, journals), 1
    model = replace(model, plane=_plane_at(origin) if origin else None)
    if risks:
        arguments = arguments | {"budget": for_zones - fields["calls"]}
        zones = safety_zones(model, inputs, risks=risks, confidence=question.confidence, **arguments)
        fields = zone_fields(zones) | {
            "method": zones.method,
            "calls": zones.calls + fields["calls"],
            "warnings": list(zones.warnings),
        }
        event = min(zones, key=lambda zone: zone.risk).residual
    if questions:
        rest = replace(run, budget=run.budget and run.budget - max(for_zones, fields["calls"]))
        journal, laws = journals.ground if risks else journals.calls, Numbers(scenario.inputs).laws
        found = answer_ground(questions, model, inputs, laws, rest, executor, journal, bool(risks))
        fields |= (
            found
            | {key: fields[key] + found[key] for key in ("calls", "warnings")}
            | {"method": fields["method"] or found["method"]}
        )
    return fields | {"origin": origin}, event


def _nominal_point(model: CustomModel, executor: Executor | None, journals: Journals) -> Origin:
    """One call, with every input at its median, centres the equal-area plane of the zones."""
    row = model.medians[model.random_columns]
    with dispatcher(model, 2, executor, journals.nominal, stop_at_failure=True) as dispatch:
        batch = dispatch(row[None], lambda _done: None)
    if batch.failures:
        raise ModelError(f"the model failed with every input at its median: {batch.failures[0]}; mend it", row)
    latitude_deg, longitude_deg = batch.outputs[0]
    return Origin(latitude_deg=latitude_deg, longitude_deg=(longitude_deg + 180) % 360 - 180)


def _in_words(model: ModelSection) -> str:
    if model.python:
        return f"Python function {model.python}"
    command = f"Command {shlex.join(model.command or [])}"
    return f"{command}, once per sample, on the template {model.template}" if model.template else command


def _input_record(name: str, number: Uncertain) -> InputRecord:
    if not isinstance(number, Distribution):
        return InputRecord(name=name, law=None, median=number)
    ends = float(number.distribution.ppf(0.025)), float(number.distribution.isf(0.025))
    return InputRecord(name=name, law=str(number), median=median(number), central_95=ends)
