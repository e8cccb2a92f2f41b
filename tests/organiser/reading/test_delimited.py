"""CSV as people save it: each form gives the clean file's market, or a message that names the cause."""

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline
from gapbs_framework.errors import InputWarning
from gapbs_plugins import Serial

ROWS = [("Café", "007", 1234.5, 2), ("Café", "NA", 0.25, 1), ("b", "7", 30, 1.5)]
PAIRS = "bin,item,value,size\nCafé,007,1234.5,2\nCafé,NA,0.25,1\nb,7,30,1.5\n"
BINS = "bin,capacity\nCafé,3\nb,2\n"
FRAMES = (
    pd.DataFrame(ROWS, columns=["bin", "item", "value", "size"]),
    pd.DataFrame({"bin": ["Café", "b"], "capacity": [3, 2]}),
)
CLEAN = Market.from_frames(*FRAMES)
SEMICOLONS = PAIRS.replace(",", ";").replace(".", ",")

FORMS = {
    "clean": PAIRS,
    "byte-order mark": PAIRS.encode("utf-8-sig"),
    "UTF-16": PAIRS.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": PAIRS.encode("utf-16-le"),
    "UTF-32": PAIRS.encode("utf-32"),
    "Windows line ends": PAIRS.replace("\n", "\r\n"),
    "old Mac line ends": PAIRS.replace("\n", "\r"),
    "semicolons and decimal commas": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "sep line with an odd delimiter": "sep=^\n" + PAIRS.replace(",", "^"),
    "thousands and dollars": PAIRS.replace("1234.5", '"$1,234.50"').replace(",30", ",$30"),
    "thousands and euros": SEMICOLONS.replace("1234,5", "1.234,50 €"),
    "thousands by spaces": SEMICOLONS.replace("1234,5", "1\u202f234,5"),
    "decomposed accents": PAIRS.replace("é", "e\u0301"),
    "full-width digits": PAIRS.replace(",30", ",\uff13\uff10"),
    "exponents": PAIRS.replace("1234.5", "1.2345E+03"),
    "header case and padding": PAIRS.replace("bin,item,value,size", " BIN , Item,VALUE ,Size"),
    "padded cells": PAIRS.replace(",", " , "),
    "title": 'Spring round, all "bids"\n\n' + PAIRS,
    "title that is a role": "Value\n" + PAIRS,
    "empty rows": PAIRS.replace("\n", "\n\n,,,\n  \n"),
    "extra columns": PAIRS.replace("size\n", "size,note,\n").replace("2\n", '2,"a, b\nc",\n'),
    "trailing delimiters": PAIRS.replace("2\n", "2,,\n"),
    "saved index": FRAMES[0].to_csv(),
    "other column order": FRAMES[0][["size", "item", "value", "bin"]].to_csv(index=False),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_each_form_gives_the_clean_market(read, content):
    assert read({"pairs.csv": content, "bins.csv": BINS}).digest == CLEAN.digest


def test_file_names_in_any_case_and_padding(read):
    assert read({" Pairs .TSV": PAIRS.replace(",", "\t"), "BINS.CSV": BINS, "notes.csv": "x"}).digest == CLEAN.digest


def test_labels_stay_text(read):
    assert read({"pairs.csv": PAIRS, "bins.csv": BINS}).items.tolist() == ["007", "7", "NA"]


def test_a_western_code_page_is_read_with_a_warning_and_others_must_be_named(read):
    with pytest.warns(InputWarning, match="cp1252, line 2 reads 'Café"):
        assert read({"pairs.csv": PAIRS.encode("cp1252"), "bins.csv": BINS}).digest == CLEAN.digest
    for encoding, label in (("cp1251", "Кафе"), ("cp1250", "Łódź"), ("cp932", "東京")):
        files = {"pairs.csv": PAIRS.replace("Café", label).encode(encoding), "bins.csv": BINS.replace("Café", label)}
        with pytest.raises(GapbsError, match=r"not UTF-8.*--encoding"):
            read(files)
        assert read(files, encoding=encoding).bins[0] == label


@pytest.mark.parametrize(("text", "point", "comma"), [('a,x,"1,234",9', 1234, 1.234), ("a;x;1.234;9", 1.234, 1234)])
def test_an_ambiguous_number_needs_the_option(read, text, point, comma):
    files = {"pairs.csv": text[1].join(["bin", "item", "value", "capacity"]) + "\n" + text}
    with pytest.raises(GapbsError, match=r"row 2: '1.234' is ambiguous.*--decimal"):
        read(files)
    assert [read(files, decimal=mark).to_frames()["pairs"]["value"].item() for mark in ".,"] == [point, comma]


@pytest.mark.parametrize(("other", "value"), [("2,5", 1.234), ("2.5", 1234)])
def test_other_numbers_of_the_table_settle_it(read, other, value):
    market = read({"pairs.csv": f"bin;item;value;capacity\na;x;1,234;{other}"})
    assert market.to_frames()["pairs"]["value"].item() == value


@pytest.mark.parametrize(
    ("delimiter", "capacity", "junk"), [(",", "9", '"0,5"'), (";", "9,5", "0.0625"), (";", "9.000.000", "0.0625")]
)
def test_a_bin_cannot_change_a_rivals_number_by_hiding_the_bid_that_sets_the_decimal_mark(
    read, delimiter, capacity, junk
):
    rows = [("bin", "item", "value", "capacity"), ("a", "junk", junk, capacity), ("b", "prize", "1.234", capacity)]
    files = {"pairs.csv": "\n".join(map(delimiter.join, rows))}
    with pytest.raises(GapbsError, match=r"row 3: '1.234' is ambiguous.*--decimal"):
        read(files)
    pairs = read(files, decimal=",").to_frames()["pairs"]
    assert pairs.loc[pairs["bin"] == "b", "value"].item() == 1234


def test_labels_that_differ_in_case_or_spaces_need_the_option(read):
    files = {"pairs.csv": PAIRS.replace("Café,NA", "CA FÉ,NA"), "bins.csv": BINS}
    with pytest.raises(GapbsError, match=r"row 3: unknown bin 'CA FÉ'.*which has 'Café'.*--loose-labels"):
        read(files)
    assert read(files, loose_labels=True).digest == CLEAN.digest
    with pytest.warns(InputWarning, match="'NA' and 'na' differ only in case"):
        read({"pairs.csv": PAIRS.replace("b,7", "b,na"), "bins.csv": BINS})


def test_a_bin_cannot_change_its_turn_by_hiding_the_bid_that_spells_it_otherwise(read):
    bids = "bin,item,value,capacity\nash,prize,9,9\nbirch,prize,9,9\n"
    honest, hiding = (read({"pairs.csv": bids + row}, loose_labels=True) for row in ("ASH,junk,1,9\n", ""))
    for order_seed in (None, *range(8)):
        pipeline = Pipeline(Serial(order_seed))
        assert pipeline.run(hiding).expected_values.iloc[0] <= pipeline.run(honest).expected_values.iloc[0]
    assert honest.bins.tolist() == hiding.bins.tolist()


def test_columns_can_be_mapped(read):
    files = {
        "pairs.csv": PAIRS.replace("bin,item,value", ",Job,Worth"),
        "bins.csv": BINS.replace("bin,capacity", "Team,Hours"),
    }
    columns = {"bin": "#1", "bins.bin": "team", "item": "Job", "value": "WORTH", "capacity": "Hours"}
    assert read(files, columns=columns).digest == CLEAN.digest
    with pytest.raises(GapbsError, match="no table has the column 'Mass'"):
        read(files, columns=columns | {"size": "Mass"})
    with pytest.raises(GapbsError, match="no column has the role 'colour'"):
        read(files, columns={"colour": "Job"})


@pytest.mark.parametrize("header", ["Weight", "size (kg)", "sizes"])
def test_a_size_under_another_name_does_not_silently_make_a_budgeted_market(read, header):
    files = {"pairs.csv": PAIRS.replace("size", header), "bins.csv": BINS}
    with pytest.raises(GapbsError, match="no column 'size', but there is"):
        read(files)
    assert read(files, columns={"size": header}).digest == CLEAN.digest
    assert "budgeted" in read(files, columns={"size": None}).traits


@pytest.mark.parametrize("capacities", [(3, 3, 2), (3, "", 2)])
def test_a_capacity_may_stand_in_the_pairs(read, capacities):
    assert read({"pairs.csv": FRAMES[0].assign(capacity=capacities).to_csv()}).capacity.tolist() == [3, 2]


@pytest.mark.parametrize("top", ["", "item\n", "Searches in May\n\nItem\n"])
def test_in_a_plain_list_repeats_are_copies(read, top):
    market = read({"pairs.csv": PAIRS, "bins.csv": BINS, "items.txt": top + 'NA\n7\n\n007\n7\nrain, hail\n"7"\n'})
    assert market.to_frames()["items"].to_numpy().tolist() == [["NA", 1], ["7", 3], ["007", 1], ["rain, hail", 1]]


def test_a_plain_list_may_hold_the_word_item(read):
    assert len(read({"pairs.csv": PAIRS, "bins.csv": BINS, "items.txt": "NA\n7\nitem\n007\n"}).items) == 4


@pytest.mark.parametrize(
    "reports",
    [
        "bin,item,reported at\nCafé,007,May\nb,7,June\n",
        "Bin;Item;Reported\nCafé;007;yes\nCafé;NA;no\nb;7;x\n",
        "Who wants what\nbin,007,NA,7\nCafé,Yes,no,\nb,0,FALSE,x\n",
        ";7;007\nb;1;\nCafé;;TRUE\n",
    ],
)
def test_reports_as_a_list_or_a_grid(read, reports):
    market = read({"pairs.csv": PAIRS, "bins.csv": BINS, "reports.csv": reports})
    assert market.digest == Market.from_frames(*FRAMES, FRAMES[0].iloc[[0, 2]]).digest


def test_long_labels_and_all_digits_of_a_float_survive(read):
    values = np.random.default_rng(0).random(3000)
    items = [f"{'x' * 40 * (k == 1500)}{k}" for k in range(3000)]
    pairs = pd.DataFrame({"bin": "a", "item": items, "value": values, "capacity": 1})
    assert read({"pairs.csv": pairs.to_csv(index=False)}).digest == Market.from_frames(pairs).digest


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"pairs.csv": PAIRS[:-5]}, "pairs.csv, row 4: size is empty"),
        ({"pairs.csv": PAIRS + '"b,NA,1'}, "after row 4: a quote is misplaced, or the file is cut off"),
        (
            {"pairs.csv": PAIRS + "".join(f"b,{k}x,1,1\n" for k in range(200)) + 'b,"a,1,1\nb,"c,1,1'},
            "a quote is misplaced",
        ),
        ({"pairs.csv": PAIRS.encode("utf-16")[:-1]}, "cut off"),
        ({"pairs.csv": PAIRS.replace("1234.5", "1234,5")}, "row 2: it has 5 cells, but the header has 4"),
        ({"pairs.csv": PAIRS.replace("30", "30,5")}, "row 4: it has 5 cells"),
        ({"pairs.csv": "\n\n" + PAIRS.replace("30", "lots")}, "row 6: value 'lots' is not a number"),
        ({"pairs.csv": PAIRS.replace("30", "30%")}, "'30%' is not a number"),
        ({"pairs.csv": PAIRS.replace("30", "(30)")}, "row 4: value -30.0 is negative"),
        ({"pairs.csv": PAIRS.replace("30", "€30").replace("0.25", "$0.25")}, "mixes the currencies"),
        ({"pairs.csv": PAIRS.replace("item", "job")}, "'item' is missing: its header, row 1, has .*--column"),
        ({"pairs.csv": PAIRS.replace("size", "Value")}, "'value' stands twice"),
        ({"pairs.csv": ""}, "pairs.csv is empty"),
        ({"pairs.csv": b"\x89PNG\0\0\xff" + bytes(range(256))}, "not text"),
        ({"pairs.csv": PAIRS, "PAIRS.tsv": PAIRS}, "keep one"),
        ({}, "no table of pairs"),
        ({"pairs.csv": PAIRS, "reports.csv": ",007\nCafé,maybe\nb,no"}, "'maybe' is neither yes nor no"),
        ({"pairs.csv": PAIRS, "reports.csv": "team,job\nb,seven"}, "reports.csv: the column 'bin' is missing"),
        ({"pairs.csv": PAIRS, "items.csv": "item,note\n007,a\n7,b\nNA,c\n7,d"}, "row 5: duplicate item '7'"),
    ],
)
def test_a_fault_is_named_with_its_place(read, files, expected):
    with pytest.raises(GapbsError, match=expected):
        read({"bins.csv": BINS} | files)


