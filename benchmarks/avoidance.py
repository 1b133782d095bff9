"""Burns, replayed by independent code and set beside Pavanello's.

    python -m benchmarks.avoidance DATA [--only replay|pavanello|differing|speed] [--every 40]

DATA holds the folders cara_real, armellin and alfano2009.
"""

import argparse
import csv
import math
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.special import chndtr

from benchmarks.avoidance_replay import Replay, chan
from benchmarks.conjunction import references
from benchmarks.conjunction_position_only import armellin_cases
from tailzone.cases.avoidance.formula import Formula, least_burns, linearise
from tailzone.cases.avoidance.model import Burn, list_threats, period_s
from tailzone.cases.avoidance.scenario import BurnRequest, Execution
from tailzone.cases.avoidance.search import BurnSearch
from tailzone.cases.avoidance.solve import Situation, solve
from tailzone.cases.conjunction.estimator.costs import open_budget
from tailzone.cases.conjunction.messages import scenario_table
from tailzone.cases.conjunction.model import Conjunction
from tailzone.cases.core.running import prepare
from tailzone.formats.space.cdm import read_cdm

TARGET = 1e-6


def avoid(table, **request):
    return solve(Situation([prepare("case.toml", table=table)], ""), BurnRequest(**request))


def threat_of(table):
    problem = Conjunction.of(prepare("case.toml", table=table).scenario)
    return list_threats([problem], problem.around)[0]


def message_table(row):
    window_s = 2 * float(row["half_window_s"]) if "half_window_s" in row else None
    return scenario_table(read_cdm(row["path"])[0], float(row["hbr_m"]), window_s)


def replayed(data, every):
    nasa = [row for row in references(data / "cara_real") if abs(float(row["pc2d"]) / float(row["pc_mc"]) - 1) < 0.1]
    esa = [table for table, value in armellin_cases(data)[::every] if value > TARGET]
    for name, tables in (("NASA's, where the 2-D formula holds", map(message_table, nasa)), ("ESA's", esa)):
        found = []
        for number, table in enumerate(tables):
            lead = (0.5, 1.0, 2.5, 0.3, 4.75)[number % 5]
            result = avoid(table, lead_orbits=lead)
            replay = Replay.of(table, lead * result.period_s)
            after = replay.probability(np.array(result.burn.delta_v_rtn_m_s)) / TARGET
            excess = result.burn.delta_v_m_s / replay.least_m_s(TARGET) - 1
            found.append((after, excess))
            if after > 1 or abs(excess) > 0.02:
                full = result.probability.value
                print(
                    f"  case {number}, lead {lead}: {after:.3f} of the target (full {full:.2e}), {excess:+.1%} in size"
                )
        after, excess = np.array(found).T
        print(
            f"{name}: {(after <= 1).sum()} of {len(after)} meet the target (worst {after.max():.3f} of it); "
            f"{(excess <= 0.02).sum()} are within 2% of the least (median {np.median(excess):+.2%}, worst "
            f"{excess.max():+.2%}).",
            flush=True,
        )


def least_by_chan(table):
    """The product's search, with Chan's formula in the place of the quadrature."""
    threat = threat_of(table)
    lead_s = 2.5 * period_s(threat)
    formula = Formula.at(threat.time_s - lead_s, [linearise(threat, open_budget(), bent=False)], Execution())
    (miss,), (sd,), (effect,) = formula.misses, formula.sds, formula.effects

    def risk(burns_m_s):
        squared = (((miss + burns_m_s @ effect.T) / sd) ** 2).sum(1)
        near = squared < (sd.prod() ** -0.5 + 12) ** 2
        values = np.zeros(len(squared))
        values[near] = chndtr(1 / sd.prod(), 2, squared[near])
        return values

    return least_burns(risk, TARGET, along_track=False)[0], lead_s


