"""Each family of methods, put to work on the screened traffic within one budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from tailzone.cases.conflict.estimator.pair_model import PairModel
from tailzone.cases.conflict.estimator.process import PairProcess
from tailzone.cases.conflict.estimator.risk_profile import RiskProfile
from tailzone.cases.conflict.estimator.screening import bounded, screen_pairs, within_bound
from tailzone.cases.conflict.estimator.tilting import estimate_by_tilting
from tailzone.cases.conflict.estimator.union import TrafficEstimate, estimate_any_conflict
from tailzone.cases.conflict.plans import Plans
from tailzone.cases.core.running import Run
from tailzone.errors import InputError, suggest
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.core.simulator import Model, simulating
from tailzone.estimators.paths.question import path_probability
from tailzone.estimators.questions import probability
from tailzone.estimators.table import names
from tailzone.estimators.unions.aloe_mls import AloeMls
from tailzone.estimators.unions.directional import DirectionalUnion
from tailzone.estimators.unions.events import Events
from tailzone.estimators.unions.overlap import with_remainder
from tailzone.models.aircraft.flights import Flight
from tailzone.models.aircraft.traffic import Pair

DEFAULT_METHOD = "aloe-paths"
MIN_CALLS = 200
MAX_AIRCRAFT_WITH_DISTRIBUTIONS = 5

_OVERLAP_FRACTION = 0.12  # of the budget, when there are several pairs
_EVEN_FRACTION = 0.6  # of the pairs' budget; the rest goes by their risk
_LOG_MINOR = math.log(1e-7)  # of the riskiest pair: aloe-mls bounds the pairs under this


class ScreenedTraffic:
    """The median traffic and its pairs' screening. Its aircraft are sorted, so that a file's order changes nothing."""

    def __init__(self, plans: Plans) -> None:
        given = plans.median_traffic.flights
        self.plans = plans
        self.order = sorted(range(len(given)), key=lambda index: _sort_key(given[index]))
        self.traffic = replace(plans.median_traffic, flights=tuple(given[index] for index in self.order))
        self.screened = screen_pairs(self.traffic)

    @property
    def sampled_pair_count(self) -> int:
        return len(self.traffic.pairs if self.plans.distributions() else self.screened.profiles)

    def aircraft(self, pair: Pair) -> list[int]:
        """The pair's places among the plans."""
        return sorted(self.order[index] for index in pair)

    def name(self, pair: Pair) -> str:
        return " / ".join(self.plans.names[index] for index in self.aircraft(pair))

    def find_profile(self, pair: Pair) -> RiskProfile | None:
        return next((profile for profile in self.screened.profiles if profile.pair == pair), None)

    def rank(self, parts: dict[Pair, Estimate]) -> list[Pair]:
        """The riskiest first."""

        def key(pair: Pair) -> tuple[float, float, bool, list[int]]:
            part = parts[pair]
            return -part.value, -part.interval()[1], not self.traffic.share_the_air(pair), self.aircraft(pair)

        return sorted(parts, key=key)

    def pair_model(self, pairs: list[Pair]) -> PairModel:
        return PairModel(self.plans, self.order, self.traffic, pairs, self.screened.profiles)


def _sort_key(flight: Flight) -> list[float]:
    times_min = flight.entry_min + np.array([0.0, 1.0, 30.0])
    return [*flight.position_nmi(times_min).ravel(), *flight.altitude_ft(times_min), flight.entry_min, *flight.growth]


@dataclass(frozen=True)
class MethodFamily:
    """A way to estimate, and its default budget."""

    estimate: Callable[[ScreenedTraffic, Run, Budget, Generator], TrafficEstimate]
    first_pair_calls: int
    further_pair_calls: int
    max_calls: int

    def default_calls(self, pairs: int) -> int:
        return min(self.first_pair_calls + self.further_pair_calls * max(pairs - 1, 0), self.max_calls)


