import csv
import json

from pypdf import PdfReader

from tailzone.cases.core.kinds import built_in
from tailzone.cases.core.result import read_result
from tailzone.cases.fallout.result import FalloutResult
from tailzone.cli import main
from tailzone.reports.core.document import Figure
from tailzone.reports.core.folder import compose
from tailzone.reports.fallout.pieces import piece_blocks
from tailzone.reports.page.build import page_text
from tests.reports.drawing import STORED, clipped_labels, drawn

TITLE = "#x $y <b> =1+1"
ISLAND = [[-52.75, 20.85], [-52.7, 20.85], [-52.7, 20.9], [-52.75, 20.85]]


def test_a_full_report(tmp_path, capsys):
    text = built_in()["kourou-stage"].read_text(encoding="utf-8").replace("Second stage from Kourou", TITLE)
    (tmp_path / "stage.toml").write_text(text.replace("# protected_areas", "protected_areas"), encoding="utf-8")
    island = {"type": "Feature", "id": "=1+1 $x$", "geometry": {"type": "Polygon", "coordinates": [ISLAND]}}
    (tmp_path / "areas.geojson").write_text(json.dumps(island))
    out = tmp_path / "out"
    assert main(["run", str(tmp_path / "stage.toml"), "--out", str(out), "--budget", "14000", "--json"]) == 0

    summary = json.loads(capsys.readouterr().out)
    assert summary["probability"] == summary["parts"][0]["probability"] != summary["farther_than"]["probability"]
    pages = [" ".join(page.extract_text().split()) for page in PdfReader(out / "report.pdf").pages]
    for words in (TITLE, "Risk measured", f"{summary['zones'][2]['area_km2']:.0f} km²", "beyond 20 km", "calibrated"):
        assert words in pages[0]
    sections = [
        "Protected areas",
        "Area for notices",
        "Inputs",
        "Assumptions",
        "Method",
        "Convergence",
        "Warnings",
        "To repeat",
    ]
    places = [" ".join(pages[1:]).index(section) for section in sections]
    assert places == sorted(places)

    with (out / "tables/zones.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["area_km2"]) for row in csv.DictReader(file)] == [
            zone["area_km2"] for zone in summary["zones"]
        ]
    with (out / "tables/protected-areas.csv").open(encoding="utf-8-sig") as file:
        (name,) = (row["name"] for row in csv.DictReader(file))
    assert name.endswith("=1+1 $x$") and not name.startswith("=")
    notice = (out / "notice.txt").read_text(encoding="utf-8")
    assert notice.count("AREA BOUND BY") == notice.count("TO POINT OF ORIGIN") == 3
    assert {"zones.png", "shapes.png", "notice.png", "convergence.png"} <= {path.name for path in out.glob("figures/*")}


def test_the_report_of_a_users_own_model_does_not_describe_the_built_in_physics(tmp_path):
    built_in_result = read_result(STORED / "fallout.json")
    own = compose(built_in_result.model_copy(update={"own_model": "my_fall", "impact_times": None}))
    own_text, built_in_text = page_text("", own, {}), page_text("", compose(built_in_result), {})
    for words in ("point mass", "J2", "Standard Atmosphere", "The nominal fall", "Highest point", "Ground track"):
        assert words in built_in_text and words not in own_text
    assert "your function my_fall" in own_text and "after separation" not in str(own.terminal)
    assert {"zones", "notice"} <= {block.name for block in own.blocks if isinstance(block, Figure)}
    assert clipped_labels(own, tmp_path) == []


def test_a_users_own_pieces_are_shown_without_times_or_the_built_in_break_up(tmp_path):
    panels = {"name": "panels", "count": 9, "ballistic_kg_m2": 15, "numbers": {}, "points_km": [(0, 0)]}
    panels |= {"range_km": (410, 425, 440), "time_s": None, "speed_m_s": None}
    own = {"own_model": "my_piece", "breakup": {"altitude_km": 45.5, "time_s": 221, "classes": [panels]}}
    result = FalloutResult.model_validate(read_result(STORED / "fallout.json").model_dump() | own)
    _, paragraph, figure, table = piece_blocks(result)
    assert paragraph.text.startswith("The stage breaks up into 9 pieces.")
    assert [axes.get_xlabel() for axes in drawn(figure, tmp_path).axes] == ["Range from separation (km)"]
    assert table.rows == [("panels", "9", "15.0", "410 to 440")]
