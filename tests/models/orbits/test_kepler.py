import numpy as np
import pytest

from benchmarks.orbits import integrate
from tailzone.models.orbits import kepler
from tailzone.models.orbits.earth import MU_M3_S2


def at_perigee(eccentricity, inclination=0.9):
    speed = np.sqrt(MU_M3_S2 * (1 + eccentricity) / 7e6)
    return np.array([7e6, 0, 0, 0, speed * np.cos(inclination), speed * np.sin(inclination)])


@pytest.mark.parametrize(
    ("eccentricity", "inclination"),
    [(0, 0), (1e-9, np.pi), (0.01, 1), (0.74, 1.1), (0.999, 0.3), (1, 2), (1 + 1e-9, 2), (1.3, 0), (20, 1)],
)
def test_a_day_agrees_with_numerical_integration(eccentricity, inclination):
    start = integrate(at_perigee(eccentricity, inclination), -700)
    moved = kepler.propagate(start[None], np.array([86_400.0]))[0, 0]
    error = moved - integrate(start, 86_400)
    assert np.linalg.norm(error[:3]) < 0.05
    assert np.linalg.norm(error[3:]) < 1e-4


def test_any_conic_comes_back_to_its_start():
    rng = np.random.default_rng(0)
    states = rng.standard_normal((50_000, 6)) * np.repeat([1e7, 5e3], 3) + [2e7, 0, 0, 0, 0, 0]
    times_s = rng.choice([-1, 1], (len(states), 1)) * 10 ** rng.uniform(-6, 5.5, (len(states), 1))
    back = kepler.propagate(kepler.propagate(states, times_s)[:, 0], -times_s)[:, 0]
    assert np.abs(back - states)[:, :3].max() < 1


def test_threads_change_no_bit(monkeypatch):
    states, times_s = np.array([at_perigee(e) for e in np.linspace(0, 2, 501)]), np.linspace(0, 1e5, 150)
    monkeypatch.setattr(kepler, "THREADS", 1)
    alone = kepler.propagate(states, times_s)
    monkeypatch.setattr(kepler, "THREADS", 3)
    assert np.array_equal(kepler.propagate(states, times_s), alone)
