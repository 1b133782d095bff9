"""Conflicts from recorded traffic: python -m benchmarks.conflict_recordings [PART ...] [--recording FILE --at TIME]

Parts: typed, errors; and speed, which needs a recording.
"""

import argparse
import math
import resource
import subprocess
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from benchmarks.conflict import table
from benchmarks.conflict_reference import scenario, solve

AT = "2018-08-01T11:30:00Z"
AT_S = 1_533_123_000
# Four aircraft as they are at AT: a crossing, one a level above it, and one that descends through both levels.
FLIGHTS = [
    {
        "name": "EAST",
        "latitude_deg": 47.0,
        "longitude_deg": 6.0,
        "track_deg": 90,
        "speed_kt": 460,
        "altitude_ft": 35_000,
    },
    {
        "name": "NORTH",
        "latitude_deg": 45.3,
        "longitude_deg": 8.0,
        "track_deg": 0,
        "speed_kt": 440,
        "altitude_ft": 35_000,
    },
    {
        "name": "OVER",
        "latitude_deg": 47.0,
        "longitude_deg": 9.0,
        "track_deg": 270,
        "speed_kt": 450,
        "altitude_ft": 36_000,
    },
    {
        **{"name": "DOWN", "latitude_deg": 47.22, "longitude_deg": 9.5, "track_deg": 270, "speed_kt": 430},
        **{"altitude_ft": 39_000, "climb_ft_per_min": -500},
    },
]


def fly(flight, seconds, errors_nmi=(0.0, 0.0)):
    """The state so long after AT, in small steps on the ellipsoid, and then moved ahead and to the left."""
    latitude, longitude = math.radians(flight["latitude_deg"]), math.radians(flight["longitude_deg"])
    track = math.radians(flight["track_deg"])
    ahead_m, left_m = 1852 * (flight["speed_kt"] * seconds / 3600 + errors_nmi[0]), 1852 * errors_nmi[1]
    north_m = ahead_m * math.cos(track) + left_m * math.sin(track)
    east_m = ahead_m * math.sin(track) - left_m * math.cos(track)
    for _ in range(20):
        squeeze = 1 - 0.00669438 * math.sin(latitude) ** 2
        turn = north_m / 20 * squeeze**1.5 / 6_335_439.3
        longitude += east_m / 20 * math.sqrt(squeeze) / 6_378_137 / math.cos(latitude + turn / 2)
        latitude += turn
    rate = flight.get("climb_ft_per_min", 0)
    return {
        "time": AT_S + seconds,
        "name": flight["name"],
        "latitude": round(math.degrees(latitude), 6),
        "longitude": round(math.degrees(longitude), 6),
        "feet": flight["altitude_ft"] + rate * seconds / 60,
        "knots": flight["speed_kt"],
        "track": flight["track_deg"],
        "rate": rate,
    }


def record(flights=FLIGHTS, seconds=range(-120, 1, 10)):
    return [fly(flight, second) for second in seconds for flight in flights]


def _address(state):
    return state.get("address") or state["name"].encode().hex()[-6:]


def as_traffic(states):
    lines = ["timestamp,icao24,callsign,latitude,longitude,altitude,groundspeed,track,vertical_rate"]
    for s in states:
        place = datetime.fromtimestamp(s["time"], UTC), _address(s), s["name"], s["latitude"], s["longitude"]
        lines.append(",".join(map(str, (*place, s["feet"], s["knots"], s["track"], s["rate"]))))
    return "\n".join(lines)


def as_opensky(states):
    lines = ["time,icao24,lat,lon,velocity,heading,vertrate,callsign,onground,baroaltitude,geoaltitude,lastposupdate"]
    for s in states:
        motion = round(s["knots"] * 1852 / 3600, 3), s["track"], round(s["rate"] * 0.3048 / 60, 3)
        heights = round(s["feet"] * 0.3048, 2), round(s["feet"] * 0.32, 2)
        start = s["time"], _address(s), s["latitude"], s["longitude"], *motion, f"{s['name']:8}"
        lines.append(",".join(map(str, (*start, s.get("ground", False), *heights, s.get("seen", s["time"])))))
    return "\n".join(lines)


