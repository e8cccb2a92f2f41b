"""Words that raise a doubt which the cells alone would not. They lead to a question, and never to a reading."""

import re

_ANSWER = (
    r"maybe|perhaps|if ?need(ed| be)|conflicts?|coi|veto|(un|not )?(available|able|willing|interested)|accept(ed)?|"
    r"declined?|refused?|rejected|withdrawn|cancell?ed|can|cannot|can.t|busy|yep|yeah|nope|vielleicht|peut-être|"
    r"quizás?|tal vez|forse|talvez|misschien|ya|tidak|có|không|ndiyo|hapana|da|nu|jah|taip|jā|nē|já|oo|hindi|po|jo|"
    r"نعم|لا|بله|خیر|כן|לא|हाँ|हां|नहीं|ใช่|ไม่|ไม่ใช่|네|아니오|不|可|不可|не|[○◯\u3007⭕△\u00d7✕✖✗✘👍👎]"
)
_CUES = {
    "answer": _ANSWER,
    "negation": r"(un|in|im|dis|n[aeiou]?|no[nt]|não|nie|nicht|niet|nem|ikke|inte|ei|pas|не|不|غير|ไม่)-?",
    "refusal": r".*(conflict|konflikt|conflit|\bcoi\b|veto|unavailable|cannot|can.t|declin|refus|exclu|block).*",
    "remarks": r"(.*\W)?(remarks?|comments?|notes?|anything else|bemerkung(en)?|anmerkung(en)?|kommentare?|sonstiges|"
    r"remarques?|commentaires?|comentarios?|observaciones|comentários?|observações|commenti|opmerking(en)?|uwagi|"
    r"poznámk[ay]|комментари[йи]|備考|备注)\W*",
    "total": r"(grand )?(totals?|sum|count|summe|gesamt|anzahl|somme|totale|totaal|suma|razem|итого|合計|合计)\W*",
    "identifier": r"(.*[\W_])?(id|year|jahr|année|año)|.*(phone|telefon|téléphone|mobile|postcode|zip).*",
    "time": r".*\b(when|time|slot|day|date|wann|zeit|tag|termin|quand|jour|créneau|cuándo|día|horario|[ap]m|"
    r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|\d\d?:\d\d|\d{4}-\d\d-\d\d)\b.*",
}


def suggests(cue: str, text: str) -> bool:
    """Whether a header or a cell sounds like an answer, remarks, a total or one of the other cues."""
    return len(text) < 200 and re.fullmatch(_CUES[cue], " ".join(text.casefold().split())) is not None
