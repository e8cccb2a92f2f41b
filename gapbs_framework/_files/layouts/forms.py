"""Reports as a form or a poll gives them: a row for each bin, with a column for each item or one cell of ticks."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._files.account import Account, Reading
from gapbs_framework._files.cells.source import Column, Header, Source, is_filled
from gapbs_framework._files.layouts.grid_columns import item_columns
from gapbs_framework._files.layouts.grids import (
    Known,
    flag_repeats,
    grid_header,
    is_turned,
    share_in,
    without_ignored_rows,
)
from gapbs_framework._files.layouts.lists import header_of, long_table, role_frame
from gapbs_framework._files.layouts.margins import refuse_margins
from gapbs_framework._files.layouts.second_answers import standing_rows
from gapbs_framework._files.layouts.ticks import split_ticks
from gapbs_framework._files.meanings.kinds import holds_answers, kind_of, numbers_rows, with_echoes_as_yes
from gapbs_framework._files.options import typed
from gapbs_framework._files.roles import LIMITS
from gapbs_framework._tables.sheet import Sheet
from gapbs_framework._text import listed, quoted

_SIDE_AMONG = 12  # a form puts some columns of its own before the name


class Reports(NamedTuple):
    """The reported pairs, and what a form says beside them."""

    sheet: Sheet
    bins: Sheet | None = None  # all that answered, with the limits that they gave
    items: list[str] | None = None  # all that were asked about


def reports_table(source: Source, known: Known, reading: Reading) -> Reports:
    """A list of pairs with an optional column `reported`, a form with ticks, or a yes/no grid."""
    header = header_of(source, "reports", reading)
    found = reading.columns.find(header, "reports")
    if "ticks" in found:
        return _ticked(source, header, known, reading)
    if {"bin", "item"} <= found.keys() or len(header.cells) < 2 or not header.number:
        elsewhere = LIMITS if reading.accounts.keys() & {"pairs", "values"} else ()
        return Reports(long_table(source, "reports", reading, without=elsewhere))
    grid = grid_header(source, lambda cell: reading.answers.meaning(cell) is not None)
    return _grid(source, header if grid is None or (found and grid.number < header.number) else grid, known, reading)


def _ticked(source: Source, header: Header, known: Known, reading: Reading) -> Reports:
    places, body = reading.columns.places(source, header, "reports"), source.body(header)
    places.pop("item", None)
    places.pop("reported", None)
    if "bin" not in places:
        places["bin"] = _side(
            source, header, [c for c in body[: places["ticks"]] if c.place not in places.values()], known, reading
        )
    body = _standing(source, body, places["bin"], reading)
    roles = {role: body[place] for role, place in places.items()}
    spare = [column for column in body if column.place not in places.values()]
    layout = "a form, with each bin's ticks in one cell"
    reading.record("reports", Account(source, layout, header.number or None, len(body[0].rows), roles, spare=spare))
    source.check(header, roles.values())
    rows, items = split_ticks(source, roles["ticks"], known.items, reading)
    bins = roles["bin"].labels().iloc[rows]
    frame = pd.DataFrame({"bin": bins.array, "item": pd.Categorical(items)}, index=bins.index)
    return Reports(Sheet(source.name, frame, source.faults), _answerers(source, header, roles, reading))


def _grid(source: Source, header: Header, known: Known, reading: Reading) -> Reports:
    places, body = reading.columns.places(source, header, "reports"), source.body(header)
    body = with_echoes_as_yes(header, body, reading.answers)
    limits = {role: place for role, place in places.items() if role in LIMITS}
    side = places.get("bin", places.get("item"))
    if side and not reading.columns.is_mapped("reports", "bin" if "bin" in places else "item"):
        side = None if share_in([header.cells[side]], known.items) else side  # an item may be called "bin"
    if side is None:
        side = _side(source, header, [column for column in body if column.place not in limits.values()], known, reading)
    top = _labels_across(header, known)
    named = places.get("item") == side and "bin" not in places
    asked = named and reading.columns.is_mapped("reports", "item")
    candidates = [
        top[c.place] for c in body if c.place != side and (not c.filled or reading.answers.occur_in(c.filled[:20]))
    ]
    turned = is_turned(body[side], candidates, known, items_named=named, asked=asked)
    down, across = ("item", "bin") if turned else ("bin", "item")
    answered = len(body[side].filled) < len(body[side].rows)
    body = without_ignored_rows(body, side, reading) if turned else _standing(source, body, side, reading)
    roles = {down: body[side]} | ({} if turned else {role: body[place] for role, place in limits.items()})
    others = [column for column in body if column not in roles.values()]
    entries = item_columns(source, others, header, top, side, known.bins if turned else known.items, across, reading)
    spare = [column for column in others if column not in entries]
    # A list of pairs with a column of answers looks much like a grid of one item.
    if not entries or (len(entries) == 1 and answered and any(kind_of(c) in ("text", "count") for c in spare)):
        _lose(source, header, places, reading)
    labels = [top[column.place] for column in entries]
    layout = f"a yes/no grid with {down}s down the side and {across}s along the top"
    reading.record("reports", Account(source, layout, header.number, len(body[side].rows), roles, labels, spare))
    source.check(header, [*roles.values(), *entries])
    if known == Known() or (turned and not named):
        _note_layout(source, body[side], labels, down, across, guessed=known == Known() and not places)
    refuse_margins(source, body[side], entries, known.items if turned else known.bins, reading)
    flag_repeats(source, across, labels)
    if turned:
        flag_repeats(source, down, body[side].labels().tolist())
    ticked = [np.flatnonzero(yes) for yes in reading.answers.read(source, entries)]
    sides = body[side].labels().iloc[np.concatenate(ticked)]
    tops = pd.Categorical(labels).repeat([len(rows) for rows in ticked])
    sheet = Sheet(source.name, pd.DataFrame({down: sides.array, across: tops}, index=sides.index), source.faults)
    if turned:
        return Reports(sheet, Sheet(source.name, pd.DataFrame({"bin": labels}), source.faults), body[side].filled)
    return Reports(sheet, _answerers(source, header, roles, reading), labels)


def _labels_across(header: Header, known: Known) -> list[str]:
    """Forms repeat the question in each header, as in 'When can you come? [Monday]'."""
    short = [found[1].strip() if (found := re.fullmatch(r"(?s).*\s\[(.+)\]", cell)) else cell for cell in header.cells]
    if len(set(short)) < len(set(header.cells)):
        return header.cells
    return [full if share_in([full], known.items) else label for full, label in zip(header.cells, short, strict=True)]


def _side(source: Source, header: Header, body: list[Column], known: Known, reading: Reading) -> int:
    """The column of labels, where no header names it."""
    body = [column for column in body[:_SIDE_AMONG] if not reading.columns.ignores(column.name)]
    for labels in known:
        for column in body:
            if share_in(column.filled[:100], labels) > 0.5 and (
                column is body[0] or not holds_answers(column, reading.answers)
            ):
                return column.place
    first_answers = next(
        (k for k, column in enumerate(body) if k and holds_answers(column, reading.answers)), len(body)
    )
    leading = body[:first_answers]
    likely = [column for column in leading if kind_of(column) not in ("time", "empty") and not numbers_rows(column)]
    if len(likely) > 1 and known != Known() and likely[0].place == 0:
        return 0
    has_gaps = bool(likely) and is_filled(likely[0].text).mean() < 0.5  # as remarks have, and names do not
    if len(likely) > 1 or not leading or has_gaps:
        _lose(source, header, {}, reading)
    return (likely or leading)[0].place


def _standing(source: Source, body: list[Column], side: int, reading: Reading) -> list[Column]:
    body = without_ignored_rows(body, side, reading)
    standing = standing_rows(source, body[side], [column for column in body if column.place != side])
    return body if standing.all() else [column.only(standing) for column in body]


def _answerers(source: Source, header: Header, roles: dict[str, Column], reading: Reading) -> Sheet:
    frame = role_frame(source, header, {role: roles[role] for role in ("bin", *LIMITS) if role in roles}, reading)
    return Sheet(source.name, frame[frame["bin"] != ""], source.faults)


def _note_layout(source: Source, side: Column, labels: list[str], down: str, across: str, *, guessed: bool) -> None:
    shown = listed([quoted(label) for label in labels[:8]], len(labels))
    other_way = f" If it is the other way round, give {typed(('column', f'item={side.name}'))}" if guessed else ""
    source.faults.note(
        f"{source.name} was read as a grid, with the {down}s in the column {quoted(side.name)} and the {across}s "
        f"{shown} along the top.{other_way}"
    )


def _lose(source: Source, header: Header, places: dict[str, int], reading: Reading) -> None:
    present = listed([quoted(header.name(k)) for k in range(min(12, len(header.cells)))], len(header.cells))
    reading.lose(
        f"{source.name}: the column {'item' if 'bin' in places else 'bin'!r} is missing: its header, row "
        f"{header.number}, has {present}; columns (--column ROLE=HEADER) maps other names"
    )
