"""A table of profiles. A column's values are read when asked for, so no other one can refuse it."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from iesenv import arguments
from iesenv.case.paths import file_path
from iesenv.case.profiles.cells import Sheet, read_sheet
from iesenv.case.profiles.choice import TimeColumn, choose_clock
from iesenv.case.profiles.clock import hourly
from iesenv.case.profiles.numbers import default_mark, is_number, shown_mark, to_number
from iesenv.case.profiles.stamps import DAY, HOUR, is_stamp, is_time, named_role, time_role
from iesenv.decoding import UNKNOWN, located
from iesenv.errors import InputError

#: Numbers under these names tell whose row it is.
_OWNER = re.compile(r"(meter|site|station|feeder|customer|zähler)?.?(id|no|nr|number)?")
_REMARKS = re.compile(r"(remark|note|comment)s?|bemerkung(en)?|kommentar")
_SUMMARY = re.compile(r"\W*(grand )?(totals?|sum|summe|gesamt|mean|average|max|min)\b", re.I)
_POWER = re.compile(r"\W?\d[\d.,' ]*[kmg]?(w|va)h?", re.I)
#: A number with a sign or one word beside it, such as "$48.00" or "12 m/s".
_QUANTITY = re.compile(r"\W*\d[\d.,' ]*\S*")
#: What a formula or an export leaves in place of a number.
_NO_VALUE = re.compile(r"#.*|n/?a|nan|null|none|-+", re.I)
#: So many rows without times are a day or a year of quarter hours, as likely as hours.
_QUARTER_HOURS = (96, 35040, 35136)
#: So many cells show whether a column holds times.
_SAMPLE = 200


@dataclass(frozen=True)
class Options:
    """What a file cannot show. `read_profiles` describes each."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    step_minutes: float | None = None
    from_midnight: bool = True
    time_column: str | None = None

    def __post_init__(self) -> None:
        arguments.instance("sheet", self.sheet, str | Integral | None, "the name of a sheet")
        arguments.instance("time_column", self.time_column, str | None, "the name of a column")
        code_page = "the name of a code page, such as 'cp1252'"
        arguments.instance("encoding", self.encoding, str | None, code_page)
        if self.encoding and not self.encoding.isprintable():
            raise arguments.wrong("encoding", self.encoding, code_page)
        if not isinstance(self.decimal, str | None) or self.decimal not in (None, ".", ","):
            raise arguments.wrong("decimal", self.decimal, "'.' or ','")
        if self.step_minutes is not None:
            wanted = "the minutes between rows, from a second to less than a day"
            arguments.number("step_minutes", self.step_minutes, wanted, 1 / 60, (DAY - 1) / 60)
        arguments.flag("from_midnight", self.from_midnight)


class Content(Enum):
    """What a column holds."""

    #: Values, however faulty some of them are.
    NUMBERS = auto()
    #: Numbers without a name above them.
    NAMELESS = auto()
    #: Numbers with a currency or a unit that is none of power.
    QUANTITIES = auto()
    #: Text in which there are figures, or the marks of missing values.
    MIXED = auto()
    WORDS = auto()
    EMPTY = auto()


class _Column(NamedTuple):
    place: int
    name: str
    cells: list[Any]
    content: Content


