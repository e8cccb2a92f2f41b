"""A mapping file to fill in, for tables that are not understood."""

import json
from collections.abc import Sequence

from gapbs_framework._core.text import plain
from gapbs_framework._organiser.reading.mapping import mapping_text
from gapbs_framework._organiser.reading.options import Options
from gapbs_framework._organiser.reading.unclear import TableOutline

# By section: each key, a sample of its value, and what it says.
_LINES = {
    "": [
        ("words", '"volunteer,shift"', "what you call the people, and what they get"),
        ("max_items", "1", "how many things each person may get"),
        ("seats", "1", "how many people each thing can take"),
        ("choices", '["HEADER", "HEADER"]', "the columns of the first choice, the second, and so on"),
        ("cells", '"can"', 'with a column for each thing, what cells hold: "can", "cannot", "rank" or "score"'),
        ("ignore", '["HEADER"]', "the columns and sheets that do not matter"),
        ("yes", '["WORD"]', "further answers that mean yes"),
        ("no", '["WORD"]', "further answers that mean no"),
    ],
    "[tables]": [
        ("reports", '"NAME"', "the sheet or file with people's answers"),
        ("items", '"NAME"', "the one that lists what is handed out"),
        ("bins", '"NAME"', "the one that lists the people"),
    ],
    "[columns]": [
        ("bin", '"HEADER"', "the names of the people"),
        ("contact", '"HEADER"', "their addresses"),
        ("max_items", '"HEADER"', "how many things the person may get"),
        ("ticks", '"HEADER"', "a list of what the person can do"),
        ("cannot", '"HEADER"', "a list of what the person cannot do"),
        ("item", '"HEADER"', "with a row for each person and thing: the thing"),
        ("rank", '"HEADER"', "in such a row, the person's rank, where 1 is the best"),
        ("score", '"HEADER"', "in such a row, the person's score, where higher is better"),
        ("reported", '"HEADER"', "in such a row, the person's yes or no"),
    ],
    "[grades]": [('"WORD"', "3", "the score that an answer stands for")],
}


def draft(options: Options, tables: Sequence[TableOutline], words: Sequence[str]) -> str:
    """The options so far, and as comments the usual others. It makes no guess about any column."""
    head, *sections = mapping_text(options).strip().split("\n\n")
    given = {"": head.split("\n")[1:]} | {part.split("\n")[0]: part.split("\n")[1:] for part in sections}
    lines = ["# Remove the # before each line that you need, and fill it in. Then give --mapping with this file.", "#"]
    lines += [f"# {plain(line)}" for table in tables for line in str(table).split("\n")]
    if words:
        lines.append(f"# These answers need a meaning: {plain(json.dumps(list(words), ensure_ascii=False))}")
    for section, usual in _LINES.items():
        kept = given.get(section, [])
        keys = {line.partition(" = ")[0].strip('"') for line in kept}
        if section != "[tables]" or kept or len(tables) > 1:
            lines += ["", *filter(None, [section]), *kept]
            lines += [f"{f'# {key} = {sample}':34}# {meaning}" for key, sample, meaning in usual if key not in keys]
    return "\n".join(lines) + "\n"
