"""A worksheet of an Excel workbook as a grid."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from decimal import Decimal
from itertools import islice, repeat
from typing import Any

from relc.diagnostics import ModelError, listing, refusal
from relc.formats.tabular.grid import Grid, from_rows
from relc.formats.tabular.options import HEAD_ROWS, Options
from relc.formats.tabular.spelling import quoted
from relc.formats.tabular.units import fold

MAX_UNPACKED_BYTES = 2**29
MAX_SHEET_CELLS = 20_000_000
MAX_SHEET_ROWS = 2**20  # the format's own

_FORMULA = re.compile(rb"[<:]f[ >]")
_RESAVE = "save it as .xlsx or CSV"


def read_sheet(name: str, data: bytes, options: Options, is_wanted: Callable[[list[str]], bool]) -> Grid:
    """The sheet that `options` names, or else the only one with a row for which `is_wanted`."""
    import openpyxl

    try:
        has_formulas = _inspect(name, data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which don't affect values
            with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
                sheet = _choose(name, book.worksheets, options, is_wanted)
                formulas = None
                if has_formulas:
                    formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[sheet.title]
                label = f"{name} sheet {quoted(sheet.title)}" if len(book.worksheets) > 1 else name
                return from_rows(label, enumerate(_rows(name, sheet, formulas, options), 1), None)
    except (ModelError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises whatever its parsers meet in a damaged file
        message = f"{name} is damaged or is not an Excel workbook"
        raise refusal("data-layout", message, hint=_RESAVE) from error


def _inspect(name: str, data: bytes) -> bool:
    """Refuse what would unpack without bound, and tell whether any cell has a formula."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            message = f"{name} is a zip archive or a spreadsheet of another kind, not an Excel workbook"
            raise refusal("data-layout", message, hint=f"unpack it, or {_RESAVE}")
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            message = f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB"
            raise refusal("limit", message, hint="save the sheet as CSV")
        found = False
        for part in parts:
            # Reading in pieces stops at the declared size, and fails if that was a lie.
            with archive.open(part) as stream:
                tail = b""
                while piece := stream.read(1 << 20):
                    found = found or (".xml" in part.filename and bool(_FORMULA.search(tail + piece)))
                    tail = piece[-2:]
        return found


def _choose(name: str, sheets: list[Any], options: Options, is_wanted: Callable[[list[str]], bool]) -> Any:
    def titles(some: list[Any]) -> str:
        return listing(quoted(sheet.title) for sheet in some)

    def having(test: Callable[[list[str]], bool]) -> list[Any]:
        shown = (sheet for sheet in sheets if sheet.sheet_state == "visible")
        return [one for one in shown if any(map(test, islice(_rows(name, one, None, options), HEAD_ROWS)))]

    if options.sheet is not None:
        named = [sheet for sheet in sheets if sheet.title == options.sheet]
        named = named or [sheet for sheet in sheets if fold(sheet.title) == fold(options.sheet)]
        if not named:
            message = f"{name} has no sheet {quoted(options.sheet)}; it has {titles(sheets)}"
            raise refusal("data-layout", message)
        return named[0]
    found = sheets if len(sheets) == 1 else having(is_wanted) or having(any) or sheets[:1]
    if len(found) > 1:
        message = f"{name} has several sheets that could be meant: {titles(found)}"
        raise refusal("data-ambiguous", message, hint=f'choose one: `sheet = "{found[0].title}"`')
    return found[0]


def _rows(name: str, sheet: Any, formulas: Any, options: Options) -> Iterator[list[str]]:
    # Writers often declare the wrong size, which would cut rows off.
    sheet.reset_dimensions()
    if formulas is not None:
        formulas.reset_dimensions()
    sources = repeat(()) if formulas is None else formulas.iter_rows()
    cells = 0
    for count, (row, source) in enumerate(zip(sheet.iter_rows(), sources, strict=False), 1):
        cells += len(row)
        if cells > MAX_SHEET_CELLS or count > MAX_SHEET_ROWS:
            message = f"{name} is over the limit of {MAX_SHEET_CELLS:,} cells or {MAX_SHEET_ROWS:,} rows"
            raise refusal("limit", message, hint="save the sheet as CSV")
        texts = [_text(cell, options.decimal or ".") for cell in row]
        for place, cell in enumerate(source):
            if cell.data_type == "f" and row[place].value is None and row[place].data_type == "n":
                texts[place] = cell.value if isinstance(cell.value, str) and cell.value != "=" else "=formula"
        yield texts


def _text(cell: Any, decimal: str) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A cell that shows 45% holds 0.45. A quoted or escaped % is only a label.
        if "%" in cell.number_format and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
            return f"{Decimal(repr(value)).scaleb(2):f}%".replace(".", decimal)
        return repr(value).replace(".", decimal)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value).replace("\0", " ")
