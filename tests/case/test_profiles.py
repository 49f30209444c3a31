import datetime as dt

import numpy as np
import openpyxl
import pytest

from iesenv import InputError
from iesenv.case.profiles import cells, read_profiles

HOURS = 48
HOMES = np.round(np.random.default_rng(0).uniform(900, 1900, HOURS), 2)
PV = np.round(np.random.default_rng(1).uniform(0, 1, HOURS), 2)
START = dt.datetime(2024, 2, 1)


def table(when="%Y-%m-%d %H:%M", sep=",", number="{}".format, minutes=60, shift=0, head=None):
    rows = [head or ["time", "homes", "pv"]]
    for i in range(HOURS * 60 // minutes):
        time, hour = START + dt.timedelta(minutes=minutes * (i + shift)), i * minutes // 60
        wobble = 0 if minutes == 60 else (-1) ** i * 5
        stamp = when(time) if callable(when) else time.strftime(when)
        rows.append([stamp, number(round(HOMES[hour] + wobble, 2)), number(PV[hour])])
    return "".join(sep.join(row) + "\n" for row in rows)


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def read(tmp_path, content, **options):
    path = tmp_path / "p.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_profiles(path, **options)


def assert_clean(found):
    assert list(found) == ["homes", "pv"]
    np.testing.assert_allclose(found["homes"], HOMES)
    np.testing.assert_allclose(found["pv"], PV)


CLEAN = table()
HEAD, *BODY = CLEAN.splitlines(keepends=True)
SPELLINGS = {
    "clean": CLEAN,
    "german": table("%d.%m.%Y %H:%M", ";", german),
    "quoted decimal commas": table(number=lambda v: f'"{german(v)}"'),
    "quoted thousands": table(number='"{:,}"'.format),
    "spaced thousands": table(sep=";", number=lambda v: german(v).replace(".", "\xa0")).encode(
        "cp1252"
    ),
    "percent": table(number=lambda v: f"{100 * v:.0f}%"),
    "bom": CLEAN.encode("utf-8-sig"),
    "unicode text": table(sep="\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page in the title": ("Netz Süd, März\n" + CLEAN).encode("cp1252"),
    "declared delimiter": "sep=;\n" + table(sep=";"),
    "title": "Load report,,\nYear,2024\nMade by,Metering,Office\n\n" + CLEAN,
    "units": HEAD + ",kW,p.u.\n" + "".join(BODY),
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "footer": CLEAN + "Total,67000,24\nSource: meter 12\n",
    "case and padding": table(sep=" , ", head=["TIME", "Homes", "PV"]),
    "remarks": "".join(line[:-1] + ",ok\n" for line in [HEAD, *BODY]),
    "row numbers": "," + HEAD + "".join(f"{i},{line}" for i, line in enumerate(BODY)),
    "us dates": table("%m/%d/%Y %I:%M %p"),
    "day first": table("%d/%m/%y %H:%M:%S"),
    "month names": table("%d-%b-%Y %H:%M"),
    "zone": table("%Y-%m-%dT%H:%M:%S+01:00"),
    "date and time": table("%d.%m.%Y,%H:%M", head=["Datum,Zeit", "homes", "pv"]),
    "date and hour": table(lambda t: f"{t:%F},{t.hour + 1}", head=["date,hour", "homes", "pv"]),
    "ranges": table(lambda t: f"{t:%H:%M}-{t.hour + 1:02}:00"),
    "time only": table("%H:%M"),
    "hour of day": table("%H", head=["Hour", "homes", "pv"]),
    "excel serial": table(lambda t: f"{45323 + (t - START) / dt.timedelta(days=1):.5f}"),
    "unix": table(lambda t: f"{t.replace(tzinfo=dt.UTC).timestamp():.0f}"),
    "minutes": table(
        lambda t: f"{(t - START).total_seconds() / 60:.0f}",
        minutes=30,
        head=["Time [min]", "homes", "pv"],
    ),
    "full-width digits": CLEAN.translate(str.maketrans("0123456789.", "０１２３４５６７８９．")),
    "quarter hours": table(minutes=15),
    "stamped at the end": table(minutes=15, shift=1),
    "newest first": HEAD + "".join(reversed(BODY)),
    "no times": "".join(line.partition(",")[2] for line in [HEAD, *BODY]),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_clean_result(tmp_path, name):
    assert_clean(read(tmp_path, SPELLINGS[name]))


def test_one_column_with_decimal_commas(tmp_path):
    assert read(tmp_path, "Wind farm\n0,5\n0,25\n1\n")["wind farm"].tolist() == [0.5, 0.25, 1]


def test_columns_named_by_bus_number(tmp_path):
    found = read(tmp_path, "hour,7,12\n0,1,2\n1,3,4\n")
    assert {name: v.tolist() for name, v in found.items()} == {"7": [1, 3], "12": [2, 4]}


def test_values_under_names_that_could_mean_time(tmp_path):
    assert list(read(tmp_path, "hour,T,H,day\n0,5,3,0.5\n1,6,2,1\n")) == ["t", "h", "day"]


def test_whole_days_from_noon_are_turned_to_start_at_midnight(tmp_path):
    np.testing.assert_allclose(read(tmp_path, table(shift=12))["pv"], np.roll(PV, 12))


@pytest.mark.parametrize(("day", "hours"), [("03-31", [0, 1, 3, 4]), ("10-27", [0, 1, 2, 2, 3])])
def test_daylight_saving_keeps_every_row(tmp_path, day, hours):
    text = "time,a\n" + "".join(f"2024-{day} {h:02}:00,{i}\n" for i, h in enumerate(hours))
    assert read(tmp_path, text)["a"].tolist() == list(range(len(hours)))
    with pytest.raises(InputError, match="line"):
        read(tmp_path, text.replace(day, "06-12"))


@pytest.mark.parametrize(
    ("content", "cause", "option", "expected"),
    [
        ("h;a\n0;1.234\n1;2.500\n", "line 2: '1.234' may be", {"decimal": ","}, {"a": 1234}),
        ("h,Wärme\n0,2\n".encode("cp1252"), "encoding", {"encoding": "cp1252"}, {"wärme": 2}),
        ("a\n" + "1\n3\n" * 48, "step_minutes", {"step_minutes": 15}, {"a": 2}),
        ("time,a\n0,1\n30,3\n", "rise by 30", {"step_minutes": 30}, {"a": 2}),
    ],
    ids=["decimal", "encoding", "step", "unit"],
)
def test_what_is_ambiguous_needs_its_option(tmp_path, content, cause, option, expected):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)
    assert {name: v[0] for name, v in read(tmp_path, content, **option).items()} == expected


FAULTS = {
    "line 7: is 120 minutes after line 6": HEAD + "".join(BODY[:5] + BODY[6:]),
    "same time as line 7": HEAD + "".join(BODY[:6] + BODY[5:]),
    "line 3, column 'a': is empty": "h,a,b\n0,1,2\n1,,2\n2,1,2\n",
    "line 2, column 'b': is empty": "h,a,b\n0,1,\n1,1,2\n2,1,2\n",
    "line 2, column 'a': 'n/a' is no number": "h,a\n0,n/a\n1,1\n2,1\n",
    "line 2, column 'a': 'NaN' is no number": "time,a\n00:00,NaN\n01:00,1\n02:00,1\n",
    "line 3, column 'a': '#N/A'": "a\n1\n#N/A\n2\n",
    "'12 kW' is no number": "h,a,b\n0,12 kW,1\n1,13 kW,1\n",
    "'1e999' is no number": "h,a\n0,1e999\n",
    "line 3, column 'a': '0,5'": "h;a\n0;0.5\n1;0,5\n",
    "line 3: has 3 cells": "h,a\n0,1\n1,0,5\n2,1\n",
    "both are 'a'": "h,a,A\n0,1,2\n",
    "no header": "0,1\n1,2\n",
    "found no header": "",
    "start at 05:00": "time,a\n05:00,1\n06:00,1\n",
    "only 30 minutes": "time,a\n00:00,1\n00:30,1\n01:00,1\n",
    "1440 minutes apart": "date,a\n2024-01-01,1\n2024-01-02,1\n",
    "rows are 1440": "month,day,a\n1,1,5\n1,2,6\n",
    "'soon' is no date": "time,a\n00:00,1\nsoon,1\n02:00,1\n",
    "old or encrypted": b"\xd0\xcf\x11\xe0 workbook",
    "no readable Excel": b"PK\x03\x04 cut short",
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_named_with_its_place(tmp_path, cause):
    with pytest.raises(InputError, match=r"p\.csv") as refusal:
        read(tmp_path, FAULTS[cause])
    assert cause in str(refusal.value)


def test_excel_with_a_cover_sheet_a_title_and_an_offset(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    page = book.create_sheet("Winter")
    for row in (["Feeder 7"], [], [None, "Time", "Homes", "PV"]):
        page.append(row)
    for i in range(HOURS):
        page.append([None, START + dt.timedelta(hours=i), HOMES[i], german(PV[i])])
    book.save(path := tmp_path / "p.xlsx")
    assert_clean(read_profiles(path))
    book.copy_worksheet(page).title = "Summer"
    book.save(path)
    with pytest.raises(InputError, match=r"several sheets.*Winter, Summer"):
        read_profiles(path)
    assert_clean(read_profiles(path, sheet="winter"))


def test_too_many_cells_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS", 100)
    with pytest.raises(InputError, match="over 100 cells"):
        read(tmp_path, CLEAN)
