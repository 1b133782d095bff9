"""The default and the general methods on a built-in conjunction, over seeds.

python -m benchmarks.conjunction_methods [--scenario iridium-cosmos] [--methods auto ast ce anais] [--seeds 20]
"""

import argparse
import time
from collections import Counter

import numpy as np

import tailzone as tz
from tailzone.cases.conjunction.estimator.method import choose_budget, estimate_collision
from tailzone.cases.conjunction.model import Pass
from tailzone.cases.conjunction.questions import describe_pass
from tailzone.estimators.core.budget import Budget

# Iridium-Cosmos from 3.6 billion pairs in an independent NumPy program; the other from the default method.
REFERENCES = {"iridium-cosmos": 1.12e-6, "debris-sgp4": 5.15e-5}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", choices=REFERENCES, default="iridium-cosmos")
    parser.add_argument("--methods", nargs="+", default=["default", "ast", "ce", "anais", "auto"])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--budget", type=int, default=100_000, help="of the general methods")
    options = parser.parse_args()
    case, reference = tz.load(options.scenario), REFERENCES[options.scenario]
    encounter, below = case.conjunction.encounter, case.conjunction.radius_m
    sgp4 = dict(describe_pass(case.conjunction, Pass.of(case.conjunction.catalogued or encounter)))
    print("SGP4: {miss_distance_m:.2f} m at {tca}, {relative_speed_m_s:.1f} m/s\n".format(**sgp4))
    print(
        "| method | runs | mean | off by | error | statuses | trusted intervals that miss | CPU s |\n"
        + "|---" * 8
        + "|"
    )
    for method in options.methods:
        start = time.process_time()
        runs = [
            estimate_collision(encounter, below, Budget(choose_budget(encounter)), np.random.default_rng(seed))
            if method == "default"
            else tz.probability(case.model, case.inputs, below=below, method=method, budget=options.budget, rng=seed)
            for seed in range(options.seeds)
        ]
        seconds = (time.process_time() - start) / len(runs)
        values = np.array([run.value for run in runs])
        trusted = [run.interval() for run in runs if run.status in ("ok", "unreached")]
        missed = sum(not low <= reference <= high for low, high in trusted)
        statuses = ", ".join(f"{count} {status}" for status, count in Counter(run.status for run in runs).items())
        error = f"{values.std(ddof=1) / values.mean():.1%}" if values.any() else "–"
        print(
            f"| {method} | {len(runs)} | {values.mean():.3g} | {values.mean() / reference - 1:+.1%} | {error} "
            f"| {statuses} | {missed} of {len(trusted)} | {seconds:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
