"""Numbers, labels, lists and the operator's nouns, as they appear in messages."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


# Letters that Unicode does not split into a plain letter and an accent. The pages' search uses this table too.
PLAIN_LETTERS = dict(zip("łđðøħŧŋə\u0131", "lddohtnei", strict=True)) | {"æ": "ae", "œ": "oe", "þ": "th", "ß": "ss"}
_TO_PLAIN = str.maketrans(PLAIN_LETTERS)


def plain(text: object) -> str:
    """The text with control characters escaped, so that a label cannot steer a terminal."""
    text = str(text)
    return text if text.isprintable() else "".join(char if _is_harmless(char) else ascii(char)[1:-1] for char in text)


def _is_harmless(char: str) -> bool:
    return char.isprintable() or char in "\xa0\u200c\u200d\u202f\u3000"  # spaces and joiners that scripts need


def quoted(label: object) -> str:
    """A label inside a sentence: text in quotes, so that spaces show and '7' differs from 7."""
    text = repr(str(label)) if isinstance(label, str) else plain(label)
    return text if len(text) <= 80 else f"{text[:77]}..."


def number(amount: float) -> str:
    """An amount to about six digits, with no exponent in the everyday range."""
    return f"{amount:,.0f}" if 1e5 <= abs(amount) < 1e15 else f"{amount:,.6g}"


def counted(count: int, noun: str) -> str:
    """'1 pair', '2 pairs'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str], total: int | None = None) -> str:
    """'a, b and c'; or 'a, b and 7 more' where the words are the first of `total`."""
    if total is not None and total > len(words):
        words = [*words, f"{total - len(words):,} more"]
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def some(labels: Collection[object], most: int) -> str:
    """The first of the labels in quotes, and how many more there are."""
    return listed([quoted(label) for label in islice(labels, most)], len(labels))


def table_text(table: "pd.DataFrame", amount: Callable[[float], str] = number) -> str:
    """A table for a terminal: text to the left, numbers to the right, and nothing for a missing value."""
    columns = []
    for name, column in table.items():
        is_amount = column.dtype.kind in "iuf" and name not in ("bin", "item")
        cells = [plain(name), *column.astype(object).map(amount if is_amount else plain, na_action="ignore").fillna("")]
        width = max(map(len, cells))
        columns.append(
            [cell.rjust(width) if is_amount or "share" in str(name) else cell.ljust(width) for cell in cells]
        )
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def rounded(amount: float) -> str:
    """An amount as people read it: at most two decimals, or two digits of a smaller one."""
    size = abs(amount)
    if size >= 1e15 or size < 0.1:
        return f"{amount:.2g}" if size >= 1e-3 or not size else f"{amount:.1e}"
    return f"{amount:,.0f}" if size >= 1000 else f"{amount:,.{1 if size >= 100 else 2}f}".rstrip("0").rstrip(".")


def percent(share: float) -> str:
    """A whole percentage, which is 0% or 100% only if the share is."""
    if 1e-9 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 - 1e-9 else f"{share:.0%}"


def ordinal(place: int) -> str:
    """'1st', '12th'."""
    return f"{place:,}{'th' if place % 100 in (11, 12, 13) else {1: 'st', 2: 'nd', 3: 'rd'}.get(place % 10, 'th')}"


def is_plain(seed: int | str) -> bool:
    """Whether a seed is visible ASCII with single spaces between, so that no other such seed looks the same."""
    return re.fullmatch(r"[!-~]+( [!-~]+)*", str(seed)) is not None


def spelled(seed: int | str) -> str:
    """The seed so that every character shows, even where runs of spaces are folded or lines are wrapped."""
    if is_plain(seed) and not str(seed).startswith(("'", '"')):
        return str(seed)
    return re.sub(r"(?<= ) | (?= )|(?<=^.) | (?=.$)", r"\\x20", ascii(seed))


def near_misses(text: str, names: Sequence[str], most: int = 3) -> list[int]:
    """The positions of the names that the text may have meant, the likeliest first."""
    wanted, folded = folded_name(text), [folded_name(name) for name in names]
    found = [at for at, name in enumerate(folded) if name == wanted]
    found = found or [at for at, name in enumerate(folded) if wanted and f" {wanted} " in f" {name} "]
    return (found or list(dict.fromkeys(map(folded.index, get_close_matches(wanted, folded, most)))))[:most]


def folded_name(name: str) -> str:
    """The name without case, accents and extra spaces."""
    if name.isascii():
        return " ".join(name.lower().split())
    letters = (char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return " ".join("".join(letters).casefold().translate(_TO_PLAIN).split())


def capitalised(text: str) -> str:
    """With the first letter raised, and the rest as they are."""
    return text[:1].upper() + text[1:]
