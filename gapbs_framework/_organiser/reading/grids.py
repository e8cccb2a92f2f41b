"""Grids with a cell for each bin and item: the participants' answers, and the operator's values and sizes."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from gapbs_framework._core.building import check_pair_count
from gapbs_framework._core.sheet import Sheet, loosely
from gapbs_framework._core.text import quoted, some
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.answers import RULED_OUT, Answers, kind_of, means, numbers_rows
from gapbs_framework._organiser.reading.cells.source import Column, Header, Source, is_filled
from gapbs_framework._organiser.reading.forms import Reports, form_reports, named_pairs, split_ticks
from gapbs_framework._organiser.reading.header import grid_header, other_questions, short_label
from gapbs_framework._organiser.reading.lists import columns_of
from gapbs_framework._organiser.reading.numbers import parse_numbers, readings
from gapbs_framework._organiser.reading.options import NAMELESS_ROWS, typed
from gapbs_framework._organiser.reading.people import (
    Known,
    flag_repeats,
    is_among,
    is_turned,
    keep_last_answers,
    loose_set,
    names_column,
)
from gapbs_framework._organiser.reading.roles import LIMITS
from gapbs_framework.errors import InputError

_TALLY = re.compile(r"(\d[\d:/+() ]*)?")  # some polls count each kind of answer, as in 2:0:1


def grid_table(source: Source, header: Header, known: Known, reading: Reading, role: str) -> Reports:
    """The bins stand down the side, or along the top. `role` is what a header of the side may be called."""
    answers, cells, top = reading.answers, reading.answers.kind or reading.options.cells, _labels_across(header, known)
    table, named = _with_side(source, header, known, reading, role)
    side, by_name = table.roles.pop("side"), named and role == "item"
    answered = [top[c.place] for c in table.spare if not c.filled or any(map(answers.is_answer, c.filled[:20]))]
    asked = by_name and reading.columns.is_mapped("reports", "item")
    turned = is_turned(side, answered, known, items_named=by_name, asked=asked)
    down, across = ("item", "bin") if turned else ("bin", "item")
    if turned:
        table.roles, table.spare = {}, sorted([*table.spare, *table.roles.values()], key=lambda column: column.place)
    table.roles[down], repeated = side, len(side.filled) < table.rows
    _drop_margins(table, side, known, reading)
    if turned:
        table.drop(reading.columns.ignored_rows("reports", table.roles[down]))
    else:
        keep_last_answers(table, _likely_items(table, top, known, reading), known, reading)
    side, others = table.roles[down], table.spare if cells == "list" else list(map(answers.without_echoes, table.spare))
    listing = known.bins if turned else None if cells == "list" else known.items
    days = [label for label in top if known.days and cells == "cannot" and not turned and _is_day_off(label, known)]
    listing = listing | loose_set(days) if listing else listing
    if listing is None and not turned and (cells in (None, "can") or _is_joined(header)):
        reading.from_answers.add("headers")
    shown = {loosely(name.removeprefix("bins.")) for name in reading.options.show} if listing is None else set()
    entries = item_columns(table, [c for c in others if loosely(c.name) not in shown], top, listing, across, reading)
    table.spare, labels = [c for c in others if c not in entries], [top[column.place] for column in entries]
    # A list of pairs with a column of answers looks much like a grid of one item.
    if not entries or (len(entries) == 1 and repeated and any(kind_of(c) in ("text", "count") for c in table.spare)):
        raise reading.lost(
            f"{source.name}: the column {'item' if named else 'bin'!r} is missing, and no columns hold yes and no. Say "
            "what the columns mean, with --column ROLE=HEADER, --choice HEADER, --cells or --grade WORD=N"
        )
    what = "a yes/no grid" if cells in (None, "can") else f"a grid of {'refusal' if cells == 'cannot' else cells}s"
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
        times = zip(*(split_ticks(source, column, frozenset(), reading) for column in entries), strict=True)
        lists = [[f"{day} {time}" for day, own in zip(labels, row, strict=True) for time in own] for row in times]
        return form_reports(table, named_pairs(side, lists), None, known, reading)
    frame = _said(source, side, entries, labels, across, reading).rename(columns={"side": down, "top": across})
    if days:
        frame = _with_days_off(source, frame, days, known)
    if not turned:
        return form_reports(table, frame, labels, known, reading)._replace(implied=cells == "cannot")
    flag_repeats(source, down, side.labels.tolist())
    reading.record("reports", table)
    bins = Sheet(source.name, pd.DataFrame({"bin": labels}), source.faults)
    return Reports(Sheet(source.name, frame, source.faults), bins, side.filled, cells == "cannot")


def _with_side(source: Source, header: Header, known: Known, reading: Reading, role: str) -> tuple[Account, bool]:
    """The columns, of which one has the role "side"; and whether a header names that one."""
    places, kept = reading.columns.places(source, header, "reports"), {}
    for key in (key for key in (role, "contact", "cannot", "skills", *LIMITS) if key in places):
        at = places[key][0]
        cells = [cell for row in source.top if row.number > header.number for cell in row.cells[at : at + 1] if cell]
        answered = key != role and 2 * sum(map(reading.answers.is_answer, cells)) >= len(cells)
        is_item = answered or (at and is_among(header.cells[at], known.items))  # called "bin" or "contact"
        if key in LIMITS or reading.columns.given("reports", key) or not is_item:
            kept["side" if key == role else key] = places[key]
    table = columns_of(source, header, kept)
    if "side" not in kept:
        days = [k for k, column in enumerate(table.spare) if column.title.endswith("]")]
        before = table.spare[: min(days, default=1)] if reading.options.cells == "list" else table.spare
        table.assign("side", names_column(source, before, known, reading))
    return table, "side" in kept


def _labels_across(header: Header, known: Known) -> list[str]:
    """Of the names that a column has, the one that the items have; or else the shortest that tells it from others."""
    short = list(map(short_label, header.cells))
    short = header.cells if len(set(short)) < len(set(header.cells)) else short
    return [
        next((name for name in (full, label, *header.aliases.get(k, ())) if is_among(name, known.items)), label)
        for k, (full, label) in enumerate(zip(header.cells, short, strict=True))
    ]


def _is_joined(header: Header) -> bool:
    """Whether it is made of several rows, of which a participant may have typed the last."""
    return 0 < header.first < header.number and not header.aliases


def _is_set_aside(column: Column, label: str, reading: Reading) -> bool:
    return reading.columns.ignores_column("reports", column) or reading.columns.ignores(label) or column.automatic


def _likely_items(table: Account, top: list[str], known: Known, reading: Reading) -> list[Column]:
    """Enough to tell an empty answer. Which columns are items is settled later, by the rows that count."""
    columns = [column for column in table.spare if not _is_set_aside(column, top[column.place], reading)]
    listed = [column for column in columns if is_among(top[column.place], known.items)]
    others, right = _other_questions(columns), [column for column in columns if column.place > table.roles["bin"].place]
    return listed or [column for column in right or columns if column not in others and kind_of(column) != "time"]


def _is_day_off(label: str, known: Known) -> bool:
    return known.days is not None and not is_among(label, known.items) and known.days.is_day(label)


def _with_days_off(source: Source, said: pd.DataFrame, days: list[str], known: Known) -> pd.DataFrame:
    """A grid of refusals with days along the top, as one with items. What is not ruled out is ticked."""
    assert known.days is not None
    meant = {day: known.days.items_on(source, f"column {quoted(day)}", day) for day in days}
    barred = said[said["cannot"]].astype({"item": object})
    barred = barred.assign(item=barred["item"].map(lambda label: meant.get(label, [label]))).explode("item").dropna()
    people = said.drop_duplicates("bin")
    ticks = people.assign(
        item=pd.Series([known.item_labels] * len(people), people.index, object), cannot=False
    ).explode("item")
    return pd.concat([ticks, barred]).astype({"item": str})


def _drop_margins(table: Account, side: Column, known: Known, reading: Reading) -> None:
    """A row of totals, a poll's comments below it, or the header once more, would become bins."""
    name, titles = table.source.name, [column.title for column in (side, *table.spare)]
    margins = np.zeros(table.rows, dtype=bool)
    before_gap = np.flatnonzero(np.diff(side.rows) > 1).tolist()  # no participant can leave a row empty
    repeats = np.flatnonzero(side.labels == side.title).tolist()
    for at in sorted({0, table.rows - 1, *before_gap, *repeats}) if table.rows else ():
        label, cells = side.cell(at), [column.cell(at) for column in table.spare]
        totals = means("total", label) and all(map(_TALLY.fullmatch, cells))
        is_margin = any(cells) and (totals or [label, *cells] == titles)
        if margins[at] or not is_margin or is_among(label, known.bins) or is_among(label, known.items):
            continue
        margins[at] = True
        if not reading.columns.ignores(label):
            what = "holds totals" if totals else "repeats the header"
            reading.faults.note(f"{name}: row {side.rows[at]}, {quoted(label)}, {what} and was left out.")
        if totals and at in before_gap and means("remarks", heading := side.cell(at + 1)):
            margins[at:] = True
            reading.faults.note(f"{name}: row {side.rows[at + 1]}, {quoted(heading)}, and all below it were left out.")
    table.drop(margins)


