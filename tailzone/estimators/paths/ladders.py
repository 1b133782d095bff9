"""What splitting keeps of a path: the states at which it climbed higher than ever before."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, unreached
from tailzone.estimators.paths.chain import MAX_RANK, Chain, States
from tailzone.estimators.paths.islands import draw_evenly

EVENT_LEVEL = 2 * MAX_RANK  # only states in the event, whose rank is infinite, lie above it
_LOG_RAREST = math.log(1e-290)


@dataclass(frozen=True)
class Rungs:
    """States on paths. Those of one path come in order of time."""

    paths: Ints
    times: Ints
    ranks: Floats
    states: States

    def __len__(self) -> int:
        return len(self.paths)

    def __getitem__(self, rows: Ints | Bools) -> "Rungs":
        return Rungs(self.paths[rows], self.times[rows], self.ranks[rows], self.states[rows])

    def renamed(self, paths: Ints) -> "Rungs":
        return Rungs(paths, self.times, self.ranks, self.states)

    @staticmethod
    def joined(parts: list["Rungs"]) -> "Rungs":
        columns = zip(*((part.paths, part.times, part.ranks, part.states) for part in parts), strict=True)
        return Rungs(*map(np.concatenate, columns))


def begin(chain: Chain, count: int, rng: Generator) -> Rungs:
    states = chain.start(count, rng)
    return Rungs(np.arange(count), np.zeros(count, dtype=int), _ranks(chain, states, 0), states)


def climb(chain: Chain, starts: Rungs, floor: float, ceiling: float, rng: Generator) -> Rungs:
    """Run each path on until it passes `ceiling` or time ends. Returns its record highs above `floor`."""
    found = [starts[starts.ranks > floor]]
    waiting = starts[starts.ranks <= ceiling]
    waiting = waiting[np.argsort(waiting.times, kind="stable")]
    edges = np.searchsorted(waiting.times, np.arange(chain.steps + 1)).tolist()
    paths, highs, states = waiting.paths[:0], waiting.ranks[:0], waiting.states[:0]
    for index in range(chain.steps):
        if edges[index + 1] > edges[index]:
            joining = slice(edges[index], edges[index + 1])
            paths = np.concatenate([paths, waiting.paths[joining]])
            highs = np.concatenate([highs, np.maximum(waiting.ranks[joining], floor)])
            states = np.concatenate([states, waiting.states[joining]])
        if not len(paths):
            continue
        states = chain.step(states, index, rng)
        ranks = _ranks(chain, states, index + 1)
        risen = (ranks > highs).nonzero()[0]
        if len(risen):
            highs[risen] = ranks[risen]
            found.append(Rungs(paths[risen], np.full(len(risen), index + 1), ranks[risen], states[risen]))
            going = ranks <= ceiling
            if not going.all():
                paths, highs, states = paths[going], highs[going], states[going]
    return Rungs.joined(found)


@dataclass(frozen=True)
class Generation:
    """A population of paths, all of which pass `level`."""

    level: float
    probabilities: Floats  # each island's estimate of the probability of passing the level
    hits: Ints  # each island's paths in the event
    last: bool  # no level is left short of the event


def generations(chain: Chain, islands: int, size: int, replaced: int, rng: Generator) -> Iterator[Generation]:
    """Adaptive multilevel splitting, while the budget lasts (Bréhier et al. 2016).

    The `replaced` lowest paths, with their ties, give way to copies of higher ones from the same island. A copy
    leaves its parent where the parent first passed the level.
    """
    count, level, probabilities = islands * size, -math.inf, np.ones(islands)
    rungs = climb(chain, begin(chain, count, rng), level, EVENT_LEVEL, rng)
    while True:
        highs = np.full(count, -np.inf)
        np.maximum.at(highs, rungs.paths, rungs.ranks)
        living = np.sort(highs[highs > -np.inf])
        lower = living[: min(replaced, len(living) - 1)]
        # Ties at the top would take every path with them: stop under them, if anything is.
        lower = lower[lower < living[-1]]
        last = not len(lower) or living[min(replaced, len(living)) - 1] == np.inf
        yield Generation(level, probabilities, (highs == np.inf).reshape(islands, size).sum(axis=1), last)
        if last:
            return
        level = float(lower[-1])
        survivors = (highs > level).reshape(islands, size).sum(axis=1)
        vacant = np.flatnonzero((highs <= level) & np.repeat(survivors > 0, size))
        probabilities = probabilities * survivors / size
        if len(vacant) > chain.remaining or math.log(probabilities.max()) < _LOG_RAREST:
            return
        chain.budget.spend(len(vacant))
        rungs = rungs[rungs.ranks > level]
        entrances = rungs[np.unique(rungs.paths, return_index=True)[1]]
        copies = entrances[draw_evenly(entrances.paths // size, size - survivors, rng)].renamed(vacant)
        rungs = Rungs.joined([rungs, climb(chain, copies, level, EVENT_LEVEL, rng)])


def pilot_run(chain: Chain, surviving: float, rng: Generator) -> list[Generation]:
    """A small run that finds levels, each passed by about the `surviving` fraction of those at the one before."""
    size, limit = min(max(chain.budget.total // 120, 20), 1000), chain.budget.total // 3
    found = []
    for generation in generations(chain, 1, size, max(round(size * (1 - surviving)), 1), rng):
        found.append(generation)
        if chain.budget.calls + size > limit:
            break
    return found


def fell_short(probabilities: Floats, why: str) -> Estimate:
    """No path reached the event, which is no likelier than the last level that the islands agree on."""
    mean = float(probabilities.mean())
    error = float((probabilities / mean).std(ddof=1)) / math.sqrt(len(probabilities))
    # Islands that disagree are skewed, so the margin is far wider than an interval's.
    return unreached(intervals.fixed(0.0, min(1.0, 2 * mean * math.exp(10 * error))), why)


def _ranks(chain: Chain, states: States, index: int) -> Floats:
    hits, promise = chain.look(states, index)
    promise[hits] = np.inf
    return promise
