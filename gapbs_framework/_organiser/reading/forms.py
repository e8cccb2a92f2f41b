"""Forms with a row for each bin, whose cells name items: as ticks, as choices, or as what the bin cannot do."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from gapbs_framework._core.building import check_pair_count
from gapbs_framework._core.sheet import Sheet
from gapbs_framework._core.text import listed, quoted
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.cells.source import Column, Header, Source, some
from gapbs_framework._organiser.reading.lists import columns_of, role_cells
from gapbs_framework._organiser.reading.people import Known, keep_last_answers, names_column, refuse_nameless
from gapbs_framework._organiser.reading.roles import LIMITS
from gapbs_framework._organiser.reading.ticks import split_ticks


class Reports(NamedTuple):
    """The pairs that bins spoke of, and what a form says beside them."""

    sheet: Sheet  # with `bin` and `item`, and perhaps `rank`, `score`, `reported` and `cannot`
    bins: Sheet | None = None  # all that answered, with the limits that they gave
    items: Sequence[str] | None = None  # all that were asked about
    implied: bool = False  # whether its ticks only mean "not ruled out"
    is_list: bool = False  # whether it lists the bins and the items, in their order, as the operator's tables would


def form_table(source: Source, header: Header, known: Known, reading: Reading) -> Reports:
    """Columns of choices, or one of ticks; and beside those or alone, one of what cannot be done."""
    places, options = reading.columns.places(source, header, "reports"), reading.options
    if options.choices and "choice" not in places:
        raise reading.lost(f"{source.name} does not have all the columns of --choice: {some(options.choices, 12)}")
    if options.cells == "cannot" and "ticks" in places and "cannot" not in places:
        places["cannot"] = places.pop("ticks")
    choices = {f"choice {k}": [at] for k, at in enumerate(places.get("choice", ()), start=1)}
    lists = {role: places[role] for role in ("cannot", *(() if choices else ["ticks"])) if role in places} | choices
    table = columns_of(
        source, header, {r: places[r] for r in ("bin", "contact", "skills", *LIMITS) if r in places} | lists
    )
    if "bin" not in places:
        before = [column for column in table.spare if [column.place] < min(lists.values())]
        table.assign("bin", names_column(source, before, known, reading))
    keep_last_answers(table, [table.roles[role] for role in lists], known, reading)
    roles, table.layout = table.roles, f"a form, with {'a column for each choice' if choices else 'lists of items'}"
    source.check(header, roles.values())
    reading.applied |= {"cells"} if options.cells in ("can", "cannot", "rank") or choices else set()
    if choices:
        said = _chosen(source, roles["bin"], [roles[role] for role in choices], known, reading)
    elif "ticks" in roles:
        said = named_pairs(roles["bin"], split_ticks(source, roles["ticks"], known.items, reading))
        said = said.assign(rank=said.groupby(level=0).cumcount() + 1.0) if options.cells == "rank" else said
    elif known.items is None:
        raise reading.lost(
            f"{source.name} says what bins cannot do, so all items must be listed: --items FILE", "table"
        )
    else:
        check_pair_count(table.rows * len(known.item_labels), options.max_pairs)
        said = named_pairs(roles["bin"], [known.item_labels if name else () for name in roles["bin"].labels()])
    return form_reports(table, said, None, known, reading)._replace(implied=lists.keys() == {"cannot"})


def form_reports(
    table: Account, said: pd.DataFrame, asked: list[str] | None, known: Known, reading: Reading
) -> Reports:
    """What is common to all tables with a row for each bin: its limits, and a list of what it cannot do."""
    source, roles = table.source, table.roles
    reading.record("reports", table)
    if asked is None and known.items is None and (named := some(said["item"].unique().tolist(), 12)):
        source.faults.note(f"{source.name}: the answers name the items {named}. If one means 'none', give --no TEXT.")
    if "cannot" in roles:
        barred = named_pairs(roles["bin"], ruled_out(source, roles["cannot"], known, reading))
        said = pd.concat([said.assign(cannot=said.get("cannot", False)), barred.assign(cannot=True)])
    nameless = (said["bin"] == "").to_numpy()
    refuse_nameless(source, said.index[nameless].unique().tolist(), reading)
    said = said[~nameless]
    own = {role: roles[role] for role in ("bin", "skills", *LIMITS) if role in roles}
    bins = pd.DataFrame(role_cells(source, own, reading, typed_in=True))
    return Reports(
        Sheet(source.name, said, source.faults), Sheet(source.name, bins[bins["bin"] != ""], source.faults), asked
    )


def ruled_out(source: Source, column: Column, known: Known, reading: Reading) -> list[list[str]]:
    """The items that each cell names. Where the items have days, it may name those too."""
    if known.days is None or known.items is None:
        return split_ticks(source, column, known.items, reading)
    return known.days.ruled_out(source, column, known.items)


def named_pairs(bins: Column, lists: Sequence[Sequence[str]]) -> pd.DataFrame:
    """A row for each label in each bin's list."""
    own, items = bins.labels().repeat([len(labels) for labels in lists]), [x for labels in lists for x in labels]
    return pd.DataFrame({"bin": own.array, "item": pd.Categorical(pd.array(items, dtype=str))}, index=own.index)


def _chosen(source: Source, bins: Column, columns: list[Column], known: Known, reading: Reading) -> pd.DataFrame:
    """Items in one cell are tied. An item that a bin gives twice keeps its better rank."""
    lists = [split_ticks(source, column, known.items, reading, commas=False) for column in columns]
    frame = pd.concat([named_pairs(bins, own).assign(rank=k + 1.0) for k, own in enumerate(lists)])
    frame = frame.astype({"item": str}).sort_index(kind="stable")
    again = pd.MultiIndex.from_arrays([frame.index, frame["item"].map(reading.label_key)]).duplicated()
    told = [
        f"{quoted(x)} (row {row}, column {quoted(columns[int(k) - 1].name)})"
        for row, _, x, k in frame[again].itertuples()
    ]
    if told:
        source.faults.note(f"{source.name}: a repeated choice counts as an empty cell: {listed(told[:5], len(told))}.")
    return frame[~again]
