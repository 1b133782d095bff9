"""Each failure mode's share of an event."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tailzone.cases.core.distributions import Distribution
from tailzone.cases.debris.impacts.result import ModeShare, ModeShares
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.inputs import as_space


def share_among_modes(
    event: str, estimate: Estimate, inputs: Any, laws: Mapping[str, Distribution]
) -> list[ModeShares]:
    """For each input that has modes, from the estimate's own sample of the event. Modes of one value count as one."""
    discrete = {key: law for key, law in laws.items() if law.modes}
    if not discrete or estimate.sample is None or not len(estimate.sample.u):
        return []
    space, weights = as_space(inputs), estimate.sample.shares
    x, found = space.to_physical(estimate.sample.u), []
    for key, law in discrete.items():
        shares = []
        for value in dict.fromkeys(mode.value for mode in law.modes):
            alike, is_in = [mode for mode in law.modes if mode.value == value], x[:, space.names.index(key)] == value
            share = float(weights[is_in].sum())
            shares.append(
                ModeShare(
                    name=" or ".join(mode.name for mode in alike),
                    probability=sum(mode.probability for mode in alike),
                    share=share,
                    standard_error=float(np.linalg.norm(weights * (is_in - share))),
                )
            )
        found.append(ModeShares(event=event, input=key, modes=shares))
    return found
