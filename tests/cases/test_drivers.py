import numpy as np
import pytest
from pypdf import PdfReader
from scipy import stats

import tailzone as tz
from tailzone.cases.core.drivers import Drivers, drivers_of
from tailzone.cases.core.result import Result
from tailzone.reports.core.document import Document, Paragraph
from tailzone.reports.core.folder import publish
from tailzone.reports.drivers import driver_blocks
from tests.reports.drawing import clipped_labels

ODD_NAME = "=load $x$ #[*kN*]"
INPUTS = {
    "spare": stats.uniform(),
    ODD_NAME: stats.lognorm(1.5),
    "speed_m_s": stats.norm(3700, 3),
    "n": stats.poisson(3),
}


@pytest.fixture(scope="module")
def estimate():
    def model(x):
        return 0.6 * np.log(x[:, 1]) / 1.5 + 0.8 * (x[:, 2] - 3700) / 3

    return tz.probability(model, INPUTS, above=4, method="ce", rng=0)


def test_the_record_is_in_physical_units_and_survives_storage(estimate):
    drivers = drivers_of(estimate, INPUTS, groups={"idle": [0, 3], "busy": [1, 2]})
    speed, load = drivers.inputs[:2]
    assert (speed.name, load.name) == ("speed_m_s", ODD_NAME)
    assert speed.share == pytest.approx(0.64, abs=0.05)
    assert speed.usual == pytest.approx(INPUTS["speed_m_s"].ppf([0.05, 0.5, 0.95]))
    assert speed.given_event[1] == pytest.approx(3700 + 3 * 0.8 * 4.226, abs=0.3)
    assert speed.elasticity == pytest.approx(0.64 * 4 * 4.226, rel=0.1)
    assert load.elasticity is None
    assert load.histogram.logarithmic
    assert speed.histogram.usual[5] == pytest.approx(
        np.diff(INPUTS["speed_m_s"].cdf(speed.histogram.edges))[5], abs=1e-5
    )
    assert drivers.groups[0].name == "busy"
    assert drivers.groups[0].share > 0.99
    assert Drivers.model_validate_json(drivers.model_dump_json()) == drivers


def test_an_event_never_seen_has_no_section():
    unseen = tz.probability(lambda x: x[:, 0], 1, above=9, method="cmc", rng=0)
    assert driver_blocks(drivers_of(unseen, 1)) == []


def test_many_equal_inputs_have_no_leader():
    estimate = tz.probability(lambda x: x.sum(axis=1), 40, above=10, method="cmc", budget=100_000, rng=0)
    finding = next(block for block in driver_blocks(drivers_of(estimate, 40)) if isinstance(block, Paragraph))
    assert finding.text.startswith("No one input leads")


def test_the_section_is_drawn_and_names_stay_text(estimate, tmp_path):
    result = Result(kind="custom", title="t", command="c", scenario={}, method="ce", calls=1, seed=0, warnings=[])
    publish(result, Document("", driver_blocks(drivers_of(estimate, INPUTS), "a breach"), []), tmp_path)
    text = PdfReader(tmp_path / "report.pdf").pages[0].extract_text()
    assert "Which inputs drive a breach" in text
    assert ODD_NAME in text
    assert f"'{ODD_NAME}" in (tmp_path / "tables" / "input-shares.csv").read_text()
    assert {path.name for path in (tmp_path / "figures").iterdir()} == {"input-shares.png", "input-laws.png"}


def test_long_names_stay_inside_the_figures(estimate, tmp_path):
    drivers = drivers_of(estimate, INPUTS, names=[f"WIDE NAME OF A MEASURED QUANTITY NUMBER {k}" for k in range(4)])
    three = drivers.model_copy(update={"inputs": drivers.inputs[:3]})
    assert clipped_labels(Document("", driver_blocks(three), []), tmp_path) == []
