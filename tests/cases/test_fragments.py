import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from tailzone.cases.debris.fragments import Fragments, load_debris
from tailzone.cases.debris.pieces import PIECE_VARIATES
from tailzone.errors import InputError
from tailzone.validation import Checked, explain

SCORES = np.random.default_rng(0).standard_normal((20_000, PIECE_VARIATES))


class Section(Checked):
    fragments: Fragments


def load(fragments, folder=None, **more):
    return load_debris(Section.model_validate({"fragments": fragments}, context={"folder": folder}).fragments, **more)


def load_text(tmp_path, text, **more):
    (tmp_path / "pieces.csv").write_text(text, encoding="utf-8")
    return load("pieces.csv", tmp_path, **more)


def test_a_maxwell_kick_is_a_gaussian_vector():
    given = {"count": 4, "mass_kg": 2, "drag_area_m2": 0.05, "kick_m_s": {"distribution": "maxwell", "scale": 15}}
    (panels,) = load([given]).classes
    pieces = panels.draw(SCORES)
    assert np.allclose(pieces.kick_m_s, 15 * SCORES[:, :3], atol=1e-3)
    assert np.allclose(pieces.ballistic_kg_m2, 40)
    assert panels.fall_columns == [0, 1, 2]


@pytest.mark.parametrize(
    "text",
    [
        "name,count_min,count_max,mass_lb_min,mass_lb_max,area_ft2,beta_psf,dv_ft_s\nskin,5,10,1,100,2.5,10,100\n",
        "List\n\nName;Qty;Weight (lb);Area (ft²);β (psf);ΔV (ft/s)\nskin;5-10;1 to 100;2,5;10;100\nTotal;10\n",
        "Name\tNumber\tMin wt\tMax wt\tArea\tBeta\tKick\n\t\tlb\tlb\tft2\tpsf\tfps\nskin\t10\t1\t100\t2.5\t10\t100\n",
    ],
)
def test_catalogues_are_read_in_us_units_with_ranges(tmp_path, text):
    (skin,) = load_text(tmp_path, text).classes
    pieces = skin.draw(SCORES)
    assert (skin.name, skin.count) == ("skin", 10)
    assert np.allclose(np.linalg.norm(pieces.kick_m_s, axis=1), 30.48)
    assert np.allclose(pieces.ballistic_kg_m2, 48.824, rtol=1e-4)
    assert np.allclose(pieces.area_m2, 0.23226, rtol=1e-4)
    assert np.allclose(pieces.mass_kg, 0.45359237 * 100 ** stats.norm.cdf(SCORES[:, 4]), rtol=1e-4)


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("a,2,heavy,10", "line 3: mass_kg is 'heavy'"),
        ("a,2,9-3,10", "line 3: the range of mass_kg runs downwards"),
        ("a,2.5,3,10", "line 3: count is not a whole number"),
        ("a,2,-3,10", "line 3: mass_kg gives mass_kg = -3"),
        ("a,2,3,", "line 3: ballistic_kg_m2: missing"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, problem):
    with pytest.raises(InputError, match=problem):
        load_text(tmp_path, f"name,count,mass_kg,ballistic_kg_m2\nb,1,1,1\n{row}\n")


def test_a_bad_class_is_named():
    with pytest.raises(ValidationError) as caught:
        load([{"ballistic_kg_m2": 5}, {"drag_area_m2": 1}])
    assert explain(caught.value).startswith("fragments[2].mass_kg: missing")


@pytest.mark.parametrize(("vehicle_kg", "warned"), [(1000, False), (500, True), (5000, True)])
def test_the_total_mass_is_checked(vehicle_kg, warned):
    debris = load([{"count": 100, "mass_kg": 10, "ballistic_kg_m2": 50}], vehicle_mass_kg=vehicle_kg)
    assert bool(debris.notes.texts("warning")) == warned


def test_real_catalogues(shared_data):
    falcon = load("debris_falcon9.csv", shared_data / "launch" / "debris")
    assert falcon.count == 4466
    assert "from 14," in falcon.notes.texts("warning")[0] and "to 19" in falcon.notes.texts("warning")[0]
    assert len(load("debris_shuttle_tank.csv", shared_data / "launch" / "debris").classes) == 25


@pytest.mark.parametrize("name", ["debris_falcon9.csv", "debris_shuttle_tank.csv"])
def test_real_catalogues_draw_no_doubt(shared_data, name):
    assert not load(name, shared_data / "launch" / "debris").notes.texts("doubt")
