"""The base of a case that needs no result or report of its own."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from tailzone.arrays import Floats
from tailzone.cases.core.case import AnyScenario, Case, Plan, Question
from tailzone.cases.core.distributions import EXAMPLE, Distribution, Numbers, Uncertain, median
from tailzone.cases.general.result import GeneralInputRecord, ModelFacts
from tailzone.errors import InputError
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.inputs import InputSpace, as_space
from tailzone.estimators.core.simulator import Model
from tailzone.formats.notes import Notes


class GeneralCase(Case[AnyScenario]):
    """A subclass gives `outputs`, `unit`, `list_numbers`, `compute`, and `questions` from `questions.py`."""

    @property
    def unit(self) -> str:
        """Of the outputs."""
        return ""

    @abstractmethod
    def list_numbers(self) -> Mapping[str, Uncertain]:
        """The scenario's physical numbers, by name. Those that are distributions are the model's inputs."""

    @cached_property
    def numbers(self) -> Numbers:
        return Numbers(self.list_numbers())

    @cached_property
    def inputs(self) -> InputSpace:
        if not self.numbers.inputs:
            raise InputError(f"nothing is uncertain; give a number a distribution, such as {EXAMPLE}")
        return as_space(self.numbers.inputs)

    def read_values(self, x: Floats) -> dict[str, Floats]:
        """A column for each of the numbers, fixed or random, from rows of the inputs."""
        return dict(zip(self.numbers.numbers, self.numbers.expand(x).T, strict=True))

    @property
    def black_box(self) -> Model:
        """What the estimators call."""
        return self.users_model or self.compute

    def list_arguments(self, question: str, budget: Budget) -> dict[str, Any]:
        """The keyword arguments of `probability`, `quantile` or `safety_zones` that the run decides."""
        return self.run.arguments(question, budget.remaining)

    def plan(self, questions: Sequence[Question], budget: Budget, notes: Notes) -> Plan:
        return Plan(questions, self.describe())

    def describe(self) -> ModelFacts:
        return ModelFacts(
            model=f"Python function {self.run.own_model}" if self.users_model else self.name_model(),
            outputs=list(self.outputs),
            unit=self.unit,
            inputs=[_record_input(name, number) for name, number in self.numbers.numbers.items()],
            correlations=[],
        )

    def name_model(self) -> str:
        return f"The built-in model of the kind {self.scenario.kind}"


def _record_input(name: str, number: Uncertain) -> GeneralInputRecord:
    if not isinstance(number, Distribution):
        return GeneralInputRecord(name=name, law=None, median=number)
    ends = float(number.distribution.ppf(0.025)), float(number.distribution.isf(0.025))
    return GeneralInputRecord(name=name, law=str(number), median=median(number), central_95=ends)
