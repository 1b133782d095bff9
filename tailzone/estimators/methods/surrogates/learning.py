"""Active learning: a Gaussian process that asks for the model where the event's boundary is least sure."""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, ndtr

from tailzone.arrays import Bools, Floats
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, from_count, unreached, with_warnings
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.settings import SearchFraction, Searching
from tailzone.estimators.methods.surrogates.criteria import CallCandidates, CriterionName, choose
from tailzone.estimators.methods.surrogates.designs import DesignName, ball, first_design, usual_radius
from tailzone.estimators.methods.surrogates.hidden import Completed, by_design_points, completed
from tailzone.estimators.methods.surrogates.population import IntegrationPoints, about, settled, wide
from tailzone.estimators.methods.surrogates.process import GaussianProcess, MaternKernel, likeliest_kernel
from tailzone.estimators.methods.surrogates.scales import scales
from tailzone.estimators.sampling.proposals.kernels import Kernels
from tailzone.estimators.sampling.resampling import systematic_resample

BARE = "the value rests on a surrogate alone, whose bias is unknown"
MAX_POINTS = 2000  # a fit costs their cube
USUAL_POINTS = 300
_POPULATION = 2048
_CANDIDATES = 200
_DOUBTED_FRACTION = 0.15  # of the event, kept in doubt by widening the deviations
_INFLATIONS = 1.3 ** np.arange(20)
_EXPLORED_FRACTION = 0.2
BEYOND_DESIGN = 4.0  # no call is made farther than this outside the first design
_MIN_REFINEMENT = 30  # calls that the search leaves alone
_DISTRUST = 2.5  # on the standard deviations of a process, which is too sure of itself at a kink
_FEW_INPUTS = 3  # with no more, a process maps even a kink in the end
_PATIENCE = 10  # rounds in a row with a poor process, after which the calls left are better spent on design points
_GIVEN_UP = 0.6  # of the calls for learning: no sooner
_NEARER = 0.5
_SURER = 4.0
_BLIND_FRACTION = 0.75  # of the budget, after which a run with no hit turns to bounding the probability


