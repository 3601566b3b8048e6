"""Workbooks: what a spreadsheet shows is what is read."""

import datetime
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from openpyxl.styles import Font
from reading import SAMPLE_DIRECTORY, answers, read, units, units_of

import jweibull as jw
from jweibull.files import limits

BOUNDS = [["lower", "upper"], [1, 8], [2, None], [8, 30], [30, None]]


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def xlsx(rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    return saved(book)


def rewritten(content, change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return file.getvalue()


def ods(change):
    """Bounds, of which the first 77 is changed."""
    file = io.BytesIO()
    pd.DataFrame({"lower": [1, 2, 77, 90], "upper": [77, "", 90, ""]}).to_excel(
        file, engine="odf", index=False
    )
    marks = (
        b'office:value-type="float" office:value="77"',
        b'office:value="77" office:value-type="float"',
    )

    def changed(text):
        text = text.replace(b"77.0", b"77")
        return next((change(text, mark) for mark in marks if mark in text), text)

    return rewritten(file.getvalue(), changed)


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_the_sheet_is_asked_for_and_the_table_may_be_anywhere(tmp_path, suffix):
    path = tmp_path / f"life.{suffix}"
    frame = pd.DataFrame({"Hours": [95.5, 1.125, 1250], "Failed": [True, True, False]})
    with pd.ExcelWriter(path) as book:
        frame.to_excel(book, sheet_name="Rig A", index=False, startrow=2, startcol=1)
        frame[:2].to_excel(book, sheet_name="Rig B", index=False)
    assert list(map(units_of, answers(path))) == [units("95.5 1.125 1250+"), units("95.5 1.125")]
    assert units_of(read(path, sheet="rig a", time=2)) == units("95.5 1.125 1250+")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#REF!", "row 3, column 'upper' is '#REF!', which is a spreadsheet's error"),
        ("#N/A", "row 3, column 'upper' is '#N/A'"),
        ("=A3*2", r"row 3, column 'upper' is the formula '=A3\*2', with no saved value"),
    ],
)
def test_a_cell_without_a_value_is_named(cell, message):
    with pytest.raises(jw.DataError, match=message):
        read(xlsx(BOUNDS, lambda sheet: sheet.cell(3, 2, cell)))


@pytest.mark.parametrize("row", [2, 4])
def test_an_error_at_either_end_is_named(row):
    with pytest.raises(jw.DataError, match=f"row {row}, column 'Hours' is '#NUM!'"):
        read(xlsx([["Hours"], [5], [7], [9]], lambda sheet: sheet.cell(row, 1, "#NUM!")))


def test_errors_that_the_sample_does_not_need_are_passed_over():
    rows = [["Hours", "Ratio"], [5, "#DIV/0!"], [7, 0.5], [12, "=A4/2"], ["=SUM(A2:A4)"]]
    rows = [
        [label, *row] for label, row in zip(["Unit", "A", "B", "C", "Total"], rows, strict=True)
    ]
    assert units_of(read(xlsx(rows), time="Hours")) == units("5 7 12")


@pytest.mark.parametrize(
    ("value", "expected"),
    [(b"><f>A3*2</f><v>4</v>", "2..4"), (b' t="str"><f>A3*2</f><v></v>', "2+")],
)
def test_a_formula_gives_its_saved_value_even_if_that_is_empty(value, expected):
    content = xlsx(BOUNDS, lambda sheet: sheet.cell(3, 2, "=A3*2"))
    content = rewritten(content, lambda text: re.sub(rb"><f>A3\*2</f><v ?(/>|></v>)", value, text))
    assert units_of(read(content)) == units(f"1..8 {expected} 8..30 30+")


def test_merged_cells_fill_their_range_but_a_title_stays_a_title():
    def merge(sheet):
        sheet.merge_cells("A1:B1")
        sheet.merge_cells("B3:B4")

    assert units_of(read(xlsx([["Time to failure"], *BOUNDS], merge))) == units(
        "1..8 2..8 8..30 30+"
    )


def test_errors_and_merged_cells_of_an_old_workbook():
    def xls(change):
        book = xlwt.Workbook()
        sheet = book.add_sheet("Rig", cell_overwrite_ok=True)
        for place in np.ndindex(5, 2):
            sheet.write(*place, BOUNDS[place[0]][place[1]])
        change(sheet)
        return saved(book)

    merged = xls(lambda sheet: sheet.write_merge(1, 2, 1, 1, 8))
    assert units_of(read(merged)) == units("1..8 2..8 8..30 30+")
    with pytest.raises(jw.DataError, match="row 3, column 'upper' is '#REF!'"):
        read(xls(lambda sheet: sheet.row(2).set_cell_error(1, "#REF!")))


