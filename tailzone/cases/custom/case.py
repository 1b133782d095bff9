"""A custom scenario as a case: the user's own function or program, run in processes of its own."""

import shlex
import uuid
import weakref
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.calls import call_rows
from tailzone.cases.core.case import Plan, Question
from tailzone.cases.core.distributions import Uncertain
from tailzone.cases.core.running import Run
from tailzone.cases.core.zone_records import Origin
from tailzone.cases.custom.checks import check_model
from tailzone.cases.custom.journals import Journals, identity, journals_in
from tailzone.cases.custom.model import CustomModel, Runner, UsersFunction, runner_of
from tailzone.cases.custom.program import TemplateRun
from tailzone.cases.custom.scenario import CustomScenario
from tailzone.cases.custom.shared_files import watch_rewrites
from tailzone.cases.general.base import GeneralCase
from tailzone.cases.general.questions import ESTIMATE_CALLS, ZONES_CALLS, Exceedance, ExtremeQuantile, SmallestZones
from tailzone.cases.general.result import GeneralResult
from tailzone.errors import ModelError
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.inputs import GaussianCopula, InputSpace, as_space
from tailzone.estimators.execution import processes
from tailzone.estimators.execution.cluster import Cluster
from tailzone.estimators.execution.dispatch import dispatcher
from tailzone.estimators.execution.workers import LocalWorkers
from tailzone.formats.notes import Notes

if TYPE_CHECKING:
    from tailzone.cases.debris.impacts.ground import Ground


@dataclass
class Simulation:
    """What one run holds while it calls the model. `plan` gives the model its plane."""

    model: CustomModel
    executor: Executor | None
    journals: Journals


