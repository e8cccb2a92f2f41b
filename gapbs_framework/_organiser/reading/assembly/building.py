"""From the sources of a market to its checked tables."""

from dataclasses import replace

import pandas as pd

from gapbs_framework._core.frames import build_tables
from gapbs_framework._core.sheet import Sheet, loosely
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import quoted
from gapbs_framework._organiser.reading.account import Reading
from gapbs_framework._organiser.reading.assembly.answered import with_answerers, without_refusals
from gapbs_framework._organiser.reading.assembly.spelling import in_natural_order, note_twins, respell
from gapbs_framework._organiser.reading.cells.source import Source
from gapbs_framework._organiser.reading.layouts.choosing import reports_table
from gapbs_framework._organiser.reading.layouts.forms import Reports
from gapbs_framework._organiser.reading.layouts.lists import items_table, long_table
from gapbs_framework._organiser.reading.layouts.matrices import matrix_pairs
from gapbs_framework._organiser.reading.layouts.sides import Known, loose_set
from gapbs_framework._organiser.reading.options import typed
from gapbs_framework._organiser.reading.roles import LIMITS

_HANDED_ON = ("unlisted", "rest", "size_from_times", "seats", "max_size", "max_pairs", "max_memory")


def assemble(place: str, sources: dict[str, Source], reading: Reading) -> Tables:
    """Read each table, and check them together."""
    options, faults, loose = reading.options, reading.faults, reading.options.loose_labels
    sheets, form = _read(sources, reading)
    pairs, bins, items, fixed = map(sheets.get, ("pairs", "bins", "items", "fixed"))
    said = None if form is None else form.sheet
    main = sheets["pairs"] if pairs is not None or said is None else said
    _check_roles(place, main, bins, items, reading)
    respell("clash", items, [], loose=loose)
    named = respell("item", items, [pairs, said, fixed], loose=loose)
    names = respell("bin", bins if "bins" in sources else None, [pairs, said, bins, fixed], loose=loose)
    if form is not None:
        pairs, said = without_refusals(pairs, form, bins, items, reading)
        main = said if pairs is None else pairs
    # With no table of their own, loose labels go in the order of their loose forms, whichever spelling stands.
    shown = {loosely(name): name for name in names if "bins" not in sources}
    for sheet in (sheet for sheet in (pairs, said, bins, fixed) if sheet is not None and shown):
        sheet.frame["bin"] = [loosely(name) for name in sheet.frame["bin"]]
    if named_only := loose and items is None and (pairs is not None or options.unlisted != "allowed"):
        items = Sheet(main.name, in_natural_order(pd.DataFrame({"item": named}), "item", loosely), faults)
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
        own_limits="stand-in limit" in reading.applied or any(reading.has(role, "reports") for role in LIMITS),
        own_names=not sources.keys() & {"bins", "pairs", "values"},
        catalogue=catalogue,
        wanted=main.frame["reported"].to_numpy(dtype=bool) if "reported" in main else None,
        max_items=None if reading.has("max_items", "reports") and form and form.bins is not None else options.max_items,
        **{name: getattr(options, name) for name in _HANDED_ON},
    )
    from_answers = (
        tables.from_answers._replace(items=True) if named_only and tables.reported is None else tables.from_answers
    )
    tables = replace(tables, bins=tables.bins.map(shown) if shown else tables.bins, from_answers=from_answers)
    clashes = list(dict.fromkeys(str(label) for label in tables.clash or () if label))
    for what, labels in (("bins", tables.bins.tolist()), ("items", tables.items.tolist()), ("clash labels", clashes)):
        note_twins(what, [] if what in sources else labels, faults)
    if not tables.asked.any() and any(own and not any(own.values()) for own in reading.answers.seen.values()):
        faults.note("No answer means yes, so nothing is reported. --yes WORD names one.")
    contacts = (reading.contacts.get(reading.label_key(label), "") for label in tables.bins)
    return tables.with_details(contacts=tuple(contacts)) if reading.has("contact") else tables


def _read(sources: dict[str, Source], reading: Reading) -> tuple[dict[str, Sheet], Reports | None]:
    """The operator's tables come first, since their labels help to read the participants'."""
    options, sheets = reading.options, dict[str, Sheet]()

    def labels(role: str) -> list[str] | None:
        sheet = next((sheets[name] for name in (f"{role}s", "pairs") if role in sheets.get(name, ())), None)
        return None if sheet is None else sheet.frame[role].unique().tolist()

    def known(role: str) -> frozenset[str] | None:
        return None if (own := labels(role)) is None else loose_set(own)

    reading.columns.main = (
        ("pairs",) if "pairs" in sources else ("values", "sizes") if "values" in sources else ("reports",)
    )
    sheets |= {
        name: long_table(sources[name], name, reading) for name in ("bins", "pairs", "limits") if name in sources
    }
    if "values" in sources:
        sheets["pairs"] = matrix_pairs(sources["values"], sources.get("sizes"), Known(known("bin")), reading)
    if "items" in sources:
        sheets["items"] = items_table(sources["items"], reading, set(labels("item") or ()))
    if "fixed" in sources:
        sheets["fixed"] = long_table(sources["fixed"], "fixed", reading)
    if "reports" in sources:
        form = reports_table(sources["reports"], Known(known("bin"), known("item"), labels("item") or ()), reading)
        if (bins := with_answerers(sheets.get("bins"), sheets.get("pairs"), form, reading)) is not None:
            sheets["bins"] = bins
        if form.items is not None and not sheets.keys() & {"items", "pairs"}:
            asked = in_natural_order(pd.DataFrame({"item": form.items}), "item")
            sheets["items"] = Sheet(form.sheet.name, asked, reading.faults)
    elif "pairs" in sheets:
        return sheets, None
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
    return sheets, form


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
        for cell in [x for x in column.filled if ";" in x or ("," in x and labels & {*map(str.strip, x.split(","))})][
            :1
        ]:
            faults.add(
                f"{main.name}, {column.where(cell)}: the item {quoted(cell)} looks like several. For lists, give "
                f"{typed(('column', 'item=-'), ('column', f'ticks={column.name}'))}. If it is one, give --items FILE"
            )
