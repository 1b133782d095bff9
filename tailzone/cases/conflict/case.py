"""`kind = "conflict"`: the probability that aircraft lose their separation."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Self

from tailzone.arrays import Floats
from tailzone.cases.conflict.checks import check_horizon, check_negligible_risk, check_steps, check_units, explain_plans
from tailzone.cases.conflict.estimator.methods import ScreenedTraffic, choose_family, needs_structure
from tailzone.cases.conflict.model import SeparationModel
from tailzone.cases.conflict.plans import Plans, make_plans
from tailzone.cases.conflict.questions import ConflictQuestion, OwnModelQuestion, describe_plans
from tailzone.cases.conflict.result import ConflictResult, SpanResult
from tailzone.cases.conflict.scenario import ConflictScenario
from tailzone.cases.conflict.span import SpanQuestion
from tailzone.cases.conflict.traffic.bluesky import load_bluesky
from tailzone.cases.conflict.traffic.loaded import LoadedTraffic
from tailzone.cases.conflict.traffic.moments import (
    ask_for_moment,
    check_left_out,
    check_recording,
    list_moments_s,
    load_moment,
)
from tailzone.cases.conflict.traffic.recording import Recording, has_recorded_traffic, read_recording
from tailzone.cases.core.case import Case, Plan, Question
from tailzone.cases.core.result import Record, Result
from tailzone.cases.core.running import Run, naming_source
from tailzone.errors import InputError
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.core.simulator import Model
from tailzone.estimators.core.threads import one_blas_thread
from tailzone.formats.notes import Notes
from tailzone.formats.times import time_text

MAX_CALLS = 10**8  # for one moment


class ConflictCase(Case[ConflictScenario]):
    """Aircraft that fly their plans with growing errors, from one moment or from each step of a recording.

    The model gives the least horizontal distance of any pair, in nmi, while the two are less than `closer_than_ft`
    apart vertically, and infinity if no pair ever is. So `model(x) < closer_than_nmi` is exactly a conflict, and any
    other threshold is a conflict with that horizontal minimum and the same vertical one.

    The inputs are the scenario's distributions, and then standard normals: four for each error of each aircraft, such
    as "A along track 1", of which the first moves it most, and three of "fine detail" that seed the rest of the paths.

    A span has other aircraft at each step, so it has no one model. Nor has a recording until `at` names a moment.
    """

    scenario_type = ConflictScenario
    call_unit = "paths"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        scenario = self.scenario
        self._plans: Plans | None = None
        self._recording: Recording | None = None  # kept only where there are no plans of one moment
        self._moments_s: list[float] = []
        if not has_recorded_traffic(scenario):
            self._plans = make_plans(load_bluesky(scenario) if scenario.traffic else LoadedTraffic(scenario))
            return
        recording = read_recording(scenario)
        self._moments_s = list_moments_s(recording, scenario)
        if self._moments_s and not scenario.is_span:
            self._plans = make_plans(load_moment(recording, scenario, self._moments_s[0]))
        else:
            self._recording = recording

    @property
    def plans(self) -> Plans:
        """The flight plans of the one moment. A case that has none says how to choose one."""
        if self._plans is not None:
            return self._plans
        assert self._recording is not None
        with naming_source(self.run):
            if not self.scenario.is_span:
                raise ask_for_moment(self._recording)
            removed = "".join(f', "{key}": None' for key in ("until", "every_min") if getattr(self.scenario, key))
            raise InputError(
                "a span has other aircraft at each step, so it has no one model; take the case of one moment, as in "
                f'case.replace({{"at": "{time_text(self._moments_s[0])}"{removed}}})'
            )

    @cached_property
    def _separation_model(self) -> SeparationModel:
        return SeparationModel(self.plans)

    @cached_property
    def inputs(self) -> InputSpace:
        return self._separation_model.inputs.space

    @property
    def outputs(self) -> tuple[str, ...]:
        return ("separation_nmi",)

    def compute(self, x: Floats) -> Floats:
        return self._separation_model(x)

    def with_model(self, model: Model) -> Self:
        _ = self.inputs  # a case with no model of its own refuses here, and not first when it runs
        return super().with_model(model)

    def __repr__(self) -> str:
        if self._plans is not None:
            return super().__repr__()
        state = f"{len(self._moments_s):,} steps" if self.scenario.is_span else "no moment chosen"
        return f"<Case conflict: {self.name}; a recording, with {state}>"

    def check_inputs(self, notes: Notes) -> None:
        if self._recording is not None:
            notes.extend(self._recording.notes)
            return
        notes.extend(self.plans.notes)
        if self.plans.recording:
            check_left_out(notes, self.plans.recording)
        check_units(notes, self.plans)

    def questions(self) -> Sequence[Question]:
        run = self.run
        if self.scenario.is_span:
            assert self._recording is not None
            return [SpanQuestion(self._recording, self._moments_s)]
        if run.budget is not None and run.budget > MAX_CALLS:
            raise InputError(f"estimator.budget: a conflict takes at most {MAX_CALLS:,} paths; lower it")
        if self.users_model is None:
            family = choose_family(self.plans, run)
            return [ConflictQuestion(ScreenedTraffic(self.plans), family)]
        if needs_structure(run):
            raise InputError(
                "estimator: this method works on the built-in aircraft's paths, and your model is a black box; "
                'use method "auto", or another for a probability, such as "ast"'
            )
        return [OwnModelQuestion(self.users_model, self._separation_model.inputs)]

    def plan(self, questions: Sequence[Question], budget: Budget, notes: Notes) -> Plan:
        if self.scenario.is_span:
            return Plan(questions, Record())
        notes.extend(self.plans.notes)
        return Plan(questions, describe_plans(self.plans))

    @contextmanager
    def running(self, notes: Notes) -> Iterator[None]:
        with one_blas_thread():
            yield

    @property
    def result_kind(self) -> str:
        return "conflict-span" if self.scenario.is_span else "conflict"

    def check(self, result: ConflictResult | SpanResult, notes: Notes) -> Result:
        answer = result.probability
        assert answer is not None
        if isinstance(result, SpanResult):
            check_recording(notes, result.recording, self.scenario, answer.size)
            check_steps(notes, result.moments)
            return result
        plans, probability = self.plans, answer.value or 0.0
        if plans.recording:
            check_recording(notes, plans.recording, plans.scenario, probability)
        if self.users_model is None:
            check_horizon(notes, plans, probability)
        check_units(notes, plans)
        if self.users_model is None:
            check_negligible_risk(notes, plans, math.inf if answer.high is None else answer.high)
        explain_plans(notes, plans)
        return result


CASE = ConflictCase
