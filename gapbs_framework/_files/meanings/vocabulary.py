"""Headers and labels that are known words, in some languages."""

import re

_WORDS = {
    "remarks": r"(.*\W)?(remarks?|comments?|notes?|anything else|bemerkung(en)?|anmerkung(en)?|kommentare?|sonstiges|"
    r"remarques?|commentaires?|comentarios?|observaciones|comentários?|observações|commenti|opmerking(en)?|uwagi|"
    r"poznámk[ay]|комментари[йи]|備考|备注)\W*",
    "total": r"(grand )?(totals?|sum|count|summe|gesamt|anzahl|somme|totale|totaal|suma|razem|итого|合計|合计)\W*",
    "identifier": r"(.*[\W_])?(id|year|jahr|année|año)|.*(phone|telefon|téléphone|mobile|postcode|zip).*",
    "row number": r"#\d*|unnamed.*|(.*[ _])?(id|no|nr|index|row)\.?",
    "name": r"(.*\W)?(name|nom|nombre|nome|naam|e-?mail( address)?)\W*",
    "conflict": r"conflicts?( of interest)?|coi|konflikte?|conflits?|veto",
}


def means(word: str, text: str) -> bool:
    """Whether the text is a usual way to say "remarks", "total" or one of the other words."""
    return len(text) < 200 and re.fullmatch(_WORDS[word], " ".join(text.casefold().split())) is not None
