"""Algorithm 9.1.1: the ANAIS plug-in minimum-volume set."""

import math

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core.simulator import Simulator
from tailzone.estimators.zones.pilot import PilotSample
from tailzone.estimators.zones.published.density import OutputDensity, output_scales
from tailzone.estimators.zones.published.input_kernels import CubeKernels, NormalKernels, is_bounded
from tailzone.estimators.zones.zone import ZoneLevel

BATCH = 1000  # n, in (9.12)
MAX_ROUNDS = 50  # κ
_MIN_LOG_WEIGHT = -300.0  # under the largest: short of underflow


def explore(
    simulator: Simulator, calls: int, risk: float, batch: int, quantile_level: float, rng: np.random.Generator
) -> PilotSample:
    """`calls` is N, `risk` is 1 − α, `batch` is n and `quantile_level` is β."""
    kernels = CubeKernels if is_bounded(simulator.space) else NormalKernels
    levels: list[ZoneLevel] = []

    # 1 and 2 (a). The first batch follows the input distribution.
    u = rng.standard_normal((batch, simulator.space.dimension))
    outputs = simulator(u)
    log_weights = np.zeros(batch)
    scales = output_scales(outputs)

    while True:
        # 2 (b), (c). The density of all the outputs so far, and V at each.
        weights = _weights(log_weights)
        density = OutputDensity.fit(outputs, weights, scales)
        # 2 (d). The quantile q̂ of V.
        target = density.quantile(risk)
        # 2 (e). The printed rank, ⌊(1 − α)N⌋ + 1, never uses β. We read ⌊(1 − β)n⌋ + 1, which mirrors (5.11).
        rank = min(math.floor(round((1 - quantile_level) * batch, 6)), batch - 1)
        threshold = max(target, float(np.sort(density.values[-batch:])[rank]))
        # 2 (f). Kernels on the points of every batch that are under the threshold.
        kept = density.values <= threshold
        proposal = kernels.fit(u, kept, weights)
        levels.append(ZoneLevel.of(len(u), density.cloud.weights[kept].sum(), outputs[-batch:][kept[-batch:]]))

        left = calls - len(u)
        if not left:
            return density.pilot_sample(u, levels)
        # 2 (a) again while q̂ is under the threshold; or else 3 and 4, a last batch of all that is left.
        goes_on = target < threshold and len(levels) < MAX_ROUNDS and left >= batch
        drawn, drawn_log_weights = proposal.draw(batch if goes_on else left, rng)
        u = np.vstack([u, drawn])
        outputs = np.vstack([outputs, simulator(drawn)])
        log_weights = np.append(log_weights, drawn_log_weights)
        if not goes_on:
            # 5, 6. The final density. Steps 7 to 10 cut it at its quantile.
            return OutputDensity.fit(outputs, _weights(log_weights), scales).pilot_sample(u, levels)


def _weights(log_weights: Floats) -> Floats:
    """Each point keeps the weight of its own batch, (9.2), though the batches overlap."""
    return np.exp(np.maximum(log_weights - log_weights.max(), _MIN_LOG_WEIGHT))