def pavanello(data, every):
    with (data / "armellin/pavanello_burns.csv").open() as file:
        theirs = np.array([[float(row[f"dv_{axis}_mm_s"]) / 1e3 for axis in "rtn"] for row in csv.DictReader(file)])
    tables = [table for table, _ in armellin_cases(data)]
    start = time.process_time()
    found = [least_by_chan(table) for table in tables]
    seconds = time.process_time() - start
    ours, his = np.linalg.norm([burn for burn, _ in found], axis=1), np.linalg.norm(theirs, axis=1)
    larger = np.flatnonzero(ours > 1.02 * his)
    print(f"{len(ours):,} burns in {seconds:.0f} CPU s.")
    print(f"Median {1e3 * np.median(ours):.2f} mm/s, his {1e3 * np.median(his):.2f}.")
    print(f"Larger than his by over 2%: {len(larger)}. Smaller by over 2%: {(ours < 0.98 * his).sum()}.")
    for index in larger[:20]:
        after = Replay.of(tables[index], found[index][1]).probability(theirs[index], chan)
        print(
            f"  case {index + 1}: {1e3 * ours[index]:.4g} against {1e3 * his[index]:.4g} mm/s, which gives {after:.5g}"
        )
    after = [
        Replay.of(tables[i], found[i][1]).probability(found[i][0], chan)
        for i in range(0, len(tables), every)
        if ours[i]
    ]
    print(f"{len(after)} of ours, replayed by Chan's formula: from {min(after):.3g} to {max(after):.3g}.")


def differing(data, _):
    """Where the 2-D formula fails, no quadrature can judge: a scan of directions does, and crude sampling."""
    nasa = [references(data / "cara_real")[number] for number in (0, 3, 5, 7, 18)]
    alfano = [references(data / "alfano2009")[number - 1] for number in (1, 2, 4, 8)]
    print("| speed (m/s) | before | target | burn (mm/s) | after | crude | best other, 2% smaller | CPU s |")
    print("|---" * 8 + "|")
    rng = np.random.default_rng(0)
    for row in nasa + alfano:
        table, target = message_table(row), 10.0 ** math.floor(math.log10(float(row["pc_mc"])) - 1)
        start = time.process_time()
        result = avoid(table, lead_orbits=1.5, target=target)
        seconds = time.process_time() - start
        threat = threat_of(table)
        burn = Burn(threat.time_s - 1.5 * result.period_s, np.array(result.burn.delta_v_rtn_m_s))
        search = BurnSearch([threat], BurnRequest(target))
        near = burn.delta_v_rtn_m_s / burn.size_m_s + 0.3 * rng.standard_normal((50, 3))
        others = [Burn(burn.time_s, one) for one in [*near, *rng.standard_normal((100, 3))]]
        best = min(search.rough(other.resized(0.98 * burn.size_m_s)) for other in others)
        crude = "–"
        if target >= 1e-3:
            hits = (threat.after(burn, Execution())(rng.standard_normal((100_000, 12))) < threat.radius_m).sum()
            crude = f"{hits / 1e5:.2e} ± {hits**-0.5:.0%}"
        print(
            f"| {threat.nominal.speed_m_s:.3g} | {result.probability_before.value:.2e} | {target:g} "
            f"| {1e3 * burn.size_m_s:.4g} | {result.probability.value:.2e} | {crude} | {best:.2e} | {seconds:.1f} |",
            flush=True,
        )


def speed(data, _):
    rows = references(data / "cara_real")
    with tempfile.TemporaryDirectory() as out:
        for number, kind in ((24, "a fast pass"), (5, "a bent covariance"), (18, "a slow pass")):
            used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            command = [sys.executable, "-m", "tailzone", "avoid", rows[number]["path"], "--out", out]
            subprocess.run(command, check=True, capture_output=True)
            seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used
            print(f"Every lead and the report, from process start, for {kind}: {seconds:.1f} CPU s.")


def main():
    parts = {"replay": replayed, "pavanello": pavanello, "differing": differing, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--every", type=int, default=40, help="replay every n-th of ESA's cases")
    options = parser.parse_args()
    for name, part in parts.items():
        if options.only in (None, name):
            part(options.data, options.every)


if __name__ == "__main__":
    main()
