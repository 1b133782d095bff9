import json
import re
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailzone.errors import InputError
from tailzone.formats.winds.sounding import read_sounding

HEADER = "time,pressure_hPa,geopotential height_m,wind direction_degree,wind speed_m/s\n"
CSV = (
    HEADER
    + "12:00,1000.0,  100,270, 5.0\n12:00,500.0,5500,350,20.0\n12:00,850.0,1500,   ,    \n12:00,700.0,3000, 10,10.0\n"
)
PAGE = """<HTML><H2>Somewhere</H2>
<PRE>
-----------------------------------
   PRES   HGHT   TEMP   DRCT   SKNT
    hPa     m      C     deg   knot
-----------------------------------
 1000.0    100           270     10
  850.0   1500    3.0
  700.0   3000   -7.5    180     20
</PRE><H3>Station information</H3>
"""


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        (tmp_path / "wind.txt").write_text(text, encoding=encoding)
        return read_sounding(tmp_path / "wind.txt").profile

    return write_and_read


def test_levels_are_sorted_and_wind_blows_away_from_its_direction(read):
    wind = read(CSV)
    assert wind.height_m == pytest.approx([100.0, 3001.4, 5504.8], abs=0.1)
    assert wind.east_m_s == pytest.approx([5, -1.736, 3.473], abs=1e-3)
    assert wind.north_m_s == pytest.approx([0, -9.848, -19.696], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (PAGE, 0.514444),
        (PAGE.replace("SKNT", "SPED").replace("knot", " m/s"), 1),
        ("\n".join(PAGE.splitlines()[2:-1]), 0.514444),
    ],
)
def test_text_list_takes_its_unit_from_the_header(read, text, unit):
    wind = read(text)
    assert (wind.east_m_s[0], wind.north_m_s[1]) == pytest.approx((10 * unit, 20 * unit))


@pytest.mark.parametrize(
    "text",
    [
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", "\t"),
        CSV.replace("5500", '"5,500"'),
        CSV.replace(",", ";").replace(".", ",").replace("5500", "5.500"),
        CSV.upper(),
        f"An ascent\n\n{CSV}\n,,,,\n",
    ],
)
def test_other_spellings(read, text):
    assert np.array_equal(astuple(read(text, "utf-16")), astuple(read(CSV)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CSV[:-12], "line 5: has 3 cells"),
        (PAGE[: PAGE.index("  700.0")], "cut short"),
        ("\n".join(PAGE.splitlines()[2:-1])[:-1], "do not line up"),
        (PAGE + PAGE, "several soundings"),
        (CSV + CSV, "second sounding"),
        (HEADER + "".join(f"{t},1,{h}000,0,5\n" for t in "ab" for h in range(9)), "second sounding starts at b"),
        (CSV.replace("_m/s", ""), "no known unit"),
        (CSV.replace("wind speed", "gust"), "no column like speed_m_s"),
        (CSV.replace("350", "450"), "line 3: wind direction_degree is 450°"),
        (CSV.replace("20.0", "fast"), "line 3: wind speed_m/s is 'fast'"),
        ("z_m,u_m_s,v_m_s\n0,1,1\n0,2,2\n9,1,1\n9,5,5", "several profiles"),
        ("altitude,speed,direction\n0,1,1\n9,1,1", "'altitude' has no known unit"),
        ("alt_m,speed_kt,direction_mag\n0,1,1\n9,1,1", "'direction_mag' has no known unit"),
        ("alt_m,speed_kt,direction\n0,1,4.71\n9,1,4.8", "may be in radians"),
        (HEADER, "no rows"),
        (HEADER + "12:00,1000.0,100,270,5.0", "fewer than two levels"),
        ("<HTML>Can't get the observations</HTML>", "no header"),
    ],
)
def test_faults_are_named(read, text, cause):
    with pytest.raises(InputError, match=f"wind.txt: .*{cause}"):
        read(text)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("altitude[m],wind_speed[m/s],direction[deg]", "3048,4.4704,270"),
        ("height_m,speed_m_s,from_deg", "3048,4.4704,270"),
        ("Altitude (ft MSL);Altitude (ft AGL);Wind Speed (mph);Wind Dir (°)", "10000;9000;10;W"),
        ("z_km,wind_u_kph,wind_v_kph", "3.048,16.09344,0"),
        ("Height (1000 ft),Speed (0.1 m/s),Direction", "10,44.704,270"),
        ("AGL (ft),Wind (mph),From", "10000,10,W"),
        ("altitude (metre),u10 (m s-1),v10 (m s-1)", "3048,4.4704,0"),
        ("alt,u,v,", "3048,4.4704,0,"),
        ("alt,u,v", "3048,4.4704,0"),
        ("h,speed,wind heading\nfeet,ft/s,deg", "10000,14.666667,90"),
        ("# height (m)  speed (kt)  direction (rad)", "  3048   8.689762 4.712389"),
        ("Height in m,Speed in m/s,Direction to,gust_m_s", "3048,4.4704,90,12"),
    ],
)
def test_a_west_wind_of_10_mph_at_10_000_ft_however_it_is_written(read, header, row):
    calm = re.sub(r"[\d.]+", "0", row)
    wind = read(f"{header}\n{calm}\n{row}\n")
    assert (wind.height_m[1], wind.east_m_s[1], wind.north_m_s[1]) == pytest.approx((3048, 4.4704, 0), abs=1e-5)


