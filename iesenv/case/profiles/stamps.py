"""What a table's time columns say about each row: its date, its time of day and its number."""

import datetime as dt
import re
from contextlib import suppress
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np
from dateutil import parser

from iesenv.case.profiles.numbers import is_number, to_number
from iesenv.errors import InputError

HOUR = 3600
DAY = 86400
#: The orders in which a date's three numbers may stand.
DATE_ORDERS = ("mdy", "dmy", "ymd")
#: For a date without a year. It has a 29 February.
NO_YEAR = 2000
_NAMES = {
    "year": "year|yr|jahr",
    "month": "month|mo|monat",
    "day": "day|dy|tag|doy|day.?of.?(year|month|week)|week.?day|wochentag|day.?type|season",
    "hour": "hours?|hr|h|he|hour.?(of.?day|of.?year|ending|beginning)|stunde|heure|hora",
    "minute": "minutes?|min",
    "time": "t|(date.?)?time(.?stamp)?|date|datum|(uhr)?zeit|fecha|snapshots?",
    "period": "(time.?)?(step|slot)|(settlement.?|trading.?)?(period|interval)|ptu|half.?hour",
    "row": "index|id|no|nr|#|unnamed: 0",
}
_TIME = re.compile(
    r"T?(?<!\d)(\d{1,2})[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:Z|UTC|GMT|CES?T|Uhr)?(?:([-+])(\d\d):?(\d\d)?$)?",
    re.IGNORECASE,
)
_DATE = re.compile(
    r"\d{1,4}([-/.] ?)\d{1,2}\1\d{1,4}|\d[-. ]*[a-z]{3,9}[-., ]+\d|[a-z] \d+, \d", re.I
)
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:[:T _-]?([0-2]\d):?([0-5]\d)?:?(\d\d)?)?"
    r"(Z|[-+]\d\d:?\d\d)?"
)
#: Words that say which clock a column follows, as in `hour_utc` or `Start time`.
_QUALIFIER = re.compile(r"(?<![a-z])(utc|gmt|local|start|end)(?![a-z])")
#: "Hour ending" and "hour beginning", as markets label their hours.
_MARKET_HOUR = re.compile(r"H[EB] ?\d{1,2}", re.IGNORECASE)
#: A number in a label, such as HE01, 7 pm or the start of 00-01.
_LABEL = re.compile(r"[a-z ._]*(\d+)(?: ?[-–] ?\d+)? ?(?:([ap])\.?m\.?|[a-z*]*)", re.IGNORECASE)
_EXCEL_ZERO = dt.datetime(1899, 12, 30)
_UNIX_ZERO = dt.datetime(1970, 1, 1)
#: Smaller numbers in a time column count steps, and are no dates of Excel's.
_LEAST_SERIAL = 1e4
#: One number for each row, by role. `clock` is in seconds since midnight, and `offset` is its zone.
Fields = dict[str, np.ndarray]


class Unreadable(InputError):
    """A cell that is no date or time, at least in one order of day and month."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")
        self.line = line


def time_role(name: str, first: Any) -> str | None:
    """What a column says about time, judged by its first cell and its name. None if nothing."""
    if isinstance(first, dt.date | dt.time | dt.timedelta):
        return "time"
    text = "" if to_number(first, ".") is not None else str(first)
    if _TIME.search(text) or _DATE.search(text) or _COMPACT.fullmatch(text):
        return "time"
    return "hour" if _MARKET_HOUR.fullmatch(text) else named_role(name)


def named_role(name: str) -> str | None:
    """What a column's name alone says about time."""
    bare, *unit = re.split(r"\s*[(\[]|[)\]]", name)
    bare = _QUALIFIER.sub("", bare).strip(" _-")
    role, by_unit = (
        next((role for role, words in _NAMES.items() if re.fullmatch(words, text)), None)
        for text in (bare, "".join(unit))
    )
    return by_unit if role in ("time", "period") and by_unit in ("hour", "minute") else role


