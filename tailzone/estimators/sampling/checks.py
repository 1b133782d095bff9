"""The rules that make an estimate `doubtful`, in one table. Every method and every kind of case takes its limits here.

`docs/methods/doubts.md` describes the same table, and a test holds the two together.
"""

import math
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.sampling.resampling import effective_sample_size


class Rule(NamedTuple):
    code: str
    limit: float
    reason: str


# ---- Importance weights. A term is what one sample adds to the estimate.
MIN_EFFECTIVE_SIZE = Rule(
    "few-effective-samples",
    30,
    "With a smaller effective sample size, the sum of the terms is too skewed for its spread to give an interval.",
)
MAX_TERM_FRACTION = Rule(
    "dominant-sample",
    0.1,
    "If one term makes a larger fraction of the estimate, the spread is that of one sample.",
)
MAX_PARETO_SHAPE = Rule(
    "heavy-tail",
    0.7,
    "Terms whose tail has a larger Pareto shape converge too slowly to trust (Vehtari et al. 2024).",
)
MAX_REPLICATE_ERROR = Rule(
    "replicates-disagree",
    0.2,
    "Quasi-random replicates with a larger relative error tell less than the fewest samples that are accepted.",
)
MAX_UNSOLVED_FRACTION = Rule(
    "unsolved-samples",
    0.01,
    "A sample that is to be solved into the event, and is not, counts as a miss, so a larger fraction biases it low.",
)

# ---- Importance weights from a proposal of narrow components, each of which leads to one target by one route.
MIN_EFFECTIVE_SIZE_NARROW = Rule(
    "few-effective-samples-narrow",
    80,
    "A route that no narrow component covers gives rare and huge terms, and a smaller sample often has none of them.",
)
MAX_PARETO_SHAPE_NARROW = Rule(
    "heavy-tail-narrow",
    0.5,
    "Past this shape the terms have no variance, which is the first sign of such a route.",
)
MAX_SEARCH_EXCESS = Rule(
    "search-disagrees",
    2,
    "If the search's own estimate passes the upper bound by a larger factor, the final sample has lost a region.",
)

# ---- Splitting
MIN_FAMILIES = Rule(
    "few-families",
    3,
    "The error comes from the spread between the offspring of different first points, which fewer cannot show.",
)
MAX_LOG_ERROR = Rule(
    "splitting-error",
    1.5,
    "A larger measured error of the logarithm of the probability leaves not even its order of magnitude.",
)
MAX_WALK_LOG_ERROR = Rule(
    "walk-error",
    0.8,
    "The error of a last-particle walk rests on exact draws, and past this size in the logarithm it is a guess.",
)
MAX_VARIANCE_INFLATION = Rule(
    "poor-mixing",
    4,
    "A variance more than so many times that of exact draws shows that copies stay close to their originals.",
)
MAX_STUCK_FRACTION = Rule(
    "stuck-copies",
    0.25,
    "If a larger fraction of the copies never moved, the particles are no sample of their level.",
)
MIN_REPLICAS = Rule(
    "few-replicas",
    8,
    "Fewer replicas of nested sampling cannot show the spread of their sums.",
)
MAX_REPLICA_FRACTION = Rule(
    "dominant-replica",
    0.5,
    "If one replica makes a larger fraction of the variance, the spread is that of one replica.",
)
MAX_ISLAND_ERROR = Rule(
    "islands-disagree",
    0.35,
    "Past this relative error, the answers of independent groups are so skewed that their spread understates it.",
)
MIN_SELECTED_FRACTION = Rule(
    "harsh-selection",
    0.02,
    "A selection that leaves a smaller effective fraction of the paths makes all the later ones copies of a few.",
)

# ---- Design points
MIN_DESIGN_POINT_VISITS = Rule(
    "design-point-missed",
    10,
    "If fewer draws are expected near a likely design point, their spread does not show what it adds.",
)

