from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailzone.formats.times import find_day_order, find_days, read_month, read_time

MOMENT = datetime(2024, 3, 14, 15, tzinfo=UTC)
SPELLINGS = [
    "2024-03-14T15:00:00Z",
    "2024-03-14 15:00 UTC",
    "2024-03-14t15",
    " 2024/3/14  15:00:00,000 gmt",
    "2024.03.14_15:00",
    "2024-074T15:00:00",
    "2024-W11-4T15:00",
    "20240314T150000Z",
    "20240314150000",
    "202403141500",
    "2024-03-14T20:30:00+05:30",
    "2024-03-14 7:00:00 −0800",
    "2024-03-14 17:00 UTC+2",
    "2024-03-15T00:00+09",
    "2024-03-14 15:00:00 +0000 UTC",
    "14/03/2024 15:00",
    "3/14/2024 3:00:00 PM",
    "14.3.2024 15:00",
    "Thu, 14 Mar 2024 15:00:00 GMT",
    "March 14, 2024, 3 p.m.",
    "2024-Mar-14 15:00",
    "15Z 14 Mar 2024",
    "1710428400",
    "1710428400000",
    "1710428400000000000",
    "1.710428400e9",
    "45365.625",
    "45365,625",
]


@pytest.mark.parametrize(
    "value",
    [*SPELLINGS, 1710428400, 45365.625, MOMENT.replace(tzinfo=None), MOMENT.astimezone(timezone(timedelta(hours=-3)))],
)
def test_every_spelling_gives_the_same_time(value):
    time = read_time(value, "minute")
    assert (time, time.tzinfo) == (MOMENT, UTC)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("2016-12-31T23:59:60.25", "2017-01-01T00:00:00.25"),
        ("2024-366T24:00:00", "2025-01-01"),
        ("2024-01-01 12:05 AM", "2024-01-01T00:05"),
        ("2024-01-01T00:00:00-00:30", "2024-01-01T00:30"),
        ("04/04/2024", "2024-04-04"),
        (date(2030, 1, 2), "2030-01-02"),
        ("45292", "2024-01-01"),  # Excel's own DATEVALUE("2024-01-01")
        ("45292.45833", "2024-01-01T11:00"),
        ("45292.00000579", "2024-01-01T00:00:00.500256"),
        ("1710428400123", "2024-03-14T15:00:00.123"),
    ],
)
def test_the_edges_of_days_and_seconds(value, expected):
    assert read_time(value) == datetime.fromisoformat(expected).replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("value", "fix"),
    [
        ("03/04/2024 10:00", "either way round; write the year first"),
        ("13/04/24 10:00", "year first and in full"),
        ("2024-03-14 10:00 CST", "CST is no known zone; .* offset"),
        ("2024-03-14T10:00:00 TAI", "TAI is no known zone"),
        ("2024-03-14T10:00+25:00", "no known zone"),
        ("2024-03-14 10.30", "real date"),
        ("2024-03-14 13:00 PM", "real date"),
        ("2024-03-14T24:00:01", "real date"),
        ("2023-02-29", "real date"),
        ("2023-366T00:00:00", "2023 has no day 366"),
        ("10:00", "real date"),
        ("2024031415", "Unix seconds, or a date and an hour"),
        ("1.71043E+09", "a spreadsheet has rounded it"),
        ("60383.625", "neither Unix time nor"),  # a modified Julian date
        ("2460384.125", "neither Unix time nor"),  # a Julian date
        ("24074.625", "neither Unix time nor"),  # an element set's epoch
        ("9" * 99, "neither Unix time nor"),
        (True, "real date"),
    ],
)
def test_nothing_is_guessed(value, fix):
    with pytest.raises(ValueError, match=f"^is '.*'; .*{fix}"):
        read_time(value)


@pytest.mark.parametrize(
    ("text", "precision"),
    [("2024-03-14", "minute"), ("45365", "minute"), ("2024-03-14 15:00", "second"), ("45365.62501", "second")],
)
def test_a_time_that_a_spreadsheet_cut_short_does_not_pass_for_exact(text, precision):
    with pytest.raises(ValueError, match=r"time of day|seconds are missing|does not give the"):
        read_time(text, precision)


def test_a_column_proves_which_number_is_the_day():
    assert find_day_order(["03/04/2020", "13/04/2020"]) is True
    assert find_day_order(["03/04/2020", "04/13/2020"]) is False
    assert find_day_order(["13/04/2020", "04/13/2020"]) is None
    assert find_days(["03/04/2020", "13/04/2020"])[0] == date(2020, 4, 3)
    assert find_days(["03/04/2020", "04/13/2020"])[0] == date(2020, 3, 4)


def test_days_among_other_words():
    texts = ["03/04/2020", "12Z 09 Dec 2010", "x_2015063012", "BOI_2010-12-09_12Z.wyoming", "run-2020-001", "45292"]
    assert find_days(texts) == [None, date(2010, 12, 9), date(2015, 6, 30), date(2010, 12, 9), None, date(2024, 1, 1)]
    assert [read_month(text) for text in ("06", "June", "sept.", "13", "marzipan")] == [6, 6, 9, None, None]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.datetimes(datetime(1950, 1, 1), datetime(2200, 1, 1)), st.integers(-12 * 60, 14 * 60))
def test_what_the_standard_library_writes_is_read_back(naive, offset_min):
    time = naive.replace(tzinfo=timezone(timedelta(minutes=offset_min)))
    for text in (time.isoformat(), *map(time.strftime, ("%Y-%jT%H:%M:%S.%f%z", "%d %b %Y %I:%M:%S.%f %p %z"))):
        assert read_time(text, "second") == time