def is_time(cell: Any) -> bool:
    """Could this cell stand in a time column? A total or a footnote could not."""
    return to_number(cell, ".") is not None or time_role("-", cell) is not None


def is_stamp(cell: Any) -> bool:
    """Is the whole cell a date, a time of day or both?"""
    return not is_number(cell) and _any_stamp(cell) is not None


def has_date(cell: Any) -> bool:
    """Does this cell of a time column give a date?"""
    number = to_number(cell, ".")
    if number is not None:
        return number > _LEAST_SERIAL
    stamp = _any_stamp(cell)
    return stamp is not None and not np.isnan(stamp[0])


def has_time_of_day(cells: list[Any]) -> bool:
    """Does a time column tell the times within a day? Dates alone, or at midnight, do not."""
    numbers = [to_number(cell, "," if "," in str(cell) else ".") for cell in cells]
    if None in numbers:
        stamps = filter(None, map(_any_stamp, cells))
        return any(stamp[3] > 0 for stamp in stamps)
    try:
        fields = _from_numbers(np.array(numbers, dtype=float), list(range(len(cells))))
    except Unreadable:  # it is refused with its line once it is read
        return True
    return "hour" in fields or ("clock" in fields and bool(fields["clock"].any()))


def _any_stamp(cell: Any) -> tuple[float, ...] | None:
    """The cell in the first order of day and month that fits it."""
    for order in DATE_ORDERS:
        with suppress(Unreadable):
            return _stamp(cell, 0, order)
    return None


def _label_number(cell: Any) -> float | None:
    """The number of an hour or a period that has a label."""
    found = _LABEL.fullmatch(str(cell))
    if not found:
        return None
    if found[2]:
        return int(found[1]) % 12 + 12 * (found[2].lower() == "p")
    return float(found[1])


def read_fields(columns: list[tuple[str, list[Any]]], lines: list[int], order: str) -> Fields:
    """The fields of all (role, cells) columns. Where two give the same field, the first counts."""
    found: Fields = {}
    for role, cells in columns:
        if role in ("year", "month", "day"):  # merged cells leave all but the first empty
            cells = list(accumulate(cells, lambda above, cell: above if cell == "" else cell))
        numbers = [to_number(c, "," if "," in str(c) else ".") for c in cells]
        if role == "month":
            names = parser.parserinfo()
            numbers = [n or names.month(str(c)) for n, c in zip(numbers, cells, strict=True)]
        if role in ("hour", "period") and None in numbers and len(set(cells)) > 1:
            pairs = zip(numbers, cells, strict=True)
            numbers = [_label_number(cell) if n is None else n for n, cell in pairs]
        # Beside a date, hours that cannot be read would leave each day's rows at one time.
        is_needed = role == "hour" and len(columns) > 1
        if None not in numbers:
            values = np.array(numbers, dtype=float)
            fields = _from_numbers(values, lines) if role == "time" else {role: values}
        elif role == "time":
            fields = _from_stamps(cells, lines, order)
        elif is_needed or (role != "row" and 2 * numbers.count(None) <= len(numbers)):
            i = numbers.index(None)
            raise Unreadable(lines[i], f"'{cells[i]!s:.40}' is no {role}. Write its number there.")
        else:
            fields = {}  # names, such as those of weekdays
        if len(columns) > 1 and "day" in fields and not fields.get("clock", np.ones(1)).any():
            del fields["clock"]  # Excel gives a date the time 00:00
        # A whole date counts before a column of days, which may be those of the week.
        dated = "day" in fields and "year" in fields and "month" not in found
        found = found | fields if dated else fields | found
    return found


