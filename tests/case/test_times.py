"""Time is read from all of its columns. Each table counts its hours, so 0, 1, 2 is right."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from iesenv import InputError
from iesenv.case.profiles import read_profiles


def stamps(start, hours, minutes=60, zone=None):
    """Local times that follow each other in truth, each with the number of its hour."""
    first = dt.datetime.fromisoformat(start).replace(tzinfo=ZoneInfo(zone or "UTC"))
    after = (dt.timedelta(minutes=m) for m in range(0, 60 * hours, minutes))
    times = [(first.astimezone(dt.UTC) + step).astimezone(first.tzinfo) for step in after]
    return [(time, i * minutes // 60) for i, time in enumerate(times)]


def table(head, spell, rows):
    spell = spell if callable(spell) else lambda time, form=spell: time.strftime(form)
    return f"{head},load\n" + "".join(f"{spell(time)},{hour}\n" for time, hour in rows)


def period(minutes):
    """The date, and the number of the period since midnight."""

    def spell(time):
        since = time.astimezone(dt.UTC) - time.replace(hour=0, minute=0, fold=0).astimezone(dt.UTC)
        return f"{time:%F},{1 + since // dt.timedelta(minutes=minutes)}"

    return spell


def by_day_reversed(rows):
    return sorted(rows, key=lambda row: -row[0].toordinal())


def read(folder, text, **options):
    (folder / "p.csv").write_text(text)
    return read_profiles(folder / "p.csv", **options)["load"]


DAYS, HALVES = stamps("2023-01-31", 48), stamps("2023-01-31", 48, 30)
YEAR, LEAP = stamps("2023-01-01", 8760), stamps("2024-02-28", 72)
NO_LEAP_DAY = [(time, hour) for hour, (time, _) in enumerate(LEAP[:24] + LEAP[48:])]
TYPICAL = [(time.replace(year=1987 + time.month * 5 % 11), hour) for time, hour in YEAR]
SPRING = stamps("2024-03-30", 71, 30, "Europe/London")
AUTUMN = stamps("2024-11-02", 73, 15, "America/New_York")
PARTS = "Year,Month,Day,Hour"
RIGHT = {
    "half-hour periods": table("Date,Period", period(30), HALVES),
    "periods of one day": table("Date,Period", period(30), HALVES[:48]),
    "periods that are called hours": table("Date,Hour", period(30), HALVES),
    "periods without dates": table("Period", lambda t: period(30)(t)[11:], HALVES),
    "quarters of an hour": table(
        "Date,Hour,Interval",
        lambda t: f"{t:%F},{t.hour + 1},{1 + t.minute // 15}",
        stamps("2023-01-31", 48, 15),
    ),
    "hours of the year": table(
        "Date,Hour", lambda t: f"{t:%F},{24 * int(f'{t:%j}') + t.hour}", DAYS
    ),
    "a total of the periods": table("Date,Period", period(30), HALVES[:48]) + "Total,1176,23\n",
    "merged cells": table(
        "Day,Hour", lambda t: f"{'' if t.hour else t.day + 1},{t.hour}", by_day_reversed(YEAR[:48])
    ),
    "hhmm": table("Date,Time", "%F,%H%M", HALVES),
    "newest day first": table(PARTS, "%Y,%m,%d,%H", by_day_reversed(DAYS)),
    "days of the year, newest first": table("DOY,HR", "%j,%H", by_day_reversed(DAYS)),
    "days of the month": table("Day,Hour", "%d,%H", DAYS),
    "weekdays beside dates": table("Day,Date,Hour", "%u,%F,%H", stamps("2023-01-01", 48)),
    "named weekdays": table("Weekday,Time", "%a,%H:%M", DAYS),
    "named months": table("Month,Day,Hour", "%b,%d,%H", by_day_reversed(DAYS)),
    "over new year without years": table("Month,Day,Hour", "%m,%d,%H", stamps("2023-12-31", 48)),
    "a year, day first": table("Time", "%d/%m/%Y %H:%M", YEAR),
    "a year, day first and newest first": table("Time", "%d.%m.%Y %H:%M", by_day_reversed(YEAR)),
    "short years first": table("Time", "%y-%m-%d %H:%M", DAYS),
    "a leap day": table("Time", "%F %H:%M", LEAP),
    "a leap day without years": table("Month,Day,Hour", "%m,%d,%H", LEAP),
    "no leap day": table("Time", "%F %H:%M", NO_LEAP_DAY),
    "compact": table("time", "%Y%m%d:%H%M", DAYS),
    "compact ISO": table("Start", "%Y%m%dT%H%M%SZ", DAYS),
    "ten digits": table("time", "%Y%m%d%H", DAYS),
    "twelve digits": table("time", "%Y%m%d%H%M", HALVES),
    "a typical year": table("time", "%Y%m%d:%H10", TYPICAL),
    "a typical year to 24:00": table(
        "Date,Time", lambda t: f"{t:%m/%d/%Y},{t.hour + 1:02}:00", TYPICAL
    ),
    "spring": table("Time", "%F %H:%M", SPRING),
    "46 periods": table("Date,Period", period(30), SPRING),
    "100 periods": table("Date,Period", period(15), AUTUMN),
    "autumn, newest first": table("Time", "%F %H:%M", AUTUMN[::-1]),
    "autumn, in columns": table(f"{PARTS},Minute", "%Y,%m,%d,%H,%M", by_day_reversed(AUTUMN)),
    "autumn, with zones": table("Time", lambda t: t.isoformat(), AUTUMN[::-1]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RIGHT)
def test_the_hours_are_right(tmp_path, name):
    last = max(int(line.rpartition(",")[2]) for line in RIGHT[name].splitlines()[1:])
    np.testing.assert_array_equal(read(tmp_path, RIGHT[name]), np.arange(last + 1))


SUNDAY = stamps("2024-03-17", 24)
REFUSED = {
    "line 26: repeats the time of line 2 for another 'meter'": table(
        "Time,Meter", lambda t: f"{t:%H:%M},{t:%B}", DAYS
    ),
    "line 26: repeats the time of line 2 for another 'id'": table("Time,ID", "%H:%M,%d", DAYS),
    "has the same time as line 2": table("Time", "%F %H:%M", DAYS[:24] * 2),
    "line 26: 1 day(s) are missing": table(PARTS, "%Y,%m,%d,%H", YEAR[:24] + YEAR[48:72]),
    "365 day(s) are missing": table("Time", "%F %H:%M", YEAR[:24] + stamps("2024-01-02", 24)),
    "line 4: is 120 minutes after": table("Time", "%F %H:%M", SUNDAY[:2] + SUNDAY[3:]),
    "line 7: is 60 minutes after": table("Date,Period", period(30), HALVES[:5] + HALVES[6:]),
    "line 3: '#N/A' is no day": "Day,Hour,load\n2,0,1\n#N/A,1,1\n2,2,1\n",
    "line 2: has month 31": table(PARTS, "%Y,%d,%m,%H", DAYS),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_the_cause_is_named(tmp_path, cause):
    with pytest.raises(InputError, match=r"p\.csv") as refusal:
        read(tmp_path, REFUSED[cause])
    assert cause in str(refusal.value)


def test_an_empty_column_is_reported(tmp_path):
    with pytest.warns(UserWarning, match="column 'pv' is empty"):
        assert read(tmp_path, "hour,pv,load\n0,,1\n1,,2\n").tolist() == [1, 2]
    with pytest.warns(UserWarning, match="column 'pv' is empty"):
        assert read(tmp_path, "hour,load,pv\n0,1,\n1,2,\n").tolist() == [1, 2]
