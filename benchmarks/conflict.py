"""Aircraft conflicts: python -m benchmarks.conflict [PART ...] [--seeds N] [--paths N] [--traffic FOLDER]

Parts: references, geometries, wind, methods, model, speed (under a minute), scaling, files (needs --traffic).
Recordings are in benchmarks.conflict_recordings.
"""

import argparse
import math
import resource
import time
import tomllib
from pathlib import Path

import numpy as np

import tailzone as tz
from benchmarks.conflict_reference import aircraft, scenario, simulate, solve
from tailzone.cases.core.kinds import built_in

BOOK = 2.26e-6
REFERENCES = {
    "parallel, 32 nmi": (scenario(aircraft(0, 0, 90), aircraft(0, 32, 90), along_track_nmi_per_min=0), 1.81528e-6),
    "crossing at 90°": (scenario(aircraft(-120, 0, 90), aircraft(0, -78, 0)), 1.137e-9),
}
TURN = {"waypoints_nmi": [[-80, 0], [0, 0], [0, -80]], "speed_kt": 480}
# Each with the span of minutes that holds its risk, and the second simulator's step.
GEOMETRIES = {
    "parallel, 32 nmi": (REFERENCES["parallel, 32 nmi"][0], (14, 20), 0.02),
    "crossing at 90°": (REFERENCES["crossing at 90°"][0], (11.5, 16), 0.005),
    "head-on": (scenario(aircraft(-80, 0, 90), aircraft(80, 20, 270)), (9, 11.5), 0.004),
    "head-on, in the first minute": (scenario(aircraft(-5, 0, 90), aircraft(5, 5.9, 270)), (0.5, 0.8), 0.0005),
    "overtaking": (scenario(aircraft(0, 0, 90, 520), aircraft(20, 25, 90, 440)), (11, 20), 0.02),
    "in trail": (scenario(aircraft(0, 0, 90), aircraft(40, 0, 90)), (14, 20), 0.02),
    "turn towards traffic": (scenario(TURN, aircraft(70, -48, 270)), (11, 17), 0.01),
    "climb through a level": (
        scenario(
            aircraft(-80, 0, 90, flight_level=300, climb_ft_per_min=1500, climb_from_min=7.5),
            aircraft(80, 3, 270, flight_level=310),
        ),
        (7.8, 8.8333),
        0.002,
    ),
    "2,000 ft apart, vertical errors": (
        scenario(
            aircraft(-80, 0, 90, flight_level=300), aircraft(80, 3, 270, flight_level=320), vertical_ft_per_min=15
        ),
        (9, 12),
        0.005,
    ),
    "common": (scenario(aircraft(-80, 0, 90), aircraft(0, -70, 0)), (7, 12), 0.01),
    "busy-crossing": (tomllib.loads(built_in()["busy-crossing"].read_text()), (7, 20), 0.02),
}


WIND = {"share": 0.8, "correlation_nmi": 200}
IN_WIND = {
    **{name: GEOMETRIES[name] for name in ("in trail", "overtaking", "head-on", "crossing at 90°")},
    "crossing at 30°": (scenario(aircraft(-120, 0, 90), aircraft(-126, -73, 60)), (14, 20), 0.005),
    "crossing at 135°": (scenario(aircraft(-100, 0, 90), aircraft(103, -103, 315)), (13, 17), 0.005),
    "turn towards traffic": GEOMETRIES["turn towards traffic"],
    "in trail, entering 4 min apart": (
        scenario(aircraft(0, 0, 90), aircraft(0, 0, 90, entry_min=4)),
        (14, 20),
        0.02,
    ),
    "three in trail": (
        scenario(*(aircraft(east, 0, 90, along_track_nmi_per_min=0.4) for east in (0, 18, 36))),
        (4, 20),
        0.04,
    ),
}


