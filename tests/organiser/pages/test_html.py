"""The pages in a browser."""

import re

import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline
from tests.organiser.runs.conftest import HOSTILE

PHONE, DESKTOP = 360, 1280
NOTHING_STICKS_OUT = """[...document.querySelectorAll('body *')].every(box =>
    box.getBoundingClientRect().right <= innerWidth && !/auto|scroll/.test(getComputedStyle(box).overflow))"""


@pytest.fixture
def visit(browser):
    """Open a page, and check afterwards that it asked for nothing else and raised no error."""
    pages, opened, requests, errors = [], [], [], []

    def visit(file, width=PHONE, **options):
        page = browser.new_page(offline=True, viewport={"width": width, "height": 640}, **options)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        page.on("console", lambda message: errors.append(message.text))
        pages.append(page)
        opened.append(file.as_uri())
        page.goto(file.as_uri())
        return page

    yield visit
    for page in pages:
        page.close()
    assert (requests, errors) == (opened, [])


def row(page, section, name):
    return page.locator(f"#{section} .row").filter(has=page.locator(".head").get_by_text(name, exact=True))


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_a_participant_finds_their_name_among_hostile_ones_and_reads_why(visit, width, tmp_path):
    labels = [*HOSTILE, "W" * 200]
    bins = pd.DataFrame({"bin": labels, "max_items": 1})
    items = pd.DataFrame({"item": labels, "clash": [labels[0]] * 2 + [None] * (len(labels) - 2)})
    reports = pd.DataFrame([(bin, item) for bin in labels for item in (labels[0], bin)], columns=["bin", "item"])
    market = Market.from_frames(None, bins, reports.drop_duplicates(), items=items, words=["<i>usher", "<img>"])
    Pipeline("serial").run(market).publish(tmp_path / "pages", title=HOSTILE[0])
    page = visit(tmp_path / "pages" / "full.html", width)
    assert page.title() == page.locator("h1").text_content() == HOSTILE[0]
    assert page.locator(".row").first.bounding_box()["y"] < 640
    assert {label for label in labels if label.isprintable()} <= set(page.locator("#bins .head b").all_text_contents())
    page.fill("input", "ONERROR")
    found = page.locator("#bins .row:visible")
    assert found.locator(".chips li").all_inner_texts() == [f"{HOSTILE[1]} {HOSTILE[0]}"]  # with its slot
    assert found.locator(".missed li").inner_text() == (
        f"{HOSTILE[0]}: A <i>usher served earlier took it. Also, it clashes with {HOSTILE[1]}, which they got. "
        f"It went to {HOSTILE[0]}."
    )
    page.fill("input", "")
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    sheet = next((tmp_path / "pages" / "private").glob("02-*"))
    for shown in (page, visit(tmp_path / "pages" / "public.html", width), visit(sheet, width)):
        assert shown.locator("img, i").count() == 0
        assert shown.evaluate(NOTHING_STICKS_OUT)


def test_a_rota_is_read_without_javascript_on_screen_and_on_paper(visit, served, tmp_path):
    served.save(tmp_path / "run")
    page = visit(tmp_path / "run" / "report.html", java_script_enabled=False)
    assert not page.locator("input").is_visible()
    assert page.locator("#bins .head b").all_inner_texts() == ["Ana", "Ben", "Kit", "Zoë"]
    assert page.locator(".order li").all_inner_texts() == ["Zoë", "Ana", "Ben", "Kit"]
    row(page, "bins", "Ana").locator("summary").click()
    assert "early bar: It was full when their turn came." in row(page, "bins", "Ana").inner_text()
    slots = [slot.locator("h3, .head b").all_inner_texts() for slot in page.locator(".slot").all()]
    assert slots[:2] == [["early", "early bar", "early gate"], ["late", "late bar", "late gate"]]
    assert "1 seat empty. Only 2 volunteers asked for its 3 seats" in row(page, "items", "late bar").inner_text()
    assert "Ana asked for night watch, but it is too large" in page.locator("#set-aside").inner_text()
    text = page.locator("body").inner_text()
    assert (text.count("drawn"), "Nothing was random" in text, page.locator(".expected").count()) == (0, True, 0)
    assert not page.locator(".missed").last.is_visible()
    page.emulate_media(media="print")
    assert "It clashes with early bar" in row(page, "bins", "Zoë").inner_text()


