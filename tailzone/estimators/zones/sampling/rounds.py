"""Importance sampling for zones: rounds that explore the rim, then one fixed proposal that measures it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core.simulator import Simulator
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.layout import Layout
from tailzone.estimators.sampling.pool import Pool
from tailzone.estimators.zones.cloud import Cloud, worst_piece
from tailzone.estimators.zones.sampling import aiming, probing
from tailzone.estimators.zones.sampling.aiming import Fit
from tailzone.estimators.zones.sampling.strays import Strays
from tailzone.estimators.zones.shaping.field import Family
from tailzone.estimators.zones.sizing import Check
from tailzone.estimators.zones.survey import Findings, Score, Survey

_BATCH = 2**14
_UNPROBED_FRACTION = 0.65  # of the fresh samples, drawn before their grain is judged
LEARNING_MODES, _GUARDING_MODES = 0.3, 0.06  # the share of a proposal on the modes found: in a round, and at the end

Want = Callable[[Survey, int], Floats]  # the weight of each sample in the next proposal, given the last round's size


def explore(
    simulator: Simulator,
    sizes: Sequence[int],
    risk: float,
    score: Score,
    want: Want,
    fit: Fit,
    rng: np.random.Generator,
) -> Survey:
    """Draw rounds of these sizes, each aimed by those before, and pool them. Strays are paid for by the later ones."""
    layout = Layout.of(simulator.space)
    end = simulator.calls + sum(sizes)
    pool, points = Pool(layout.dimension), np.empty((0, simulator.outputs))
    strays, findings = Strays(simulator, layout, risk, rng), Findings()
    proposal = aiming.opening(layout, risk)
    for number in range(len(sizes)):
        size = max(1, (end - simulator.calls) * sizes[number] // sum(sizes[number:]))
        u = proposal.draw(size, rng)
        pool.add(u, proposal)
        points = np.vstack([points, simulator(u)])
        survey = Survey.of(pool.u, Cloud(points, np.exp(pool.log_weights).clip(1e-140)), score)
        survey = replace(survey, findings=findings)
        if number + 1 == len(sizes):
            break
        wanted = want(survey, size)
        aim = aiming.aim(survey, layout, wanted, risk, fit, LEARNING_MODES, rng)
        if number == min(1, len(sizes) - 2):
            strays.search(aim.span, search_calls(end - simulator.calls))
            findings = strays.follow_up(survey, aim, (end - simulator.calls) // 2)
            if findings.proposal is not None:
                aim = aiming.aim(replace(survey, findings=findings), layout, wanted, risk, fit, LEARNING_MODES, rng)
        proposal = aim.proposal
    return with_strays(simulator, survey, risk, rng, strays if len(sizes) > 1 else None)


def search_calls(left: int) -> int:
    return min(max(int(tuning.SEARCH_FRACTION * left), tuning.MIN_SEARCH), left // 6, 5 * tuning.MIN_SEARCH)


def rim_aim(
    simulator: Simulator, survey: Survey, risk: float, rng: np.random.Generator, modes_share: float = _GUARDING_MODES
) -> aiming.Aim:
    layout = Layout.of(simulator.space)
    return aiming.aim(survey, layout, near_rims(survey, [risk]), risk, aiming.by_clusters, modes_share, rng)


def with_strays(
    simulator: Simulator, survey: Survey, risk: float, rng: np.random.Generator, strays: Strays | None = None
) -> Survey:
    """The survey with a last account of its strays, at the cost of the fresh samples. They are sought if not yet."""
    aim = rim_aim(simulator, survey, risk, rng)
    if strays is None:
        strays = Strays(simulator, Layout.of(simulator.space), risk, rng)
        strays.search(aim.span, search_calls(simulator.remaining))
    return replace(survey, findings=strays.follow_up(survey, aim, simulator.remaining // 5))


def near_rims(survey: Survey, risks: Sequence[float]) -> Floats:
    """Weights that give each zone an equal part: its outside, and less and less of each decade of risk within it."""
    tails = tail_masses(survey, min(risks))
    return np.asarray(sum(_near_rim(survey, tails, risk, 1.3) for risk in risks) / len(risks))


def _near_rim(survey: Survey, tails: Floats, risk: float, steepness: float) -> Floats:
    weights = survey.cloud.masses * np.minimum(1, risk / tails) ** steepness
    return np.asarray(weights / weights.sum())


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
    failed = ~survey.cloud.finite
    masses = survey.cloud.masses
    tails = Cloud(survey.cloud.points, masses * ~failed).tail_masses(survey.scores)
    return np.where(failed, max(masses[failed].sum(), risk), tails)


def measure(
    simulator: Simulator,
    survey: Survey,
    families: Mapping[float, Family],
    risks: Sequence[float],
    rng: np.random.Generator,
) -> Check:
    """Spend the rest of the budget on one proposal, aimed at these risks' rims, and on probing it if it is coarse."""
    wanted = np.zeros(len(survey.u))
    for risk in risks:
        # The drawn rim is the one to measure, but it bulges round its own samples: their neighbours get a say too.
        views = (
            [survey, replace(survey, scores=worst_piece(families[risk].scores, survey.cloud.points))]
            if families
            else [survey]
        )
        for view in views:
            wanted += _near_rim(survey, tail_masses(view, risk), 3 * risk, 2.0)
    layout = Layout.of(simulator.space)
    proposal = aiming.aim(survey, layout, wanted, min(risks), aiming.by_clusters, _GUARDING_MODES, rng).proposal
    total = simulator.remaining
    unprobed = math.ceil(_UNPROBED_FRACTION * total)
    points, weights, seeds = [], [], []

    def draw(count: int) -> Check:
        for size in np.diff([*range(0, count, _BATCH), count]):
            seeds.append((size, int(rng.integers(2**63))))
            u = inputs(len(seeds) - 1)
            points.append(simulator(u))
            weights.append(np.exp(-proposal.log_ratio(u)))
        drawn = sum(map(len, weights))
        cloud = Cloud(np.concatenate(points), (np.concatenate(weights) / drawn).clip(1e-140))
        return Check(cloud, aiming.unseen_mass(min(risks), drawn))

    def inputs(batch: int) -> Floats:
        """Drawn again from their seed when wanted, since all of them might not fit in memory."""
        size, seed = seeds[batch]
        random = np.random.default_rng(seed)
        return random.permutation(proposal.draw(size, random))

    def mass_at(u: Floats) -> Floats:
        return np.exp(-proposal.log_ratio(u)) / unprobed

    check = draw(unprobed)
    for risk in sorted(families):
        rim = probing.Rim(families[risk], check.cloud, risk)
        if probing.affordable(rim, check, simulator.remaining):
            batches, rows = np.divmod(rim.founders, _BATCH)
            u = np.concatenate([inputs(batch)[rows[batches == batch]] for batch in np.unique(batches)])
            return probing.probe(simulator, u, check, rim, mass_at, rng)
    return draw(total - unprobed)


def plain(simulator: Simulator, count: int, rng: np.random.Generator) -> Cloud:
    """Crude Monte Carlo outputs."""
    sizes = np.diff([*range(0, count, _BATCH), count])
    points = [simulator(rng.standard_normal((size, simulator.space.dimension))) for size in sizes]
    return Cloud(np.concatenate(points), np.full(count, 1 / count))


def plain_survey(simulator: Simulator, count: int, score: Score, rng: np.random.Generator) -> Survey:
    u = rng.standard_normal((count, simulator.space.dimension))
    return Survey.of(u, Cloud(simulator(u), np.full(count, 1 / count)), score)
