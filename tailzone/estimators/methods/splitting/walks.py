"""The particle methods. They share one walk, and differ in who moves when and in what a tie counts for."""

import math
from collections.abc import Callable
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.method import Method
from tailzone.estimators.methods.splitting.curve import TailCurve
from tailzone.estimators.sampling.modes.checks import EventSummary, checked, checked_unreached, search_calls
from tailzone.estimators.sampling.splitting.kernels import Gibbs, Kernel, Metropolis
from tailzone.estimators.sampling.splitting.population import Population, Rule
from tailzone.validation import KeyProblem

MAX_PARTICLES = 1_000_000
_MIN_PARTICLES = 10
_PILOT_FRACTION = 0.25  # of the budget, at most
_SEARCH_FRACTION = 0.08
_QUANTILE_MARGIN = 3.5  # standard errors to climb past a quantile, for its interval


class Moving(Method):
    """The settings that all particle methods share."""

    particles: int | None = Field(default=None, ge=2, le=MAX_PARTICLES)
    moves: int | None = Field(default=None, ge=1, le=100_000)
    kernel: Literal["metropolis", "gibbs"] | None = None

    def _is_gibbs(self, limit_state: LimitState) -> bool:
        return self.kernel == "gibbs" or (self.kernel is None and all(limit_state.space.discrete))

    def _kernel(self, limit_state: LimitState) -> Kernel:
        return Gibbs(limit_state.space) if self._is_gibbs(limit_state) else Metropolis(limit_state.space)

    def _usual_moves(self, limit_state: LimitState, moves_per_walk: float = math.inf) -> int:
        """Two sweeps of the inputs for Gibbs moves. Else 20, or down to 8 where that leaves too few particles."""
        if self.moves is not None:
            return self.moves
        return (
            2 * limit_state.dimension
            if self._is_gibbs(limit_state)
            else int(np.clip(math.sqrt(moves_per_walk) / 2.2, 8, 20))
        )


