"""The time columns of a table, and the way from its steps to hours from midnight."""

import datetime as dt
import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from dateutil import parser

from iesenv.case.profiles.numbers import to_number
from iesenv.errors import InputError

HOUR, DAY = 3600, 86400
_NAMES = {
    "year": "year|jahr",
    "month": "month|monat",
    "day": "day|tag",
    "hour": "hours?|hr|h|hour.?(of.?day|of.?year|ending|beginning)|stunde|heure|hora",
    "minute": "minutes?|min",
    "time": "t|(date.?)?time(.?stamp)?|date|datum|(uhr)?zeit|fecha|snapshots?",
    "count": "(time.?)?step|period|interval|index|id|no|nr|#|unnamed: 0",
}
_TIME = re.compile(
    r"T?(?<!\d)(\d{1,2})[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:Z|UTC|GMT|CES?T|Uhr)?(?:([-+])(\d\d):?(\d\d)?$)?",
    re.IGNORECASE,
)
_DATE = re.compile(
    r"\d{1,4}([-/.] ?)\d{1,2}\1\d{1,4}|\d[-. ]*[a-z]{3,9}[-., ]+\d|[a-z] \d+, \d", re.I
)
_EXCEL_ZERO = dt.date(1899, 12, 30).toordinal()
_UNIX_ZERO = dt.date(1970, 1, 1).toordinal()


class Clock(NamedTuple):
    """The rows in order of time, and in seconds their step and the first one's time of day."""

    order: np.ndarray
    step: int
    start: int
    #: Does the table show its step? Row numbers do not.
    timed: bool = True


def time_role(name: str, first: Any) -> str | None:
    """What a column says about time, judged by its first cell and its name. None if nothing."""
    if isinstance(first, dt.date | dt.time | dt.timedelta):
        return "time"
    if to_number(first, ".") is None and (_TIME.search(first := str(first)) or _DATE.search(first)):
        return "time"
    bare, *unit = re.split(r"\s*[(\[]|[)\]]", name)
    role, by_unit = (
        next((role for role, words in _NAMES.items() if re.fullmatch(words, text)), None)
        for text in (bare, "".join(unit))
    )
    return by_unit if role in ("time", "count") and by_unit in ("hour", "minute") else role


def is_time(cell: Any) -> bool:
    """Could this cell stand in a time column? A total or a footnote could not."""
    return to_number(cell, ".") is not None or time_role("-", cell) == "time"


def read_clock(
    columns: list[tuple[str, list[Any]]], lines: list[int], step_minutes: float | None
) -> Clock:
    """The clock of a table from its (role, cells) time columns, which must be evenly spaced."""
    given = round(60 * step_minutes) if step_minutes else None
    failure = None
    for day_first in (False, True):  # at most one order of day and month gives even steps
        try:
            seconds, timed = _seconds(columns, lines, day_first, given)
            if seconds is None or len(lines) == 1:
                return Clock(np.arange(len(lines)), given or HOUR, 0, timed=False)
            clock = _even(seconds, lines)._replace(timed=timed)
        except _Unusable as error:
            failure = max(failure or error, error, key=lambda found: found.line)
            continue
        if given and given != clock.step:
            raise InputError(
                f"step_minutes: is {step_minutes:g}, but the times are {clock.step / 60:g} minutes "
                "apart. Remove the option."
            )
        return clock
    raise InputError(str(failure))


class _Unusable(Exception):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")
        self.line = line


def _seconds(
    columns: list[tuple[str, list[Any]]], lines: list[int], day_first: bool, step: int | None
) -> tuple[np.ndarray | None, bool]:
    """Each row's time, and whether its step is known. The first date and the first time count."""
    found: dict[str, np.ndarray] = {}
    for role, cells in columns:
        numbers = [to_number(c, ".") if "," not in str(c) else to_number(c, ",") for c in cells]
        if None not in numbers:
            values = np.array(numbers, dtype=float)
            if role == "time":
                role, values = _numeric_time(values)
            found.setdefault(role, values)
        elif role == "time":
            stamps = [_stamp(c, line, day_first) for c, line in zip(cells, lines, strict=True)]
            days, times, offsets = np.array(stamps, dtype=float).T
            if not np.isnan(days).all():
                if np.isnan(days[0]):
                    raise _Unusable(lines[0], "has no date, but later rows do. Add it.")
                dated = np.maximum.accumulate(np.where(np.isnan(days), 0, np.arange(len(days))))
                found.setdefault("date", days[dated] * DAY)
            if not np.isnan(times).all() and (np.nan_to_num(times).any() or len(columns) == 1):
                found.setdefault("clock", np.nan_to_num(times) - offsets + offsets[0])
    timed = True
    if "clock" not in found and "hour" in found:
        minutes = found.get("minute", np.zeros(1))
        found["clock"] = found["hour"] * HOUR + minutes * 60
    elif "clock" not in found and "minute" in found:
        found["clock"] = found["minute"] * 60
    elif "clock" not in found and "count" in found:
        count, timed = found["count"] - found["count"].min(), False
        stride = count[count > 0].min(initial=np.inf)
        if len(count) > 1 and stride != 1 and not step:
            raise _Unusable(
                lines[1], f"the times rise by {stride:g}, in no unit. Set 'step_minutes'."
            )
        found["clock"] = count / stride * (step or HOUR)
    if "clock" not in found:
        calendar = [found[role] * DAY for role in ("day", "month") if role in found]
        return found.get("date", calendar[0] if calendar else None), True
    clock = found["clock"].round()
    if "date" in found:
        return found["date"] + clock, True
    # Without dates, a new day starts where the time falls by more than half a day.
    return clock + DAY * np.cumsum(np.diff(clock, prepend=clock[0]) < -DAY / 2), timed


