"""Which column has the names, and whose row is whose."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count, dropwhile
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from gapbs_framework._core.arrays import Bools
from gapbs_framework._core.sheet import loosely
from gapbs_framework._core.text import listed, quoted, some
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.answers import means, numbers_rows
from gapbs_framework._organiser.reading.cells.source import Column, Source, few, is_filled, normal
from gapbs_framework._organiser.reading.moments import moment_of, spelt
from gapbs_framework._organiser.reading.options import EMPTY_ANSWERS, NAMELESS_ROWS
from gapbs_framework._organiser.reading.timetable import Days

_COMMENT = re.compile(r"#\D|//|[`~*=_-]{2}|[*%;(\[<]|.*:$")
_MOST_ASKED = 3


class Known(NamedTuple):
    """What other tables list. None where no table does."""

    bins: frozenset[str] | None = None  # in their loose forms
    items: frozenset[str] | None = None
    item_labels: Sequence[str] = ()
    days: Days | None = None


def loose_set(labels: Iterable[str]) -> frozenset[str]:
    """The labels as `Known` holds them. A time also stands in its usual spelling."""
    return frozenset(loosely(form) for label in labels for form in (label, spelt(label) if ":" in label else label))


def is_among(label: str, known: frozenset[str] | None) -> bool:
    """Whether it is known in one of those forms."""
    return known is not None and not known.isdisjoint(loose_set([label]))


def share_in(labels: Sequence[str], known: frozenset[str] | None) -> float:
    """How many of the labels are known, from 0 to 1."""
    return sum(is_among(label, known) for label in labels) / len(labels) if labels and known else 0.0


def names_column(source: Source, body: list[Column], known: Known, reading: Reading) -> Column:
    """The only column before the answers that can hold names. If there are two, the user must say."""
    body = [c for c in body if not (c.automatic or reading.columns.ignores_column("reports", c))][:12]
    said = {c: list(map(reading.answers.is_answer, reading.answers.without_echoes(c).sample)) for c in body}
    # Numbers may stand for names, but not under the header of an item.
    items = [c for c in body if all(said[c]) and (c.title.endswith("]") or is_among(c.title, known.items))]
    body = list(dropwhile(items.__contains__, body)) or body
    for labels, column in ((labels, column) for labels in known[:2] for column in body):
        if share_in(column.labels[:100].tolist(), labels) > 0.5 and (column is body[0] or not all(said[column])):
            return column
    leading, names = list[Column](), dict[Column, list[str]]()
    for column in body:
        if leading and said[column] and (any if names else all)(said[column]):
            break
        leading.append(column)
        cells = [cell for cell in column.labels[:200] if cell and not means("timestamp", cell)]
        if (cells and not numbers_rows(column)) or (not len(column.rows) and means("name", column.name) and not names):
            names[column] = cells
    for first in list(names or leading)[:1]:
        count, rows = len(names.get(first, ())), min(200, len(first.rows))
        is_full = 2 * count > rows - (rows != 2 or len(leading) == 1)  # as names are, and remarks are not
        if not names or (is_full and (len(names) == 1 or (known != Known() and not first.place))):
            if not names and rows and len(leading) == len(body):
                source.note(f"no column has names, so {quoted(first.name)} stands for them.")
            return first
    rivals = few([f"{quoted(cells[0])} ({column.where(cells[0])})" for column, cells in names.items()], 4)
    hint = f". These cells may be names: {rivals}" if names else ""
    raise reading.lost(f"{source.name}: it is not clear which column has the names. Give --column bin=HEADER{hint}")


def is_turned(side: Column, top: Sequence[str], known: Known, *, items_named: bool, asked: bool) -> bool:
    """Whether the bins run along the top. Labels decide, and where they cannot, the header of the side does."""
    down, across = share_in(side.filled, known.bins), share_in(top, known.bins)
    if down != across and (down == 1 or across > 0.5 or not asked):
        return across > max(down, 0.5) or (across == 0.5 and not down)
    if known.bins is None and known.items is not None and not asked:
        down, across = share_in(side.filled, known.items), share_in(top, known.items)
        return across == 0 < down or across <= 0.5 < down == 1
    return asked or (items_named and known.bins is None)


def flag_repeats(source: Source, role: str, labels: Sequence[str]) -> None:
    """A grid has one row or column for each label."""
    for label in [label for label, times in Counter(labels).items() if label and times > 1][:10]:
        source.flag(f"the {role} {quoted(label)} stands twice")


def split_namesakes(table: Account, reading: Reading) -> None:
    """One name with two contacts is two people, and the second is called 'Name (2)'. Contacts are recorded.

    Once a table has said who the people are, later tables only choose among them.
    """
    if "bin" not in table.roles or ("contact" not in table.roles and not reading.namesakes):
        return
    names, key, place = table.roles["bin"], reading.label_key, table.source.name
    contacts = table.roles["contact"].labels if "contact" in table.roles else ""
    codes, people = pd.MultiIndex.from_frame(pd.DataFrame({0: names.labels, 1: contacts}).astype(str)).factorize()
    if "bins" not in reading.accounts and not reading.contacts:
        found, taken = dict[str, dict[str, str]](), set(map(key, names.filled))
        for name, contact in filter(all, people):
            own = found.setdefault(key(name), {})
            free = (label for k in count(len(own) + 1) if key(label := f"{name} ({k})") not in taken)
            taken.add(key(own.setdefault(loosely(contact), next(free) if own else name)))
        reading.namesakes = {name: own for name, own in found.items() if len(own) > 1}
        if told := [label for own in reading.namesakes.values() for label in own.values()]:
            reading.faults.note(f"{place}: different people have the same name. In order, they are {some(told, 12)}.")
    labels = [reading.namesakes.get(key(name), {loosely(to): name}).get(loosely(to)) for name, to in people]
    for at, (person, (name, contact)) in enumerate(zip(labels, people, strict=True)):
        if person is None:
            raise reading.lost(
                f"{place}, row {names.rows[int(np.argmax(codes == at))]}, column {quoted(names.name)}: several people "
                f"are called {quoted(name)}, and this row has the contact of none. Give it one of theirs"
            )
        if contact:
            reading.contacts.setdefault(key(person), contact)
    table.roles["bin"] = replace(names, text=pa.array(labels, pa.string()).take(codes), numbers=None)


def check_numbers(name: str, table: Account, reading: Reading) -> None:
    """Stop where one name has two membership numbers or the like. Its rows would be taken for one person's."""
    names, source, columns = table.roles["bin"], table.source, reading.columns
    for column in (column for column in table.spare if column.sample and not column.automatic):
        if columns.ignores_column(name, column) and not columns.is_passed_over(name, column):
            continue
        same_noun = normal(column.name).split("_")[0] == normal(names.name).split("_")[0]
        is_number = means("personal number", column.name) or (same_noun and means("number", column.name))
        is_address = all("@" in cell for cell in column.sample)
        repeats = means("number", column.name) and len(column.text.unique()) < table.rows
        if not is_number and (table.roles.keys() & {"value", "size"} or not (is_address or repeats)):
            continue
        keys, own = names.labels.map(reading.label_key), column.labels.map(loosely)
        cells = pd.DataFrame({"name": keys, "own": own}).astype(str)
        cells = cells[(cells != "").all(axis=1)]
        distinct = cells.drop_duplicates()
        twins = distinct[distinct["name"].duplicated(keep=False)]
        # A number that goes with one name through several rows may be a person's, and not an answer's or an item's.
        is_personal = distinct["own"].is_unique and len(distinct) < len(cells)
        if not len(twins) or not (is_number or is_address or is_personal):
            continue
        first, second = names.rows.get_indexer(twins.index[twins["name"] == twins["name"].iloc[0]][:2]).tolist()
        text = (
            f"{source.name}: {quoted(names.cell(first))} has {quoted(column.cell(first))} in row {names.rows[first]} "
            f"and {quoted(column.cell(second))} in row {names.rows[second]}, under {quoted(column.name)}."
        )
        role = columns.key(name, "bin")
        joined = [("column", f"{role}={part.name}") for part in (*(names.parts or [names]), column)]
        ways = {
            "They are different people": [("column", f"contact={column.name}")] if is_address else joined,
            "It is one person": [columns.ignoring(name, column)],
        }
        if is_number:
            reading.stop(text, ways, column, "Who are they?")
        else:  # one person may well have two of these
            reading.doubt(f"{text} They count as one.", ways, column, "Who are they?")


