import numpy as np
import pytest
from pyproj import Geod, Transformer
from scipy.spatial.transform import Rotation

from tailzone.errors import InputError
from tailzone.formats.trajectory.frames import Pad
from tailzone.formats.trajectory.table import read_trajectory
from tailzone.models.fall.flight import Fall, impacts
from tailzone.models.fall.trajectory import to_flight_numbers

PLAIN = "time_s,latitude_deg,longitude_deg,altitude_m,velocity_east_m_s,velocity_north_m_s,velocity_up_m_s"
PAD = Pad(5.0, 179.8, azimuth_deg=70.0)
TO_VECTORS = Transformer.from_crs(4979, 4978)


def place(t):
    """A climb along a geodesic, across 180°, by pyproj alone."""
    lon, lat, _ = Geod(ellps="WGS84").fwd(0 * t + 179.8, 0 * t + 5, 0 * t + 70, 0.05 * t**3)
    return lat, lon, 4 * t**2


def vectors(t):
    def position(t):
        return np.column_stack(TO_VECTORS.transform(*place(t)))

    return np.hstack([position(t), (position(t + 0.01) - position(t - 0.01)) / 0.02])


def local_velocity(t):
    lat, lon = np.radians(place(t)[:2])
    x, y, z = vectors(t)[:, 3:].T
    outward = x * np.cos(lon) + y * np.sin(lon)
    east = y * np.cos(lon) - x * np.sin(lon)
    return east, z * np.cos(lat) - outward * np.sin(lat), z * np.sin(lat) + outward * np.cos(lat)


T = np.arange(0.0, 121, 2)
LAT, LON, ALT = place(T)
EAST, NORTH, UP = local_velocity(T)


def write(tmp_path, header, *columns, separator=","):
    path = tmp_path / "flight.csv"
    np.savetxt(path, np.column_stack(columns), header=header, comments="", delimiter=separator, fmt="%.10f")
    return path


FORMS = {
    "plain": (PLAIN, T, LAT, LON, ALT, EAST, NORTH, UP),
    "OpenTsiolkovsky": (
        "time(s),lat(deg),lon(deg),altitude(m),vel_ECI_X(m/s),vel_NED_X(m/s),vel_NED_Y(m/s),vel_NED_Z(m/s),IIP_lat(deg),",
        *(T, LAT, LON, ALT, T, NORTH, EAST, -UP, T),
    ),
    "ForRocket": (
        "Time [s],Burn Time [s],Vx-body [m/s],Vx-NED [m/s],Vy-NED [m/s],Vz-NED [m/s],Latitude [deg],Longitude [deg],"
        "Altitude [m],Azimuth [deg]",
        *(T, T / 2, T, NORTH, EAST, -UP, LAT, LON, ALT, T),
    ),
    "RocketPy": (
        "# Time (s),Latitude (°),Longitude (°),Z (m),Vx (m/s),Vy (m/s),Vz (m/s)",
        *(T, LAT, LON, ALT, EAST, NORTH, UP),
    ),
    "Earth-fixed": ("t (s),x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s", T, vectors(T) / 1000),
    "planar": (
        "time_s,downrange_km,altitude_ft,horizontal_m_s,vertical_m_s",
        *(T, 0.05e-3 * T**3, ALT / 0.3048, np.hypot(EAST, NORTH), UP),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_true_state_between_its_rows(tmp_path, form):
    table = read_trajectory(write(tmp_path, *FORMS[form]), PAD if form == "planar" else Pad())
    times = np.array([11.3, 60.9, 117.0])
    assert table.trajectory.states(times) == pytest.approx(vectors(times), abs=0.1)
    assert not table.notes.texts("doubt") and not table.notes.texts("warning")


def test_rocketpys_default_export_has_more_columns_than_titles(tmp_path):
    east_m, north_m = 0.05 * T**3 * np.sin(np.radians(70)), 0.05 * T**3 * np.cos(np.radians(70))
    header = "# Time (s),X (m),Y (m),Z (m),E0,E1,E2,E3,W1 (rad/s),W2 (rad/s),W3 (rad/s)"
    path = write(tmp_path, header, T, east_m, north_m, ALT, EAST, NORTH, UP, np.zeros((len(T), 7)))
    assert read_trajectory(path, PAD).trajectory.states([61.0]) == pytest.approx(vectors(np.array([61.0])), abs=0.1)
    with pytest.raises(InputError, match="pad_latitude_deg"):
        read_trajectory(path)


def test_a_map_names_other_columns_and_their_units(tmp_path):
    path = write(tmp_path, "A;B;C;D;E;F;G", T, LAT, LON, ALT / 1000, EAST, NORTH, -UP / 0.3048, separator=";")
    path.write_text(path.read_text().replace(".", ","))
    ours = [*PLAIN.replace("altitude_m", "altitude_km").split(",")[:-1], "velocity_down_ft_s"]
    flight = read_trajectory(path, column_map=dict(zip(ours, ["a", "B", "C", 4, "E", "F", "G"], strict=True)))
    assert flight.trajectory.states(T) == pytest.approx(vectors(T), abs=0.01)


SPIN_M_S = 7.292115e-5 * np.hypot(*vectors(T)[:, :2].T)


@pytest.mark.parametrize(
    ("velocity", "cause"),
    [
        ((EAST + SPIN_M_S, NORTH, UP), "inertial"),
        ((EAST / 0.3048, NORTH / 0.3048, UP / 0.3048), "ft/s"),
        ((EAST / 1000, NORTH / 1000, UP / 1000), "km/s"),
        ((EAST, NORTH, -UP), "up and down"),
        ((NORTH, EAST, UP), "east and north"),
    ],
)
def test_a_slip_in_the_velocities_is_named(tmp_path, velocity, cause):
    with pytest.raises(InputError, match=rf"line \d+: the velocities disagree.*{cause}"):
        read_trajectory(write(tmp_path, PLAIN, T, LAT, LON, ALT, *velocity))


def test_inertial_velocities_can_be_declared_and_other_gaps_are_doubted(tmp_path):
    path = write(tmp_path, PLAIN, T, LAT, LON, ALT, EAST + SPIN_M_S, NORTH, UP)
    assert read_trajectory(path, inertial=True).trajectory.states(T) == pytest.approx(vectors(T), abs=0.01)
    path = write(tmp_path, PLAIN, T, LAT, LON, ALT, EAST, NORTH + 200, UP)
    assert "disagree with the positions, by 200 m/s" in read_trajectory(path).notes.texts("doubt")[0]


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("1,5,179.8,0,0,0,0", "line 6: the time is 1 s, after 6 s"),
        ("8,95,179.8,0,0,0,0", "line 6: latitude_deg is 95°"),
        ("8,5,179.8,,0,0,0", "line 6: altitude_m is empty"),
        ("8,5,179.8", "line 6: has 3 cells"),
    ],
)
def test_a_bad_row_is_named(tmp_path, line, problem):
    path = write(tmp_path, *FORMS["plain"])
    lines = path.read_text().split("\n")
    path.write_text("\n".join([*lines[:5], line, *lines[6:]]))
    with pytest.raises(InputError, match=problem):
        read_trajectory(path)


