"""Puts the operator's tables and the participants' answers together."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Bools
from gapbs_framework._core.building import check_pair_count
from gapbs_framework._core.frames import build_tables
from gapbs_framework._core.sheet import Faults, Sheet, loosely, natural_order
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import quoted, some
from gapbs_framework._organiser.reading.account import Reading
from gapbs_framework._organiser.reading.cells.source import Source, normal
from gapbs_framework._organiser.reading.forms import Reports
from gapbs_framework._organiser.reading.grids import matrix_pairs
from gapbs_framework._organiser.reading.header import likely_header
from gapbs_framework._organiser.reading.lists import items_table, long_table
from gapbs_framework._organiser.reading.locating import reports_table
from gapbs_framework._organiser.reading.moments import spelt
from gapbs_framework._organiser.reading.options import GROUPS, typed
from gapbs_framework._organiser.reading.people import Known, loose_set
from gapbs_framework._organiser.reading.preflib import is_preflib
from gapbs_framework._organiser.reading.requests import requested_rules
from gapbs_framework._organiser.reading.roles import LABELS, LIMITS, ROLES
from gapbs_framework._organiser.reading.timetable import Days, check_sizes

_HANDED_ON = ("unlisted", "rest", "size_from_times", "seats", "max_size", "max_pairs", "max_memory")


def assemble(place: str, sources: dict[str, Source], reading: Reading) -> Tables:
    """Read each table, and check them together."""
    faults, loose = reading.faults, reading.options.loose_labels
    _compare_headers(sources, reading)
    sheets, form, known = _read(sources, reading)
    options = reading.options  # a PrefLib file may have added a limit
    pairs, bins, items, fixed = map(sheets.get, ("pairs", "bins", "items", "fixed"))
    said = None if form is None else form.sheet
    main = sheets["pairs"] if pairs is not None or said is None else said
    _check_roles(place, main, bins, items, reading)
    for role in LABELS.keys() - _PAIR:  # these stand only among the items
        respell(role, items, [], loose=loose)
    named = respell("item", items, [pairs, said, fixed], loose=loose)
    names = respell("bin", bins if "bins" in sources else None, [pairs, said, bins, fixed], loose=loose)
    if form is not None:
        pairs, said = without_refusals(pairs, form, bins, items, reading)
        main = said if pairs is None else pairs
    # With no table of their own, loose labels go in the order of their loose forms, whichever spelling stands.
    shown = {loosely(name): name for name in names if "bins" not in sources}
    for sheet in (sheet for sheet in (pairs, said, bins, fixed) if sheet is not None and shown):
        sheet.frame["bin"] = [loosely(name) for name in sheet.frame["bin"]]
    if reading.open_items and items is None:
        every = [*(named or main.frame["item"].unique().tolist()), *reading.open_items]
        named = list({reading.label_key(label): label for label in reversed(every)}.values())
    is_unlisted = items is None and (pairs is not None or options.unlisted != "allowed")
    named_only = is_unlisted and bool(loose or reading.open_items)
    if named_only:
        items = Sheet(main.name, in_natural_order(pd.DataFrame({"item": named}), "item", reading.label_key), faults)
    has_wishes = said is not None and ("rank" in said or "score" in said)
    catalogue = options.catalogue is not False if "values" in sources else options.catalogue
    if named_only and pairs is None and (has_wishes or "limits" in sheets):  # what bins named must not set a share
        catalogue = bool(catalogue)
    tables = build_tables(
        pairs,
        bins,
        None if has_wishes else said,
        items,
        wishes=said if has_wishes else None,
        limits=sheets.get("limits"),
        fixed=fixed,
        timed=reading.has("start") or reading.has("end"),
        own_limits="stand-in limit" in reading.applied
        or any(reading.has(role, "reports") for role in (*LIMITS, "skills")),
        own_names=not (sources.keys() & {"bins", "pairs", "values"} or (form and form.is_list)),
        catalogue=catalogue,
        wanted=main.frame["reported"].to_numpy(dtype=bool) if "reported" in main else None,
        max_items=None if reading.has("max_items", "reports") and form and form.bins is not None else options.max_items,
        **{name: getattr(options, name) for name in _HANDED_ON},
    )
    if tables.reported is None and "items" not in sources and not (form and form.items):
        if named_only:
            reading.from_answers.add("items")
        elif not tables.from_answers.items:  # a row that says no keeps its item, but anybody can add a row
            reading.from_answers.add("headers")
    marks: dict[str, Any] = dict.fromkeys(reading.from_answers, True)
    from_answers = tables.from_answers._replace(**marks)
    tables = replace(tables, bins=tables.bins.map(shown) if shown else tables.bins, from_answers=from_answers)
    requests = requested_rules(sources, tables, known, reading)
    check_sizes(tables, reading)
    for role, what in LABELS.items():
        if what not in sources and (labels := _labels(role, tables, items)):
            note_twins(what, labels, faults)
    if not tables.asked.any() and any(own and not any(own.values()) for own in reading.answers.seen.values()):
        faults.note("No answer means yes, so nothing is reported. --yes WORD names one.")
    tables = tables.with_details(loose_labels=loose, requests=(*tables.details.requests, *requests))
    contacts = (reading.contacts.get(reading.label_key(label), "") for label in tables.bins)
    return tables.with_details(contacts=tuple(contacts)) if reading.has("contact") else tables


def _compare_headers(sources: dict[str, Source], reading: Reading) -> None:
    """A name to ignore that stands in two tables may be meant for only one of them."""
    tables = [name for name, source in sources.items() if name not in GROUPS and not is_preflib(source)]
    headers = [likely_header(sources[name], name, reading) for name in tables]
    counts = Counter(name for header in headers if header for name in header.normal)
    reading.columns.shared = {name for name, count in counts.items() if count > 1}
    reading.columns.answers = "reports" if "reports" in sources else "pairs"


def _read(sources: dict[str, Source], reading: Reading) -> tuple[dict[str, Sheet], Reports | None, Known]:
    """The operator's tables come first, since their labels help to read the participants'."""
    options, sheets = reading.options, dict[str, Sheet]()

    def labels(role: str) -> list[str] | None:
        sheet = next((sheets[name] for name in (f"{role}s", "pairs") if role in sheets.get(name, ())), None)
        return None if sheet is None else sheet.frame[role].unique().tolist()

    def listed(role: str) -> frozenset[str] | None:
        return None if (own := labels(role)) is None else loose_set(own)

    main = next((name for name in ("pairs", "values") if name in sources), "reports")
    reading.columns.main = (main, "sizes") if main == "values" else (main,)
    for name in ("bins", "pairs", "limits"):
        if name in sources:
            sheets[name] = long_table(sources[name], name, reading)
    if "values" in sources:
        sheets["pairs"] = matrix_pairs(sources["values"], sources.get("sizes"), Known(listed("bin")), reading)
    if "items" in sources:
        sheets["items"] = items_table(sources["items"], reading, set(labels("item") or ()))
    if "fixed" in sources:
        sheets["fixed"] = long_table(sources["fixed"], "fixed", reading)
    days = Days(sheets["items"], reading) if "item" in sheets.get("items", ()) else None
    known = Known(listed("bin"), listed("item"), labels("item") or (), days)
    form = reports_table(sources["reports"], known, reading) if "reports" in sources else None
    if reading.everyone is not None and "bins" not in sheets and (form is None or "pairs" not in sheets):
        everyone = reading.everyone.astype({"bin": str})
        everyone = everyone.groupby(everyone["bin"].map(reading.label_key).to_numpy()).first()
        name = (form.sheet if form else sheets["pairs"]).name
        sheets["bins"] = Sheet(name, in_natural_order(everyone, "bin", reading.label_key), reading.faults)
        reading.from_answers.add("bins")
    if form is not None:
        if (bins := with_answerers(sheets.get("bins"), sheets.get("pairs"), form, reading)) is not None:
            sheets["bins"] = bins
        if form.items is not None and not sheets.keys() & {"items", "pairs"}:
            asked = pd.DataFrame({"item": form.items})
            asked = asked if form.is_list else in_natural_order(asked, "item")
            sheets["items"] = Sheet(form.sheet.name, asked, reading.faults)
    elif "pairs" in sheets:
        return sheets, None, known
    else:  # nobody has answered yet, and the options may say what kind of answer will come
        kinds = [role for role in ("rank", "score") if reading.columns.given("reports", role)]
        kinds = ["rank"] if options.choices else [reading.answers.kind] if reading.answers.kind else kinds
        form = Reports(Sheet("reports", pd.DataFrame(columns=["bin", "item", *kinds[:1]]), reading.faults))
    if options.public and "pairs" not in sheets and not len(form.sheet) and not len(sheets.get("bins", ())):
        # One bin stands for all who will answer, so that the rules can be checked beforehand.
        sized = options.size_from_times or reading.has("size") or reading.has("capacity")
        limit = {"capacity" if sized and not options.max_items else "max_items": options.max_items or 1e9}
        limit = limit if reading.has("max_items") or not options.max_items else {}
        sheets["bins"] = Sheet("bins", pd.DataFrame({"bin": ["anybody"], **limit}), reading.faults)
        reading.applied |= {"stand-in limit"} if limit else set()
    lacks_skills = "bins" in sheets and "skills" not in sheets["bins"]
    if lacks_skills and "reports" not in sources and reading.columns.given("reports", "skills"):
        sheets["bins"].frame["skills"] = ""  # the form will give them
        reading.applied.add("stand-in limit")
    return sheets, form, known


def _check_roles(place: str, main: Sheet, bins: Sheet | None, items: Sheet | None, reading: Reading) -> None:
    """What no market can go without."""
    options, faults, home = reading.options, reading.faults, main if bins is None else bins
    if "reports" in reading.accounts or not options.public:
        reading.columns.flag_unused(faults)
        if (options.cells or options.grades) and "cells" not in reading.applied:
            faults.add(f"{main.name} is no grid, so --cells and --grade need --column rank=HEADER or score=HEADER")
    if reading.has("reported", "pairs") and "reports" in reading.accounts:
        faults.add(f"{main.name}: its column of answers cannot go together with a table of reports; keep one")
    needed = [(main, "bin"), (main, "item"), (bins, "bin"), (items, "item")]
    lacking = [sheet.column(role) is None for sheet, role in needed if sheet is not None]
    if options.max_items is None and "capacity" not in home and "max_items" not in home:
        reading.lacking = None if any(lacking) or reading.answers.unknown else "limit"
        where = "" if "bins" in reading.accounts else f"{place} has no table of bins (bins.csv or --bins), and "
        lacking.append(True)
        faults.add(
            f"{where}{home.name} has no column 'capacity' or 'max_items', so nothing says how much a bin takes. "
            "Name such a column (--column max_items=HEADER), or give one number to all (--max-items N)"
        )
    if any(lacking):
        faults.raise_if_any()
    if options.size_from_times or reading.has("value") or reading.has("size") or "values" in reading.accounts:
        return
    if "capacity" in home and any(account.spare for account in reading.accounts.values()):
        faults.unmapped = True  # one of those may be the size that is missing
    for column in (one.roles["item"] for one in reading.accounts.values() if items is None and "item" in one.roles):
        labels = set(column.filled)
        lists = (x for x in column.filled if ";" in x or ("," in x and labels & {*map(str.strip, x.split(","))}))
        if cell := next(lists, None):
            faults.add(
                f"{main.name}, {column.where(cell)}: the item {quoted(cell)} looks like several. For lists, give "
                f"{typed(('column', 'item=-'), ('column', f'ticks={column.name}'))}. If it is one, give --items FILE"
            )


_PAIR = ["bin", "item"]
_UNCOVERED = "is taken as true. The guarantee does not cover it."


def with_answerers(bins: Sheet | None, pairs: Sheet | None, form: Reports, reading: Reading) -> Sheet | None:
    """The table of bins, with the limits and the skills that the form adds to it."""
    limits, key, options = [role for role in LIMITS if reading.has(role, "reports")], reading.label_key, reading.options
    if limits:
        reading.faults.note(f"{form.sheet.name}: each limit that a bin gave {_UNCOVERED}")
    if form.bins is None:
        return bins
    name, frame, listing = form.bins.name, form.bins.frame, bins if bins is not None else pairs
    skills = []
    if "skills" in frame:
        reading.faults.note(f"{name}: each skill that a bin claimed or left out {_UNCOVERED}")
        if options.unlisted == "allowed":  # by leaving out a skill, a bin leaves that part of the duty
            reading.from_answers.add("bins")
            reading.faults.note(
                f"{name}: a bin can avoid part of the duty by leaving out a skill. To keep the guarantee, put the "
                "skills into your own table of bins (--column bins.skills=HEADER)."
            )
        header = reading.accounts["reports"].roles["skills"].name
        skills = ["skills"] if normal(header) in ROLES["bins"] else ["skills", header]
        frame = frame.assign(**dict.fromkeys(skills, frame["skills"]))
    if "max_items" in limits and options.max_items is not None:
        frame = frame.assign(max_items=frame["max_items"].where(frame["max_items"].notna(), options.max_items))
    if listing is None:  # the order of answers is the bins' doing, so it must not break ties
        return Sheet(name, in_natural_order(frame, "bin", key), reading.faults)
    there, is_duty = set(map(key, frame["bin"])), options.unlisted == "allowed"
    silent = sorted({bin for bin in listing.frame.get("bin", ()) if key(bin) not in there})
    if silent and (form.implied or is_duty):
        reading.faults.note(f"{name} has no row for {some(silent, 10)}, so they ticked nothing.")
    if not (limits or skills) or "bin" not in listing:
        return bins
    limits_twice = limits and any(role in listing for role in LIMITS)
    if limits_twice or any(role in listing for role in skills):
        twice = "limits" if limits_twice else "skills"
        reading.faults.add(f"{name} and {listing.name} both give the bins' {twice}; keep one of the two")
        return bins
    roster = listing.frame if bins is not None else in_natural_order(listing.frame[["bin"]].drop_duplicates(), "bin")
    for role in (*limits, *skills):
        unanswered: str | float
        if role in skills:
            cells, unanswered = frame[role].tolist(), ""
        else:  # a bin that did not answer takes nothing, unless the work is a duty and there is a limit for all
            blank = np.nan if role == "max_size" else None
            cells = Sheet(name, frame, reading.faults).numbers(role, blank=blank).tolist()
            unanswered = float(options.max_items or 0) if is_duty else 0.0
        by_bin = dict(zip(map(key, frame["bin"]), cells, strict=True))
        roster = roster.assign(**{role: [by_bin.get(key(label), unanswered) for label in roster["bin"]]})
    reading.faults.raise_if_any()
    return Sheet(listing.name, roster, reading.faults)


def without_refusals(
    pairs: Sheet | None, form: Reports, bins: Sheet | None, items: Sheet | None, reading: Reading
) -> tuple[Sheet | None, Sheet]:
    """The pairs and the reports. A duty may bring any pair, so there what is ruled out leaves the pairs too."""
    said, listing = form.sheet, items if items is not None else pairs
    barred = said.only(_flags(said, "cannot", False))
    wanted = _flags(said, "reported", True) & ~_among(said, barred)
    if len(barred) and listing is not None and form.bins is not None:  # a slip here would give what is ruled out
        barred.positions("item", pd.Index(listing.frame["item"].unique()), listing.name)
    if len(barred) and listing is not None and reading.options.unlisted == "allowed":
        reading.faults.note(f"{said.name}: what a bin ruled out {_UNCOVERED}")
        if pairs is None:
            sides = (said if bins is None else bins).frame["bin"].unique(), listing.frame["item"].unique()
            check_pair_count(len(sides[0]) * len(sides[1]), reading.options.max_pairs)
            pairs = Sheet(said.name, pd.MultiIndex.from_product(sides, names=_PAIR).to_frame(False), said.faults)
        pairs = pairs.only(~_among(pairs, barred))
    if pairs is not None and form.implied:
        wanted &= _among(said, pairs) | ~said.frame["bin"].isin(pairs.frame["bin"]).to_numpy()
    frame = said.frame.drop(columns=["cannot", "reported"], errors="ignore")
    if pairs is None and form.bins is None:  # these rows also state the labels and the limits, so they all stay
        marks: dict[str, Any] = {kind: frame[kind].where(wanted) for kind in ("rank", "score") if kind in said}
        marks = marks or ({"reported": wanted} if len(frame.columns) < len(said.frame.columns) else {})
        return None, Sheet(said.name, frame.assign(**marks), said.faults)
    if "reported" in said:
        torn = (said.frame.duplicated(_PAIR) & ~said.frame.duplicated([*_PAIR, "reported"])).to_numpy()
        said.flag(torn, lambda k: f"bin {said.cell(k, 'bin')} says both yes and no to item {said.cell(k, 'item')}")
    return pairs, Sheet(said.name, frame if wanted.all() else frame[wanted], said.faults)


def _flags(sheet: Sheet, column: str, default: bool) -> Bools:
    return sheet.frame[column].to_numpy(dtype=bool) if column in sheet else np.full(len(sheet), default)


def _among(sheet: Sheet, others: Sheet) -> Bools:
    if not len(others):
        return np.zeros(len(sheet), dtype=bool)
    return pd.MultiIndex.from_frame(sheet.frame[_PAIR]).isin(pd.MultiIndex.from_frame(others.frame[_PAIR]))


def respell(role: str, own: Sheet | None, others: Iterable[Sheet | None], *, loose: bool) -> list[str]:
    """Give each label the spelling of its own table, or else its first. Return the labels, if any had to be looked at.

    A bin could change that spelling by deleting a bid, so those who call this must not let it decide an order.
    """
    sheets = [sheet for sheet in (own, *others) if sheet is not None and role in sheet]
    listed = own.frame[role].unique().tolist() if own is not None and role in own else []
    if not loose and (role == "bin" or ":" not in "".join(listed)):
        return []
    first, spelling = dict[str, str](), dict[str, str]()
    for sheet in sheets:
        labels = sheet.frame[role].unique().tolist()
        for label in sorted(labels) if role == "item" else labels:
            key = spelt(label) if role != "bin" and label[:1].isdigit() and listed else label
            spelling[label] = first.setdefault(loosely(key) if loose else key, label)
    if role == "item" and not loose:  # two rows of their own table are two items
        spelling |= {label: label for label in listed}
    for sheet in sheets if any(label != other for label, other in spelling.items()) else ():
        sheet.frame[role] = sheet.frame[role].astype(str).map(spelling)
    return list(filter(None, first.values()))


def in_natural_order(frame: pd.DataFrame, role: str, key: Callable[[str], str] = str) -> pd.DataFrame:
    """Its rows, sorted by their labels."""
    return frame.iloc[natural_order(pd.Index(list(map(key, frame[role])), dtype=object))]


def _labels(role: str, tables: Tables, items: Sheet | None) -> list[str]:
    if role in _PAIR:
        return (tables.bins if role == "bin" else tables.items).tolist()
    return list(filter(None, items.frame[role].unique())) if items is not None and role in items else []


def note_twins(what: str, labels: list[str], faults: Faults) -> None:
    """With no table of its own to check against, a misspelt label would become a new one unnoticed."""
    folded, seen = loosely(joined := "\0".join(labels)), dict[str, str]()
    if folded == joined or len(set(folded.split("\0"))) >= len(labels):
        return
    for label, key in zip(labels, folded.split("\0"), strict=False):
        if seen.setdefault(key, label) != label:
            faults.note(
                f"The {what} {quoted(seen[key])} and {quoted(label)} differ only in case or spaces, and count as two. "
                "If they are one, give loose_labels (--loose-labels)."
            )
            return
