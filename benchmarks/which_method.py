"""Every method for a probability on every problem of TAILS, with its default settings.

python -m benchmarks.which_method [--methods M,M] [--seeds N] [--slow-seeds N] [--budget N]
"""

import argparse
import time

import numpy as np

import tailzone as tz
from benchmarks.problems import TAILS
from tailzone.estimators.table import METHODS

FAR = 1.5  # an ok run is confidently wrong if the truth lies this many times outside its interval


def cell(runs, truth):
    """The relative RMSE; in brackets unless most runs were ok; marked if any was confidently wrong."""
    error = np.sqrt(np.mean([(run.value / truth - 1) ** 2 for run in runs]))
    text = "–" if not any(run.value for run in runs) else ">999" if error > 9.99 else f"{float(f'{100 * error:.2g}'):g}"
    trusted = [run.interval() for run in runs if run.status == "ok"]
    if text != "–" and 2 * len(trusted) <= len(runs):
        text = f"({text})"
    return text + "!" * any(truth > FAR * high or truth < low / FAR for low, high in trusted)


def row(method, seeds, budget):
    cells, held, calls, start = [], [], [], time.process_time()
    for tail in TAILS.values():
        try:
            runs = [
                tz.probability(tail.model, tail.inputs, above=tail.threshold, budget=budget, method=method, rng=seed)
                for seed in range(seeds)
            ]
        except tz.InputError:
            cells.append("n/a")
            continue
        cells.append(cell(runs, tail.truth))
        held += [run.interval()[0] <= tail.truth <= run.interval()[1] for run in runs if run.status == "ok"]
        calls += [run.calls for run in runs]
    if not calls:
        return None
    seconds = (time.process_time() - start) / len(calls)
    coverage = f"{sum(held)}/{len(held)}" if held else "–"
    return [f"`{method}`", *cells, coverage, f"{np.mean(calls):,.0f}", f"{seconds:.2f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", type=lambda text: text.split(","))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--slow-seeds", type=int, default=2, help="for the surrogates")
    parser.add_argument("--budget", type=int, default=10_000)
    arguments = parser.parse_args()
    columns = ["method", *TAILS, "held", "calls", "CPU s"]
    print(f"| {' | '.join(columns)} |\n|---{'|--:' * (len(columns) - 1)}|")
    refused = []
    for entry in METHODS:
        if "probability" in entry.questions and entry.name in (arguments.methods or [entry.name]):
            seeds = arguments.slow_seeds if "surrogates" in entry.place else arguments.seeds
            if cells := row(entry.name, seeds, arguments.budget):
                print(f"| {' | '.join(cells)} |", flush=True)
            else:
                refused.append(entry.name)
    if refused:
        print(f"\nThese need settings that describe the problem: {', '.join(refused)}.")


if __name__ == "__main__":
    main()
