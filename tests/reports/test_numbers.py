import pytest

from tailzone.cases.core.result import EstimateRecord
from tailzone.reports.core import numbers
from tailzone.reports.core.labels import position, shortened


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (numbers.chance(1.234e-6), "1.2e-6"),
        (numbers.chance(1.201e-6, up=True), "1.3e-6"),
        (numbers.chance(9.96e-7), "1.0e-6"),
        (numbers.chance(0.0340), "0.034"),
        (numbers.risk(2.5e-4), "2.5e-4"),
        (numbers.amount(12345.6), "12,300"),
        (numbers.amount(0.99996), "1.00"),
        (numbers.told_apart([3695.07, 3700], 9.9), ["3,695.1", "3,700.0"]),
        (numbers.told_apart([-0.001, 1.64], 3.3), ["0.0", "1.6"]),
        (numbers.told_apart([1.0002e-9, 1.0013e-9], 1.1e-12), ["1.0002e-9", "1.0013e-9"]),
        (shortened("COSMOS 2251 DEB velocity T", 15), "COSMOS …ocity T"),
        (position(-0.001, -52.7325, 2), "0.00°N 52.73°W"),
        (numbers.one_in(1e-6), "1 in 1 million"),
        (numbers.one_in(1.15e-6), "1 in 870,000"),
    ],
)
def test_numbers_read_as_people_write_them(text, expected):
    assert text == expected


@pytest.mark.parametrize(("error", "shown"), [(0.3, "1.2e-6"), (0.02, "1.23e-6"), (0.002, "1.235e-6")])
def test_digits_stop_at_the_uncertainty(error, shown):
    assert numbers.value(EstimateRecord(value=1.23456e-6, low=0, high=1, relative_error=error, status="ok")) == shown


def test_an_event_never_seen_is_a_bound_not_a_zero():
    answer = numbers.answer(
        "Chance", EstimateRecord(value=0, low=0, high=3.01e-4, relative_error=None, status="unreached")
    )
    assert answer.text == "Chance: below 3.1e-4, UNREACHED"
    assert answer.alert


@pytest.mark.parametrize("status", ["doubtful", "approximate"])
def test_distrust_is_in_the_headline_and_in_tables(status):
    estimate = EstimateRecord(value=2e-6, low=1e-6, high=4e-6, relative_error=0.3, status=status)
    assert numbers.answer("Chance", estimate).text == f"Chance: 2.0e-6, {status.upper()}"
    assert numbers.answer("Level", estimate, "m").text == f"Level: 2.0e-6 m, {status.upper()}"
    assert numbers.flagged(estimate) == f"2.0e-6 ({status.upper()})"
