"""Workbooks: zip archives of sheets, as Excel or LibreOffice writes them."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module

from gapbs_framework._core.sheet import Faults
from gapbs_framework._core.text import plain
from gapbs_framework._organiser.reading.cells.source import Source
from gapbs_framework._organiser.reading.cells.worksheet import Cells, Loader, Worksheet
from gapbs_framework._organiser.reading.options import Options
from gapbs_framework.errors import GapbsError, InputError

WORKBOOKS = (".xlsx", ".xlsm", ".ods")
FOREIGN = (".xls", ".xlsb", ".numbers")


def is_workbook(name: str, data: bytes) -> bool:
    """Whether the file is a workbook and not text."""
    if data.startswith(b"\xd0\xcf\x11\xe0") or name.lower().endswith((".xlsb", ".numbers")):
        raise InputError(
            f"{name} is locked with a password, or is in another program's format; save it as .xlsx, .ods or CSV"
        )
    return data.startswith(b"PK\x03\x04") or name.lower().endswith(WORKBOOKS)


def open_workbook(name: str, data: bytes, options: Options, faults: Faults) -> dict[str, Source]:
    """The sheets by title."""
    with _damage_reported(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
        size = sum(member.file_size for member in archive.infolist())
        if size > options.max_unpacked_size:
            raise InputError(
                f"{name} unpacks to {size:,} bytes, over the limit of {options.max_unpacked_size:,}; "
                "max_unpacked_size (--max-unpacked-size) raises it"
            )
        dialect = "ods" if "content.xml" in archive.namelist() else "xlsx"  # openpyxl is slow to import
        sheets = import_module(f"{__package__}.{dialect}").sheets(name, data, options)
    return {
        title: Worksheet(name, title, Loader(partial(_loaded, load), hidden), options, faults)
        for title, (load, hidden) in sheets.items()
    }


def _loaded(load: Callable[[str], Cells], name: str) -> Cells:
    with _damage_reported(name):
        return load(name)


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles and the like
            yield
    except (GapbsError, MemoryError):
        raise
    except Exception as error:  # the zip and XML layers raise all kinds
        raise InputError(f"{name} is damaged, or is not an .xlsx or .ods workbook: {plain(error)[:300]}") from None