def _said(
    source: Source, side: Column, entries: list[Column], top: list[str], across: str, reading: Reading
) -> pd.DataFrame:
    """A row for each cell that says something."""
    answers, names, kind = reading.answers, side.labels, reading.answers.kind

    def hint(column: Column, cell: str) -> str:
        text, at = f". If the column is no {across}: {typed(('ignore', column.name))}", column.position(cell)
        if column.rows_with(answers.is_answer).sum() == 1:
            text += f" (only {column.where(next(filter(answers.is_answer, column.filled)))} has an answer)"
        if kind is None and cell.isdigit():
            text += ". For ranks or scores: --cells rank or --cells score"
        is_full = all(other.cell(at) not in ("", "0") for other in entries)
        if at in (0, 1, len(names) - 1) and is_full and "." not in cell and not answers.unknown:
            text += f". If the row is nobody's: {typed(('ignore', side.cell(at) or NAMELESS_ROWS))}"
        return text

    cannot = reading.options.cells == "cannot"
    said = answers.wishes(source, entries, kind, hint) if kind else answers.read(source, entries, hint)
    rows = [np.flatnonzero(~np.isnan(own) if kind else names != "" if cannot else own) for own in said]
    stated = np.concatenate([own[kept] for own, kept in zip(said, rows, strict=True)])
    more = {kind: stated, "cannot": stated == RULED_OUT} if kind else {"cannot": stated} if cannot else {}
    sides, tops = names.iloc[np.concatenate(rows)], pd.Categorical(top).repeat([len(own) for own in rows])
    return pd.DataFrame({"side": sides.array, "top": tops, **more}, index=sides.index)


