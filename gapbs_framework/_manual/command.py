"""Fills the reference of the command from its own help, so that the two cannot drift apart."""

import io
import os
import re
from contextlib import redirect_stdout, suppress
from unittest.mock import patch

from markdown import Extension, Markdown
from markdown.preprocessors import Preprocessor

from gapbs_framework._cli import build_parser


class CommandHelp(Extension):
    """Replaces `<!-- help COMMAND -->` and `<!-- help-all COMMAND -->` with what the command prints."""

    def extendMarkdown(self, md: Markdown) -> None:
        md.preprocessors.register(_Filler(md), "command-help", 40)  # before code blocks are read


class _Filler(Preprocessor):
    def run(self, lines: list[str]) -> list[str]:
        return re.sub(r"(?m)^<!-- (help|help-all) (\w+) -->$", _block, "\n".join(lines)).split("\n")


def _block(marker: re.Match[str]) -> str:
    with redirect_stdout(io.StringIO()) as text, patch.dict(os.environ, COLUMNS="82"), suppress(SystemExit):
        build_parser().parse_args([marker[2], f"--{marker[1]}"])
    return f"```text\n{text.getvalue()}```"
