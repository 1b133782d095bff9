"""What an estimator was asked. An answer keeps it, so that a report can say what the number is."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal

from tailzone.estimators.core.inputs import InputSpace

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
    """Looks through `per_sample` and `functools.partial`."""
    function = getattr(model, "function", getattr(model, "func", model))
    return str(getattr(function, "__name__", type(function).__name__))[:_MAX_NAME_CHARACTERS]


def keep_seed(rng: Any) -> int | None:
    """A generator has moved on since, so only a whole number can repeat a run."""
    return int(rng) if isinstance(rng, Integral) else None
