"""Finds bins' names in texts that others wrote, so that a private sheet can leave those texts out."""

import re
from collections import defaultdict
from functools import cached_property

from gapbs_framework._core.text import folded_name
from gapbs_framework._organiser.pages.wording import Wording

_WORD = re.compile(r"[^\W_]+")


class Privacy:
    """For the bins of one market."""

    def __init__(self, wording: Wording) -> None:
        self._wording = wording
        self._in_clause: dict[str, bool] = {}
        self._in_name: dict[str, set[int]] = {}

    def clause_names_a_bin(self, clause: str) -> bool:
        """Whether a plugin put a bin's label into its reason, which would give away that bin's report."""
        if clause not in self._in_clause:
            names = (name for name in self._wording.bin_names if name in clause)
            self._in_clause[clause] = any(self._is_named(name, clause) for name in names)
        return self._in_clause[clause]

    def may_show(self, name: str, reader: int | None = None) -> bool:
        """Whether the name of a rule or a group is free of other bins' labels. A first name alone counts too."""
        if name not in self._in_name:
            text = folded_name(name)
            found = {bin for word in _WORD.findall(text) for bin in self._by_word.get(word, ())}
            # Some scripts put no spaces between words, and some labels have no letters.
            labels = self._unspaced if not text.isascii() else self._wordless
            self._in_name[name] = found | {bin for bin, label in labels if label in text}
        return self._in_name[name] <= {reader}

    @cached_property
    def _folded(self) -> list[str]:
        return list(map(folded_name, self._wording.bin_names))

    @cached_property
    def _by_word(self) -> dict[str, list[int]]:
        by_word = defaultdict(list)
        for bin, label in enumerate(self._folded):
            words = _WORD.findall(label)
            for word in [word for word in words if len(word) > 1 and not word.isdigit()] or words:
                by_word[word].append(bin)
        return by_word

    @cached_property
    def _wordless(self) -> list[tuple[int, str]]:
        return [(bin, label) for bin, label in enumerate(self._folded) if label and not _WORD.search(label)]

    @cached_property
    def _unspaced(self) -> list[tuple[int, str]]:
        return self._wordless + [(bin, label) for bin, label in enumerate(self._folded) if not label.isascii()]

    def _is_named(self, name: str, clause: str) -> bool:
        # Labels such as "a" and "1" occur in ordinary clauses, so those count only where they are marked as labels.
        is_ordinary = len(name) <= 2 and (name.islower() or name.isdigit())
        before = rf"(?:['\"]|\b{re.escape(self._wording.words.bin)} )" if is_ordinary else r"(?<!\w)"
        return re.search(rf"{before}{re.escape(name)}(?!\w)", clause) is not None
