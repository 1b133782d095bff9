"""The questions about one output: probability, quantile and mean."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np

from tailzone.arrays import Bools
from tailzone.errors import InputError
from tailzone.estimators.core.asked import Asked, keep_seed, label_model
from tailzone.estimators.core.budget import OverBudgetError
from tailzone.estimators.core.estimate import Estimate, EventSample, Status, with_doubts, with_warnings
from tailzone.estimators.core.intervals import Bounds
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.method import Method
from tailzone.estimators.core.simulator import (
    JournalPath,
    Model,
    OnFailure,
    Seed,
    Simulator,
    checked_probability,
    generator,
    simulating,
)
from tailzone.estimators.core.threads import one_blas_thread
from tailzone.estimators.table import find_entry, resolve


def probability(
    model: Model,
    inputs: Any,
    *,
    above: float | None = None,
    below: float | None = None,
    budget: int = 10_000,
    method: str | Method = "auto",
    rng: Seed = None,
    executor: Executor | None = None,
    journal: JournalPath = None,
    on_failure: OnFailure = "raise",
) -> Estimate:
    """The probability that the model's output is strictly above a threshold, or strictly below one.

    Parameters
    ----------
    model : callable
        Maps an (n, d) array of inputs, in physical units, to n outputs. See `per_sample` for one sample at a time.
    inputs : int, list, dict, array, or distribution
        A count of standard normals, a list or dict of SciPy distributions, a covariance matrix, a multivariate normal
        or a `GaussianCopula`.
    above, below : float
        The threshold. Give exactly one.
    budget : int
        The most rows to pass to the model.
    method : str or settings
        A name from ``tailzone list``, or an object from `tailzone.methods`.
    rng : int or numpy.random.Generator, optional
        A seed fixes the result, whatever the executor.
    executor : concurrent.futures.Executor, optional
        Runs the model in parallel. A Dask client will do.
    journal : path, optional
        A file that keeps finished calls, so that a broken run goes on.
    on_failure : {"raise", "unsafe"}
        A failed model run raises `ModelError`, or counts as the event.

    Returns
    -------
    Estimate
        The probability, its interval and its status. One that is not "ok" also raises a `ResultWarning`.

    Examples
    --------
    A load exceeds a strength. The exact answer is 2.87e-7.

    >>> from scipy import stats
    >>> import tailzone as tz
    >>> inputs = {"load": stats.norm(100, 8), "strength": stats.norm(150, 6)}
    >>> estimate = tz.probability(lambda x: x[:, 0] - x[:, 1], inputs, above=0, rng=1)
    >>> print(f"{estimate.value:.0e}")
    3e-07
    """
    sign, threshold = checked_event(above, below)
    setup = _Setup(model, inputs, budget, method, rng, executor, journal, on_failure)
    return setup.answer("probability", sign, threshold)


def quantile(
    model: Model,
    inputs: Any,
    *,
    risk: float,
    tail: Literal["upper", "lower"] = "upper",
    budget: int = 10_000,
    method: str | Method = "auto",
    rng: Seed = None,
    executor: Executor | None = None,
    journal: JournalPath = None,
    on_failure: OnFailure = "raise",
) -> Estimate:
    """The level that the output passes with a given probability.

    Parameters
    ----------
    model, inputs
        As for `probability`.
    risk : float
        The probability of passing the level, such as 1e-6.
    tail : {"upper", "lower"}
        Whether it is passed upwards or downwards.
    budget, method, rng, executor, journal, on_failure
        As for `probability`.

    Returns
    -------
    Estimate
        The level, in the output's unit.

    Examples
    --------
    The exact level is 6.72.

    >>> import tailzone as tz
    >>> level = tz.quantile(lambda x: x.sum(axis=1), 2, risk=1e-6, rng=1)
    >>> round(level.value, 1)
    6.7
    """
    if tail not in ("upper", "lower"):
        raise InputError(f'tail={tail!r} is unknown; use "upper" or "lower"')
    sign, risk = (1.0 if tail == "upper" else -1.0), checked_probability("risk", risk)
    setup = _Setup(model, inputs, budget, method, rng, executor, journal, on_failure)
    return _signed(setup.answer("quantile", sign, risk), sign)


def mean(
    model: Model,
    inputs: Any,
    *,
    above: float | None = None,
    below: float | None = None,
    budget: int = 10_000,
    method: str | Method = "auto",
    rng: Seed = None,
    executor: Executor | None = None,
    journal: JournalPath = None,
    on_failure: OnFailure = "raise",
) -> Estimate:
    """The mean output, given that it is beyond a threshold.

    Parameters
    ----------
    model, inputs
        As for `probability`.
    above, below : float, optional
        The threshold. With neither, the plain mean.
    budget, method, rng, executor, journal, on_failure
        As for `probability`.

    Returns
    -------
    Estimate
        The mean, in the output's unit.

    Examples
    --------
    The exact mean is 4.226.

    >>> import tailzone as tz
    >>> round(tz.mean(lambda x: x[:, 0], 1, above=4, rng=1).value, 1)
    4.2
    """
    sign, threshold = (1.0, -math.inf) if above is None and below is None else checked_event(above, below)
    setup = _Setup(model, inputs, budget, method, rng, executor, journal, on_failure)
    return _signed(setup.answer("mean", sign, threshold), sign)


def checked_event(above: float | None, below: float | None) -> tuple[float, float]:
    """The sign that makes the event an upper tail, and the threshold of that score."""
    if (above is None) == (below is None):
        raise InputError("give exactly one of above= and below=")
    name, sign, threshold = ("above", 1.0, above) if below is None else ("below", -1.0, below)
    if not isinstance(threshold, Real) or not math.isfinite(threshold):
        raise InputError(f"{name}={threshold!r} should be a finite number")
    return sign, sign * float(threshold)


@dataclass(frozen=True)
class _Setup:
    """The arguments that the three questions share."""

    model: Model
    inputs: Any
    budget: int
    method: str | Method
    rng: Seed
    executor: Executor | None
    journal: JournalPath
    on_failure: OnFailure

    def answer(self, question: Literal["probability", "quantile", "mean"], sign: float, target: float) -> Estimate:
        """On the score's scale. `target` is the question's threshold or risk."""
        name, settings = resolve(self.method, question)
        random = generator(self.rng)
        choices: dict[str, int | str] = {"method": name}
        if isinstance(self.rng, Integral):
            choices["seed"] = int(self.rng)
        with (
            simulating(
                self.model,
                self.inputs,
                outputs=1,
                budget=self.budget,
                executor=self.executor,
                journal=self.journal,
                on_failure=self.on_failure,
                choices=choices,
            ) as simulator,
            one_blas_thread(),
        ):
            estimate = _ask(settings, name, question, LimitState(simulator, sign), target, random)
        asked = Asked(
            question,
            label_model(self.model),
            simulator.space,
            keep_seed(self.rng),
            threshold=sign * target if question != "quantile" and math.isfinite(target) else None,
            risk=target if question == "quantile" else None,
            upper_tail=sign > 0,
        )
        estimate = replace(estimate, calls=simulator.calls, method=estimate.method or name, asked=asked)
        if estimate.sample is not None:
            rarity = target if question == "quantile" else estimate.value if question == "probability" else 0.5
            estimate = replace(estimate, sample=replace(estimate.sample, space=simulator.space, probability=rarity))
        estimate = _with_error_codes(estimate, simulator, sign, target if question == "probability" else estimate.value)
        estimate = _with_failures(with_warnings(estimate, *simulator.warnings), simulator, sign)
        return with_warnings(with_doubts(estimate, *asked.model.doubts), *asked.model.warnings)


def _ask(method: Method, name: str, question: str, limit_state: LimitState, target: float, rng: Any) -> Estimate:
    """A fault of a built-in method is ours. A user's method is checked as any input is."""
    if find_entry(method):
        built_in: Estimate = getattr(method, question)(limit_state, target, rng)
        return built_in
    try:
        estimate = getattr(method, question)(limit_state, target, rng)
    except OverBudgetError as error:
        raise InputError(f"method {name}: {error}; keep within limit_state.remaining") from error
    if not isinstance(estimate, Estimate):
        raise InputError(f"method {name}: its {question} returned {estimate!r}; return a tailzone.Estimate")
    if not callable(estimate.bounds):
        raise InputError(f"method {name}: an Estimate's bounds should be a function from a confidence to (low, high)")
    if estimate.status not in get_args(Status):
        raise InputError(
            f"method {name}: the status {estimate.status!r} should be one of {', '.join(get_args(Status))}"
        )
    is_possible = 0 <= estimate.value <= 1 if question == "probability" else math.isfinite(estimate.value)
    if estimate.status == "ok" and not is_possible:
        raise InputError(f"method {name}: {estimate.value!r} is no {question}; correct it, or give another status")
    return estimate


