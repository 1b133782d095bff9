"""A case is a model with its inputs and its questions. Every kind subclasses `Case`, and one runner asks them all."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.checks import check_misread_distributions
from tailzone.cases.core.kinds import load_case_type
from tailzone.cases.core.result import Record, Result
from tailzone.cases.core.running import Run, naming_source
from tailzone.cases.core.scenario import Scenario
from tailzone.errors import InputError
from tailzone.estimators.core.asked import ModelLabel, name_function
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.core.simulator import Model, Seed, generator
from tailzone.formats.notes import Notes

if TYPE_CHECKING:
    from tailzone.cases.core.zone_records import Point

AnyScenario = TypeVar("AnyScenario", bound=Scenario)

MAX_SAMPLED_NUMBERS = 500_000_000  # 4 GB
_PROBED_ROWS = 16


class Question(ABC):
    """One thing that a scenario asks."""

    @property
    @abstractmethod
    def default_calls(self) -> int:
        """Its calls if the user gives no budget. A budget that is given is split in proportion to these."""

    @property
    def min_calls(self) -> int:
        """A budget under the sum of these is refused before any call."""
        return 0

    @property
    def search_count(self) -> int:
        """How many equal searches it makes. Each gets its calls by the same rounding as a question."""
        return 1

    @abstractmethod
    def answer(self, case: Any, budget: Budget, notes: Notes) -> Record:
        """Spend calls from `budget`, and give a record whose fields are fields of the kind's result."""


class Plan(NamedTuple):
    """The questions as they will be asked, and fields of the result that describe the case and answer none of them."""

    questions: Sequence[Question]
    facts: Record


class Case(ABC, Generic[AnyScenario]):
    """A model, its random inputs and the questions that a scenario asks of it. `load` gives one.

    A case never changes: `replace` and `with_model` give a new one.

    Examples
    --------
    >>> import tailzone as tz
    >>> case = tz.load("kourou-stage")
    >>> case.outputs
    ('east_km', 'north_km')
    >>> case.model(case.sample(1000, rng=1)).shape
    (1000, 2)
    """

    scenario_type: ClassVar[type[Scenario]]
    call_unit: ClassVar[str] = "model calls"
    keeps_journal: ClassVar[bool] = False

    def __init__(self, run: Run) -> None:
        """A kind reads its files here, so that `load` refuses bad input at once."""
        self.run = run
        self.users_model: Model | None = None
        self.unseen_changes: tuple[str, ...] = ()  # keys that altered the physics after the user's model stood for it

    # What the user sees.

    @property
    @abstractmethod
    def inputs(self) -> InputSpace:
        """The random inputs. Every estimator takes them as they are."""

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each column of the model's inputs."""
        return self.inputs.names

    @property
    @abstractmethod
    def outputs(self) -> tuple[str, ...]:
        """The name of each output of the model, with its unit."""

    @property
    def model(self) -> Model:
        """The function from an (n, d) array of inputs, in physical units, to a row of outputs for each row."""
        return CaseModel(self)

    @property
    def name(self) -> str:
        """The scenario's title, or the name of a part."""
        return self.run.title

    @property
    def parts(self) -> tuple[Case[Any], ...]:
        """Of a break-up or a launch, a case for each class of fragments. Other cases have none."""
        return ()

    @property
    def weight(self) -> float:
        """How many pieces of a flight one call of the model stands for, on average; 1 where there are no pieces."""
        return 1.0

    @property
    def doubts(self) -> list[str]:
        """What undermines any answer, from the way that the scenario and its files were read. `load` warns of them."""
        notes = Notes()
        self.check_inputs(notes)
        self.check_users_model(notes)
        check_misread_distributions(self.scenario, notes)
        return notes.texts("doubt")

    def sample(self, count: int, rng: Seed = None) -> Floats:
        """Draw inputs from their distributions.

        Parameters
        ----------
        count : int
            How many rows.
        rng : int or numpy.random.Generator, optional
            A seed fixes the rows.

        Returns
        -------
        (count, d) array
            In physical units, with a column for each of `names`.

        Examples
        --------
        >>> import tailzone as tz
        >>> tz.load("kourou-stage").sample(5, rng=1).shape
        (5, 6)
        """
        dimension = self.inputs.dimension
        max_count = MAX_SAMPLED_NUMBERS // max(dimension, 1)
        if isinstance(count, bool) or not isinstance(count, Integral) or not 0 <= count <= max_count:
            raise InputError(f"count={count!r} should be a whole number of rows, from 0 to {max_count:,}")
        return self.inputs.to_physical(generator(rng).standard_normal((count, dimension)))

    def replace(self, changes: Mapping[str, Any]) -> Case[Any]:
        """The case with other values for some of its scenario's keys.

        Parameters
        ----------
        changes : dict
            Each key is dotted, as ``stage.mass_kg.mean`` is. An entry of a list goes by its number from 1 or by its
            name: ``failure[2].probability``. A value is what the scenario file would hold, or a SciPy distribution.
            None takes the key out.

        Returns
        -------
        Case
            Checked as a scenario file is.

        Examples
        --------
        >>> import tailzone as tz
        >>> "mass_kg" in tz.load("kourou-stage").replace({"stage.mass_kg": 2400}).names
        False
        """
        changed = self.with_changes(changes)
        if self.users_model is None:
            return changed
        if changed.names != self.names:
            raise InputError(
                "replace: the changes add or remove a random input, so your model would get other columns; "
                "call replace first, and then with_model"
            )
        with_users = changed.with_model(self.users_model)
        with_users.unseen_changes = self.unseen_changes + (() if self.has_same_physics(changed) else tuple(changes))
        return with_users

    def with_model(self, model: Model) -> Self:
        """The case with your physics in place of its own. It keeps its inputs, its questions and its report.

        Parameters
        ----------
        model : callable
            Takes and returns what the case's own `model` does.

        Returns
        -------
        Case
            For `run`, which answers it with methods that take the model as a black box.

        Examples
        --------
        >>> import tailzone as tz
        >>> case = tz.load("kourou-stage")
        >>> wider = case.with_model(lambda x: 1.5 * case.model(x))
        >>> wider.names == case.names
        True
        """
        if not callable(model):
            raise InputError(f"model={model!r} is not callable; pass a function of an (n, {len(self.names)}) array")
        changed = self.with_run(self.run.with_own_model(name_function(model)))
        changed.users_model = model
        changed.unseen_changes = ()
        return changed

    def __repr__(self) -> str:
        outputs = ", ".join(self.outputs)
        return f"<Case {self.scenario.kind}: {self.name}; {len(self.names)} inputs to {outputs}>"

    # What a kind gives the runner.

    @property
    def scenario(self) -> AnyScenario:
        scenario: Any = self.run.scenario
        return scenario

    @abstractmethod
    def compute(self, x: Floats) -> Floats:
        """The kind's own model."""

    @property
    def origin_deg(self) -> Point | None:
        """The latitude and longitude that the outputs are measured from, if they are km east and north."""
        return None

    @property
    def has_pieces(self) -> bool:
        """Whether the model gives one piece of many."""
        return False

    def check_inputs(self, notes: Notes) -> None:
        """Add the notes that need no answer, for a user who takes the model without a run."""

    @abstractmethod
    def questions(self) -> Sequence[Question]:
        """In the order in which they are asked. With `users_model`, none may rest on the kind's own physics."""

    @property
    def min_pilot_calls(self) -> int:
        """The calls that `plan` cannot do without."""
        return 0

    def plan(self, questions: Sequence[Question], budget: Budget, notes: Notes) -> Plan:
        """Make the pilot calls that the questions share, and describe the case."""
        return Plan(questions, Record())

    @contextmanager
    def running(self, notes: Notes) -> Iterator[None]:
        """Holds what a run needs while it calls the model, such as processes or a journal."""
        yield

    @property
    def result_kind(self) -> str:
        return self.scenario.kind

    def check(self, result: Any, notes: Notes) -> Result:
        """Add the notes that follow from the whole result. Gives it back, with any field that sums up its answers."""
        checked: Result = result
        return checked

    def check_users_model(self, notes: Notes) -> None:
        if self.unseen_changes:
            notes.doubt(
                "own-model-outdated",
                f"the change of {', '.join(self.unseen_changes)} alters the case's own physics, and your function was "
                "given before it, so it may not follow; call replace first, and then with_model",
            )

    def has_same_physics(self, other: Case[Any]) -> bool:
        """Whether the two kinds' own models, of the same inputs, give the same on a few rows."""
        x = other.sample(_PROBED_ROWS, rng=0)
        try:
            is_alike = np.allclose(self.compute(x), other.compute(x), rtol=1e-3, equal_nan=True)
        except InputError:  # the rows are impossible for one of them
            return False
        return is_alike and self.origin_deg == other.origin_deg

    def with_changes(self, changes: Mapping[str, Any]) -> Case[Any]:
        """The case of the changed scenario, with the kind's own model."""
        return open_case(self.run.with_changes(changes))

    def with_run(self, run: Run) -> Self:
        """The same model under other choices of seed, budget, method or executor. No file is read again."""
        changed = copy.copy(self)
        changed.run = run
        return changed


