"""What the operator calls bins and items."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from gapbs_framework.errors import InputError

_IRREGULAR = {"person": "people", "child": "children", "man": "men", "woman": "women", "thesis": "theses"}
_IRREGULAR |= {"staff": "staff", "shelf": "shelves", "quiz": "quizzes", "bus": "buses", "series": "series"}
# Headers and titles that say how a thing is labelled or stored, and not what it is.
_NO_NOUN = re.compile(
    r"(?:sur|user|nick|vor|nach)?names?|ids?|no|nr|num|number|code|key|label|title|titel|titre|e?mail|address|full|"
    r"first|last|your|the|who|what|when|which|where|noms?|prénom|nombre|nome|naam|navn|namn|nimi|név|imię|nazwa|jméno|"
    r"unnamed|sheet|table|tabelle|blatt|feuille|hoja|data|list|liste|index|export|capacity|capacities|bins?|items?"
)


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


def found_words(bin_names: tuple[str, str], item_names: tuple[str, str]) -> Words:
    """From the header of each kind's labels and the title of its table, where those are plain nouns."""
    (bin, bins), (item, items) = _forms(*bin_names) or ("bin", "bins"), _forms(*item_names) or ("item", "items")
    return Words() if bin == item else Words(bin, item, bins, items)


def _forms(header: str, title: str) -> tuple[str, str] | None:
    one, many = _noun(header), _noun(title)
    if one and many and one != many and (many.startswith(one[:-1]) or _IRREGULAR.get(one) == many):
        return one, many
    if one:
        return _singular(one) or one, one if _singular(one) else _plural(one)
    return (singular, many) if many and (singular := _singular(many)) else None


def _noun(name: str) -> str | None:
    """'paper' from 'Paper ID'. None for 'Name', for a question, and for a script whose plurals take no s."""
    words = [
        word for word in re.split(r"[\s_]+", name.strip().lower().replace("-", "")) if not _NO_NOUN.fullmatch(word)
    ]
    return words[0] if len(words) == 1 and re.fullmatch(r"[a-zß-öø-ž]{3,16}", words[0]) else None


def _plural(noun: str) -> str:
    if noun in _IRREGULAR:
        return _IRREGULAR[noun]
    if re.search("[^aeiou]y$", noun):
        return f"{noun[:-1]}ies"
    return noun + ("es" if re.search("(s|x|z|ch|sh)$", noun) else "s")


def _singular(noun: str) -> str | None:
    """None unless the noun looks like an English plural."""
    if irregular := [one for one, many in _IRREGULAR.items() if many == noun]:
        return irregular[0]
    if not re.search("[^sui]s$", noun):
        return None
    return (
        re.sub("(?<=[^aeiou])ies$", "y", noun)
        if noun.endswith("ies")
        else re.sub("((?<=ss|ch|sh)e|(?<=x)e)?s$", "", noun)
    )
