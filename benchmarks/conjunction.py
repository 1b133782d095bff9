"""Real conjunction messages beside their published probabilities.

    python -m benchmarks.conjunction DATA [--seeds 1] [--general] [--speed [--release-1 CHECKOUT]]

DATA holds the folders cara_real, alfano2009, omitron and cspoc_itrf, each with its reference.csv.
"""

import argparse
import csv
import math
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

import tailzone as tz
from tailzone.cases.conjunction.messages import scenario_table
from tailzone.cases.core.runner import solve as solve_run
from tailzone.cases.core.running import prepare
from tailzone.formats.space.cdm import read_cdm


def references(folder):
    with (folder / "reference.csv").open() as file:
        return [row | {"path": folder / row["file"]} for row in csv.DictReader(file) if row["file"] and row["hbr_m"]]


def solve(row, seed=0):
    """The result, and the CPU seconds from the file to it."""
    start = time.process_time()
    window_s = 2 * float(row["half_window_s"]) if "half_window_s" in row else None
    table = scenario_table(read_cdm(row["path"])[0], float(row["hbr_m"]), window_s)
    result = solve_run(replace(prepare(row["path"], seed=seed, table=table), details=False))
    return result, time.process_time() - start


def anchors(data):
    """Omitron's and the ITRF references, but for those of another window or of correlated drag errors."""
    rows = references(data / "omitron") + references(data / "cspoc_itrf")
    return [row for row in rows if "Test06" not in row["file"] and "DCP" not in row["method"]]


def nasa(data, seeds):
    print("| objects | speed (m/s) | 2-D | off by | NASA Monte Carlo | full | error | off by | in errors | CPU s |")
    print("|---" * 10 + "|")
    figures, covered = [], []
    for number, row in enumerate(references(data / "cara_real")):
        runs = [solve(row, number * seeds + seed) for seed in range(seeds)]
        (result, seconds), reference = runs[0], float(row["pc_mc"])
        full, off_2d = result.probability, abs(result.pc_2d / float(row["pc2d"]) - 1)
        off = full.value / reference - 1
        score = off / math.hypot(full.relative_error, float(row["mc_hits"]) ** -0.5)
        wrong = not 0.5 < float(row["pc2d"]) / reference < 2
        figures.append((off_2d, full.relative_error, abs(off), abs(score), seconds, wrong, result.pc_2d_misleads))
        every = [run.probability for run, _ in runs]
        mean = np.mean([one.value for one in every])
        # The mean holds each run itself, which narrows the differences by this factor.
        covered += [
            one.low <= one.value + (mean - one.value) / math.sqrt(1 - 1 / seeds) <= one.high
            for one in every
            if seeds > 1
        ]
        print(
            f"| {result.title} | {result.relative_speed_m_s:,.1f} | {result.pc_2d:.3g} | {off_2d:.0e} "
            f"| {reference:.3g} | {full.value:.3g} | {full.relative_error:.2%} "
            f"| {off:+.1%} | {score:+.1f} | {seconds:.2f} |"
        )
    off_2d, error, off, score, seconds, wrong, warned = np.array(figures).T
    print(f"\n{((score <= 3) | (off <= 0.05)).sum()} of {len(off)} within three combined errors or 5%.")
    print(f"Worst: 2-D {off_2d.max():.1e}; full {score.max():.1f} errors; own error {error.max():.2%}.")
    print(f"Median: off by {np.median(off):.1%}; {np.median(seconds):.2f} CPU s a message.")
    print(
        f"Warned of {warned[wrong == 1].sum():.0f} of {wrong.sum():.0f} 2-D values off by a factor of 2, "
        f"and of {warned[wrong == 0].sum():.0f} others."
    )
    if covered:
        print(f"{np.mean(covered):.1%} of {len(covered)} 95% intervals hold the mean over seeds.")


def others(data):
    print("\n| case | reference | ours | off by |\n|---|---|---|---|")
    rows = [(f"Alfano {row['case']}", row, row["pc_mc_alfano"], False) for row in references(data / "alfano2009")[:10]]
    rows += [
        (f"{row['path'].stem}, {row['method'].split(',')[0]}", row, row["value"], row["method"].startswith("2D"))
        for row in anchors(data)
    ]
    for name, row, reference, flat in rows:
        result = solve(row)[0]
        value = result.pc_2d if flat else result.probability.value
        off = f"{value / float(reference) - 1:+.2%}" if float(reference) else f"{value:g}"
        print(f"| {name} | {float(reference):.5g} | {value:.5g} | {off} |")


