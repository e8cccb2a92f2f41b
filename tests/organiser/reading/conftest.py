import re
import shlex
import warnings

import pytest
from openpyxl import Workbook

from gapbs_framework import Market
from gapbs_framework._cli import build_parser
from gapbs_framework._cli.markets import read_market
from gapbs_framework.errors import InputError


@pytest.fixture
def folder(tmp_path_factory):
    """Write files into a new folder."""

    def folder(files):
        path = tmp_path_factory.mktemp("market")
        for name, content in files.items():
            (path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return folder


@pytest.fixture
def read(folder):
    """Read such a folder."""
    return lambda files, **options: Market.read(folder(files), **options)


@pytest.fixture
def book(tmp_path):
    """Write rows into the sheets of a workbook."""

    def book(change=lambda workbook: None, **sheets):
        workbook = Workbook()
        workbook.remove(workbook.active)
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
        change(workbook)
        workbook.save(tmp_path / "market.xlsx")
        return tmp_path / "market.xlsx"

    return book


@pytest.fixture(scope="session")
def typed():
    """Read a path with options as a shell would take them. Returns the market and its notices."""
    parser = build_parser()

    def typed(path, options=""):
        with warnings.catch_warnings(record=True, action="always") as caught:
            market = read_market(parser.parse_args(["inspect", str(path), *shlex.split(options)]))
        return market, "\n".join(str(warning.message) for warning in caught)

    return typed


@pytest.fixture
def pasted(typed):
    """Be refused, and add the first options that the message gives."""

    def pasted(path, options=""):
        with pytest.raises(InputError) as error:
            typed(path, options)
        remedy = re.search(r"[gG]ive (--.*?)(?:\. |\.?$| if )", str(error.value), re.MULTILINE)
        assert remedy, error.value
        return typed(path, f"{options} {remedy[1]}")

    return pasted


@pytest.fixture
def doubted(typed):
    """Be warned of something that was left out, and add the options that the notice gives for a role."""

    def doubted(path, role, options=""):
        notices = typed(path, options)[1]
        remedy = re.search(
            rf"give ((?:--table \S+ )?--(?:column|table) \"?\S*{role}=.*?)\.(?: |$)", notices, re.MULTILINE
        )
        assert remedy, notices
        return typed(path, f"{options} {remedy[1]}")

    return doubted


@pytest.fixture
def file(folder):
    return lambda text: folder({"form.csv": text}) / "form.csv"
