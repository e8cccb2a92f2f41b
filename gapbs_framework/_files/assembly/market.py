"""From the sources of a market to its checked tables."""

from dataclasses import replace

import pandas as pd

from gapbs_framework._files.account import Reading
from gapbs_framework._files.assembly.locating import Found
from gapbs_framework._files.assembly.spelling import note_total, note_twins, unify
from gapbs_framework._files.assembly.survey import loose_set, pieces
from gapbs_framework._files.assembly.unused_columns import check_spare
from gapbs_framework._files.assembly.unused_files import check_strays
from gapbs_framework._files.cells.source import Source
from gapbs_framework._files.layouts.forms import Reports, reports_table
from gapbs_framework._files.layouts.grids import Known, matrix_pairs
from gapbs_framework._files.layouts.lists import header_of, items_table, long_table
from gapbs_framework._files.options import typed
from gapbs_framework._files.roles import LIMITS
from gapbs_framework._tables.frames import build_tables
from gapbs_framework._tables.labels import loosely, natural_order
from gapbs_framework._tables.sheet import Sheet
from gapbs_framework._tables.tables import Tables
from gapbs_framework._text import quoted
from gapbs_framework.errors import InputError


def assemble(place: str, found: Found, reading: Reading) -> Tables:
    """Read each table, and check them together."""
    options, faults, catalogue = reading.options, reading.faults, reading.options.catalogue
    sources = _with_lone(found, reading)
    _check_set_of_tables(place, sources, reading)
    reading.columns.main = (
        ("pairs",) if "pairs" in sources else ("values", "sizes") if "values" in sources else ("reports",)
    )
    bins = long_table(sources["bins"], "bins", reading) if "bins" in sources else None
    pairs = long_table(sources["pairs"], "pairs", reading) if "pairs" in sources else None
    if "values" in sources:
        pairs = matrix_pairs(sources["values"], sources.get("sizes"), Known(_known("bin", bins)), reading)
        catalogue = catalogue is not False
    items = None
    if "items" in sources:
        items = items_table(
            sources["items"],
            reading,
            set(pairs.frame["item"].unique()) if pairs is not None and "item" in pairs else (),
        )
    reports, own = None, {"bin": bins, "item": items}
    if "reports" in sources:
        form = reports_table(
            sources["reports"], Known(_known("bin", bins, pairs), _known("item", items, pairs)), reading
        )
        reports, bins = form.sheet, _with_answerers(bins, pairs, form, reading)
        if items is None and pairs is None and form.items is not None:
            items = Sheet(
                reports.name, _in_natural_order(pd.DataFrame({"item": form.items, "asked": True}), "item"), faults
            )
    elif pairs is None:
        catalogue, reports = None, Sheet("reports", pd.DataFrame({"bin": [], "item": []}), faults)
    main = pairs if pairs is not None else reports
    assert main is not None
    _check_roles(place, main, bins, items, reading)
    check_spare(reading)
    if found.others or reading.unread:
        check_strays(place, found, Known(_known("bin", bins, main), _known("item", items, main)), reading)
    if options.loose_labels:
        users = [sheet for sheet in (pairs, reports) if sheet is not None]
        unify("bin", bins, users)
        order = unify("item", items, users)
        items = Sheet(main.name, pd.DataFrame({"item": order}), faults) if items is None else items
    if pairs is not None and reports is not None:
        reports = said_yes(reports)
    from_form = reading.has("max_items", "reports") and bins is not own["bin"]
    tables = build_tables(
        pairs,
        bins,
        reports,
        items,
        catalogue=catalogue,
        wanted=main.frame["reported"].to_numpy(dtype=bool) if "reported" in main else None,
        seats=options.seats,
        max_items=None if from_form else options.max_items,
        max_size=options.max_size,
        max_pairs=options.max_pairs,
        max_memory=options.max_memory,
    )
    if (
        options.loose_labels
        and own["item"] is None
        and items is not None
        and "asked" not in items
        and not tables.is_catalogue
    ):
        tables = replace(tables, unlisted=tables.unlisted._replace(items=True))
    for (role, listing), labels in zip(own.items(), (tables.bins, tables.items), strict=True):
        if listing is None:
            note_twins(role, labels, faults)
        else:
            note_total(role, labels, listing)
    return tables


def said_yes(reports: Sheet) -> Sheet:
    """The reports without the rows that say no. Those may name pairs that the catalogue lacks."""
    if not {"bin", "item", "reported"} <= set(reports.frame.columns):
        return reports
    frame = reports.frame
    torn = frame.duplicated(["bin", "item"]) & ~frame.duplicated(["bin", "item", "reported"])
    reports.flag(
        torn.to_numpy(),
        lambda at: f"bin {reports.cell(at, 'bin')} says both yes and no to item {reports.cell(at, 'item')}",
    )
    return Sheet(reports.name, frame.loc[frame["reported"].to_numpy(dtype=bool), ["bin", "item"]], reports.faults)


def _with_lone(found: Found, reading: Reading) -> dict[str, Source]:
    """A lone table holds the pairs, unless it has the shape of a form."""
    if found.lone is None:
        return found.tables
    reading.columns.main = ("pairs", "reports")
    header = header_of(found.lone, "pairs", reading)
    roles = reading.columns.find(header, "pairs").keys()
    is_long = {"bin", "item"} <= roles or roles & {"value", "size"} or len(header.cells) < 2 or not header.number
    ticked = "ticks" in reading.columns.find(header_of(found.lone, "reports", reading), "reports")
    return found.tables | {"pairs" if (is_long and not ticked) or "reports" in found.tables else "reports": found.lone}


