"""The union of any events, each sampled by splitting (Le Bail 2022, section 3.3)."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from pydantic import Field

from tailzone.arrays import Floats, Ints
from tailzone.errors import InputError
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, from_relative_error, unreached, with_doubts
from tailzone.estimators.paths.islands import draw_evenly, from_islands, island_count
from tailzone.estimators.sampling.checks import MAX_ISLAND_ERROR
from tailzone.estimators.sampling.moves import propose, tuned
from tailzone.estimators.unions.events import Events, UnionMethod
from tailzone.estimators.unions.overlap import with_remainder

_MIN_PARTICLES = 12
_NEGLIGIBLE = 1e-5  # of the total: all the events dropped together are thought to add less
_RAREST = 1e-100
_BOUND_MARGIN = 30.0  # a small walk's probability of its last level can be this much too low


@dataclass
class _Walk:
    """The particles that climb towards one event, on islands that never exchange a particle."""

    event: int
    islands: int
    size: int
    u: Floats
    margins: Floats
    counts: Ints  # of the events that hold at each particle
    homes: Ints
    probabilities: Floats  # each island's estimate of the probability of passing the level
    level: float = -math.inf
    step: float = 0.7
    copies: Ints = field(default_factory=lambda: np.empty(0, dtype=int))

    @property
    def arrived(self) -> bool:
        return bool((self.margins > 0).any())

    def values(self, *, own: bool) -> Floats:
        """Each island's estimate of the event's probability, or of its own part of the union."""
        inside = self.margins > 0
        weights = 1 / self.counts[inside] if own else None
        return self.probabilities * np.bincount(self.homes[inside], weights, self.islands) / self.size

    def replace_lowest(self, fraction: float, rng: Generator) -> bool:
        """Put copies of higher particles in place of the lowest. False once no level is left short of the event."""
        ranked = np.sort(self.margins)
        lower = ranked[: max(int(fraction * len(ranked)), 1)]
        if lower[-1] > 0 or lower[0] == ranked[-1]:
            return False
        self.level = float(lower[lower < ranked[-1]][-1])
        kept = np.flatnonzero(self.margins > self.level)
        survivors = np.bincount(self.homes[kept], minlength=self.islands)
        rows = np.r_[kept, kept[draw_evenly(self.homes[kept], self.size - survivors, rng)]]
        self.u, self.margins, self.counts = self.u[rows], self.margins[rows], self.counts[rows]
        self.homes, self.copies = self.homes[rows], np.arange(len(kept), len(rows))
        self.probabilities = self.probabilities * survivors / self.size
        return True


class AloeMls(UnionMethod):
    """A particle walk gives each event's probability, and points in it. Each point counts the S events that hold there.

    The union's probability is the sum of each probability times its mean of 1/S. The interval includes the noise of the
    probabilities, which the source's variance leaves out. Small walks come first, to share the budget between the
    events.
    """

    moves: int = Field(default=6, ge=1, le=1000, description="Markov moves of each copied particle")
    replaced_share: float = Field(
        default=0.4, ge=0, le=0.9, description="of the particles, replaced together; at least one"
    )

    def union(self, events: Events, rng: Generator) -> tuple[Estimate, list[Estimate]]:
        """The probability of any event, and of each."""
        budget = events.simulator.budget.total
        least = 40 * self.moves * _MIN_PARTICLES * events.count
        if events.simulator.remaining < least:
            raise InputError(
                f"budget={budget} is too small for aloe-mls on {events.count} events; pass budget={least + 1} or more"
            )
        size = min(max(budget // (160 * self.moves * events.count), _MIN_PARTICLES), 200)
        walks = [_begin(events, event, 1, size, rng) for event in range(events.count)]
        self._climb(events, walks, budget // 2, rng)
        found = sum(walk.values(own=True)[0] for walk in walks)
        if found:
            # A small walk can stall by bad luck: only those that ran past the floor are left at that.
            pilots = [
                walk for walk in walks if walk.arrived or walk.probabilities[0] > _NEGLIGIBLE * found / len(walks)
            ]
            counts = self._allocate(pilots, events.simulator.remaining)
            for pilot, count in zip(pilots, counts, strict=True):
                islands = island_count(count)
                walks[pilot.event] = _begin(events, pilot.event, islands, count // islands, rng)
            self._climb(events, [walks[pilot.event] for pilot in pilots], budget, rng)
        parts = [from_islands(walk.values(own=False)) if walk.arrived else _fell_short(walk) for walk in walks]
        return _total(walks, parts), parts

    def _allocate(self, pilots: list[_Walk], calls: int) -> list[int]:
        """More particles for the events that add more, within what the calls are expected to pay for."""
        owns = np.array([walk.values(own=True)[0] for walk in pilots])
        fractions = 0.7 * np.sqrt(owns) / np.sqrt(owns).sum() + 0.3 / len(pilots)
        depths = np.array([-math.log(walk.probabilities[0]) for walk in pilots])
        depths[owns == 0] = depths.max()
        replaced = max(self.replaced_share, 1e-3)
        costs = 1 + self.moves * replaced / -math.log1p(-replaced) * (depths + 0.5 + 0.5 * np.sqrt(depths))
        return [max(int(count), 8) for count in fractions * calls / (fractions @ costs)]

    def _climb(self, events: Events, walks: list[_Walk], limit: int, rng: Generator) -> None:
        """All the walks rise together, so that the model gets large batches."""
        climbing, finished = walks, 0.0
        while climbing:
            cost = self.moves * sum(len(walk.u) for walk in climbing)
            if events.simulator.calls + cost > limit:
                return
            rising = [walk.replace_lowest(self.replaced_share, rng) for walk in climbing]
            finished += sum(walk.values(own=True).mean() for walk, on in zip(climbing, rising, strict=True) if not on)
            climbing = [walk for walk, on in zip(climbing, rising, strict=True) if on]
            for _ in range(self.moves if climbing else 0):
                _move(events, climbing, rng)
            floor = max(_NEGLIGIBLE * finished / len(walks), _RAREST)
            climbing = [walk for walk in climbing if walk.probabilities.mean() > floor]


def _begin(events: Events, event: int, islands: int, size: int, rng: Generator) -> _Walk:
    u = rng.standard_normal((islands * size, events.simulator.space.dimension))
    margins = events.margins(u)
    homes = np.repeat(np.arange(islands), size)
    return _Walk(event, islands, size, u, margins[:, event], (margins > 0).sum(axis=1), homes, np.ones(islands))


def _move(events: Events, walks: list[_Walk], rng: Generator) -> None:
    sizes = [len(walk.copies) for walk in walks]
    # Steps of mixed lengths keep a walk moving when it is too small to tune its own.
    steps = np.repeat([walk.step for walk in walks], sizes) * np.exp(rng.uniform(-0.7, 0.7, sum(sizes)))
    u = propose(np.concatenate([walk.u[walk.copies] for walk in walks]), steps[:, None], rng)
    margins = events.margins(u)
    counts = np.count_nonzero(margins > 0, axis=1)
    for walk, size, end in zip(walks, sizes, np.cumsum(sizes), strict=True):
        moved = np.flatnonzero(margins[end - size : end, walk.event] > walk.level)
        rows, taken = walk.copies[moved], end - size + moved
        walk.u[rows], walk.margins[rows], walk.counts[rows] = u[taken], margins[taken, walk.event], counts[taken]
        if size:  # a few moves say little, so they change the step little
            walk.step *= (tuned(walk.step, len(moved) / size) / walk.step) ** min(size / 40, 0.5)


def _fell_short(walk: _Walk) -> Estimate:
    bound = min(_BOUND_MARGIN * float(walk.probabilities.mean()), 1.0)
    return unreached(intervals.fixed(0.0, bound), "no particle reached the event")


def _total(walks: list[_Walk], parts: list[Estimate]) -> Estimate:
    missed = [part.interval()[1] for part in parts if part.value == 0]
    if len(missed) == len(parts):
        return unreached(intervals.fixed(0.0, min(sum(missed), 1.0)), "no particle reached any event")
    owns = [walk.values(own=True) for walk in walks if walk.arrived]
    value = sum(float(own.mean()) for own in owns)
    variances = np.array([(own / value).var(ddof=1) / len(own) for own in owns])
    variances += 1 / sum(len(walk.u) for walk in walks) ** 2  # no sample shows a probability finer than one particle
    freedom = variances.sum() ** 2 / (variances**2 / [len(own) - 1 for own in owns]).sum()  # Satterthwaite's
    estimate = from_relative_error(value, math.sqrt(variances.sum()), freedom)
    if estimate.relative_error > MAX_ISLAND_ERROR.limit:
        estimate = with_doubts(estimate, "independent groups of particles disagree widely; raise the budget")
    return with_remainder(estimate, sum(missed), f"{len(missed)} of the events were not reached and")
