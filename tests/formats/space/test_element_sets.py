import json
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4 import exporter
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from tailzone.errors import InputError
from tailzone.formats.space.catalogue import choose, read_element_sets
from tailzone.formats.space.omm import parse_omm
from tailzone.formats.space.tle import parse_tle
from tailzone.formats.table.sources import Source
from tests.conjunction_samples import COSMOS, IRIDIUM

NEAR = datetime(2009, 2, 10, tzinfo=UTC)
BOTH = "\n".join(["0 IRIDIUM 33", *IRIDIUM, "", "COSMOS 2251", *COSMOS])
OMM = exporter.export_omm(Satrec.twoline2rv(*IRIDIUM), "IRIDIUM 33")
OMMS = [
    json.dumps([OMM]),
    "\n".join(f"{key} = {value}" for key, value in OMM.items()),
    f"<ndm><omm>{''.join(f'<{key}>{value}</{key}>' for key, value in OMM.items())}</omm></ndm>",
    f"{','.join(OMM)}\n{','.join(map(str, OMM.values()))}",
]


def library_state(lines, minutes):
    _, position, velocity = Satrec.twoline2rv(*lines).sgp4_tsince(minutes)
    return 1e3 * np.array(position + velocity)


@pytest.mark.parametrize("how", [{"identity": 22675}, {"identity": "1993-036a"}, {"name": "cosmos  2251"}])
def test_a_chosen_tle_moves_as_the_sgp4_librarys_own_reading(how):
    chosen = choose(parse_tle(BOTH, "x"), "x", NEAR, **how)
    assert chosen.state(86_400) == pytest.approx(library_state(COSMOS, 1440), abs=1e-4)
    assert chosen.epoch == datetime(2009, 2, 9, 11, 57, 36, 890496, tzinfo=UTC)


@pytest.mark.parametrize("text", OMMS)
def test_an_omm_in_any_spelling_is_its_tle(text):
    assert parse_omm(Source.of_text(Path("x"), text))[0].state(86_400) == pytest.approx(
        library_state(IRIDIUM, 1440), abs=1e-3
    )


@pytest.mark.parametrize(
    ("text", "how", "words"),
    [
        (BOTH, {}, "several objects, 24946 IRIDIUM 33, 22675 COSMOS 2251"),
        (BOTH, {"identity": 5}, "no object with id 5"),
        (BOTH, {"name": "Cosmos 2215"}, "did you mean cosmos 2251"),
        (f"{IRIDIUM[0][:-1]}0\n{IRIDIUM[1]}", {}, "line 1: the checksum is 0 .* ignore_checksum = true"),
        (f"{IRIDIUM[0]}\n{IRIDIUM[1][:60]}", {}, "line 2: is cut short"),
        (f"{IRIDIUM[0]}\n{COSMOS[1]}", {}, "another object"),
        (IRIDIUM[0], {}, "has no line 2"),
        (f"{IRIDIUM[0]}\n{fix_checksum(IRIDIUM[1].replace('86.39', '8x.39'))}", {}, "inclination in columns 9 to 16"),
    ],
)
def test_faults_are_named(text, how, words):
    with pytest.raises(InputError, match=words):
        choose(parse_tle(text, "x"), "x", NEAR, **how)


def test_a_retrograde_orbit_fills_the_inclinations_first_column():
    lines = [IRIDIUM[0], fix_checksum(IRIDIUM[1].replace(" 86.3994", "142.0301"))]
    assert parse_tle("\n".join(lines), "x")[0].state(600) == pytest.approx(library_state(lines, 10), abs=1e-4)


def test_of_several_epochs_the_nearest_is_taken():
    sets = [line for day in ("030", "042", "060") for line in (IRIDIUM[0].replace("09040", f"09{day}"), IRIDIUM[1])]
    assert choose(parse_tle("\n".join(sets), "x", check_sums=False), "x", NEAR).epoch.day == 11


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.sampled_from(["", BOTH, *OMMS]), st.integers(0, 600), st.binary(max_size=3) | st.text("0 9-.e").map(str.encode)
)
def test_any_bytes_give_a_state_or_our_error(tmp_path_factory, text, place, noise):
    path, data = tmp_path_factory.getbasetemp() / "fuzz.tle", text.encode()
    place %= len(data) + 1
    path.write_bytes(data[:place] + noise + data[place + len(noise) :])
    with suppress(InputError):
        assert all(np.isfinite(one.state()).all() for one in read_element_sets(path, check_sums=False))


def test_real_files_are_read_but_for_their_known_faults(shared_data):
    folder = shared_data / "conjunction/formats"
    faults = set()
    for path in [*(folder / "tle").iterdir(), *(folder / "omm").iterdir()]:
        if path.name == "spot-5-one-line.tle":
            with pytest.raises(InputError, match="no line 2"):
                read_element_sets(path)
            continue
        for one in read_element_sets(path):
            if one.unfit:
                faults.add((path.name, one.catalogue_number if "checksum" in one.unfit else "not SGP4" in one.unfit))
            else:
                assert np.linalg.norm(one.state()[:3]) > 6.3e6
    assert faults == {
        *(("SGP4-VER.TLE", number) for number in (33333, 33334, 33335)),
        *(("celestrak_stations_3le.txt", number) for number in (25544, 48274)),
        *((f"OMMExample{name}.txt", True) for name in ("3", "3_utc", "5")),
    }
    assert read_element_sets(folder / "tle/alpha5.tle")[0].catalogue_number == 270_000


def test_the_verification_sets_move_as_the_sgp4_librarys_own_reading(shared_data):
    text = (shared_data / "conjunction/formats/tle/SGP4-VER.TLE").read_text()
    lines = [line[:69] for line in text.splitlines() if line[:2] in ("1 ", "2 ")]
    for one, pair in zip(parse_tle(text, "x"), zip(lines[::2], lines[1::2], strict=True), strict=True):
        if not one.unfit:
            assert one.state(600) == pytest.approx(library_state(pair, 10), abs=0.01)
