import json
import re
from dataclasses import replace

import pandas as pd
import pytest
from jinja2 import DictLoader

from gapbs_framework import GapbsError, Market, Pipeline, Run, verify
from gapbs_framework._core.run import facts_of
from gapbs_framework._organiser.runs.publishing import PLACES, page_files
from gapbs_framework.plugin import Reason
from gapbs_plugins import Serial
from tests.organiser.pages.conftest import frame, sheets, text_of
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


def dated(people, **options):
    items = frame(
        "item start end",
        ("Bar", "2027-06-05 22:00", "2027-06-06 01:00"),
        ("Gate", "2027-06-05 09:00", "2027-06-05 12:00"),
        ("Build", "2027-06-04 14:00", "2027-06-04 18:00"),
        ("Posters", None, None),
    )
    ticks = {"Ash": ["Gate", "Bar", "Posters"], "Elm": ["Build"], "Oak": ["Build"], "Yew": []}
    reports = frame("bin item", *((bin, item) for bin in people for item in ticks[bin]))
    bins = pd.DataFrame({"bin": people, "max_items": 3})
    return Market.from_frames(None, bins, reports, items=items, rules="no-overlap", words="volunteer,shift", **options)


def test_a_timetable_runs_by_day_and_a_calendar_stands_beside_each_sheet(tmp_path):
    result = Pipeline().run(dated(["Ash", "Elm", "Oak"]), seed="lucky 7")
    result.publish(tmp_path / "all")
    public = text_of(tmp_path / "all" / "public.html").replace("\N{EN DASH}", "-")
    assert (
        "Timetable Friday 4 June 2027 14:00-18:00 Build Elm Saturday 5 June 2027 09:00-12:00 Gate Ash "
        "22:00-01:00 Bar Ash No set time Posters Ash Check this draw Seed lucky 7"
    ) in public
    assert not re.search("Oak|Nothing", public)
    index = pd.read_csv(tmp_path / "all" / "private" / "index.csv").fillna("")
    assert index["calendar"].tolist() == ["1-ash.ics", "2-elm.ics", ""]
    assert (tmp_path / "all" / "private" / "1-ash.ics").read_bytes().count(b"BEGIN:VEVENT") == 2


def test_contacts_reach_the_index_and_no_page(served, tmp_path):
    contacts = tuple(f"{k}@example.org" for k in range(4))
    facts = facts_of(served)
    run = Run(replace(facts, market=Market(facts.tables.with_details(contacts=contacts))))
    assert not any("@example" in page for page in pages(run, tmp_path / "pages").values())
    assert tuple(pd.read_csv(tmp_path / "pages" / "private" / "index.csv")["contact"]) == contacts


def test_after_a_drop_out_only_those_whose_result_changed_get_a_sheet(gapbs, tmp_path):
    first = Pipeline().run(dated(["Ash", "Elm", "Oak"]))
    second = Pipeline().run(dated(["Ash", "Oak", "Yew"], fixed=frame("bin item", ("Yew", "Gate"))), keep=first)
    said = " ".join(repr(second).split())
    assert "1 volunteer who left gave up 1 shift, 1 volunteer lost 1 shift and 2 volunteers gained 2 shifts" in said
    assert "covers this round alone" in said
    found = sheets(second, tmp_path / "second", changed_only=True)
    assert "You no longer have Gate, because it has fewer free seats now." in found["Ash"]
    assert "You now have Build." in found["Oak"]
    assert [bin for bin, sheet in found.items() if "given beforehand" in sheet] == ["Yew"]
    third = Pipeline().run(dated(["Ash", "Oak", "Yew"]), keep=first)
    third.save(tmp_path / "third")
    assert gapbs("publish", tmp_path / "third", "--changed-only")[0] == 0
    assert sorted(file.name for file in (tmp_path / "third-pages" / "private").iterdir()) == [
        "2-oak.html",
        "2-oak.ics",
        "index.csv",
    ]
    assert pages(third, tmp_path / "fresh", changed_only=True) == {
        file.relative_to(tmp_path / "third-pages").as_posix(): file.read_text("utf-8")
        for file in (tmp_path / "third-pages").rglob("*.html")
    }
    with pytest.raises(GapbsError, match="made with --keep"):
        first.publish(tmp_path / "none", changed_only=True)


def test_a_checkout_with_crlf_gives_the_same_pages(served, monkeypatch):
    before, folder = (
        page_files(facts_of(served), PLACES),
        ROOT / "gapbs_framework" / "_organiser" / "pages" / "templates",
    )
    texts = {file.name: file.read_text("utf-8").replace("\n", "\r\n") for file in folder.iterdir()}
    monkeypatch.setattr("gapbs_framework._organiser.pages.html.PackageLoader", lambda _: DictLoader(texts))
    assert page_files(facts_of(served), PLACES) == before


def test_file_names_keep_the_vowels_of_other_scripts(tmp_path):
    pairs = pd.DataFrame({"bin": ["कृष्णा मीरा", "Zoë"], "item": "x", "value": 1, "capacity": 1})
    Pipeline().run(Market.from_frames(pairs)).publish(tmp_path / "pages", only="private")
    names = {file.stem[2:] for file in (tmp_path / "pages" / "private").glob("*.html")}
    assert names == {"कृष्णा-मीरा", "zoe"}


def shown_rota(folder, start="09:00", room="Hall"):
    folder.mkdir()
    items = (
        f"item,date,start,end,Room,size\nGate,2027-06-05,{start},12:00,{room},3\nBar,2027-06-06,18:00,21:00,Tent,3\n"
    )
    (folder / "items.csv").write_text(items)
    (folder / "bins.csv").write_text("bin,capacity,Phone\nAsh,3,ext 12\nElm,3,ext 34\n")
    (folder / "reports.csv").write_text("bin,item\nAsh,Gate\nElm,Bar\n")
    return Market.read(folder, show=["Room", "Phone"])


def test_shown_columns_stand_on_sheets_calendars_and_tables(tmp_path):
    result = Pipeline().run(shown_rota(tmp_path / "tables"))
    result.save(tmp_path / "run")
    Run.load(tmp_path / "run").publish(pages := tmp_path / "pages")
    sheet, public = text_of(pages / "private" / "1-ash.html"), text_of(pages / "public.html")
    assert ("Room: Hall" in sheet, "Phone: ext 12" in sheet, "ext 34" in sheet) == (True, True, False)
    assert ("Hall" in public, "ext" in public) == (True, False)
    assert b"LOCATION:Hall" in (pages / "private" / "1-ash.ics").read_bytes()
    table = pd.read_csv(tmp_path / "run" / "assignment.csv")
    assert table[["Phone", "Room"]].to_numpy().tolist() == [["ext 12", "Hall"], ["ext 34", "Tent"]]
    assert result.to_dict()["assignment"][0]["Room"] == "Hall"
    assert verify(tmp_path / "run", pages=pages).status == "confirmed"


@pytest.mark.parametrize(("change", "said"), [({"start": "10:00"}, "10:00"), ({"room": "Yard"}, "Yard")])
def test_whoever_has_an_item_that_moved_gets_a_sheet(change, said, tmp_path):
    first = Pipeline().run(shown_rota(tmp_path / "first"))
    Pipeline().run(shown_rota(tmp_path / "second", **change), keep=first).save(tmp_path / "run")
    found = sheets(Run.load(tmp_path / "run"), tmp_path, changed_only=True)
    assert list(found) == ["Ash"]
    assert said in found["Ash"].partition("What you got")[0]
    assert verify(tmp_path / "run", pages=tmp_path / "pages").status == "confirmed"
