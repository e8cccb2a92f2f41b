"""The commands that help to prepare the tables: template and inspect."""

import argparse
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from gapbs_framework._cli.markets import add_market_arguments, files_beside, market_options, market_path
from gapbs_framework._cli.output import SUCCESS, notice, print_data, print_json
from gapbs_framework._core.text import plain
from gapbs_framework._organiser.examples import STORIES, example_folder
from gapbs_framework.errors import InputError

if TYPE_CHECKING:
    from gapbs_framework._organiser.reading.options import Options
    from gapbs_framework._organiser.reading.unclear import NotUnderstoodError, TableOutline


def add_template_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the workbook to write, such as rota.xlsx")
    add("--example", default="rota", metavar="NAME", help=f"one of {', '.join(STORIES)}; default rota")
    add("--force", action="store_true", help="replace FILE")


def run_template(arguments: argparse.Namespace, out: TextIO) -> int:
    """Write an example as a workbook to fill in."""
    from gapbs_framework._organiser.reading.options import Options
    from gapbs_framework._organiser.reading.reader import read_tables
    from gapbs_framework._organiser.reading.template import template
    from gapbs_framework._organiser.reading.writing import write_new

    if arguments.file.suffix.lower() != ".xlsx":
        raise InputError(f"the template is an Excel workbook, so {plain(arguments.file)} must end in .xlsx")
    tables = read_tables(example_folder(arguments.example), Options())
    write_new(arguments.file, template(tables), force=arguments.force)
    notice(
        f"wrote {plain(arguments.file)}. Replace its made-up rows with yours; the note on each header says what goes "
        "there. Then check it with `gapbs inspect`, and run `gapbs allocate`."
    )
    if arguments.json:
        print_json({"file": str(arguments.file), "example": arguments.example}, out)
    return SUCCESS


def add_inspect_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    add = parser.add_argument
    add("--save-mapping", type=Path, metavar="FILE", help="save these options in FILE, for --mapping")
    add("--force", action="store_true", help="replace FILE")


def run_inspect(arguments: argparse.Namespace, out: TextIO) -> int:
    """Show how the tables are read, without allocating. If they are not understood, draft a mapping to fill in."""
    from gapbs_framework._cli.questions import read_or_ask
    from gapbs_framework._core.market import Market
    from gapbs_framework._organiser.pages.inspection import inspection, inspection_text
    from gapbs_framework._organiser.reading.mapping import mapping_text
    from gapbs_framework._organiser.reading.unclear import NotUnderstoodError
    from gapbs_framework._organiser.reading.writing import write_new

    file = arguments.save_mapping
    if arguments.force and file is None:
        raise InputError("--force needs --save-mapping FILE")
    try:
        read = read_or_ask(arguments, may_ask=out.isatty() and file is None)
    except NotUnderstoodError as error:
        raise InputError(f"{error}\n{_write_draft(arguments, error, out)}") from None
    if read.asked:
        from gapbs_framework._cli.questions.interview import save_answers

        save_answers(market_path(arguments), read.options)
    elif file is not None:
        write_new(file, mapping_text(read.options, file.parent).encode(errors="replace"), force=arguments.force)
        beside = "".join(f" --{flag} FILE" for flag, _ in files_beside(read.options))
        notice(f"saved the options; next time give --mapping {plain(file)}{beside}")
    found = inspection(Market(read.tables), read.reading, read.notices)
    if arguments.json:
        print_json(found, out)
    else:
        print(inspection_text(found), file=out)
    return SUCCESS


def _write_draft(arguments: argparse.Namespace, error: "NotUnderstoodError", out: TextIO) -> str:
    """Return what the user should do with it. A draft never replaces a file, which may hold a mapping that works."""
    from gapbs_framework._organiser.reading.writing import write_new

    text, file = _draft(market_options(arguments), error.tables, error.words), arguments.save_mapping
    if file is not None and not os.path.lexists(file):
        write_new(file, text.encode(errors="replace"), force=False)
        return f"A draft of the mapping is now in `{plain(file)}`. Fill it in, and give it with --mapping."
    print_json({"draft": text}, out) if arguments.json else print_data(text, out)
    out.flush()
    kept = "" if file is None else f"`{plain(file)}` exists, and was not changed. "
    return f"{kept}A draft of the mapping was printed. Save it as a file, fill it in, and give it with --mapping."


# By section: each key, a sample of its value, and what it says.
_LINES = {
    "": [
        ("words", '"volunteer,shift"', "what you call the people, and what they get"),
        ("max_items", "1", "how many things each person may get"),
        ("seats", "1", "how many people each thing can take"),
        ("choices", '["HEADER", "HEADER"]', "the columns of the first choice, the second, and so on"),
        ("cells", '"can"', 'with a column for each thing, what cells hold: "can", "cannot", "rank" or "score"'),
        ("ignore", '["HEADER"]', "the columns and sheets that do not matter"),
        ("dates", '"day-first"', 'how to read a date such as 5/6/2027: "day-first" or "month-first"'),
        ("show", '["HEADER"]', "the columns of the lists to show in the result, such as the room"),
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


def _draft(options: "Options", tables: Sequence["TableOutline"], words: Sequence[str]) -> str:
    """The options so far, and as comments the usual others. It makes no guess about any column."""
    from gapbs_framework._organiser.reading.mapping import mapping_text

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
