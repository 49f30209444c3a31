"""Which time columns count, in a table that has more than one clock.

A clock is a column with the time of day, together with the columns that give its dates. Local time
comes before UTC, since loads follow it, and the start of a step comes before its end.
"""

import re
from typing import Any, NamedTuple

import numpy as np

from iesenv.case.profiles.cells import column_key
from iesenv.case.profiles.clock import Clock, read_clock
from iesenv.case.profiles.stamps import has_date, has_time_of_day, named_role
from iesenv.errors import InputError, suggest

_UTC_NAME = re.compile(r"utc(?! ?[-+]\d)|gmt(?! ?[-+]\d)|zulu")
_UTC_CELL = re.compile(r"(\dZ|UTC|GMT|\+00:?00)$")
_LOCAL = re.compile(r"lo[ck]al|ortszeit")
_END = re.compile(r"(?<![a-z])(end|ende|ending|to|until|bis|stop)(?![a-z])")
_START = re.compile(r"(?<![a-z])(start|begin\w*|from|von)(?![a-z])")


class TimeColumn(NamedTuple):
    """A column that says something about time. `role` is that of `time_role`."""

    place: int
    name: str
    role: str
    cells: list[Any]

    @property
    def title(self) -> str:
        return f"'{self.name}'" if self.name else f"column {self.place + 1}"

    @property
    def is_utc(self) -> bool:
        if _LOCAL.search(self.name):
            return False
        return bool(_UTC_NAME.search(self.name) or _UTC_CELL.search(str(self.cells[0])))

    @property
    def is_end(self) -> bool:
        return bool(_END.search(self.name))

    @property
    def is_named(self) -> bool:
        """Does its name say that it is the row's time, and not that of an export or a remark?"""
        marks = (_UTC_NAME, _LOCAL, _START, _END)
        return bool(named_role(self.name)) or any(mark.search(self.name) for mark in marks)

    @property
    def is_dated(self) -> bool:
        return self.role == "day" or (self.role == "time" and has_date(self.cells[0]))

    @property
    def is_clock(self) -> bool:
        return self.role == "hour" or (self.role == "time" and has_time_of_day(self.cells))


class Choice(NamedTuple):
    """The clock that counts."""

    clock: Clock
    #: What the user should be told about it, if anything.
    note: str = ""
    #: Would another clock give other hours?
    matters: bool = False


class _Attempt(NamedTuple):
    """A clock as it was read, or why it could not be."""

    column: TimeColumn
    is_dated: bool
    outcome: Clock | InputError


def choose_clock(
    columns: list[TimeColumn],
    labels: dict[str, list[Any]],
    lines: list[int],
    step_minutes: float | None,
    wanted: str | None,
) -> Choice:
    """The clock of a table. `labels` are its text columns, and `wanted` names the user's choice."""

    def read(chosen: list[TimeColumn]) -> Clock:
        return read_clock([(x.role, x.cells) for x in chosen], labels, lines, step_minutes)

    def attempt(column: TimeColumn) -> _Attempt:
        together = _with_dates(column, calendar)
        is_dated = any(x.is_dated for x in together)
        try:
            return _Attempt(column, is_dated, read(together))
        except InputError as error:
            if column.is_dated and len(together) > 1:  # it needs none of the others
                try:
                    return _Attempt(column, is_dated, read([column]))
                except InputError:
                    pass
            return _Attempt(column, is_dated, error)

    clocks = [column for column in columns if column.is_clock]
    calendar = [column for column in columns if column not in clocks]
    if wanted is not None:
        names = [column.name for column in clocks]
        clocks = [column for column in clocks if column.name == column_key(wanted)][:1]
        if not clocks:
            fix = suggest(wanted, names) if names else "Remove the option."
            raise InputError(f"time_column: '{wanted}' is no column with times of day. {fix}")
    if not clocks:
        return Choice(read(columns))
    return _best(sorted(map(attempt, clocks), key=_rank))


def _with_dates(clock: TimeColumn, calendar: list[TimeColumn]) -> list[TimeColumn]:
    """The clock, and for each other role the column that goes best with it."""

    def distance(column: TimeColumn) -> tuple[bool, ...]:
        return column.is_utc != clock.is_utc, column.is_end != clock.is_end, not column.is_named

    best: dict[tuple[str, bool], TimeColumn] = {}
    for column in sorted(calendar, key=distance):
        is_date = column.role == "time" and column.is_dated
        if not (is_date and clock.is_dated):
            # Days of the week and of the month share a role, and may both be needed.
            key = column.name if column.role == "day" else column.role
            best.setdefault((key, is_date), column)
    return sorted([clock, *best.values()], key=lambda column: column.place)


def _rank(attempt: _Attempt) -> tuple[bool | int, ...]:
    column = attempt.column
    is_local = bool(_LOCAL.search(column.name))
    # Hours without dates may merely count the rows.
    may_count_rows = column.role == "hour" and not attempt.is_dated and not is_local
    return (
        may_count_rows,
        not is_local,
        column.is_utc,
        not attempt.is_dated,
        column.role == "hour",
        column.is_end,
        not column.is_named,
        column.place,
    )


def _best(attempts: list[_Attempt]) -> Choice:
    """The first clock that can be read, unless it would hide what the dates of another show."""
    sound = [(x, x.outcome) for x in attempts if isinstance(x.outcome, Clock)]
    faulty = [(x, x.outcome) for x in attempts if isinstance(x.outcome, InputError)]
    dated = [clock for attempt, clock in sound if attempt.is_dated]
    if dated:
        sound = [(x, clock) for x, clock in sound if np.array_equal(clock.order, dated[0].order)]
    for attempt, error in faulty:
        is_rows_time = attempt.column.is_named or _leads(attempt.column)
        if is_rows_time and (not sound or (attempt.is_dated and not dated)):
            raise error
    if not sound:
        raise faulty[0][1]
    chosen, clock = sound[0]
    if len(attempts) == 1:
        in_utc = f"The times of {chosen.column.title} are UTC, and count as local time"
        return Choice(clock, in_utc if chosen.column.is_utc else "")
    others = ", ".join(x.column.title for x in attempts if x is not chosen)
    note = f"The hours are those of {chosen.column.title}, not of {others}"
    matters = any(_hours(other) != _hours(clock) for _, other in sound)
    preferred = attempts[0]
    if isinstance(preferred.outcome, InputError) and preferred.column.is_named:
        reason = str(preferred.outcome).partition(". ")[0]
        note += f", as {preferred.column.title} is faulty ({reason})"
        matters = True
    return Choice(clock, f"{note}. To choose another, set 'time_column'", matters)


def _leads(column: TimeColumn) -> bool:
    """Does the table start with this column, and does it tell most rows apart?"""
    return column.place == 0 and 2 * len(set(column.cells)) > len(column.cells)


def _hours(clock: Clock) -> tuple[int, int]:
    """The step, and the time at which the first one starts."""
    return clock.step, 0 if clock.start <= clock.step else clock.start
