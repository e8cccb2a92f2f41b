import json
import re
import shutil

import pytest

from gapbs_framework import GapbsError, Market, Run, commit, verify
from tests.support.data import ROOT

MARKET, SEED = Market.example("teams"), "4 11 19"


@pytest.fixture
def run(tmp_path):
    result = commit("serial", MARKET, "The state lottery").run(MARKET, SEED)
    result.save(tmp_path / "spring")
    result.publish(tmp_path / "spring-pages")
    return tmp_path / "spring"


@pytest.fixture
def pages(run):
    return run.with_name("spring-pages")


def check(run, pages):
    return verify(run, pages=pages, commitment=Run.load(run).commitment, seed=SEED)


def edit(file, old, new):
    assert old.encode() in file.read_bytes()
    file.write_bytes(file.read_bytes().replace(old.encode(), new.encode()))


def test_every_page_carries_the_seed_and_the_code_and_can_be_checked_alone(run, pages, tmp_path):
    assert (check(run, pages).status, check(run, pages).caveats) == ("confirmed", ())
    files = list(pages.rglob("*.html"))
    assert len(files) == 2 + len(MARKET.bins)
    for file in files:
        text = file.read_text(encoding="utf-8")
        assert (SEED in text, Run.load(run).commitment in text) == (True, True)
        (tmp_path / "download.html").write_text(text, encoding="utf-8", newline="\r\n")
        found = check(run, tmp_path / "download.html")
        assert (found.status, found.caveats) == ("confirmed", ())


def test_the_command_takes_pages_in_place_of_the_run(gapbs, run, pages, tmp_path):
    for path in (pages, pages / "public.html", next((pages / "private").glob("*.html"))):
        status, out, _ = gapbs("verify", path, "--json")
        assert (status, any("of pages" in claim for claim in json.loads(out)["recomputed"])) == (0, True)
    edit(pages / "public.html", "Birch", "Zed")
    assert gapbs("verify", pages)[0] == 1
    run.rename(tmp_path / "elsewhere")
    status, _, err = gapbs("verify", pages)
    assert (status, "gapbs verify RUN --pages" in err) == (2, True)
    assert gapbs("verify", tmp_path / "elsewhere", "--pages", pages)[0] == 1


@pytest.mark.parametrize("pattern", ["public.html", "full.html", "private/*birch.html", "private/index.csv"])
def test_a_forged_page_is_refuted_by_name(run, pages, pattern):
    edit(file := next(pages.glob(pattern)), "Birch", "Zed")
    for path in (pages, file):
        found = check(run, path)
        assert (found.status, file.name in found.findings[0], found.reproduced) == ("refuted", True, True)


@pytest.mark.parametrize("stamp", ["", '<meta name="gapbs" content="[]">', '<meta name="gapbs" content="{">'])
def test_a_page_cannot_pass_for_an_older_one(run, pages, stamp):
    page = pages / "public.html"
    page.write_text(re.sub('<meta name="gapbs".*?>', stamp, page.read_text(encoding="utf-8")), encoding="utf-8")
    assert check(run, page).status == "refuted"


def test_a_true_sheet_under_the_name_of_another_is_refuted(run, pages):
    one, other, *_ = sorted((pages / "private").glob("*.html"))
    shutil.copy(one, other)
    assert other.name in check(run, pages).findings[0]


def test_the_pages_of_another_seed_are_refuted(run, tmp_path):
    commit("serial", MARKET, "The state lottery").run(MARKET, "5").publish(tmp_path / "other", only="public")
    assert check(run, tmp_path / "other").status == "refuted"


def test_a_title_and_nouns_of_their_own_are_allowed_and_shown(run, tmp_path):
    Run.load(run).publish(tmp_path / "own", title='Zoë\'s "<draw>"', words="person/people,job")
    found = check(run, tmp_path / "own")
    assert (found.status, found.caveats) == ("confirmed", ())
    assert any("<draw>" in claim and "'person'" in claim for claim in found.not_recomputed)


def test_other_files_among_the_pages_are_not_vouched_for(run, pages):
    (pages / "winners.html").write_text("<p>Zed</p>")
    found = check(run, pages)
    assert (found.status, found.caveats) == ("confirmed", ("'winners.html' among the pages",))


def test_pages_may_lie_inside_the_run(run, pages):
    inside = pages.rename(run / "pages")
    assert [check(run, path).caveats for path in (inside, run, None)] == [(), (), ("'pages'",)]


def test_no_pages_or_too_many_bytes_are_bad_input(run, pages, tmp_path):
    (tmp_path / "empty").mkdir()
    for path, cause in ((tmp_path / "empty", "none of the pages"), (tmp_path / "absent", "cannot read")):
        with pytest.raises(GapbsError, match=cause):
            check(run, path)
    (pages / "film").write_bytes(bytes(2_000_000))
    with pytest.raises(GapbsError, match="--max-file-size"):
        verify(run, pages=pages, max_file_size=1_000_000)


def test_an_older_run_can_be_published_again_and_its_older_pages_are_not_called_forged(tmp_path):
    old = ROOT / "tests" / "fixtures" / "release-0.2" / "committed-rota"
    Run.load(old).publish(tmp_path / "pages")
    assert verify(old, pages=tmp_path / "pages").status == "confirmed"
    shutil.copy(old / "report.html", tmp_path / "full.html")  # which is what release 0.2 published
    assert verify(old, pages=tmp_path / "full.html").status == "inconclusive"
