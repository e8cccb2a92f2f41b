"""Whatever the files hold, reading gives a market that runs, or a `GapbsError`."""

import io
import warnings
import zipfile
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from gapbs_framework import GapbsError, Market, Pipeline
from gapbs_framework.errors import InputWarning

LONG = {
    "pairs.csv": b"bin,item,value,size\na,x,1.5,2\na,y,2,1\nb,x,3,1\n",
    "bins.csv": b"bin,capacity,max_size\na,3,2\nb,2,\n",
    "items.csv": b"item,quantity\nx,2\ny,1\n",
    "reports.csv": b"bin,item\na,x\nb,x\n",
}
GRIDS = {
    "values.csv": b";x;y\na;1,5;2\nb;3;\n",
    "sizes.csv": b";x;y\na;2;1\nb;1;\n",
    "bins.csv": LONG["bins.csv"],
    "items.csv": b"x\ny\nx\n",
    "reports.csv": b"bin,x,y\na,yes,no\nb,x,\n",
}
BIDS = {
    "pairs.csv": b"bin,item,value,capacity\na,x,1.25001,3\na,y,2,\nb,x,3,4\n",
    "items.csv": b"item,density\nx,1\ny,2\n",
}
FORM = {"reports.csv": b"Time,Who,x,y,Else\n5.1.2026 9:00,a,yes,no,\n5.1.2026 9:10,b,no,yes,see you\n"}
TICKS = {
    "reports.csv": b'bin,ticks,max_items\na,"x, y;z",2\nb,z,1\na,z,1\n',
    "items.csv": b'item,seats\n"x, y",1\nz,2\n',
}
OWN = {"we.csv": b"Who,Hours\na,3\nb,2\n", "jobs.csv": b"Job,Hours\nx,1\ny,2\n", "who.csv": b"Job,a,b\nx,x,\ny,x,x\n"}
PIECES = [
    b"",
    b",",
    b";",
    b"\n",
    b"\r",
    b"\t",
    b'"',
    b" ",
    b"\0",
    b"\xff\xfe",
    b"\xe9",
    b"-",
    b"0",
    b".",
    b"1e999",
    b"nan",
    b"99999999999",
]
PIECES += [b"bin", b"item", b"value", b"size", b"capacity", b"sep=", b"$", b"<", b"\xc2\xa0", b"\xef\xbb\xbf"]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 0, 1, 2, 5, 999]), st.sampled_from(PIECES) | st.binary(max_size=3)),
    min_size=1,
    max_size=4,
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "loose_labels": st.just(True),
        "max_items": st.just(1),
        "decimal": st.just(","),
        "encoding": st.just("cp932"),
        "columns": st.just({"bin": "#1"}),
    },
)
HAVE_RUN = set()


def edited(data, edits):
    for place, length, piece in edits:
        at = int(place * len(data))
        data = data[:at] + piece + data[at + length :]
    return data


def outcome(path, **options):
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", InputWarning)
        try:
            market = Market.read(path, max_pairs=1000, **options)
        except GapbsError:
            return
        if market.digest not in HAVE_RUN:  # many edits leave the market as it was
            assert Pipeline("serial").run(market).expected_welfare >= 0
            HAVE_RUN.add(market.digest)


@settings(max_examples=250)
@given(
    st.sampled_from([(files, name) for files in (LONG, GRIDS, BIDS, FORM, TICKS, OWN) for name in files]),
    EDITS,
    OPTIONS,
)
def test_folders(tmp_path, target, edits, options):
    (files, victim), folder = target, Path(mkdtemp(dir=tmp_path))
    for name, data in files.items():
        (folder / name).write_bytes(edited(data, edits) if name == victim else data)
    outcome(folder, **options)


@settings(max_examples=200)
@given(st.sampled_from([b"2 2\n1 2 3 4\n1 1 2 2\n3 3\n", b"2\n1 1 4 3 9\n1 2 1 1 1 1 5"]), EDITS)
def test_or_library_files(tmp_path, data, edits):
    path = Path(mkdtemp(dir=tmp_path)) / "gap"
    path.write_bytes(edited(data, edits))
    outcome(path)


@cache
def clean_workbook():
    clean = io.BytesIO()
    with pd.ExcelWriter(clean) as writer:
        for name in ("pairs", "bins"):
            pd.read_csv(io.BytesIO(LONG[f"{name}.csv"])).to_excel(writer, sheet_name=name)
    return clean


@settings(max_examples=100)
@given(st.sampled_from(["sheet1.xml", "sheet2.xml", "workbook.xml", "styles.xml", "the archive"]), EDITS)
def test_workbooks(tmp_path, victim, edits):
    path = Path(mkdtemp(dir=tmp_path)) / "market.xlsx"
    with zipfile.ZipFile(clean_workbook()) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, edited(source.read(name), edits) if name.endswith(victim) else source.read(name))
    if victim == "the archive":
        path.write_bytes(edited(path.read_bytes(), edits))
    outcome(path)
