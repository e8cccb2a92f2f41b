"""Grids of answers: a cell for each bin and item, which says yes or no, or holds a rank or a score."""

import re

import numpy as np
import pandas as pd

from gapbs_framework._files.account import Account, Reading
from gapbs_framework._files.cells.source import Column, Header, Source, as_text
from gapbs_framework._files.layouts.columns import columns_of, ignored_rows, with_echoes_as_yes, without_rows
from gapbs_framework._files.layouts.forms import Reports, answerers, named_pairs, standing, with_ruled_out
from gapbs_framework._files.layouts.grid_columns import item_columns
from gapbs_framework._files.layouts.sides import Known, flag_repeats, is_turned, names_column, share_in
from gapbs_framework._files.layouts.ticks import note_named, split_ticks
from gapbs_framework._files.meanings.answers import RULED_OUT
from gapbs_framework._files.meanings.kinds import kind_of
from gapbs_framework._files.meanings.vocabulary import means
from gapbs_framework._files.options import typed
from gapbs_framework._files.roles import LIMITS
from gapbs_framework._tables.sheet import Sheet
from gapbs_framework._text import listed, quoted

_TALLY = re.compile(r"\d[\d:/+() ]*")  # some polls count each kind of answer, as in 2:0:1
_CELLS = {"rank": "a grid of ranks", "score": "a grid of scores", "cannot": "a grid of what cannot be done"}
_CELLS["list"] = "a grid of lists"


def grid_table(source: Source, header: Header, known: Known, reading: Reading, *, items_first: bool) -> Reports:
    """The bins stand down the side, or along the top."""
    cells, top = reading.answers.kind or reading.options.cells, _labels_across(header, known)
    roles, others, named, turned = _sides(source, header, top, known, reading, items_first)
    down, across = ("item", "bin") if turned else ("bin", "item")
    repeated = len(roles[down].filled) < len(roles[down].rows)
    roles, others = without_rows(roles, others, _totals(source, roles[down], others, known, reading))
    if turned:
        roles, others = without_rows(roles, others, ignored_rows(roles[down], reading))
    else:
        _flag_second_header(source, header, roles[down], others)
        roles, others = standing(source, roles, others, reading)
    side, others = roles[down], [c if cells == "list" else with_echoes_as_yes(header, c, reading) for c in others]
    listing = known.bins if turned else None if cells == "list" else known.items
    entries = item_columns(source, others, header, top, side.place, listing, across, reading)
    spare = [column for column in others if column not in entries]
    # A list of pairs with a column of answers looks much like a grid of one item.
    if not entries or (len(entries) == 1 and repeated and any(kind_of(c) in ("text", "count") for c in spare)):
        raise reading.lost(
            f"{source.name}: the column {'item' if named else 'bin'!r} is missing, and no columns hold yes and no. Say "
            "what the columns mean, with --column ROLE=HEADER, --choice HEADER, --cells or --grade WORD=N"
        )
    labels = [top[column.place] for column in entries]
    layout = f"{_CELLS.get(cells or '', 'a yes/no grid')} with {down}s down the side and {across}s along the top"
    reading.record("reports", Account(source, layout, header.number, len(side.rows), roles, labels, spare))
    reading.applied.add("cells")
    source.check(header, [*roles.values(), *entries])
    if known == Known() or (turned and not named):
        other_way = f" If it is the other way round, give {typed(('column', f'item={side.name}'))}"
        source.faults.note(
            f"{source.name} was read as a grid, with the {down}s in the column {quoted(side.name)} and the {across}s "
            f"{listed([quoted(label) for label in labels[:8]], len(labels))} along the top."
            + other_way
            * (known == Known() and not named)
        )
    flag_repeats(source, across, labels)
    if cells == "list":
        frame = _listed(source, side, entries, labels, known, reading)
        return Reports(with_ruled_out(source, [frame], roles, known, reading), answerers(source, header, roles))
    frame = _said(source, side, entries, labels, across, reading).rename(columns={"side": down, "top": across})
    if not turned:
        return Reports(with_ruled_out(source, [frame], roles, known, reading), answerers(source, header, roles), labels)
    flag_repeats(source, down, side.labels().tolist())
    bins = Sheet(source.name, pd.DataFrame({"bin": labels}), source.faults)
    return Reports(Sheet(source.name, frame, source.faults), bins, side.filled)


