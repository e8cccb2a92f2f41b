import json
import re

import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline
from gapbs_framework.plugin import Reason
from gapbs_plugins import Serial
from tests.support.data import ROOT


def pages(result, folder, **options):
    result.publish(folder, **options)
    return {file.relative_to(folder).as_posix(): file.read_text("utf-8") for file in folder.rglob("*.html")}


def test_a_private_sheet_holds_nobody_elses_reports(served, rota, tmp_path):
    found = pages(served, tmp_path / "pages")
    index = pd.read_csv(tmp_path / "pages" / "private" / "index.csv")
    assert index["bin"].tolist() == rota.bins.tolist()
    for bin, file in index.itertuples(index=False):
        sheet = found[f"private/{file}"]
        assert [other for other in rota.bins if other in sheet.partition("<body>")[2]] == [bin]
        assert [item for item in rota.items if item in sheet] == rota.report(bin)
        assert rota.digest not in sheet


def test_a_report_that_changes_nothing_leaves_no_trace_but_on_its_own_sheet(served, rota, tmp_path):
    other = Pipeline("serial").run(rota.with_report("Kit", ["early bar", "late gate", "night watch"]), seed=1)
    assert other.assignment.equals(served.assignment)
    before, after = pages(served, tmp_path / "before"), pages(other, tmp_path / "after")
    assert {name for name in before if before[name] != after[name]} == {"full.html", "private/4-kit.html"}


@pytest.mark.parametrize("clause", ["Zoë came first", "bin 'a' came first", "bin a came first"])
def test_a_reason_that_names_a_bin_is_kept_off_the_sheets(clause, tmp_path):
    class Gossip(Serial):
        def reasons(self, market, branch):
            return [Reason("taken", clause, market.pairs.bin == 1), Reason("taken", "a bin was first", branch.x == 0)]

    pairs = pd.DataFrame({"bin": ["Zoë", "Ben", "a"], "item": "x", "value": 1})
    market = Market.from_frames(pairs, pairs[["bin"]].assign(capacity=1))
    found = pages(Pipeline(Gossip()).run(market), tmp_path / "pages")
    assert ("came first" in found["full.html"], "came first" in found["private/2-ben.html"]) == (True, False)
    assert "A bin was first" in found["private/3-a.html"]


def test_file_names_are_safe_and_distinct(tmp_path):
    labels = ["../../up", "CON", "con", "a/b", "a\\b", "..", "x" * 300, "東京", "𠀀" * 99, "index", "ana", "ANA"]
    market = Market.from_frames(pd.DataFrame({"bin": labels, "item": "x", "value": 1, "capacity": 1}))
    names = [name.removeprefix("private/") for name in pages(Pipeline().run(market), tmp_path / "p", only="private")]
    assert len({name.casefold() for name in names}) == len(labels)
    assert all(re.fullmatch(r"\d\d[-\w]*\.html", name) and len(name.encode()) < 255 for name in names)
    assert [folder.name for folder in tmp_path.iterdir()] == ["p"]


def test_the_command_writes_the_saved_page_afresh_and_overwrites_nothing(gapbs, served, tmp_path):
    served.save(tmp_path / "run", title="Summer fair")
    status, out, _ = gapbs("publish", tmp_path / "run", "--json")
    assert (status, list(json.loads(out))) == (0, ["public", "private", "full"])
    assert (tmp_path / "run-pages" / "full.html").read_bytes() == (tmp_path / "run" / "report.html").read_bytes()
    (tmp_path / "run-pages" / "public.html").write_text("edited")
    for target in ("run-pages", "run", "run/run.json", "run/run.json/pages"):
        status, _, err = gapbs("publish", tmp_path / "run", "--out", tmp_path / target)
        assert (status, target.split("/")[0] in err) == (2, True)
    assert (tmp_path / "run-pages" / "public.html").read_text() == "edited"
    with pytest.raises(GapbsError, match="'public', 'private' and 'full'"):
        served.publish(tmp_path / "other", only="sheets")


def test_a_run_of_the_first_release_is_published_in_other_words_and_with_no_advice(gapbs, tmp_path):
    old = ROOT / "tests" / "fixtures" / "release-0.1" / "default-priced-menu"
    assert "report_rate" in (old / "report.html").read_text("utf-8")
    gapbs("publish", old, "--out", tmp_path / "pages", "--only", "full", "--words", "team,job", "--title", "Spring")
    (page,) = (file.read_text("utf-8") for file in (tmp_path / "pages").iterdir())
    assert ("<h1>Spring</h1>" in page, "report_rate" in page) == (True, False)
    assert not re.search(r"\b(bin|item)s?\b", re.sub("(?s)<(style|script)>.*?</\\1>|<.*?>", " ", page), re.IGNORECASE)
