"""What the operator calls bins and items."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gapbs_framework._core.text import (
    capitalised,
)
from gapbs_framework.errors import GapbsError, InputError

if TYPE_CHECKING:
    pass


_IRREGULAR = {"person": "people", "child": "children", "man": "men", "woman": "women", "thesis": "theses"}
_IRREGULAR |= {"staff": "staff", "shelf": "shelves", "quiz": "quizzes", "bus": "buses", "series": "series"}


@dataclass(frozen=True)
class Words:
    """Nouns for sentences and headings. They are presentation: no digest and no mechanism depends on them."""

    bin: str = "bin"
    item: str = "item"
    bins: str = "bins"
    items: str = "items"
    unit: str = ""  # of sizes, in the plural


def given_words(given: str | Sequence[str]) -> Words:
    """From 'volunteer,shift' or two such nouns, each with its plural after a slash if that is irregular.

    A third is the unit of sizes, such as 'hours'.
    """
    nouns = given.split(",") if isinstance(given, str) else list(given) if isinstance(given, Sequence) else []
    forms = [[form.strip() for form in noun.split("/")] for noun in nouns if isinstance(noun, str)]
    sound = all(len(own) <= 2 and all(0 < len(form) <= 40 and form.isprintable() for form in own) for own in forms)
    if not (len(nouns) == len(forms) in (2, 3) and sound):
        raise InputError(
            "words (--words) takes a short noun for a bin and one for an item, as in volunteer,shift or "
            f"person/people,shift. A third may give the unit of sizes: volunteer,shift,hours. Not {given!r}"
        )
    bins, items = (own[1] if len(own) == 2 else _plural(own[0]) for own in forms[:2])
    if forms[0][0].casefold() == forms[1][0].casefold():
        raise InputError(f"words (--words) needs two different nouns, not {given!r}")
    return Words(forms[0][0], forms[1][0], bins, items, forms[2][-1] if len(forms) == 3 else "")


def _plural(noun: str) -> str:
    if noun in _IRREGULAR:
        return _IRREGULAR[noun]
    if re.search("[^aeiou]y$", noun):
        return f"{noun[:-1]}ies"
    return noun + ("es" if re.search("(s|x|z|ch|sh)$", noun) else "s")


# A noun that is joined to something else is part of a name: one-bin, --max-items, bins.csv, shifts/items, bin=Name.
NOUN = re.compile(r"(?:\b(an?) )?(?<![\w/\\-])(bins?|items?)(?![\w/\\=-]|\.\w)('(?!\w))?", re.IGNORECASE)
_PLACEHOLDER = re.compile(r"\{(?:(an?) )?(bins?|items?)\}('(?!\w))?", re.IGNORECASE)
_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*"|`[^`]*`)(?!\w)"""
_VOWEL_SOUND = re.compile(r"(?i:hour|heir|hono|(?!eu|ewe|one\b|uni(?![mn])|u[bkrst][aeiou])[aeiou])|8")
_VOWEL_LETTERS = "AEFHILMNORSX"  # as they are spoken: an MP, a TA


def filled(sentence: str, words: Words | None = None) -> str:
    """A plugin's sentence, with the operator's nouns where it asks for them, as in "{Bins} share {an item}"."""
    return _PLACEHOLDER.sub(lambda found: _own_noun(found, words or Words()), sentence)


def with_nouns(text: str, words: Words) -> str:
    """One of the framework's own texts, in which every "bin" and "item" stands for the operator's noun."""
    return filled(_with_placeholders(text), words)


def in_words(text: str, words: Words, labels: Iterable[str] = ()) -> str:
    """The same for a text that may hold labels."""
    return filled(as_template(text, labels), words)


def as_template(text: str, labels: Iterable[str] = ()) -> str:
    """The text with a placeholder for each noun, except in quotes and in these labels."""
    kept = (rf"(?<!\w){re.escape(label)}(?!\w)" for label in sorted(labels, key=len, reverse=True))
    parts = re.split(f"({'|'.join([_QUOTED, *kept])})", text)
    return "".join(part if k % 2 else _with_placeholders(part) for k, part in enumerate(parts))


@contextmanager
def errors_in(words: Words) -> Iterator[None]:
    """Put the message of any error that passes through into the operator's words, unless it is `verbatim`."""
    try:
        yield
    except GapbsError as error:
        is_text = len(error.args) == 1 and isinstance(error.args[0], str)
        if is_text and (words.bin, words.item) != ("bin", "item") and "verbatim" not in vars(error):
            verbatim(error).args = (in_words(error.args[0], words),)
        raise


def verbatim(error: GapbsError) -> GapbsError:
    """Mark an error whose message must stay as it is written."""
    vars(error)["verbatim"] = True
    return error


def _with_placeholders(text: str) -> str:
    return NOUN.sub(lambda found: "{" + found.group().removesuffix("'") + "}" + (found[3] or ""), text)


def _own_noun(found: re.Match[str], words: Words) -> str:
    article, noun, possessive = found.groups()
    own: str = getattr(words, noun.lower())
    if own == noun.lower():
        return found.group().replace("{", "").replace("}", "")
    if possessive:
        own += "'s" if noun.endswith("s") and not own.endswith("s") else "'"
    if article:
        own = f"{_article(own)} {own}"
    return capitalised(own) if (article or noun)[0].isupper() else own


def _article(noun: str) -> str:
    spelt_out = re.match(r"[A-Z](?:\b|[a-z]?[A-Z]{1,2}(?![A-Z]))", noun)
    return "an" if (noun[0] in _VOWEL_LETTERS if spelt_out else _VOWEL_SOUND.match(noun)) else "a"
