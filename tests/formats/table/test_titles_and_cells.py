import numpy as np
import pytest

from tailzone.formats.table.cells import is_number, numbers_or_nan
from tailzone.formats.table.titles import Quantity, read_title
from tailzone.formats.table.units import AREAS, COUNTS, FRACTIONS, LENGTHS, MASSES, NO_UNIT, SPEEDS, TIMES

VOCABULARY = {
    "people": Quantity("population pop", COUNTS, "people"),
    "mass": Quantity("mass", MASSES, "mass_kg"),
    "height": Quantity("height x", LENGTHS, "height_m"),
    "area": Quantity("area", AREAS, "area_m2"),
    "speed": Quantity("speed u", SPEEDS, "speed_m_s"),
    "time": Quantity("time", TIMES, "time_s"),
    "survival": Quantity("survival", FRACTIONS, "survival"),
    "cd": Quantity("cd", NO_UNIT, "cd"),
}
FACTORS = {
    1: "Population 2020|pop2020|POP_2010|2020 Population|Population (2020 census)|Population[1]|POP100|pop10|"
    "Mass (kg)*|Area (m^2)|area_m2|Area [m²]|Speed (m s-1)|speed (m s**-1)|Speed (m·s⁻¹)|"
    "u10 (m/s)|Time (s).1|Cd (-)|x1_m|"
    "Survival (0-1)|Population 01.01.2020|Population (2020/21)|pop_10|2. Mass (kg)|Height (m, WGS84)",
    1e3: "Population ('000)|Population (’000s)|Population (000)|population_000s|Population (thousands)|Pop (k)|pop_k|"
    "Population in thousands|Population x1000|Population (×1,000)|Population (x 10^3)|Population/1000|pop_1000s|"
    "Population (in 1 000)|Population (1.000)|Population (in Tsd.)|Population (en milliers)|Population (тыс.)|"
    "Population 2020 (thousands)|Mass (1000 kg)|Mass (10³ kg)|mass_1e3_kg|Mass (x10^3 kg)|Mass (kg x 1000)|"
    "Mass (thousands of kg)|Mass (thousands) (kg)|Mass [t]|x (1000 m)|x_1000m|PopulationThousands",
    1e6: "Population (millions)|Population (Mio.)|Population (mn)|Population (1,000,000)|Population ('000,000)",
    304.8: "Height (1000 ft)|Height (kft)|Height (ft/1000)|Height ('000 ft)|height in 1000s of feet",
    30.48: "Height (100 ft)|Height (hundreds of feet)|Height (x100 ft)|height100ft",
    0.01: "Survival (%)|Survival %|survival_pct|Area (10^-2 m2)|Area (10⁻² m²)|Height (0.01 m)",
}


@pytest.mark.parametrize(("title", "factor"), [(t, f) for f, titles in FACTORS.items() for t in titles.split("|")])
def test_a_scale_is_applied(title, factor):
    assert read_title(title, VOCABULARY).unit.factor == pytest.approx(factor)


@pytest.mark.parametrize(
    "title",
    [
        *("Population (%)", "Population (M)", "Population (per km2)", "Population (per 1000)", "Population (mil)"),
        *("Population (千人)", "Population (log10)", "Mass (2000 lb)", "Mass (1/kg)", "Mass x 10^-3 (kg)", "Cd x 100"),
        *("Mass x1000 (kg)", "Mass (Mg)", "Mass (tons)", "Mass (10E3 kg)", "Height (25 ft)", "height_25ft"),
        *("Height (m2)", "Area (m3)", "Speed (m/s²)", "Time (µs)", "Time (1/100 s)", "Survival (‰)"),
        "Population (thousands) x 1000",
    ],
)
def test_a_scale_that_is_not_clear_leaves_the_unit_unknown(title):
    column = read_title(title, VOCABULARY)
    assert column is None or column.unit is None


@pytest.mark.parametrize(
    "cell",
    ["52°39′36″W", "52° 39' 36\" W", "-52°39'36''", "W 52 39.6", "52:39:36W", "52d39m36sW", "0523936W", "05239.6W"],
)
def test_degrees_and_minutes(cell):
    assert numbers_or_nan([cell], "point") == pytest.approx([-52.66])
    assert np.isnan(numbers_or_nan([cell], "point", angles=False)).all()


@pytest.mark.parametrize("cell", ["12.5 s", "S12", "12:30:00", "52°75'W", "52.5°30'W", "-52.6 E", "2024-03-04", "1_0"])
def test_what_is_no_number(cell):
    assert not is_number(cell)


def test_marks_of_thousands():
    assert numbers_or_nan(["125,000", "125 000", "125'000", "1,25,000"], "point").tolist() == [125_000] * 4
