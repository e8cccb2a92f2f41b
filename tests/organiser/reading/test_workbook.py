import datetime
import io
import zipfile
from functools import reduce
from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter

from gapbs_framework import GapbsError, Market

PAIRS = [["bin", "item", "value", "size"], ["a", "007", 1.234, 2], ["a", 7, 3, 1], ["b", "007", "$4.50", 1]]
BINS = [["bin", "capacity"], ["a", 3], ["b", 2]]
FRAMES = (
    pd.DataFrame({"bin": list("aab"), "item": ["007", "7", "007"], "value": [1.234, 3, 4.5], "size": [2, 1, 1]}),
    pd.DataFrame(BINS[1:], columns=BINS[0]),
)
VALUES = [["Worth in May"], [None, 7, "007"], ["b", None, 4.5], ["a", 3, 1.234]]
SIZES = [["bin", "007", "7"], ["a", 2, 1], ["b", 1]]


def test_long_tables_with_a_title_and_a_margin(book):
    path = book(Notes=[["x"]], PAIRS=[["Spring"], [], *PAIRS], Bins=[[None, *row] for row in BINS])
    assert Market.read(path).digest == Market.from_frames(*FRAMES).digest


def test_matrices_are_a_catalogue_matched_by_label(book):
    assert (
        Market.read(book(values=VALUES, sizes=SIZES, bins=BINS)).digest
        == Market.from_frames(*FRAMES, catalogue=True).digest
    )
    path = book(values=VALUES, sizes=SIZES, bins=BINS, reports=[[None, "007", 7], ["a", True, False], ["b", "no"]])
    assert Market.read(path).digest == Market.from_frames(*FRAMES, FRAMES[0][:1]).digest


def test_labels_read_as_the_sheet_shows_them(book):
    def pad(workbook):
        workbook["Sheet1"]["B2"].number_format = "000"

    rows = [["bin", "item", "value", "capacity"], [datetime.date(2026, 5, 1), 7, 1, 1]]
    market = Market.read(book(pad, Sheet1=rows))
    assert (market.bins[0], market.items[0]) == ("2026-05-01", "007")


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        ({"pairs": [*PAIRS, ["b", 7, "#N/A", 1]]}, "sheet 'pairs': the cell C5 holds the error '#N/A'"),
        ({"values": [*VALUES, ["c", "=1+1"]]}, "formula in B5 was never calculated"),
        ({"values": VALUES, "sizes": SIZES[:2]}, r"row 3 \(item '007'\): size is empty"),
        ({"values": [*VALUES, ["a", 1, 1]]}, "the bin 'a' stands twice"),
        ({"values": VALUES, "pairs": PAIRS}, "both pairs and values"),
        ({"offers": PAIRS}, "no table of pairs"),
    ],
)
def test_a_fault_is_named_with_its_place(book, sheets, expected):
    with pytest.raises(GapbsError, match=expected):
        Market.read(book(bins=BINS, **sheets))


def test_a_workbook_that_unpacks_too_large_or_is_cut_off_is_refused(book):
    path = book(pairs=PAIRS, bins=BINS)
    with pytest.raises(GapbsError, match=r"unpacks to .* max_unpacked_size"):
        Market.read(path, max_unpacked_size=path.stat().st_size)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(GapbsError, match="damaged"):
        Market.read(path)


BIDS = [["bin", "item", "value", "capacity"], ["a", "x", 4, 9], ["a", "y", 2, 9], ["b", "x", 3, 5]]


def rewritten(path, *changes):
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, reduce(lambda data, change: data.replace(*change), changes, source.read(name)))
    return path


