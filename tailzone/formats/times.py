"""Every time that a user types or a table holds. Each is given back in UTC."""

import re
import reprlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated, Literal

from pydantic import BeforeValidator

MONTHS = (
    "January February March April May June July August September October November December".split()  # noqa: SIM905
)

#: The finest part that a time must state. What it leaves out is zero.
Precision = Literal["day", "minute", "second"]

_EXAMPLE = "2030-06-21T14:00:00Z"
_NO_TIME = f"give a real date and time, such as {_EXAMPLE}"
_MAX_CHARACTERS = 100

_MONTH_NUMBERS = {
    spelling.upper(): number for number, name in enumerate(MONTHS, 1) for spelling in (name, name[:3])
} | {"SEPT": 9}
_MONTH_NAME = rf"(?P<month>{'|'.join(_MONTH_NUMBERS)})\.?"
_YEAR_LAST = re.compile(r"(?<!\d)(?P<first>\d\d?)(?P<mark>[/.-])(?P<second>\d\d?)(?P=mark)(?P<year>\d{4})(?!\d)")
# These can be told even among other words, as in a file's name.
_CALENDAR_DATES = (
    re.compile(r"(?<!\d)(?P<year>\d{4})(?P<mark>[-/._ ])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)(?!\d)"),
    re.compile(rf"(?<!\d)(?P<day>\d\d?)\.?[- ]?{_MONTH_NAME}[-, ]*(?P<year>\d{{4}})(?!\d)"),
    re.compile(rf"{_MONTH_NAME} (?P<day>\d\d?),? (?P<year>\d{{4}})(?!\d)"),
    re.compile(rf"(?<!\d)(?P<year>\d{{4}})[- ]{_MONTH_NAME}[- ](?P<day>\d\d?)(?!\d)"),
    _YEAR_LAST,
    re.compile(r"(?<!\d)(?P<year>(?:19|2[01])\d\d)(?P<month>\d\d)(?P<day>\d\d)"),
)
_DATES = (
    *_CALENDAR_DATES,
    re.compile(r"(?P<year>\d{4})[-/](?P<day_of_year>\d{3})(?!\d)"),
    re.compile(r"(?P<year>\d{4})-?W(?P<week>\d\d)-?(?P<weekday>\d)"),
)
_SHORT_YEAR = re.compile(r"\d\d?([/.-])(\d\d?|[A-Z]{3})\1\d\d(?!\d)")
_CLOCK = re.compile(
    r"(?:,? ?[T_ -] ?)?(?P<hour>\d\d|\d(?!\d))"
    r"(?:(?P<colon>:?)(?P<minute>\d\d)(?:(?P=colon)(?P<second>\d\d(?:[.,]\d*)?))?)?"
    r"(?: ?(?P<half>[AP])\.?M\.?)? ?(?P<zone>[-+A-Z(].*)?"
)
_UTC = r"(?:\(?(?:Z|ZULU|UTC?|GMT)\)?)"
_ZONE = re.compile(
    rf"{_UTC}? ?(?:(?P<sign>[-+])(?P<hours>1\d|2[0-3]|0?\d)(?::?(?P<minutes>[0-5]\d)(?::00)?)?)? ?{_UTC}?"
)
_STATED_ZONE = re.compile(r"\d ?\(?(?:Z|UT|GMT)|(?:[:T]\d[\d.,]*| [AP]M) ?[-+]\d")
_WEEKDAY = re.compile(r"^(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? ")
_CLOCK_FIRST = re.compile(r"(\d[\d:]* ?(?:Z|UTC)),? (.+)")  # as in 12Z 09 Dec 2010
_NUMBER = re.compile(r"\+?(?P<whole>\d+)(?:[.,](?P<decimals>\d*))?(?P<exponent>E\+?\d{1,2})?")

_UNIX_ZERO = datetime(1970, 1, 1, tzinfo=UTC)
_UNIX_RANGE_S = (1e8, 1e10)  # from 1973: a smaller number counts from some other moment
_UNIX_DIGITS = 10
_SPREADSHEET_ZERO = datetime(1899, 12, 30, tzinfo=UTC)
# From 1985 to 2040. Below lie the epochs of element sets (26123.5), and above the modified Julian dates since 2000.
_DAY_NUMBER_RANGE = (31_048, 51_502)
_DAY_NUMBER_DECIMALS = {"day": 0, "minute": 1, "second": 8}


