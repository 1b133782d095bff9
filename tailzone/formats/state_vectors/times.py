"""Times of reports, as seconds since 1970 in UTC."""

from tailzone.formats.times import read_time, time_text

__all__ = ["read_time_s", "time_text"]


def read_time_s(text: str) -> float:
    return read_time(text, "minute").timestamp()
