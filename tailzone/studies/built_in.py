"""The built-in scenarios that stand in for unpublished models. A study holds them as any user does."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from tailzone.arrays import Floats

if TYPE_CHECKING:
    from tailzone.cases.core.case import Case
    from tailzone.cases.core.result import Result


@cache
def case(name: str) -> Case[Any]:
    """Loaded once in a process, when first used."""
    from tailzone.cases.core.runner import load

    return load(name)


@dataclass(frozen=True)
class MissDistance:
    """A model: how far a built-in fall lands from its nominal impact, in km."""

    name: str

    def __call__(self, x: Floats) -> Floats:
        return np.linalg.norm(case(self.name).model(x), axis=1)


def run_own_method(name: str, rng: np.random.Generator, budget: int | None = None) -> Result:
    """The scenario, answered as `tailzone run` answers it."""
    from tailzone.cases.core.runner import run

    return run(case(name), seed=int(rng.integers(2**32)), budget=budget)
