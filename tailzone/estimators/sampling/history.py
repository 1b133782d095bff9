"""All that a run has learnt so far: every call, and the weighted rounds among them."""

import math
from functools import cached_property

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats, Ints
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.sampling.fitting.points import FittingPoints
from tailzone.estimators.sampling.layout import InputLayout
from tailzone.estimators.sampling.pool import Pool
from tailzone.estimators.sampling.proposals.base import Proposal
from tailzone.estimators.sampling.resampling import effective_sample_size
from tailzone.estimators.sampling.survival import Survival

_FULL_FRACTIONS_UP_TO = 10_000  # calls: learning needs a smaller fraction of a larger budget
_MAX_LEARNING_BUDGET = 400_000


class History(LimitState):
    """A limit state that remembers its calls. Rounds drawn from known proposals also go into one weighted pool."""

    def __init__(self, limit_state: LimitState, rng: Generator) -> None:
        super().__init__(limit_state.simulator, limit_state.sign)
        self.rng = rng
        self.layout = InputLayout.of(self.space)
        self.pool = Pool(self.dimension)
        self.pool_scores: Floats = np.empty(0)
        self.rounds: list[tuple[Floats, Floats]] = []  # those of the pool that were drawn towards a level
        self._pool_rows: Ints = np.empty(0, dtype=int)  # in `seen`
        self.unrecorded = limit_state.score  # for calls that only look closer at a point that is already recorded
        self._recalled = 0
        self._allowance = limit_state.remaining
        self._seen: list[tuple[Floats, Floats]] = [(self.pool.u, self.pool_scores)]

    def portion(self, fraction: float, least: int = 1) -> int:
        """Calls for a stage: this fraction of a budget of up to 10,000, and a falling fraction of a larger one."""
        budget = self._allowance * min(1.0, _FULL_FRACTIONS_UP_TO / self._allowance) ** 0.35
        return max(least, int(fraction * min(budget, _MAX_LEARNING_BUDGET)))

    def spare(self, kept_fraction: float) -> int:
        """The calls that may be spent if this fraction of the budget is to be left."""
        return max(0, self.remaining - math.ceil(kept_fraction * self._allowance))

    def score(self, u: Floats) -> Floats:
        scores = self.unrecorded(u)
        self.remember(u, scores)
        return scores

    def remember(self, u: Floats, scores: Floats) -> None:
        self._seen.append((u, scores))

    def recall_journal(self) -> None:
        """Count as seen the calls that an earlier run paid for and this one does not replay."""
        u, outputs = self.simulator.earlier
        if len(u) > self._recalled:
            self.remember(u, np.where(np.isnan(outputs), np.inf, self.sign * outputs))
            self._recalled = len(u)

    @property
    def seen(self) -> tuple[Floats, Floats]:
        """Every recorded point and its score, in the order of the calls."""
        self._seen = [(np.concatenate([u for u, _ in self._seen]), np.concatenate([s for _, s in self._seen]))]
        return self._seen[0]

    def has_seen(self, level: float) -> bool:
        return any(bool((scores > level).any()) for _, scores in self._seen)

    @property
    def seen_weights(self) -> Floats:
        """For each row of `seen`, the probability that it stands for; infinite if it is not in the pool."""
        weights = np.full(len(self.seen[1]), np.inf)
        weights[self._pool_rows] = self.weights
        return weights

    def sample(self, proposal: Proposal, count: int, targeted: bool = True) -> tuple[Floats, Floats]:
        """One more round for the pool: its points and their scores."""
        u = proposal.draw(count, self.rng)
        self._pool_rows = np.r_[self._pool_rows, sum(len(each) for each, _ in self._seen) + np.arange(len(u))]
        scores = self.score(u)
        self.pool.add(u, proposal)
        self.pool_scores = np.r_[self.pool_scores, scores]
        if targeted:
            self.rounds.append((u, scores))
        return u, scores

    @property
    def weights(self) -> Floats:
        return np.exp(self.pool.log_weights.clip(-700, 0))

    @cached_property
    def is_noisy(self) -> bool:
        """Whether the model has randomness of its own: it is called again at two points that scored well."""
        rows = np.argsort(-self.pool_scores)[: min(2, self.remaining)]
        return not np.allclose(self.unrecorded(self.pool.u[rows]), self.pool_scores[rows], rtol=1e-9, atol=0)

    def hits(self, level: float) -> int:
        return int((self.pool_scores > level).sum())

    def probability(self, level: float) -> float:
        return min(1.0, float(self.weights[self.pool_scores > level].sum()))

    def quantile(self, risk: float) -> float:
        """The pool's level for this risk, lowered if need be so that a point lies above it."""
        level = Survival.of(self.pool_scores, self.weights).level(risk)
        return level if (self.pool_scores > level).any() else math.nextafter(level, -math.inf)

    def effective_hits(self, level: float) -> float:
        """The effective sample size of the pool's points above `level`."""
        return effective_sample_size(self.weights[self.pool_scores > level])

    def highest_level(self, hits: float) -> float:
        """The highest level with so many of the pool's points above it, whose effective size is at least half that."""
        order = np.argsort(-self.pool_scores)
        scores, log_weights = self.pool_scores[order], self.pool.log_weights[order][:-1]
        log_sizes = 2 * np.logaddexp.accumulate(log_weights) - np.logaddexp.accumulate(2 * log_weights)
        known = (log_sizes >= math.log(hits / 2)) & (np.arange(1, len(scores)) >= hits) & (scores[:-1] > scores[1:])
        return float(scores[known.argmax() + 1]) if known.any() else -math.inf

    def points(self, level: float) -> FittingPoints:
        """The pool's points above `level`, to fit a proposal to."""
        inside = self.pool_scores > level
        return FittingPoints.weighted(self.layout, self.pool.u[inside], self.pool.log_weights[inside], self.rng)
