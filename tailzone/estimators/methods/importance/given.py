"""Importance sampling from a proposal that the user gives, in the inputs' own units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.estimators.core.inputs import InputSpace, as_space
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.importance.sampler import Goal, Sampled, Sampler, draw_sample, widen
from tailzone.estimators.sampling.proposals.kernels import CubeMap

_FARTHEST = 37.0  # deviations: the input distribution has no mass that a float can hold beyond


class ImportanceSampling(Sampler):
    """Importance sampling from your own proposal.

    law: the proposal in physical units, in any form that `inputs` takes. A dict may name only the inputs that
        change. With none, all the inputs are widened alike until they hit the event.
    sobol: draw scrambled Sobol points.
    search_share: of the budget (3,000 calls at most), to look for failure modes that the method misses.
    """

    law: Any = None
    sobol: bool = True

    def _draw(self, limit_state: LimitState, goal: Goal, calls: int, rng: np.random.Generator) -> Sampled:
        stop, plain_misses = limit_state.calls + calls, 0
        proposal: CubeMap
        if self.law is None:
            limit_state.require(2, "a trial and a sample")
            proposal, _, plain_misses = widen(limit_state, goal, max(calls // 25, 1), calls // 3, rng)
        else:
            proposal = _Physical(limit_state.space, _sampling_space(self.law, limit_state.space))
        return Sampled(
            draw_sample(limit_state, proposal, stop - limit_state.calls, rng, self.sobol), plain_misses=plain_misses
        )


@dataclass(frozen=True)
class _Physical:
    """The distribution of `sampling`, seen from the standard normal space of `inputs`."""

    inputs: InputSpace
    sampling: InputSpace

    def place(self, uniforms: Floats) -> Floats:
        z = ndtri(uniforms[:, :-1])
        with np.errstate(invalid="ignore"):
            u = self.inputs.to_normal(self.sampling.to_physical(z))
        if self.inputs.root is None and self.sampling.root is None:
            u[:, self._unchanged] = z[:, self._unchanged]
        return np.where(np.abs(u) < _FARTHEST, u, np.nan)

    def log_ratio(self, u: Floats) -> Floats:
        x = self.inputs.to_physical(u)
        changed = np.flatnonzero(~self._unchanged)
        with np.errstate(invalid="ignore"):
            ratio = _log_density(self.sampling, x, changed) - _log_density(self.inputs, x, changed)
        return np.where(np.isnan(ratio), -np.inf, ratio)

    @property
    def _unchanged(self) -> Any:
        return np.array([a is b for a, b in zip(self.inputs.marginals, self.sampling.marginals, strict=True)])


def _sampling_space(law: Any, inputs: InputSpace) -> InputSpace:
    try:
        space = as_space(law)
    except InputError as error:
        raise InputError(str(error).replace("inputs:", "law:", 1)) from None
    if isinstance(law, dict):
        if unknown := set(space.names) - set(inputs.names):
            raise InputError(f"law: {min(unknown)} is not an input; use {', '.join(inputs.names[:20])}")
        given = dict(zip(space.names, space.marginals, strict=True))
        marginals = [given.get(name, old) for name, old in zip(inputs.names, inputs.marginals, strict=True)]
        space = InputSpace(inputs.names, marginals, inputs.root)
    if space.dimension != inputs.dimension:
        raise InputError(
            f"law: it has {space.dimension} inputs and the model has {inputs.dimension}; give one for each"
        )
    for name, old, new in zip(inputs.names, inputs.marginals, space.marginals, strict=True):
        if old is not new and (old.is_discrete or new.is_discrete):
            raise InputError(f"law: {name} is discrete; give a dict of distributions for the continuous inputs only")
    if any(root is not None and np.linalg.cond(root) > 1e7 for root in (inputs.root, space.root)):
        raise InputError("law: perfectly correlated inputs have no density; leave one out, or use another method")
    return space


def _log_density(space: InputSpace, x: Floats, columns: Any) -> Floats:
    """Of the copula, and of the distributions of the given columns."""
    total = np.zeros(len(x))
    for column in columns:
        marginal = space.marginals[column]
        if marginal.law is None:
            total -= 0.5 * ((x[:, column] - marginal.mean) / marginal.sd) ** 2 + np.log(
                marginal.sd * np.sqrt(2 * np.pi)
            )
        else:
            total += marginal.law.logpdf(x[:, column])
    if space.root is not None:
        u = space.to_normal(x)
        total += 0.5 * ((u @ space.root.T) ** 2 - u**2).sum(axis=1) - np.linalg.slogdet(space.root)[1]
    return total
