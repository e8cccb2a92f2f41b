import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline


@pytest.fixture
def open_report(browser, tmp_path):
    page = browser.new_page(offline=True)
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)
    page.on("console", lambda message: errors.append(message.text))

    def open_report(result):
        result.save(tmp_path / "run")
        page.goto((tmp_path / "run" / "report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert (requests, errors) == ([(tmp_path / "run" / "report.html").as_uri()], [])


def test_hostile_labels_stay_text(open_report, hostile):
    page = open_report(hostile)
    assert page.title() == "Allocation report"
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)
    printable = {label for label in hostile.market.bins if label.isprintable()}
    for table in ("#bins", "#assignment"):
        assert printable <= set(page.locator(f"{table} td:first-child").all_text_contents())
    assert hostile.seed in page.locator("dl").text_content()


def test_the_chart_and_the_figures_show_the_run(open_report):
    result = Pipeline().run(Market.example("advertisers"), seed=7)
    page = open_report(result)
    assert "94.8% of the LP bound, 310" in page.locator(".figures").text_content()
    assert page.locator("#guarantee").text_content() == str(result.guarantee)
    first = result.by_bin.iloc[0]
    track, drawn, expected = (
        page.locator(f"#bins .{part}").first.bounding_box()["width"] for part in ("track", "drawn", "expected")
    )
    assert [drawn / track, expected / track] == pytest.approx(
        [first["load"] / 70, first["expected_load"] / 70], abs=0.01
    )


def test_25000_items_can_be_searched_paged_and_printed(open_report):
    pairs = pd.DataFrame({"bin": [f"bin{k % 100}" for k in range(25_000)], "item": [f"item{k}" for k in range(25_000)]})
    page = open_report(Pipeline("serial").run(Market.from_frames(pairs.assign(value=1, capacity=240))))
    rows, count = page.locator("#assignment tbody tr"), page.locator("#count")
    assert (rows.count(), count.text_content()) == (25, "Rows 1 to 25 of 25,000")
    page.fill("#search", "UNASSIGNED")
    page.click("#next")
    assert count.text_content() == "Rows 26 to 50 of 1,000"
    page.fill("#search", "item12345")
    assert rows.locator("td").all_text_contents()[:2] == ["item12345", "bin45"]
    page.emulate_media(media="print")
    assert not page.locator("#search").is_visible()
    assert page.evaluate("[...document.querySelectorAll('.scroll')].every(box => box.scrollHeight <= box.clientHeight)")
