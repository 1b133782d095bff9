"""The base of every method: its settings, and the questions that it can answer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, dataclass_transform

from pydantic import Field, ValidationError

from tailzone.errors import InputError
from tailzone.estimators.core.method_help import ShowsOnlySettings
from tailzone.validation import Checked, explain

if TYPE_CHECKING:
    from numpy.random import Generator

    from tailzone.estimators.core.estimate import Estimate
    from tailzone.estimators.core.limit_state import LimitState


@dataclass_transform(kw_only_default=True, field_specifiers=(Field,))
class _Settings(Checked, metaclass=ShowsOnlySettings):
    """Tells editors that a subclass takes its fields as keywords."""


class Method(_Settings):
    """The base of every method. To write your own, subclass it and define the questions that it answers.

    Its settings are its fields. It sees the model as a limit state of standard normal inputs, whose upper tail is the
    rare one: ``limit_state.score(u)`` gives a value for each row of ``limit_state.dimension`` columns, at one call
    each, and ``limit_state.remaining`` calls are left. The distributions, the sign, workers, journals and failed runs
    are seen to for it, and so are the estimate's ``calls`` and ``method``.
    """

    if not TYPE_CHECKING:  # editors would offer **settings in place of the fields

        def __init__(self, **settings: Any) -> None:
            try:
                super().__init__(**settings)
            except ValidationError as error:
                raise InputError(explain(error)) from None

    def probability(self, limit_state: LimitState, threshold: float, rng: Generator) -> Estimate:
        """P(score > threshold)."""
        raise NotImplementedError

    def quantile(self, limit_state: LimitState, risk: float, rng: Generator) -> Estimate:
        """The least level that the score passes with probability at most `risk`."""
        raise NotImplementedError

    def mean(self, limit_state: LimitState, threshold: float, rng: Generator) -> Estimate:
        """E[score | score > threshold]; the plain mean when the threshold is minus infinity."""
        raise NotImplementedError
