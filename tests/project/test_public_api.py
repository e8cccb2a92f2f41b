import ast
import re
from pathlib import Path

import pytest

from tests.project.surface import surface

CALL = re.compile(r"([\w.]+)\((.*)\)(.*)")


def pinned(name):
    return Path(__file__).with_name(name).read_text().splitlines()


def parameters(text):
    """The positional parameters in their order, and those by keyword only, each with its default."""
    found = ast.parse(f"lambda {text}: 0", mode="eval").body.args
    defaults = [None] * (len(found.args) - len(found.defaults)) + found.defaults
    return (
        {arg.arg: default and ast.unparse(default) for arg, default in zip(*kind, strict=True)}
        for kind in ((found.args, defaults), (found.kwonlyargs, found.kw_defaults))
    )


def test_public_names_and_signatures_are_as_pinned():
    assert list(surface()) == pinned("public_api.txt")


@pytest.mark.parametrize("release", ["0.1", "0.2", "0.3"])
def test_every_call_that_a_release_allows_still_works(release):
    today = set(surface())
    calls = {call[1]: call for call in map(CALL.fullmatch, today) if call}
    for line in set(pinned(f"public_api_{release}.txt")) - today:
        old = CALL.fullmatch(line)
        assert old, f"{line} is gone"
        new = calls[old[1]]
        (old_places, old_names), (places, names) = parameters(old[2]), parameters(new[2])
        before, now = old_places | old_names, places | names
        assert (list(places)[: len(old_places)], new[3]) == (list(old_places), old[3]), line
        assert all(now[name] == default for name, default in before.items() if default), line
        assert before.keys() >= {name for name, default in now.items() if default is None}, line
        assert before.keys() <= now.keys(), line
