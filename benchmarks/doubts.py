"""How often the interval from importance weights holds, by their effective sample size and whatever the status."""

import argparse
import math
import warnings
from itertools import pairwise
from unittest.mock import patch

import numpy as np

import tailzone as tz
from benchmarks.problems import TAILS
from benchmarks.tails import header, row
from tailzone.estimators.paths.bridge import exact_bridge
from tailzone.estimators.sampling import weighted
from tailzone.estimators.sampling.resampling import effective_sample_size

EDGES = (0, 10, 20, 30, 50, 80, math.inf)


def tails(seed):
    """Each classic problem, by one of three methods with 500 to 4,000 calls."""
    rng = np.random.default_rng(seed)
    for problem in TAILS.values():
        options = {"method": str(rng.choice(["ce", "anais", "nais"])), "budget": int(10 ** rng.uniform(2.7, 3.6))}
        yield tz.probability(problem.model, problem.inputs, above=problem.threshold, rng=seed, **options), problem.truth


def paths(seed):
    """The Brownian bridge, with 500 to 1,200 paths."""
    budget = int(np.random.default_rng(seed).integers(500, 1200))
    for top in (2, 3):
        estimate = tz.path_probability(*exact_bridge(), above=top, budget=budget, method="sequential-is", rng=seed)
        yield estimate, math.exp(-2 * top**2)


def tally(runs, seeds):
    """The rules for weights are replaced by a record of the size. Runs that another check doubts are left out."""
    sizes, found = [], []

    def record(terms, *_, **__):
        sizes.append(effective_sample_size(terms))
        return []

    with patch.object(weighted, "weight_doubts", record), warnings.catch_warnings(action="ignore"):
        for seed in range(seeds):
            for estimate, truth in runs(seed):
                if estimate.status == "ok":
                    low, high = estimate.interval()
                    found.append((sizes[-1], low <= truth <= high))
    size, held = np.array(found).T
    bands = [(size >= low) & (size < high) for low, high in pairwise(EDGES)]
    return [f"{held[band].sum():.0f}/{band.sum()}" for band in bands]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = parser.parse_args().seeds
    header("problems", *(f"from {low}" for low in EDGES[:-1]))
    for runs in (tails, paths):
        row(runs.__name__, *tally(runs, seeds))


if __name__ == "__main__":
    main()
