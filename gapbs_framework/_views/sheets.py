"""The pages that keep reports private: the assignment alone, and one sheet for each bin."""

import re

import pandas as pd

from gapbs_framework._facts.draw import Facts
from gapbs_framework._text import folded_name
from gapbs_framework._views import sentences
from gapbs_framework._views.entries import Entries
from gapbs_framework._views.html import Pages
from gapbs_framework._views.promise import promise
from gapbs_framework._views.spreadsheet import csv_bytes
from gapbs_framework._views.wording import Wording

INDEX = "index.csv"


def public_page(facts: Facts) -> bytes:
    """Who got what. It depends on the tables of bins and items and on the assignment, and on no report."""
    wording = Wording(facts.tables)
    entries = Entries(facts, wording)
    return Pages(facts, wording).filled(
        "public.html",
        given_out=sentences.given_out(facts, wording),
        bins=list(map(entries.plain_bin, entries.by_name)),
        slots={slot: [entries.item(item, plain=True) for item in items] for slot, items in entries.slots().items()},
    )


def private_sheets(facts: Facts) -> dict[str, bytes]:
    """Each bin's sheet by the name of its file, and a table that says whose each file is."""
    wording = Wording(facts.tables)
    entries, pages, names = Entries(facts, wording), Pages(facts, wording), _file_names(wording.bin_names)
    # Neither the digest nor a branch's label: one could test a guess at the reports, and the other may name a bin.
    shared = {
        "run": facts,
        "how_decided": sentences.how_decided(facts, wording),
        "promise": promise(facts.market, facts.guarantee, wording, lottery=facts.promises_averages),
    }
    sheets = {
        name: pages.filled("sheet.html", bin=entries.bin(bin, private=True), **shared) for bin, name in enumerate(names)
    }
    return sheets | {INDEX: csv_bytes(pd.DataFrame({"bin": facts.tables.bins, "file": names}))}


def _file_names(labels: list[str]) -> list[str]:
    """The number keeps names apart where case is ignored, and clear of those that Windows reserves."""
    width = len(str(len(labels)))
    stems = ("-".join(re.findall(r"[^\W_]+", folded_name(label)))[:40] for label in labels)
    return [f"{f'{k:0{width}}-{stem}'.rstrip('-')}.html" for k, stem in enumerate(stems, start=1)]