def choose_family(plans: Plans, run: Run) -> MethodFamily:
    """The family of the run's method. It refuses what cannot run, before any work."""
    known = dict.fromkeys([DEFAULT_METHOD, *names("paths"), "aloe", "aloe-mls", *names("probability")])
    if run.method == "directional-union" or isinstance(run.method, DirectionalUnion):
        raise InputError("estimator: conflicts are not half-spaces; use method auto or aloe-mls")
    if isinstance(run.method, str) and run.method not in known:
        raise InputError(f"estimator: no method {run.method!r} for conflicts; {suggest(run.method, known)}")
    uncertain_key = next(iter(plans.distributions()), None)
    if run.method == "aloe-mls" or isinstance(run.method, AloeMls):
        run.method_for("unions")
        family = MethodFamily(_by_splitting, 100_000, 15_000, 400_000)
    elif uncertain_key:
        if needs_structure(run):
            raise InputError(
                f"estimator: this method needs fixed flight plans, and {uncertain_key} is a distribution; "
                "use method auto, or give a number"
            )
        run.method_for("probability")
        family = MethodFamily(_with_distributions, 10_000, 10_000, 110_000)
    elif run.method in ("auto", DEFAULT_METHOD) or run.answers("unions"):
        if run.settings:
            raise InputError(f"estimator: {next(iter(run.settings))}: the default method takes no settings; remove it")
        family = MethodFamily(_by_tilting, 150_000, 12_000, 500_000)
    elif run.answers("paths"):
        run.method_for("paths")
        family = MethodFamily(_by_path_method, 60_000, 20_000, 600_000)
    else:
        run.method_for("probability")
        family = MethodFamily(_by_general_method, 20_000, 10_000, 500_000)
    if uncertain_key and len(plans.entries) > MAX_AIRCRAFT_WITH_DISTRIBUTIONS:
        raise InputError(
            f"{uncertain_key}: distributions are limited to {MAX_AIRCRAFT_WITH_DISTRIBUTIONS} aircraft; "
            "give a number, and put its doubt into the errors' growth"
        )
    return family


def needs_structure(run: Run) -> bool:
    """Whether the run's method cannot take a black box with one output."""
    is_structured = run.method == DEFAULT_METHOD or run.answers("paths") or run.answers("unions")
    return is_structured and not run.answers("probability")


def estimate_below(
    model: Model, inputs: InputSpace, threshold: float, run: Run, budget: Budget, rng: Generator
) -> Estimate:
    """By the run's general method."""
    arguments = run.arguments("probability", budget.remaining)
    arguments["rng"] = rng
    estimate = probability(model, inputs, below=threshold, **arguments)
    budget.spend(estimate.calls)
    return estimate


def _by_tilting(traffic: ScreenedTraffic, run: Run, budget: Budget, rng: Generator) -> TrafficEstimate:
    def estimate_pair(profile: RiskProfile, own: Budget) -> Estimate:
        return replace(estimate_by_tilting(profile, own, rng), method=DEFAULT_METHOD)

    return _pair_by_pair(traffic, estimate_pair, 100, budget, rng)


def _by_path_method(traffic: ScreenedTraffic, run: Run, budget: Budget, rng: Generator) -> TrafficEstimate:
    def estimate_pair(profile: RiskProfile, own: Budget) -> Estimate:
        process = PairProcess(traffic.traffic, profile).process()
        estimate = path_probability(*process, below=1, budget=own.remaining, method=run.method_for("paths"), rng=rng)
        own.spend(estimate.calls)
        return estimate

    return _pair_by_pair(traffic, estimate_pair, 1000, budget, rng)


def _by_general_method(traffic: ScreenedTraffic, run: Run, budget: Budget, rng: Generator) -> TrafficEstimate:
    def estimate_pair(profile: RiskProfile, own: Budget) -> Estimate:
        return _estimate_pairs(traffic, [profile.pair], run, own, rng)

    return _pair_by_pair(traffic, estimate_pair, 2000, budget, rng)