def _sides(
    source: Source, header: Header, top: list[str], known: Known, reading: Reading, items_first: bool
) -> tuple[dict[str, Column], list[Column], bool, bool]:
    """The columns with a role, the others, whether a header names the side, and whether the side has the items."""
    columns, answers = reading.columns, reading.answers
    places = columns.places(source, header, "reports")
    role = "bin" if "bin" in places and not items_first else "item"
    kept = {key: places[key] for key in (role, "contact", "cannot", *LIMITS) if key in places}
    for key in kept.keys() - LIMITS:  # an item may be called "bin" or "contact"
        at = kept[key][0]
        if at and not columns.given("reports", key) and share_in([header.cells[at]], known.items):
            del kept[key]
    roles, others = columns_of(source, header, kept)
    for key in roles.keys() & {"contact", "cannot"}:
        if not columns.given("reports", key) and 2 * roles[key].rows_with(answers.is_answer).sum() >= len(
            roles[key].filled
        ):
            others.append(roles.pop(key))
    others.sort(key=lambda column: column.place)
    named = role in roles
    side = roles.pop(role) if named else names_column(source, header, others, known, reading)
    others = [column for column in others if column is not side]
    answered = [top[c.place] for c in others if not c.filled or any(map(answers.is_answer, c.filled[:20]))]
    by_name = named and role == "item"
    if not is_turned(
        side, answered, known, items_named=by_name, asked=by_name and columns.is_mapped("reports", "item")
    ):
        return {"bin": side} | roles, others, named, False
    return {"item": side}, sorted([*others, *roles.values()], key=lambda column: column.place), named, True


def _labels_across(header: Header, known: Known) -> list[str]:
    """Forms repeat the question in each header, as in 'When can you come? [Monday]'."""
    short = [found[1].strip() if (found := re.fullmatch(r"(?s).*\s\[(.+)\]", cell)) else cell for cell in header.cells]
    if len(set(short)) < len(set(header.cells)):
        return header.cells
    return [full if share_in([full], known.items) else label for full, label in zip(header.cells, short, strict=True)]


def _totals(source: Source, side: Column, others: list[Column], known: Known, reading: Reading) -> np.ndarray:
    """The first or last row, if it is called a total and holds only numbers."""
    totals = np.zeros(len(side.rows), dtype=bool)
    for at in {0, len(totals) - 1} if len(totals) > 1 else ():
        label, cells = as_text(side.text[at].as_py()), [as_text(column.text[at].as_py()) for column in others]
        if means("total", label) and not any(share_in([label], labels) for labels in known):
            totals[at] = any(cells) and all(map(_TALLY.fullmatch, filter(None, cells)))
        if totals[at] and not reading.columns.ignores(label):
            source.faults.note(f"{source.name}: row {side.rows[at]}, {quoted(label)}, holds totals and was left out.")
    return totals


def _flag_second_header(source: Source, header: Header, side: Column, others: list[Column]) -> None:
    """Its cells would read as ticks."""
    if (title := header.cells[side.place]) in side.filled and others:
        at = side.position(title)
        if all(as_text(column.text[at].as_py()) == header.cells[column.place] for column in others):
            ignore = typed(("ignore", title))
            source.faults.add(f"{source.name}, row {side.rows[at]} repeats the header. Delete it, or give {ignore}")


def _said(
    source: Source, side: Column, entries: list[Column], labels: list[str], across: str, reading: Reading
) -> pd.DataFrame:
    """A row for each cell that says something."""
    answers, names, kind = reading.answers, side.labels(), reading.answers.kind

    def hint(column: Column, cell: str) -> str:
        text, at = f". If the column is no {across}: {typed(('ignore', column.name))}", column.position(cell)
        if kind is None and cell.isdigit():
            text += ". If the cells are ranks or scores: --cells rank or --cells score"
        row = [as_text(other.text[at].as_py()) for other in entries]
        if (
            at in (0, 1, len(names) - 1)
            and len(row) > 1
            and all(cell and not answers.is_answer(cell) for cell in row[:1])
        ):
            text += f". If the row is nobody's answer: {typed(('ignore', names.iloc[at]))}"
        return text

    if kind:
        numbers = answers.wishes(source, entries, kind, hint)
        rows = [np.flatnonzero(~np.isnan(column)) for column in numbers]
        stated = np.concatenate([column[own] for column, own in zip(numbers, rows, strict=True)])
        more = {kind: stated} | ({"cannot": stated == RULED_OUT} if RULED_OUT in stated else {})
    else:
        marks, cannot = answers.read(source, entries, hint), reading.options.cells == "cannot"
        rows = [np.flatnonzero(names != "" if cannot else yes) for yes in marks]
        more = {"cannot": np.concatenate([yes[own] for yes, own in zip(marks, rows, strict=True)])} if cannot else {}
    sides, tops = names.iloc[np.concatenate(rows)], pd.Categorical(labels).repeat([len(own) for own in rows])
    return pd.DataFrame({"side": sides.array, "top": tops, **more}, index=sides.index)


def _listed(
    source: Source, side: Column, entries: list[Column], labels: list[str], known: Known, reading: Reading
) -> pd.DataFrame:
    """Days along the top, and in each cell a list of times. The item is the day with one of the times."""
    lists: list[list[str]] = [[] for _ in side.rows]
    for day, column in zip(labels, entries, strict=True):
        for own, times in zip(lists, split_ticks(source, column, frozenset(), reading), strict=True):
            own += [f"{day} {time}" for time in times]
    if known.items is None:
        note_named(source, list(dict.fromkeys(label for own in lists for label in own)))
    return named_pairs(side, lists)
