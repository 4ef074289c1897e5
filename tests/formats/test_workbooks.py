import io
import re
import zipfile
from datetime import datetime

import openpyxl
from data_files import problem, series

from relc.formats.tabular import workbook


def saved(number_format="General", **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"]:
            cell.number_format = number_format
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def edited(data, old, new):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            target.writestr(name, re.sub(old, new, source.read(name)))
    return stream.getvalue()


def test_numbers_dates_and_numbers_stored_as_text(tmp_path):
    rows = [["Rig 3"], [], ["time", "T"], [datetime(2024, 2, 1), 1.234], [datetime(2024, 2, 2, 6), "21.5"]]
    read = series(tmp_path, saved(data=rows), time="time")
    assert (read.values.tolist(), read.hours.tolist()) == ([1.234, 21.5], [0, 30])


def test_a_percentage_reads_as_it_is_shown(tmp_path):
    read = series(tmp_path, saved("0%", data=[["n", "T"], [1, 0.07], [2, 1]]))
    assert (read.values.tolist(), read.unit) == ([7, 100], "%")


def test_choosing_a_sheet(tmp_path):
    assert series(tmp_path, saved(notes=[["hello"]], data=[["T"], [1]])).values.tolist() == [1]
    both = saved(May=[["T"], [1]], June=[["T"], [2]])
    assert re.match('data-ambiguous: .*`sheet = "May"`', problem(series, tmp_path, both))
    assert series(tmp_path, both, sheet="june").values.tolist() == [2]
    assert "`May` and `June`" in problem(series, tmp_path, both, sheet="July")


def test_a_formula_needs_its_saved_result(tmp_path):
    data = saved(data=[["T"], [1], ["=A2+1"]])
    assert re.match("data-value: log.csv row 3.*formula", problem(series, tmp_path, data, gaps="hold"))
    assert series(tmp_path, edited(data, rb"<v ?/>|<v></v>", b"<v>2</v>")).values.tolist() == [1, 2]


def test_a_wrong_declared_size_loses_no_rows(tmp_path):
    data = edited(saved(data=[["T"], [1], [2]]), rb'<dimension ref="[^"]*"', b'<dimension ref="A1:A2"')
    assert series(tmp_path, data).values.tolist() == [1, 2]


def test_a_workbook_that_unpacks_too_far(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    data = edited(saved(data=[["T"], [1]]), b"<sheetData>", b"<sheetData>" + b" " * 2**21)
    assert problem(series, tmp_path, data).startswith("limit")


def test_a_damaged_workbook(tmp_path):
    data = saved(data=[["T"], [1]])
    for damaged in (data[: len(data) // 2], edited(data, b"</sheetData>", b"")):
        assert re.match("data-layout: .*damaged", problem(series, tmp_path, damaged))
