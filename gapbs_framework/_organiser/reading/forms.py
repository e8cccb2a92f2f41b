"""Forms with a row for each bin, whose cells list items: as ticks, as choices, or as what the bin cannot do."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from gapbs_framework._core.building import check_pair_count
from gapbs_framework._core.sheet import Sheet, loosely
from gapbs_framework._core.text import quoted, some
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.answers import folded
from gapbs_framework._organiser.reading.cells.source import Column, Header, Source, few
from gapbs_framework._organiser.reading.lists import columns_of, role_cells
from gapbs_framework._organiser.reading.options import typed
from gapbs_framework._organiser.reading.people import Known, keep_last_answers, names_column, refuse_nameless
from gapbs_framework._organiser.reading.roles import LIMITS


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
    own = {role: places[role] for role in ("bin", "contact", "skills", *LIMITS) if role in places}
    table = columns_of(source, header, own | lists)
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
        fault = f"{source.name} says what bins cannot do, so all items must be listed: --items FILE"
        raise reading.lost(fault, "table")
    else:
        check_pair_count(table.rows * len(known.item_labels), options.max_pairs)
        said = named_pairs(roles["bin"], [known.item_labels if name else () for name in roles["bin"].labels])
    return form_reports(table, said, None, known, reading)._replace(implied=lists.keys() == {"cannot"})


def form_reports(
    table: Account, said: pd.DataFrame, asked: list[str] | None, known: Known, reading: Reading
) -> Reports:
    """What is common to all tables with a row for each bin: its limits, and a list of what it cannot do."""
    source, roles = table.source, table.roles
    reading.record("reports", table)
    if asked is None and known.items is None and (named := some(said["item"].unique().tolist(), 12)):
        source.note(f"the answers name the items {named}. If one means 'none', give --no TEXT.")
    if "cannot" in roles:
        barred = named_pairs(roles["bin"], ruled_out(source, roles["cannot"], known, reading))
        said = pd.concat([said.assign(cannot=said.get("cannot", False)), barred.assign(cannot=True)])
    nameless = (said["bin"] == "").to_numpy()
    refuse_nameless(source, said.index[nameless].unique().tolist(), reading)
    said = said[~nameless]
    own = {role: roles[role] for role in ("bin", "skills", *LIMITS) if role in roles}
    bins = pd.DataFrame(role_cells(source, own, reading, typed_in=True))
    bins = bins[bins["bin"] != ""]
    return Reports(Sheet(source.name, said, source.faults), Sheet(source.name, bins, source.faults), asked)


def ruled_out(source: Source, column: Column, known: Known, reading: Reading) -> list[list[str]]:
    """The items that each cell names. Where the items have days, it may name those too."""
    if known.days is None or known.items is None:
        return split_ticks(source, column, known.items, reading)
    days, meant = known.days, dict[str, list[str]]()
    lists = split_ticks(source, column, known.items, reading, is_day=days.is_day)
    for row, labels in zip(column.rows, lists, strict=True):
        for label in labels:
            if label not in meant and loosely(label) not in known.items and days.is_day(label):
                meant[label] = days.items_on(source, f"row {row}, column {quoted(column.name)}", label)
    return [list(dict.fromkeys(item for label in labels for item in meant.get(label, [label]))) for labels in lists]


def named_pairs(bins: Column, lists: Sequence[Sequence[str]]) -> pd.DataFrame:
    """A row for each label in each bin's list."""
    own, items = bins.labels.repeat([len(labels) for labels in lists]), [x for labels in lists for x in labels]
    return pd.DataFrame({"bin": own.array, "item": pd.Categorical(pd.array(items, dtype=str))}, index=own.index)


def _chosen(source: Source, bins: Column, columns: list[Column], known: Known, reading: Reading) -> pd.DataFrame:
    """Items in one cell are tied. An item that a bin gives twice keeps its better rank."""
    lists = [split_ticks(source, column, known.items, reading, commas=False) for column in columns]
    frame = pd.concat([named_pairs(bins, own).assign(rank=k + 1.0) for k, own in enumerate(lists)])
    frame = frame.astype({"item": str}).sort_index(kind="stable")
    again = pd.MultiIndex.from_arrays([frame.index, frame["item"].map(reading.label_key)]).duplicated()
    repeats = frame[again].itertuples()
    if told := [f"{quoted(x)} (row {row}, column {quoted(columns[int(k) - 1].name)})" for row, _, x, k in repeats]:
        source.note(f"a repeated choice counts as an empty cell: {few(told, 5)}.")
    return frame[~again]


