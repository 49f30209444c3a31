"""From the time columns of a table to hours from midnight.

One rule decides: the columns together give each row a time, and those times must be evenly spaced.
Where a table can be read in several ways, the plainest reading that meets the rule counts.
"""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from dateutil import tz

from iesenv.case.profiles.stamps import (
    DATE_ORDERS,
    DAY,
    HOUR,
    NO_YEAR,
    Fields,
    Unreadable,
    read_fields,
)
from iesenv.errors import InputError

#: Between them, these change their clocks on the days that most of the world does.
_ZONES = (
    "Europe/Berlin America/New_York America/Mexico_City America/Santiago America/Sao_Paulo "
    "Australia/Sydney Pacific/Auckland Asia/Jerusalem"
)
_DAYS_BEFORE = np.cumsum([0, 0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


class Clock(NamedTuple):
    """The rows in order of time, and in seconds their step and the first one's time of day."""

    order: np.ndarray
    step: int
    start: int
    #: Does the table show its step? Row numbers do not.
    timed: bool = True


class _Reading(NamedTuple):
    """Each row's day and its seconds on that day, and the fields that they come from."""

    days: np.ndarray
    seconds: np.ndarray
    fields: Fields


def read_clock(
    columns: list[tuple[str, list[Any]]],
    labels: dict[str, list[Any]],
    lines: list[int],
    step_minutes: float | None,
) -> Clock:
    """The clock of a table, from its (role, cells) time columns. `labels` are its text columns."""
    given = round(60 * step_minutes) if step_minutes else None
    rows = np.arange(len(lines))
    readings = list(_readings(columns, lines, given)) if len(lines) > 1 else []
    if not readings:
        return Clock(rows, given or HOUR, 0, timed=False)
    faults = []
    for arrangement in range(4):
        for reading in readings:
            times = reading.days * DAY + reading.seconds
            by_day, by_time = (np.argsort(key, kind="stable") for key in (reading.days, times))
            order = (rows, rows[::-1], by_day, by_time)[arrangement]
            step, odd = _uneven(reading, order)
            if step and not odd:
                _check_labels(reading, labels, lines)
                if given and given != step:
                    raise InputError(
                        f"step_minutes: is {step_minutes:g}, but the times are {step / 60:g} "
                        "minutes apart. Remove the option."
                    )
                timed = not reading.fields.keys() <= {"period", "row"} or reading.days.any()
                return Clock(order, step, int(times[order[0]] % DAY), bool(timed))
            if order is by_time:
                before, row = order[(odd or [0])[0] :][:2]
                gap = times[row] - times[before]
                faults.append((len(odd), _fault(lines[row], lines[before], gap, step)))
    raise InputError(min(faults, key=lambda fault: fault[0])[1])


def _readings(
    columns: list[tuple[str, list[Any]]], lines: list[int], step: int | None
) -> Iterator[_Reading]:
    """Every order of day and month that fits all rows, in every calendar."""
    spelt = []
    errors = []
    for order in DATE_ORDERS:
        try:
            spelt.append(read_fields(columns, lines, order))
        except Unreadable as error:
            errors.append(error)
    if not spelt:  # the order that got furthest is the file's
        raise InputError(str(max(errors, key=lambda error: error.line)))
    for fields in spelt:
        if fields.keys() - {"year"}:
            for days in _calendars(fields, lines):
                yield _Reading(*_times(fields, days, lines, step), fields)


def _calendars(fields: Fields, lines: list[int]) -> Iterator[np.ndarray | None]:
    """Each row's day: as dated, without leap days, and in a typical year that mixes several."""
    year = fields.get("year", np.full(len(lines), NO_YEAR)).astype(int)
    if "month" not in fields or "day" not in fields:
        # Days that are merely counted, or a typical day for each month, may start over.
        count = fields.get("day", fields.get("month"))
        if count is not None:
            fall = -np.diff(count, prepend=count[0])
            yield count + np.cumsum(np.where((fall > 5) & (count <= 1), fall + 1, 0))
        else:
            yield None
        return
    month = fields["month"].astype(int)
    day = fields["day"].astype(int)
    for i in np.flatnonzero((month < 1) | (month > 12) | (day < 1) | (day > 31)):
        raise InputError(f"line {lines[i]}: has month {month[i]} and day {day[i]}. Correct them.")
    years = [year]
    if (day[1:][np.diff(year) != 0] == 1).all():
        years.append(NO_YEAR + np.cumsum(np.diff(month, prepend=month[0]) == -11))
    for counted in years:
        months = (12 * (counted - 1970) + month - 1).astype("datetime64[M]")
        yield months.astype("datetime64[D]").astype(int) + day
        yield 365 * counted + _DAYS_BEFORE[month] + day


def _times(
    fields: Fields, days: np.ndarray | None, lines: list[int], step: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's day and seconds. Numbered periods divide the hour or the day that they are in."""
    none = np.zeros(len(lines))
    number = fields.get("period")
    clock = fields.get("clock")
    if clock is None and fields.keys() & {"hour", "minute"}:
        clock = fields.get("hour", none) * HOUR + fields.get("minute", none) * 60
    if clock is not None and days is not None and np.ptp(clock) > DAY + HOUR:
        # These are hours of the year, or periods that are called hours.
        return _periods(clock / HOUR, days, lines, step)
    if clock is None:
        number = fields.get("row") if number is None else number
        if number is None:
            return none if days is None else days, none
        return _periods(number, days, lines, step)
    # Times with a zone count in that of the earliest row.
    offset = fields.get("offset", none)
    clock = clock.round() - offset + offset[0 if days is None else days.argmin()]
    if days is None:  # a new day then starts where the time falls by more than half a day
        days = np.cumsum(np.diff(clock, prepend=clock[0]) < -DAY / 2)
    if number is not None and 2 * len(np.unique(days * DAY + clock)) <= len(lines):
        clock = clock + (number - number.min()) * HOUR // (np.ptp(number) + 1)
        clock -= HOUR * (fields.get("hour", none).min() == 1)
    return days, clock


def _periods(
    number: np.ndarray, days: np.ndarray | None, lines: list[int], step: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """The same for rows that are numbered, through the table or within each day."""
    number = number - number.min()
    stride = number[number > 0].min(initial=np.inf)
    place = number / stride
    repeats = 2 * len(np.unique(number)) <= len(number) + 4
    if days is None and repeats:
        restart = np.diff(place, prepend=0) < -place.max() / 2
        if restart.any():
            days = np.cumsum(restart)
    if days is None:
        if stride not in (1, np.inf) and not step:
            raise InputError(
                f"line {lines[1]}: the times rise by {stride:g}, in no unit. Set 'step_minutes'."
            )
        return 0 * place, place * (step or HOUR)
    own = [days == day for day in np.unique(days)]
    if not repeats:
        for rows in own:
            place[rows] -= place[rows].min()
    in_a_day = 1 + int(np.median([place[rows].max() for rows in own]).round())
    if in_a_day in (23, 25, 46, 47, 49, 50, 92, 94, 98, 100):  # on the day of a clock change
        in_a_day = 24 * round(in_a_day / 24)
    return days, place * (step or (HOUR if len(own) == 1 and in_a_day < 24 else DAY // in_a_day))


def _uneven(reading: _Reading, order: np.ndarray) -> tuple[int, list[int]]:
    """The usual step, and the places in this order after which the next row is not a step later."""
    gaps = np.diff((reading.days * DAY + reading.seconds)[order])
    sizes, counts = np.unique(gaps[gaps > 0], return_counts=True)
    step = int(sizes[counts.argmax()]) if len(sizes) else 0
    odd = np.flatnonzero(gaps != step).tolist()
    return step, [i for i in odd if not _clock_change(reading, order[i], gaps[i] - step)]


def _clock_change(reading: _Reading, row: int, jump: float) -> bool:
    """Does daylight saving make local time jump so far after this row?"""
    fields = reading.fields
    hour = reading.seconds[row] / HOUR
    # Numbered hours and periods run on through the change, and so jump at the day's end.
    at_night = hour <= 4 or hour >= (23 if "clock" in fields else 22)
    if abs(jump) == HOUR and at_night and fields.keys() >= {"year", "month", "day"}:
        with suppress(ValueError):
            year, month, day = (int(fields[key][row]) for key in ("year", "month", "day"))
            noon = dt.datetime(year, month, day, 12)
            noon += dt.timedelta(days="clock" in fields and bool(hour > 12))
            for zone in filter(None, map(tz.gettz, _ZONES.split())):
                after, before = (zone.utcoffset(noon - dt.timedelta(days=d)) for d in (0, 1))
                if after == (before or dt.timedelta()) + dt.timedelta(seconds=float(jump)):
                    return True
    return False


def _check_labels(reading: _Reading, labels: dict[str, list[Any]], lines: list[int]) -> None:
    """Times without dates that start over are the next day's, unless they are another meter's."""
    if reading.fields.keys() & {"day", "month"}:
        return
    starts = np.flatnonzero(np.diff(reading.days)) + 1
    for name, cells in labels.items():
        changes = [i for i in range(1, len(cells)) if cells[i] != cells[i - 1]]
        if changes and set(changes) <= set(starts.tolist()):
            raise InputError(
                f"line {lines[changes[0]]}: repeats the time of line {lines[0]} for another "
                f"'{name}'. Give each a column of its own. If the rows are days, add their dates."
            )


def _fault(line: int, before: int, gap: float, step: int) -> str:
    if not gap:
        return (
            f"line {line}: has the same time as line {before}. Give each row its own time, and "
            "each meter a column of its own."
        )
    if gap > step and not (gap - step) % DAY:
        return (
            f"line {line}: {(gap - step) / DAY:g} day(s) are missing between line {before} and "
            "this. Add their rows, or remove the dates to take the days as consecutive."
        )
    return (
        f"line {line}: is {gap / 60:g} minutes after line {before}, but the step is {step / 60:g} "
        "minutes. Add the missing rows, or correct the time."
    )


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
