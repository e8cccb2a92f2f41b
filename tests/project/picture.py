"""Makes the manual's pictures from the tutorials' own files, commands and code.

Run: python -m tests.project.picture
"""

import shlex
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from gapbs_framework._cli import main
from tests.support.browser import chromium
from tests.support.data import ROOT
from tests.support.manual import BLOCK


def take_picture(browser, target):
    """The top of the page, down to the last volunteer. Returns the page's text."""
    (_, name, sheet), (_, _, command), *_ = BLOCK.findall((ROOT / "docs/tutorials/first-allocation.md").read_text())
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path(name).write_text(sheet)
        assert main(shlex.split(command.replace("\\\n", " "))[1:]) == 0
        page = browser.new_page(viewport={"width": 860, "height": 670}, device_scale_factor=1.5)
        page.goto(next(Path(folder).glob("*/report.html")).as_uri())
        page.get_by_text("Did not get").first.click()
        bottom = page.get_by_role("heading", name="By shift").bounding_box()["y"] - 20
        page.screenshot(path=target, full_page=True, clip={"x": 0, "y": 0, "width": 860, "height": bottom})
        return page.inner_text("body")


def draw_ratio(target):
    """The figure of "Reproduce the paper"."""
    names = {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for language, _, code in BLOCK.findall((ROOT / "docs/tutorials/paper.md").read_text()):
            if language == "python":
                exec(code, names)
        shutil.copy("ratio.png", target)


if __name__ == "__main__":
    draw_ratio(ROOT / "docs" / "assets" / "ratio.png")
    with chromium() as launched:
        take_picture(launched, ROOT / "docs" / "assets" / "rota.png")
