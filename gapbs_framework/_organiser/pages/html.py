"""Fills the templates. A page holds no date or version, so that `verify` can make it again."""

import base64
import hashlib
import json
import re
from dataclasses import asdict
from types import CodeType
from typing import Any, ClassVar

from jinja2 import Environment, PackageLoader, StrictUndefined
from jinja2.bccache import Bucket, BytecodeCache
from markupsafe import Markup

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.text import PLAIN_LETTERS, percent, rounded, spelled
from gapbs_framework._organiser.pages.wording import Wording, capitalised

# Controls, halves of characters, and marks that reverse the text after them. `str.isprintable` would depend on the
# version of Python.
_UNSHOWABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class _Compiled(BytecodeCache):
    """Compiling the templates takes longer than filling a small page, so it is done once in a process."""

    _code: ClassVar[dict[str, CodeType | None]] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.code = self._code.get(bucket.key)

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._code[bucket.key] = bucket.code


class Pages:
    """The templates, with all that the pages of one run share."""

    def __init__(self, facts: Facts, wording: Wording, *, changed_only: bool) -> None:
        loader = PackageLoader(__package__)
        self._templates = Environment(
            loader=loader,
            autoescape=True,
            finalize=_visible,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
            bytecode_cache=_Compiled(),
        )
        self._templates.filters |= {"rounded": rounded, "percent": percent, "capitalised": capitalised}
        self._templates.filters |= {"commas": "{:,}".format, "seed": spelled}
        # A checkout may have CRLF. Jinja mends that in templates, and a browser before it hashes a script.
        style, script = (
            loader.get_source(self._templates, name)[0].replace("\r\n", "\n") for name in ("page.css", "search.js")
        )
        self._templates.globals |= {
            "title": facts.title or wording.say("Items for bins"),
            # All that `verify` needs, beside the run, to make the page again.
            "stamp": json.dumps({"title": facts.title, "words": asdict(facts.words), "changed_only": changed_only}),
            "plain_letters": json.dumps(PLAIN_LETTERS),
            "run": facts,
            "say": wording.say,
            "wording": wording,
            "style": Markup(style),
            "script": Markup(script),
            "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        }

    def filled(self, template: str, **content: Any) -> bytes:
        """One page."""
        return self._templates.get_template(template).render(content).encode("utf-8")


def _visible(value: object) -> object:
    if not isinstance(value, str) or isinstance(value, Markup) or (value.isascii() and value.isprintable()):
        return value
    return _UNSHOWABLE.sub(lambda found: ascii(found.group())[1:-1], value)
