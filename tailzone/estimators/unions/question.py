"""The question about many events: does at least one happen?"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError, ModelError
from tailzone.estimators.core.asked import Asked, ModelLabel, keep_seed, label_model
from tailzone.estimators.core.estimate import Estimate, with_warnings
from tailzone.estimators.core.inputs import as_space
from tailzone.estimators.core.method import Method
from tailzone.estimators.core.simulator import (
    JournalPath,
    Model,
    OnFailure,
    Seed,
    checked_budget,
    generator,
    simulating,
)
from tailzone.estimators.core.threads import one_blas_thread
from tailzone.estimators.sampling.normals import beside_medians
from tailzone.estimators.table import resolve
from tailzone.estimators.unions.events import Events, HalfSpaces

HALF_SPACE_BUDGET = 2**14
MODEL_BUDGET = 200_000
MAX_SAMPLES = 10**7  # of half-spaces: each of their sixteen batches is in memory whole


def union_probability(
    events: Any,
    inputs: Any,
    *,
    above: float | Sequence[float] | Floats | None = None,
    below: float | Sequence[float] | Floats | None = None,
    budget: int | None = None,
    method: str | Method = "auto",
    rng: Seed = None,
    executor: Executor | None = None,
    journal: JournalPath = None,
    on_failure: OnFailure = "raise",
) -> Estimate:
    """The probability that at least one of several outputs is strictly beyond its threshold.

    Parameters
    ----------
    events : matrix, callable or list
        A matrix, whose rows times the inputs are the outputs (half-spaces); a function from an (n, d) array to (n, J)
        outputs; or a list of J models.
    inputs
        As for `probability`. Half-spaces need normal inputs or a ``scipy.stats.multivariate_t``.
    above, below : float or sequence
        One threshold, or one for each output. Give exactly one of the two.
    budget : int, optional
        The most points to try: by default 16,384 for half-spaces and 200,000 for functions.
    method : str or settings
        "aloe" (the default for a matrix), "directional-union" or "aloe-mls" (the default for functions).
    rng, executor, journal, on_failure
        As for `probability`.

    Returns
    -------
    Estimate
        The probability, its interval and its status.

    Examples
    --------
    Any of ten independent normals passes 5. The exact answer is 2.87e-6.

    >>> import numpy as np
    >>> import tailzone as tz
    >>> print(f"{tz.union_probability(np.eye(10), 10, above=5, rng=1).value:.1e}")
    2.9e-06
    """
    sign, thresholds = _thresholds(above, below)
    model, matrix = _read(events)
    name, settings = resolve(("aloe-mls" if matrix is None else "aloe") if method == "auto" else method, "unions")
    random = generator(rng)
    label = label_model(events) if callable(events) else ModelLabel(f"a union of {len(events):,} events")
    asked = Asked("probability", label, seed=keep_seed(rng))
    if name != "aloe-mls":
        if matrix is None:
            raise InputError(f"method {name} needs half-spaces, as a matrix; for functions use aloe-mls")
        samples = checked_budget(HALF_SPACE_BUDGET if budget is None else budget)
        if samples > MAX_SAMPLES:
            raise InputError(f"budget={budget!r} is over the limit of {MAX_SAMPLES:,} for half-spaces; lower it")
        half_spaces = HalfSpaces.whitened(sign * matrix, _one_each(thresholds, len(matrix)), inputs)
        with one_blas_thread():
            return replace(settings.half_spaces(half_spaces, samples, random), method=name, asked=asked)

    calls, probes = checked_budget(MODEL_BUDGET if budget is None else budget), 0
    if not callable(events):
        count = len(events)
    elif thresholds.ndim:
        count = len(thresholds)
    else:
        count, probes = _count_outputs(model, inputs), 1
    thresholds = _one_each(thresholds, count)
    with (
        simulating(
            model, inputs, outputs=count, budget=calls, executor=executor, journal=journal, on_failure=on_failure
        ) as simulator,
        one_blas_thread(),
    ):
        simulator.budget.spend(probes)
        estimate = settings.union(Events(simulator, sign, thresholds), random)[0]
    if simulator.failures:
        failed = f"{simulator.failures:,} of {simulator.calls:,} model runs failed; they count as every event"
        estimate = with_warnings(estimate, f"{failed} (first, {simulator.first_failure})")
    return replace(estimate, calls=simulator.calls, method=name, asked=asked)


def _thresholds(above: Any, below: Any) -> tuple[float, Floats]:
    """The sign that makes the events upper tails, and the thresholds on that scale."""
    if (above is None) == (below is None):
        raise InputError("give exactly one of above= and below=")
    name, sign, given = ("above", 1.0, above) if below is None else ("below", -1.0, below)
    thresholds = _numbers(given)
    if thresholds is None or thresholds.ndim > 1:
        raise InputError(f"{name} should be a finite number, or a list with one for each event")
    return sign, sign * thresholds


def _one_each(thresholds: Floats, count: int) -> Floats:
    if thresholds.shape not in ((), (count,)):
        raise InputError(f"there are {len(thresholds)} thresholds for {count} events; give one, or one for each")
    return np.broadcast_to(thresholds, count)


def _read(events: Any) -> tuple[Model, Floats | None]:
    """The events as a model, and as a matrix if they are one."""
    if callable(events):
        return events, None
    if isinstance(events, list | tuple) and events and all(callable(event) for event in events):
        return partial(_side_by_side, tuple(events)), None
    matrix = _numbers(events)
    if matrix is None or matrix.ndim != 2:
        raise InputError("events should be a matrix of finite numbers, a function, or a list of functions")
    return partial(_linear, matrix), matrix


def _numbers(given: Any) -> Floats | None:
    try:
        array = np.array(given, dtype=float)
    except (TypeError, ValueError):
        return None
    return array if array.size and np.isfinite(array).all() else None


def _count_outputs(model: Model, inputs: Any) -> int:
    space = as_space(inputs)
    median = space.to_physical(beside_medians(space.dimension, np.random.default_rng(0))[None])
    try:
        return int(np.size(model(median)))
    except Exception as error:
        raise ModelError(
            f"the model failed beside the inputs' medians: {type(error).__name__}: {error}", median[0]
        ) from error


def _side_by_side(models: Sequence[Callable[[Floats], Any]], x: Floats) -> Floats:
    return np.column_stack([model(x) for model in models])


def _linear(matrix: Floats, x: Floats) -> Floats:
    return x @ matrix.T
