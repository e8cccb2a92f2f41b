from pathlib import Path

from tests.project.surface import surface


def test_public_names_and_signatures_are_as_pinned():
    assert list(surface()) == Path(__file__).with_name("public_api.txt").read_text().splitlines()
