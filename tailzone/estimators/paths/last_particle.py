"""The last-particle method on paths (Walter 2016, appendix A.2)."""

import math
from collections import deque

from numpy.random import Generator
from pydantic import Field

from tailzone.estimators.core.estimate import Estimate, from_count
from tailzone.estimators.paths.chain import Chain, PathMethod
from tailzone.estimators.paths.islands import from_islands, island_count
from tailzone.estimators.paths.ladders import fell_short, generations, pilot_run


class PathLastParticle(PathMethod):
    """The lowest paths restart from where a higher one passed them, until the rest are in the event.

    Paths are simulated in arrays, so the lowest tenth goes at once: that adds a twentieth to the variance of
    one at a time, which `replaced_share=0` gives.
    """

    particles: int | None = Field(default=None, ge=8, description="paths kept; by default, what the budget allows")
    replaced_share: float = Field(
        default=0.1, ge=0, le=0.9, description="of the paths, restarted together; at least one"
    )

    def run(self, chain: Chain, rng: Generator) -> Estimate:
        chain.require(self.particles or 200, "last-particle on paths")
        count = self.particles or self._affordable(chain, rng)
        islands = island_count(count)
        size = count // islands
        replaced = max(int(self.replaced_share * islands * size), 1)
        final = deque(generations(chain, islands, size, replaced, rng), maxlen=1)[0]
        if final.level == -math.inf:
            return from_count(int(final.hits.sum()), islands * size)
        if not final.hits.any():
            return fell_short(
                final.probabilities, "no path reached the event" + ("" if final.last else " within the budget")
            )
        return from_islands(final.probabilities * final.hits / size)

    def _affordable(self, chain: Chain, rng: Generator) -> int:
        """Each particle restarts about -ln p times. A pilot run gives that, roughly."""
        final = pilot_run(chain, 0.3, rng)[-1]
        restarts = -math.log(final.probabilities[0]) + 1
        return max(int(chain.remaining / (2 + 1.1 * restarts)), 8)
