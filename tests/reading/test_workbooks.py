"""A workbook is read as it looks on a screen."""

import datetime
import io
import re
import zipfile

import numpy as np
import pytest

import bayespareto as bp
from tests.support.files import heard, ods, ods_row, read, xls, xlsb, xlsx, zipped

ENDS = {"lower": "from", "upper": "to"}
LIVES = [["life"], [5], [7], [9], [4]]
HOLED = [["from", "to"], [1, 5], [2, None], [6, 9]]


def hide(sheet):
    sheet.row_dimensions[3].hidden = True


def rewritten(content, old, new):
    archive = zipfile.ZipFile(io.BytesIO(content))
    return zipped({name: archive.read(name).replace(old, new) for name in archive.namelist()})


def in_ods(cell):
    return ods(ods_row("from", "to"), ods_row(1, 5), ods_row(2, cell), ods_row(6, 9))


def with_cell(cell):
    return xlsx(HOLED, lambda sheet: sheet.cell(3, 2, cell))


@pytest.mark.parametrize(
    "make",
    [
        lambda: xlsx(LIVES, hide),
        lambda: xls(LIVES, lambda sheet: setattr(sheet.row(2), "hidden", True)),
        lambda: xlsb(LIVES, hidden=[2]),
        lambda: ods(*(ods_row(*row, attributes='table:visibility="filter"' * (row == [7])) for row in LIVES)),
    ],
)
def test_hidden_rows_are_named_and_may_be_left_out(make):
    data, warnings = heard(make())
    assert (data.n, "on line 3" in warnings["hidden-rows"]) == (4, True)
    assert read(make(), hidden_rows="keep") == data
    assert read(make(), hidden_rows="skip").lower.tolist() == [5, 9, 4]


@pytest.mark.parametrize(
    ("make", "shown"),
    [
        (lambda: with_cell("#DIV/0!"), "#DIV/0!"),
        (lambda: with_cell("=A3+5"), "a formula that was never"),
        (lambda: rewritten(with_cell("=A3+5"), b"</f><v />", b"</f><v>0</v>"), "a formula that was never"),
        (lambda: xls(HOLED, lambda sheet: sheet.row(2).set_cell_error(1, "#REF!")), "#REF!"),
        (lambda: xlsb(HOLED), "#DIV/0!"),
        (lambda: in_ods('<table:table-cell table:formula="of:=1+1"/>'), "a formula that was never"),
        (
            lambda: in_ods(
                '<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="">'
                "<text:p>#DIV/0!</text:p></table:table-cell>"
            ),
            "#DIV/0!",
        ),
        (lambda: xlsx(HOLED, lambda sheet: sheet.merge_cells("A3:B3")), "part of a cell that is merged"),
    ],
)
def test_a_cell_that_only_seems_empty_is_no_open_end(make, shown):
    for roles in (ENDS, {"value": "from", "truncated_above": "to"}):
        with pytest.raises(bp.InputError, match=f"line 3: to is {shown}"):
            read(make(), **roles)
    assert read(make(), value="from").n == 3


def test_cells_that_are_truly_empty_are_open_ends():
    padding = ods_row(
        '<table:table-cell table:number-columns-repeated="1024"/>',
        attributes='table:number-rows-repeated="1048000"',
    )
    files = [
        xlsx([["A test"], *HOLED], lambda sheet: sheet.merge_cells("A1:B1")),
        xls(HOLED),
        rewritten(with_cell('=""'), b'<c r="B3"', b'<c r="B3" t="str"'),
        ods(ods_row("from", "to"), ods_row(1, 5), ods_row(2), ods_row(6, 9), padding),
    ]
    assert all(read(content, **ENDS).upper.tolist() == [5, np.inf, 9] for content in files)
    assert "line 3: to is #N/A" in heard(with_cell("#N/A"), **ENDS)[1]["failed-formulas"]


def test_a_column_of_formulas_alone_does_not_vanish():
    with pytest.raises(bp.InputError, match="line 4: life is a formula"):
        read(xlsx([["life"], [5], [7], ["=A3*2"]]))


@pytest.mark.parametrize(
    "make",
    [
        lambda: xlsx(HOLED, lambda sheet: sheet.merge_cells("B2:B3")),
        lambda: xls(HOLED, lambda sheet: sheet.write_merge(1, 2, 1, 1, 5)),
        lambda: ods(
            ods_row("from", "to"),
            ods_row(
                1,
                '<table:table-cell table:number-rows-spanned="2" office:value-type="float" '
                'office:value="5"/>',
            ),
            ods_row(2, "<table:covered-table-cell/>"),
            ods_row(6, 9),
        ),
    ],
)
def test_a_merged_bound_holds_for_each_of_its_rows_and_a_merged_amount_is_refused(make):
    assert read(make(), **ENDS).upper.tolist() == [5, 5, 9]
    with pytest.raises(bp.InputError, match="line 3: to is merged"):
        read(make(), value="from", count="to")


def test_a_hidden_sheet_is_read_only_by_name():
    def add_old(sheet):
        old = sheet.parent.create_sheet("Draft")
        old.sheet_state = "hidden"
        for row in (["hours"], [1], [2]):
            old.append(row)

    content = xlsx(LIVES, add_old)
    assert (read(content).n, read(content, sheet="Draft").n) == (4, 2)
    with pytest.raises(bp.InputError, match='hidden sheet "Draft".*has life'):
        read(content, value="hours")


