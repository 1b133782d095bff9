"""What `auto` does with tens to hundreds of calls and few inputs."""

from dataclasses import replace

import numpy as np

from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.limit_state import LimitState

MAX_CALLS = 600
MAX_INPUTS = 12
_CORRECTED_FROM = 120  # calls: with fewer, all of them are needed to learn the boundary


def suits(calls: int, dimension: int) -> bool:
    """Whether a surrogate makes better use of this budget than sampling does."""
    return dimension <= MAX_INPUTS and 3 * dimension + 8 <= calls <= MAX_CALLS


def frugal_probability(limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
    """Kriging, corrected by true calls if the budget allows."""
    from tailzone.estimators.methods.surrogates.kriging import Kriging
    from tailzone.estimators.methods.surrogates.meta import MetaIs

    if limit_state.remaining < max(_CORRECTED_FROM, 20 * limit_state.dimension):
        return replace(Kriging().probability(limit_state, threshold, rng), method="kriging")
    return replace(MetaIs().probability(limit_state, threshold, rng), method="meta-is")