_NONE = {"none", "no", "n/a"}  # if the items are listed, and none is called so
_USUAL, _ANY = r"[;\n]", r"[;,|\n]"


def split_ticks(
    source: Source,
    column: Column,
    known: frozenset[str] | None,
    reading: Reading,
    *,
    commas: bool = True,
    is_day: Callable[[str], bool] | None = None,
) -> list[list[str]]:
    """The labels in each row. `commas` says whether a comma may stand between two labels that no table lists.

    How one cell is split never depends on another, or a bin could change a rival's report by hiding a tick.
    """
    given, answers = source.options.separator, reading.answers
    pattern = re.escape(given.replace("\\n", "\n")) if given else _USUAL if known is None else _ANY
    if not given and known is None and commas:
        _check_separator(source, column, reading)
    answers.has_lists = True
    longest = max((len(re.findall(pattern, label)) for label in known or ()), default=0) + 1
    if given and given.isspace() and known:  # loose labels have lost their spaces
        longest = 10
    if is_day:
        longest = max(longest, 3)  # as in 'Sun, June 6, 2027'

    def is_known(label: str) -> bool:
        return loosely(label) in (known or ()) or bool(is_day and is_day(label))

    codes, cells = column.distinct
    nothing = answers.refusals | _NONE if known else answers.refusals
    ticks = [[] if folded(x) in nothing and not is_known(x) else _labels(x, pattern, is_known, longest) for x in cells]
    return [ticks[code] for code in codes.tolist()]


def _check_separator(source: Source, column: Column, reading: Reading) -> None:
    """A comma may stand between two ticks or belong to a label. Semicolons elsewhere show that it belongs.

    Anybody can type a semicolon. So one row alone shows it only for the labels that stand in that row.
    """
    doubtful = [cell for cell in column.filled if re.search("[,|]", cell)]
    if not doubtful:
        return
    lists = column.labels[column.rows_with(lambda cell: bool(re.search(_USUAL, cell)))].tolist()
    shown = {*lists, *(label.strip() for cell in lists for label in re.split(_USUAL, cell))}
    unshown = [cell for cell in doubtful if cell not in shown] if len(lists) < 2 else []
    cell = (unshown or doubtful)[0]
    mark = "," if "," in cell else "|"
    if unshown:
        text = (
            f"{source.name}, {column.where(cell)}: {quoted(cell)} may be one item or several. A list of the items "
            "(--items FILE) would tell."
        )
        ways = {"They are several": [("separator", mark)], "It is one": [("separator", ";")]}
        reading.stop(text, ways, column)
    else:
        source.faults.note(
            f"{source.name}, column {quoted(column.name)}: answers were split at ';' and not at {mark!r}. To confirm "
            f"that, give {typed(('separator', ';'))} or a table of items."
        )


def _labels(cell: str, pattern: str, is_known: Callable[[str], bool], longest: int) -> list[str]:
    """The split with the fewest unknown labels, and then the fewest labels. A known one may hold separators."""
    parts = re.split(f"({pattern})", cell)
    count = len(parts) // 2 + 1
    best: list[tuple[int, int, int, str]] = [(0, 0, 0, "")] * (count + 1)  # unknown, labels, next piece, label
    for start in reversed(range(count)):
        choices = []
        for end in range(start + 1, min(count, start + longest) + 1):
            label = "".join(parts[2 * start : 2 * end - 1]).strip()
            if label[:1] == label[-1:] == '"' and not is_known(label):
                label = label[1:-1].strip()
            if (fits := is_known(label)) or end == start + 1:
                choices.append((best[end][0] + bool(label and not fits), best[end][1] + 1, end, label))
        best[start] = min(choices)
    labels, at = [], 0
    while at < count:
        _, _, at, label = best[at]
        labels.append(label)
    return list(dict.fromkeys(filter(None, labels)))