def _check_set_of_tables(place: str, sources: dict[str, Source], reading: Reading) -> None:
    if {"pairs", "values"} <= sources.keys():
        raise InputError(f"{place} has both pairs and values; keep one. A market needs pairs, or else the grids")
    if "sizes" in sources and "values" not in sources:
        raise InputError(f"{place} has sizes but no values; a grid of sizes goes with a grid named values")
    unreported = {"bins", "items"} <= sources.keys() and (reading.options.public or reading.options.catalogue)
    if not sources.keys() & {"pairs", "values", "reports"} and not unreported:
        reading.lose(
            f"{place} has no table of pairs or of reports under such a name; tables (--table ROLE=NAME) maps others"
        )


def _check_roles(place: str, main: Sheet, bins: Sheet | None, items: Sheet | None, reading: Reading) -> None:
    """What no market can go without."""
    options, faults = reading.options, reading.faults
    if "reports" in reading.accounts or not options.public:
        for fault in reading.columns.unused():
            faults.add(fault)
    if reading.has("reported", "pairs") and "reports" in reading.accounts:
        faults.add(f"{main.name}: its column of answers cannot go together with a table of reports; keep one")
    needed = [(main, "bin"), (main, "item"), (bins, "bin"), (items, "item")]
    lacking = [sheet.column(role) is None for sheet, role in needed if sheet is not None]
    home = main if bins is None else bins
    if options.max_items is None and "capacity" not in home and "max_items" not in home:
        lacking.append(True)
        where = "" if "bins" in reading.accounts else f"{place} has no table of bins (bins.csv or --bins), and "
        faults.add(
            f"{where}{home.name} has no column 'capacity' or 'max_items', so nothing says how much a bin takes. "
            "Map such a column (--column ROLE=HEADER), or give one number to all (--max-items N)"
        )
    if any(lacking):
        faults.unmapped = True
        faults.raise_if_any()
    if items is None and not (reading.has("value") or reading.has("size") or "values" in reading.accounts):
        _flag_lists_of_items(reading)


def _flag_lists_of_items(reading: Reading) -> None:
    for account in reading.accounts.values():
        column = account.roles.get("item")
        if column is not None and "bin" in account.roles:
            labels = set(column.filled)
            for cell in column.filled:
                if ";" in cell or ("," in cell and labels.intersection(pieces([cell]))):
                    flags = [("column", "item=-"), ("column", f"ticks={column.name}")]
                    reading.faults.add(
                        f"{account.source.name}: the item {quoted(cell)} looks like several. If the column lists each "
                        f"bin's ticks, give {typed(*flags)}. If it is one item, list the items (--items FILE)",
                        *flags,
                    )
                    break


def _known(role: str, *sheets: Sheet | None) -> frozenset[str] | None:
    sheet = next((sheet for sheet in sheets if sheet is not None and role in sheet), None)
    return None if sheet is None else loose_set(sheet.frame[role].unique().tolist())


def _with_answerers(bins: Sheet | None, pairs: Sheet | None, form: Reports, reading: Reading) -> Sheet | None:
    """The table of bins, with what the form adds to it. A bin that did not answer takes nothing."""
    if form.bins is None:
        return bins
    frame, limits = form.bins.frame, [role for role in LIMITS if role in form.bins]
    if "max_items" in limits and reading.options.max_items is not None:
        frame = frame.assign(max_items=frame["max_items"].where(frame["max_items"].notna(), reading.options.max_items))
    if limits:
        reading.faults.note(
            f"{form.bins.name}: each bin gave its own {limits[0]}, which is taken as true. The guarantee is about the "
            "items that a bin ticks."
        )
    if bins is None and pairs is None:  # the order of answers is the bins' doing, so it must not break ties
        return Sheet(
            form.bins.name, _in_natural_order(frame, "bin", loose=reading.options.loose_labels), reading.faults
        )
    listing = bins if bins is not None else pairs
    if not limits or listing is None or "bin" not in listing:
        return bins
    if any(role in listing for role in LIMITS):
        reading.faults.add(f"{form.bins.name} and {listing.name} both give the bins' limits; keep one of the two")
        return bins
    key = loosely if reading.options.loose_labels else str
    given = Sheet(form.bins.name, frame, reading.faults)
    roster = (
        listing.frame[["bin"]]
        if bins is not None
        else _in_natural_order(listing.frame[["bin"]].drop_duplicates(), "bin")
    )
    for role in limits:
        numbers = given.numbers(role, blank=float("nan") if role == "max_size" else None)
        by_bin = dict(zip(map(key, frame["bin"]), numbers, strict=True))
        roster = roster.assign(**{role: [by_bin.get(key(label), 0.0) for label in roster["bin"]]})
    reading.faults.raise_if_any()
    return Sheet(listing.name, roster, reading.faults)


def _in_natural_order(frame: pd.DataFrame, role: str, *, loose: bool = False) -> pd.DataFrame:
    labels = [loosely(label) if loose else label for label in frame[role]]
    return frame.assign(**{role: labels}).iloc[natural_order(pd.Index(labels, dtype=object))]