def test_errors_and_merged_cells_of_an_open_document():
    def adding(attributes):
        return ods(lambda text, mark: text.replace(mark, attributes(mark), 1))

    merged = adding(lambda mark: mark + b' table:number-rows-spanned="2"')
    assert units_of(read(merged)) == units("1..77 2..77 77..90 90+")
    error = (
        b'xmlns:c="urn:c" c:value-type="error" office:value-type="string" office:string-value=""'
    )
    with pytest.raises(jw.DataError, match="row 2, column 'upper' is '#"):
        read(adding(lambda mark: error))


def test_dates_and_durations():
    day, span = datetime.datetime, datetime.timedelta
    rows = [["In", "Out"], [day(2021, 1, 2), day(2021, 2, 1, 12)], [day(2021, 3, 4), None]]
    assert units_of(read(xlsx(rows), as_of="2021-03-14")) == units("30.5 10+")
    rows = [["Run"], [span(hours=212.5)], [datetime.time(7, 45)], [span(seconds=4.5)]]
    assert units_of(read(xlsx(rows))) == units("212.5 7.75 0.00125")


@pytest.mark.parametrize("number_format", ["h:mm", "hh:mm:ss", "[h]:mm"])
def test_long_durations_in_a_clock_format(number_format):
    hours = [7.75, 24, 36.5, 1430, 1450.25, 50_000.5]

    def set_format(sheet):
        for (cell,) in sheet.iter_rows(min_row=2):
            cell.number_format = number_format

    content = xlsx([["Hours"], *([each / 24] for each in hours)], set_format)
    assert read(content).time.tolist() == pytest.approx(hours, rel=1e-12)


@pytest.mark.parametrize("uses_1904", [False, True])
def test_long_durations_in_an_xls_file(uses_1904):
    def write_xls(hours):
        book = xlwt.Workbook()
        book.dates_1904 = uses_1904
        sheet = book.add_sheet("Rig")
        sheet.write(0, 0, "Hours")
        for row, value in enumerate(hours, 1):
            sheet.write(row, 0, value / 24, xlwt.easyxf(num_format_str="h:mm"))
        return saved(book)

    hours = [7.75, 24, 36.5, 1415, 1464.25, 50_000.5]
    assert read(write_xls(hours)).time.tolist() == pytest.approx(hours, rel=1e-12)
    if not uses_1904:
        with pytest.raises(jw.DataError, match=r"row 3 has a duration.*\[h\]:mm"):
            read(write_xls([30, 1430]))


def test_a_hidden_sheet_is_read_only_by_name():
    def add_hidden_sheet(sheet):
        hidden = sheet.parent.create_sheet("Old", 0)
        hidden.sheet_state = "hidden"
        for row in (["Hours"], [3], [40]):
            hidden.append(row)

    content = xlsx([["Hours"], [5], [7]], add_hidden_sheet)
    assert units_of(data := read(content)) == units("5 7")
    assert "  hidden, and read only with --sheet: 'Old'" in data.reading
    assert units_of(read(content, sheet="old")) == units("3 40")


def test_a_chart_sheet_is_skipped():
    path = SAMPLE_DIRECTORY / "chart_sheet.xls"
    assert units_of(read(path)) == units_of(read(path, sheet="Data"))
    with pytest.raises(jw.DataError, match="'Chart1' is a chart"):
        read(path, sheet=2)
    content = xlsx([["Hours"], [5], [7]], lambda sheet: sheet.parent.create_chartsheet("Plot"))
    assert units_of(read(content)) == units("5 7")


def test_only_a_far_cell_with_a_value_makes_a_sheet_too_large():
    def style(sheet):
        sheet["ZZ1000000"].font = Font(bold=True)

    assert read(xlsx(BOUNDS, style)).units == 4
    with pytest.raises(jw.DataError, match=r"too large.*cells"):
        read(xlsx(BOUNDS, lambda sheet: sheet.cell(1_000_000, 702, 1)))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(monkeypatch):
    content = xlsx(BOUNDS)
    monkeypatch.setattr(limits, "MOST_BYTES", len(content) + 1)
    with pytest.raises(jw.DataError, match="bytes unpacked"):
        read(content)


def test_a_damaged_workbook_says_so_or_reads_the_same():
    content, said = xlsx(BOUNDS), set()
    for place in range(4, len(content), 23):
        for damaged in (content[:place], content[:place] + b"\xff\x00" + content[place + 2 :]):
            try:
                said.add(units_of(read(damaged)) == units("1..8 2+ 8..30 30+"))
            except jw.DataError as error:
                said.add(str(error).split(": ")[1][:9])
    assert said <= {True, "it is dam", "too large"}
    assert "it is dam" in said
