"""Zones that hold every piece: on exact clouds, against plain sampling, and on Falcon 9's catalogue and ascent."""

import argparse
import csv
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely

import tailzone as tz
from benchmarks.problems.debris import DEBRIS_CLOUDS
from tailzone.cases.core.scenario import locate
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import from_count
from tailzone.estimators.zones.fragments.search import PieceSampler
from tailzone.estimators.zones.fragments.zones import find_zones
from tailzone.formats.geo.globe import to_globe
from tailzone.models.local_plane import LocalPlane

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
RISKS = [1e-2, 1e-4, 1e-6]
ASCENT = f"""kind = "fallout"
[separation]
trajectory = {{ file = '{DATA}/launch/trajectories/falcon9_gps3_sv01.csv', pad_latitude_deg = 28.5619, \
pad_longitude_deg = -80.5772, azimuth_deg = 42 }}
time_s = {{ distribution = "normal", mean = 168, sd = 0.4 }}
axes = "rtn"
position_sd_m = 300
velocity_sd_m_s = [5, 8, 8]
[weather]
winds = '{DATA}/fallout/wind/igra2_AUM00011035_2015.txt.gz'
[question]
risks = {RISKS}
"""
WHOLE_STAGE = '[stage]\nmass_kg = 22_000\ndrag_area_m2 = { distribution = "loguniform", a = 22, b = 73 }\n'


