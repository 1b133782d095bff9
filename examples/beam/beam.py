"""A cantilever of rectangular section with a load at its tip."""


def deflection_mm(x):
    load_n, modulus_pa, height_m, width_m, length_m = x.T
    return 1000 * 4 * load_n * length_m**3 / (modulus_pa * width_m * height_m**3)
