"""The pages that keep reports private: the assignment alone, and one sheet for each bin."""

import re
from collections.abc import Callable, Sequence

import pandas as pd

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.text import folded_name
from gapbs_framework._organiser.pages import sentences
from gapbs_framework._organiser.pages.changes import Changes
from gapbs_framework._organiser.pages.entries import Entries
from gapbs_framework._organiser.pages.html import Pages
from gapbs_framework._organiser.pages.privacy import Privacy
from gapbs_framework._organiser.pages.promise import promise_of
from gapbs_framework._organiser.pages.spreadsheet import csv_bytes
from gapbs_framework._organiser.pages.wording import Wording

INDEX = "index.csv"


def public_page(facts: Facts, *, changed_only: bool = False) -> bytes:
    """Who got what. It depends on the public tables, the assignment and the seed, and on no report."""
    wording = Wording(facts.tables)
    entries = Entries(facts, wording)
    return Pages(facts, wording, changed_only=changed_only).filled(
        "public.html",
        given_out=sentences.given_out(facts, wording),
        bins=[entries.plain_bin(bin) for bin in entries.by_name if entries.holdings.of_bin[bin]],
        slots=entries.slots(plain=True),
        has_times=entries.timetable.has_times,
    )


def private_sheets(facts: Facts, *, changed_only: bool = False) -> dict[str, bytes]:
    """Each bin's sheet and calendar by the name of its file, and a table that says whose each file is."""
    tables, wording = facts.tables, Wording(facts.tables)
    entries, pages = Entries(facts, wording), Pages(facts, wording, changed_only=changed_only)
    calendar_of = _calendars(facts)
    # Neither the digest nor a branch's label: one could test a guess at the reports, and the other may name a bin.
    shared = {
        "how_decided": sentences.how_decided(facts, wording),
        "promise": promise_of(facts, wording, Privacy(wording).may_show),
    }
    stems, files, index = _file_names(wording.bin_names), {}, []
    changed = Changes(facts, wording).by_bin
    bins = [bin for bin, name in enumerate(wording.bin_names) if name in changed or not changed_only]
    for bin in bins:
        sheet, calendar = f"{stems[bin]}.html", ""
        if calendar_of and (events := calendar_of(bin, entries.holdings.items_of(bin))):
            files[calendar := f"{stems[bin]}.ics"] = events
        days = entries.days(bin) if entries.timetable.has_times else []
        entry = entries.bin(bin, private=True)
        own = {"bin": entry, "days": days, "calendar": calendar, "changes": changed.get(entry.name, [])}
        files[sheet] = pages.filled("sheet.html", **own, **shared)
        index.append((sheet, calendar))
    table = pd.DataFrame({"bin": tables.bins[bins], "file": [sheet for sheet, _ in index]})
    if calendar_of:
        table["calendar"] = [calendar for _, calendar in index]
    if tables.details.contacts is not None:
        table["contact"] = [tables.details.contacts[bin] for bin in bins]
    return files | {INDEX: csv_bytes(table)}


def _calendars(facts: Facts) -> Callable[[int, Sequence[int]], bytes] | None:
    if facts.tables.times is None or facts.tables.times.kind != "date":
        return None
    from gapbs_framework._organiser.pages.calendar import Calendars  # its library is slow to load

    return Calendars(facts).of


def _file_names(labels: list[str]) -> list[str]:
    """The number keeps names apart where case is ignored, and clear of those that Windows reserves."""
    width = len(str(len(labels)))
    stems = ("-".join(re.findall(r"[^\W_]+", folded_name(label)))[:40] for label in labels)
    return [f"{k:0{width}}-{stem}".rstrip("-") for k, stem in enumerate(stems, start=1)]