_FEW, _MANY = 4, 12  # distinct cells


def item_columns(
    table: Account, columns: list[Column], top: list[str], known: frozenset[str] | None, role: str, reading: Reading
) -> list[Column]:
    """The columns that stand for an item, or in a turned grid for a bin. `top` has the labels by place."""
    source, side = table.source, table.roles["bin" if role == "item" else "item"].place
    answers = reading.answers
    columns = [c for c in columns if (top[c.place] or c.filled) and not _is_set_aside(c, top[c.place], reading)]
    if known is not None:
        listed = [column for column in columns if is_among(top[column.place], known)]
        complete = answers.kind is not None and len(listed) >= len(known)  # then other numbers are no misspelt item
        for column in columns if listed and not complete else ():
            if column not in listed and _says_yes(column, answers) and _may_be_item(column, answers):
                source.faults.add(
                    f"{source.name}, {column.where(_says_yes(column, answers))}: unknown {role} "
                    f"{quoted(top[column.place])}: no other table lists it, but this cell asks for it. Mend the "
                    f"label, or leave the column out with {typed(('ignore', column.name))}"
                )
        return listed
    if answers.kind or reading.options.cells in ("cannot", "list"):  # an empty column matters, so only headers count
        others = _other_questions(columns)
        columns = [column for column in columns if column not in others]
        return [column for column in columns if column.place > side] or columns
    found = _by_their_cells(columns, side, answers)
    others = _other_questions(found)
    _flag_other_questions(source, found, others, reading)
    return [column for column in found if column not in others or _says_yes(column, answers)]


