"""Write the package's table of the US Standard Atmosphere 1976 from `ussa1976`, and print the table's error."""

from pathlib import Path

import numpy as np
import ussa1976

from tailzone.models.fall import atmosphere

TABLE = Path(atmosphere.__file__).with_name("us1976.csv")
SOUND_CEILING_M = 86_000


def standard(altitude_m):
    air = ussa1976.compute(z=altitude_m, variables=["rho", "cs"])
    return air["rho"].values, air["cs"].values


def main():
    # ussa1976 integrates the upper air on the heights that it is given, so it gets a fine grid.
    fine_m = np.arange(0, 1_000_001, 50.0)
    density, sound_speed = standard(fine_m)
    sound_speed[fine_m >= SOUND_CEILING_M] = sound_speed[fine_m < SOUND_CEILING_M][-1]
    kept = fine_m % np.select([fine_m < 120e3, fine_m < 200e3], [250, 1000], 5000) == 0
    rows = list(zip(fine_m[kept], density[kept], sound_speed[kept], strict=True))

    # ussa1976 stops at sea level. Below it the standard's first layer goes on, 6.5 K warmer a km.
    below_m = np.arange(atmosphere.FLOOR_M, 0, 250)
    warming = 1 - 0.0065 * below_m / (1 + below_m / 6_356_766) / 288.15
    exponent = 9.80665 * 0.0289644 / (8.31432 * 0.0065) - 1
    rows[:0] = zip(below_m, density[0] * warming**exponent, sound_speed[0] * warming**0.5, strict=True)

    lines = [f"{altitude:.0f},{rho:.6e},{sound:.3f}\n" for altitude, rho, sound in rows]
    TABLE.write_text("altitude_m,density_kg_m3,sound_speed_m_s\n" + "".join(lines), encoding="ascii")
    error = abs(atmosphere.density_kg_m3(fine_m) / density - 1)
    print(f"{len(rows)} rows; relative error of density: median {np.median(error):.1e}, largest {error.max():.1e}")


if __name__ == "__main__":
    main()