def inertial_vectors(t):
    position, velocity = np.hsplit(vectors(t), 2)
    turn = Rotation.from_rotvec(np.outer(t, [0, 0, 7.292115e-5]))
    return np.hstack([turn.apply(position), turn.apply(velocity + np.cross([0, 0, 7.292115e-5], position))])


XYZ = "time_s,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s"


@pytest.mark.parametrize(
    ("header", "columns", "words"),
    [
        (f"# frame: ECI J2000\n{XYZ}", (T[30:], inertial_vectors(T[30:])), "notes name inertial axes"),
        (XYZ, (T, inertial_vectors(T)), "velocity of the Earth's rotation"),
        (f"# latitudes are geocentric\n{PLAIN}", FORMS["plain"][1:], "21 km off"),
        (f"Datum: NAD27\n{PLAIN}", FORMS["plain"][1:], "NAD27"),
        (f"# turned from J2000 to ECEF\n{XYZ}", (T, vectors(T)), None),
        (f"# integrated in J2000\n{PLAIN}", FORMS["plain"][1:], None),
    ],
)
def test_a_table_in_another_frame_is_doubted(tmp_path, header, columns, words):
    doubts = read_trajectory(write(tmp_path, header, *columns)).notes.texts("doubt")
    assert [words in doubt for doubt in doubts] == ([True] if words else [])


def test_a_map_does_not_hide_the_frame_in_a_title(tmp_path):
    path = write(tmp_path, PLAIN.replace("latitude_deg", "Geocentric lat"), *FORMS["plain"][1:])
    assert "21 km off" in read_trajectory(path, column_map={"latitude_deg": 2}).notes.texts("doubt")[0]
    path = write(tmp_path, XYZ.replace("_m", "_eci_m"), T, inertial_vectors(T))
    for column_map in ({}, {"x_m": "x_eci_m", "y_m": 3, "z_m": 4}):
        with pytest.raises(InputError, match="on inertial axes, as 'x_eci_m' says"):
            read_trajectory(path, column_map=column_map)


def test_a_map_may_mix_titles_and_numbers(tmp_path):
    path = write(tmp_path, "A,B,C,D,E,F,G", *FORMS["plain"][1:])
    table = read_trajectory(path, column_map=dict(zip(PLAIN.split(","), ["A", 2, 3, 4, 5, 6, 7], strict=True)))
    assert table.trajectory.states(T) == pytest.approx(vectors(T), abs=0.01)


