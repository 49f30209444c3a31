"""The table in a CSV file or an Excel sheet: its header, and its rows of cells."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from iesenv.case.profiles.numbers import is_number
from iesenv.decoding import MB, decode, read_bytes
from iesenv.errors import InputError, suggest

MAX_FILE_MB = 100
MAX_UNPACKED_MB = 500
MAX_CELLS = 20_000_000
#: The header is looked for among this many rows that are not empty.
_HEAD = 200
_UNIT = re.compile(
    r"[(\[].*[)\]]|[kmg]?(w|var|va)h?|p\.? ?u\.?|°c|m/s|w/m.|units?|utc|[-%=:]*|[ymdhs:./ -]{5,}",
    re.IGNORECASE,
)
_NO_NAME = re.compile(r"\d+[-/.:]\d.*|#?n/?a|nan|null|#\S+[!?]", re.IGNORECASE)
#: A line number, and the cells in that line. An empty cell is "".
Row = tuple[int, list[Any]]


class Sheet(NamedTuple):
    names: list[str]
    rows: list[Row]
    #: Empty for Excel.
    delimiter: str


def column_key(name: Any) -> str:
    """A column's name without what people vary: letter case, spacing, Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def read_sheet(path: Path, sheet: str | None, encoding: str | None) -> Sheet:
    """Read the table, whatever stands above it. The content tells Excel from CSV."""
    raw = read_bytes(path, MAX_FILE_MB)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if raw.startswith(b"PK\x03\x04"):
        rows = _excel_rows(raw, path, sheet)
        delimiter = ""
    else:
        rows, delimiter = _csv_rows(decode(raw, path, encoding), path)
    found = _find_header(rows[:_HEAD]) if delimiter else _find_excel_header(rows[:_HEAD])
    if found is None:
        raise InputError(
            f"{path}: found no header with numbers below it. Put a row of column names above "
            "the values, with one row for each time step."
        )
    header = rows[found[0]][1]
    start = found[1]
    # Files that were joined end to end repeat their header.
    body = [(line, cells) for line, cells in rows[start:] if cells != header]
    regular = next((cells for _, cells in body if len(cells) <= len(header)), None)
    for line, cells in body:
        if delimiter and len(cells) > len(header) and not _ends_in_remark(cells, regular):
            raise InputError(
                f"{path}: line {line}: has {len(cells)} cells, but the header has {len(header)}. "
                f"Name every column, and put quotes round a value that contains {delimiter!r}."
            )
        cells += [""] * (len(header) - len(cells))
    return Sheet([column_key(name) for name in header], body, delimiter)


def _ends_in_remark(cells: list[Any], regular: list[Any] | None) -> bool:
    """Does a long row have its numbers where a regular one does, so that none has shifted?"""

    def numbers(row: list[Any]) -> list[int]:
        return [i for i, cell in enumerate(row) if is_number(cell)]

    return regular is not None and numbers(cells) == numbers(regular)


def _tidy(rows: Iterable[tuple[int, Iterable[Any]]], path: Path) -> Iterator[Row]:
    """The rows that hold something, without padding."""
    seen = 0
    for line, row in rows:
        cells = [_trim(cell) for cell in row]
        seen += len(cells) + 1
        if seen > MAX_CELLS:
            raise InputError(f"{path}: has over {MAX_CELLS:,} cells. Keep the columns you need.")
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield line, cells


def _trim(cell: Any) -> Any:
    if not isinstance(cell, str):
        return "" if cell is None else cell
    cell = unicodedata.normalize("NFKC", cell).strip().strip("\u200b\u200e\u200f\ufeff")
    return cell[2:-1] if cell.startswith('="') else cell.strip("'")