@dataclass(frozen=True, repr=False)
class CaseModel:
    """A case's model as the user holds it. It checks its rows, and tells a report what its outputs are."""

    case: Case[Any]

    def __call__(self, x: Any) -> Any:
        rows, names = np.asarray(x, dtype=float), self.case.names
        if rows.ndim != 2 or rows.shape[1] != len(names):
            raise InputError(
                f"the model takes an (n, {len(names)}) array, and got shape {rows.shape}; give a row for each call, "
                "with a column for each of case.names, as case.sample does"
            )
        if self.case.users_model is not None:
            return self.case.users_model(rows)
        if not len(rows):
            return np.empty((0, 2) if len(self.case.outputs) == 2 else 0)
        return self.case.compute(rows)

    @property
    def label(self) -> ModelLabel:
        case = self.case
        one_piece = (
            f"the model gives one piece, and a flight has {case.weight:,.4g} such on average; this answer is for that "
            "one piece, so for all of them together use tailzone.run"
        )
        warnings = (one_piece,) if case.has_pieces else ()
        return ModelLabel(case.name, case.outputs, case.origin_deg, tuple(case.doubts), warnings, case.names)

    def __repr__(self) -> str:
        return f"<model of {self.case!r}>"


def find_part(case: Case[Any], name: str) -> Case[Any]:
    for part in case.parts:
        if part.name == name:
            return part
    raise InputError(f"replace: the changed case has no part called {name}; change the whole case, and take its part")


def open_case(run: Run) -> Case[Any]:
    """The case of a checked scenario. Its files are read, and its model is not called."""
    with naming_source(run):
        case: Case[Any] = load_case_type(run.scenario.kind)(run)
    return case
