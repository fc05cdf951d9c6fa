"""The times of a log: numbers, dates with times, or the time of day."""

import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from uavgym.core.layout import Array
from uavgym.files.decoding import quote
from uavgym.files.tables.columns import SECONDS, Column
from uavgym.files.tables.table import Table

TIME = Column(
    ("time", "t", "timestamp", "datetime"),
    SECONDS,
    limit=1e19,
    pattern=r"(?:gps|utc|unix|local|base|sim|simulation|sample|fix|date)*(?:time|timestamp|epoch)(?:utc)?|ts|seconds?",
)
DATE = Column(("date",))

_DAY = 86_400.0  # s
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TIME_OF_DAY = re.compile(r"(\d{1,4}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?", re.IGNORECASE)
_DATE = re.compile(r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})(?:[ T,]+(.+))?")
_COMPACT = re.compile(r"(?:19|20)\d{12}")  # as 20240506100005
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_WORDED_DATES = [
    re.compile(rf"{start}[ ,-]+(?P<year>\d{{4}})\b", re.IGNORECASE | re.ASCII)
    for start in (rf"(?P<day>\d\d?)\.?[ -]{_MONTH}", rf"{_MONTH} (?P<day>\d\d?)")
]
_SERIAL_DAYS = (25_569, 73_051)  # 1970 to 2100, as spreadsheets count
_SERIAL_SPAN = 31  # days at most, which would be a very short log in seconds
_UNIX = re.compile(r"1\d{9}(?:\d{3}|\.\d+)?")  # from 2001 to 2033, in s or ms
_UNIX_UNITS = {1e17: 1e-9, 1e14: 1e-6, 1e11: 1e-3}  # a time since 1970 that is this large is in this fraction of 1 s


def is_stamp(cell: str) -> bool:
    """Whether a cell is a date, a time of day or a Unix time."""
    return bool(_DATE.fullmatch(_in_digits(cell)) or _TIME_OF_DAY.fullmatch(cell) or _UNIX.fullmatch(cell))


def read_times(table: Table) -> Array:
    """The time of each row, in s since the earliest."""
    texts = table.texts(TIME)
    if _TIME_OF_DAY.fullmatch(texts[0]) and len(table.find(DATE)) == 1:
        dates = (date.removesuffix(" 00:00:00") for date in table.texts(DATE))  # a workbook's date has a time
        times = _from_dates(table, [f"{date} {time}" for date, time in zip(dates, texts, strict=True)])
    elif _TIME_OF_DAY.fullmatch(texts[0]):
        times = _from_clock(table, texts)
    elif _COMPACT.fullmatch(texts[0]):
        times = _from_dates(table, [f"{text[:8]}T{text[8:]}" for text in texts])
    elif _DATE.fullmatch(_in_digits(texts[0])) or "T" in texts[0]:
        times = _from_dates(table, texts)
    else:
        times = _from_numbers(table)
    return times - times.min()


def _from_numbers(table: Table) -> Array:
    times = table.numbers(TIME)
    if TIME.unit_in(table.header[table.index(TIME)]):
        return times

    is_short = _SERIAL_DAYS[0] < times.min() < _SERIAL_DAYS[1] and np.ptp(times) < _SERIAL_SPAN
    if is_short and (np.abs(times - times.round(4)) > 1e-9).any():
        table.note("the times are read as the days of a spreadsheet: the heading time (s) makes them seconds")
        return ((times - times.min()) * _DAY).round(2)

    unit = next((unit for size, unit in _UNIX_UNITS.items() if times.min() > size), 1.0)
    return (times - times.min()) * unit


def _from_clock(table: Table, texts: list[str]) -> Array:
    times = np.array([_seconds_of_day(text) for text in texts], float)
    _refuse_unread(table, texts, times)

    ordered = np.unique(times)
    gaps = np.diff(ordered, append=ordered[-1])
    if gaps.max() > _DAY / 2 and ordered[-1] < _DAY and times[0] > ordered[gaps.argmax()]:
        table.note("the times have no date, and are taken to pass midnight")
        times[times <= ordered[gaps.argmax()]] += _DAY
    return times


def _from_dates(table: Table, texts: list[str]) -> Array:
    """A date such as 05/06/2024 is read if only one order fits all, or if both give the same intervals."""
    day_first, month_first = (_parse_dates(texts, is_day_first) for is_day_first in (True, False))
    times = min(day_first, month_first, key=lambda times: np.isnan(times).sum())
    _refuse_unread(table, texts, times)

    differences = np.abs((day_first - day_first[0]) - (month_first - month_first[0]))
    if not np.isnan(differences).any():
        mend = "write dates as 2024-05-06"
        table.refuse(differences > 1, lambda row: f"{quote(texts[row])} may begin with the day or the month: {mend}")
    return times


def _refuse_unread(table: Table, texts: list[str], times: Array) -> None:
    mend = "write seconds, or dates as 2024-05-06 10:00:05, in one form throughout"
    table.refuse(np.isnan(times), lambda row: f"the time {quote(texts[row])} cannot be read: {mend}")


def _parse_dates(texts: list[str], is_day_first: bool) -> Array:
    seconds = {text: _from_date(text, is_day_first) for text in set(texts)}
    return np.array([seconds[text] for text in texts], float)


def _from_date(text: str, is_day_first: bool) -> float | None:
    text = _in_digits(text.removesuffix(" UTC"))
    date = _DATE.fullmatch(text)
    if (seconds := _from_iso(text)) is not None or date is None:
        return seconds

    first, mark, second, third, time = date.groups()
    if len(first) == 4:
        year, month, day = first, second, third
    elif is_day_first or mark == ".":
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third

    century = "20" if len(year) == 2 else ""
    midnight = _from_iso(f"{century}{year}-{month:0>2}-{day:0>2}")
    since = _seconds_of_day(time or "0:00")
    return None if midnight is None or since is None else midnight + since


def _in_digits(text: str) -> str:
    """With a date such as 6 May 2024 rewritten as 2024-5-6."""
    for spelling in _WORDED_DATES:
        if date := spelling.match(text):
            month = _MONTHS.index(date["month"].casefold()) + 1
            return f"{date['year']}-{month}-{date['day']}{text[date.end() :]}"
    return text


def _from_iso(text: str) -> float | None:
    """A time without a zone counts as UTC, so that no clock change of this machine enters."""
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH).total_seconds()
    return None


def _seconds_of_day(text: str) -> float | None:
    time = _TIME_OF_DAY.fullmatch(text)
    if time is None:
        return None

    hours = int(time[1])
    if time[4]:
        hours = hours % 12 + (12 if time[4].lower() == "pm" else 0)
    return 3600 * hours + 60 * int(time[2]) + float((time[3] or "0").replace(",", "."))
