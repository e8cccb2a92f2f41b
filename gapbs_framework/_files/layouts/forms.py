"""Forms with a row for each bin, whose cells name items: as ticks, as choices, or as what the bin cannot do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._files.account import Account, Reading
from gapbs_framework._files.cells.source import Column, Header, Source
from gapbs_framework._files.layouts.columns import columns_of, ignored_rows, role_frame, without_rows
from gapbs_framework._files.layouts.people import replaced_rows, with_namesakes_apart
from gapbs_framework._files.layouts.sides import Known, names_column
from gapbs_framework._files.layouts.ticks import note_named, split_ticks
from gapbs_framework._files.roles import LIMITS
from gapbs_framework._tables.sheet import Sheet
from gapbs_framework._text import listed, quoted


class Reports(NamedTuple):
    """The pairs that bins spoke of, and what a form says beside them.

    The sheet has `bin` and `item`, and may have `rank`, `score`, `reported` and `cannot`.
    """

    sheet: Sheet
    bins: Sheet | None = None  # all that answered, with the limits that they gave
    items: list[str] | None = None  # all that were asked about
    rest_ticked: bool = False  # whether a bin takes every item that it did not rule out


def form_table(source: Source, header: Header, known: Known, reading: Reading) -> Reports:
    """Columns of choices, or one of ticks; and beside those or alone, one of what cannot be done."""
    places, cells = reading.columns.places(source, header, "reports"), reading.options.cells
    if cells == "cannot" and "cannot" not in places and "ticks" in places:
        places["cannot"] = places.pop("ticks")
    choices = {f"choice {k}": [at] for k, at in enumerate(reading.columns.choices(source, header), start=1)}
    if source.faults.unmapped:
        source.faults.raise_if_any()
    wanted = ("bin", "contact", "cannot", *LIMITS, *(() if choices else ("ticks",)))
    roles, spare = columns_of(source, header, {role: places[role] for role in wanted if role in places} | choices)
    lists = [role for role in roles if role in ("ticks", "cannot", *choices)]
    if "bin" not in roles:
        before = [column for column in spare if column.place < min(roles[role].place for role in lists)]
        roles["bin"] = names_column(source, header, before, known, reading)
        spare.remove(roles["bin"])
    roles, spare = standing(source, roles, spare, reading)
    layout = f"a form, with {'a column for each choice' if choices else 'a list of items in a cell'}"
    reading.record(
        "reports", Account(source, layout, header.number or None, len(roles["bin"].rows), roles, spare=spare)
    )
    source.check(header, roles.values())
    if choices:
        said = [_chosen(source, roles["bin"], [roles[role] for role in choices], known, reading)]
    elif "ticks" in roles:
        said = [named_pairs(roles["bin"], split_ticks(source, roles["ticks"], known.items, reading), cells == "rank")]
    else:
        said = []
    if known.items is None:
        note_named(source, [label for frame in said for label in frame["item"].unique()])
    reading.applied |= {"cells"} if choices or cells in ("can", "cannot", "rank") else set()
    sheet = with_ruled_out(source, said, roles, known, reading)
    return Reports(sheet, answerers(source, header, roles), rest_ticked=not said)


def standing(
    source: Source, roles: dict[str, Column], others: list[Column], reading: Reading
) -> tuple[dict[str, Column], list[Column]]:
    """The columns with one row for each person."""
    roles, others = without_rows(roles, others, ignored_rows(roles["bin"], reading))
    roles = with_namesakes_apart(source, roles, reading)
    return without_rows(roles, others, replaced_rows(source, roles["bin"], others, reading))


def answerers(source: Source, header: Header, roles: dict[str, Column]) -> Sheet:
    """The bins that have a row, with their own limits."""
    frame = role_frame(source, header, {role: roles[role] for role in ("bin", *LIMITS) if role in roles}, typed_in=True)
    return Sheet(source.name, frame[frame["bin"] != ""], source.faults)


def named_pairs(bins: Column, lists: Sequence[Sequence[str]], ranked: bool = False) -> pd.DataFrame:
    """A row for each label in each bin's list. If they are ranked, the first is the best."""
    own = bins.labels().repeat([len(labels) for labels in lists])
    items = pd.Categorical(
        [label for labels in lists for label in labels], None if len(own) else pd.Index([], dtype=str)
    )
    frame = pd.DataFrame({"bin": own.array, "item": items}, index=own.index)
    return frame.assign(rank=[k + 1.0 for labels in lists for k in range(len(labels))]) if ranked else frame


def with_ruled_out(
    source: Source, said: list[pd.DataFrame], roles: dict[str, Column], known: Known, reading: Reading
) -> Sheet:
    """The pairs that bins asked for, and those that they list in the column `cannot`."""
    if "cannot" in roles:
        barred = named_pairs(roles["bin"], split_ticks(source, roles["cannot"], known.items, reading))
        said = [*(frame.assign(cannot=frame.get("cannot", False)) for frame in said), barred.assign(cannot=True)]
    return Sheet(source.name, pd.concat(said) if len(said) > 1 else said[0], source.faults)


def _chosen(source: Source, bins: Column, columns: list[Column], known: Known, reading: Reading) -> pd.DataFrame:
    """Items in one cell are tied. An item that a bin gives twice keeps its better rank."""
    frames = [
        named_pairs(bins, split_ticks(source, column, known.items, reading, commas=False)).assign(rank=float(rank))
        for rank, column in enumerate(columns, start=1)
    ]
    frame = pd.concat(frames).astype({"item": str}).sort_index(kind="stable")
    again = pd.DataFrame({"row": frame.index, "item": frame["item"].map(reading.label_key).array}).duplicated()
    if told := [
        f"{quoted(frame['item'].iloc[at])} (row {frame.index[at]}, column {quoted(columns[int(frame['rank'].iloc[at]) - 1].name)})"
        for at in np.flatnonzero(again)[:5]
    ]:
        repeats = listed(told, int(again.sum()))
        source.faults.note(f"{source.name}: an item that is chosen twice keeps its better rank: {repeats}.")
    return frame[~again.to_numpy()]