def table(columns, rows):
    print("| " + " | ".join(columns) + " |\n|" + "---|" * len(columns))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def spread(results, truth):
    """The mean, the error of one run, and how many intervals hold the truth."""
    values = np.array([result.probability.value for result in results])
    held = sum(result.probability.low <= truth <= result.probability.high for result in results)
    return values.mean(), values.std(ddof=1) / values.mean(), f"{held}/{len(results)}"


def references(options):
    def rows():
        for name, (case, published) in REFERENCES.items():
            runs = [solve(case, seed=seed) for seed in range(options.seeds)]
            halved = [solve(case | {"time_step_min": 0.125}, seed=seed) for seed in range(options.seeds // 2)]
            mean, error, _ = spread(runs, published)
            width = (runs[0].probability.high - runs[0].probability.low) / 2 / mean
            moved = spread(halved, published)[0] / mean - 1
            yield (
                name,
                published,
                f"{mean:.4g}",
                f"{mean / published - 1:+.1%}",
                f"{error:.2%}",
                f"±{width:.2%}",
                f"{moved:+.2%}",
            )

    table(("Encounter", "Reference", "Mean", "Off by", "Error", "Interval", "Half the step"), rows())


def geometries(options):
    def rows():
        for name, (case, window_min, step_min) in GEOMETRIES.items():
            if options.only not in name:
                continue
            many = len(case["aircraft"]) > 2
            theirs, error = simulate(
                case, options.paths // (1 + many), window_min=window_min, step_min=step_min, aimed=name != "common"
            )
            best = solve(case, seed=10**6)
            ours = best.probability
            small = [solve(case, seed=seed, budget=8000 if many else 2000) for seed in range(4 * options.seeds)]
            theory = None if many else best.approaches[0].paielli_erzberger
            yield (
                name,
                f"{ours.value:.3e} ± {ours.relative_error:.1%}",
                f"{theirs:.3e} ± {error / theirs:.1%}",
                spread(small, ours.value)[2],
                "–" if theory is None else f"{theory:.2g}",
            )

    table(("Encounter", "Default", "Second simulator", "Small runs that hold", "Paielli and Erzberger"), rows())


def wind(options):
    def rows():
        for name, (case, window_min, step_min) in IN_WIND.items():
            if options.only not in name:
                continue
            windy = case | {"wind": WIND}
            theirs, error = simulate(windy, options.paths, window_min=window_min, step_min=step_min, aimed=True)
            calm, ours = solve(case, budget=20_000).probability, solve(windy, budget=60_000).probability
            yield (
                name,
                f"{calm.value:.2e}",
                f"{ours.value:.3e} ± {ours.relative_error:.1%}",
                f"{theirs:.3e} ± {error / theirs:.1%}",
            )

    table(("Encounter", "No shared wind", "With it", "Second simulator"), rows())


def methods(options):
    def rows():
        for method, budget, book in (
            ("gaisa", 61_000, "42%"),
            ("wir", 10_000, "16%"),
            ("sequential-is", 10_000, "–"),
            ("last-particle", 10_000, "–"),
            ("auto", 10_000, "–"),
        ):
            runs = [tz.run("aircraft-conflict", method=method, budget=budget, seed=s) for s in range(2 * options.seeds)]
            mean, error, held = spread(runs, BOOK)
            yield method, f"{budget:,}", f"{mean:.3g}", f"{error:.1%}", book, held

    table(("Method", "Paths", "Mean", "Error", "The book's error", "Intervals that hold"), rows())


def model(options):
    """General methods on the model of the whole traffic, against the case's own estimator."""

    def rows():
        for name, budget in (("aircraft-conflict", 10_000), ("busy-crossing", 10_000), ("busy-crossing", 50_000)):
            case = tz.load(name)
            truth = tz.run(case).probability.value
            runs = [
                tz.probability(case.model, case.inputs, below=5, method="ast", budget=budget, rng=seed)
                for seed in range(options.seeds)
            ]
            held = sum(low <= truth <= high for low, high in (run.interval() for run in runs))
            values = ", ".join(f"{run.value:.2g}" + ("" if run.status == "ok" else f" ({run.status})") for run in runs)
            yield name, f"{truth:.3g}", f"{budget:,}", values, f"{held}/{len(runs)}"

    table(("Scenario", "Own estimator", "Calls", "AST on the model", "Intervals that hold"), rows())


def crowd(count, *, levels, seed=0):
    """Aircraft that cross a sector of 200 nmi from random sides."""
    rng = np.random.default_rng(seed)
    flights = []
    for bearing in rng.uniform(0, 360, count):
        east, north = rng.uniform(60, 110) * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
        track, level = (bearing + 180 + rng.uniform(-50, 50)) % 360, 300 + 10 * int(rng.integers(levels))
        flights.append(aircraft(float(east), float(north), float(track), rng.uniform(400, 500), flight_level=level))
    return scenario(*flights)


def speed(_options):
    def rows():
        cases = {name: case for name, (case, _) in REFERENCES.items()}
        cases["busy-crossing"] = GEOMETRIES["busy-crossing"][0]
        cases["50 aircraft on 10 levels"] = crowd(50, levels=10)
        cases["the same, with vertical errors"] = crowd(50, levels=10) | {"vertical_ft_per_min": 15}
        solve(cases["crossing at 90°"], budget=1000)  # loads the compiled code
        for name, case in cases.items():
            start = time.process_time()
            result = solve(case)
            megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            screened = f"{result.screened_pairs} pairs, under {result.screened_bound:.1g}"
            yield name, f"{time.process_time() - start:.1f}", f"{megabytes:.0f}", f"{result.calls:,}", screened

    table(("Traffic", "CPU seconds", "Peak MB", "Paths", "Screened out"), rows())


def spread_out(count, seed=0):
    """Aircraft on ten levels at the density of the Swiss upper airspace: 36 in a square of 150 nmi."""
    rng = np.random.default_rng(seed)
    side_nmi, flights = 150 * (count / 36) ** 0.5, []
    while len(flights) < count:
        place, level = rng.uniform(0, side_nmi, 2).tolist(), 300 + 10 * int(rng.integers(10))
        if all(other["flight_level"] != level or math.dist(other["start_nmi"], place) > 10 for other in flights):
            flights.append(aircraft(*place, rng.uniform(0, 360), rng.uniform(400, 500), flight_level=level))
    return scenario(*flights)


def scaling(_options):
    def rows():
        solve(spread_out(20), budget=5000)  # loads the compiled code
        cases = {str(count): spread_out(count) for count in (20, 50, 100, 200)}
        cases["200, with vertical errors"] = cases["200"] | {"vertical_ft_per_min": 15}
        cases["200, with shared wind"] = cases["200"] | {"wind": WIND}
        for name, case in cases.items():
            start = time.process_time()
            result = solve(case)
            sampled = sum(bool(part.probability.value) for part in result.parts)
            yield (
                name,
                f"{len(result.parts):,}",
                sampled,
                f"{time.process_time() - start:.1f}",
                result.probability.status,
            )

    table(("Aircraft", "Pairs", "Pairs sampled", "CPU seconds", "Status"), rows())


def files(options):
    results = {path.name: tz.run(path) for path in sorted(options.traffic.glob("*.scn"))}
    rows = [
        (name, len(r.flights), f"{r.probability.value:.4f}", f"{r.probability.low:.5f} to {r.probability.high:.5f}")
        for name, r in results.items()
    ]
    table(("File", "Aircraft", "Any conflict", "Interval"), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["references", "geometries", "methods", "speed"])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--paths", type=int, default=60_000, help="of the second simulator")
    parser.add_argument("--only", default="", help="the geometries whose name holds this")
    parser.add_argument("--traffic", type=Path, default=Path(), help="a folder of BlueSky files")
    options = parser.parse_args()
    for part in options.parts:
        {run.__name__: run for run in (references, geometries, wind, methods, model, speed, scaling, files)}[part](
            options
        )
