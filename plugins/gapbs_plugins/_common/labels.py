"""Labels and texts, as rules compare them."""

import unicodedata
from collections.abc import Hashable, Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd

from gapbs_framework.errors import InputError
from gapbs_framework.plugin import Ints


def folded(text: str) -> str:
    """The text without letter case, spaces, and the several ways to encode one letter."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


def is_table(option: object) -> bool:
    """Whether an option is a list of lists."""
    return isinstance(option, list | tuple) and all(isinstance(row, list | tuple) for row in option)


def positions(labels: Sequence[Hashable], known: pd.Index) -> Ints:
    """Where these labels stand in `market.bins` or `market.items`. The number 7 also finds the text "7"."""
    own = known.tolist()
    places = {str(label): at for at, label in enumerate(own)} | {label: at for at, label in enumerate(own)}
    found = [places.get(label, places.get(str(label), -1)) for label in labels]
    if unknown := list(dict.fromkeys(label for label, at in zip(labels, found, strict=True) if at < 0)):
        spelt = {folded(str(label)): label for label in own}
        lines = []
        for label in unknown[:10]:
            close = get_close_matches(folded(str(label)), spelt, 1)
            hint = f" Did you mean {spelt[close[0]]!r}?" if close else ""
            lines.append(f"the tables have no {label!r}.{hint}")
        if len(unknown) > 10:
            lines.append(f"{len(unknown) - 10} more names are unknown.")
        raise InputError("\n  ".join(lines))
    return np.array(found, dtype=np.int64)
