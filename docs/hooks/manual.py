"""MkDocs hooks. The command's reference comes from its own help, and maths needs no script and no CDN."""

import html
import io
import os
import re
from contextlib import redirect_stdout, suppress
from unittest.mock import patch

from latex2mathml.converter import convert

from gapbs_framework._cli import build_parser


def on_page_markdown(markdown: str, **_: object) -> str:
    """Replace `<!-- help COMMAND -->` and `<!-- help-all COMMAND -->` with what the command prints."""
    return re.sub(r"(?m)^<!-- (help|help-all) (\w+) -->$", _block, markdown)


def on_page_content(content: str, **_: object) -> str:
    """Turn the formulas that `pymdownx.arithmatex` has marked into MathML."""
    return re.sub(r'(?s)<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', _as_mathml, content)


def _block(marker: re.Match[str]) -> str:
    with redirect_stdout(io.StringIO()) as text, patch.dict(os.environ, COLUMNS="82"), suppress(SystemExit):
        build_parser().parse_args([marker[2], f"--{marker[1]}"])
    return f"```text\n{text.getvalue()}```"


def _as_mathml(formula: re.Match[str]) -> str:
    tag, latex = formula.groups()
    mathml = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
    return f'<{tag} class="maths">{mathml}</{tag}>'
