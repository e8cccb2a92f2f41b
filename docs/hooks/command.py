"""Fills the reference of the command from its own help, so that the two cannot drift apart."""

import io
import os
import re
from contextlib import redirect_stdout, suppress
from unittest.mock import patch

from gapbs_framework._cli import build_parser


def on_page_markdown(markdown: str, **_: object) -> str:
    return re.sub(r"<!-- help (\w+) -->", lambda command: f"```text\n{_help(command[1])}```", markdown)


def _help(command: str) -> str:
    with redirect_stdout(io.StringIO()) as text, patch.dict(os.environ, COLUMNS="82"), suppress(SystemExit):
        build_parser().parse_args([command, "--help"])
    return text.getvalue()