class _Walks(Moving):
    _rule: ClassVar[Rule] = "non-strict"
    _marked: ClassVar[bool] = False

    def _batches(self, particles: int) -> int:
        return 1

    def _at_once(self, particles: int) -> int | None:
        return None

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        allowance = search_calls(limit_state.remaining, _SEARCH_FRACTION)
        population = self.climbed(
            limit_state, threshold, rng, limit_state.remaining - (0 if self.particles else allowance)
        )
        estimate = TailCurve(population, rng if self._marked else None).probability(threshold)
        if estimate.status == "unreached":
            return checked_unreached(estimate, population.particles, limit_state, threshold, allowance, rng)
        summary = EventSummary(threshold, estimate.value, estimate.relative_error, estimate.steps)
        return checked(estimate, summary, limit_state, allowance, rng)

    def climbed(self, limit_state: LimitState, threshold: float, rng: np.random.Generator, budget: int) -> Population:
        """A population brought above the threshold, or as far as `budget` calls take it."""
        if self.particles is not None:
            population = self._population(limit_state, rng, self.particles, budget)
            population.climb(threshold, self._usual_moves(limit_state))
            return population
        limit_state.require(10 * _MIN_PARTICLES, "a population of particles")
        pilot = self._pilot(limit_state, threshold, rng, budget)
        levels = np.sort(pilot.states["score"][pilot.states["score"] <= threshold])
        per_walk = (len(levels) + math.sqrt(len(levels)) + 1) / pilot.particles
        if pilot.scores.min() <= threshold:
            per_walk *= 1.5
        calls_per_move = pilot.calls / (pilot.moves_made + pilot.particles)
        left = budget - pilot.calls
        moves = self._usual_moves(limit_state, left / per_walk)
        margin = 1.0 if self.moves is None else 1.3  # moves that are free to change absorb the pilot's error
        population = self._population(
            limit_state, rng, int(left / (1 + margin * per_walk * moves * calls_per_move)), left
        )

        def to_come(walks: Population) -> float:
            ahead = len(levels) - int(np.searchsorted(levels, np.median(walks.scores)))
            return (ahead + 1.5 * math.sqrt(ahead)) / pilot.particles + 1.5

        population.climb(threshold, self._paced(moves, to_come, calls_per_move))
        return population

    def quantile(self, limit_state: LimitState, risk: float, rng: np.random.Generator) -> Estimate:
        depth = -math.log(risk)
        moves = self._usual_moves(limit_state, math.inf if self.particles else limit_state.remaining / (depth + 2))
        allowance = search_calls(limit_state.remaining, _SEARCH_FRACTION)
        particles, budget = (
            self.particles or _MIN_PARTICLES,
            limit_state.remaining - (0 if self.particles else allowance),
        )
        for _ in range(0 if self.particles else 4):
            particles = int(budget / (1 + 1.05 * moves * _goal(depth, particles)))
            particles = max(particles, _MIN_PARTICLES)
        population = self._population(limit_state, rng, particles, budget)
        goal, reached, measured = _goal(depth, population.particles), 0.0, 0
        pace = self._paced(moves, lambda _: goal - reached, 1.0)
        while reached < goal and population.advance(math.inf, pace(population)):
            if population.replacements - measured >= population.particles / 4:
                reached, measured = (
                    -TailCurve(population).log_probability(population.scores.min()),
                    population.replacements,
                )
        estimate = TailCurve(population).quantile(risk)
        summary = EventSummary.of_quantile(estimate, risk, math.sqrt(depth / population.particles), estimate.steps)
        return checked(estimate, summary, limit_state, allowance, rng)

    def _population(self, limit_state: LimitState, rng: np.random.Generator, particles: int, budget: int) -> Population:
        if self.particles is None:
            particles = min(max(particles, _MIN_PARTICLES), MAX_PARTICLES)
        batches = self._batches(particles)
        particles = max(2, particles // batches) * batches
        limit_state.require(particles, f"{particles:,} particles")
        return Population(
            limit_state.score,
            limit_state.dimension,
            rng,
            particles,
            budget=budget,
            batches=batches,
            at_once=self._at_once(particles),
            rule=self._rule,
            kernel=self._kernel(limit_state),
        )

    def _pilot(self, limit_state: LimitState, threshold: float, rng: np.random.Generator, budget: int) -> Population:
        """A few hasty walks, to learn how long the climb is. The estimate does not use them."""
        particles = int(np.clip(budget // 1000, _MIN_PARTICLES, 200))
        pilot = Population(
            limit_state.score,
            limit_state.dimension,
            rng,
            particles,
            budget=_PILOT_FRACTION * budget,
            at_once=particles // 2,
            rule="non-strict" if self._rule == "non-strict" else "strict",
            kernel=self._kernel(limit_state),
        )
        pilot.climb(threshold, max(1, self._usual_moves(limit_state, budget / 30) // 2))
        return pilot

    def _paced(
        self, moves: int, to_come: Callable[[Population], float], calls_per_move: float
    ) -> Callable[[Population], int]:
        """The moves for each round that spread the calls left over the replacements `to_come` in each walk."""
        if self.moves is not None or self.particles is not None:
            return lambda _: moves

        def pace(walks: Population) -> int:
            affordable = walks.remaining / (walks.particles * max(to_come(walks), 0.5) * calls_per_move)
            return int(np.clip(round(affordable), max(1, moves // 3), 2 * moves))

        return pace


def _goal(depth: float, particles: int) -> float:
    return depth + _QUANTILE_MARGIN * math.sqrt((depth + 1) / particles)


class LastParticle(_Walks):
    """Replace the lowest particle by a moved copy of another, until all are in the event (Guyader et al. 2011).

    `particles`: by default as many as the budget can carry, judged by a short pilot.
    `moves`: Markov moves for each replacement; by default 20, or fewer on a small budget.
    `kernel`: "metropolis" moves all inputs, "gibbs" draws one afresh; by default Gibbs if every input is discrete.
    `at_once`: how many of the lowest move in one call of the model, each above its own level; by default an eighth.
    Tied outputs are counted as in `NonStrictWalk`.
    """

    at_once: int | None = Field(default=None, ge=1)

    def _at_once(self, particles: int) -> int | None:
        return self.at_once


class MovingParticles(_Walks):
    """Last-particle runs in independent `batches`, moved together, whose counts are added (Walter 2016).

    By default there is a batch for every 100 particles, and at least two. Other settings as `LastParticle`.
    """

    batches: int | None = Field(default=None, ge=1, le=MAX_PARTICLES // 2)

    @model_validator(mode="after")
    def _equal_batches(self) -> Self:
        if self.particles and self.batches and (self.particles % self.batches or self.particles < 2 * self.batches):
            raise KeyProblem("batches", f"should divide the {self.particles} particles into equal sets of two or more")
        return self

    def _batches(self, particles: int) -> int:
        wanted = self.batches or min(max(2, particles // 100), particles // 2)
        return wanted if self.particles is None else max(k for k in range(1, wanted + 1) if particles % k == 0)


class Ams(_Walks):
    """Adaptive multilevel splitting: the k lowest particles are replaced above the k-th (Bréhier et al. 2015).

    `replaced` is k; by default a fifth of the particles. Other settings as `LastParticle`.
    """

    replaced: int | None = Field(default=None, ge=1)
    _rule: ClassVar[Rule] = "common-level"

    @model_validator(mode="after")
    def _some_survive(self) -> Self:
        if self.particles and self.replaced and self.replaced >= self.particles:
            raise KeyProblem("replaced", f"should be fewer than the {self.particles} particles")
        return self

    def _at_once(self, particles: int) -> int | None:
        return self.replaced or max(1, particles // 5)


class NonStrictWalk(_Walks):
    """For tied outputs: a new particle may equal the level. Of the three it has the least variance.

    A level met r times counts (N-1)/(N-1+r). Settings as `LastParticle`, but for `at_once`.
    """


class StrictWalk(_Walks):
    """For tied outputs: a new particle must beat the level. It is the cheapest, and dies out on a wide plateau.

    A level that holds r particles counts 1 - r/N. Settings as `NonStrictWalk`.
    """

    _rule: ClassVar[Rule] = "strict"


class PurePoisson(_Walks):
    """For tied outputs: the non-strict walk with ties broken at random, so that the count is still Poisson.

    Settings as `NonStrictWalk`.
    """

    _marked: ClassVar[bool] = True
