"""Each path method on the Brownian bridge: python -m benchmarks.paths [METHOD ...] [--seeds N] [--euler-seeds N]"""

import argparse
import math

import numpy as np

import tailzone as tz
from benchmarks.conflict import table
from tailzone.estimators.paths.bridge import euler_bridge, exact_bridge

# By quadrature of the chain's transition density.
EULER = {2: 2.934e-4, 3: 1.256e-8}
# For each threshold: the paths, and the error that Morio and Balesdent (2016, chapter 9) report with as many.
RUNS = {
    "gaisa": {2: (45_000, "6%"), 3: (89_000, "14%")},
    "wir": {2: (10_000, "10%"), 3: (10_000, "86%")},
    "sequential-is": {2: (2000, "8% (1,000 paths, tuned)"), 3: (2000, "10% (1,000 paths, tuned)")},
    "last-particle": {2: (20_000, "–"), 3: (89_000, "–")},
}


def rows(process, truths, methods, seeds, *, book):
    for method in methods if seeds else ():
        for threshold, (budget, published) in RUNS[method].items():
            truth = truths[threshold]
            estimates = [
                tz.path_probability(*process, above=threshold, budget=budget, method=method, rng=seed)
                for seed in range(seeds)
            ]
            ratios = np.array([estimate.value for estimate in estimates]) / truth
            held = sum(estimate.interval()[0] <= truth <= estimate.interval()[1] for estimate in estimates)
            doubtful = sum(estimate.status != "ok" for estimate in estimates)
            figures = f"{ratios.mean():.3f}", f"{ratios.std(ddof=1):.1%}", f"{held}/{seeds}", doubtful
            yield method, threshold, f"{budget:,}", *figures, *([published] if book else [])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(RUNS))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--euler-seeds", type=int, default=10)
    options = parser.parse_args()
    columns = ("Method", "T", "Paths", "Mean over truth", "Error", "Intervals that hold", "Doubtful")
    print("Euler chain, 1,000 steps\n")
    table((*columns, "The book's error"), rows(euler_bridge(), EULER, options.methods, options.euler_seeds, book=True))
    print("With the maximum of each step, 100 steps\n")
    table(
        columns,
        rows(exact_bridge(), {top: math.exp(-2 * top**2) for top in EULER}, options.methods, options.seeds, book=False),
    )
