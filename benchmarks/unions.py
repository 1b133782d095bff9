"""Unions of rare events: python -m benchmarks.unions [accuracy] [speed] [--seeds N]"""

import argparse
import time

import numpy as np
from scipy import integrate, stats

import tailzone as tz
from benchmarks.conflict import table

POLYGON = 1.52230e-8  # Le Bail's 360 sides round a circle of radius 6, by quadrature


def polygon(sides):
    angles = np.arange(sides) * 2 * np.pi / sides
    return np.c_[np.cos(angles), np.sin(angles)]


def outside_polygon(sides, radius, tail=lambda squared: np.exp(-squared / 2)):
    """The chance of falling outside, where `tail` is that of the squared distance from the centre."""
    return (
        integrate.quad(lambda angle: tail((radius / np.cos(angle)) ** 2), 0, np.pi / sides, epsabs=0)[0] * sides / np.pi
    )


def random_normals(count, dimension):
    normals = np.random.default_rng(0).standard_normal((count, dimension))
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def shells(x):
    """Three independent events, each outside a circle."""
    return x[:, 0::2] ** 2 + x[:, 1::2] ** 2


def accuracy(options):
    student = stats.multivariate_t([0, 0], df=5)
    student_truth = outside_polygon(12, 30, lambda squared: stats.f.sf(squared / 2, 2, 5))
    problems = [
        ("360 sides", polygon(360), 2, 6, POLYGON, ("aloe", "directional-union"), None),
        ("12 sides, Student inputs", polygon(12), student, 30, student_truth, ("aloe", "directional-union"), None),
        ("16 sides", polygon(16), 2, 6, outside_polygon(16, 6), ("aloe-mls",), 400_000),
        ("3 circles in 6 inputs", shells, 6, 30, 1 - (1 - np.exp(-15)) ** 3, ("aloe-mls",), None),
    ]

    def rows():
        for name, events, inputs, above, truth, methods, budget in problems:
            for method in methods:
                estimates = [
                    tz.union_probability(events, inputs, above=above, method=method, budget=budget, rng=seed)
                    for seed in range(options.seeds)
                ]
                ratios = np.array([estimate.value for estimate in estimates]) / truth
                held = sum(estimate.interval()[0] <= truth <= estimate.interval()[1] for estimate in estimates)
                calls = max(estimate.calls for estimate in estimates)
                figures = (
                    f"{ratios.mean():.4f}",
                    f"{100 * ratios.std(ddof=1):.2g}%",
                    f"{100 * abs(ratios - 1).max():.2g}%",
                )
                yield name, f"{truth:.5e}", method, f"{calls:,}", *figures, f"{held}/{options.seeds}"

    table(("Union", "Truth", "Method", "Calls", "Mean over truth", "Error", "Worst", "Intervals that hold"), rows())


def speed(_options):
    def rows():
        normals = random_normals(2000, 20)
        tz.union_probability(polygon(4), 2, above=3)  # imports
        for method in ("aloe", "directional-union"):
            for offset in (4.5, 8):
                start = time.process_time()
                estimate = tz.union_probability(normals, 20, above=offset, method=method, rng=0)
                answer = f"{estimate.value:.4g} ± {estimate.relative_error:.2%}"
                yield (
                    method,
                    offset,
                    answer,
                    f"{2000 * stats.norm.sf(offset):.4g}",
                    f"{time.process_time() - start:.2f}",
                )

    print("2,000 half-spaces in 20 dimensions\n")
    table(("Method", "Offset", "Union", "Sum of the parts", "CPU seconds"), rows())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["accuracy", "speed"])
    parser.add_argument("--seeds", type=int, default=20)
    options = parser.parse_args()
    for part in options.parts:
        {"accuracy": accuracy, "speed": speed}[part](options)
