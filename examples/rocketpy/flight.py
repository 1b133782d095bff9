"""One flight of a small, made-up rocket in RocketPy, down to the ground under its parachute."""

import math

from rocketpy import Environment, Flight, GenericMotor, Rocket

PAD_LATITUDE_DEG, PAD_LONGITUDE_DEG, PAD_ELEVATION_M = 32.99, -106.97, 1400
MAX_FLIGHT_S = 600


def landing(sample):
    """Latitude and longitude of the landing point, for one sample of the scenario's inputs."""
    thrust_n, mass_kg, inclination_deg, heading_deg, wind_east_m_s, wind_north_m_s, parachute_m2 = sample
    air = Environment(latitude=PAD_LATITUDE_DEG, longitude=PAD_LONGITUDE_DEG, elevation=PAD_ELEVATION_M)
    air.set_atmospheric_model(type="custom_atmosphere", wind_u=wind_east_m_s, wind_v=wind_north_m_s)
    motor = GenericMotor(
        thrust_source=thrust_n,
        burn_time=2.5,
        chamber_radius=0.03,
        chamber_height=0.4,
        chamber_position=0.25,
        propellant_initial_mass=1.2,
        nozzle_radius=0.02,
        dry_mass=1.0,
    )
    rocket = Rocket(
        radius=0.05,
        mass=mass_kg,
        inertia=(3.0, 3.0, 0.02),
        power_off_drag=0.5,
        power_on_drag=0.5,
        center_of_mass_without_motor=0,
    )
    rocket.add_motor(motor, position=-1.0)
    rocket.add_nose(length=0.4, kind="ogive", position=1.0)
    rocket.add_trapezoidal_fins(4, root_chord=0.14, tip_chord=0.06, span=0.11, position=-0.85)
    rocket.add_parachute("main", cd_s=parachute_m2, trigger="apogee", sampling_rate=10, lag=1)
    flight = Flight(rocket, air, rail_length=5, inclination=inclination_deg, heading=heading_deg, max_time=MAX_FLIGHT_S)
    if flight.t_final >= MAX_FLIGHT_S:
        return math.nan, math.nan  # still in the air: a failed run, which tailzone never drops
    return flight.latitude(flight.t_final), flight.longitude(flight.t_final)
