"""The Kourou stage: its zones against plain Monte Carlo, its chance of passing 20 km, and the time of a run."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace

import numpy as np
import shapely
from scipy import stats

import tailzone as tz
from tailzone.cases.core.runner import solve
from tailzone.cases.core.running import prepare
from tailzone.reports.zones.exports import zone_files

RISKS = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6]
CHUNK = 200_000


def answer(name, question, seed, budget):
    table = prepare(name).table | {"question": question}
    return solve(replace(prepare(name, seed=seed, budget=budget, table=table), details=False))


def published(result):
    """The zones as their GeoJSON file has them, so that the export is checked too."""
    features = json.loads(zone_files(result)["zones.geojson"]())["features"]
    return [shapely.geometry.shape(feature["geometry"]) for feature in features]


def zones(arguments):
    """The same plain falls check every seed's zones. Their inputs come from SciPy, not from the estimators' map."""
    results = [answer(arguments.scenario, {"risks": RISKS}, seed, 50_000) for seed in range(arguments.seeds or 5)]
    shapes = np.array([published(result) for result in results])
    core = shapely.intersection_all(shapes.ravel())
    shapely.prepare([core, *shapes.ravel()])
    model, rng = tz.load(arguments.scenario).impact_model, np.random.default_rng(2016)
    outside, falls = np.zeros(shapes.shape, dtype=int), 0
    while falls < arguments.falls:
        x = np.column_stack([each.whole.rvs(CHUNK, random_state=rng) for each in model.distributions.values()])
        points = np.array(model.compute_impacts(x)[:2])[::-1]
        points = points[:, ~shapely.contains_xy(core, *points)]
        outside += (~shapely.contains_xy(shapes[..., None], *points)).sum(axis=-1)
        falls += CHUNK

    print(f"{falls:,} plain falls, {len(results)} runs of 50,000 calls.\n")
    print(
        "| Risk asked | Verified | Area (km²) | Risk stated | Falls outside | Their share (95% interval) | Worst run |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    for column, risk in enumerate(RISKS):
        found = [result.zones[column] for result in results]
        count = round(outside[:, column].mean())
        low, high = stats.binomtest(count, falls).proportion_ci()
        print(
            f"| {risk:.0e} | {sum(zone.verified for zone in found)} of {len(found)} "
            f"| {np.mean([zone.area for zone in found]):.1f} | {np.mean([zone.residual.value for zone in found]):.2e} "
            f"| {count:,} | {count / falls:.2e} ({low:.2e} to {high:.2e}) | {outside[:, column].max() / falls:.2e} |"
        )


def reference(case, distance_km, scrambles=8):
    """Importance sampling written apart from the estimators: Sobol points about both ends of the long axis."""
    to_physical, steps = case.inputs.to_physical, np.eye(len(case.names))
    axes, lengths_km, _ = np.linalg.svd((case.model(to_physical(steps)) - case.model(to_physical(-steps))) / 2)
    shift = axes[:, 0] * distance_km / lengths_km[0]
    values = []
    for seed in range(scrambles):
        normals = stats.norm.ppf(stats.qmc.Sobol(len(steps), rng=seed).random(2**14))
        u = np.vstack([normals + shift, normals - shift])
        weights = np.exp(shift @ shift / 2) / np.cosh(u @ shift)
        values.append(np.mean(weights * (np.hypot(*case.model(to_physical(u)).T) > distance_km)))
    return np.mean(values), stats.sem(values) / np.mean(values)


def distance(arguments):
    case, seeds = tz.load("kourou-stage"), range(arguments.seeds or 50)
    print(f"| Beyond | Reference | Mean of {len(seeds)} runs | Relative RMSE | 95% interval holds | Status ok |")
    print("|---|--:|--:|--:|--:|--:|")
    for distance_km in (20, 12):
        truth, error = reference(case, distance_km)
        found = [answer("kourou-stage", {"farther_than_km": distance_km}, seed, 5_000).probability for seed in seeds]
        values = np.array([estimate.value for estimate in found])
        print(
            f"| {distance_km} km | {truth:.3e} ± {error:.2%} | {values.mean():.3e} "
            f"| {np.sqrt(np.mean((values / truth - 1) ** 2)):.2%} "
            f"| {sum(estimate.low <= truth <= estimate.high for estimate in found)} "
            f"| {sum(estimate.status == 'ok' for estimate in found)} |"
        )


def timing(_):
    print("| Command | Wall (s) | CPU (s) | Peak memory (MB) |\n|---|--:|--:|--:|")
    tz.load("kourou-stage")  # compiles the kernel, if that is still to do
    for flags in ([], ["--no-report"], ["--no-report", "--budget", "600000"]):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "tailzone", "run", "kourou-stage", "--out", folder, *flags]
            start = time.perf_counter()
            _, status, used = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
            wall_s = time.perf_counter() - start
        if status:
            raise SystemExit(f"{' '.join(command)} failed")
        name = " ".join(["tailzone run kourou-stage", *flags])
        print(f"| `{name}` | {wall_s:.1f} | {used.ru_utime + used.ru_stime:.1f} | {used.ru_maxrss / 1024:,.0f} |")


def main():
    parts = {"zones": zones, "distance": distance, "time": timing}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int, help="default: 5 for zones, 50 for distance")
    parser.add_argument("--falls", type=float, default=1e7, help="plain falls that check the zones")
    parser.add_argument("--scenario", default="kourou-stage", help="whose zones are checked")
    arguments = parser.parse_args()
    parts[arguments.part](arguments)


if __name__ == "__main__":
    main()
