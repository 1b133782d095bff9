"""Which inputs drive a result's event, as it is stored."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.result import Record, finite

if TYPE_CHECKING:
    from tailzone.estimators.core.estimate import Estimate
    from tailzone.estimators.core.marginals import Marginal
    from tailzone.estimators.sensitivity.shares import EventShares

_STORED_INPUTS = 20
_STORED_HISTOGRAMS = 6
_BINS = 36
_PERCENTILES = np.array([0.05, 0.5, 0.95])
_NORMAL_PERCENTILES = np.array([-1.6448536269514722, 0.0, 1.6448536269514722])
_LOG_SPAN = 30  # a positive input that reaches this many times its median is binned by its logarithm

Percentiles = tuple[float, float, float]  # 5th, 50th and 95th


class Histogram(Record):
    """The chance of each bin, over all runs and given the event."""

    edges: list[float]
    logarithmic: bool
    usual: list[float]
    given_event: list[float]


class Share(Record):
    name: str
    share: float


class Driver(Share):
    information: float  # nats: the divergence of its distribution given the event from its usual one
    usual: Percentiles
    given_event: Percentiles
    elasticity: float | None = None  # d ln p / d ln sd, for a normal input
    histogram: Histogram | None = None


class Drivers(Record):
    """The inputs with the largest shares, the largest first."""

    inputs: list[Driver]
    input_count: int
    information: float  # of all inputs
    effective_points: float
    correlated: bool = False
    groups: list[Share] | None = None


def drivers_of(
    estimate: Estimate,
    inputs: Any,
    *,
    names: Sequence[str] | None = None,
    groups: Mapping[str, Sequence[int]] | None = None,
) -> Drivers | None:
    """From the estimate's own sample of the event, with no model call; None if that is absent or too small.

    `inputs` is as given to the estimator. `names` renames its columns, and `groups` adds up the shares of columns.
    """
    from tailzone.estimators.core.inputs import as_space
    from tailzone.estimators.sensitivity.shares import event_shares

    space = as_space(inputs)
    found = None if estimate.sample is None else event_shares(estimate.sample, space)
    if found is None or not found.information.any():
        return None
    order = np.argsort(-found.information, kind="stable")[:_STORED_INPUTS]
    grouped = [Share(name=name, share=found.shares[list(columns)].sum()) for name, columns in (groups or {}).items()]
    return Drivers(
        inputs=[
            _driver((names or space.names)[column], space.marginals[column], found, column, rank < _STORED_HISTOGRAMS)
            for rank, column in enumerate(order)
        ],
        input_count=space.dimension,
        information=found.information.sum(),
        effective_points=found.effective_points,
        correlated=space.root is not None,
        groups=sorted(grouped, key=lambda group: -group.share) or None,
    )


def _driver(name: str, marginal: Marginal, found: EventShares, column: int, drawn: bool) -> Driver:
    scores = found.normal_scores[:, column]
    given = np.quantile(scores, [0.002, *_PERCENTILES, 0.998], weights=found.weights, method="inverted_cdf")
    span = np.array([min(given[0], -3.1), max(given[-1], 3.1)])
    return Driver(
        name=name,
        share=found.shares[column],
        information=found.information[column],
        usual=tuple(marginal.from_normal(_NORMAL_PERCENTILES)),
        given_event=tuple(marginal.from_normal(given[1:-1])),
        elasticity=finite(found.elasticity[column]) if _is_normal(marginal, span) else None,
        histogram=_histogram(marginal, span, scores, found.weights) if drawn else None,
    )


def _is_normal(marginal: Marginal, span: Floats) -> bool:
    """As far as the event reaches: a normal distribution truncated farther out counts."""
    steps = np.diff(marginal.from_normal(np.linspace(span[0], span[1], 9)))
    return bool(np.ptp(steps) < 0.01 * steps.mean())


def _histogram(marginal: Marginal, span: Floats, scores: Floats, weights: Floats) -> Histogram | None:
    from scipy.special import ndtr

    low, high = marginal.from_normal(span)
    if not (np.isfinite(high - low) and high > low):
        return None
    logarithmic = bool(low > 0 and high > _LOG_SPAN * marginal.from_normal(np.zeros(1))[0])
    bins = _BINS if len(scores) > 10 * _BINS else _BINS // 2
    edges = np.geomspace(low, high, bins + 1) if logarithmic else np.linspace(low, high, bins + 1)
    cuts = np.concatenate([[-np.inf], marginal.to_normal(edges[1:-1]), [np.inf]])
    return Histogram(
        edges=edges.tolist(),
        logarithmic=logarithmic,
        usual=np.diff(ndtr(cuts)).round(5).tolist(),
        given_event=np.bincount(np.searchsorted(cuts[1:-1], scores), weights, bins).round(5).tolist(),
    )