def refuse_nameless(source: Source, rows: Sequence[int], reading: Reading) -> None:
    """These rows ask for something, and do not say who does."""
    if len(rows):
        text = f"{source.name}, {_rows(rows)}: bin is empty. Fill in the name."
        reading.stop(text, {"It is nobody's answer": [("ignore", NAMELESS_ROWS)]})


def check_lone_names(name: str, table: Account, known: frozenset[str] | None, reading: Reading) -> None:
    """A row with a name and no other cell may be a comment or a heading."""
    role, scope = "item" if name == "items" else "bin", "" if name == "reports" else f"{name}."
    names, source = table.roles[role], table.source
    lone = names.labels[~_any_filled([column for column in table.columns if column is not names], table.rows)]
    labels = [label for label in lone if label and not is_among(label, known)]
    if name != "reports":  # the operator's lists often have nothing but names
        labels = [label for label in labels if _COMMENT.match(label)]
    is_harmless = reading.options.unlisted != "allowed" and not any(map(_COMMENT.match, labels))
    if len(labels) > (1 if is_harmless else _MOST_ASKED):
        source.note(
            f"{some(labels, 10)} have a row with no other cell. If one is a comment, give --ignore {scope}TEXT."
        )
        return
    tell = reading.note if is_harmless else reading.doubt
    for label in labels:
        text = f"{source.name}: {quoted(label)} stands alone in its row, and was read as one of the {role}s."
        tell(text, {"It is a comment": [("ignore", f"{scope}{label}")], "Keep it": []})


