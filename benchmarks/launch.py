"""Launch risk: python -m benchmarks.launch [exact] [towns] [coverage] [casex] [reentry] [falcon] [--data FOLDER]

`reentry` and `falcon` need the folder of real files.
"""

import argparse
import resource
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import tailzone as tz
from benchmarks import launch_layouts as layouts
from benchmarks.conflict import table
from tailzone.cases.core.runner import solve
from tailzone.cases.core.running import prepare
from tailzone.cases.launch.questions.reentry import count_bands
from tailzone.formats.population.esri import open_esri
from tailzone.models.launch.harm import casualty_area_m2
from tailzone.models.launch.reentry import people_per_m2

FALCON = """kind = "launch"
[trajectory]
file = "{data}/launch/trajectories/falcon9_gps3_sv01.csv"
pad_latitude_deg = 28.5619
pad_longitude_deg = -80.5772
azimuth_deg = 115
[population]
file = "{data}/launch/population/pop_florida_caribbean_0p025deg.tif"
values = "count"
[weather]
winds = "{data}/fallout/wind/igra2_AUM00011035_2015.txt.gz"
[[failure]]
name = "explosion"
probability = 0.01
from_s = 0
to_s = 480
fragments = "{data}/launch/debris/debris_falcon9.csv"
[[failure]]
name = "loss of thrust"
probability = 0.005
from_s = 0
to_s = 480
fragments = {{ mass_kg = 26000, area_m2 = 150, ballistic_kg_m2 = 600 }}
[[failure]]
name = "malfunction turn"
probability = 0.005
from_s = 0
to_s = 480
fragments = "{data}/launch/debris/debris_falcon9.csv"
[failure.turn]
delay_s = {{ distribution = "uniform", low = 3, high = 7 }}
rate_deg_s = {{ distribution = "uniform", low = 2, high = 30 }}
"""


def compare(name, path, truth, seeds, probability=None):
    results = [tz.run(path, seed=seed) for seed in range(seeds)]
    estimates = [result.expected_casualties for result in results]
    error = np.sqrt(np.mean([(each.value / truth - 1) ** 2 for each in estimates]))
    stated = np.mean([each.relative_error for each in estimates])
    gain = f"{1 / (probability * stated**2) / results[0].calls:,.0f}" if probability else ""
    ok = sum(each.status == "ok" for each in estimates)
    return name, f"{truth:.4g}", f"{error:.2%}", f"{stated:.2%}", f"{ok} of {seeds}", f"{results[0].calls:,}", gain


COLUMNS = ["Case", "Truth", "Error", "Stated error", "ok", "Falls", "Times fewer than plain sampling"]


def exact(folder, options):
    path = layouts.write_drop(folder, np.full((4, 4), 50.0), 0.5, "per_km2")
    rows = [compare("an even population", path, 3 * 2 * 50e-6, options.seeds)]
    table(COLUMNS, [*rows, compare("Gaussian debris over one cell", *layouts.write_one_cell(folder), options.seeds)])


def towns(folder, options):
    rows = []
    for name, deviations in (("a 2 km island under the track", 0), ("a 2 km town 4 standard deviations off it", 4)):
        town = layouts.place_town(150.0, deviations, 5000, 1.0)
        truth, probability = layouts.integrate_town(town)
        rows.append(compare(name, layouts.write_scenario(folder, [town]), truth, options.seeds, probability))
    table(COLUMNS, rows)


def coverage(folder, options):
    held, ok, errors = 0, 0, []
    for seed in range(options.layouts):
        found = layouts.draw_layout(np.random.default_rng([seed, 1]))
        truth = sum(layouts.integrate_town(town)[0] for town in found)
        run = prepare(layouts.write_scenario(folder, found), seed=seed, budget=options.budget)
        estimate = solve(replace(run, details=False)).expected_casualties
        held += estimate.low <= truth <= estimate.high
        ok += estimate.status == "ok"
        errors.append(estimate.value / truth - 1)
    row = options.layouts, f"{options.budget:,}", held, ok, f"{np.sqrt(np.mean(np.square(errors))):.2%}"
    table(["Layouts", "Falls", "Held", "ok", "Error", "Mean error"], [[*row, f"{np.mean(errors):.2%}"]])


def casex(_folder, _options):
    """Pieces over 1 m wide: casex gives narrower ones no slide, and we do."""
    from casex import AircraftSpecs, CriticalAreaModels, enums

    rng, gaps = np.random.default_rng(0), []
    for width_m, mass_kg, speed_m_s, angle_deg in rng.uniform([1.01, 5, 10, 5], [10, 5000, 250, 90], (1000, 4)):
        piece = AircraftSpecs(enums.AircraftType.GENERIC, width_m, mass_kg)
        piece.set_friction_coefficient(0.6)
        piece.set_coefficient_of_restitution(0.7)
        theirs = CriticalAreaModels(0.3, 1.8).critical_area(piece, speed_m_s, angle_deg, 0, 15, False)[0]
        velocity = speed_m_s * np.cos(np.radians(angle_deg)), speed_m_s * np.sin(np.radians(angle_deg))
        ours = casualty_area_m2(
            np.pi * width_m**2 / 4, mass_kg, *velocity, threshold_j=15, restitution=0.7, friction=0.6
        )
        gaps.append(abs(ours / theirs - 1))
    table(["Pieces", "Greatest gap to casex"], [[len(gaps), f"{max(gaps):.2%}"]])


def reentry(_folder, options):
    folder = options.data / "launch"
    world = open_esri(folder / "population" / "gpw4_2020_count_0p5deg.asc.gz", None).read_whole("count")
    ours = people_per_m2(*count_bands(world), np.loadtxt(folder / "reentry" / "byers_651_inclinations.csv")).sum()
    theirs = np.loadtxt(folder / "reentry" / "byers_651_ec_per_m2_by_band.csv").sum()
    table(["Ours, for each m²", "Byers et al.", "Gap"], [[f"{ours:.6f}", f"{theirs:.6f}", f"{ours / theirs - 1:.2%}"]])


def falcon(folder, options):
    (folder / "falcon.toml").write_text(FALCON.format(data=options.data.resolve().as_posix()))
    start, cpu = time.perf_counter(), time.process_time()
    result = tz.run(folder / "falcon.toml")
    tz.write_report(result, folder / "out")
    estimate, memory_mb = result.expected_casualties, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    row = [f"{estimate.value:.3g}", f"{estimate.relative_error:.2%}", estimate.status, f"{result.calls:,}"]
    row += [f"{time.perf_counter() - start:.0f}", f"{time.process_time() - cpu:.0f}", f"{memory_mb:.0f}"]
    table(["Expected casualties", "Stated error", "Status", "Falls", "Seconds", "CPU seconds", "MB"], [row])


TABLES = {each.__name__: each for each in (exact, towns, coverage, casex, reentry, falcon)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=TABLES)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--layouts", type=int, default=34)
    parser.add_argument("--budget", type=int, default=20_000, help="of each layout")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    arguments = parser.parse_args()
    for chosen in arguments.tables:
        with tempfile.TemporaryDirectory() as scratch:
            TABLES[chosen](Path(scratch), arguments)
