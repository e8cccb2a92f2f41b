"""The public page, the private sheets and the full page. None holds a date, so `verify` can make it again."""

import base64
import hashlib
import json
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from types import CodeType
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from jinja2.bccache import Bucket, BytecodeCache
from markupsafe import Markup

from gapbs_framework._core.facts import LOST_IN_DRAW, Facts, by_bin_table, order_positions
from gapbs_framework._core.text import PLAIN_LETTERS, capitalised, folded_name, percent, rounded, spelled
from gapbs_framework._organiser.explaining.bounds import Bound
from gapbs_framework._organiser.explaining.causes import KEPT_BACK, LEFT, by_cause, how_short, shortest
from gapbs_framework._organiser.explaining.changes import Changes
from gapbs_framework._organiser.explaining.outcomes import Outcomes, asked, spread
from gapbs_framework._organiser.explaining.wording import Privacy, Wording
from gapbs_framework._organiser.pages import sentences
from gapbs_framework._organiser.pages.entries import Entries, Named
from gapbs_framework._organiser.pages.promise import cut_short, is_promised, limits, promise_of, ratio_text
from gapbs_framework._organiser.pages.sentences import Chart, choice_charts, how_chosen
from gapbs_framework._organiser.pages.spreadsheet import csv_bytes, with_shown

# Controls, halves of characters, and marks that reverse the text after them. `str.isprintable` would depend on the
# version of Python.
_UNSHOWABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")

INDEX = "index.csv"
# Beyond these, a phone would labour to open the page. It says what it leaves off.
_MOST_ENTRIES, _MOST_MISSES, _MOST_LISTED = 30_000, 60_000, 1_000
_MISSES_PRINTED = 300
_NO_REASONS = "This page is too long to say why items were missed. Each private sheet does, and so does gapbs explain."
_FIFTHS = ("up to 20%", "20 to 40%", "40 to 60%", "60 to 80%", "over 80%")
_FORMAT = 4  # of saved runs, in the release that last changed the pages


class _Compiled(BytecodeCache):
    """Compiling the templates takes longer than filling a small page, so it is done once in a process."""

    _code: ClassVar[dict[str, CodeType | None]] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.code = self._code.get(bucket.key)

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._code[bucket.key] = bucket.code