def keep_last_answers(table: Account, answers: Sequence[Column], known: Known, reading: Reading) -> None:
    """One row for each person: the latest by its timestamps where they leave no doubt, and else the lowest.

    `answers` are the columns in which people say what they want.
    """
    source, names = table.source, table.roles["bin"]
    answered = pd.Series(_any_filled(answers, table.rows), names.rows)
    nameless = (names.labels == "").to_numpy() & (reading.columns.ignores(NAMELESS_ROWS) | ~answered.to_numpy())
    if nameless.any():
        source.note(f"left out for want of a name: {_rows(names.rows[nameless].tolist())}.")
    table.drop(nameless | reading.columns.ignored_rows("reports", names))
    split_namesakes(table, reading)
    check_numbers("reports", table, reading)
    check_lone_names("reports", table, known.bins, reading)
    names, rows_of = table.roles["bin"], dict[str, list[int]]()
    for at, name in enumerate(names.labels):
        rows_of.setdefault(reading.label_key(name), []).append(at)
    replaced, told, wiped = np.zeros(table.rows, dtype=bool), list[str](), list[str]()
    for rows in (rows for name, rows in rows_of.items() if name and len(rows) > 1):
        filled = [at for at in rows if answered[names.rows[at]]]
        last = _latest(table, filled if filled and reading.columns.ignores(EMPTY_ANSWERS) else rows)
        replaced[rows] = np.array(rows) != last
        earlier = few([str(names.rows[at]) for at in rows if at != last], 5)
        entry = f"{quoted(names.cell(last))} (row {names.rows[last]} replaces {earlier})"
        (wiped if filled and last not in filled else told).append(entry)
        _check_contacts(table, rows, last, reading)
    if told:
        source.note(
            f"one answer counts for each name, and a later one replaces an earlier one: "
            f"{few(told, 10)}. The guarantee takes it that nobody answered under another's name."
        )
    if wiped:
        text = f"{source.name}: a later row with no answers wipes out an earlier answer: {few(wiped, 10)}."
        ways = {"The earlier answer should count": [("ignore", EMPTY_ANSWERS)], "They want nothing now": []}
        reading.doubt(text, ways, question="Which row counts?")
    table.drop(replaced)


def _check_contacts(table: Account, rows: list[int], last: int, reading: Reading) -> None:
    """Where the operator has listed a person's contact, a row with another must not replace theirs."""
    if "contact" not in table.roles:
        return
    source, name, column = table.source, table.roles["bin"].cell(last), table.roles["contact"]
    contacts = [column.cell(at) for at in rows]
    distinct = {loosely(contact) for contact in contacts if contact}
    own = loosely(reading.contacts.get(reading.label_key(name), "")) if reading.has("contact", "bins") else ""
    if own in distinct and loosely(column.cell(last)) != own:
        text = (
            f"{source.name}, row {column.rows[last]}: it would replace the answer of {quoted(name)}, but does not have "
            "their contact. If somebody else wrote it, delete it."
        )
        reading.stop(text, {"It is their own": [("column", "reports.contact=-")]})
    elif len(distinct) > 1:
        source.note(
            f"{quoted(name)} answered as {some(contacts, 5)}, and only the last answer counts. "
            "If those are different people, list each in the table of bins, with a column 'contact'."
        )


def _latest(table: Account, rows: list[int]) -> int:
    """The latest of the rows, if swapping day and month cannot change it; else the one that was written last."""
    own = {column: [column.cell(at) for at in rows] for column in table.spare}
    # A mere date after the name answers a question, such as 'From when?'.
    found = (cells for column, cells in own.items() if column.place < table.roles["bin"].place or ":" in cells[0])
    stamps = next((cells for cells in found if all(means("timestamp", cell) for cell in cells)), [])
    bare = [re.sub(r"(GMT|UTC).*| [A-Z]{3,4}$|日|(?<=[ap]\.) ", "", re.sub("[年月]", "-", stamp)) for stamp in stamps]
    moments = [moment for moment in map(moment_of, bare) if moment and moment.dates and moment.dates[0].year]
    shown = {moment.order for moment in moments}
    ways = [way for way, other in ((0, "month"), (-1, "day")) if other not in shown and 0 < len(moments) == len(bare)]
    step = -1 if table.newest_first else 1
    verdicts = {max((one.dates[way], one.clock or 0, step * k, k) for k, one in enumerate(moments))[3] for way in ways}
    return rows[verdicts.pop()] if len(verdicts) == 1 else rows[::step][-1]


def _any_filled(columns: Sequence[Column], rows: int) -> Bools:
    filled = np.zeros(rows, dtype=bool)
    for column in columns:
        filled |= is_filled(column.text)
    return filled


def _rows(numbers: Sequence[int]) -> str:
    return listed([f"row {number}" for number in numbers[:5]], len(numbers))
