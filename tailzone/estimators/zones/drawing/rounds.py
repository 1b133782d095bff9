"""Importance sampling for zones: rounds that explore the rim, then one fixed law that measures it."""

from collections.abc import Callable, Sequence

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core.simulator import Simulator
from tailzone.estimators.sampling.mixture import Mixture, Pool
from tailzone.estimators.zones.cloud import Cloud
from tailzone.estimators.zones.drawing import aiming
from tailzone.estimators.zones.drawing.aiming import Fit, Survey
from tailzone.estimators.zones.sizing import Check

_SCOUT_SHARE = 0.08
_BATCH = 2**14

Score = Callable[[Cloud], Floats]
Want = Callable[[Survey, int], Floats]  # the weight of each sample in the next law, given the last round's size


def explore(
    simulator: Simulator,
    sizes: Sequence[int],
    risk: float,
    score: Score,
    want: Want,
    fit: Fit,
    rng: np.random.Generator,
) -> Survey:
    """Draw rounds of these sizes, each aimed by those before, and pool them."""
    dimension = simulator.space.dimension
    pool, points, scouts = Pool(dimension), np.empty((0, 2)), np.empty(0, bool)
    proposal = aiming.opening(dimension, risk)
    for number, size in enumerate(sizes, 1):
        scouting = int(_SCOUT_SHARE * size) if 0 < proposal.basis.shape[1] < dimension else 0
        u = proposal.draw(size - scouting, rng)
        if scouting:
            # Scouts are ordinary in the known directions, so one that lands far out has found a new direction.
            scout_law = aiming.centred(proposal.basis, 1.0, aiming.wide_scale(risk / 30))
            u = np.vstack([u, scout_law.draw(scouting, rng)])
            proposal = Mixture.blend([(size - scouting, proposal), (scouting, scout_law)])
        pool.add(u, proposal)
        points = np.vstack([points, simulator(u)])
        scouts = np.append(scouts, np.arange(size) >= size - scouting)
        cloud = Cloud(points, np.exp(pool.log_masses).clip(1e-140))
        survey = Survey(pool.u, cloud, score(cloud), scouts)
        if number < len(sizes):
            proposal = aiming.aim(survey, want(survey, size), risk, fit, rng)
    return survey


def each_decade(survey: Survey, risks: Sequence[float], steepness: float = 1.0) -> Floats:
    """Weights that give the outside of each zone an equal part, and each decade of risk within it a like part
    (a smaller and smaller one, for a steepness over 1)."""
    tails = tail_masses(survey, min(risks))
    parts = [survey.cloud.masses * np.minimum(1, risk / tails) ** steepness for risk in risks]
    return np.asarray(sum(part / part.sum() for part in parts) / len(risks))


def even_over_area(survey: Survey, risk: float) -> Floats:
    """Weights p / max(f, t), f being the output density and t its level at the rim: they cover the zone evenly."""
    finite = np.isfinite(survey.scores)
    if not finite.any():
        return np.zeros(len(finite))
    rim = survey.cloud[finite].level(survey.scores[finite], risk)
    weights = survey.cloud.masses * np.exp(np.maximum(np.minimum(survey.scores, rim) - rim, -200)) * finite
    return np.asarray(weights / weights.sum())


def tail_masses(survey: Survey, risk: float) -> Floats:
    """Failed runs are outside every zone, but must not hide the rim: they rank apart from the rest."""
    failed = ~np.isfinite(survey.scores)
    masses = survey.cloud.masses
    tails = Cloud(survey.cloud.points, masses * ~failed).tail_masses(survey.scores)
    return np.where(failed, max(masses[failed].sum(), risk), tails)


def measure(simulator: Simulator, survey: Survey, risks: Sequence[float], rng: np.random.Generator) -> Check:
    """Spend the rest of the budget on one law, aimed at the rims."""
    wanted = each_decade(survey, [2 * risk for risk in risks], steepness=1.3)
    proposal = aiming.aim(survey, wanted, min(risks), aiming.fit_clusters, rng)
    count = simulator.remaining
    points, masses = [], []
    while simulator.remaining:
        u = rng.permutation(proposal.draw(min(_BATCH, simulator.remaining), rng))
        points.append(simulator(u))
        masses.append((np.exp(-proposal.log_ratio(u)) / count).clip(1e-140))
    return Check(Cloud(np.concatenate(points), np.concatenate(masses)), aiming.unseen_mass(min(risks), count))


def plain(simulator: Simulator, count: int, rng: np.random.Generator) -> Cloud:
    """Crude Monte Carlo outputs."""
    sizes = np.diff([*range(0, count, _BATCH), count])
    points = [simulator(rng.standard_normal((size, simulator.space.dimension))) for size in sizes]
    return Cloud(np.concatenate(points), np.full(count, 1 / count))


def plain_survey(simulator: Simulator, count: int, score: Score, rng: np.random.Generator) -> Survey:
    u = rng.standard_normal((count, simulator.space.dimension))
    cloud = Cloud(simulator(u), np.full(count, 1 / count))
    return Survey(u, cloud, score(cloud), np.zeros(count, bool))
