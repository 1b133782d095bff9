"""The two-body propagator beside poliastro's and SciPy's, over one day.

    python -m benchmarks.orbits [--poliastro PYTHON] [--orbits 2000]

poliastro needs an environment of its own: python3.10 -m venv env; env/bin/pip install poliastro "astropy<6" "numpy<2"
"""

import argparse
import json
import subprocess
import time

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from tailzone.models.orbits.earth import MU_M3_S2
from tailzone.models.orbits.kepler import THREADS, propagate

DAY_S = 86_400.0
ECCENTRICITIES = (1e-4, 1e-3, 0.01, 0.1, 0.7, 0.95, 1.2, 3.0)

# Its fastest path is its compiled core in a compiled loop; its usual one is Orbit.propagate.
PEER = """
import json, sys, time
import numba, numpy as np
from astropy import units as u
from poliastro.bodies import Earth
from poliastro.core.propagation.farnocchia import farnocchia_rv
from poliastro.twobody import Orbit

states, k, day = np.array(json.load(sys.stdin)) / 1e3, Earth.k.to_value("km3/s2"), 86400.0

@numba.njit
def core(states):
    moved = np.empty_like(states)
    for i in range(len(states)):
        rv = farnocchia_rv(k, states[i, :3].copy(), states[i, 3:].copy(), day)
        moved[i, :3], moved[i, 3:] = rv[0], rv[1]
    return moved

def rate(work, count):
    work()
    start = time.process_time()
    work()
    return count / (time.process_time() - start)

many = np.tile(states, (200000 // len(states) + 1, 1))
orbits = [Orbit.from_vectors(Earth, s[:3] * u.km, s[3:] * u.km / u.s) for s in states[:200]]
rates = rate(lambda: core(many), len(many)), rate(lambda: [o.propagate(day * u.s).r for o in orbits], len(orbits))
json.dump({"moved": (core(states) * 1e3).tolist(), "rates": rates}, sys.stdout)
"""


def orbits(count):
    """States near a perigee 300 to 2,000 km up, turned at random."""
    rng = np.random.default_rng(0)
    perigee_m, eccentricity = rng.uniform(6.7e6, 8.4e6, count), np.resize(ECCENTRICITIES, count)
    turn = Rotation.random(count, rng=rng).as_matrix()
    speed_m_s = np.sqrt(MU_M3_S2 * (1 + eccentricity) / perigee_m)
    states = np.hstack([turn[:, :, 0] * perigee_m[:, None], turn[:, :, 1] * speed_m_s[:, None]])
    return propagate(states, rng.uniform(-2000, 2000, (count, 1)))[:, 0]


def integrate(state, time_s):
    def rates(_, y):
        return np.concatenate([y[3:], -MU_M3_S2 * y[:3] / np.linalg.norm(y[:3]) ** 3])

    return solve_ivp(rates, (0, time_s), state, method="DOP853", rtol=1e-13, atol=1e-9).y[:, -1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--poliastro", metavar="PYTHON", help="the interpreter of an environment that has it")
    parser.add_argument("--orbits", type=int, default=2000)
    options = parser.parse_args()
    states = orbits(options.orbits)
    moved = propagate(states, np.array([DAY_S]))[:, 0]

    def worst_m(others):
        return f"{np.linalg.norm(np.array(others)[:, :3] - moved[: len(others), :3], axis=1).max():.1e}"

    many = np.resize(states, (2_000_000, 6))
    start, wall = time.process_time(), time.perf_counter()
    propagate(many, np.array([DAY_S]))
    ours, threaded = len(many) / (time.process_time() - start), len(many) / (time.perf_counter() - wall)
    print("| propagator | propagations a CPU second | worst distance from ours (m) |\n|---|---|---|")
    print(f"| tailzone | {ours:,.0f} ({threaded:,.0f} a second on {THREADS} threads) | |")
    if options.poliastro:
        done = subprocess.run(
            [options.poliastro, "-c", PEER],
            input=json.dumps(states.tolist()),
            text=True,
            stdout=subprocess.PIPE,
            check=True,
        )
        peer = json.loads(done.stdout)
        print(f"| poliastro, compiled core | {peer['rates'][0]:,.0f} | {worst_m(peer['moved'])} |")
        print(f"| poliastro, Orbit.propagate | {peer['rates'][1]:,.0f} | |")
    start = time.process_time()
    integrated = [integrate(state, DAY_S) for state in states[:16]]
    print(f"| solve_ivp, DOP853 | {16 / (time.process_time() - start):,.0f} | {worst_m(integrated)} |")


if __name__ == "__main__":
    main()
