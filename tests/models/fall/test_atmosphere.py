import numpy as np
import pytest
import ussa1976

from tailzone.models.fall.atmosphere import density_kg_m3, sound_speed_m_s


def test_table_follows_ussa1976_between_its_rows():
    altitude_m = np.linspace(0, 1e6, 7919)
    air = ussa1976.compute(z=altitude_m, variables=["rho", "cs"])
    low = altitude_m < 85_000
    assert density_kg_m3(altitude_m) == pytest.approx(air["rho"].values, rel=3e-3, abs=0)
    assert sound_speed_m_s(altitude_m[low]) == pytest.approx(air["cs"].values[low], rel=1e-3)


def test_printed_values_of_the_standard():
    assert density_kg_m3([-1000, 0, 10_000, 50_000]) == pytest.approx([1.3470, 1.2250, 0.41351, 1.0269e-3], rel=1e-4)
    assert density_kg_m3(1.1e6) == 0
