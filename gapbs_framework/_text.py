"""Numbers, labels and lists as they appear in messages."""

from collections.abc import Sequence

import numpy as np


def plain(text: object) -> str:
    """The text with control characters escaped, so that a label cannot steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


def quoted(label: object) -> str:
    """A label inside a sentence: text in quotes, so that spaces show and '7' differs from 7."""
    if isinstance(label, np.generic):
        label = label.item()
    text = repr(label) if isinstance(label, str) else plain(label)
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
