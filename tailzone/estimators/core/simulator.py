"""The budgeted, checked model call."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from tailzone.arrays import Bools, Floats
from tailzone.errors import InputError, ModelError
from tailzone.estimators.core.asked import label_model
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.inputs import InputSpace, as_space
from tailzone.estimators.execution.call import describe_row, shape_of
from tailzone.estimators.execution.dispatch import Dispatcher, dispatcher
from tailzone.estimators.execution.error_codes import ErrorCodes
from tailzone.estimators.execution.replay import RunContext

if TYPE_CHECKING:
    from tailzone.estimators.execution.journal import Journal

Model = Callable[[Floats], Any]
OnFailure = Literal["raise", "unsafe"]
Seed = int | np.random.Generator | np.random.SeedSequence | None
JournalPath = str | PathLike[str] | None

MAX_BUDGET = 10**9
_ROWS_AT_ONCE = 2**16
_NUMBERS_REMEMBERED = 2_000_000  # of the inputs of a run that may fail; a longer run calls the model at all its points
_TOP_VARIATE = 8.0  # stands for a discrete input's highest value, whose standard normal variate is infinite
_INSIDE_STEP = 1e-9  # from the edge between two values of a discrete input


class Calls(NamedTuple):
    """Standard normal points and the model's outputs there, a row each. A failed run's outputs are NaN."""

    u: Floats
    outputs: Floats


class Simulator:
    """Runs the model on standard normal points, within the budget. Failed rows raise, or come back as NaN."""

    def __init__(
        self, dispatch: Dispatcher, space: InputSpace, budget: Budget, on_failure: OnFailure, outputs: int
    ) -> None:
        self.space = space
        self.budget = budget
        self.failures = 0
        self.first_failure = ""
        self._dispatch = dispatch
        self._on_failure = on_failure
        self._failed_points: set[bytes] = set()
        self.outputs = outputs
        self.first_call_alone = False  # so that little is lost if its outputs have another shape
        self._journal: Journal | None = getattr(dispatch, "journal", None)
        self._history: list[Calls] = []
        self._earlier_offered = 0
        self.error_codes = ErrorCodes()

    @property
    def calls(self) -> int:
        return self.budget.calls

    @property
    def remaining(self) -> int:
        return self.budget.remaining

    @property
    def earlier(self) -> Calls:
        """Calls in the journal that this run does not replay: free knowledge to search from, but no sample to count.

        It is empty with no journal and in an ordinary resume. It holds the calls of an older release from the start,
        and those of another processor from the first batch that differs from them: so read it at each stage.
        """
        stored = self._journal.stored if self._journal else None
        if stored is None or not (rows := stored.left_behind()).any():
            return Calls(np.empty((0, self.space.dimension)), np.empty(shape_of(0, self.outputs)))
        x = stored.x[rows]
        with np.errstate(all="ignore"):
            u = np.nan_to_num(self.space.to_normal(x), posinf=_TOP_VARIATE, neginf=-_TOP_VARIATE)
        u -= _INSIDE_STEP * np.array(self.space.discrete)
        possible = np.isclose(self.space.to_physical(u), x, atol=1e-6 * x.std(axis=0)).all(axis=1)
        self._earlier_offered = max(self._earlier_offered, int(possible.sum()))
        return Calls(u[possible], stored.y[rows][possible])

    @property
    def history(self) -> Calls | None:
        """Every call so far, if failures count as the event and the run is short enough to remember."""
        if not self._history:
            return None
        return Calls(*(np.concatenate(column) for column in zip(*self._history, strict=True)))

    @property
    def warnings(self) -> list[str]:
        """What the journal's recheck found that a reader of the answer should know."""
        recheck = self._journal.recheck if self._journal else None
        if recheck is None or not recheck.noise_sd:
            return []
        return [
            f"the model gives other outputs for the same inputs (standard deviation {recheck.noise_sd:.2g}), so the "
            f"resume could not have noticed a change in it smaller than {recheck.smallest_change_seen:.2g}; make its "
            "noise one of the inputs"
        ]

    def describe_reuse(self) -> str:
        text = self._journal.describe_reuse() if self._journal else ""
        return (
            f"{text}. The search started from {self._earlier_offered:,} stored calls" if self._earlier_offered else text
        )

    def __call__(self, u: Floats) -> Floats:
        self.budget.check_affordable(len(u))
        if self.first_call_alone and not self.calls and len(u) > 1:
            return np.concatenate([self._run(u[:1]), self(u[1:])])
        if len(u) <= _ROWS_AT_ONCE:
            return self._run(u)
        return np.concatenate(
            [self._run(u[start : start + _ROWS_AT_ONCE]) for start in range(0, len(u), _ROWS_AT_ONCE)]
        )

    def failed(self, u: Floats) -> Bools:
        """Which of these points, all run before, made the model fail."""
        return np.array([row.tobytes() in self._failed_points for row in u], dtype=bool)

    def _run(self, u: Floats) -> Floats:
        x = self.space.to_physical(u)
        batch = self._dispatch(x, self.budget.report_progress)
        self.budget.spend(len(x))
        if self.outputs == 1:
            self.error_codes.count(batch.outputs)
        if self._on_failure == "unsafe" and self.calls * self.space.dimension <= _NUMBERS_REMEMBERED:
            self._history.append(Calls(u.copy(), batch.outputs.copy()))
        else:
            self._history.clear()
        if batch.failures:
            row = min(batch.failures)
            message = f"the model failed at {describe_row(self.space.names, x[row])}: {batch.failures[row]}"
            if self._on_failure == "raise":
                fix = 'fix it, or count failures as the event with on_failure="unsafe"'
                raise ModelError(f"{message}; {fix}", x[row].copy()) from batch.cause
            self.failures += len(batch.failures)
            self.first_failure = self.first_failure or message
            self._failed_points.update(u[index].tobytes() for index in batch.failures)
        return batch.outputs


@contextmanager
def simulating(
    model: Model,
    inputs: Any,
    *,
    outputs: int,
    budget: int,
    executor: Executor | None,
    journal: JournalPath,
    on_failure: OnFailure,
    choices: dict[str, int | str] | None = None,
) -> Iterator[Simulator]:
    """Check the arguments that every question shares, and hold the journal open while the method runs.

    A journal written with other `choices` is refused.
    """
    if not callable(model):
        raise InputError(f"model={model!r} is not callable; pass a function of an (n, d) array")
    if on_failure not in ("raise", "unsafe"):
        raise InputError(f'on_failure={on_failure!r} is unknown; use "raise" or "unsafe"')
    space, calls = as_space(inputs), checked_budget(budget)
    label_model(model).check_columns(space.names)
    context = RunContext(space.to_normal, space.dimension, choices or {})
    with dispatcher(
        model, outputs, executor, journal, stop_at_failure=on_failure == "raise", context=context
    ) as dispatch:
        simulator = Simulator(dispatch, space, Budget(calls), on_failure, outputs)
        yield simulator
    if reuse := simulator.describe_reuse():
        logging.getLogger("tailzone").warning("tailzone: %s", reuse)


def checked_budget(budget: Any) -> int:
    if (
        isinstance(budget, bool)
        or not isinstance(budget, Real)
        or not 1 <= float(budget) <= MAX_BUDGET
        or float(budget) % 1
    ):
        raise InputError(f"budget={budget!r} should be a whole number of calls from 1 to {MAX_BUDGET:,}")
    return int(float(budget))


def checked_probability(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name}={value!r} should be a probability strictly between 0 and 1, such as 1e-6")
    return float(value)


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"rng={rng!r} should be a whole number from 0 up, a NumPy Generator or None") from None
