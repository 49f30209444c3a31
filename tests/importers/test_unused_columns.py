"""A column that is not used refuses no file, and one that is used is read right or refused."""

import csv
import datetime as dt
from pathlib import Path

import openpyxl
import pytest

from iesenv import InputError
from iesenv.case import load_case
from iesenv.case.profiles import read_profiles
from iesenv.importers import import_network

FILES = Path(__file__).with_name("files")
SHAPE = [1 if hour == 18 else 4 / 9 for hour in range(24)]
MIDNIGHT = dt.datetime(2023, 1, 16)


def load(hour):
    return 900 if hour == 18 else 400


def stamp(form="%F %H:%M", ahead=0):
    return lambda hour: (MIDNIGHT + dt.timedelta(hours=hour + ahead)).strftime(form)


def written(folder, columns, suffix=".csv", encoding="utf-8"):
    """Each column is a name, and a function of the hour or a constant."""
    rows = [[name for name, _ in columns]]
    rows += [[x(hour) if callable(x) else x for _, x in columns] for hour in range(24)]
    path = folder / f"p{suffix}"
    if suffix == ".csv":
        with path.open("w", newline="", encoding=encoding) as file:
            csv.writer(file).writerows(rows)
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    return path


def imported(path, **options):
    """The load's profile, and the notes."""
    case = import_network(FILES / "cable_feeder.json", profiles=path, **options).case
    return case.profiles[case.loads[0].profile], " ".join(case.notes)


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("currency_column", "no plain numbers (cost)"),
        ("remark_with_number", "no plain numbers (remark)"),
        ("hour_labels", "Column 'load' is a profile"),
        ("utc_and_local", "The hours are those of 'start_local', not of 'start_utc'"),
    ],
)
def test_users_files_have_their_peak_in_hour_18(name, note):
    profile, notes = imported(FILES / f"{name}.csv")
    assert profile == pytest.approx(SHAPE) and note in notes


TIME = ("Time", stamp("%H:%M"))
DATE = ("Date", stamp("%F"))
UNUSED = {
    "euros": [("Amount", "48,00 €")],
    "gaps": [("Temperature", lambda hour: "" if hour % 5 else 3.5)],
    "errors": [("Price", lambda hour: "#DIV/0!" if hour == 3 else 7)],
    "mixed decimal marks": [("Price", lambda hour: "0,5" if hour % 2 else "0.5")],
    "doubtful decimal mark": [("Price", "1,234")],
    "twins": [("Price", 1), ("Price", 2)],
    "a twin in words": [("Usage", "estimated")],
    "a time in a remark": [("Remark", lambda hour: "ok" if hour else "reset at 12:30")],
    "a date in a remark": [("Remark", "checked 2023-01-05")],
    "an export's stamp": [("Exported", "2023-02-01 09:15")],
    "a duration": [("Duration", "01:00")],
    "a unit": [("Length", "60 min")],
    "tickets": [("Ticket", lambda hour: f"#{hour + 70}")],
    "summaries": [("Remark", "max of the day")],
    "meters": [("Meter", "M-0012")],
    "flags": [("Flag", "-")],
    "a kind of load": [("Load type", "H0")],
    "no name": [("", lambda hour: hour % 7)],
}


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("name", UNUSED)
def test_an_unused_column_changes_nothing(tmp_path, name, place, suffix):
    columns = [TIME, ("Usage", load)]
    columns[place:place] = UNUSED[name]
    assert imported(written(tmp_path, columns, suffix))[0] == pytest.approx(SHAPE)


def test_an_unused_name_in_a_code_page(tmp_path):
    path = written(tmp_path, [TIME, ("Load", load), ("Temp °C", 3)], encoding="cp1252")
    assert imported(path)[0] == pytest.approx(SHAPE)


def test_cells_to_the_right_of_the_header(tmp_path):
    path = written(tmp_path, [TIME, ("Load", load), (None, "ok")], ".xlsx")
    assert imported(path)[0] == pytest.approx(SHAPE)
    path = written(tmp_path, [TIME, ("Load", load), ("Remark", "ok")])
    text = path.read_text()
    path.write_text(text.replace("900,ok", "900,cold, and windy"))
    assert imported(path)[0] == pytest.approx(SHAPE)
    path.write_text(text.replace("900,ok", "900,5,ok"))
    with pytest.raises(InputError, match="line 20: has 4 cells"):
        imported(path)


