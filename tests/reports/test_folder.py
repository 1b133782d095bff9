"""A folder holds one result's files, with every letter drawn or a warning given."""

from pathlib import Path

import pytest
from pypdf import PdfReader

import tailzone as tz
from tailzone.cases.core.result import read_result
from tailzone.reports.core import fonts
from tailzone.reports.core.folder import keep_only
from tailzone.reports.core.stale import MANIFEST

STORED = Path(__file__).parents[1] / "stored" / "v1"


def names(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def write(kind, folder):
    tz.write_report(read_result(STORED / f"{kind}.json"), folder, pdf=False)


@pytest.mark.parametrize("lost", [["result.json"], [MANIFEST]])
def test_only_the_new_result_and_the_users_files_remain(tmp_path, lost):
    write("conjunction", tmp_path / "fresh")
    write("fallout", tmp_path / "used")
    (tmp_path / "used/tables/mine.csv").write_text("mine")
    for name in lost:
        (tmp_path / "used" / name).unlink()
    write("conjunction", tmp_path / "used")
    assert names(tmp_path / "used") == {*names(tmp_path / "fresh"), "tables/mine.csv"}


def test_release_1s_notice_goes_even_without_its_result(tmp_path):
    write("fallout", tmp_path)
    for name in ("result.json", MANIFEST):
        (tmp_path / name).unlink()
    write("conjunction", tmp_path)
    assert not names(tmp_path) & {"notice.txt", "zones.kml", "zones.geojson"}


@pytest.mark.parametrize("listed", [True, False])
def test_an_inbox_gives_way_to_one_result(tmp_path, listed):
    out = tmp_path / "out"
    write("conjunction", out / "a")
    write("conjunction", tmp_path / "outside")
    (out / "ranking.csv").write_text("folder,pc_2d_misleads\na,False\n../outside,False\n")
    if listed:
        keep_only(out, ["ranking.csv", "a/"])
    write("conjunction", out)
    assert names(out) == names(tmp_path / "outside")


def test_characters_get_a_system_font_or_a_warning(tmp_path, monkeypatch, caplog):
    from matplotlib import font_manager

    # Among Matplotlib's fonts, only STIX has the hiragana "no".
    system = [str(fonts.bundled_folder() / "STIXGeneral.ttf")]
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: system)
    assert fonts.find_fonts("é Ж の").families == ("STIXGeneral",)
    result = read_result(STORED / "custom.json").model_copy(update={"title": "の\U00020000"})
    tz.write_report(result, tmp_path)
    assert "has the characters \U00020000," in caplog.text
    assert "no font on this machine" in PdfReader(tmp_path / "report.pdf").pages[0].extract_text()
