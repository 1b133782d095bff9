"""The two simple changes of measure: inputs widened, or shifted, in standard normal space."""

import numpy as np
from pydantic import Field
from scipy.special import logsumexp

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, with_doubts
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.method import Method
from tailzone.estimators.methods.importance.sampler import draw_sample
from tailzone.estimators.methods.reliability.design_points import SEARCH_FRACTION, find_design_points
from tailzone.estimators.sampling import weighted
from tailzone.estimators.sampling.pool import Pool
from tailzone.estimators.sampling.proposals.kernels import Kernels

_TRIAL_FACTORS = (1.0, 1.3, 1.7, 2.2, 3.0, 4.0, 5.5)
_TRIAL_FRACTION = 0.03  # of the budget, for each factor
_ENOUGH_HITS = 30


def _moved(shift: Floats, factor: float = 1.0) -> Kernels:
    """N(shift, factor² I)."""
    return Kernels(shift[None], np.ones(1), np.full(len(shift), factor))


class Scaling(Method):
    """Importance sampling with every standard deviation multiplied by `factor`; by default the best on a pilot."""

    factor: float | None = Field(default=None, ge=0.01, le=100)

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        proposal = _moved(np.zeros(limit_state.dimension), self.factor or _best_factor(limit_state, threshold, rng))
        return weighted.probability(draw_sample(limit_state, proposal, limit_state.remaining, rng), threshold)


def _best_factor(limit_state: LimitState, threshold: float, rng: np.random.Generator) -> float:
    limit_state.require(100, "a trial of the factors")
    pool, inside, origin = Pool(limit_state.dimension), np.empty(0, dtype=bool), np.zeros(limit_state.dimension)
    count = min(int(_TRIAL_FRACTION * limit_state.remaining), 2000)
    for factor in _TRIAL_FACTORS:
        u = _moved(origin, factor).draw(count, rng)
        pool.add(u, _moved(origin, factor))
        inside = np.r_[inside, limit_state.score(u) > threshold]
        if inside.sum() >= _ENOUGH_HITS:
            break
    if not inside.any():
        return 2.5
    u, log_weights = pool.u[inside], pool.log_weights[inside]
    return float(min(np.geomspace(1, 8, 43), key=lambda a: logsumexp(log_weights - _moved(origin, a).log_ratio(u))))


class Translation(Method):
    """Importance sampling with the inputs moved by `shift`, in standard deviations; by default to the design point."""

    shift: tuple[float, ...] | None = None

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        if self.shift is not None and (len(self.shift) != limit_state.dimension or max(map(abs, self.shift)) > 37):
            raise InputError(f"shift: should have {limit_state.dimension} numbers, one for each input, of at most 37")
        limit_state.require(100, "a design point")
        search = find_design_points(limit_state, threshold, rng, int(SEARCH_FRACTION * limit_state.remaining))
        shift: Floats = np.zeros(limit_state.dimension)
        count = limit_state.remaining
        if self.shift is not None:
            shift = np.array(self.shift)
        elif search.points and search.points[0].beta > 0:
            shift = search.points[0].u
        sample = draw_sample(limit_state, _moved(shift), count, rng)
        estimate = weighted.probability(sample, threshold, None if shift.any() else intervals.binomial(0, count))
        if estimate.status == "unreached":
            return estimate
        gaps = np.array([np.linalg.norm(point.u - shift) for point in search.points])
        return with_doubts(estimate, *search.out_of_reach(gaps, count, estimate.relative_error))