def test_a_search_needs_no_special_letters(visit, tmp_path):
    pairs = pd.DataFrame({"bin": ["Łukasz", "Søren", "Luke"], "item": list("xyz"), "value": 1, "capacity": 1})
    Pipeline().run(Market.from_frames(pairs)).publish(tmp_path / "pages", only="public")
    page = visit(tmp_path / "pages" / "public.html")
    assert not page.locator(".check dl").is_visible()
    for typed, name in {"lukasz": "Łukasz", "SOREN": "Søren", "łukasz": "Łukasz"}.items():
        page.fill("input", typed)
        assert page.locator("#bins .row:visible b").all_inner_texts() == [name]


def test_a_lottery_shows_what_was_drawn_beside_what_was_expected(visit, tmp_path):
    result = Pipeline("equal-density").run(Market.example("advertisers"), seed=7)
    result.save(tmp_path / "run")
    page = visit(tmp_path / "run" / "report.html")
    assert "94.8% of the upper bound, 310" in page.locator(".figures").text_content()
    first = result.by_bin.iloc[0]
    track, drawn, expected = (
        page.locator(f"#totals {part}").first.bounding_box()["width"] for part in (".track", ".bar", ".expected .bar")
    )
    shares = [first["load"] / 70, first["expected_load"] / 70]
    assert [drawn / track, expected / track] == pytest.approx(shares, abs=0.01)
    assert page.evaluate(NOTHING_STICKS_OUT)
    assert not re.search(
        r"\.\d{3}", page.locator("#bins, #totals, .figures").evaluate_all("a => a.map(e => e.textContent).join()")
    )


def test_a_long_page_is_folded_can_be_searched_and_says_what_it_leaves_off(visit, tmp_path, monkeypatch):
    monkeypatch.setattr("gapbs_framework._organiser.pages.html._MOST_ENTRIES", 2_400)
    monkeypatch.setattr("gapbs_framework._organiser.pages.html._MOST_MISSES", 50)
    pairs = pd.DataFrame({"bin": [f"bin{k % 10}" for k in range(2_500)], "item": [f"item{k}" for k in range(2_500)]})
    Pipeline("serial").run(Market.from_frames(pairs.assign(value=1, capacity=240))).save(tmp_path / "run")
    page = visit(tmp_path / "run" / "report.html")
    assert page.evaluate("document.documentElement.scrollHeight") < 8_000
    assert "too long to list the other 100 items" in page.locator("#items .note").inner_text()
    assert ("too long to say why" in page.locator("#bins").inner_text(), page.locator(".why").count()) == (True, 0)
    page.fill("input", "item1234")
    assert page.locator(".row:visible").inner_text().split() == ["item1234", "bin4"]


def test_a_rota_prints_as_a_grid_for_each_week(visit, tmp_path):
    days = pd.bdate_range("2027-06-02", periods=8).strftime("%Y-%m-%d")
    items = pd.DataFrame({"item": [f"Desk {day}" for day in days], "start": days + " 09:00", "end": days + " 12:00"})
    ticks = pd.DataFrame({"bin": ["Ash", "Elm"] * 4, "item": items["item"]})
    market = Market.from_frames(reports=ticks, items=items, max_items=4, rules="no-overlap")
    Pipeline().run(market).publish(tmp_path / "pages", only="public")
    page = visit(tmp_path / "pages" / "public.html", DESKTOP)
    page.emulate_media(media="print")
    first, second = (grid.locator("thead th").all_inner_texts() for grid in page.locator(".grid").all())
    assert (first[1:], len(second)) == (["Wed 2 Jun", "Thu 3 Jun", "Fri 4 Jun"], 6)
    cells = page.locator(".grid").first.locator("tbody tr").last.locator("td").all_inner_texts()
    assert [cell.split()[-1:] for cell in cells] == [[], ["2027-06-03"], []]
    assert (page.locator("#bins").is_visible(), page.evaluate(NOTHING_STICKS_OUT)) == (False, True)