def as_flightradar(states):
    lines = ["Timestamp,UTC,Callsign,Position,Altitude,Speed,Direction"]
    for s in states:
        start = s["time"], f"{datetime.fromtimestamp(s['time'], UTC):%Y-%m-%dT%H:%M:%SZ}", s["name"]
        place = f'"{s["latitude"]},{s["longitude"]}"'
        lines.append(",".join(map(str, (*start, place, round(s["feet"]), s["knots"], s["track"]))))
    return "\n".join(lines)


def solve_text(folder, text, *, seed=0, budget=None, **keys):
    """The product's result for a recording."""
    path = Path(folder) / "tracks.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return solve({"kind": "conflict", "traffic": str(path), "at": AT, **keys}, seed=seed, budget=budget)


def drifting(count, sd_kt, rng, *, freedom=None):
    """Flights whose reported velocities are out by steady amounts: normal, or Student's with that `freedom`."""
    states = []
    for number in range(count):
        flight = {**FLIGHTS[0], "name": f"F{number:03}", "latitude_deg": 20 + 0.25 * number}
        drift_kt = np.array(sd_kt) * (rng.standard_t(freedom, 2) if freedom else rng.standard_normal(2))
        states += [fly(flight, second, drift_kt * second / 3600) for second in range(-360, 1, 60)]
    return states


def typed(_options):
    def rows():
        results = {"typed in": solve(scenario(*FLIGHTS))}
        with tempfile.TemporaryDirectory() as folder:
            for seed, write in enumerate((as_traffic, as_opensky, as_flightradar), start=1):
                results[write.__name__[3:]] = solve_text(folder, write(record()), seed=seed)
            whole = as_traffic(record(seconds=range(-120, 1260, 10)))
            results["traffic, following the tracks"] = solve_text(folder, whole, seed=4, follow="track")
        for name, result in results.items():
            answer = result.probability
            yield name, f"{answer.value:.4g}", f"{answer.low:.4g} to {answer.high:.4g}"

    table(("Traffic", "Any conflict", "95% interval"), rows())


def errors(_options):
    def rows():
        with tempfile.TemporaryDirectory() as folder:
            for name, freedom in (("normal", None), ("Student, 2 degrees", 2)):
                runs = [
                    solve_text(
                        folder, as_traffic(drifting(150, (12, 6), rng, freedom=freedom)), budget=200, horizon_min=5
                    )
                    for rng in np.random.default_rng(0).spawn(20)
                ]
                along = [run.recording.errors[0] for run in runs]
                held = sum(low <= 0.2 <= high for low, high in (error.growth_interval for error in along))
                mean = f"{np.mean([error.growth_per_min for error in along]):.3f}"
                yield (
                    name,
                    *(("–", "–") if freedom else (mean, f"{held}/20")),
                    f"{sum(error.heavy for error in along)}/20",
                )

    table(("Errors", "Mean growth found, of 0.2", "Intervals that hold", "Called heavy"), rows())


def speed(options):
    def rows():
        for flags in (["--at", options.at], ["--at", options.at, "--follow", "track"], ["--every", "1"]):
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            with tempfile.TemporaryDirectory() as folder:
                command = [sys.executable, "-m", "tailzone", "run", str(options.recording), *flags, "--out", folder]
                subprocess.run(command, check=True, capture_output=True)
            yield f"`{' '.join(flags)}`", f"{sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before:.1f}"

    table(("Options", "CPU seconds, with start-up and the report"), rows())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["typed", "errors"])
    parser.add_argument("--recording", type=Path)
    parser.add_argument("--at", default=AT)
    options = parser.parse_args()
    for part in options.parts:
        {run.__name__: run for run in (typed, errors, speed)}[part](options)
