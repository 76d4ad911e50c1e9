"""Times: numbers of years, and dates as Python, NumPy and pandas hold them."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._arguments import Column, count, number, several

Date: TypeAlias = datetime.date | np.datetime64 | str
Time: TypeAlias = float | Date
Times: TypeAlias = Sequence[Time] | Column


def is_date(value: object) -> bool:
    """Whether it has one of the types of dates. pandas's are subclasses of Python's."""
    return isinstance(value, datetime.date | np.datetime64)


def iso_date(key: str, value: Any) -> str:
    """A date as problem files write it. One with a time zone is the date there."""
    if value != value:
        raise ValueError(f"{key} = {value!r}: must be a date")
    if isinstance(value, np.datetime64):
        day = value.astype("datetime64[D]")
        written, is_midnight = str(day), day == value
    elif isinstance(value, datetime.datetime):
        written = value.date().isoformat()
        is_midnight = value.time() == datetime.time() and not getattr(value, "nanosecond", 0)
    else:
        written, is_midnight = value.isoformat(), True
    if not is_midnight:
        raise ValueError(
            f"{key} = {value}: has a time of day, and dates count whole days; pass the date alone"
        )
    return written


def refuse_duration(key: str, value: object) -> None:
    """NumPy would turn one into a count of its own unit."""
    if isinstance(value, datetime.timedelta | np.timedelta64):
        raise ValueError(f"{key} = {value!r}: is a duration; a time is a number of years, or a date")


@dataclass(frozen=True)
class Calendar:
    """Turns the times of a Python functional into years, as the library does those of a problem file."""

    today: str | None

    def years(self, key: str, time: Any) -> float:
        refuse_duration(key, time)
        if not (is_date(time) or isinstance(time, str)):
            return number(key, time)
        date = time if isinstance(time, str) else iso_date(key, time)
        try:
            _native.years_between(date, date)
        except ValueError:
            raise ValueError(
                f"{key} = {time!r}: must be a number of years, or a date such as 2027-01-15"
            ) from None
        if self.today is None:
            raise ValueError(f"{key} = {date}: a date needs the problem's `today`, to count from")
        years = _native.years_between(str(self.today), date)
        if years < 0:
            raise ValueError(f"{key} = {date}: is in the past")
        return years

    def dates(self, key: str, dates: Any) -> int | list[float] | None:
        """A count, or a list of times. One date is a list."""
        if dates is None:
            return None
        refuse_duration(key, dates)
        is_written_date = isinstance(dates, str) and "-" in dates
        if is_date(dates) or is_written_date or (np.iterable(dates) and not isinstance(dates, str)):
            return [self.years(key, time) for time in several(dates)]
        return count(key, dates)

    def window(self, window: Any) -> tuple[float, float] | None:
        if window is None:
            return None
        ends = [self.years("window", time) for time in several(window)]
        if len(ends) != 2:
            raise ValueError(f"window = {window!r}: must be two times, (from, to)")
        return ends[0], ends[1]