def test_a_row_of_totals_is_not_read_in_silence(read):
    with pytest.warns(InputWarning, match="'Total', was read as one of the bins"):
        read({"pairs.csv": PAIRS, "bins.csv": BINS + "Total,6"})


def test_a_stray_table_of_reports_is_not_ignored_in_silence(read):
    with pytest.warns(InputWarning, match=r"ignored 'reports \(1\).csv'. If it is the table 'reports'"):
        read({"pairs.csv": PAIRS, "bins.csv": BINS, "reports (1).csv": "bin,item\n"})


@pytest.mark.parametrize("limit", [{"max_file_size": 30}, {"max_pairs": 2}])
def test_limits_refuse_and_name_their_option(read, limit):
    with pytest.raises(GapbsError, match=next(iter(limit))):
        read({"pairs.csv": PAIRS, "bins.csv": BINS}, **limit)


@pytest.mark.parametrize("rows", [0, 30_000])
def test_small_and_large_files_are_judged_alike(read, rows):
    top = "bin,item,value,capacity\n" + "".join(f"a,{k},1,5\n" for k in range(rows))
    with pytest.raises(GapbsError, match=f"after row {rows + 1}: a quote is misplaced"):
        read({"pairs.csv": top + 'b,x,"2"5,5\n'})
    uneven = read({"pairs.csv": top + 'b, "x, ""y""" ,2,5,,\nb,5" nail,3,5\n\nb,"two\nlines",1,5'})
    assert uneven.report("b") == ['5" nail', "two\nlines", 'x, "y"']


@pytest.mark.parametrize(
    "files",
    [
        {"pairs.csv": PAIRS + "b,x,1,1\n" * 300 + f"b,{'y' * 200},1,1"},
        {"pairs.csv": "y" * 200 + PAIRS},
        {"pairs.csv": PAIRS, "items.txt": "7\n" * 300 + "y" * 200},
    ],
)
def test_a_cell_over_the_limit_is_refused(read, files):
    with pytest.raises(GapbsError, match=r"row \d+: a cell holds 20\d bytes, over the limit of 100.*--max-cell-size"):
        read(files | {"bins.csv": BINS}, max_cell_size=100)


def test_copies_that_would_not_fit_in_memory_are_refused_before_they_are_built(read):
    files = {"pairs.csv": "bin,item,value,capacity\na,x,1,5\n", "items.csv": "item,quantity\nx,40000000\n"}
    with pytest.raises(GapbsError, match=r"40,000,000 copies.*the limit is 4,000,000,000.*--max-memory"):
        read(files, max_memory=4 * 10**9)
    with pytest.raises(GapbsError, match="what this process may use"):
        read(files | {"items.csv": "item,quantity\nx,1e14\n"}, max_pairs=10**15)