def _from_numbers(values: np.ndarray, lines: list[int]) -> Fields:
    """Plain numbers in a time column: compact stamps, Unix time, Excel's days, or a count."""
    first = values[0]
    whole = not (values % 1).any()
    stamps: list[Any] = [f"{value:.0f}" for value in values]
    if all(map(_COMPACT.fullmatch, stamps)):
        return _from_stamps(stamps, lines, "ymd")
    if 1e8 < first < 4e9 or 1e12 < first < 4e12:
        zero = _UNIX_ZERO
        seconds = values / (1000 if first > 1e12 else 1)
    elif _LEAST_SERIAL < first < 1e5:
        zero = _EXCEL_ZERO
        seconds = (values * 1440).round() * 60
    elif values.max() <= 1:
        return {"clock": (values * 1440).round() * 60}
    elif whole and 2300 <= values.max() <= 2400 and (values % 100 < 60).all():
        return {"clock": values // 100 * HOUR + values % 100 * 60}
    else:
        return {"period" if whole else "hour": values}
    stamps = [zero + dt.timedelta(seconds=s) for s in seconds.clip(0, 1e10).tolist()]
    return _from_stamps(stamps, lines, "ymd")


def _from_stamps(cells: list[Any], lines: list[int], order: str) -> Fields:
    """A row without a date has that of the row above."""
    stamps = np.array([_stamp(*pair, order) for pair in zip(cells, lines, strict=True)])
    found: Fields = {}
    undated = np.isnan(stamps[:, 0])
    if not undated.all():
        if undated[0]:
            raise Unreadable(lines[0], "has no date, but later rows do. Add it.")
        above = np.maximum.accumulate(np.where(undated, 0, np.arange(len(stamps))))
        found |= dict(zip(("year", "month", "day"), stamps[above, :3].T, strict=True))
    if not np.isnan(stamps[:, 3]).all():
        found |= {"clock": np.nan_to_num(stamps[:, 3]), "offset": stamps[:, 4]}
    return found


def _stamp(cell: Any, line: int, order: str) -> tuple[float, ...]:
    """Year, month, day, seconds since midnight and the zone's offset. NaN is not given."""
    if isinstance(cell, dt.timedelta):
        return np.nan, np.nan, np.nan, cell.total_seconds(), 0
    text = str(cell)
    seconds = np.nan
    offset = 0
    compact = _COMPACT.fullmatch(text)
    if compact:
        year, month, day, hh, mm, ss, zone = compact.groups("")
        text = f"{year}-{month}-{day}"
        if hh:
            text += f" {hh}:{mm or '00'}:{ss or '00'}{zone}"
    time = _TIME.search(text)
    if time:
        hour = int(time[1]) % 12 + 12 * (time[4].lower() == "p") if time[4] else int(time[1])
        seconds = hour * HOUR + int(time[2]) * 60 + float((time[3] or "0").replace(",", "."))
        if time[5] and text[: time.start()].strip():  # after a bare time it is a range's end
            offset = int(f"{time[5]}1") * (int(time[6]) * HOUR + int(time[7] or 0) * 60)
        after = text[time.end() :]
        text = text[: time.start()].strip(" ,") or ("" if _TIME.search(after) else after.strip())
    if not text:
        return np.nan, np.nan, np.nan, seconds, offset
    date = _date(text, order)
    if date is None:
        raise Unreadable(line, f"'{cell}' is no date or time. Write it like 2024-01-31 13:00.")
    return date.year, date.month, date.day, seconds, offset


@lru_cache(maxsize=4096)
def _date(text: str, order: str) -> dt.date | None:
    """dateutil would change the order from row to row, so a date in another order is None."""
    numbers = re.findall(r"\d+", text)
    order = "ymd" if numbers and len(numbers[0]) >= 4 else order
    first = {"dayfirst": order == "dmy", "yearfirst": order == "ymd"}
    try:
        date = parser.parse(text, parser.parserinfo(**first), default=dt.datetime(NO_YEAR, 1, 1))
    except (ValueError, OverflowError):
        return None
    in_figures = len(numbers) == 3 or (len(numbers) == 2 and not re.search("[A-Za-z]", text))
    return None if in_figures and int(numbers[order.index("m")]) != date.month else date.date()