def _says_yes(column: Column, answers: Answers) -> str:
    """The first cell that does, or nothing."""
    return next((cell for cell in column.filled if answers.is_answer(cell) and answers.meaning(cell) is not False), "")


def _may_be_item(column: Column, answers: Answers) -> bool:
    words = (kind_of(column) == "text" and len(column.filled) <= _MANY) or all(map(answers.is_answer, column.filled))
    return words and not (numbers_rows(column) or means("remarks", column.title))


def _other_questions(columns: list[Column]) -> set[Column]:
    return {columns[k] for k in other_questions([column.title for column in columns])}


def _by_their_cells(columns: list[Column], side: int, answers: Answers) -> list[Column]:
    """The columns that hold yes and no, or that should. Their other cells will be faults."""
    columns = [column for column in columns if not numbers_rows(column)]
    clean = [column for column in columns if column.filled and all(map(answers.is_answer, column.filled))]
    if not clean:  # nobody has answered yet, one row is at fault throughout, or this is no grid
        right = [column for column in columns if column.place > side]
        answered = [column for column in right if any(map(answers.is_answer, column.filled))]
        return answered or ([] if any(column.filled for column in right) else right)
    words = {cell for column in clean for cell in column.filled}
    says_no = all("" not in c.distinct[1] for c in clean) and any(answers.meaning(word) is False for word in words)
    in_words = not any(map(str.isdigit, words))

    def is_item(column: Column) -> bool:
        inside, kind = clean[0].place <= column.place <= clean[-1].place, kind_of(column)
        if kind == "empty":
            return inside or (column.place > side and not says_no)
        odd = int(column.rows_with(lambda cell: bool(cell) and not answers.is_answer(cell)).sum())
        answered, yes = any(map(answers.is_answer, column.filled)), bool(_says_yes(column, answers))
        if not odd or kind == "time":
            return answered
        if kind != "text":  # ages, years and the like stand outside, and differ from the answers in several ways
            named = column.place < side or means("identifier", column.name)
            full = all(cell.isdigit() and cell != "0" for cell in column.distinct[1])
            if words == {"1"} and "2" in column.filled and not named and 2 * len(clean) <= len(columns):
                return True  # these may be ranks
            if odd == 1 and yes and not in_words and not (means("identifier", column.name) and len(column.rows) < 3):
                return True  # without that one cell it would be an item
            signs = (in_words or full) + (odd > 1) + (named and (odd > 1 or full or not yes))
            return inside or signs < (2 if answered or (odd == 1 and not named and len(column.rows) > 1) else 1)
        if yes and (odd == 1 or len(column.filled) <= _MANY):
            return True
        # Where every item is answered with a yes or a no, a column with gaps is another question.
        if column.place < side or (says_no and "" in column.distinct[1]) or means("remarks", column.name):
            return False
        return answered or not (len(column.filled) > _FEW or any(" " in cell or "@" in cell for cell in column.filled))

    return list(filter(is_item, columns))


def _flag_other_questions(source: Source, columns: list[Column], others: set[Column], reading: Reading) -> None:
    """A form also asks 'Do you have a car?' and 'How many?', and a remark may be 'ok'. None must become an item."""
    answers = reading.answers
    counts = [] if answers.are_ratings else [c for c in columns if all(map(str.isdigit, c.distinct[1])) and c.filled]
    words = {cell: column for column in reversed(columns) if column not in counts for cell in column.filled}
    if not any(map(answers.is_answer, words)) or any(map(str.isdigit, words)):
        counts = []
    for column in columns:
        ignore, yes = typed(("ignore", column.name)), _says_yes(column, answers)
        if column in counts:
            word, other = next(iter(words.items()))
            source.faults.add(
                f"{source.name}, column {quoted(column.name)}: it has numbers, but {other.where(word)} has "
                f"{quoted(word)}. If it is how many items the bin takes at most, give "
                f"{typed(('column', f'max_items={column.name}'))}. To leave it out, give {ignore}. If its 1 is a "
                "tick, give --yes 1"
            )
        elif column in others and yes:
            source.faults.add(
                f"{source.name}, {column.where(yes)}: {quoted(yes)} says yes, but the column looks like another "
                f"question. If it is, give {ignore}. If it is an item, list the items (--items FILE)"
            )


