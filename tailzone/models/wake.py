"""The strength of an aircraft's wake vortex, by a simple decay law.

The wing's lift sets the first circulation, Γ₀ = m g / (ρ V b₀), where b₀ is the spacing of the two vortices. The
turbulence of a logarithmic crosswind then wears it down: dΓ/dt = −c u* Γ / b₀, with u* the friction velocity.
It leaves out the ground's effect on the vortices, stratification, the difference between the upwind and downwind
vortex, and the phase of rapid decay. It is for trying tail methods, not for setting separations.
"""

import numpy as np

from tailzone.arrays import Floats

GRAVITY_M_S2 = 9.80665
AIR_DENSITY_KG_M3 = 1.216  # the standard atmosphere at 80 m
ROUGHNESS_M = 0.03  # open grass
KARMAN = 0.4
# Calibrated, so that the case of Morio and Balesdent (2016, chapter 12) passes 650 m²/s with their chance of 0.030.
DECAY = 0.75


def circulation_m2_s(x: Floats) -> Floats:
    """Columns: mass (kg), spacing factor b₀ / span, crosswind at 10 m (m/s), span (m), airspeed (m/s), age (s)."""
    mass_kg, spacing_factor, crosswind_m_s, span_m, speed_m_s, age_s = x.T
    spacing_m = spacing_factor * span_m
    initial_m2_s = mass_kg * GRAVITY_M_S2 / (AIR_DENSITY_KG_M3 * speed_m_s * spacing_m)
    friction_m_s = KARMAN * np.abs(crosswind_m_s) / np.log(10 / ROUGHNESS_M)
    return initial_m2_s * np.exp(-DECAY * friction_m_s * age_s / spacing_m)
