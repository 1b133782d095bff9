import numpy as np
import pytest

from tailzone.models.orbits.approach import Tracks, closest
from tailzone.models.orbits.bodies import CartesianBody
from tailzone.models.orbits.earth import MU_M3_S2
from tailzone.models.orbits.encounter import Encounter
from tailzone.models.orbits.neighbours import near_pairs

SPEED_M_S = np.sqrt(MU_M3_S2 / 7e6)


def crossing(angle, window_s, epoch_s=0.0, sd_m=50.0, sd_m_s=0.02):
    """Two circular orbits that meet at their epoch, and again every half turn."""
    factor = np.diag(np.repeat([sd_m, sd_m_s], 3))
    states = [np.array([7e6, 0, 0, 0, SPEED_M_S * np.cos(a), SPEED_M_S * np.sin(a)]) for a in (0, angle)]
    return Encounter(*(CartesianBody(state, factor, epoch_s) for state in states), window_s)


def scanned(encounter, normals, points=6001):
    """The least distance by brute force: a dense scan, then three finer ones round each of its dips."""
    least = []
    for row in normals:
        tracks, half_s = encounter.tracks(row[None]), encounter.window_s / 2
        times_s = np.linspace(-half_s, half_s, points)
        distance = np.pad(np.linalg.norm(tracks.at(times_s)[0, :, :3], axis=1), 1, constant_values=np.inf)
        found = []
        for time_s in times_s[(distance[1:-1] <= distance[2:]) & (distance[1:-1] <= distance[:-2])]:
            for span_s in (times_s[1] - times_s[0]) * 0.01 ** np.arange(4):
                near_s = np.clip(time_s + np.linspace(-span_s, span_s, 201), -half_s, half_s)
                near_m = np.linalg.norm(tracks.at(near_s)[0, :, :3], axis=1)
                time_s = near_s[near_m.argmin()]
            found.append(near_m.min())
        least.append(min(found))
    return np.array(least)


@pytest.mark.parametrize(
    "encounter",
    [
        crossing(3.0, 1500),
        crossing(4e-5, 4000),
        crossing(1.0, 20_000),
        crossing(1e-7, 20_000),
        crossing(2.0, 600, epoch_s=300),
        crossing(1.7, 1500, epoch_s=-9e4, sd_m_s=600),
    ],
    ids=["15 km/s", "0.3 m/s", "seven passes", "formation", "at the edge", "wide clouds"],
)
def test_the_search_finds_the_true_minimum(encounter):
    normals = np.random.default_rng(1).standard_normal((20, 12))
    assert encounter(normals) == pytest.approx(scanned(encounter, normals), rel=1e-6, abs=1e-4)


def test_a_row_gives_the_same_bits_in_any_batch():
    encounter, normals = crossing(1.0, 9000), np.random.default_rng(2).standard_normal((40, 12))
    assert np.array_equal(encounter(normals), np.concatenate([encounter(row[None]) for row in normals]))


@pytest.mark.parametrize("angle", [2.0, 1e-3, 4e-5])
def test_time_within_a_radius_matches_the_geometry(angle):
    # The distance is 2 r sin(angle / 2) |sin nt|, and a window of 1.25 turns holds three passes.
    rate = SPEED_M_S / 7e6
    encounter = crossing(angle, 2.5 * np.pi / rate)
    within_s = closest(encounter.tracks(np.zeros((1, 12))), encounter.grid_s, 100.0).within_s
    assert within_s == pytest.approx(6 * np.arcsin(100 / (14e6 * np.sin(angle / 2))) / rate, rel=1e-4)


def test_the_pair_search_misses_no_pair():
    encounter = crossing(1.7, 1500, epoch_s=-9e4, sd_m_s=500)
    clouds = encounter.tracks(np.random.default_rng(3).standard_normal((250, 12)))
    first, second = np.divmod(np.arange(250**2), 250)
    near = closest(Tracks(clouds.first.take(first), clouds.second.take(second)), encounter.grid_s).distance_m < 3e5
    found = set(zip(*near_pairs(clouds.first, clouds.second, 1500, 3e5)[:2], strict=True))
    assert near.sum() > 50
    assert set(zip(first[near], second[near], strict=True)) <= found
    assert len(found) < 1.5 * near.sum()
