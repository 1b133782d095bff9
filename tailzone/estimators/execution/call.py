"""One call of the model, with its result checked. This is what runs on a worker."""

import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import ModelError, TailzoneError
from tailzone.estimators.execution.faults import is_machine_exception, machine_error

Model = Callable[[Floats], Any]

_REASON_CHARACTERS = 600
_MAX_INPUTS_NAMED = 50


@dataclass(slots=True)
class Batch:
    """Outputs with NaN in the failed rows, and why each of those failed."""

    outputs: Floats
    failures: dict[int, str] = field(default_factory=dict)
    cause: BaseException | None = None  # what the model raised, if it did so in this process


@dataclass(slots=True)
class Crash:
    """A call that gave nothing, through the fault of a row that is not known yet."""

    reason: str
    timed_out: bool = False  # perhaps only because there were many rows
    cause: BaseException | None = None
    of_machine: bool = False  # perhaps, too, only because there were many rows

    def __reduce__(self) -> tuple[Any, ...]:
        return Crash, (self.reason, self.timed_out, None, self.of_machine)  # a user's exception need not pickle


class SeveralPointsError(ModelError):
    """A model that was taken to give one point a run gave `points`, for so many `rows`."""

    def __init__(self, points: int, rows: int) -> None:
        super().__init__(f"the model returned {points} points a run, where one was expected")
        self.points = points
        self.rows = rows

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.points, self.rows)


def call(model: Model, x: Floats, outputs: int) -> Batch | Crash:
    """The model gets its own copy of the rows. One that runs a program returns a Batch or a Crash itself."""
    try:
        returned = model(x.copy())
    except TailzoneError:
        raise
    except (Exception, SystemExit) as error:
        return Crash(describe(error), cause=error, of_machine=is_machine_exception(error))
    if isinstance(returned, Batch | Crash):
        return returned
    return checked(returned, len(x), outputs)


def checked(returned: Any, rows: int, outputs: int, nan_reason: str = "it returned NaN") -> Batch:
    """A copy of what the model returned. A wrong type or shape is no one row's failure, so it always raises."""
    y = _numbers(returned)
    shape = shape_of(rows, outputs)
    if outputs > 1 and y.ndim == 3 and y.shape[::2] == (rows, 2):
        if y.shape[1] > 1 and outputs == 2:
            raise SeveralPointsError(y.shape[1], rows)
        y = y.reshape(shape) if y.size == rows * outputs else y
    if y.shape != shape:
        if y.shape != (rows, outputs) and not (rows == 1 and y.size == outputs):
            raise ModelError(
                f"the model returned shape {y.shape} for {rows:,} rows, not {shape}; return one row of outputs per "
                "row of inputs, or wrap a function of one sample in tailzone.per_sample"
            )
        y = y.reshape(shape)
    missing = np.isnan(y)
    if not missing.any():
        return Batch(y)
    failed = np.flatnonzero(missing.reshape(rows, -1).any(axis=1))
    y[failed] = np.nan
    return Batch(y, dict.fromkeys(failed.tolist(), nan_reason))


def shape_of(rows: int, outputs: int) -> tuple[int, ...]:
    return (rows,) if outputs == 1 else (rows, outputs)


def failed_row(crash: Crash, outputs: int) -> Batch:
    if crash.of_machine:
        raise machine_error(crash.reason) from crash.cause
    return Batch(np.full(shape_of(1, outputs), np.nan), {0: crash.reason}, crash.cause)


def no_row_to_blame(crash: Crash, rows: int) -> TailzoneError:
    if crash.of_machine:
        return machine_error(f"on {rows:,} rows together, {crash.reason}")
    error = ModelError(
        f"the model failed on {rows:,} rows together ({crash.reason}), but not on the rows tried alone; it should "
        "take any number of rows, and give the same answer each time"
    )
    error.__cause__ = crash.cause
    return error


def describe_row(names: Sequence[str], row: Floats) -> str:
    """The first inputs of a row by name, with every digit, so that a failed call can be made again."""
    named = zip(names, row[:_MAX_INPUTS_NAMED].tolist(), strict=False)
    return ", ".join(f"{name}={value!r}" for name, value in named)


def describe(error: BaseException) -> str:
    """The exception and the place that raised it, on one line."""
    text = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")[:_REASON_CHARACTERS]
    frames = list(traceback.walk_tb(error.__traceback__))[1:]
    if not frames:
        return f"it raised {text}"
    frame, line = frames[-1]
    return f"it raised {text} ({Path(frame.f_code.co_filename).name}, line {line})"


def _numbers(returned: Any) -> Floats:
    if type(returned) is np.ndarray and returned.dtype == np.float64:
        return returned.copy()
    try:
        array = np.asanyarray(returned)
        if returned is not None and array.dtype.kind in "biufO":
            return np.array(np.ma.filled(array.astype(float), np.nan))
        what = "None" if returned is None else f"values of type {array.dtype.name}"
    except (TypeError, ValueError, OverflowError):
        what = f"a {type(returned).__name__} that is no array of numbers"
    raise ModelError(f"the model returned {what}; it should return real numbers, one row per row of inputs")
