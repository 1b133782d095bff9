import csv
import gzip
import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailzone.errors import InputError
from tailzone.formats.space.cdm import read_cdm
from tests.conjunction_samples import as_csv, as_json, fields, kvn, xml
from tests.formats.table_files import WRITERS

SPELLINGS = {
    "kvn": kvn(fields()),
    "kvn in lower case": kvn(fields()).lower(),
    "xml": xml(fields()),
    "xml in a namespace": xml(fields()).replace("<cdm>", '<cdm xmlns="urn:ccsds">'),
    "json": as_json(fields()),
    "csv": as_csv(fields()),
    "csv of a German spreadsheet": "Titel\n"
    + re.sub(r"(\d)\.(\d)", r"\1,\2", as_csv(fields(), separator=";"))
    + ";;\n",
}


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "message.cdm"
    path.write_bytes(text.encode(encoding))
    (message,) = read_cdm(path)
    if isinstance(message, InputError):
        raise message
    return message


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_message(tmp_path, spelling, encoding):
    message = read(tmp_path, SPELLINGS[spelling], encoding)
    assert message.tca == datetime(2024, 3, 1, 12, 0, 0, 250_000, tzinfo=UTC)
    assert message.radius.metres == 10
    assert message.objects[0].name.lower() == "спутник"
    assert message.objects[1].state == pytest.approx([7_000_100, 0, 0, 0, 0, 7546])
    assert np.array_equal(message.objects[1].covariance_rtn, np.diag([2500] * 3 + [1e-4] * 3))


@pytest.mark.parametrize(
    ("header", "first", "second", "radius_m"),
    [
        ("HBR = 0.02 [km]", "", "", 20),
        ("HBR=7.5m", "", "", 7.5),
        ("HBR = 1.5e1 meters", "", "", 15),
        ("HBR = 12", "Exclusion Volume Radius = 5 [m]", "Exclusion Volume Radius = 1 [m]", 12),
        ("", "EXCLUSION_VOLUME_RADIUS = 5 [m]", "Exclusion Volume Radius=1.5 [m]", 6.5),
        ("", "Exclusion Volume Radius = 5 [m]", "", None),
        ("HBR = NaN", "", "", None),
    ],
)
def test_the_radius_is_of_both_objects_or_absent(tmp_path, header, first, second, radius_m):
    parts = fields(radius=header)
    parts[1]["COMMENT"], parts[2]["COMMENT"] = first, second
    assert read(tmp_path, kvn(parts)).radius.metres == radius_m


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("X = 7000\n", "X = 7000000 [m]\n", r"OBJECT1: X is labelled \[m\]"),
        ("X = 7000\n", "X = 7000\nX = 7001\n", "X is given twice"),
        ("CT_T = 2500.0", "CT_T = NaN", "CT_T is missing"),
        ("CT_T = 2500.0", "CT_T = 1e999", "CT_T is '1e999'"),
        ("HBR = 10 [m]", "HBR = 10,5 [m]", "COMMENT 'HBR = 10,5"),
        ("EME2000", "TOD", "REF_FRAME is 'TOD'"),
        ("2024-061", "2023-366", "TCA is"),
    ],
)
def test_a_faulty_field_is_named(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, kvn(fields()).replace(old, new))


@pytest.mark.parametrize("entity", ['"expanded"', 'SYSTEM "beside.txt"'])
def test_xml_entities_are_refused(tmp_path, entity):
    (tmp_path / "beside.txt").write_text("fetched")
    text = xml(fields()).replace("<cdm>", f"<!DOCTYPE cdm [<!ENTITY name {entity}>]><cdm>").replace("M1", "&name;")
    with pytest.raises(InputError, match="entities"):
        read(tmp_path, text)


@pytest.mark.parametrize("write", [as_json, as_csv, lambda *messages: "".join(map(kvn, messages))])
def test_one_bad_message_in_a_file_spoils_no_other(tmp_path, write):
    bad = fields()
    bad[0]["TCA"] = "soon"
    (tmp_path / "many.txt").write_text(write(fields(0.1), bad, fields(0.3)), encoding="utf-8")
    first, second, third = read_cdm(tmp_path / "many.txt")
    assert (first.objects[1].state[0], third.objects[1].state[0]) == pytest.approx((7_000_100, 7_000_300))
    assert "message 2: TCA" in str(second)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.sampled_from(["", *SPELLINGS.values()]), st.integers(0, 2500), st.integers(0, 40), st.binary(max_size=8))
def test_any_bytes_give_a_message_or_our_error(tmp_path_factory, text, place, cut, noise):
    path, data = tmp_path_factory.getbasetemp() / "fuzz.cdm", text.encode()
    path.write_bytes(data[:place] + noise + data[place + cut :])
    with suppress(InputError):
        assert all(isinstance(one, InputError) or np.isfinite(one.objects[1].state).all() for one in read_cdm(path))


def test_real_messages_are_read(shared_data):
    paths = sorted((shared_data / "conjunction/formats/cdm").iterdir())
    messages = {path.name: read_cdm(path)[0] for path in paths}
    assert len(messages) == 17
    assert not [one for one in messages.values() if isinstance(one, InputError)]
    for one, other in (("CDMExample1.txt", "CDMExample1.xml"), ("spacetrack_cdm.json", "spacetrack_cdm_derived.csv")):
        assert np.array_equal(messages[one].objects[1].state, messages[other].objects[1].state)
    assert messages["CDMExample1.txt"].objects[1].covariance_rtn[1, 0] == -4.806e4


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("CDM-covariance-wrong-entry-format.txt", "OBJECT2: CRDOT_T"),
        ("CDM-missing-TCA.txt", "TCA is missing"),
        ("CDM-missing-object1-covariance-block.xml", "OBJECT1: CR_R"),
        ("CDM-missing-object2-state-vector.txt", "OBJECT2: X "),
        ("CDMExample1InvalidTca.txt", "TCA is '2010-04-31"),
        ("CDMExample_issue1319_mandatory_empty_value.xml", "OBJECT1: X "),
    ],
)
def test_real_faulty_messages_are_refused(shared_data, name, words):
    (error,) = read_cdm(shared_data / "conjunction/formats/cdm_invalid" / name)
    assert isinstance(error, InputError)
    assert words in str(error)


@pytest.mark.parametrize("form", [*WRITERS, "gz"])
def test_a_table_of_messages_in_a_binary_file(tmp_path, form):
    titles, cells = csv.reader(as_csv(fields()).splitlines())
    cells[titles.index("TCA")] = datetime(2024, 3, 1, 12, 0, 0, 250_000)
    path = tmp_path / f"messages.{form}"
    if form == "gz":
        path.write_bytes(gzip.compress(as_csv(fields()).encode()))
    else:
        WRITERS[form](path, titles, [cells])
    (message,), plain = read_cdm(path), read(tmp_path, kvn(fields()))
    assert message.tca == plain.tca
    assert np.array_equal(message.objects[1].state, plain.objects[1].state)


def test_a_message_that_is_commented_out_of_a_table_is_named(tmp_path):
    header, row = as_csv(fields()).splitlines()
    (warning,) = read(tmp_path, f"{header}\n{row}\n# {row}\n").notes.texts("warning")
    assert "line 3 looks like a row" in warning


def test_a_time_of_closest_approach_that_lost_its_seconds_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"TCA is .*seconds are missing"):
        read(tmp_path, as_csv(fields()).replace("T12:00:00.250", " 12:00"))