def exact(arguments):
    print("| Cloud | Verified | True risk holds | Interval holds | Area over the least, mean at each risk | Worst |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, cloud in DEBRIS_CLOUDS.items():
        least, rows = [cloud.least_area(risk) for risk in RISKS], []
        for seed in range(arguments.seeds or 40):
            zones, _, _ = find_zones(
                PieceSampler(cloud.debris_cloud(), Budget(50_000), np.random.default_rng(seed)), RISKS, 0.95
            )
            for zone, area in zip(zones, least, strict=True):
                truth, (low, high) = cloud.risk(zone.polygon), zone.residual.interval()
                rows.append([zone.verified, truth <= zone.risk, low <= truth <= high, zone.area / area])
        rows = np.array(rows)
        fractions = " | ".join(f"{part:.0%}" for part in rows[:, :3].mean(axis=0))
        areas = ", ".join(f"{area:.3f}" for area in rows[:, 3].reshape(-1, len(RISKS)).mean(axis=0))
        areas = " | " if np.isnan(least[0]) else f"{areas} | {rows[:, 3].max():.3f}"
        print(f"| {name} | {fractions} | {areas} |")


def plain(arguments):
    """Every piece of every break-up is dropped, with no weight. The classes are thinned to make that affordable."""
    text, rng = locate(arguments.scenario).read_text(), np.random.default_rng(1)
    text = re.sub(r"(?m)^count = (\d+)", lambda found: f"count = {-(-int(found[1]) // arguments.thin)}", text)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "thinned.toml").write_text(re.sub(r"(?m)^risks = .*", "risks = [1e-2, 1e-3]", text))
        model = tz.load(path).impact_model
        zones = [zone for seed in range(arguments.seeds or 3) for zone in tz.run(path, seed=seed).zones]
    polygons, outside = [zone.polygon for zone in zones], np.zeros(len(zones), int)
    shapely.prepare(polygons)
    space, classes = model.shared_inputs, model.pieces.list_classes(200)
    for _ in range(arguments.breakups // 200):
        x = space.to_physical(rng.normal(size=(200, space.dimension)))
        own = rng.normal(size=(*classes.shape, len(model.pieces.columns)))
        points = model.to_plane_km(model.drop_pieces(x, classes, own).impacts).reshape(*classes.shape, 2)
        outside += [np.sum(~shapely.intersects_xy(each, *points.T).all(axis=0)) for each in polygons]
    print("| Risk asked | Area (km²) | Risk stated (95% interval) | Break-ups outside | Their share (95% interval) |")
    print("|---|--:|--:|--:|--:|")
    for zone, count in zip(zones, outside, strict=True):
        stated, seen = zone.residual, from_count(int(count), arguments.breakups // 200 * 200)
        print(
            f"| {zone.risk:g} | {zone.area:,.0f} | {stated.value:.2e} ({stated.low:.2e} to {stated.high:.2e}) "
            f"| {count} | {seen.value:.2e} ({seen.interval()[0]:.2e} to {seen.interval()[1]:.2e}) |"
        )


def write_falcon(folder, times):
    with (DATA / "launch" / "debris" / "debris_falcon9.csv").open() as file:
        header, *rows = csv.reader(file)
    with (folder / "pieces.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [header, *([name, *(times * int(n) for n in row[:2]), *row[2:]] for name, *row in rows)]
        )
    (folder / "falcon.toml").write_text(f'{ASCENT}[breakup]\nfragments = "pieces.csv"\n')
    return folder / "falcon.toml"


def falcon(_):
    """The whole command, with its report. The winds are Vienna's, for want of the Cape's."""
    print("| Pieces | Wall (s) | CPU (s) | Peak memory (MB) | Zones verified | Area at 1e-6 (km²) |")
    print("|--:|--:|--:|--:|--:|--:|")
    tz.load("kourou-stage")  # compiles the kernel, if that is still to do
    for times in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "tailzone", "run", write_falcon(Path(folder), times), "--out", folder]
            start = time.perf_counter()
            _, _, used = os.wait4(
                subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid, 0
            )
            wall_s, zones = time.perf_counter() - start, json.loads((Path(folder) / "result.json").read_text())["zones"]
        print(
            f"| {4466 * times:,} | {wall_s:.0f} | {used.ru_utime + used.ru_stime:.0f} | {used.ru_maxrss / 1024:,.0f} "
            f"| {sum(zone['verified'] for zone in zones)} of {len(zones)} | {zones[-1]['area']:,.0f} |"
        )


def read_notice():
    """Area B of NAVAREA IV 1096/18."""
    lines = (DATA / "launch" / "nga_launch_warnings.jsonl").read_text().splitlines()
    text = next(each["text"] for each in map(json.loads, lines) if each["id"] == "NAVAREA IV 1096/18").split("B. ")[1]
    corners = np.array(re.findall(r"(\d+)-(\d+)N (\d+)-(\d+)W", text), dtype=float)
    return shapely.Polygon(np.column_stack([-corners[:, 2] - corners[:, 3] / 60, corners[:, 0] + corners[:, 1] / 60]))


def notice(_):
    """The azimuth comes from the notice, so only the range is a true check. The dispersions are plausible ones."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "gps3.toml").write_text(ASCENT + WHOLE_STAGE)
        result = tz.run(path)
    plane, area = LocalPlane(result.origin.latitude_deg, result.origin.longitude_deg), read_notice()
    print(f"Nominal impact: {plane.latitude_deg:.3f}, {plane.longitude_deg:.3f}\n")
    print("| Risk | Area (km²) | Share inside the notice |\n|---|--:|--:|")
    for zone in result.zones:
        shape = to_globe(zone.polygon, plane)
        print(f"| {zone.risk:g} | {zone.area:,.0f} | {(shape & area).area / shape.area:.0%} |")


def main():
    parts = {"exact": exact, "plain": plain, "falcon": falcon, "notice": notice}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int, help="default: 40 for exact, 3 for plain")
    parser.add_argument("--breakups", type=int, default=80_000, help="plain break-ups that check the zones")
    parser.add_argument("--thin", type=int, default=10, help="divides each count, for those")
    parser.add_argument("--scenario", default="stage-breakup", help="whose zones are checked")
    arguments = parser.parse_args()
    if arguments.part in ("falcon", "notice") and not DATA.is_dir():
        print("The folder of real files, ../shared/data, is absent.")
    else:
        parts[arguments.part](arguments)


if __name__ == "__main__":
    main()
