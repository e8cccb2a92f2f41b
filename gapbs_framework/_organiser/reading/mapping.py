"""A file that keeps the options which say how to read somebody's tables, to use them again."""

import json
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gapbs_framework._core.sheet import Faults
from gapbs_framework._core.text import listed, plain, quoted
from gapbs_framework._organiser.reading.cells.delimited import as_utf8, read_bytes
from gapbs_framework._organiser.reading.cells.source import normal
from gapbs_framework._organiser.reading.options import GROUPS, Options
from gapbs_framework.errors import InputError

_TEXTS = ("separator", "hidden", "encoding", "decimal", "words", "cells", "unlisted", "rest", "dates", *GROUPS)
_KINDS = {
    "text in quotes": (str, _TEXTS),
    "true or false": (bool, ("no_header", "catalogue", "loose_labels", "size_from_times")),
    "a whole number": (int, ("seats", "max_items")),
    "a number": (int | float, ("max_size",)),
    "a list of texts in quotes": (list, ("ignore", "yes", "no", "choices", "show", "rules")),
    "a section of texts in quotes": (dict, ("tables", "columns")),
    "a section of numbers": (dict, ("grades",)),
}
_KEYS = {key: (wording, kind) for wording, (kind, keys) in _KINDS.items() for key in keys}
_LARGEST = 1_000_000


def with_mapping(options: Options, path: Path | None) -> Options:
    """The options, and beneath them those of the file."""
    if path is None:
        return options
    changes: dict[str, Any] = {}
    defaults = Options()
    saved = _load(path)
    files = {table: path.parent / saved.pop(table) for table in GROUPS if table in saved}
    for key, kept in saved.items():
        given = getattr(options, key)
        if isinstance(kept, dict):
            said = {normal(word) for word in (*given, *(options.no if key == "grades" else ()))}
            kept = {role: name for role, name in kept.items() if normal(role) not in said}
            changes[key] = {role: None if name == "-" else name for role, name in kept.items()} | dict(given)
        elif key == "choices":
            changes[key] = given or kept
        elif key in ("ignore", "show", "rules"):
            changes[key] = list(dict.fromkeys([*kept, *given]))
        elif isinstance(kept, list):
            said = {word.casefold() for word in (*options.yes, *options.no, *options.grades)}
            changes[key] = [*(word for word in kept if word.casefold() not in said), *given]
        elif given is getattr(defaults, key):
            changes[key] = kept
    return replace(options, files=files | dict(options.files), **changes)


def mapping_text(options: Options, folder: Path | None = None) -> str:
    """The file that gives these options again. Its paths start from the `folder` in which it will stand."""
    lines = ["# How gapbs reads these tables. Use it with --mapping FILE."]
    for key in _KEYS:
        given = _path_text(options.files.get(key), folder) if key in GROUPS else getattr(options, key)
        if isinstance(given, Mapping) and given:
            lines += ["", f"[{key}]", *(f"{_toml(role)} = {_toml(name)}" for role, name in given.items())]
        elif given:
            lines.append(f"{key} = {_toml(given)}")
    return "\n".join(lines) + "\n"


def _path_text(file: Path | None, folder: Path | None) -> str | None:
    if file is None:
        return None
    file = file.resolve()
    inside = folder is not None and file.is_relative_to(folder := folder.resolve())
    return (file.relative_to(folder) if folder and inside else file).as_posix()


def _toml(content: object) -> str:
    return json.dumps("-" if content is None else content, ensure_ascii=False).replace("\x7f", "\\u007f")


def _load(path: Path) -> dict[str, Any]:
    name = plain(path.name)
    if path.is_file() and path.stat().st_size > _LARGEST:
        raise InputError(f"{name} is too large to be a mapping; `gapbs inspect --save-mapping FILE` writes one")
    try:
        content = tomllib.loads(as_utf8(read_bytes(path, _LARGEST), name, None, Faults()).decode())
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{name} is not a mapping in TOML: {plain(error)}") from None
    for key, given in content.items():
        if key not in _KEYS:
            raise InputError(f"{name}: there is no option {quoted(key)}. Options: {listed(list(_KEYS))}")
        wording, kind = _KEYS[key]
        if key == "columns" and isinstance(given, dict):  # TOML reads bins.bin as a section within the section
            for table in [table for table, roles in given.items() if isinstance(roles, dict)]:
                given |= {f"{table}.{role}": header for role, header in given.pop(table).items()}
        parts = given.values() if isinstance(given, dict) else given if isinstance(given, list) else ()
        texts = [text for part in parts for text in (part if key == "columns" and isinstance(part, list) else [part])]
        if not isinstance(given, kind) or not all(isinstance(text, str) != (key == "grades") for text in texts):
            raise InputError(f"{name}: {key} must be {wording}, not {quoted(given)}")
    return content
