import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tailzone.models.wake import DECAY, circulation_m2_s


def test_the_first_circulation_carries_the_weight():
    (circulation,) = circulation_m2_s(np.array([[300_000, 0.8, 2, 80, 70, 0]]))
    assert 1.216 * 70 * circulation * 0.8 * 80 == pytest.approx(300_000 * 9.80665)  # Kutta and Joukowski


def test_the_decay_solves_its_equation_for_either_wind():
    start, left, right = circulation_m2_s(
        np.array([[300_000, 0.8, wind, 80, 70, age] for wind, age in ((2, 0), (2, 90), (-2, 90))])
    )
    friction_m_s = 0.4 * 2 / np.log(10 / 0.03)
    solved = solve_ivp(lambda _, strength: -DECAY * friction_m_s * strength / 64, (0, 90), [start], rtol=1e-9)
    assert left == right == pytest.approx(solved.y[0, -1])


def test_the_books_case_is_near_its_table_12_2():
    rng, size = np.random.default_rng(0), 200_000
    random = [386_000 * rng.uniform(0.75, 0.95, size), rng.uniform(0.7, 0.9, size), rng.normal(1.75, 0.3, size)]
    circulation = circulation_m2_s(np.column_stack([*random, np.tile([79.75, 70, 60], (size, 1))]))
    assert np.mean(circulation > 650) == pytest.approx(3.0e-2, rel=0.05)  # calibrated
    assert np.mean(circulation > 675) == pytest.approx(3.9e-3, rel=0.42)  # predicted; two of the book's errors