# ---- Surrogates
MAX_CORRECTION_ERROR = Rule(
    "poor-surrogate",
    0.25,
    "Past this relative error, the true calls that correct a surrogate are too few to show how wrong it is.",
)
MAX_SURPRISE = Rule(
    "surrogate-contradicted",
    4,
    "A true call that contradicts a surrogate by more of its standard deviations shows a part that it has not learnt.",
)
MIN_NESTING = Rule(
    "levels-not-nested",
    0.5,
    "Splitting on surrogates is too low by the fraction of each level that lies in the last, multiplied over levels.",
)
MAX_FLAT_FRACTION = Rule(
    "flat-output",
    0.1,
    "If a larger fraction of the calls tie at the highest safe output, a smooth surrogate misplaces the boundary.",
)

# ---- Sums of estimates
MAX_UNSOUND_FRACTION = Rule(
    "unsound-parts",
    0.02,
    "Parts that are doubtful, or known only by a bound, could move a total if they made a larger fraction of it.",
)

RULES = tuple(value for value in vars().copy().values() if isinstance(value, Rule))

_HARMLESS_FRACTION = 0.01  # a heavy tail is no worry while the largest term makes less of the sum than this


def weight_doubts(terms: Floats, samples: str = "samples", *, narrow: bool = False) -> list[str]:
    """Why an interval for the sum of these terms may not hold. `samples` is the message's word for them."""
    min_size = MIN_EFFECTIVE_SIZE_NARROW if narrow else MIN_EFFECTIVE_SIZE
    max_shape = MAX_PARETO_SHAPE_NARROW if narrow else MAX_PARETO_SHAPE
    size = effective_sample_size(terms)
    if size < min_size.limit - 1e-9:  # so many equal terms pass, whatever the rounding
        shown = math.floor(10 * size + 1e-9) / 10
        why = f"it rests on an effective sample size of {shown:g} {samples}, and {min_size.limit} are needed"
    elif terms.max() > MAX_TERM_FRACTION.limit * terms.sum():
        why = f"one of the {samples} makes {terms.max() / terms.sum():.0%} of it"
    elif _has_heavy_tail(terms, max_shape):
        why = f"the weights of the {samples} have a heavy tail, so it may be low"
    else:
        return []
    return [f"the estimate has not converged: {why}; raise the budget"]


def replicate_doubts(relative_error: float) -> list[str]:
    if relative_error > MAX_REPLICATE_ERROR.limit:
        return ["the estimate has not converged: its independent replicates disagree widely; raise the budget"]
    return []


def spread_doubts(residuals: Floats) -> list[str]:
    """Why an interval for a mean with these deviations may not hold."""
    sizes = np.abs(residuals)
    if not sizes.any():
        return ["every output was the same: a rare different one would not have been seen"]
    if _has_heavy_tail(sizes, MAX_PARETO_SHAPE):
        return ["the mean has not converged: a few extreme outputs carry it; raise the budget"]
    return []


def _has_heavy_tail(terms: Floats, max_shape: Rule) -> bool:
    return bool(terms.max() > _HARMLESS_FRACTION * terms.sum()) and pareto_shape(terms) > max_shape.limit


def pareto_shape(values: Floats) -> float:
    """The shape of a generalised Pareto distribution fitted to the largest values (Zhang and Stephens 2009).

    Moments of order 1/shape and above are infinite. Zero where there is no tail to fit.
    """
    count = int(min(len(values) / 5, 3 * math.sqrt(len(values))))
    top = np.sort(values)[-count - 1 :]
    excess = top[1:] - top[0]
    if count < 5 or excess[count // 4] <= 1e-9 * top[-1]:
        return 0.0
    excess /= excess[-1]
    nodes = 30 + int(math.sqrt(count))
    rates = 1 + (1 - np.sqrt(nodes / (np.arange(nodes) + 0.5))) / (3 * excess[count // 4])
    shapes = np.log1p(-np.outer(rates, excess)).mean(axis=1)
    log_likelihoods = count * (np.log(-rates / shapes) - shapes - 1)
    rate = np.average(rates, weights=np.exp(log_likelihoods - log_likelihoods.max()))
    return float(np.log1p(-rate * excess).mean())
