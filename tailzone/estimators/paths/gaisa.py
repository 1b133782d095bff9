"""Adaptive splitting on paths (Cérou and Guyader 2007; Morio and Balesdent 2016, section 9.5)."""

import numpy as np
from numpy.random import Generator
from pydantic import Field

from tailzone.estimators.core.estimate import Estimate, from_count
from tailzone.estimators.paths.chain import Chain, PathMethod
from tailzone.estimators.paths.islands import draw_evenly, from_islands, island_count
from tailzone.estimators.paths.ladders import EVENT_LEVEL, begin, climb, fell_short, pilot_run


class Gaisa(PathMethod):
    """A few paths find the levels. Fresh ones then go from level to level, restarting where others crossed.

    The levels are all found first, so that the budget can be shared evenly between them.
    """

    surviving: float = Field(default=0.2, ge=0.02, le=0.9, description="fraction of the paths that pass each level")

    def run(self, chain: Chain, rng: Generator) -> Estimate:
        chain.require(200, "gaisa")
        levels = [generation.level for generation in pilot_run(chain, self.surviving, rng)[1:]] + [EVENT_LEVEL]
        chain.require(8 * len(levels), f"gaisa's {len(levels)} levels")
        count = chain.remaining // len(levels)
        if len(levels) == 1:
            return from_count(len(climb(chain, begin(chain, count, rng), EVENT_LEVEL, EVENT_LEVEL, rng)), count)
        islands = island_count(count)
        size = count // islands
        probabilities = np.ones(islands)
        starts = begin(chain, islands * size, rng)
        starts = starts.renamed(starts.paths // size)  # a path needs no name but its island's
        for level in levels:
            entrances = climb(chain, starts, level, level, rng)
            if not len(entrances):
                return fell_short(probabilities, "no path reached the event")
            probabilities = probabilities * np.bincount(entrances.paths, minlength=islands) / size
            if level < EVENT_LEVEL:
                starts = entrances[draw_evenly(entrances.paths, np.full(islands, size), rng)]
                chain.budget.spend(len(starts))
        return from_islands(probabilities)
