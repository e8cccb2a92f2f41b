"""The built manual, served on this machine and opened in a browser."""

import subprocess
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest

from tests.project.picture import take_picture
from tests.support.data import ROOT


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder / "manual"]
    subprocess.run(build, cwd=ROOT, check=True)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/manual/"  # below the root, as GitHub Pages serves it
        server.shutdown()


@pytest.fixture
def page(browser, site):
    page, faults = browser.new_page(viewport={"width": 1300, "height": 900}), []

    def block(route):
        faults.append(route.request.url)
        route.abort()

    page.context.route(lambda url: not url.startswith(site), block)
    page.on("pageerror", faults.append)
    page.on("response", lambda response: response.status < 400 or faults.append(response.url))
    page.goto(site)
    yield page
    page.close()
    assert faults == []


def test_navigation_and_search(page):
    page.locator(".md-nav--primary").get_by_role("link", name="Choose a mechanism").click()
    page.locator("article").get_by_role("link", name="stable", exact=True).first.click()
    page.wait_for_url("**/explanation/stable/")
    page.locator("input[name=query]").press_sequentially("Shmoys", delay=30)
    page.locator(".md-search-result__link[href*=rounders]").first.click()
    page.wait_for_url("**/explanation/rounders/**")
    assert page.locator("h1").first.text_content().startswith("Rounders")


def test_maths_is_rendered(page, site):
    page.goto(f"{site}explanation/rounders/")
    above, below = (part.bounding_box() for part in page.locator("div.maths mfrac").first.locator("> *").all())
    assert above["y"] + above["height"] <= below["y"]


def test_every_page_is_reached_and_fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    visited = 0
    while True:
        visited += 1
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, page.url
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)"), page.url
        assert page.locator(".arithmatex").count() == 0, page.url
        assert not any("\\" in formula for formula in page.locator("math").all_text_contents()), page.url
        if not page.locator(".md-footer__link--next").count():
            break
        page.goto(page.locator(".md-footer__link--next").evaluate("link => link.href"))
    assert visited == len(list((ROOT / "docs").rglob("*.md")))


def test_the_picture_is_made_from_the_tutorial(browser, tmp_path):
    assert "Summer fair" in take_picture(browser, tmp_path / "rota.png")
    assert (tmp_path / "rota.png").read_bytes().startswith(b"\x89PNG")


def test_the_commands_help_is_filled_in(page, site):
    page.goto(f"{site}reference/command/")
    blocks = [text for text in page.locator("pre").all_inner_texts() if text.startswith("usage: gapbs allocate")]
    assert ["--encoding" in text for text in blocks] == [False, True]