def _numeric_time(values: np.ndarray) -> tuple[str, np.ndarray]:
    """Plain numbers in a time column: Unix time, compact dates, Excel's days, or a count."""
    first = values[0]
    if 19e6 < first < 22e6:
        return "date", DAY * np.array([_day(f"{value:.0f}", False) or 0 for value in values])
    if 1e8 < first < 4e9 or 1e12 < first < 4e12:
        return "clock", values / (1000 if first > 1e12 else 1) + _UNIX_ZERO * DAY
    if 1e4 < first < 1e5:
        seconds = ((values + _EXCEL_ZERO) * 1440).round() * 60
        return ("clock" if (values % 1).any() else "date"), seconds
    if values.max() <= 1:
        return "clock", (values * 1440).round() * 60
    return ("hour" if (values % 1).any() else "count"), values


def _stamp(cell: Any, line: int, day_first: bool) -> tuple[float | None, float | None, float]:
    """The day's number, the seconds since midnight and the zone's offset, as far as given."""
    if isinstance(cell, dt.timedelta):
        return None, cell.total_seconds(), 0
    text, seconds, offset = str(cell), None, 0
    if time := _TIME.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4].lower() == "p") if time[4] else int(time[1])
        seconds = hour * HOUR + int(time[2]) * 60 + float((time[3] or "0").replace(",", "."))
        if time[5] and text[: time.start()].strip():  # after a bare time it is a range's end
            offset = int(f"{time[5]}1") * (int(time[6]) * HOUR + int(time[7] or 0) * 60)
        after = text[time.end() :]
        text = text[: time.start()].strip(" ,") or ("" if _TIME.search(after) else after.strip())
    day = _day(text, day_first) if text else None
    if text and day is None:
        raise _Unusable(line, f"'{cell}' is no date or time. Write it like 2024-01-31 13:00.")
    return day, seconds, offset


@lru_cache(maxsize=4096)
def _day(text: str, day_first: bool) -> int | None:
    day_first = day_first and not text[:4].isdigit()
    try:
        return parser.parse(text, dayfirst=day_first, default=dt.datetime(2001, 1, 1)).toordinal()
    except (ValueError, OverflowError):
        return None


def _even(seconds: np.ndarray, lines: list[int]) -> Clock:
    """Rows are taken as they stand, or else sorted by time."""
    for order in (np.arange(len(seconds)), np.argsort(seconds, kind="stable")):
        times = seconds[order]
        gaps = np.diff(times)
        sizes, counts = np.unique(gaps[gaps > 0], return_counts=True)
        step = int(sizes[counts.argmax()]) if len(sizes) else 0
        odd = [
            i for i in np.flatnonzero(gaps != step).tolist() if not _clock_change(times, i, step)
        ]
        if step and not odd:
            return Clock(order, step, int(times[0] % DAY))
    i = odd[0] if odd else 0
    line, before = lines[order[i + 1]], lines[order[i]]
    if not gaps[i]:
        raise _Unusable(line, f"has the same time as line {before}. Give each row its own time.")
    raise _Unusable(
        line,
        f"is {gaps[i] / 60:g} minutes after line {before}, but the step is {step / 60:g} minutes. "
        "Add the missing rows, or correct the time.",
    )


def _clock_change(times: np.ndarray, i: int, step: int) -> bool:
    """Daylight saving: local time jumps by an hour, early on a Sunday in spring or autumn."""
    if abs(times[i + 1] - times[i] - step) != HOUR or not 1e5 < times[i + 1] / DAY < 1e6:
        return False
    day = dt.date.fromordinal(int(times[i + 1] // DAY))
    return day.weekday() == 6 and day.month in (3, 4, 9, 10, 11) and times[i + 1] % DAY <= 5 * HOUR


def hourly(values: np.ndarray, clock: Clock) -> np.ndarray:
    """Hourly means from midnight, with one column for each of `values`."""
    order, step, start, _ = clock
    if (HOUR % step and step % HOUR) or step >= DAY:
        raise InputError(
            f"the rows are {step / 60:g} minutes apart. Give steps that divide an hour, or whole "
            "hours within a day."
        )
    if start <= step:  # a time then marks the start, the middle or the end of the first step
        start = 0
    length = len(order) * step
    if start and (length % DAY or start % step):
        raise InputError(
            f"the rows start at {start // HOUR:02}:{start % HOUR // 60:02} and do not cover whole "
            "days. Start them at midnight."
        )
    if length % HOUR:
        raise InputError(
            f"the last hour has only {length % HOUR / 60:g} minutes. Complete it, or remove it."
        )
    values = np.roll(values[order], start // step, axis=0)
    if step >= HOUR:
        return values.repeat(step // HOUR, axis=0)
    return np.asarray(values.reshape(-1, HOUR // step, values.shape[1]).mean(axis=1))