def test_a_workbooks_own_dates_and_durations_are_read():
    day = datetime.date
    rows = [["in", "out"], [day(2020, 1, 3), datetime.datetime(2020, 1, 5, 12)], [day(2020, 2, 1), None]]
    assert read(xlsx(rows), start="in", end="out", as_of=day(2020, 3, 1)) == bp.Data([2.5, 29], event=[1, 0])
    data = read(xlsx([["ran"], [datetime.time(1, 30)], [datetime.timedelta(hours=50)]]))
    assert (data.lower.tolist(), data.unit) == ([1.5, 50], "hours")


def test_dates_that_a_spreadsheet_half_converted_are_queried():
    rows = [["in", "out"], [datetime.date(2020, 3, 1), "25/06/2020"], ["14/02/2020", "26/06/2020"]]
    assert "swapped" in heard(xlsx(rows), start="in", end="out")[1]["guessed-dates"]


def test_formats_and_errors_outside_the_table_do_no_harm():
    def litter(sheet):
        sheet.cell(1_048_576, 16_000).number_format = "0.0"
        sheet.cell(9, 3, "#DIV/0!")

    assert read(xlsx(LIVES, litter), value="life").n == 4


def with_stray(kind, row, column, cell):
    """`LIVES`, and one cell more. Rows and columns count from 0."""
    if kind == "xlsx":
        return xlsx(LIVES, lambda sheet: sheet.cell(row + 1, column + 1, cell))
    if kind == "xls":
        return xls(LIVES, lambda sheet: sheet.write(min(row, 65_535), min(column, 255), cell))
    if kind == "xlsb":
        return xlsb(LIVES, stray={(row, column): cell})
    gap = f'<table:table-cell table:number-columns-repeated="{column - 1}"/>'
    if row < len(LIVES):
        return ods(*(ods_row(*cells, *[gap, cell] * (i == row)) for i, cells in enumerate(LIVES)))
    empty = ods_row("<table:table-cell/>", attributes=f'table:number-rows-repeated="{row - len(LIVES)}"')
    return ods(*(ods_row(*cells) for cells in LIVES), empty, ods_row("<table:table-cell/>", gap, cell))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "xlsb", "ods"])
def test_a_stray_cell_in_a_far_corner_costs_nothing(kind):
    """Laid out in full, these sheets would take up to 500 GB."""
    assert read(with_stray(kind, 1_048_575, 16_383, " ")) == bp.Data([5, 7, 9, 4])
    noted = read(with_stray(kind, 2, 16_383, "checked"), value="life")
    assert noted == bp.Data([5, 7, 9, 4])
    assert noted.covariates[f"column {256 if kind == 'xls' else 16_384}"].tolist()[1] == "checked"
    with pytest.raises(bp.InputError, match=f"line {65_536 if kind == 'xls' else 1_048_576}: life is miss"):
        read(with_stray(kind, 1_048_575, 16_383, "checked"), value="life")


def test_a_sheet_with_a_stray_cell_keeps_its_dates_marks_and_order():
    def litter(sheet):
        hide(sheet)
        sheet.cell(900_000, 9_000, " ")

    start = datetime.date(2020, 1, 1)
    rows = [["in", "out"], *([start, start + datetime.timedelta(days)] for days in range(1, 41))]
    data = read(xlsx(rows, litter), start="in", end="out", hidden_rows="skip")
    assert data.lower.tolist() == [1, *range(3, 41)]


def test_cells_that_do_not_state_their_place_follow_each_other():
    archive = zipfile.ZipFile(io.BytesIO(with_cell("#DIV/0!")))
    content = zipped({name: re.sub(rb' r="\w+"', b"", archive.read(name)) for name in archive.namelist()})
    assert read(content, value="from").lower.tolist() == [1, 2, 6]
    with pytest.raises(bp.InputError, match="line 3: to is #DIV/0!"):
        read(content, **ENDS)


def test_durations_over_a_day_are_read_from_ods_and_xls():
    import xlwt

    def fill(sheet):
        for row, hours in enumerate([5, 30, 100.5], 1):
            sheet.write(row, 0, hours / 24, xlwt.easyxf(num_format_str="[h]:mm:ss"))

    cell = '<table:table-cell office:value-type="time" office:time-value="{}"/>'
    rows = [ods_row(cell.format(text)) for text in ("PT05H00M00S", "PT30H00M00S", "P4DT4H30M")]
    for content in (ods(ods_row("ran"), *rows), xls([["ran"]], fill)):
        data = read(content)
        assert (data.lower.tolist(), data.unit) == ([5, 30, 100.5], "hours")


def test_dates_and_flags_are_read_from_ods_and_xls():
    import xlwt

    start, end = datetime.date(2020, 1, 3), datetime.datetime(2020, 1, 5, 12)

    def fill(sheet):
        for column, moment in enumerate([start, end]):
            sheet.write(1, column, moment, xlwt.easyxf(num_format_str="dd/mm/yyyy"))
        sheet.write(1, 2, False)

    cell = '<table:table-cell office:value-type="{0}" office:{0}-value="{1}"/>'
    dates = [cell.format("date", moment.isoformat()) for moment in (start, end)]
    noted = (
        '<table:table-cell office:value-type="string"><office:annotation><text:p>Ask</text:p>'
        "</office:annotation><text:p>has<text:s/>failed</text:p></table:table-cell>"
    )
    in_ods = ods(ods_row("in", "out", noted), ods_row(*dates, cell.format("boolean", "false")))
    for content in (in_ods, xls([["in", "out", "has failed"]], fill)):
        assert read(content, start="in", end="out", event="has failed") == bp.Data([2.5], event=[0])