class Pages:
    """Those of one run. With `changed_only`, only the bins whose items have changed get a sheet."""

    def __init__(self, facts: Facts, *, changed_only: bool = False) -> None:
        wording = Wording(facts.tables)
        self._facts, self._wording, self._changed_only = facts, wording, changed_only
        self._entries, self._changes = Entries(facts, wording), Changes(facts, wording)
        loader = PackageLoader(__package__)
        self._templates = Environment(
            loader=loader,
            autoescape=True,
            finalize=_visible,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
            bytecode_cache=_Compiled(),
        )
        self._templates.filters |= {"rounded": rounded, "percent": percent, "capitalised": capitalised}
        self._templates.filters |= {"commas": "{:,}".format, "seed": spelled}
        # A checkout may have CRLF. Jinja mends that in templates, and a browser before it hashes a script.
        style, script = (
            loader.get_source(self._templates, name)[0].replace("\r\n", "\n") for name in ("page.css", "search.js")
        )
        stamp = {"title": facts.title, "words": asdict(facts.words), "changed_only": changed_only, "format": _FORMAT}
        self._templates.globals |= {
            "title": facts.title or wording.say("Items for bins"),
            # All that `verify` needs, beside the run, to make the page again.
            "stamp": json.dumps(stamp),
            "plain_letters": json.dumps(PLAIN_LETTERS),
            "run": facts,
            "say": wording.say,
            "wording": wording,
            "given_out": sentences.given_out(facts, wording),
            "how_decided": sentences.how_decided(facts, wording),
            "has_times": self._entries.timetable.has_times,
            "style": Markup(style),
            "script": Markup(script),
            "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        }

    def public(self) -> bytes:
        """Who got what. It depends on the public tables, the assignment and the seed, and on no report."""
        entries = self._entries
        bins = [entries.plain_bin(bin) for bin in entries.by_name if entries.holdings.of_bin[bin]]
        return self._filled("public.html", bins=bins, slots=entries.slots(plain=True), grids=entries.grids())

    def private(self) -> dict[str, bytes]:
        """Each bin's sheet and calendar by the name of its file, and a table that says whose each file is."""
        facts, tables, wording, entries = self._facts, self._facts.tables, self._wording, self._entries
        calendar_of, privacy = _calendars(facts), Privacy(wording)
        # Neither the digest nor a branch's label: one could test a guess at the reports, and the other may name a bin.
        shared = {
            "promise": promise_of(facts, wording, privacy.may_show),
            "cut_short": [text for text in cut_short(facts, wording) if not privacy.names_a_bin(text)],
        }
        files, index = {}, {}
        for bin, stem in enumerate(_file_names(wording.bin_names)):
            items, changes = entries.holdings.items_of(bin), self._changes.by_bin.get(wording.bin_names[bin], [])
            moved = [entries.described(item) for item in items if item in self._changes.moved]
            if self._changed_only and not (changes or moved):
                continue
            calendar, days = "", entries.days(bin) if entries.timetable.has_times else {}
            if calendar_of and (events := calendar_of(bin, items)):
                files[calendar := f"{stem}.ics"] = events
            own = {"bin": entries.bin(bin, private=True), "days": days, "changes": changes, "moved": moved}
            files[f"{stem}.html"] = self._filled("sheet.html", calendar=calendar, **own, **shared)
            index[bin] = f"{stem}.html", calendar
        bins = list(index)
        table = pd.DataFrame({"bin": tables.bins[bins], "file": [sheet for sheet, _ in index.values()]})
        if calendar_of:
            table["calendar"] = [calendar for _, calendar in index.values()]
        if tables.details.contacts is not None:
            table["contact"] = [tables.details.contacts[bin] for bin in bins]
        return files | {INDEX: csv_bytes(with_shown(table, tables, bins=np.array(bins, dtype=np.int64)))}

    def full(self, bound: Bound) -> bytes:
        """Everything, for the operator."""
        facts, tables, wording, entries = self._facts, self._facts.tables, self._wording, self._entries
        bins, short, reasons = entries.by_name[:_MOST_ENTRIES], entries.short, entries.misses <= _MOST_MISSES
        one_wish_each = tables.wishes is not None and entries.outcomes.items.max(initial=0) <= 1  # the choices say all
        truthful, promised = facts.guarantee.truthful != "none", is_promised(facts.market, facts.guarantee)
        return self._filled(
            "full.html",
            bins=[entries.bin(bin, reasons=reasons) for bin in bins],
            slots=entries.slots(_MOST_ENTRIES),
            bins_left_off=len(tables.bins) - len(bins),
            items_left_off=max(0, len(tables.items) - _MOST_ENTRIES),
            most_listed=_MOST_LISTED,
            print_reasons=entries.misses <= _MISSES_PRINTED or not reasons,
            no_reasons="" if reasons else wording.say(_NO_REASONS),
            how_short="" if short.empty else how_short(short, wording),
            short=[] if wording.has_spare_places else list(_short_by_cause(short, wording)),
            left_on_purpose=truthful and short["cause"].isin((LEFT, LOST_IN_DRAW, KEPT_BACK)).any(),
            how_even=sentences.how_even(tables, entries.outcomes, wording),
            tally=None if one_wish_each else _tally(facts, entries.outcomes, wording),
            how_chosen=how_chosen(facts, wording) if tables.wishes else "",
            choices=choice_charts(facts, wording),
            changes=facts.kept and self._changes,
            set_aside=_set_aside(facts, entries, wording),
            order=_order(facts, wording),
            promise=promise_of(facts, wording),
            cut_short=cut_short(facts, wording),
            limits=limits(facts.market, wording, lottery=facts.has_lottery) if promised else [],
            guarantee=ratio_text(facts),
            bound=bound,
            gini=spread(entries.outcomes.value).gini,
            totals=_totals(facts, bins[:_MOST_LISTED], wording),
        )

    def _filled(self, template: str, **content: Any) -> bytes:
        return self._templates.get_template(template).render(content).encode("utf-8")


def _visible(value: object) -> object:
    if not isinstance(value, str) or isinstance(value, Markup) or (value.isascii() and value.isprintable()):
        return value
    return _UNSHOWABLE.sub(lambda found: ascii(found.group())[1:-1], value)


def _calendars(facts: Facts) -> Callable[[int, Sequence[int]], bytes] | None:
    if facts.tables.times is None or facts.tables.times.kind != "date":
        return None
    from gapbs_framework._organiser.pages.calendar import Calendars  # its library is slow to load

    return Calendars(facts).of


def _file_names(labels: list[str]) -> list[str]:
    """The number keeps names apart where case is ignored, and clear of those that Windows reserves."""
    width = len(str(len(labels)))
    return [f"{k:0{width}}-{_stem(label)[:40]}".rstrip("-") for k, label in enumerate(labels, start=1)]


def _stem(label: str) -> str:
    """Latin letters lose their accents. Other scripts keep their marks, which are often the vowels."""
    kept = (char if unicodedata.category(char)[0] in "LMN" else " " for char in unicodedata.normalize("NFKC", label))
    return "-".join(plain if (plain := folded_name(word)).isascii() else word.lower() for word in "".join(kept).split())


def _short_by_cause(short: pd.DataFrame, wording: Wording) -> Iterator[tuple[str, list[Named], int]]:
    note = "{:,} empty" if wording.has_seats else "{:,} left"
    for because, group in by_cause(short, wording):
        first = shortest(group, _MOST_LISTED).items()
        names = [Named(wording.item_names[j], note.format(own.short) if own.supply > 1 else "") for j, own in first]
        yield because, names, len(group)


def _tally(facts: Facts, got: Outcomes, wording: Wording) -> Chart:
    """How many bins got each number of items; or where those are many, used each fifth of their capacity."""
    if got.items.max(initial=0) <= sentences.MOST_COUNTED:
        counts = np.bincount(got.items).tolist()
        bars = [(wording.items(items) if items else "nothing", bins) for items, bins in enumerate(counts)]
        return Chart("Got", wording.say("Bins"), bars[int(got.items.min(initial=len(counts))) :])
    share = got.share_of_capacity[got.share_of_capacity > 0]
    fifths = np.bincount(np.searchsorted((0.2, 0.4, 0.6, 0.8), share * (1 - 1e-9)), minlength=len(_FIFTHS)).tolist()
    bars = [("nothing", len(facts.tables.bins) - len(share)), *zip(_FIFTHS, fifths, strict=True)]
    return Chart("Limit used", wording.say("Bins"), bars)


def _set_aside(facts: Facts, entries: Entries, wording: Wording) -> dict[str, Any]:
    pairs, voice = facts.tables.pairs, entries.voices[0]
    which = np.flatnonzero(asked(facts) & ~facts.tables.usable & (facts.received == 0))
    lines = [
        (wording.bin_names[pairs.bin[at]], voice.item(pairs.item[at]), entries.reasons.of(at, voice).misses[0].clause)
        for at in which[:_MOST_LISTED].tolist()
    ]
    return {"pairs": lines, "total": len(which)}


def _order(facts: Facts, wording: Wording) -> dict[str, list[str]]:
    bins, items = (positions[:_MOST_ENTRIES].tolist() for positions in order_positions(facts))
    return {
        "bins": [] if facts.own_order else [wording.bin_names[bin] for bin in bins],
        "items": [] if facts.order is None else [wording.item_names[item] for item in items],
    }


def _totals(facts: Facts, bins: list[int], wording: Wording) -> dict[str, Any]:
    table = by_bin_table(facts).drop(columns="bin")
    pairs = facts.tables.pairs[facts.tables.in_play]
    return {
        "rows": list(zip([wording.bin_names[bin] for bin in bins], table.iloc[bins].to_dict("records"), strict=True)),
        "top_value": float(table[["value", "expected_value"]].to_numpy().max(initial=0)),
        "has_values": bool((pairs.value != pairs.size).any()),
    }