def matrix_pairs(values: Source, sizes: Source | None, known: Known, reading: Reading) -> Sheet:
    """Pairs from a grid of values and one of sizes, matched by their labels. An empty cell is no pair."""
    frames = [_numbers(source, role, known, reading) for role, source in (("value", values), ("size", sizes)) if source]
    values.faults.raise_if_any()
    if sizes is None:
        return Sheet(values.name, frames[0].set_index("row"), values.faults)
    both = frames[0].merge(frames[1], on=["bin", "item"], how="outer", suffixes=("", " of size"))
    rows = both["row"].fillna(both["row of size"]).astype(int)
    frame = both[["bin", "item", "value", "size"]].set_axis(list(map(_Place, rows, both["item"])))
    return Sheet(f"{values.name} and {sizes.name}", frame, values.faults)


@dataclass(frozen=True)
class _Place:
    """A row's name that messages show without quotes."""

    row: int
    item: str

    def __str__(self) -> str:
        return f"{self.row} (item {quoted(self.item)})"


def _numbers(source: Source, role: str, known: Known, reading: Reading) -> pd.DataFrame:
    """One row for each filled cell."""
    name, header = f"{role}s", grid_header(source, lambda cell: bool(readings(cell)[0]))
    if header is None:
        raise InputError(f"{source.name} must be a grid, with bins down the side and items along the top")
    places = reading.columns.places(source, header, name)
    places = {key: own for key, own in places.items() if own == [0] or reading.columns.is_mapped(name, key)}
    table = columns_of(source, header, {"side": places.get("bin", places.get("item", [0]))})
    table.drop(reading.columns.ignored_rows(name, table.roles["side"]))
    side, others = table.roles["side"], table.spare
    spare = [column for column in others if reading.columns.ignores_column(name, column)]
    entries = [column for column in others if column not in spare]
    top = [header.cells[column.place] for column in entries]
    check_pair_count(len(side.rows) * len(top), source.options.max_pairs)
    named = "item" in places and "bin" not in places
    turned = is_turned(side, top, known, items_named=named, asked=named and reading.columns.is_mapped(name, "item"))
    down, across = ("item", "bin") if turned else ("bin", "item")
    layout = f"a grid with {down}s down the side and {across}s along the top"
    if (turned and not named) or (known == Known() and not places):
        other_way = f" If it is the other way round, give {typed(('column', f'{name}.item={side.name}'))}"
        reading.faults.note(f"{source.name} was read as {layout}.{'' if turned else other_way}")
    reading.record(name, Account(source, layout, header.number, len(side.rows), {down: side}, spare, top))
    source.check(header, [side, *entries])
    labels = side.labels.to_numpy(dtype=object)
    flag_repeats(source, down, labels.tolist())
    flag_repeats(source, across, top)
    held = [column.numbers for column in entries if column.numbers is not None]
    texts = pa.concat_arrays([pa.array([], pa.string()), *(column.text for column in entries)])
    rows = pd.Index(np.tile(side.rows, len(entries)))
    cells = Column(role, 0, rows, texts, numbers=np.concatenate(held) if held else None)  # all columns, end to end
    filled = is_filled(cells.text)
    numbers = parse_numbers(source, [cells.only(filled)])[0]
    column_of, row_of = np.divmod(np.flatnonzero(filled), max(1, len(labels)))
    frame = pd.DataFrame({down: labels[row_of], across: np.array(top, dtype=object)[column_of]}).astype(str)
    frame = frame.assign(row=numbers.index, **{role: numbers.to_numpy()})
    amounts = pd.to_numeric(frame[role], errors="coerce")
    for kind, label in [(down, x) for x in labels[1:][-1:]] + [(across, x) for x in top[1:][-1:]]:
        if means("total", label):  # totals would become one more bin or item, and the most valuable one
            adds_up = np.isclose(2 * amounts[frame[kind] == label].sum(), amounts.sum())
            text = f"{source.name}: {quoted(label)} looks like totals. If it is, give {typed(('ignore', label))}"
            if adds_up:
                source.faults.add(f"{text}. If not, give it another name")
            else:
                source.faults.note(text)
    return frame
