"""Grids of answers: a cell for each bin and item, which says yes or no, or holds a rank or a score."""

import re

import numpy as np
import pandas as pd

from gapbs_framework._core.sheet import Sheet
from gapbs_framework._core.text import quoted
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.cells.source import Column, Header, Source, some
from gapbs_framework._organiser.reading.layouts.columns import columns_of
from gapbs_framework._organiser.reading.layouts.forms import Reports, form_reports, named_pairs
from gapbs_framework._organiser.reading.layouts.grid_columns import item_columns
from gapbs_framework._organiser.reading.layouts.people import keep_last_answers
from gapbs_framework._organiser.reading.layouts.sides import Known, flag_repeats, is_turned, names_column, share_in
from gapbs_framework._organiser.reading.meanings.answers import RULED_OUT
from gapbs_framework._organiser.reading.meanings.ticks import split_ticks
from gapbs_framework._organiser.reading.meanings.vocabulary import kind_of, means
from gapbs_framework._organiser.reading.options import typed
from gapbs_framework._organiser.reading.roles import LIMITS

_TALLY = re.compile(r"(\d[\d:/+() ]*)?")  # some polls count each kind of answer, as in 2:0:1


def grid_table(source: Source, header: Header, known: Known, reading: Reading, role: str) -> Reports:
    """The bins stand down the side, or along the top. `role` is what a header of the side may be called."""
    answers, cells, top = reading.answers, reading.answers.kind or reading.options.cells, _labels_across(header, known)
    table, named = _with_side(source, header, known, reading, role)
    side, by_name = table.roles.pop("side"), named and role == "item"
    answered = [top[c.place] for c in table.spare if not c.filled or any(map(answers.is_answer, c.filled[:20]))]
    turned = is_turned(
        side, answered, known, items_named=by_name, asked=by_name and reading.columns.is_mapped("reports", "item")
    )
    down, across = ("item", "bin") if turned else ("bin", "item")
    if turned:
        table.roles, table.spare = {}, sorted([*table.spare, *table.roles.values()], key=lambda column: column.place)
    table.roles[down], repeated = side, len(side.filled) < table.rows
    _drop_margins(table, side, known, reading)
    if turned:
        table.drop(reading.columns.ignored_rows(table.roles[down]))
    else:
        keep_last_answers(table, reading)
    side, others = table.roles[down], table.spare if cells == "list" else list(map(answers.without_echoes, table.spare))
    listing = known.bins if turned else None if cells == "list" else known.items
    entries = item_columns(table, others, top, listing, across, reading)
    table.spare, labels = [c for c in others if c not in entries], [top[column.place] for column in entries]
    # A list of pairs with a column of answers looks much like a grid of one item.
    if not entries or (len(entries) == 1 and repeated and any(kind_of(c) in ("text", "count") for c in table.spare)):
        raise reading.lost(
            f"{source.name}: the column {'item' if named else 'bin'!r} is missing, and no columns hold yes and no. Say "
            "what the columns mean, with --column ROLE=HEADER, --choice HEADER, --cells or --grade WORD=N"
        )
    what = {None: "a yes/no grid", "can": "a yes/no grid", "cannot": "a grid of refusals"}.get(
        cells, f"a grid of {cells}s"
    )
    table.layout, table.across = f"{what} with {down}s down the side and {across}s along the top", labels
    reading.applied.add("cells")
    source.check(header, [*table.roles.values(), *entries])
    if known == Known() or (turned and not named):
        other_way = f" If it is the other way round, give {typed(('column', f'item={side.name}'))}"
        source.faults.note(
            f"{source.name} was read as a grid, with the {down}s in the column {quoted(side.name)} and the {across}s "
            f"{some(labels, 8)} along the top.{other_way if known == Known() and not named else ''}"
        )
    flag_repeats(source, across, labels)
    if cells == "list" and not turned:  # the item is the day along the top, with one of the times in the cell
        times = zip(*(split_ticks(source, column, frozenset(), answers) for column in entries), strict=True)
        lists = [[f"{day} {time}" for day, own in zip(labels, row, strict=True) for time in own] for row in times]
        return form_reports(table, named_pairs(side, lists), None, known, reading)
    frame = _said(source, side, entries, labels, across, reading).rename(columns={"side": down, "top": across})
    if not turned:
        return form_reports(table, frame, labels, known, reading)._replace(implied=cells == "cannot")
    flag_repeats(source, down, side.labels().tolist())
    reading.record("reports", table)
    bins = Sheet(source.name, pd.DataFrame({"bin": labels}), source.faults)
    return Reports(Sheet(source.name, frame, source.faults), bins, side.filled, cells == "cannot")