def general(data):
    """The general `auto` on each message's model, beside the structured estimator."""
    warnings.simplefilter("ignore", tz.ResultWarning)
    runs = {"tz.run(case.with_model(case.model))": [], "tz.probability(case.model, case.inputs)": []}
    for seed, row in enumerate(references(data / "cara_real")):
        case, reference = tz.load(row["path"]), solve(row, seed)[0].probability
        kept = tz.run(case.with_model(case.model), seed=seed).probability
        bare = tz.probability(case.model, case.inputs, below=float(row["hbr_m"]), rng=seed)
        for found, estimate in zip(runs.values(), (kept, bare), strict=True):
            off = estimate.value / reference.value - 1
            found.append((estimate.status, off, off / math.hypot(estimate.relative_error, reference.relative_error)))
    for name, found in runs.items():
        off, errors = np.abs([each[1:] for each in found if each[0] == "ok"]).T
        print(
            f"{name}: {dict(Counter(each[0] for each in found))}. Of those ok, {(errors < 1.96).sum()} lie within 1.96 "
            f"combined errors; the worst is {errors.max():.1f} errors off, and the farthest {off.max():.1%}."
        )


#: Run in each checkout: the CPU seconds of `tz.run` on every message.
TIMING = """
import sys, time, warnings, tailzone as tz
warnings.simplefilter("ignore")
for path in sys.argv[1:2] + sys.argv[1:]:
    start = time.process_time()
    error = tz.run(path).probability.relative_error
    print(time.process_time() - start, error)
"""
CERISE = [
    "1 23606U 95033B   96205.39273562 +.00000083 +00000-0 +23247-4 0  9999",
    "2 23606 098.1025 141.7519 0008991 067.4104 292.8048 14.67264268056023",
]
ARIANE = [
    "1 18208U 86019RF  96205.34413154 +.00001097 +00000-0 +20371-3 0  9993",
    "2 18208 098.4535 334.7433 0014702 119.3840 240.8797 14.67242450509233",
]


def ten_days():
    errors = {"position_sd_m": [100, 500, 100], "velocity_sd_m_s": [0.5, 0.1, 0.1], "axes": "rtn"}
    debris = prepare("debris-sgp4").table
    cerise = debris | {"object": [{"tle": tle} | errors for tle in (CERISE, ARIANE)]}
    cerise["question"] = {"closer_than_m": 10, "around": "1996-07-28T10:00:00Z"}
    for name, table in (("Iridium and Cosmos", debris), ("Cerise and Ariane debris", cerise)):
        start = time.process_time()
        result = solve_run(prepare("x.toml", table=table | {"question": table["question"] | {"window_s": 864_000}}))
        seconds, full = time.process_time() - start, result.probability
        print(f"Ten days of {name}: {seconds:.1f} CPU s, {len(result.passes)} passes, error {full.relative_error:.1%}.")


def speed(data, release_1):
    rows = references(data / "cara_real")
    solve(rows[0])  # loads the compiled kernel
    for checkout in filter(None, (Path(__file__).parents[1], release_1)):
        command = [sys.executable, "-B", "-c", TIMING, *(row["path"].resolve() for row in rows)]
        lines = subprocess.run(command, cwd=checkout, check=True, capture_output=True, text=True).stdout.splitlines()
        seconds, errors = np.loadtxt(lines[1:]).T
        print(f"tz.run in {checkout}: median {np.median(seconds):.3f} CPU s, error at most {errors.max():.2%}.")
    ten_days()
    with tempfile.TemporaryDirectory() as out:
        for name, words in (("One message", [rows[3]["path"], "--no-report"]), ("iridium-cosmos", ["iridium-cosmos"])):
            times = []
            for _ in range(3 if "--no-report" in words else 1):
                start, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
                command = [Path(sys.executable).with_name("tailzone"), "run", *words, "--out", out]
                subprocess.run(command, check=True, capture_output=True)
                times.append(
                    (time.perf_counter() - start, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used)
                )
            wall_s, cpu_s = np.median(times, axis=0)
            print(f"{name}, from process start: {wall_s:.2f} s, {cpu_s:.2f} CPU s.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--general", action="store_true", help="only the general method on each model")
    parser.add_argument("--speed", action="store_true", help="only the times")
    parser.add_argument("--release-1", type=Path, help="a checkout of it, to time beside this one")
    options = parser.parse_args()
    if options.speed:
        speed(options.data, options.release_1)
    elif options.general:
        general(options.data)
    else:
        nasa(options.data, options.seeds)
        others(options.data)


if __name__ == "__main__":
    main()