class Designed(Searching):
    """The settings that all the surrogates have in common.

    search_share: of the calls, to look for failure modes that the surrogate misses; less with under six inputs.
    """

    design: DesignName = "maximin"
    first_points: int | None = Field(default=None, ge=3, le=MAX_POINTS)
    radius: float | None = Field(default=None, gt=0, le=30)

    search_share: SearchFraction = 0.15

    def search_calls(self, limit_state: LimitState, max_calls: int) -> int:
        """Far draws, out of at most `max_calls` calls in all. A few inputs leave little room for a mode to hide."""
        calls = min(limit_state.remaining, max_calls)
        room = calls - (self.first_points or limit_state.dimension + 2) - _MIN_REFINEMENT
        fraction = self.search_share * min(1.0, (limit_state.dimension / 6) ** 1.5)
        return max(0, min(int(fraction * calls), room // 3))

    def reach(self, dimension: int) -> float:
        return self.radius or usual_radius(dimension)

    def first_calls(self, limit_state: LimitState, usual: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The first design and its limit-state values."""
        count = self.first_points or max(usual, limit_state.dimension + 2)
        limit_state.require(count + 2, f"a first design of {count} points and its refinement")
        u = first_design(self.design, count, limit_state.dimension, self.reach(limit_state.dimension), rng)
        return u, limit_state.score(u)


class Learning(Designed):
    """The settings shared by the methods that refine a Gaussian process."""

    max_points: int = Field(default=USUAL_POINTS, ge=5, le=MAX_POINTS)
    batch: int | None = Field(default=None, ge=1)

    def started(
        self, limit_state: LimitState, threshold: float, calls: int, rng: np.random.Generator
    ) -> "ActiveLearner":
        usual = min(5 * limit_state.dimension + 3, calls // 3)
        return ActiveLearner(limit_state, threshold, *self.first_calls(limit_state, usual, rng))


class ActiveLearner:
    """The calls so far, and the process that they give. It is positive where it predicts the event."""

    def __init__(self, limit_state: LimitState, threshold: float, u: Floats, values: Floats) -> None:
        self.limit_state, self.threshold, self.u, self.values = limit_state, threshold, u, values
        self._kernel, self._fitted_at = MaternKernel.usual(limit_state.dimension), 0
        self.process = self._conditioned()

    @property
    def hit(self) -> bool:
        return bool((self.values > self.threshold).any())

    def margins(self, u: Floats) -> Floats:
        """The process's margins, surer of safety well inside the nearest hit.

        A step or a corner makes a process slightly unsure everywhere. Beside a rare event, the slightest doubt about
        the bulk of the inputs would take every call, so there the doubt counts no more than it would near that hit.
        """
        margins = self.process.margins(u)
        if not self.hit:
            return margins
        nearest = np.linalg.norm(self.u[self.values > self.threshold], axis=1).min()
        depth = (max(nearest - _NEARER, 0.0) ** 2 - np.einsum("ij,ij->i", u, u)).clip(0)
        return np.where(margins < 0, -np.sqrt(margins**2 + _SURER * depth), margins)

    def unasked(self, u: Floats) -> Bools:
        """A second call at one point would teach nothing, and its equal value would pass for a step in the output."""
        return cdist(u, self.u).min(axis=1) > 0

    def call(self, u: Floats) -> None:
        self.u, self.values = np.vstack([self.u, u]), np.append(self.values, self.limit_state.score(u))
        self.process = self._conditioned()

    def _conditioned(self) -> GaussianProcess:
        seen = scales(self.values, self.threshold)
        if len(self.u) >= 1.12 * self._fitted_at:
            self._kernel, self._fitted_at = likeliest_kernel(self.u, seen, self._kernel), len(self.u)
        return GaussianProcess(self.u, seen, self._kernel)


@dataclass(frozen=True)
class LearntSurrogate:
    learner: ActiveLearner
    proposal: Kernels  # follows the surrogate's event

    def completed(self, draws: int, kept: int, rng: np.random.Generator) -> Completed:
        """The process with the modes that it misses; or, for a poor one, design points if they explain every call."""
        learner = self.learner
        may_be_poor = draws and learner.limit_state.dimension > _FEW_INPUTS
        if may_be_poor and _is_poor(settled(self.proposal, learner.margins, 2 * _POPULATION, rng, _DISTRUST, 1)):
            found = by_design_points(
                learner.u, learner.values, learner.limit_state, learner.threshold, draws, kept, rng
            )
            if found is not None:
                return found
        return completed(learner.margins, self.proposal, learner.limit_state, learner.threshold, draws, kept, rng)


def learn(
    settings: Learning,
    criterion: CriterionName,
    tolerance: float,
    limit_state: LimitState,
    threshold: float,
    calls: int,
    rng: np.random.Generator,
) -> LearntSurrogate:
    """Refine until the fraction of the event that may be misclassified is below `tolerance`, or `calls` are spent."""
    calls = min(calls, settings.max_points)
    blind = min(calls, int(_BLIND_FRACTION * limit_state.remaining))
    learner = settings.started(limit_state, threshold, calls, rng)
    reach = settings.reach(limit_state.dimension)
    proposal, explored, first, calm = wide(limit_state.dimension), 0, len(learner.u), 0
    stalls, may_give_up = 0, settings.search_share > 0 and limit_state.dimension > _FEW_INPUTS
    while (left := (calls if learner.hit else blind) - len(learner.u)) > 0:
        population = IntegrationPoints.drawn(proposal, learner.margins, _POPULATION, rng)
        inflation, doubt = _inflation(population)
        proposal = about(population.centres(rng, inflation))
        calm = calm + 1 if learner.hit and doubt < tolerance else 0
        if calm >= 3 and len(learner.u) >= first + 10 * limit_state.dimension + 20:
            break
        stalls = stalls + 1 if may_give_up and learner.hit and _is_poor(population) else 0
        if stalls >= _PATIENCE and len(learner.u) >= max(_GIVEN_UP * calls, 2 * first):
            break
        count = min(left, settings.batch or 1 + len(learner.u) // 30)
        exploring = min(count, int(_EXPLORED_FRACTION * (len(learner.u) + count - first)) - explored)
        refining = _refining(learner, population, criterion, inflation, count - exploring, reach + BEYOND_DESIGN, rng)
        radius = min(_event_radius(population), reach + BEYOND_DESIGN) if learner.hit else reach + BEYOND_DESIGN / 2
        learner.call(np.vstack([refining, _exploring(learner, radius, count - len(refining), rng)]))
        explored += exploring
    return LearntSurrogate(learner, proposal)


def unseen(limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
    """A surrogate that never met the event proves nothing, so the calls left go to a bound that holds."""
    searched, trials = limit_state.calls, min(limit_state.remaining, 100_000)
    if not trials:
        return unreached(intervals.fixed(0.0, 1.0), f"the surrogate did not map the event in {searched:,} calls")
    hits = int((limit_state.score(rng.standard_normal((trials, limit_state.dimension))) > threshold).sum())
    return with_warnings(from_count(hits, trials), f"the surrogate did not map the event in {searched:,} calls")


def _inflation(population: IntegrationPoints) -> tuple[float, float]:
    """The factor on the deviations that keeps a set fraction of the event in doubt, and that fraction without it.

    A process is too sure of itself far from its points. Widening its deviations as it converges sends calls to the
    next most plausible part of the event, and keeps enough of the population in the margin to choose from.
    """
    weights = np.exp(population.log_weights - population.log_weights.max())
    event = weights @ ndtr(population.margins)
    for inflation in _INFLATIONS:
        uncertain = weights @ ndtr(-np.abs(population.margins) / inflation)
        if uncertain >= _DOUBTED_FRACTION * event:
            break
    return float(inflation), float(uncertain / (inflation * event)) if event > 0 else math.inf


def _is_poor(population: IntegrationPoints) -> bool:
    """Whether more is in doubt than the process puts in the event."""
    weights = np.exp(population.log_weights - population.log_weights.max())
    return bool(weights @ ndtr(-np.abs(population.margins) / _DISTRUST) > weights @ (population.margins > 0))


def _refining(
    learner: ActiveLearner,
    population: IntegrationPoints,
    criterion: CriterionName,
    inflation: float,
    count: int,
    farthest: float,
    rng: np.random.Generator,
) -> Floats:
    near = np.flatnonzero(np.linalg.norm(population.u, axis=1) <= farthest)
    if not count or not len(near) or np.ptp(learner.process.values) == 0:
        return population.u[:0]
    log_doubts = 0.5 * log_ndtr(-np.abs(population.margins[near]) / inflation)
    log_weights = population.log_weights[near] + log_doubts
    picked, copies = np.unique(
        systematic_resample(np.exp(log_weights - log_weights.max()), _CANDIDATES, rng), return_counts=True
    )
    u = population.u[near[picked]]
    squared = np.einsum("ij,ij->i", u, u)
    candidates = CallCandidates(
        learner.process.mean(u),
        inflation**2 * learner.process.covariance(u),
        copies * np.exp((log_doubts[picked].max() - log_doubts[picked]).clip(max=50)),
        np.exp((squared.min() - squared) / (2 * max(1, u.shape[1] / 2))),
    )
    return u[choose(criterion, candidates, count)]


def _event_radius(population: IntegrationPoints) -> float:
    """How far out another part of the event could lie and still matter."""
    log_weights = population.log_weights + log_ndtr(population.margins)
    weights = np.exp(log_weights - log_weights.max())
    return float(weights @ np.linalg.norm(population.u, axis=1) / weights.sum()) + 0.7


def _exploring(learner: ActiveLearner, radius: float, count: int, rng: np.random.Generator) -> Floats:
    """Points far from all calls, on the side thought safe: a part of the event may hide there, whatever the trend."""
    if not count:
        return learner.u[:0]
    u = ball(max(512, 4 * count), learner.u.shape[1], radius, rng)
    margins = learner.process.margins(u)
    nearness = np.argsort(np.argsort(-np.abs(margins))) / len(u)
    interest = np.where(margins < 0, 1.0, 0.5) * (1 + nearness)
    gaps = cdist(u, learner.u).min(axis=1)
    chosen = []
    for _ in range(count):
        chosen.append(int((gaps * interest).argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(u - u[chosen[-1]], axis=1))
    return u[chosen]
