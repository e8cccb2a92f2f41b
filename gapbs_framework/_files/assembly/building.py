"""From the sources of a market to its checked tables."""

from dataclasses import replace

import pandas as pd

from gapbs_framework._files.account import Reading
from gapbs_framework._files.assembly.answered import settled, with_answerers
from gapbs_framework._files.assembly.spelling import in_natural_order, note_twins, respell
from gapbs_framework._files.cells.source import Source
from gapbs_framework._files.layouts.forms import Reports
from gapbs_framework._files.layouts.lists import items_table, limits_table, long_table
from gapbs_framework._files.layouts.matrices import matrix_pairs
from gapbs_framework._files.layouts.reports import reports_table
from gapbs_framework._files.layouts.sides import Known, loose_set
from gapbs_framework._files.options import typed
from gapbs_framework._files.roles import LIMITS
from gapbs_framework._tables.frames import build_tables
from gapbs_framework._tables.sheet import Sheet
from gapbs_framework._tables.tables import Tables
from gapbs_framework._text import quoted
from gapbs_framework.errors import InputError

_AMPLE = 1e9


def assemble(place: str, sources: dict[str, Source], reading: Reading) -> Tables:
    """Read each table, and check them together."""
    options, faults, catalogue = reading.options, reading.faults, reading.options.catalogue
    _check_set_of_tables(place, sources, reading)
    reading.columns.main = (
        ("pairs",) if "pairs" in sources else ("values", "sizes") if "values" in sources else ("reports",)
    )
    bins, pairs = (
        long_table(sources[table], table, reading) if table in sources else None for table in ("bins", "pairs")
    )
    if "values" in sources:
        pairs = matrix_pairs(sources["values"], sources.get("sizes"), Known(_known("bin", bins)), reading)
        catalogue = catalogue is not False
    items, form = None, None
    if "items" in sources:
        named = set(pairs.frame["item"].unique()) if pairs is not None and "item" in pairs else ()
        items = items_table(sources["items"], reading, named)
    listed = {"bin": bins is not None, "item": items is not None}
    if "reports" in sources:
        form = reports_table(
            sources["reports"], Known(_known("bin", bins, pairs), _known("item", items, pairs)), reading
        )
        bins = with_answerers(bins, pairs, form, reading)
        if items is None and pairs is None and form.items is not None:
            asked = in_natural_order(pd.DataFrame({"item": form.items}), "item")
            items = Sheet(form.sheet.name, asked, faults)
    elif pairs is None:
        catalogue, form = None, _no_reports(reading)
    fixed = long_table(sources["fixed"], "fixed", reading) if "fixed" in sources else None
    limits = limits_table(sources["limits"], reading) if "limits" in sources else None
    own_limits = any(reading.has(role, "reports") for role in LIMITS)
    if options.public and pairs is None and form is not None and not len(form.sheet) and not len(bins or ()):
        bins, own_limits = _stand_in(bins, items, reading), own_limits or options.max_items is None
    main = pairs if pairs is not None else form and form.sheet
    assert main is not None
    _check_roles(place, main, bins, items, reading)
    spellings = respell(bins if listed["bin"] else None, items, [pairs, form and form.sheet, bins, fixed], reading)
    named_only = options.loose_labels and items is None
    if named_only:
        items = Sheet(main.name, pd.DataFrame({"item": spellings.items}), faults)
    pairs, said = settled(pairs, form, bins, items if not named_only or pairs is not None else None, reading)
    wishes = said if said is not None and ("rank" in said or "score" in said) else None
    main = pairs if pairs is not None else said
    tables = build_tables(
        pairs,
        bins,
        said if wishes is None else None,
        items,
        wishes=wishes,
        limits=limits,
        fixed=fixed,
        unlisted=options.unlisted,
        timed=reading.has("start") or reading.has("end"),
        rest=options.rest,
        size_from_times=options.size_from_times,
        own_limits=own_limits,
        own_names=not listed["bin"] and not sources.keys() & {"pairs", "values"},
        catalogue=catalogue,
        wanted=main.frame["reported"].to_numpy(dtype=bool) if main is not None and "reported" in main else None,
        seats=options.seats,
        max_items=None if reading.has("max_items", "reports") and form and form.bins is not None else options.max_items,
        max_size=options.max_size,
        max_pairs=options.max_pairs,
        max_memory=options.max_memory,
    )
    if named_only and not tables.is_catalogue:
        tables = replace(tables, unlisted=tables.unlisted._replace(items=True))
    if spellings.bins:
        tables = replace(tables, bins=tables.bins.map(spellings.bins))
    for role, labels in (("bin", tables.bins), ("item", tables.items)):
        if not listed[role]:
            note_twins(f"{role}s", labels.tolist(), faults)
    note_twins("clash labels", list(dict.fromkeys(str(label) for label in tables.clash or () if label)), faults)
    seen = [yes for own in reading.answers.seen.values() for yes in own.values()]
    if seen and not any(seen) and not tables.asked.any():
        faults.note("No answer means yes, so nothing is reported. --yes WORD names one.")
    contacts = tuple(reading.contacts.get(reading.label_key(label), "") for label in tables.bins)
    return replace(tables, contacts=contacts) if reading.has("contact") else tables