@pytest.mark.parametrize("titles", ["Latitude (deg S),Longitude (deg W)", "lat (°S),lon_west"])
@pytest.mark.parametrize("column_map", [{}, {"latitude_deg": 2}])
def test_a_title_may_name_the_hemisphere(tmp_path, titles, column_map):
    """The flight is mirrored to the south, and its longitudes are counted westward."""
    header, west = PLAIN.replace("latitude_deg,longitude_deg", titles), -LON % 360
    table = read_trajectory(write(tmp_path, header, T, LAT, west, ALT, EAST, -NORTH, UP), column_map=column_map)
    assert table.trajectory.states(T) == pytest.approx(vectors(T) * [1, 1, -1, 1, 1, -1], abs=0.01)
    with pytest.raises(InputError, match="either the sign or the hemisphere"):
        read_trajectory(write(tmp_path, header, T, -LAT, west, ALT, EAST, -NORTH, UP), column_map=column_map)


def test_a_unit_is_never_guessed(tmp_path):
    with pytest.raises(InputError, match="'altitude' has no known unit"):
        read_trajectory(write(tmp_path, PLAIN.replace("altitude_m", "altitude"), *FORMS["plain"][1:]))


def test_real_ascents_are_read_and_a_stage_lands_where_another_program_puts_it(shared_data):
    folder, pad = shared_data / "launch" / "trajectories", Pad(28.5619, -80.5772, azimuth_deg=42)
    tables = {path.stem: read_trajectory(path, pad) for path in folder.glob("*.csv")}
    assert [table.notes.texts("doubt") for table in tables.values()] == [[], [], []]
    state = tables["falcon9_gps3_sv01"].trajectory.states([168.0])
    points, _ = impacts(Fall(**to_flight_numbers(state), mass_kg=1000.0, drag_area_m2=1.0))
    assert (points.latitude_deg[0], points.longitude_deg[0]) == pytest.approx((33.945, -74.515), abs=0.01)


def test_forrockets_full_dump_has_a_second_time(tmp_path):
    header, *columns = FORMS["ForRocket"]
    table = read_trajectory(write(tmp_path, f"{header},Time [s],Time of IIP [s],", *columns, T + 40, T + 40))
    assert table.trajectory.states(T) == pytest.approx(vectors(T), abs=0.01)
    assert "'Burn Time [s]', 'Vx-body [m/s]'" in table.notes.texts("understood")[1]


@pytest.mark.parametrize("column_map", [{}, {"altitude_ft": 4}, {"altitude_kft": 4}])
def test_the_scale_of_a_title_is_applied_once(tmp_path, column_map):
    path = write(tmp_path, PLAIN.replace("altitude_m", "Height (1000 ft)"), T, LAT, LON, ALT / 304.8, EAST, NORTH, UP)
    assert read_trajectory(path, column_map=column_map).trajectory.states(T) == pytest.approx(vectors(T), abs=0.01)


@pytest.mark.parametrize("has_sea_level", [False, True])
def test_openrocket_is_placed_by_its_offsets_and_its_height_above_the_pad(tmp_path, has_sea_level):
    """A flight that curves in the wind, with five digits in each number and twenty rows a second."""
    t = np.arange(0, 30, 0.05)
    east_m, north_m, height_m = 0.02 * t**3, 40 * t, 200 * t - 3 * t**2
    lon, lat, _ = Geod(ellps="WGS84").fwd(
        0 * t - 106.92, 0 * t + 32.94, np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m)
    )
    columns = {
        "Time (s)": t,
        "Altitude (ft)": height_m / 0.3048,
        "Vertical velocity (m/s)": 200 - 6 * t,
        "Position East of launch (m)": east_m,
        "Position North of launch (m)": north_m,
        "Lateral direction (°)": np.degrees(np.arctan2(north_m, east_m)),
        "Lateral velocity (m/s)": np.hypot(0.06 * t**2, 40),
        "Latitude (° N)": lat,
        "Longitude (° E)": lon,
    } | ({"Altitude above sea level (m)": height_m + 1400} if has_sea_level else {})
    header = f"Simulation 1 (Up to date)\n600 data points written for 9 variables.\n\n{','.join(columns)}\nEvent LAUNCH"
    np.savetxt(tmp_path / "f.csv", np.column_stack(list(columns.values())), "%.5g", ",", header=header)
    table = read_trajectory(tmp_path / "f.csv", Pad(32.94, -106.92, None if has_sea_level else 1400))
    true_m = np.column_stack(TO_VECTORS.transform(lat, lon, height_m + 1400))
    state = table.trajectory.states(t[[400]])[0]
    assert state[:3] == pytest.approx(true_m[400], abs=0.2)
    assert state[3:] == pytest.approx((true_m[401] - true_m[399]) / 0.1, abs=0.1)
    assert not table.notes.texts("doubt") and not table.notes.texts("warning")
    with pytest.raises(InputError, match="pad_latitude_deg"):
        read_trajectory(tmp_path / "f.csv")
