"""Moves along a thin event, where plain moves shrink to its thickness and leave every other direction frozen.

Each chain draws a pivot y near its point x, and measures the score's gradient at the pivot. Given y, x is normal
with one variance in every direction, so moves that are short along the gradient and long across it keep that normal.
This is a Gibbs sampler on (x, y), exact however poor the gradient: taken at x itself, it would not be.
"""

import math
from dataclasses import replace

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.sampling.moves import Candidates, metropolis, propose, tune_step
from tailzone.estimators.sampling.splitting.particles import Particles, Score

_MIN_CHAINS = 30  # fewer could not tune two steps
_MIN_MOVES = 16
_MOVES_PER_GRADIENT_CALL = 3  # so that gradients take a quarter of the calls at most
_THINNEST = 1e-9  # across a thinner event, differences of the score are rounding
_FIRST_REACH = 0.3  # times the root of the thickness, which is how far a curved sheet stays flat
_RETRY_THINNER = 5  # a slide that did not pay is tried again when the event is so many times thinner
_REACH = 2.5  # the pivot's distance, in moves across the gradient
_MIN_GAIN = 3.0  # how much longer those moves must be than plain ones, to pay for the gradient
_DIFFERENCE = 1e-4  # of the pivot's distance


def layout(particles: Particles, calls: int) -> tuple[int, int] | None:
    """The chains and moves that `calls` pay for, if sliding may pay."""
    dimension = particles.u.shape[1]
    gradient_calls = dimension + 1
    moves = max(_MIN_MOVES, _MOVES_PER_GRADIENT_CALL * gradient_calls)
    chains = calls // (gradient_calls + moves)
    is_thin = dimension > 1 and _THINNEST < particles.step < particles.slide_below
    return (chains, moves) if is_thin and chains >= _MIN_CHAINS else None


def slide(seeds: Particles, score: Score, moves: int, rng: np.random.Generator) -> Particles:
    """Every state of `moves` moves of each seed, in turn along the gradient and across it."""
    u, scores = seeds.u, seeds.scores
    reach = seeds.reach or _FIRST_REACH * math.sqrt(seeds.step)
    pivots = u + reach * rng.standard_normal(u.shape)
    normals = _directions(pivots, score, _DIFFERENCE * reach)
    centres = pivots / (1 + reach**2)
    sd = reach / math.sqrt(1 + reach**2)
    steps = [seeds.step / sd, 1 / _REACH]
    sweeps = []
    for number in range(moves):
        across = number % 2
        local = (u - centres) / sd
        change = propose(local, steps[across], rng) - local
        along = normals * np.einsum("ij,ij->i", change, normals)[:, None]
        candidates = Candidates(u + sd * (change - along if across else along))
        sweep = metropolis(u, scores, candidates, score, seeds.passes)
        u, scores = sweep.u, sweep.outputs
        steps[across] = tune_step(steps[across], sweep.trials)
        sweeps.append(sweep)
    short, long = (sd * step / math.sqrt(1 + step**2) for step in steps)
    if long > _MIN_GAIN * short:
        return replace(seeds.with_states(sweeps), step=short, reach=min(_REACH * long, 1.0))
    return replace(seeds.with_states(sweeps), step=short, reach=0.0, slide_below=short / _RETRY_THINNER)


def _directions(points: Floats, score: Score, difference: float) -> Floats:
    """The unit gradient at each point; the first axis where the score has none."""
    count, dimension = points.shape
    offsets = difference * np.eye(dimension + 1, dimension, -1)
    scores = score((points[:, None] + offsets).reshape(-1, dimension)).reshape(count, -1)
    with np.errstate(invalid="ignore", over="ignore"):
        slopes = np.nan_to_num(scores[:, 1:] - scores[:, :1], nan=0, posinf=0, neginf=0)
    slopes[~slopes.any(axis=1), 0] = 1
    slopes /= np.abs(slopes).max(axis=1, keepdims=True)
    return slopes / np.linalg.norm(slopes, axis=1, keepdims=True)