def _with_error_codes(estimate: Estimate, simulator: Simulator, sign: float, level: float) -> Estimate:
    """A failed run that counts as safe undermines the answer. But 9999 as often stands for "none", as of a distance."""
    for code, count in simulator.error_codes.find().items():
        as_event = sign * code > level
        text = (
            f"{count:,} model runs gave exactly {code:g}, which counts as {'the event' if as_event else 'safe'}; if it "
            "marks a failed run, give NaN in its place, and if it means no limit, give inf"
        )
        estimate = with_warnings(estimate, text) if as_event or code > 0 else with_doubts(estimate, text)
    return estimate


def _with_failures(estimate: Estimate, simulator: Simulator, sign: float) -> Estimate:
    if not simulator.failures:
        return estimate
    share = ""
    if estimate.sample is not None and len(estimate.sample.u):
        failed = _find_failed(estimate.sample, simulator, sign)
        share = f", and make {estimate.sample.shares[failed].sum():.1%} of the estimate"
    text = (
        f"{simulator.failures:,} of {simulator.calls:,} model runs failed; they count as the event{share} "
        f"(first, {simulator.first_failure})"
    )
    if simulator.failures == simulator.calls:  # the model never ran, so this says nothing of the event
        return with_doubts(estimate, text)
    return with_warnings(estimate, text)


def _find_failed(sample: EventSample, simulator: Simulator, sign: float) -> Bools:
    """Which points of the sample fail. One that only a surrogate saw goes by the nearest call in the event."""
    failed, history = simulator.failed(sample.u), simulator.history
    if history is None:
        return failed
    called = {row.tobytes() for row in history.u}
    unseen = np.array([row.tobytes() not in called for row in sample.u])
    if unseen.any():
        from scipy.spatial import KDTree

        in_event = np.isnan(history.outputs) | (sign * history.outputs >= sample.scores.min())
        _, nearest = KDTree(history.u[in_event]).query(sample.u[unseen])
        failed[unseen] = np.isnan(history.outputs[in_event][nearest])
    return failed


def _signed(estimate: Estimate, sign: float) -> Estimate:
    """From the score's scale back to the output's."""
    return estimate if sign > 0 else replace(estimate, value=-estimate.value, bounds=partial(_mirror, estimate.bounds))


def _mirror(bounds: Bounds, level: float) -> tuple[float, float]:
    low, high = bounds(level)
    return -high, -low
