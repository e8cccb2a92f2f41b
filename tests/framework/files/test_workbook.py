import datetime

import pandas as pd
import pytest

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