LOCAL = ("Local time", stamp())
CLOCKS = {
    "UTC by name": [("Time (UTC)", stamp(ahead=5)), ("Time", stamp())],
    "UTC by its cells": [("a", stamp("%FT%H:%MZ", -1)), ("b", stamp("%FT%H:%M+01:00"))],
    "Unix time": [("timestamp", lambda hour: 1673845200 + 3600 * hour), LOCAL],
    "local hours": [("UTC", stamp(ahead=5)), DATE, ("Hour", lambda hour: hour + 1)],
    "two hours": [("hour_utc", lambda hour: (hour + 5) % 24), ("hour_local", lambda hour: hour)],
    "two dates": [("Date UTC", stamp("%F", 5)), ("Time UTC", stamp("%H:%M", 5)), DATE, TIME],
    "the end first": [("End", stamp(ahead=1)), ("Start", stamp())],
    "a faulty UTC": [("UTC", lambda hour: "?" if hour == 7 else stamp(ahead=5)(hour)), LOCAL],
}


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("name", CLOCKS)
def test_local_time_counts_and_that_is_stated(tmp_path, name, suffix):
    profile, notes = imported(written(tmp_path, [*CLOCKS[name], ("Load", load)], suffix))
    assert profile == pytest.approx(SHAPE) and "The hours are those of" in notes


def test_the_other_clock_can_be_chosen():
    path = FILES / "utc_and_local.csv"
    assert imported(path, time_column="Start_UTC")[0].index(1) == 23
    with pytest.raises(InputError, match=r"time_column: .*Did you mean 'start_utc'"):
        imported(path, time_column="startutc")
    with pytest.warns(UserWarning, match="those of 'start_local'"):
        assert read_profiles(path)["load"].argmax() == 18


def test_a_second_clock_hides_no_missing_row(tmp_path):
    skipping = ("Time", lambda hour: stamp(ahead=24 * (hour > 11))(hour))
    with pytest.raises(InputError, match=r"1 day\(s\) are missing"):
        imported(written(tmp_path, [skipping, ("Hour", lambda hour: hour), ("Load", load)]))


@pytest.mark.parametrize(
    "label",
    [
        lambda hour: f"HE {hour + 1}",
        lambda hour: f"HB{hour:02}",
        lambda hour: f"Hour {hour + 1}",
        lambda hour: f"{hour}h",
        lambda hour: f"{hour:02}-{hour + 1:02}",
        lambda hour: f"{hour % 12 or 12} {'AM' if hour < 12 else 'PM'}",
    ],
)
def test_labelled_hours_order_the_rows(tmp_path, label):
    columns = [DATE, ("Hour", lambda row: label(23 - row)), ("Load", lambda row: load(23 - row))]
    assert imported(written(tmp_path, columns))[0] == pytest.approx(SHAPE)


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (("PV", "n/a"), "column 'pv': 'n/a' is no number"),
        (("PV [kW]", lambda hour: 5 if hour == 12 else "-"), "'-' is no number"),
        (("PV", "4 kilowatt peak"), "'4 kilowatt peak' is no number"),
        (("Solar power", "4 kW"), "'4 kW' is no number"),
        (("load-0", lambda hour: "" if hour == 2 else 1), "line 4, column 'load-0': is empty"),
        (("Load", 7), "both are 'load'"),
    ],
)
def test_a_faulty_column_that_is_used_is_refused(tmp_path, column, cause):
    with pytest.raises(InputError, match=cause):
        imported(written(tmp_path, [TIME, ("Load", load), column]))


def test_a_case_file_reads_only_its_columns(small):
    def case(file, column):
        entry = f"{{file: '{FILES / file}', column: {column}, divide_by: peak}}"
        return load_case(small("[0.5, 1.0]", entry))

    assert case("currency_column.csv", "Usage").profiles["day"] == pytest.approx(SHAPE)
    assert "those of 'start_local'" in case("utc_and_local.csv", "load").notes[0]
    with pytest.raises(InputError, match=r"'\$48.00' is no number"):
        case("currency_column.csv", "Cost")