def _check_set_of_tables(place: str, sources: dict[str, Source], reading: Reading) -> None:
    options = reading.options
    if {"pairs", "values"} <= sources.keys():
        raise InputError(f"{place} has both pairs and values; keep one. A market needs pairs, or else the grids")
    if "sizes" in sources and "values" not in sources:
        raise InputError(f"{place} has sizes but no values; a grid of sizes goes with a grid named values")
    unanswered = "items" in sources and (options.public or ("bins" in sources and options.catalogue))
    if not sources.keys() & {"pairs", "values", "reports"} and not unanswered:
        raise reading.lost(
            f"{place} has no table of pairs, reports or wishes. If it has another name, give --table reports=NAME",
            "table",
        )


def _no_reports(reading: Reading) -> Reports:
    """Nobody has answered yet. The options may say what kind of answer will come."""
    kinds = [role for role in ("rank", "score") if reading.columns.given("reports", role)]
    kind = "rank" if reading.options.choices else reading.answers.kind or next(iter(kinds), None)
    return Reports(Sheet("reports", pd.DataFrame({name: [] for name in ("bin", "item", kind) if name}), reading.faults))


def _stand_in(bins: Sheet | None, items: Sheet | None, reading: Reading) -> Sheet:
    """One bin for all who will answer, so that the rules can be checked beforehand."""
    options = reading.options
    sized = (
        options.size_from_times or (items is not None and "size" in items) or (bins is not None and "capacity" in bins)
    )
    limit = {"capacity" if sized and options.max_items is None else "max_items": options.max_items or _AMPLE}
    if options.max_items is not None and not reading.has("max_items", "reports"):
        limit = {}
    return Sheet("bins", pd.DataFrame({"bin": ["anybody"], **limit}), reading.faults)


def _check_roles(place: str, main: Sheet, bins: Sheet | None, items: Sheet | None, reading: Reading) -> None:
    """What no market can go without."""
    options, faults = reading.options, reading.faults
    if "reports" in reading.accounts or not options.public:
        for fault in reading.columns.unused():
            faults.add(fault)
        if (options.cells or options.grades or options.choices) and "cells" not in reading.applied:
            flag = "--choice" if options.choices else "--grade" if options.grades else "--cells"
            faults.add(
                f"{main.name} has no columns for {flag} to apply to. In a table with a row for each pair, give "
                "--column rank=HEADER, --column score=HEADER or --column cannot=HEADER"
            )
    for role, column in (reading.accounts["pairs"].roles if "pairs" in reading.accounts else {}).items():
        if role == "reported" and "reports" in reading.accounts:
            faults.add(f"{main.name}: the answers in {quoted(column.name)} cannot go with a table of reports; keep one")
    needed = [(main, "bin"), (main, "item"), (bins, "bin"), (items, "item")]
    lacking = [sheet.column(role) is None for sheet, role in needed if sheet is not None]
    if any(lacking):
        faults.raise_if_any()
    home = main if bins is None else bins
    if options.max_items is None and "capacity" not in home and "max_items" not in home:
        where = "" if "bins" in reading.accounts else f"{place} has no table of bins (bins.csv or --bins), and "
        reading.lacking = "answer" if reading.answers.unknown else "limit"
        faults.add(
            f"{where}{home.name} has no column 'capacity' or 'max_items', so nothing says how much a bin takes. "
            "Name such a column (--column max_items=HEADER), or give one number to all (--max-items N)",
        )
        faults.raise_if_any()
    measured = options.size_from_times or reading.has("value") or reading.has("size") or "values" in reading.accounts
    if "capacity" in home and "max_items" not in home and not (options.max_items or measured):
        faults.unmapped = any(account.spare for account in reading.accounts.values())  # one may be the missing size
    if items is None and not measured:
        _flag_lists_of_items(reading)


def _flag_lists_of_items(reading: Reading) -> None:
    for account in reading.accounts.values():
        column = account.roles.get("item")
        labels = set(column.filled) if column is not None and "bin" in account.roles else set()
        for cell in column.filled if column is not None and labels else ():
            if ";" in cell or ("," in cell and labels.intersection(map(str.strip, cell.split(",")))):
                assert column is not None
                reading.faults.add(
                    f"{account.source.name}, {column.where(cell)}: the item {quoted(cell)} looks like several. If the "
                    f"column lists each bin's ticks, give {typed(('column', f'ticks={column.name}'))} in place of "
                    "'item'. If it is one item, list the items (--items FILE)"
                )
                break


def _known(role: str, *sheets: Sheet | None) -> frozenset[str] | None:
    sheet = next((sheet for sheet in sheets if sheet is not None and role in sheet), None)
    return None if sheet is None else loose_set(sheet.frame[role].unique().tolist())
