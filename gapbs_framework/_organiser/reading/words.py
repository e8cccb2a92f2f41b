"""Finds the operator's nouns in the headers and titles of the tables."""

import re

from gapbs_framework._core.words import _IRREGULAR, Words, _plural

# Headers and titles that say how a thing is labelled or stored, and not what it is.
_NO_NOUN = re.compile(
    r"(?:sur|user|nick|vor|nach)?names?|ids?|no|nr|num|number|code|key|label|title|titel|titre|e?mail|address|full|"
    r"first|last|your|the|who|what|when|which|where|noms?|prénom|nombre|nome|naam|navn|namn|nimi|név|imię|nazwa|jméno|"
    r"unnamed|sheet|table|tabelle|blatt|feuille|hoja|data|list|liste|index|export|capacity|capacities|bins?|items?"
)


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
