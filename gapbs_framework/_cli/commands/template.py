"""Write an example as a workbook to fill in."""

import argparse
from pathlib import Path
from typing import TextIO

from gapbs_framework._cli.output import SUCCESS, notice, print_json
from gapbs_framework._core.text import plain
from gapbs_framework._organiser.examples import STORIES, example_folder
from gapbs_framework.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the workbook to write, such as rota.xlsx")
    add("--example", default="rota", metavar="NAME", help=f"one of {', '.join(STORIES)}; default rota")
    add("--force", action="store_true", help="replace FILE")


def run(arguments: argparse.Namespace, out: TextIO) -> int:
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