def _with_side(source: Source, header: Header, known: Known, reading: Reading, role: str) -> tuple[Account, bool]:
    """The columns, of which one has the role "side"; and whether a header names that one."""
    places, kept = reading.columns.places(source, header, "reports"), {}
    for key in (key for key in (role, "contact", "cannot", *LIMITS) if key in places):
        at = places[key][0]
        cells = [cell for row in source.top if row.number > header.number for cell in row.cells[at : at + 1] if cell]
        answered = key != role and 2 * sum(map(reading.answers.is_answer, cells)) >= len(cells)
        is_item = answered or (at and share_in([header.cells[at]], known.items))  # called "bin" or "contact"
        if key in LIMITS or reading.columns.given("reports", key) or not is_item:
            kept["side" if key == role else key] = places[key]
    table = columns_of(source, header, kept)
    if "side" not in kept:
        days = [k for k, column in enumerate(table.spare) if column.title.endswith("]")]
        before = table.spare[: min(days, default=1)] if reading.options.cells == "list" else table.spare
        table.roles["side"] = table.spare.pop(table.spare.index(names_column(source, before, known, reading)))
    return table, "side" in kept


def _labels_across(header: Header, known: Known) -> list[str]:
    """Forms repeat the question in each header, as in 'When can you come? [Monday]'."""
    short = [found[1].strip() if (found := re.fullmatch(r"(?s).*\s\[(.+)\]", cell)) else cell for cell in header.cells]
    if len(set(short)) < len(set(header.cells)):
        return header.cells
    return [full if share_in([full], known.items) else label for full, label in zip(header.cells, short, strict=True)]


def _drop_margins(table: Account, side: Column, known: Known, reading: Reading) -> None:
    """A row of totals, or the header once more, would become a bin with ticks."""
    margins, titles = np.zeros(table.rows, dtype=bool), [column.title for column in (side, *table.spare)]
    for at in sorted({0, table.rows - 1, *np.flatnonzero(side.labels() == side.title).tolist()}) if table.rows else ():
        label, cells = side.cell(at), [column.cell(at) for column in table.spare]
        totals = means("total", label) and all(map(_TALLY.fullmatch, cells))
        margins[at] = (
            any(cells) and (totals or [label, *cells] == titles) and not any(share_in([label], x) for x in known[:2])
        )
        if margins[at] and not reading.columns.ignores(label):
            what = "holds totals" if totals else "repeats the header"
            reading.faults.note(f"{table.source.name}: row {side.rows[at]}, {quoted(label)}, {what} and was left out.")
    table.drop(margins)


def _said(
    source: Source, side: Column, entries: list[Column], top: list[str], across: str, reading: Reading
) -> pd.DataFrame:
    """A row for each cell that says something."""
    answers, names, kind = reading.answers, side.labels(), reading.answers.kind

    def hint(column: Column, cell: str) -> str:
        text, at = f". If the column is no {across}: {typed(('ignore', column.name))}", column.position(cell)
        if column.rows_with(answers.is_answer).sum() == 1:
            text += f" (only {column.where(next(filter(answers.is_answer, column.filled)))} has an answer)"
        text += ". For ranks or scores: --cells rank or --cells score" * (kind is None and cell.isdigit())
        is_margin = (
            at in (0, 1, len(names) - 1) and all(c.cell(at) not in ("", "0") for c in entries) and "." not in cell
        )
        return text + f". If the row is nobody's: {typed(('ignore', side.cell(at)))}" * (
            is_margin and not answers.unknown
        )

    cannot = reading.options.cells == "cannot"
    said = answers.wishes(source, entries, kind, hint) if kind else answers.read(source, entries, hint)
    rows = [np.flatnonzero(~np.isnan(own) if kind else names != "" if cannot else own) for own in said]
    stated = np.concatenate([own[kept] for own, kept in zip(said, rows, strict=True)])
    more = {kind: stated, "cannot": stated == RULED_OUT} if kind else {"cannot": stated} if cannot else {}
    sides, tops = names.iloc[np.concatenate(rows)], pd.Categorical(top).repeat([len(own) for own in rows])
    return pd.DataFrame({"side": sides.array, "top": tops, **more}, index=sides.index)
