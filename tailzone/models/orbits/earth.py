"""The Earth as orbit work takes it (EGM-96)."""

MU_M3_S2 = 3.986004418e14
RADIUS_M = 6_378_137.0
SPIN_RAD_S = 7.292115146706979e-5