def iowa_json(*valid_times):
    """As the Iowa Environmental Mesonet serves it: hPa, geopotential m, °C, degrees and knots."""
    keys = ("pres", "hght", "tmpc", "dwpc", "drct", "sknt")
    levels = [(1000.0, 100.0, 15.0, 9.0, 270.0, 10.0), (850.0, 1500.0, 3.0, 1.0, None, None)]
    levels += [(700.0, 3000.0, -7.5, None, 180.0, 20.0)]
    profile = [dict(zip(keys, level, strict=True)) for level in levels]
    return json.dumps({"profiles": [{"station": "KOAX", "valid": time, "profile": profile} for time in valid_times]})


def test_iowa_states_json_gives_the_wind_of_the_same_text_list(read):
    assert np.array_equal(astuple(read(iowa_json("2013-08-21T12:00:00Z"))), astuple(read(PAGE)))
    with pytest.raises(InputError, match="holds several profiles"):
        read(iowa_json("2013-08-21T12:00:00Z", "2013-08-22T12:00:00Z"))
    with pytest.raises(InputError, match="has no sounding; ask for another station or time"):
        read(iowa_json())


def test_columns_left_out_are_named_and_a_spread_is_doubted(tmp_path):
    (tmp_path / "wind.csv").write_text("height_m,u_m_s,v_m_s,Std dev u (m/s),humidity\n0,1,1,4,80\n900,2,2,9,50\n")
    notes = read_sounding(tmp_path / "wind.csv").notes
    assert "wind.csv: these columns are not used: 'Std dev u (m/s)', 'humidity'" in notes.texts("understood")
    (doubt,) = notes.texts("doubt")
    assert "'Std dev u (m/s)' may give the spread of the wind" in doubt


def test_both_forms_of_a_real_ascent_have_their_place_and_time(shared_data):
    table, page = (read_sounding(path) for path in sorted((shared_data / "fallout/wind").glob("*.wyoming.*")))
    assert {note.level for note in [*table.notes, *page.notes]} == {"understood"}
    assert table.place_deg == page.place_deg == (43.56, -116.21)
    assert (table.time, page.time) == ("2010-12-09 11:06:00", "12Z 09 Dec 2010")


def test_both_forms_of_a_real_ascent_agree_to_their_rounding(shared_data):
    in_m_s, in_knots = (
        read_sounding(path).profile for path in sorted((shared_data / "fallout/wind").glob("*.wyoming.*"))
    )
    assert len(in_m_s.height_m) > 120
    for part in ("east_m_s", "north_m_s"):
        other = np.interp(in_m_s.height_m, in_knots.height_m, getattr(in_knots, part))
        assert getattr(in_m_s, part) == pytest.approx(other, abs=0.35)  # half a knot, and half a tenth of a m/s


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.sampled_from([CSV, PAGE, ""]), st.integers(0, 300), st.integers(0, 20), st.binary(max_size=30))
def test_any_bytes_give_a_profile_or_our_error(tmp_path_factory, text, start, cut, noise):
    path = tmp_path_factory.getbasetemp() / "fuzzed-sounding"
    path.write_bytes(text.encode()[:start] + noise + text.encode()[start + cut :])
    try:
        assert np.isfinite(astuple(read_sounding(path).profile)).all()
    except InputError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)