def read_time(value: object, precision: Precision = "day", day_first: bool | None = None) -> datetime:
    """A time from text, a number or a date. With no zone it is in UTC, and a leap second runs on into the next day.

    `day_first` is what `find_day_order` found in the time's column. Raises ValueError, with words that follow the name
    of a key, a flag or a column: "is '3/4/2030'; ...".
    """
    try:
        if isinstance(value, datetime):
            return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
        return _read_text(_tidy(str(value)), precision, day_first)
    except _Refusal as refusal:
        fix = str(refusal)
    except (ValueError, OverflowError):
        fix = _NO_TIME
    raise ValueError(f"is {reprlib.repr(str(value))}; {fix}")


#: A time as the key of a scenario.
Time = Annotated[datetime, BeforeValidator(lambda value: read_time(value))]


def time_or_none(text: str, precision: Precision = "day") -> datetime | None:
    """For a field that may be left out, or that has an error of its own."""
    try:
        return read_time(text, precision)
    except ValueError:
        return None


def time_text(time_s: float) -> str:
    """Unix seconds in ISO 8601."""
    return datetime.fromtimestamp(time_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def find_day_order(texts: Iterable[str]) -> bool | None:
    """Whether dates such as 03/04/2020 have the day first. None unless these prove the one order and not the other."""
    orders = {_prove_day_first(found) for text in texts if (found := _YEAR_LAST.search(text[:_MAX_CHARACTERS]))}
    orders.discard(None)
    return orders.pop() if len(orders) == 1 else None


def is_time_of_day(text: str) -> bool:
    """Whether this is a time with no date, such as 11:30."""
    return re.match(r"\s*\d\d?:\d\d", text) is not None


def has_zone(text: str) -> bool:
    """Whether a time fixes its own zone, as Unix time does."""
    tidy = _tidy(text)
    if number := _NUMBER.fullmatch(tidy):
        return not is_day_number(tidy) and not _is_run_together(number)
    return _STATED_ZONE.search(tidy) is not None


def is_day_number(text: str) -> bool:
    """Whether this is read as a spreadsheet's count of days."""
    number = _NUMBER.fullmatch(_tidy(text))
    return number is not None and _DAY_NUMBER_RANGE[0] <= _to_float(number) < _DAY_NUMBER_RANGE[1]


def find_days(texts: Sequence[str]) -> list[date | None]:
    """The day that each text gives, as a time or among other words. None where it gives none beyond doubt."""
    day_first = find_day_order(texts)
    days = {text: _find_day(text, day_first) for text in set(texts)}
    return [days[text] for text in texts]


def read_month(text: str) -> int | None:
    """From its number or its English name."""
    word = text.strip().upper().rstrip(".")
    if re.fullmatch(r"(0?[1-9]|1[0-2])(\.0)?", word):
        return int(float(word))
    return _MONTH_NUMBERS.get(word)


class _Refusal(ValueError):
    """Its text is a fix that is more exact than the usual one."""


def _tidy(text: str) -> str:
    return " ".join(text.replace("−", "-").upper().split()).strip("'\"")


def _read_text(text: str, precision: Precision, day_first: bool | None) -> datetime:
    if len(text) > _MAX_CHARACTERS or not text.isascii():
        raise _Refusal(_NO_TIME)
    if number := _NUMBER.fullmatch(text):
        return _read_number(number, precision)
    text = _WEEKDAY.sub("", text)
    if swapped := _CLOCK_FIRST.fullmatch(text):
        text = f"{swapped[2]} {swapped[1]}"
    return _read_date_and_clock(text, precision, day_first)


def _read_date_and_clock(text: str, precision: Precision, day_first: bool | None) -> datetime:
    for pattern in _DATES:
        if found := pattern.match(text):
            midnight = datetime.combine(_make_date(found, day_first), time(), UTC)
            return midnight + _read_clock(text[found.end() :], precision)
    if _SHORT_YEAR.match(text):
        raise _Refusal(f"write the year first and in full, as in {_EXAMPLE}")
    raise _Refusal(_NO_TIME)


def _make_date(found: re.Match[str], day_first: bool | None) -> date:
    parts = found.groupdict()
    year = int(parts["year"])
    if "month" in parts:
        return date(year, _MONTH_NUMBERS.get(parts["month"]) or int(parts["month"]), int(parts["day"]))
    if "week" in parts:
        return date.fromisocalendar(year, int(parts["week"]), int(parts["weekday"]))
    if "day_of_year" in parts:
        day = date(year, 1, 1) + timedelta(days=int(parts["day_of_year"]) - 1)
        if day.year != year:
            raise _Refusal(f"{year} has no day {parts['day_of_year']}; {_NO_TIME}")
        return day
    first, second = int(parts["first"]), int(parts["second"])
    if day_first is None:
        day_first = _prove_day_first(found)
    if day_first is None and first != second:
        raise _Refusal(f"its day and month could be either way round; write the year first, as in {_EXAMPLE}")
    return date(year, second, first) if day_first else date(year, first, second)


def _prove_day_first(found: re.Match[str]) -> bool | None:
    """A number over 12 is a day. Where points part the numbers, custom puts the day first."""
    if int(found["second"]) > 12:
        return False
    if int(found["first"]) > 12 or found["mark"] == ".":
        return True
    return None


def _read_clock(text: str, precision: Precision) -> timedelta:
    """What follows the date, as the time since that date's midnight in UTC."""
    if re.fullmatch(rf" ?{_UTC}?", text):
        if precision != "day":
            raise _Refusal(f"add the time of day, as in {_EXAMPLE}")
        return timedelta()
    clock = _CLOCK.fullmatch(text)
    if clock is None:
        raise _Refusal(_NO_TIME)
    if precision == "second" and not clock["second"]:
        raise _Refusal(f"its seconds are missing, as when a spreadsheet has saved it; give them, as in {_EXAMPLE}")
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise _Refusal(_NO_TIME)
        hour = hour % 12 + (12 if clock["half"] == "P" else 0)
    if (hour, minute, second) > (24, 0, 0) or minute >= 60 or second >= 61:
        raise _Refusal(_NO_TIME)
    return timedelta(hours=hour, minutes=minute, seconds=second) - read_zone(clock["zone"] or "")


def read_zone(text: str) -> timedelta:
    """How far a zone is ahead of UTC. A name such as CST or IST stands for several zones, so none is taken."""
    zone = _ZONE.fullmatch(re.sub(r"(?<=[-+]) ", "", _tidy(text)))
    if zone is None:
        raise _Refusal(f"{text[:30]} is no known zone; give the time in UTC, or with an offset such as +02:00")
    ahead = timedelta(hours=int(zone["hours"] or 0), minutes=int(zone["minutes"] or 0))
    return -ahead if zone["sign"] == "-" else ahead


def _read_number(number: re.Match[str], precision: Precision) -> datetime:
    """A spreadsheet's day number, a date whose digits run together, or Unix time in s, ms, µs or ns."""
    value, decimals = _to_float(number), number["decimals"] or ""
    if _DAY_NUMBER_RANGE[0] <= value < _DAY_NUMBER_RANGE[1]:
        if len(decimals) < _DAY_NUMBER_DECIMALS[precision]:
            raise _Refusal(f"as a spreadsheet's day number it does not give the {precision}; write it as {_EXAMPLE}")
        return _SPREADSHEET_ZERO + _round_days(value, len(decimals))
    if number["exponent"] and len(number["whole"] + decimals) < _UNIX_DIGITS - 1:
        raise _Refusal("a spreadsheet has rounded it; export it again with all its digits")
    if _is_run_together(number):
        if len(number["whole"]) == _UNIX_DIGITS:
            raise _Refusal(f"it could be Unix seconds, or a date and an hour; write it as {_EXAMPLE}")
        return _read_date_and_clock(number[0], precision, None)
    for ticks_per_s in (1, 1e3, 1e6, 1e9):
        if _UNIX_RANGE_S[0] < value / ticks_per_s <= _UNIX_RANGE_S[1]:
            return _UNIX_ZERO + timedelta(seconds=value / ticks_per_s)
    raise _Refusal(f"that is neither Unix time nor a spreadsheet's day from 1985 to 2040; write it as {_EXAMPLE}")


def _to_float(number: re.Match[str]) -> float:
    return float(number[0].replace(",", "."))


def _round_days(days: float, decimals: int) -> timedelta:
    """To the whole second if the digits allow that, as 45292.45833 stands for 11:00:00."""
    seconds = days * 86_400
    rounding_s = max(0.5 * 86_400 / 10**decimals, 1e-5)
    return timedelta(seconds=round(seconds) if abs(seconds - round(seconds)) <= rounding_s else seconds)


def _is_run_together(number: re.Match[str]) -> bool:
    """Whether the digits spell a date, perhaps with a time, as 20300621140000 does."""
    if len(number["whole"]) not in (8, 10, 12, 14):
        return False
    try:
        _read_date_and_clock(number[0], "day", None)
    except ValueError:
        return False
    return True


def _find_day(text: str, day_first: bool | None) -> date | None:
    with suppress(ValueError):
        return read_time(text, day_first=day_first).date()
    for pattern in _CALENDAR_DATES:
        if found := pattern.search(text[: 3 * _MAX_CHARACTERS].upper()):
            with suppress(ValueError):
                day = _make_date(found, day_first)
                if 1900 <= day.year < 2200:
                    return day
    return None
