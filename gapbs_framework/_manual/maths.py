"""Turns LaTeX into MathML while the site is built, so that pages need no script and no CDN for maths."""

import html
import re

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.postprocessors import Postprocessor

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


class Maths(Extension):
    """Converts the formulas that `pymdownx.arithmatex` has marked."""

    def extendMarkdown(self, md: Markdown) -> None:
        md.postprocessors.register(_Converter(md), "mathml", 5)  # after stashed HTML is put back


class _Converter(Postprocessor):
    def run(self, text: str) -> str:
        return _FORMULA.sub(_as_mathml, text)


def _as_mathml(formula: re.Match[str]) -> str:
    tag, latex = formula.groups()
    mathml = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
    return f'<{tag} class="maths">{mathml}</{tag}>'
