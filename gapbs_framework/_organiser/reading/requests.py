"""Rules that the operator's tables ask for by naming people: who is kept apart or together, and who is barred."""

from collections.abc import Iterator

from gapbs_framework._core.sheet import loosely
from gapbs_framework._core.tables import Request, Tables
from gapbs_framework._core.text import near_misses, quoted, some
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.answers import means
from gapbs_framework._organiser.reading.cells.source import Header, Source
from gapbs_framework._organiser.reading.forms import ruled_out, split_ticks
from gapbs_framework._organiser.reading.options import GROUPS
from gapbs_framework._organiser.reading.people import Known, loose_set


def requested_rules(sources: dict[str, Source], tables: Tables, known: Known, reading: Reading) -> list[Request]:
    """Those of `apart` and `together`, and of a column `cannot` of the items or the bins."""
    if not (sources.keys() & GROUPS or reading.has("cannot", "bins", "items")):
        return []
    bins, items = _Labels(tables.bins.tolist(), reading), _Labels(tables.items.tolist(), reading)
    requests = [_groups(name, sources[name], bins, reading) for name in GROUPS if name in sources]
    if reading.has("cannot", "items"):
        requests.append(_vetoes(reading.accounts["items"], bins, reading, has_roster=known.bins is not None))
    if reading.has("cannot", "bins"):
        table = reading.accounts["bins"]
        lists = ruled_out(table.source, table.roles["cannot"], known._replace(items=items.loose), reading)
        pairs = [[bin, items.find(label, place)] for bin, label, place in _entries(table, "bin", lists)]
        requests.append(_barred(table, pairs))
    reading.faults.raise_if_any()
    return requests


class _Labels:
    """The market's bins or items, which these tables must spell as the market does."""

    def __init__(self, labels: list[str], reading: Reading) -> None:
        self.labels, self._reading = labels, reading
        self._by_key = {reading.label_key(label): label for label in labels}
        self.loose = loose_set(labels)

    def may_be(self, text: str) -> bool:
        """Whether it is one of them, or is no usual header and close to one."""
        return loosely(text) in self.loose or (not means("heading", text) and bool(near_misses(text, self.labels)))

    def find(self, label: str, place: str) -> str:
        """The market's spelling. A slip would leave a rule unkept, so it is a fault."""
        found = self._by_key.get(self._reading.label_key(label))
        if found is None:
            hint = "".join(f". Did you mean {quoted(self.labels[at])}?" for at in near_misses(label, self.labels, 1))
            self._reading.faults.add(f"{place}: unknown name {quoted(label)}: the market has no such label{hint}")
        return found or label


def _groups(name: str, source: Source, bins: _Labels, reading: Reading) -> Request:
    """Each row names a group, in cells of their own or as a list in one. It need have no header."""
    delimiter = source.top[0].delimiter if source.top else ","
    width = max((line.count(delimiter or ",") + 1 for _, line in source.lines()), default=1)
    columns = source.body(Header(0, [""] * width, delimiter))
    source.check(None, columns)
    lists = [split_ticks(source, column, bins.loose, reading) for column in columns]
    rows = list(zip(*lists, strict=True))
    # A header or a title names nobody, not even with a slip of the pen.
    start = next((at for at, row in enumerate(rows) if any(bins.may_be(x) for cell in row for x in cell)), len(rows))
    if start == len(rows):  # so there are no rows below the header, or all are at fault
        start = 1 if rows and all(means("heading", column.cell(0)) for column in columns) else 0
    titles = [column.cell(start - 1) if start else "" for column in columns]
    if start:
        above = [cell for at in range(start) for column in columns if (cell := column.cell(at))]
        source.note(f"the header is {some(above, 6)}, since nobody is called so.")
    read = [k for k, title in enumerate(titles) if not reading.columns.ignores(f"{name}.{title}", f"{name}.#{k + 1}")]
    if remarks := [k for k in read if means("remarks", titles[k]) or means("reason", titles[k])]:
        source.note(f"ignored {some([titles[k] for k in remarks], 5)}, since such a column holds no names.")
        read = [k for k in read if k not in remarks]
    groups = []
    for number, row in zip(columns[0].rows[start:], rows[start:], strict=True):
        place = f"{source.name}, row {number}"
        groups.append(list(dict.fromkeys(bins.find(label, place) for k in read for label in row[k])))
        if len(groups[-1]) < 2:
            named = some(groups[-1], 1) or "none"
            source.faults.add(f"{place}: a row must name two or more different people, and this has {named}")
    header_row = int(columns[0].rows[start - 1]) if start else None
    reading.record(name, Account(source, "a row for each group", header_row, len(groups)))
    return Request(f"keep-{name}", {"groups": groups}, source.name)


def _vetoes(table: Account, bins: _Labels, reading: Reading, *, has_roster: bool) -> Request:
    """With no list of bins, a veto may name somebody who did not answer, or who spelt their name in another way."""
    entries = list(_entries(table, "item", split_ticks(table.source, table.roles["cannot"], bins.loose, reading)))
    if has_roster:
        return _barred(table, [[bins.find(label, place), item] for item, label, place in entries])
    alike: dict[str, list[str]] = {}
    for bin in bins.labels:
        alike.setdefault(loosely(bin), []).append(bin)
    if absent := list(dict.fromkeys(label for _, label, _ in entries if loosely(label) not in alike)):
        reading.faults.note(
            f"{table.source.name} rules out {some(absent, 10)}, but nobody answered under such a name. To be sure that "
            "nobody gets round it by another spelling, give a table of bins (--bins FILE)."
        )
    return _barred(table, [[bin, item] for item, label, _ in entries for bin in alike.get(loosely(label), ())])


def _entries(table: Account, role: str, lists: list[list[str]]) -> Iterator[tuple[str, str, str]]:
    """The label of a row, one that its cell `cannot` names, and the place of that cell."""
    column = table.roles["cannot"]
    for own, row, labels in zip(table.roles[role].labels, column.rows, lists, strict=True):
        yield from ((own, label, f"{table.source.name}, row {row}, column {quoted(column.name)}") for label in labels)


def _barred(table: Account, pairs: list[list[str]]) -> Request:
    return Request("barred", {"pairs": pairs, "name": table.roles["cannot"].name}, table.source.name)