def _pair_by_pair(
    traffic: ScreenedTraffic,
    estimate_pair: Callable[[RiskProfile, Budget], Estimate],
    min_pair_calls: int,
    budget: Budget,
    rng: Generator,
) -> TrafficEstimate:
    """Pairs that the budget cannot give `min_pair_calls` each keep their bound."""
    profiles = traffic.screened.profiles
    overlap_calls = int(_OVERLAP_FRACTION * budget.remaining) if len(profiles) > 1 else 0
    pair_calls = budget.remaining - overlap_calls
    sampled = profiles[: max(int(_EVEN_FRACTION * pair_calls) // min_pair_calls, 1)]
    parts = traffic.screened.settled | {each.pair: bounded(each.log_bound) for each in profiles[len(sampled) :]}
    risks = np.exp([max(profile.log_peak, -700) for profile in sampled])
    fractions = _EVEN_FRACTION / max(len(sampled), 1) + (1 - _EVEN_FRACTION) * risks / risks.sum()
    for profile, fraction in zip(sampled, fractions, strict=True):
        own = budget.allocate(int(fraction * pair_calls + 1e-6))
        try:
            parts[profile.pair] = within_bound(estimate_pair(profile, own), profile)
        except InputError as error:
            if "budget" not in str(error):
                raise
            raise InputError(f"a pair gets {own.total:,} of the calls, and its {error}") from None
    method = parts[sampled[0].pair].method if sampled else ""
    union = estimate_any_conflict(traffic.traffic, sampled, parts, budget.allocate(overlap_calls), rng)
    return replace(union, estimate=replace(union.estimate, method=method))


def _with_distributions(traffic: ScreenedTraffic, run: Run, budget: Budget, rng: Generator) -> TrafficEstimate:
    """Random plans cannot be screened, so each pair, and then the whole traffic, is a black box of its own."""
    pairs = traffic.traffic.pairs
    if len(pairs) == 1:
        estimate = _estimate_pairs(traffic, pairs, run, budget, rng)
        return TrafficEstimate(replace(estimate, warnings=()), {pairs[0]: estimate})
    calls = budget.remaining // (len(pairs) + 1)
    parts = {pair: _estimate_pairs(traffic, [pair], run, budget.allocate(calls), rng) for pair in pairs}
    return TrafficEstimate(_estimate_pairs(traffic, pairs, run, budget.allocate(calls), rng), parts)


def _estimate_pairs(traffic: ScreenedTraffic, pairs: list[Pair], run: Run, budget: Budget, rng: Generator) -> Estimate:
    """The probability that any of them is in conflict."""
    model = traffic.pair_model(pairs)
    return estimate_below(model.least, model.inputs.space, 1, run, budget, rng)


def _by_splitting(traffic: ScreenedTraffic, run: Run, budget: Budget, rng: Generator) -> TrafficEstimate:
    profiles = traffic.screened.profiles
    if traffic.plans.distributions():
        pairs, parts = traffic.traffic.pairs, {}
    else:
        pairs = [each.pair for each in profiles if each.log_bound >= profiles[0].log_peak + _LOG_MINOR]
        minor = {each.pair: bounded(each.log_bound) for each in profiles if each.pair not in pairs}
        parts = traffic.screened.settled | minor
    rest = estimate_any_conflict(traffic.traffic, [], parts, budget.allocate(0), rng)
    if not pairs:
        return rest
    model = traffic.pair_model(pairs)
    with simulating(
        model.each,
        model.inputs.space,
        outputs=len(pairs),
        budget=budget.remaining,
        executor=run.executor,
        journal=None,
        on_failure="raise",
    ) as simulator:
        events = Events(simulator, -1.0, np.full(len(pairs), -1.0))
        estimate, of_each_pair = run.method_for("unions").union(events, rng)
    budget.spend(simulator.calls)
    if rest.estimate.value == 1:
        estimate = rest.estimate
    else:
        estimate = with_remainder(estimate, rest.left_out_bound, "the pairs that were not sampled")
    parts = parts | dict(zip(pairs, of_each_pair, strict=True))
    return TrafficEstimate(replace(estimate, method="aloe-mls"), parts, rest.left_out_bound)
