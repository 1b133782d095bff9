"""Zones from fixed points, beside Gaussian ellipses: their risk on points that neither has seen. Also reading speed."""

import argparse
import math
import tempfile
import time
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np

from tailzone.cli import main as tailzone
from tailzone.estimators.zones.from_samples import count_outside, gaussian_ellipse, sample_zones
from tailzone.formats.samples.columns import points_in
from tailzone.formats.samples.reading import read_samples

SHAPES = {
    "Gaussian": lambda u: u[:, :2],
    "banana": lambda u: np.column_stack([u[:, 0], 0.3 * u[:, 1] + 0.5 * u[:, 0] ** 2]),
    "two lobes": lambda u: u[:, :2] + np.outer(u[:, 2] > 1, [8, 3]),
    "lognormal spread": lambda u: u[:, :2] * np.exp(0.4 * u[:, 2:]),
}


def ellipse(points, risk):
    return gaussian_ellipse(points, math.sqrt(-2 * math.log(risk)))


def known_laws(seeds, size, risks=(1e-2, 1e-4)):
    print("| points | risk | zone held | its true risk / asked | ellipse's true risk / asked | area / ellipse's |")
    print("|---|---|--:|--:|--:|--:|")
    for name, shape in SHAPES.items():
        fresh, rows = shape(np.random.default_rng(seeds).normal(size=(1_000_000, 3))), []
        for seed in range(seeds):
            points = shape(np.random.default_rng(seed).normal(size=(size, 3)))
            for zone in sample_zones(points, risks, 0.95, seed).zones:
                tested, rival = fresh[: int(100 / zone.risk) * 5], ellipse(points, zone.risk)
                ratios = [count_outside(area, tested) / len(tested) / zone.risk for area in (zone.polygon, rival)]
                rows.append([*ratios, zone.area / rival.area, zone.verified])
        for risk, found in zip(risks, np.reshape(rows, (seeds, len(risks), 4)).swapaxes(0, 1), strict=True):
            ours, theirs, area, verified = np.median(found, axis=0)
            label = f"{risk:g}, {'certified' if verified else 'extrapolated'}"
            held = f"{(found[:, 0] <= 1).sum()} of {seeds}"
            print(f"| {name} | {label} | {held} | {ours:.2f} | {theirs:.1f} | {area:.1f} |")


def real_files(folder, folds=5):
    print("| file | points | risk | outside the zone | outside the ellipse | area / ellipse's |")
    print("|---|--:|---|--:|--:|--:|")
    for path in sorted(folder.iterdir()):
        points = points_in(read_samples(path), None, None, None).rows
        risks, totals = (0.1, 1e-2, 1e-4), np.zeros((3, 3))
        for fold in range(folds):
            unseen = np.arange(len(points)) % folds == fold
            for row, zone in zip(totals, sample_zones(points[~unseen], risks, 0.95, fold).zones, strict=True):
                rival = ellipse(points[~unseen], zone.risk)
                row += [
                    *(count_outside(area, points[unseen]) for area in (zone.polygon, rival)),
                    zone.area / rival.area,
                ]
        for risk, (ours, theirs, area) in zip(risks, totals, strict=True):
            print(f"| {path.name[:20]} | {len(points):,} | {risk:g} | {ours:.0f} | {theirs:.0f} | {area / folds:.1f} |")


def speed():
    print("| a million rows of CSV | CPU seconds |\n|---|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points.csv")
        points = SHAPES["banana"](np.random.default_rng(0).normal(size=(1_000_000, 2)))
        np.savetxt(path, points, "%.6f", ",", header="x,y", comments="")
        out = ["--out", f"{folder}/out"]
        for name, work in {
            "`numpy.loadtxt`": lambda: np.loadtxt(path, delimiter=",", skiprows=1),
            "reading": lambda: points_in(read_samples(path), None, None, None),
            "`tailzone zones`, with its report": lambda: tailzone(["zones", str(path), *out]),
            "`tailzone tail`, with its report": lambda: tailzone(["tail", str(path), "--column", "y", *out]),
        }.items():
            start = time.process_time()
            with redirect_stdout(StringIO()):
                work()
            print(f"| {name} | {time.process_time() - start:.1f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--size", type=int, default=2000)
    parser.add_argument("--files", type=Path, help="instead, cross-validate on a folder of files of points")
    parser.add_argument("--speed", action="store_true", help="instead, time a million points")
    options = parser.parse_args()
    if options.speed:
        speed()
    elif options.files:
        real_files(options.files)
    else:
        known_laws(options.seeds, options.size)


if __name__ == "__main__":
    main()