class Table:
    """The columns of a file, and the clock that orders their rows."""

    def __init__(self, path: str | Path, options: Options) -> None:
        self.path = file_path("path", path, "the path of a CSV or Excel file")
        self._options = options
        sheet = read_sheet(self.path, options.sheet, options.encoding)
        self._delimiter = sheet.delimiter
        roles = _time_roles(sheet)
        rows = [row for row in sheet.rows if not _is_remark(row[1], roles)]
        self._lines = [line for line, _ in rows]
        self._columns: dict[str, list[_Column]] = {}
        times = []
        labels = {}
        for place, name in enumerate(sheet.names):
            cells = [row[place] for _, row in rows]
            content = _content(name, cells)
            if place in roles:
                times.append(TimeColumn(place, name, roles[place], cells))
            elif name or content is not Content.EMPTY:
                column = _Column(place, name, cells, content)
                self._columns.setdefault(name or f"column {place + 1}", []).append(column)
            is_text = place not in roles and content in (Content.MIXED, Content.WORDS)
            if (is_text and not _REMARKS.fullmatch(name)) or (name and _OWNER.fullmatch(name)):
                labels[name] = cells
        with located(self.path):
            if not self.names(Content.NUMBERS, Content.NAMELESS, Content.QUANTITIES):
                raise InputError(
                    "has no column of numbers besides its times. Add one, with a name."
                )
            choice = choose_clock(
                times, labels, self._lines, options.step_minutes, options.time_column
            )
            step_is_known = choice.clock.timed or options.step_minutes
            if not step_is_known and len(rows) in _QUARTER_HOURS:
                raise InputError(
                    f"has no times, and its {len(rows)} rows may be hours or quarters of an hour. "
                    "Set 'step_minutes' to 60 or 15."
                )
        self._clock = choice.clock if options.from_midnight else choice.clock._replace(start=0)
        #: Would another of its clocks give other hours?
        self.clocks_disagree = choice.matters
        #: The choices made in reading it, as sentences. That of the clock comes first.
        self.notes = [choice.note] if choice.note else []

    @property
    def hours(self) -> int:
        """The length of each profile."""
        return len(self._lines) * self._clock.step // HOUR

    def names(self, *contents: Content) -> list[str]:
        """The columns that hold one of these, or all but the times."""
        wanted = contents or tuple(Content)
        return [name for name in self._columns if self._namesakes(name)[0].content in wanted]

    def hourly(self, name: str) -> np.ndarray:
        """A column's hourly values. An empty column has none."""
        column, *twins = self._namesakes(name)
        if column.content is Content.EMPTY:
            return np.zeros(0)
        with located(self.path):
            _check_name(column, twins)
            values = self._numbers(column)
            return hourly(values[:, None], self._clock)[:, 0]

    def _namesakes(self, name: str) -> list[_Column]:
        """Of the columns with this name, those that are most like numbers."""
        best = min(column.content.value for column in self._columns[name])
        return [column for column in self._columns[name] if column.content.value == best]

    def _numbers(self, column: _Column) -> np.ndarray:
        mark = self._options.decimal or shown_mark(column.cells) or self._borrowed_mark(column)
        values = np.array([to_number(cell, mark) for cell in column.cells], dtype=float)
        for i in np.flatnonzero(~np.isfinite(values)):
            cell = column.cells[i]
            found = "is empty" if cell == "" else f"'{cell!s:.40}' is no number"
            raise InputError(
                f"line {self._lines[i]}, column '{column.name}': {found}. "
                f"Write a number such as 0{mark}5 there."
            )
        return values

    def _borrowed_mark(self, column: _Column) -> str:
        """The decimal mark of a column whose own numbers do not show it."""
        doubtful = any(to_number(cell, ".") != to_number(cell, ",") for cell in column.cells)
        if not doubtful or len(self._shown_marks) != 1:
            return default_mark(zip(self._lines, column.cells, strict=True), self._delimiter)
        [(mark, witness)] = self._shown_marks.items()
        note = f"The decimal mark is '{mark}', as in column '{witness}'"
        if note not in self.notes:
            self.notes.append(note)
        return mark

    @cached_property
    def _shown_marks(self) -> dict[str, str]:
        """Each decimal mark that a column of numbers shows, with such a column's name."""
        marks = {}
        for name in self.names(Content.NUMBERS):
            mark = shown_mark(self._namesakes(name)[0].cells)
            if mark:
                marks[mark] = name
        return marks


def _time_roles(sheet: Sheet) -> dict[int, str]:
    """The time columns. Further right, `T` is a temperature, and `day` may be a profile."""
    roles = {}
    for i, (name, first) in enumerate(zip(sheet.names, sheet.rows[0][1], strict=False)):
        role = time_role(name, first) if first != "" else None
        if role == "time" and not named_role(name):
            sample = [row[i] for _, row in sheet.rows[:_SAMPLE] if row[i] != ""]
            if 2 * sum(map(is_stamp, sample)) <= len(sample):
                role = None  # remarks, of which the first mentions a time
        if i == 0 and not name and not role and is_number(first):
            role = "row"  # the index that pandas writes
        if name == "min" and "max" in sheet.names:
            role = None
        if role not in (None, "time", "hour"):
            numbers = (to_number(str(row[i]).replace(",", "."), ".") for _, row in sheet.rows)
            if any(number % 1 for number in numbers if number):
                role = None
        if role and (i == 0 or len(name) != 1 or is_stamp(first)):
            roles[i] = role
    return roles


def _is_remark(cells: list[Any], roles: dict[int, str]) -> bool:
    """Is this row a total, a comment or a footnote?"""
    filled = [cell for cell in cells if cell != ""]
    label = filled[0]
    if not isinstance(label, str) or is_number(label):
        return False
    times = [cells[i] for i in roles]
    if label not in times and any(map(is_time, times)):
        return False  # the label stands in a column of its own, beside the row's time
    if label.startswith("#") and not label[1:2].isupper():  # but #N/A is a missing value
        return True
    alone = len(filled) == 1 and len(cells) > 1 and not label[0].isdigit()
    return alone or bool(_SUMMARY.match(label))


def _content(name: str, cells: list[Any]) -> Content:
    """A column holds numbers if over a quarter of its filled cells do."""
    filled = [cell for cell in cells if cell != ""]
    if not filled:
        return Content.EMPTY
    texts = [str(cell) for cell in filled if not is_number(cell)]
    numbers = len(filled) - len(texts)
    if 4 * (numbers + sum(bool(_POWER.fullmatch(text)) for text in texts)) > len(filled):
        return Content.NUMBERS if name else Content.NAMELESS
    if 4 * (numbers + sum(bool(_QUANTITY.fullmatch(text)) for text in texts)) > len(filled):
        return Content.QUANTITIES
    if numbers or any(re.search(r"\d", text) or _NO_VALUE.fullmatch(text) for text in texts):
        return Content.MIXED
    return Content.WORDS


def _check_name(column: _Column, twins: list[_Column]) -> None:
    number = column.place + 1
    if not column.name:
        raise InputError(f"column {number}: has numbers but no name. Name it in the header.")
    if UNKNOWN in column.name:
        raise InputError(
            f"column {number}: the name '{column.name}' is not UTF-8. Save the file as CSV UTF-8, "
            "or set 'encoding' to its code page, such as cp1252."
        )
    if twins:
        raise InputError(
            f"columns {number} and {twins[0].place + 1}: both are '{column.name}'. Rename one."
        )