def _csv_rows(text: str, path: Path) -> tuple[list[Row], str]:
    def split(delimiter: str) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            yield from _tidy(((reader.line_num, row) for row in reader), path)
        except csv.Error as error:
            raise InputError(f"{path}: line {reader.line_num}: {error}. Close the quote.") from None

    def fit(delimiter: str) -> int:
        """The number of rows that are as wide as a header of several columns."""
        rows = list(islice(split(delimiter), _HEAD))
        found = _find_header(rows)
        width = len(rows[found[0]][1]) if found else 0
        return sum(len(cells) == width for _, cells in rows) if width > 1 else 0

    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared:
        delimiter = declared[1]
        text = text[declared.end() - 1 :]
    else:
        # A single column fits none, and is then split at the first, which keeps decimal commas.
        delimiter = max(";\t|,", key=fit)
        if not fit(delimiter):
            whole = (d for d in ";,\t " if _find_header(list(islice(split(d), _HEAD))))
            delimiter = next(whole, delimiter)
    return list(split(delimiter)), delimiter


def _excel_rows(raw: bytes, path: Path, sheet: str | None) -> list[Row]:
    import openpyxl

    def rows_of(page: Any) -> Iterator[Row]:
        page.reset_dimensions()  # some programs write a wrong size
        return _tidy(enumerate(page.iter_rows(values_only=True), 1), path)

    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        if unpacked > MAX_UNPACKED_MB * MB:
            raise InputError(f"{path}: unpacks to over {MAX_UNPACKED_MB} MB. Save one sheet alone.")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            pages = {column_key(page.title): page for page in book.worksheets}
            if sheet is not None:
                if column_key(sheet) not in pages:
                    fix = suggest(sheet, book.sheetnames)
                    raise InputError(f"{path}: sheet: there is no '{sheet}'. {fix}")
                return list(rows_of(pages[column_key(sheet)]))
            visible = [page for page in pages.values() if page.sheet_state == "visible"]
            heads = [(page, list(islice(rows_of(page), _HEAD))) for page in visible]
            tables = [page for page, head in heads if _find_header(head)]
            tables = tables or [page for page, head in heads if _find_excel_header(head)]
            if len(tables) > 1:
                fix = suggest("", (page.title for page in tables))
                raise InputError(f"{path}: several sheets hold a table. Set 'sheet'. {fix}")
            return list(rows_of(tables[0])) if tables else []
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(
            f"{path}: is no readable Excel workbook ({error}). Save it as .xlsx or CSV."
        ) from None


def _find_header(rows: list[Row]) -> tuple[int, int] | None:
    """The positions of the header and of the first row of values."""
    numeric = [sum(map(is_number, cells)) for _, cells in rows]
    widths = Counter(len(cells) for (_, cells), n in zip(rows, numeric, strict=True) if n)
    if not widths:
        return None
    width = widths.most_common(1)[0][0]
    header = None
    for i, (_, cells) in enumerate(rows):
        first = str(next(cell for cell in cells if cell != ""))
        if len(cells) < width or (header is not None and _is_units(cells)):
            continue
        if header is not None and not numeric[i] and _NO_NAME.fullmatch(first):
            continue  # a first row whose values are all missing
        if not numeric[i]:
            if header is None or _filled(cells) >= min(_filled(rows[header][1]), width - 1):
                header = i
        elif header is None and width > 1 and first.isalpha():
            header = i  # such as "time, 1, 2, 3", with a column for each bus
        elif header is not None and (first[0].isdigit() or all(numeric[i : i + 3])):
            below = range(header + 1, i + 1)
            return header, next(j for j in below if not _is_units(rows[j][1]))
    return None


def _find_excel_header(rows: list[Row]) -> tuple[int, int] | None:
    """The same in a sheet, which may have cells without a name to the right of its table."""
    widths = {len(cells) for _, cells in rows if len(cells) > 1}
    for width in [None, *sorted(widths, reverse=True)]:
        cut = [(line, cells[:width] if _filled(cells[:width]) else cells) for line, cells in rows]
        found = _find_header(cut)
        if found:
            return found
    return None


def _filled(cells: list[Any]) -> int:
    return sum(cell != "" for cell in cells)


def _is_units(cells: list[Any]) -> bool:
    """Is this a row of units, or a ruler, below the header?"""
    rest = cells[1:] or cells
    return not any(map(is_number, cells)) and all(_UNIT.fullmatch(str(cell)) for cell in rest)
