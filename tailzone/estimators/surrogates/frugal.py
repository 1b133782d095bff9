"""What `auto` does with tens to hundreds of calls and few inputs."""

from dataclasses import replace

import numpy as np

from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.tail import Tail

MOST_CALLS = 600
MOST_INPUTS = 12
_CORRECTED_FROM = 120  # calls: with fewer, all of them are needed to learn the boundary


def suits(calls: int, dimension: int) -> bool:
    """Whether a surrogate makes better use of this budget than sampling does."""
    return dimension <= MOST_INPUTS and 3 * dimension + 8 <= calls <= MOST_CALLS


def frugal_probability(tail: Tail, threshold: float, rng: np.random.Generator) -> Estimate:
    """Kriging, corrected by true calls if the budget allows."""
    from tailzone.estimators.surrogates.kriging import Kriging
    from tailzone.estimators.surrogates.meta import MetaIs

    if tail.remaining < max(_CORRECTED_FROM, 20 * tail.dimension):
        return replace(Kriging().probability(tail, threshold, rng), method="kriging")
    return replace(MetaIs().probability(tail, threshold, rng), method="meta-is")