class CustomCase(GeneralCase[CustomScenario]):
    """Its model takes the random inputs alone, and gives the simulator's own outputs, with NaN where that fails."""

    scenario_type = CustomScenario
    keeps_journal = True

    simulation: Simulation

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.folder = run.path.parent.absolute()
        self.ground = _read_ground(self.scenario, run)
        with _in_scenario_terms():
            self._standing = _StandingRunner(self.scenario, self.folder)

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self.scenario.model.outputs or (["x", "y"] if self.scenario.question.outputs == 2 else ["output"]))

    @property
    def unit(self) -> str:
        return self.scenario.model.unit

    def list_numbers(self) -> Mapping[str, Uncertain]:
        return self.scenario.inputs

    @cached_property
    def inputs(self) -> InputSpace:
        inputs = self.numbers.inputs
        return as_space(
            GaussianCopula(inputs, self.scenario.correlation_matrix) if self.scenario.correlation else inputs
        )

    def compute(self, x: Floats) -> Floats:
        batch = call_rows(self._place_inputs(self._standing.runner), x, len(self.outputs))
        if len(batch.failures) == len(x) > 1:
            raise ModelError(f"the model failed on all {len(x):,} rows: {batch.failures[0]}; correct it", x[0])
        return batch.outputs

    def has_same_physics(self, other: Any) -> bool:
        """Told from the keys, as a call of the simulator may be dear."""

        def list_fixed(case: CustomCase) -> dict[str, Uncertain]:
            return {name: each for name, each in case.scenario.inputs.items() if name not in case.names}

        return self.scenario.model == other.scenario.model and list_fixed(self) == list_fixed(other)

    def name_model(self) -> str:
        section = self.scenario.model
        if section.python:
            return f"Python function {section.python}"
        command = f"Command {shlex.join(section.command or [])}"
        return f"{command}, once per sample, on the template {section.template}" if section.template else command

    def questions(self) -> list[Question]:
        asked = self.scenario.question
        if asked.quantile_risk:
            return [ExtremeQuantile(asked.quantile_risk, asked.tail)]
        if asked.outputs == 1:
            return [Exceedance(above=asked.above, below=asked.below)]
        from tailzone.cases.custom.ground import OnTheGround
        from tailzone.estimators.zones.question import checked_risks

        questions: list[Question] = []
        if asked.risks:
            questions.append(SmallestZones(checked_risks(asked.risks, asked.confidence), asked.confidence))
        if self.ground:
            questions.append(OnTheGround(self.ground.list_questions(self.run), has_zones=bool(asked.risks)))
        return questions

    @property
    def min_pilot_calls(self) -> int:
        section = self.scenario.model
        return 1 if section.latitude_column is not None and not section.origin else 0

    @contextmanager
    def running(self, notes: Notes) -> Iterator[None]:
        run, token = self.run, uuid.uuid4().hex
        shares_folder = run.executor is not None and not self.scenario.model.template
        with _in_scenario_terms():
            model = self._build_model(token)
            with (
                journals_in(run.out, run.resume) as journals,
                watch_rewrites(self.folder, notes) if shares_folder else nullcontext(),
                _ending_processes(run.executor, token) as executor,
            ):
                self.simulation = Simulation(model, executor, journals)
                yield

    def plan(self, questions: Sequence[Question], budget: Budget, notes: Notes) -> Plan:
        scenario, origin = self.scenario, self._find_origin(budget)
        if origin:
            self.simulation.model = replace(self.simulation.model, plane=origin.plane)
        correlations = [(entry.inputs[0], entry.inputs[1], entry.coefficient) for entry in scenario.correlation]
        facts = {"correlations": correlations, "origin": origin, "has_own_origin": bool(scenario.model.origin)}
        return Plan(questions, self.describe().model_copy(update=facts))

    @property
    def black_box(self) -> CustomModel:
        return self.simulation.model

    def list_arguments(self, question: str, budget: Budget) -> dict[str, Any]:
        where = {"executor": self.simulation.executor, "journal": self.simulation.journals.calls}
        return super().list_arguments(question, budget) | where

    def check(self, result: GeneralResult, notes: Notes) -> GeneralResult:
        if self.ground and result.origin:
            self.ground.check(notes, result.origin.plane, result.centre)
        runner = self.simulation.model.runner
        check_model(notes, result, self.scenario, runner.template if isinstance(runner, TemplateRun) else None)
        return result

    def _place_inputs(self, runner: Runner) -> CustomModel:
        """The runner as a model of the random inputs."""
        is_random = [name in self.numbers.distributions for name in self.scenario.inputs]
        return CustomModel(runner, self.numbers.medians, np.flatnonzero(is_random), {})

    def _build_model(self, token: str) -> CustomModel:
        scenario, run = self.scenario, self.run
        model = self._place_inputs(runner_of(scenario, self.folder, token))
        if self.users_model:
            model = replace(model, runner=UsersFunction(self.users_model, model.random_columns, len(self.outputs)))
        asked = "zones" if scenario.question.risks else "quantile" if scenario.question.quantile_risk else "probability"
        arguments = run.arguments(asked, run.budget or (ZONES_CALLS if asked == "zones" else ESTIMATE_CALLS))
        return replace(
            model,
            journal_identity=identity(scenario, run, self.folder, arguments) if run.out else {},
            latitude_column=scenario.model.latitude_column,
            offsets_to_km=scenario.model.offsets_to_km,
        )

    def _find_origin(self, budget: Budget) -> Origin | None:
        """The scenario's own. Or else one call, with every input at its median, centres the plane of the zones."""
        section, simulation = self.scenario.model, self.simulation
        if section.origin:
            latitude_deg, longitude_deg = section.origin
        elif section.latitude_column is not None:
            if self.run.budget is None and not self.scenario.question.risks:
                budget.extend(1)  # as released journals have it: the ground's default calls are all their own
            budget.spend(1)
            row = simulation.model.medians[simulation.model.random_columns]
            with dispatcher(
                simulation.model, 2, simulation.executor, simulation.journals.nominal, stop_at_failure=True
            ) as run:
                batch = run(row[None], lambda _done: None)
            if batch.failures:
                failure = batch.failures[0]
                raise ModelError(f"the model failed with every input at its median: {failure}; correct it", row)
            latitude_deg, longitude_deg = batch.outputs[0]
        else:
            return None
        return Origin(latitude_deg=latitude_deg, longitude_deg=(longitude_deg + 180) % 360 - 180)


class _StandingRunner:
    """The simulator for calls outside a run. Its process is kept between calls, and ends with the case."""

    def __init__(self, scenario: CustomScenario, folder: Path) -> None:
        token = uuid.uuid4().hex
        self._made_from = scenario, folder
        self.runner = runner_of(scenario, folder, token)
        weakref.finalize(self, processes.stop, token)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has processes of its own, so that it outlives the original."""
        return _StandingRunner, self._made_from


@contextmanager
def _in_scenario_terms() -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        message = str(error).replace('with on_failure="unsafe"', 'with on_failure = "unsafe" in [estimator]')
        raise ModelError(message, error.row) from None


@contextmanager
def _ending_processes(executor: Executor | None, token: str) -> Iterator[Executor | None]:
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


def _read_ground(scenario: CustomScenario, run: Run) -> "Ground | None":
    if not scenario.question.asks_of_the_ground:
        return None
    from tailzone.cases.debris.impacts.ground import Ground

    return Ground.read(scenario.question, run)


CASE = CustomCase
