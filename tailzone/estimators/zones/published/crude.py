"""Algorithm 8.4.1: the CMC plug-in minimum-volume set."""

import numpy as np

from tailzone.estimators.core.simulator import Simulator
from tailzone.estimators.zones.pilot import PilotSample
from tailzone.estimators.zones.published.density import OutputDensity, output_scales


def explore(simulator: Simulator, calls: int, rng: np.random.Generator) -> PilotSample:
    # 1, 2. Sample the inputs, and run the model.
    u = rng.standard_normal((calls, simulator.space.dimension))
    outputs = simulator(u)
    # 3. The kernel density. Steps 4 to 8 cut it at a quantile of its own points, as for every uncalibrated zone.
    return OutputDensity.fit(outputs, np.ones(calls), output_scales(outputs)).pilot_sample(u, [])