def test_the_zero_that_a_writer_stores_for_a_formula_is_no_result(tmp_path):
    def written(result, mode="auto"):
        with xlsxwriter.Workbook(tmp_path / "market.xlsx") as workbook:
            workbook.set_calc_mode(mode)
            sheet = workbook.add_worksheet()
            for k, row in enumerate(BIDS):
                sheet.write_row(k, 0, row)
            sheet.write_formula("C3", "=C2-4", value=result)
        return tmp_path / "market.xlsx"

    for mode in ("auto", "manual"):
        with pytest.raises(GapbsError, match="formula in C3 was never calculated"):
            Market.read(written(0, mode))
    assert Market.read(written(7)).pairs.value.tolist() == [4, 7, 3]
    calculated = rewritten(written(0), (b' fullCalcOnLoad="1"', b""))
    assert Market.read(calculated).set_aside["item"].tolist() == ["y"]


def test_error_cells_are_refused_unless_their_column_is_ignored(book):
    with pytest.raises(GapbsError, match=r"(?s)B5 holds the error '#NAME\?'.*A6 holds the error '#REF!'"):
        Market.read(book(pairs=[*BIDS, ["b", "#NAME?", 1, 5], ["#REF!", "y", 1, 5]]))
    assert len(Market.read(book(pairs=[[*BIDS[0], "note"], [*BIDS[1], "#N/A"]]), ignore="note").pairs) == 1


def test_a_merged_cell_counts_for_all_that_it_spans(book, typed):
    def merge(workbook):
        for area in ("A1:D1", "A3:A4", "D3:D4"):
            workbook["pairs"].merge_cells(area)

    clean = Market.read(book(pairs=BIDS))
    market, notices = typed(book(merge, pairs=[["May"], *BIDS]))
    assert (market.digest, "merged cells (A3:A4 and D3:D4)" in notices) == (clean.digest, True)


def test_hidden_rows_are_named_and_can_be_skipped(book, typed):
    def hide(workbook):
        workbook["pairs"].row_dimensions[3].hidden = True

    path = book(hide, pairs=BIDS)
    results = [typed(path, option) for option in ("", "--hidden read", "--hidden skip")]
    assert [(len(market.pairs), "row 3" in notices) for market, notices in results] == [
        (3, True),
        (3, False),
        (2, False),
    ]


def test_the_strict_form_of_the_format(book):
    path = book(pairs=BIDS)
    clean, usual, strict = (
        Market.read(path),
        b"http://schemas.openxmlformats.org/%s/2006/",
        b"http://purl.oclc.org/ooxml/%s/",
    )
    rewritten(path, *((usual % part, strict % part) for part in (b"spreadsheetml", b"officeDocument")))
    assert Market.read(path).digest == clean.digest


@pytest.fixture
def ods(tmp_path):
    """The tables as odfpy writes them, with more rows of XML below the pairs."""

    def ods(rows=""):
        with pd.ExcelWriter(tmp_path / "market.ods", engine="odf") as writer:
            for name, frame in zip(("bins", "pairs"), FRAMES[::-1], strict=True):
                frame.to_excel(writer, sheet_name=name, index=False)
        end = b"</table:table></office:spreadsheet>"
        return rewritten(tmp_path / "market.ods", (end, rows.encode() + end))

    return ods


def ods_row(attributes, last='office:value-type="float" office:value="1" table:number-columns-repeated="2">'):
    labels = "".join(f"<table:table-cell><text:p>{label}</text:p></table:table-cell>" for label in "b7")
    return f"<table:table-row {attributes}>{labels}<table:table-cell {last}</table:table-cell></table:table-row>"


def test_an_open_document(ods, typed):
    blank = '<table:table-cell table:number-columns-repeated="16000"/>'
    filler = f'<table:table-row table:number-rows-repeated="1000000">{blank}</table:table-row>'
    assert Market.read(ods(filler)).digest == Market.from_frames(*FRAMES).digest
    market, notices = typed(ods(ods_row('table:visibility="filter"')))
    assert (market.report("b"), "hidden was read too: row 5" in notices) == (["007", "7"], True)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (ods_row("", 'table:formula="of:=1/0"><text:p>#DIV/0!</text:p>'), "C5 holds the error '#DIV/0!'"),
        (ods_row("", 'table:formula="of:=1+1">'), "C5 was never calculated"),
        (ods_row('table:number-rows-repeated="9000000"'), "repeats its cells.*--max-unpacked-size"),
    ],
)
def test_a_fault_in_an_open_document(ods, row, expected):
    with pytest.raises(GapbsError, match=expected):
        Market.read(ods(row))


