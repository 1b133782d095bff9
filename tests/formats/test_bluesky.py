import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailzone.errors import InputError
from tailzone.formats.bluesky.script import read_script
from tailzone.formats.bluesky.traffic import read_traffic

LINE = "00:01:30.00>CRE KL204 B744 52.25 -4.5 90 FL300 M.8"


def read(folder, content):
    path = folder / "traffic.scn"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_traffic(read_script(path), 20, 200)


@pytest.mark.parametrize(
    "content",
    [
        LINE,
        LINE.lower().encode("utf-16"),
        LINE.replace("CRE", "\x1b[32mCRE\u200b"),
        "0:01:30 > CREATE\tKL204, B744, N52'15'00\", W004'30', 090T, 30000, 0.8 # comment\r\n",
        "0:01:30,00>CRE KL204, B744, 52.25, -4.5, 90.0 FL300, M.8",
        "90>PAN 0 0; CRE KL204,,N52.25,W4.5,-270,FL300,M80",
        "01:30>CRE KL204 B744 5.225e1 −4.5 90. 3e4 M0.80,",
    ],
)
def test_every_spelling_gives_the_same_aircraft(tmp_path, content):
    (plane,) = read(tmp_path, content).aircraft
    assert read_script(tmp_path / "traffic.scn").commands[-1].time_s == 90
    assert (plane.callsign, plane.latitude_deg, plane.longitude_deg) == ("KL204", 52.25, -4.5)
    assert (plane.heading_deg, plane.altitude_ft) == (90, 30_000)
    assert plane.true_airspeed_kt == pytest.approx(0.8 * 589.3, abs=0.1)  # the speed of sound at FL300


def test_other_commands_are_counted(tmp_path):
    text = f"{LINE}\n#0>CRE X\n90>KL204 ALT FL200\n0>alt KL204 FL100\n0>ECHO CRE\n0>MCRE 5"
    assert read(tmp_path, text).ignored == {"ALT": 2, "ECHO": 1, "MCRE": 1}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("M.8", "-250", "speed"),
        (" 90 ", " 400 ", "heading"),
        (" 90 ", " 90M ", "degrees true"),
        ("52.25", "52,25", "decimal points"),
        ("52.25", "nan", "latitude"),
        ("FL300", "FL3000", "altitude"),
        ("00:01:30.00", "noon", "time"),
        (">", " ", "then >"),
        (">", "", "then >"),
        ("CRE", "ECHO", "creates no aircraft"),
    ],
)
def test_a_bad_line_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"traffic.scn.*{message}"):
        read(tmp_path, LINE.replace(old, new))


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(LINE)), st.integers(0, 9), st.binary(max_size=9) | st.text("09.eE-+'MFL, ").map(str.encode))
def test_any_bytes_give_aircraft_or_our_error(tmp_path_factory, place, cut, junk):
    with contextlib.suppress(InputError):
        traffic = read(tmp_path_factory.getbasetemp(), LINE.encode()[:place] + junk + LINE.encode()[place + cut :])
        assert all(0 < plane.true_airspeed_kt < 5000 and 0 <= plane.heading_deg <= 360 for plane in traffic.aircraft)


def test_real_files(shared_data):
    files = {path.stem: read_traffic(read_script(path), 20, 200) for path in (shared_data / "aircraft").glob("*.scn")}
    assert {name: len(file.aircraft) for name, file in files.items()} == {
        "ASAS-01": 2,
        "nosyn-super-8": 8,
        "testdateline": 2,
    }
    assert files["testdateline"].ignored == {"ASAS": 1, "PAN": 1}
