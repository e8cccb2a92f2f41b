"""The cells of an OpenDocument spreadsheet.

The format repeats a row or a cell by a count, so a file of a kilobyte can span a billion cells. Libraries expand them
all, or drop which rows are hidden; so this walks the XML itself.
"""

import datetime
import io
import re
import zipfile
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from gapbs_framework._core.text import quoted
from gapbs_framework._organiser.reading.cells.workbook import UNCALCULATED, Cells, Loader, error_in, time_text
from gapbs_framework._organiser.reading.options import Options, over_limit

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("table", "office", "text", "style")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_MOST_ROWS, _MOST_COLUMNS = 1 << 24, 1 << 14  # LibreOffice's own limits


def sheets(name: str, data: bytes, options: Options) -> dict[str, Loader]:
    """For each title, what hands over the sheet. All stand in one part of the archive, and are read at once."""
    found, hidden = dict[str, Loader](), set[str | None]()
    sheet = _Sheet(name, options, 0)
    with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("content.xml") as xml:
        for _, element in iterparse(xml):
            if element.tag == f"{_TABLE}table-column":
                sheet.add_columns(element)
            elif element.tag == f"{_TABLE}table-row":
                sheet.add_rows(element)
                element.clear()
            elif element.tag == f"{_STYLE}style" and element.find(f"*[@{_TABLE}display='false']") is not None:
                hidden.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_TABLE}table":
                is_hidden = element.get(f"{_TABLE}style-name", "") in hidden
                found[element.get(f"{_TABLE}name", "")] = Loader(sheet.finished, is_hidden)
                sheet = _Sheet(name, options, sheet.unpacked)
                element.clear()
    return found


class _Sheet:
    def __init__(self, name: str, options: Options, unpacked: int) -> None:
        self._name, self._options, self.unpacked = name, options, unpacked
        self._cells, self._row, self._column = Cells(), 1, 0

    def finished(self, name: str) -> Cells:
        return self._cells

    def add_columns(self, element: Element) -> None:
        start, self._column = self._column, min(self._column + _count(element, "columns-repeated"), _MOST_COLUMNS)
        if _is_hidden(element):
            self._cells.hidden_columns.update(range(start, self._column))

    def add_rows(self, element: Element) -> None:
        numbers = range(self._row, self._row + _count(element, "rows-repeated"))
        row: list[str | float] = []
        broken: dict[int, str] = {}
        column, size, self._row = 0, 0, numbers.stop
        for cell in element:
            repeats = _count(cell, "columns-repeated")
            content, fault = _content(cell) if cell.tag == f"{_TABLE}table-cell" else ("", None)
            if content != "":
                if column + repeats > _MOST_COLUMNS or numbers.stop > _MOST_ROWS:
                    raise ValueError("it has more rows or columns than a sheet can")
                row += [""] * (column - len(row)) + [content] * repeats
                size += len(str(content)) * repeats
                broken |= dict.fromkeys(range(column, column + repeats), fault) if fault else {}
                down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                if down * across > 1:
                    self._cells.merged.append((range(numbers[0], numbers[0] + down), range(column, column + across)))
            column += repeats
        if row:
            self._spend(len(numbers) * (size + 30 * len(row)))  # about what they would take if written out
            for number in numbers:
                self._cells.rows[number] = row.copy()
                self._cells.broken |= {(number, column): fault for column, fault in broken.items()}
            self._cells.hidden_rows.update(numbers if _is_hidden(element) else ())

    def _spend(self, size: int) -> None:
        self.unpacked += size
        if self.unpacked > (limit := self._options.max_unpacked_size):
            start = f"{self._name} repeats its cells to {self.unpacked:,} bytes, over"
            raise over_limit(start, limit, "max_unpacked_size")


def _count(element: Element, what: str) -> int:
    if (count := int(element.get(f"{_TABLE}number-{what}", "1"))) < 1:
        raise ValueError(f"{quoted(what)} is {count}")
    return count


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _content(cell: Element) -> tuple[str | float, str | None]:
    """What the cell holds, and what is wrong with it."""
    kind, paragraphs = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    shown, is_formula = "\n".join(map(_text, paragraphs)), f"{_TABLE}formula" in cell.attrib
    if cell.get(f"{_CALC}value-type") == "error" or (is_formula and re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", shown)):
        return shown or "#", error_in(shown)
    if is_formula and not paragraphs and cell.get(f"{_OFFICE}value", "0") == "0" and kind in (None, "float"):
        return 0.0, UNCALCULATED
    if kind in ("float", "percentage", "currency"):
        number = float(cell.attrib[f"{_OFFICE}value"])
        return (shown if re.fullmatch("0[0-9]+", shown) and float(shown) == number else number), None  # 7 shown as 007
    if kind == "boolean":
        return cell.attrib[f"{_OFFICE}boolean-value"].upper(), None
    if kind in ("date", "time"):
        seconds_shown = ":" not in shown or re.search(r":\d\d:\d\d", shown) is not None
        moment = _moment(cell.attrib[f"{_OFFICE}{kind}-value"], shown)
        return time_text(moment, clock_shown=":" in shown, seconds_shown=seconds_shown), None
    return cell.get(f"{_OFFICE}string-value") or shown, None


def _moment(text: str, shown: str) -> datetime.datetime | datetime.timedelta:
    """A date that is shown as a time is stored as the hours since 1899, and no duration is decades long."""
    span = re.fullmatch(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?", text)
    if span is None:
        return datetime.datetime.fromisoformat(text)
    days, hours, minutes, seconds = map(float, span.groups("0")[1:])
    length = datetime.timedelta(days, seconds, minutes=minutes, hours=hours) * (-1 if span[1] else 1)
    if length.days > 20_000:
        return datetime.datetime(1899, 12, 30) + length
    hour = re.match(r"(\d\d?):\d\d", shown)
    if length.days > 0 and hour and int(hour[1]) < 24:  # a sum of times that has passed midnight
        return datetime.timedelta(seconds=length.seconds)
    return length


def _text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", "1")), 100)
    own = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(element.tag, element.text or "")
    return own + "".join(_text(child) + (child.tail or "") for child in element)
