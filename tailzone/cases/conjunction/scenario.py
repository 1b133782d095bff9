"""The conjunction scenario: its tables, and the run that answers it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import field_validator

from tailzone.cases.conjunction import details, findings
from tailzone.cases.conjunction.default.method import structured_probability
from tailzone.cases.conjunction.messages import scenario_table
from tailzone.cases.conjunction.problem import Problem
from tailzone.cases.conjunction.result import ConjunctionResult
from tailzone.cases.conjunction.sections import MessageSection, ObjectSection, QuestionSection
from tailzone.cases.core.result import EstimateRecord
from tailzone.cases.core.scenario import AnyCase, EstimatorSection, Scenario
from tailzone.errors import InputError, suggest
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.questions import probability
from tailzone.formats.space.cdm import read_cdm

if TYPE_CHECKING:
    from tailzone.cases.core.running import Run

_GENERAL_BUDGET = 100_000


class ConjunctionScenario(Scenario):
    dynamics: Annotated[Literal["kepler", "sgp4"], AnyCase] = "kepler"
    object: list[ObjectSection]
    question: QuestionSection
    message: MessageSection | None = None

    @field_validator("object", mode="before")
    @classmethod
    def _two_objects(cls, given: Any) -> Any:
        if not isinstance(given, list) or len(given) != 2:
            raise ValueError("a conjunction has two objects; give [[object]] twice")
        return given

    def solve(self, run: Run) -> ConjunctionResult:
        source = self.message.source if self.message and self.message.source else run.source
        try:
            problem = Problem.of(self)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        structured = run.method == "auto" and not problem.numbers.laws
        estimate = _structured(problem, run) if structured else _general(problem, run)
        drawn = details.collect(problem, estimate, run.seed, sweeps=run.details)
        pc_2d = problem.plane.probability(problem.radius_m) if problem.plane else None
        verdict, misleads = findings.verdict(problem, estimate, pc_2d, drawn)
        return ConjunctionResult(
            **run.header(),
            **details.facts(problem),
            method=estimate.method,
            calls=estimate.calls,
            probability=EstimateRecord.of(estimate),
            warnings=[
                *(self.message.warnings if self.message else []),
                *findings.cautions(problem, estimate, drawn),
                *estimate.warnings,
                *([verdict] if misleads else []),
            ],
            source=source,
            dynamics=self.dynamics,
            pc_2d=pc_2d,
            verdict=verdict,
            pc_2d_misleads=misleads,
            message=details.message_record(self.message) if self.message else None,
            drawn=drawn,
            drivers=details.drivers(problem, self.object, estimate) if run.details else None,
        )


def _structured(problem: Problem, run: Run) -> Estimate:
    for key in run.settings:
        fix = suggest(key, EstimatorSection.model_fields)
        raise InputError(f"{run.source}: estimator.{key}: unknown key for the default method; {fix}")
    return structured_probability(problem.encounter, problem.radius_m, np.random.default_rng(run.seed), run.budget)


def _general(problem: Problem, run: Run) -> Estimate:
    model, inputs, below = problem.black_box
    return probability(model, inputs, below=below, **run.arguments("probability", _GENERAL_BUDGET))


def from_message(path: Path) -> dict[str, Any]:
    """The scenario that a file of one conjunction data message stands for."""
    first, *others = read_cdm(path)
    if others:
        raise InputError(f"{path}: holds {len(others) + 1} messages; rank them with `tailzone run`, or split the file")
    if isinstance(first, InputError):
        raise first
    return scenario_table(first)
