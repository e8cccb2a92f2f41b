"""Headers and cells that are recognised by their look: known words in some languages, dates and numbers."""

import re
from typing import Literal

from gapbs_framework._organiser.reading.cells.source import Column
from gapbs_framework._organiser.reading.meanings.numbers import readings

_WORDS = {
    "remarks": r"(.*\W)?(remarks?|comments?|notes?|anything else|bemerkung(en)?|anmerkung(en)?|kommentare?|sonstiges|"
    r"remarques?|commentaires?|comentarios?|observaciones|comentários?|observações|commenti|opmerking(en)?|uwagi|"
    r"poznámk[ay]|комментари[йи]|備考|备注)\W*",
    "total": r"(grand )?(totals?|sum|count|summe|gesamt|anzahl|somme|totale|totaal|suma|razem|итого|合計|合计)\W*",
    "identifier": r"(.*[\W_])?(id|year|jahr|année|año)|.*(phone|telefon|téléphone|mobile|postcode|zip).*",
    "row number": r"#\d*|unnamed.*|(.*[ _])?(id|no|nr|index|row)\.?",
    "name": r"(.*\W)?(name|nom|nombre|nome|naam|e-?mail( address)?)\W*",
    "conflict": r"conflicts?( of interest)?|coi|konflikte?|conflits?|veto",
    "timestamp": r"\d{1,4} ?[-/.年] ?\d{1,2} ?[-/.月] ?\d{1,4}日?\.?(?:[ t,].{0,12}\d[:.]\d\d.{0,30})?|"
    r"(?=.*[^\W\d]{3}.*\d{4})(?=.*\b\d\d?\b.*\d{4}).{6,35}\b\d{4}\b.{1,8}\d:\d\d.{0,30}",
}


def means(word: str, text: str) -> bool:
    """Whether the text is a usual way to write "remarks", a "timestamp" or one of the others."""
    return len(text) < 200 and re.fullmatch(_WORDS[word], " ".join(text.casefold().split())) is not None


def kind_of(column: Column) -> Literal["empty", "time", "count", "number", "text"]:
    """A count is a whole number. A few words among numbers, such as 'n/a', do not make a column text."""
    if all(means("timestamp", cell) for cell in column.sample):
        return "time" if column.sample else "empty"
    numbers = [found for cell in column.sample if (found := readings(cell)[0])]
    if 2 * len(numbers) <= len(column.sample):
        return "text"
    return "count" if all(number.is_integer() for found in numbers for number in found.values()) else "number"


def numbers_rows(column: Column) -> bool:
    """Whether it is a saved index, or the running number of a form's answers."""
    cells = [] if column.place else column.sample
    if not cells or kind_of(column) != "count" or cells != column.text[: len(cells)].to_pylist():
        return False
    running = len(cells) > 3 and any(cells == list(map(str, range(k, k + len(cells)))) for k in (0, 1))
    return running or means("row number", column.name)
