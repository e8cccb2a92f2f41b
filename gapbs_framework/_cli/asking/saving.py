"""Keeps the answers for next time, and asks how the run is to be made and saved."""

import os
from itertools import count
from pathlib import Path

from gapbs_framework._cli.asking.prompts import choose, enter
from gapbs_framework._cli.output import notice
from gapbs_framework._core.text import plain
from gapbs_framework._organiser.reading.mapping import mapping_text
from gapbs_framework._organiser.reading.options import Options, typed
from gapbs_framework._organiser.reading.writing import write_new
from gapbs_framework._organiser.runs.saving import check_destination
from gapbs_framework.errors import InputError


def free_path(source: Path, ending: str) -> Path:
    """A path beside the source, and named after it, where nothing is yet."""
    source = source.resolve() if source.name in ("", "..") else source
    stem, dot, suffix = f"{source.stem}{ending}".rpartition(".") if "." in ending else (source.stem + ending, "", "")
    paths = (source.with_name(f"{stem}{f'-{k}' * (k > 1)}{dot}{suffix}") for k in count(1))
    return next(path for path in paths if not os.path.lexists(path))


def save_answers(source: Path, options: Options) -> None:
    """Write a new mapping file beside the source, and say how to use it."""
    file = free_path(source, ".toml")
    beside = [(table, str(path)) for table, path in options.files.items()]
    reminder = f"# Give this too: {plain(typed(*beside))}\n" if beside else ""
    try:
        write_new(file, (reminder + mapping_text(options)).encode(errors="replace"), force=False)
    except InputError as error:  # the run need not fail for that
        notice(f"your answers were not saved: {error}")
    else:
        notice(f"saved your answers. To use them again, add: {typed(('mapping', str(file)), *beside)}")


def ask_order() -> str:
    """The value of --order."""
    ways = {"A lottery": "drawn", "The order of your list of people; with no list, the alphabet": "table"}
    return choose("When not all can have what they want, what decides who comes first?", ways)


def ask_folder(source: Path, *, force: bool) -> Path:
    """The value of --out."""
    usual = free_path(source, "-result")

    def read(text: str) -> Path:
        folder = Path(os.path.expanduser(text)) if text else usual
        check_destination(folder, force=force)
        return folder

    return enter("In which folder shall the result be saved?", read, f"just Enter for {usual}")
