"""A weighted sample from a proposal that maps the unit cube, by independent or Sobol points."""

import numpy as np

from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.sampling.normals import sobol_uniforms
from tailzone.estimators.sampling.proposals.kernels import TINY, CubeMap
from tailzone.estimators.sampling.weighted import Weighted

_REPLICATES = 16
_MIN_PER_REPLICATE = 16


def draw_sample(
    limit_state: LimitState, proposal: CubeMap, count: int, rng: np.random.Generator, sobol: bool = False
) -> Weighted:
    """Draw, score and weigh `count` points. One that the inputs cannot take has no weight and costs no call."""
    replicates = None
    if sobol and count >= _REPLICATES * _MIN_PER_REPLICATE:
        sizes = np.diff(np.arange(_REPLICATES + 1) * count // _REPLICATES)
        uniforms = np.concatenate([sobol_uniforms(int(size), limit_state.dimension + 1, rng) for size in sizes])
        replicates = np.repeat(np.arange(_REPLICATES), sizes)
    else:
        uniforms = rng.random((count, limit_state.dimension + 1)).clip(TINY)
    u = proposal.place(uniforms)
    possible = np.asarray(np.isfinite(u).all(axis=1))
    if possible.all():
        return Weighted(u, limit_state.score(u), -proposal.log_ratio(u), replicates)
    scores, log_weights = np.full(count, -np.inf), np.full(count, -np.inf)
    if possible.any():
        scores[possible], log_weights[possible] = limit_state.score(u[possible]), -proposal.log_ratio(u[possible])
    return Weighted(np.where(possible[:, None], u, 0.0), scores, log_weights, replicates)