SAVED = Path(__file__).parent / "libreoffice"


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "ods"])
def test_a_sheet_of_times_gives_one_market_in_each_format(file, suffix):
    """LibreOffice saved the three files from one sheet. Its cells are dates, times and durations in several formats."""
    reports = file("bin,ticks\nElm,09:00;2026-06-07;2026-06-06 14:30:00\nFir,9:00;gate\n")
    market = Market.read(reports, items=SAVED / f"shifts.{suffix}", bins=file("bin,capacity\nElm,40\nFir,40\n"))
    items = {
        "item": ["09:00", "2026-06-06 14:30", "2026-06-07", "gate"],
        "size": [1.5, 26, 8, 0.75],
        "clash": ["09:00", "09:00", "2026-06-06 09:00", "2026-06-07 09:00"],
        "start": ["2026-06-06 09:00", "2026-06-06 14:30", "2026-06-07 22:00", "2026-06-06 10:00"],
        "end": ["2026-06-06 10:30", "2026-06-07 16:30", "2026-06-08 06:00", "2026-06-06 10:45"],
    }
    ticks = {"bin": ["Elm"] * 3 + ["Fir"] * 2, "item": [*items["item"][:3], "09:00", "gate"]}
    bins = {"bin": ["Elm", "Fir"], "capacity": 40}
    assert market.digest == Market.from_frames(None, bins, ticks, items=items, rules=["no-overlap"]).digest


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_hidden_sheet_is_named_and_line_breaks_part_ticks(typed, suffix):
    market, notices = typed(SAVED / f"hidden.{suffix}")
    assert (market.report("Elm"), "sheet 'bins' is hidden" in notices) == (["bar", "gate"], True)
    assert "is hidden" not in typed(SAVED / f"hidden.{suffix}", "--hidden read")[1]


def test_an_escaped_line_end_is_no_part_of_a_label(book):
    path = book(reports=[["bin", "ticks"], ["Elm", "till_x000D_\ndoor"], ["Fir", "till"]])
    assert Market.read(path, max_items=1).items.tolist() == ["door", "till"]


def test_a_date_that_is_shown_as_a_time_keeps_its_day(ods):
    cell = '<table:table-cell office:value-type="time" office:time-value="PT{}H00M00S">'
    cell += "<text:p>09:00</text:p></table:table-cell>"
    numbers = '<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="2"/>'
    name = "<table:table-cell><text:p>b</text:p></table:table-cell>"
    rows = [
        f"<table:table-row>{name}{cell.format(hours)}{numbers}</table:table-row>" for hours in (9, 1108305, 1108329)
    ]
    assert Market.read(ods("".join(rows))).report("b") == ["007", "09:00", "2026-06-06 09:00", "2026-06-07 09:00"]


@pytest.mark.parametrize(
    ("cells", "shown", "hours"),
    [
        ([datetime.date(2026, 6, 7), 1.25, 1.5], "h:mm", 6),
        ([datetime.date(2026, 6, 7), 0.875, 1.125], "[$-F400]h:mm:ss\\ AM/PM", 6),
        ([None, 46180, 46181], "d/m/yyyy h:mm", 24),
        ([None, 46180, 46181], "d/m/yyyy", 48),
    ],
)
def test_a_time_is_read_as_it_is_shown(book, cells, shown, hours):
    def format_times(workbook):
        workbook["items"]["C2"].number_format = workbook["items"]["D2"].number_format = shown

    items, reports = [["item", "date", "start", "end"], ["a", *cells]], [["bin", "item", "capacity"], ["Elm", "a", 99]]
    market = Market.read(book(format_times, items=items, reports=reports), size_from_times=True)
    day = datetime.date(1970, 1, 1) + datetime.timedelta(seconds=market.times().start[0])
    assert (day, market.pairs.size.tolist()) == (datetime.date(2026, 6, 7), [hours])
