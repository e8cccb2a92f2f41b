"""From a file to its bytes, and from bytes to UTF-8."""

import codecs
import re
from pathlib import Path
from typing import BinaryIO

from gapbs_framework._core.sheet import Faults
from gapbs_framework._core.text import plain, quoted
from gapbs_framework.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Read as cp1252, other code pages give runs of accented letters, symbols inside words, or capitals after small letters.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7fÀ-ÖØ-öø-ÿœ€£¥°§®™\xa0\u2013\u2014\u2018\u2019“”«»…]|[À-ÿ]{3}|[£¥][^\W\d]|[^\W\d][£¥]|[a-z][À-Þ]|[a-z][“][a-z]"
)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file that is within the limit."""
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                data = file.read() if path.is_file() else _read_stream(file, limit)
            if len(data) <= limit:
                return data
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {plain(path)}: {getattr(error, 'strerror', None) or error}") from None
    raise InputError(f"{plain(path)} is over the limit of {limit:,} bytes; max_file_size (--max-file-size) raises it")


def _read_stream(stream: BinaryIO, limit: int) -> bytes:
    """A pipe has no size to check beforehand."""
    data = bytearray()
    while len(data) <= limit and (chunk := stream.read(1 << 20)):
        data += chunk
    return bytes(data)


def as_utf8(data: bytes, name: str, encoding: str | None, faults: Faults) -> bytes:
    """The text in UTF-8, with no byte-order mark and with plain line ends."""
    if not data.isascii() or b"\0" in data:
        data = _decoded(data, name, encoding, faults).lstrip("\ufeff").encode("utf-8", "replace")
        if b"\0" in data:
            raise InputError(f"{name} is not text: it has a zero byte on line {_line(data, data.index(0))}")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a")  # old Windows programs end a file with Ctrl-Z


def _decoded(data: bytes, name: str, encoding: str | None, faults: Faults) -> str:
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if marked is None and max(even, odd) > min(len(data), 4000) / 8 > min(even, odd):
        marked = "utf-16-le" if odd > even else "utf-16-be"
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(
                f"{name} is marked as {marked}, but is damaged or cut off at byte {error.start:,}"
            ) from None
        place = error.start
    if encoding is None:
        return _as_western(data, name, place, faults)
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        raise InputError(f"{name} is not in the encoding {encoding}: {error}") from None


def _as_western(data: bytes, name: str, place: int, faults: Faults) -> str:
    text = data.decode("cp1252", "replace")
    line = text[text.rfind("\n", 0, place) + 1 :][:200].splitlines()[0]
    seen = f"{name} is not UTF-8. In the Windows code page cp1252, line {_line(data, place)} reads {quoted(line)}"
    if b"\0" in data:
        raise InputError(f"{name} is not text, nor an .xlsx or .ods workbook")
    if _NOT_WESTERN.search(text) or re.search(rb"[\xc2\xc3][\x80-\xbf]", data):
        raise InputError(
            f"{seen}. Save it as UTF-8, or name its code page with encoding (--encoding): cp1252 for Western, "
            "cp1250 for Central European, cp1251 for Cyrillic, cp932 for Japanese"
        )
    faults.note(f"{seen}, and so it was read. If that is wrong, give encoding (--encoding).")
    return text


def _line(data: bytes, place: int) -> int:
    return data.count(b"\n", 0, place) + 1
