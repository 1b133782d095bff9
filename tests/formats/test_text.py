import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailzone import InputError
from tailzone.formats.csv_out import csv_text
from tailzone.formats.syntax import parse_json
from tailzone.formats.text import read_text

WESTERN = 'title = "Étage tombé à 5° N"\nmass_kg = 2600\n'
CYRILLIC = 'title = "Падение ступени"\nmass_kg = 2600\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("text", "encoding"),
    [(WESTERN, name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")]
    + [(CYRILLIC, name) for name in ("utf-8", "utf-16-le", "cp1251")],
)
def test_any_ordinary_encoding_gives_the_same_text(tmp_path, text, encoding, line_end):
    (tmp_path / "f").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "f") == text


def test_a_pasted_code_block_loses_its_fence_and_keeps_its_line_numbers(tmp_path):
    (tmp_path / "f").write_text(f"```toml\n{WESTERN}```\n", encoding="utf-8")
    assert read_text(tmp_path / "f") == f"\n{WESTERN}"


def test_a_small_file_takes_little_memory_whatever_the_limit(tmp_path):
    (tmp_path / "f").write_text("1.5")
    assert read_text(tmp_path / "f", max_mb=1e12) == "1.5"


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ('{"a": [1,\n2, ]}', "line 2: .*remove the comma"),
        ('{"a": 1,\n"b" 2}', "line 2: .*correct it"),
        ("[1,", "correct it"),
    ],
)
def test_a_fault_in_json_is_placed(text, fix):
    with pytest.raises(InputError, match=fix):
        parse_json(text, "f")


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "f").write_bytes(WESTERN.encode() + b"# \xb0\n")
    assert read_text(tmp_path / "f").startswith(WESTERN)


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "empty"), (b"PK\x03\x04...", "zip"), (b"abcdefgh\0ijklmnop", "binary"), (b"x" * 2000, "limit")],
)
def test_what_is_not_text_is_named(tmp_path, data, cause):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "f", max_mb=0.001)


@settings(derandomize=True, deadline=None, database=None)
@given(st.binary())
def test_any_bytes_give_text_or_our_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "any-text"
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        assert "\r" not in read_text(path)


def test_csv_cells_are_never_formulae():
    assert csv_text(["=a"], [["=1+1"], ["@x"], ["-1.5e-3"], [-2], ["-1+cmd"]]).split() == [
        "'=a",
        "'=1+1",
        "'@x",
        "-1.5e-3",
        "-2",
        "'-1+cmd",
    ]
