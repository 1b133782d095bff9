"""A population of particles above a level, with the genealogy that gives its probability an error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.sampling.moves import Evaluate, MetropolisStep, Move, metropolis, tune_step
from tailzone.estimators.sampling.resampling import effective_sample_size, systematic_resample

Score = Callable[[Floats], Floats]

_GIVEN_STEP = 0.5  # for particles that are already some way into the tail
_MAX_HIDDEN = 0.5  # of the variance, that a single family is taken to hide


@dataclass(frozen=True)
class Particles:
    """Equally weighted points that follow the input distribution given score > `level`, an event of `probability`.

    `outputs` are what the model gave. They are the scores too, unless there is a `scoring` to make those from them:
    replace it to change the score between levels at no call.

    A family is the offspring of one first point. Families are nearly independent, so the squares of what each added
    to the log of the probability sum to its variance (after Chan and Lai 2013).
    """

    u: Floats
    outputs: Floats
    families: Ints
    influence: Floats  # by family
    level: float = -math.inf
    probability: float = 1.0
    chains: int = 0  # row i is a state of Markov chain i % chains; 0 for plain draws from the input distribution
    chain_variance: float = 0.0  # the variance if levels were independent of each other: a floor
    given_variance: float = 0.0  # of the log of the probability that the run started from
    step: float = 1.0
    slide_below: float = 0.03  # a shorter step is a sign of a thin event: see `sliding`
    reach: float = 0.0  # of the last slide, if it paid
    scoring: Score | None = None
    move: Move = field(default_factory=Move)

    @classmethod
    def draw(
        cls, evaluate: Evaluate, dimension: int, count: int, rng: np.random.Generator, step: float = 1.0
    ) -> "Particles":
        u = rng.standard_normal((count, dimension))
        return cls(u, evaluate(u), np.arange(count), np.zeros(count), step=step)

    @classmethod
    def given(
        cls,
        u: Floats,
        outputs: Floats,
        level: float,
        probability: float,
        relative_error: float = 0.0,
        families: Ints | None = None,
    ) -> "Particles":
        """Start from points above `level` found some other way. Copies of one point should share a family."""
        return cls(
            u,
            outputs,
            families=np.arange(len(u)) if families is None else np.unique(families, return_inverse=True)[1],
            influence=np.zeros(len(u)),
            level=level,
            probability=probability,
            chains=len(u),
            given_variance=relative_error**2,
            step=_GIVEN_STEP,
        )

    def __len__(self) -> int:
        return len(self.u)

    @cached_property
    def scores(self) -> Floats:
        return self._score(self.outputs)

    @property
    def weight(self) -> float:
        """The probability that each particle stands for."""
        return self.probability / len(self)

    @property
    def relative_error(self) -> float:
        """The standard error of the log of `probability`."""
        return math.sqrt(max(float(self.influence @ self.influence), self.chain_variance) + self.given_variance)

    @property
    def effective_families(self) -> float:
        return effective_sample_size(np.bincount(self.families).astype(float))

    def passes(self, outputs: Floats) -> Bools:
        """Which of these outputs are above the particles' level."""
        return self._score(outputs) > self.level

    def take(self, rows: Ints | Bools) -> "Particles":
        """Some of the particles, each as the tip of a chain."""
        u = self.u[rows]
        return replace(self, u=u, outputs=self.outputs[rows], families=self.families[rows], chains=len(u))

    def with_states(self, sweeps: Sequence[MetropolisStep]) -> "Particles":
        """The states that the chains went through, in place of the present ones."""
        return replace(
            self,
            u=np.concatenate([sweep.u for sweep in sweeps]),
            outputs=np.concatenate([sweep.outputs for sweep in sweeps]),
            families=np.tile(self.families[-self.chains :], len(sweeps)),
        )

    def _score(self, outputs: Floats) -> Floats:
        return outputs if self.scoring is None else self.scoring(outputs)


def next_level(scores: Floats, survival: float) -> float:
    """The score that about the fraction `survival` pass. If that is the highest score, the one below it, if any."""
    survivors = max(1, round(survival * len(scores)))
    rank = max(len(scores) - 1 - survivors, 0)
    level = np.partition(scores, rank)[rank]
    if level == scores.max() and (scores < level).any():
        level = scores[scores < level].max()
    return float(level)


def select(particles: Particles, level: float) -> Particles:
    """The particles strictly above `level`; there must be some. The fraction seen to pass counts, so ties do."""
    passed = particles.scores > level
    errors = passed / passed.sum() - 1 / len(passed)
    by_family = np.bincount(particles.families, errors, len(particles.influence))
    by_chain = np.bincount(np.arange(len(passed)) % particles.chains, errors) if particles.chains else errors
    # Errors are measured about the population's own mean, which hides the more of them the fewer families are left.
    hidden = min(1 / particles.effective_families, _MAX_HIDDEN)
    return replace(
        particles.take(passed),
        influence=particles.influence + by_family / math.sqrt(1 - hidden),
        level=level,
        probability=particles.probability * float(passed.mean()),
        chain_variance=particles.chain_variance + float(by_chain @ by_chain),
    )


def clone(particles: Particles, count: int, rng: np.random.Generator) -> Particles:
    """`count` particles, each family keeping its fraction to within one."""
    order = np.lexsort((rng.random(len(particles)), particles.families))
    return particles.take(order[systematic_resample(np.ones(len(order)), count, rng)])


def walk(
    particles: Particles,
    evaluate: Evaluate,
    moves: int,
    rng: np.random.Generator,
    *,
    recycle: bool = True,
    tune: Callable[[float, Bools], float] = tune_step,
) -> Particles:
    """Move each chain's tip `moves` times. `recycle` keeps every state (Dau and Chopin 2022), not just the last."""
    u = particles.u[-particles.chains :]
    outputs = particles.outputs[-particles.chains :]
    step = particles.step
    sweeps: list[MetropolisStep] = []
    for _ in range(moves):
        sweep = metropolis(u, outputs, particles.move(u, step, rng), evaluate, particles.passes)
        u, outputs = sweep.u, sweep.outputs
        step = tune(step, sweep.trials)
        if not recycle:
            sweeps.clear()
        sweeps.append(sweep)
    return replace(particles.with_states(sweeps), step=step)


def extend(particles: Particles, evaluate: Evaluate, calls: int, rng: np.random.Generator) -> Particles:
    """More particles at the same level, for at most `calls`: fresh draws, or longer chains."""
    if calls < max(particles.chains, 1):
        return particles
    if particles.chains:
        more = walk(particles, evaluate, calls // particles.chains, rng)
    else:
        fresh = Particles.draw(evaluate, particles.u.shape[1], calls, rng)
        more = replace(
            particles,
            u=fresh.u,
            outputs=fresh.outputs,
            families=fresh.families + len(particles),
            influence=np.zeros(len(particles) + calls),
        )
    return replace(
        more,
        u=np.concatenate([particles.u, more.u]),
        outputs=np.concatenate([particles.outputs, more.outputs]),
        families=np.concatenate([particles.families, more.families]),
    )
