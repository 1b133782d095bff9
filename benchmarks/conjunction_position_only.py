"""Real conjunctions whose covariances have no velocity errors, or placeholders for them.

    python -m benchmarks.conjunction_position_only DATA [--every 1] [--budget N]

DATA holds the folders cara_real and armellin.
"""

import argparse
import csv
import gzip
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.conjunction import references
from tailzone.cases.conjunction.messages import scenario_table
from tailzone.cases.conjunction.model import Conjunction
from tailzone.cases.core.runner import solve as solve_run
from tailzone.cases.core.running import prepare
from tailzone.formats.space.cdm import read_cdm

#: Ways to lose a covariance's velocity terms.
DAMAGE = {
    "zeroed": lambda full: np.pad(full[:3, :3], (0, 3)),
    "placeholders": lambda full: np.pad(full[:3, :3], (0, 3)) + np.diag([0, 0, 0, 1e-4, 1e-4, 1e-4]),
    "uncorrelated": lambda full: full * np.kron(np.eye(2), np.ones((3, 3))),
}


def solve(table, seed, budget=None):
    return solve_run(replace(prepare("case.toml", seed=seed, budget=budget, table=table), details=False))


def damaged_table(row, damage):
    table = scenario_table(read_cdm(row["path"])[0], float(row["hbr_m"]))
    for one in table["object"]:
        one["covariance"] = DAMAGE[damage](np.array(one["covariance"])).tolist()
    return table


def _armellin_rows(data):
    with gzip.open(data / "armellin/conjunctions.csv.gz", "rt") as file:
        return [{key.split()[0]: float(value) for key, value in row.items()} for row in csv.DictReader(file)]


def maxima(data, every):
    """The published maximum takes the density as even over the disc, which fails as the miss nears the radius."""
    ratios, sizes = [], []
    for row in _armellin_rows(data)[::every]:
        problem = Conjunction.of(prepare("case.toml", table=_armellin_table(row)).scenario)
        value, scale = problem.plane.maximum(problem.radius_m)
        ratios.append(value / row["Pc_max"])
        sizes.append(scale * problem.plane.sd_m[1] / problem.radius_m)
    off, small = np.abs(np.array(ratios) - 1), np.array(sizes) > 3
    print(
        f"Armellin's maxima: median difference {np.median(off):.1%} over {len(off)}; at most {off[small].max():.1%} on "
        f"the {small.sum()} whose errors there are three radii wide or more."
    )


def armellin_cases(data):
    """Each conjunction as a scenario, with its 2-D probability by independent quadrature."""
    rows = _armellin_rows(data)
    with (data / "armellin/pc_2d.csv").open() as file:
        values = {int(row["id"]): float(row["pc2d_quadrature"]) for row in csv.DictReader(file)}
    return [(_armellin_table(row), values[int(row["ID"])]) for row in rows]


def _armellin_table(row):
    epoch = "2020-01-01T00:00:00Z"  # the set gives none, and two-body motion needs none
    triangle = (["rr"], ["rt", "tt"], ["rn", "tn", "nn"])
    objects = [
        {
            "position_m": [1e3 * row[f"{which}_j2k_{axis}"] for axis in "xyz"],
            "velocity_m_s": [1e3 * row[f"{which}_j2k_v{axis}"] for axis in "xyz"],
            "epoch": epoch,
            "covariance": [[1e6 * row[f"{which}_c_{pair}"] for pair in line] for line in triangle],
            "axes": "rtn",
            "sampling": "equinoctial",
        }
        for which in "ps"
    ]
    return {"kind": "conjunction", "object": objects, "question": {"closer_than_m": 1e3 * row["R"], "around": epoch}}


def report(name, cases, budget):
    """`cases` are a scenario, its reference value and that value's relative error."""
    offs, doubted = [], 0
    for seed, (table, reference, reference_error) in enumerate(cases):
        result = solve(table, seed, budget)
        full = result.probability
        off = full.value / reference - 1
        allowed = max(0.05, 3 * math.hypot(full.relative_error or 0, reference_error))
        if full.status == "ok":
            offs.append((abs(off), abs(off) <= allowed))
        else:
            doubted += 1
        if full.status != "ok" or abs(off) > allowed:
            print(f"  case {seed}: {full.status}, {off:+.1%}, {result.relative_speed_m_s:,.1f} m/s", flush=True)
    off, within = np.array(offs).T
    print(
        f"{name}: {within.sum():.0f} of {len(off)} that are ok lie within three combined errors or 5% "
        f"(median {np.median(off):.2%}, worst {off.max():.1%}); {doubted} are not ok.",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take every n-th of Armellin's cases")
    parser.add_argument("--budget", type=int, help="for each of Armellin's cases")
    options = parser.parse_args()
    rows = references(options.data / "cara_real")
    for damage in DAMAGE:
        cases = [(damaged_table(row, damage), float(row["pc_mc"]), float(row["mc_hits"]) ** -0.5) for row in rows]
        report(f"NASA, velocity terms {damage}, against its Monte Carlo on the whole covariance", cases, None)
    cases = [(table, value, 0.0) for table, value in armellin_cases(options.data)[:: options.every]]
    report("Armellin, against the 2-D quadrature", cases, options.budget)
    maxima(options.data, options.every)


if __name__ == "__main__":
    main()
