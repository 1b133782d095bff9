"""The fall kernel against the reference impacts and `solve_ivp`: accuracy, and speed at equal accuracy."""

import argparse
import time
from dataclasses import replace

import numba
import numpy as np

from benchmarks.fall_reference import KOUROU, OTHER_FALLS, REFERENCE_IMPACTS, solve
from tailzone.models.fall.flight import impacts
from tailzone.models.local_plane import WGS84

TIGHT = 1e-12


def kernel(fall):
    points, _ = impacts(fall)
    return np.column_stack([points.latitude_deg, points.longitude_deg, points.time_s])


def miss_m(found, truth):
    found, truth = np.atleast_2d(found, truth)
    return WGS84.inv(found[:, 1], found[:, 0], truth[:, 1], truth[:, 0])[2]


def dispersed(count):
    speed, slope, mass = np.random.default_rng(0).normal([3700, 20, 2600], [3, 0.1, 100], (count, 3)).T
    return replace(KOUROU, speed_m_s=speed, flight_path_deg=slope, mass_kg=mass)


def one_of(batch, row):
    return replace(
        batch, **{key: float(getattr(batch, key)[row]) for key in ("speed_m_s", "flight_path_deg", "mass_kg")}
    )


def seconds(work, clock=time.process_time, repeats=3):
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def accuracy():
    print("| Fall | From the reference (m) | (s) | From tight `solve_ivp` (m) | (s) | µs a fall |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, (fall, reference) in (
        REFERENCE_IMPACTS | {name: (fall, None) for name, fall in OTHER_FALLS.items()}
    ).items():
        (ours,), tight = kernel(fall), solve(fall, "LSODA", TIGHT)
        cells = [
            f"{miss_m(ours, other)[0]:.1f} | {abs(ours[2] - other[2]):.3f}" if other else " | "
            for other in (reference, tight)
        ]
        batch = replace(fall, mass_kg=fall.mass_kg * np.linspace(0.95, 1.05, 2048))
        print(f"| {name} | {' | '.join(cells)} | {seconds(lambda batch=batch: impacts(batch)) / 2048 * 1e6:.0f} |")


def speed(compared, timed):
    """Each of SciPy's solvers gets the loosest tolerance at which its RMS error is no more than the kernel's."""
    falls = [one_of(dispersed(compared), row) for row in range(compared)]
    truth = [solve(fall, "DOP853", TIGHT) for fall in falls]

    def error_m(found):
        return float(np.sqrt(np.mean(miss_m(found, truth) ** 2)))

    ours_m, rows = error_m(kernel(dispersed(compared))), []
    for method in ("RK45", "DOP853", "LSODA"):
        for rtol in 10 ** -np.arange(5, 11, 0.5):

            def peer(method=method, rtol=rtol):
                return [solve(fall, method, rtol) for fall in falls]

            if (peer_m := error_m(peer())) <= ours_m:
                break
        rows.append((f"`solve_ivp`, {method}, rtol {rtol:.0e}", peer_m, compared / seconds(peer)))
    best_peer, batch, cores = max(rate for _, _, rate in rows), dispersed(timed), numba.config.NUMBA_NUM_THREADS
    for threads in sorted({1, cores}):
        numba.config.NUMBA_NUM_THREADS = threads
        clock = time.process_time if threads == 1 else time.perf_counter
        rate = timed / seconds(lambda: impacts(batch), clock)
        rows.append((f"tailzone, {threads} thread{'s' * (threads > 1)}", ours_m, rate))
    print("| Solver | RMS error (m) | Falls a second | Over the fastest `solve_ivp` |\n|---|--:|--:|--:|")
    for name, error, rate in rows:
        print(f"| {name} | {error:.2f} | {rate:,.0f} | {rate / best_peer:,.{int(rate <= best_peer)}f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["accuracy", "speed"])
    parser.add_argument("--compared", type=int, default=12, help="falls that both solvers compute")
    parser.add_argument("--timed", type=int, default=100_000, help="falls in the kernel's batch")
    arguments = parser.parse_args()
    if arguments.part == "accuracy":
        accuracy()
    else:
        speed(arguments.compared, arguments.timed)


if __name__ == "__main__":
    main()
