"""What an estimator was asked. An answer keeps it, so that a report can say what the number is."""

from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any, Literal

from tailzone.errors import InputError
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.execution.adapters import PerSample

_MAX_NAME_CHARACTERS = 100


@dataclass(frozen=True)
class ModelLabel:
    """A model may carry one as its `label`. With an origin, its outputs are km east and north of that place.

    Its doubts and warnings hold for every answer drawn from it.
    """

    name: str
    outputs: tuple[str, ...] = ()
    origin_deg: tuple[float, float] | None = None
    doubts: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    input_names: tuple[str, ...] = ()

    def check_columns(self, names: tuple[str, ...]) -> None:
        """Inputs go to the model by their order. One that has the name of another column is surely a mistake."""
        columns = {name: column for column, name in enumerate(self.input_names)}
        for column, name in enumerate(names):
            if columns.get(name, column) != column:
                raise InputError(
                    f"inputs: {name} is column {column + 1}, and the model takes it as column {columns[name] + 1}; "
                    "give the inputs in the order of case.names"
                )


@dataclass(frozen=True)
class Asked:
    """`threshold` is in the output's unit. `risk` is that of a quantile."""

    question: Literal["probability", "quantile", "mean", "zones"]
    model: ModelLabel
    inputs: InputSpace | None = None
    seed: int | None = None
    threshold: float | None = None
    risk: float | None = None
    upper_tail: bool = True


def label_model(model: Any) -> ModelLabel:
    label = getattr(model, "label", None)
    return label if isinstance(label, ModelLabel) else ModelLabel(f"Python function {name_function(model)}")


def name_function(model: Any) -> str:
    """As it would be typed, as far as that is known."""
    if isinstance(model, partial):
        return f"partial({name_function(model.func)}, ...)"
    if isinstance(model, PerSample):
        return f"tz.per_sample({name_function(model.function)})"
    return str(getattr(model, "__name__", type(model).__name__))[:_MAX_NAME_CHARACTERS]


def keep_seed(rng: Any) -> int | None:
    """A generator has moved on since, so only a whole number can repeat a run."""
    return int(rng) if isinstance(rng, Integral) else None
