import json
import re

import pytest

from gapbs_framework import Market, Pipeline


@pytest.fixture
def public(rota, tmp_path):
    for name in ("bins", "items"):
        rota.to_frames()[name].to_csv(tmp_path / f"{name}.csv", index=False)
    return "announce", tmp_path, "--words", "volunteer,shift"


def test_it_needs_no_reports_and_shows_none(gapbs, public, rota, tmp_path):
    status, before, _ = gapbs(*public, "--mechanism", "serial", "--title", "Fair")
    assert (status, before.splitlines()[0]) == (0, "Fair")
    for said in ("Tick every shift", "between 1 and 8", "clash", "No volunteer can", "list: Zoë, Ana, Ben and Kit."):
        assert said in before
    assert not {"bin", "bins", "item", "items", "average"} & set(before.lower().replace(".", " ").split())
    rota.to_frames()["reports"].to_csv(tmp_path / "reports.csv", index=False)
    assert gapbs(*public, "--mechanism", "serial", "--title", "Fair")[1] == before


def test_a_source_for_the_seed_draws_the_order(gapbs, public):
    arguments = *public, "--mechanism", "serial", "--seed-source", "Saturday's lottery"
    decided = json.loads(gapbs(*arguments, "--json")[1])["sections"][-1]
    assert ("drawn by lot" in decided["text"], "Zoë" in decided["text"]) == (True, False)
    assert "The seed of the draw: Saturday's lottery" in decided["points"]
    assert gapbs(*arguments, "--order", "table")[0] == 2


@pytest.mark.parametrize(
    ("mechanism", "said", "unsaid"),
    [
        ("optimal", "may gain by leaving", "cannot help"),
        ("bucketed", "asking for unwanted", "Nor does it help"),
        ("stable", "on average over the draw", "Nothing is left to chance"),
    ],
)
def test_it_promises_only_what_the_pipeline_does(gapbs, mechanism, said, unsaid):
    text = gapbs("announce", "--example", "teams", "--mechanism", mechanism)[1]
    assert (said in text, unsaid in text) == (True, False)


def test_it_draws_the_order_just_where_a_commitment_would(gapbs):
    arguments = "--example", "teams", "--pipeline", "0.5*serial(order_seed=3) + 0.5*stable", "--seed-source", "Dice"
    assert "order: table" in gapbs("commit", *arguments)[1]
    assert "shuffled by the order_seed" in gapbs("announce", *arguments)[1]


def method_of(text):
    return re.search("The method: (.*)", text)[1]


@pytest.mark.parametrize(
    "flags",
    [
        ("--pipeline", "1/3*default + 2/3*serial"),
        ("--pipeline", "1/3*stable + 1/3*serial + 1/3*bucketed/meta", "--order", "drawn"),
        ("--option", "report_rate=0.123456789"),
        ("--rounder", "meta"),
        ("--mechanism", "serial", "--rounder", "headroom", "--order", "drawn"),
    ],
    ids=" ".join,
)
def test_verify_accepts_the_method_that_it_prints(gapbs, tmp_path, flags):
    method = method_of(gapbs("announce", "--example", "teams", *flags)[1])
    shown = json.loads(gapbs("allocate", "--example", "teams", *flags, "--out", tmp_path / "run", "--json")[1])
    for text, status in ((method, 0), (shown["pipeline"], 0), ("0.33*default + 0.67*serial", 1)):
        assert gapbs("verify", tmp_path / "run", "--pipeline", text)[0] == status, text


SHIFTS = "item,size,seats\nGate,2,1\nBar,3,1\nTill,4,2\n"
PEOPLE = "bin,capacity\nZed,5\nAsh,5\n"
FORM = "bin,capacity,Gate,Bar,Till\n"


def folder(path, **tables):
    path.mkdir(exist_ok=True)
    for name, text in tables.items():
        (path / f"{name}.csv").write_text(text)
    return path


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"items": SHIFTS}, {"reports": FORM + "Zed,5,x,x,\nAsh,6,x,,x\n"}),
        ({"items": SHIFTS, "reports": FORM}, {"reports": FORM + "Zed,5,x,x,\nAsh,6,x,,x\n"}),
        ({"items": SHIFTS, "bins": PEOPLE}, {"wishes": "bin,item,rank\nZed,Gate,1\nAsh,Gate,1\nAsh,Bar,2\n"}),
        ({"items": "item\nGate\nBar\n", "bins": "bin,max_items\nZed,1\n"}, {"pairs": "bin,item,value\nZed,Bar,3\n"}),
    ],
    ids=["shifts alone", "empty form", "ranks to come", "bids to come"],
)
def test_before_the_answers_it_names_no_mechanism(gapbs, tmp_path, before, after):
    status, text, _ = gapbs("announce", folder(tmp_path / "market", **before), "--seed-source", "Dice")
    assert (status, method_of(text)) == (0, "default; order=drawn")
    gapbs("allocate", folder(tmp_path / "market", **after), "--order", "drawn", "--out", tmp_path / "run")
    assert gapbs("verify", tmp_path / "run", "--pipeline", method_of(text))[0] == 0


def test_it_names_the_choice_that_no_answer_can_change(gapbs):
    assert (
        method_of(gapbs("announce", "--example", "reviewers")[1])
        == Pipeline().run(Market.example("reviewers")).pipeline
    )


def test_a_file_of_shifts_is_enough(gapbs, tmp_path):
    shifts = folder(tmp_path, shifts="item,seats\nGate,2\nBar,2\n") / "shifts.csv"
    for arguments in ([shifts], ["--items", shifts]):
        status, text, _ = gapbs("announce", *arguments, "--max-items", 3)
        assert (status, "at most 3 items" in text, "up to 2 bins" in text) == (0, True, True)
    assert "no more than your limit" in gapbs("announce", shifts)[1]


def test_names_that_people_type_are_not_called_the_organisers_list(gapbs, tmp_path):
    market = folder(tmp_path, items=SHIFTS, reports=FORM + "Zed,17,x,,\nA Zed,19,x,,\n")
    text = gapbs("announce", market)[1]
    assert "names that you type" in text
    assert not any(private in text for private in ("organiser's list", "Zed", "17", "19"))
    for flags, warned in (([], True), (["--mechanism", "serial(order_seed=1)"], True), (["--order", "drawn"], False)):
        for command in ("announce", "allocate"):
            assert ("typed themselves set the order" in gapbs(command, market, *flags)[2]) == warned
    folder(market, bins="bin\nZed\nA Zed\n")
    assert "typed themselves set the order" not in gapbs("allocate", market)[2]


WISHES = {"bins": PEOPLE, "items": SHIFTS, "wishes": "bin,item,rank\n"}
MINIMUM = "name,per,min\nsomeone on each,item,1\n"


@pytest.mark.parametrize(
    ("tables", "flags", "said", "unsaid"),
    [
        (WISHES, [], ["Rank 1 is your first", "false ranks", "never get one"], ["may gain", "Tick"]),
        (WISHES, ["--fill"], ["false ranks", "may gain by listing fewer", "hands out"], []),
        (WISHES | {"limits": MINIMUM}, [], ["may gain by listing fewer", "'someone on each' (at least 1)"], []),
        (
            WISHES | {"limits": MINIMUM},
            ["--unlisted", "allowed"],
            ["may get an item that you did not rank"],
            ["may gain"],
        ),
        ({"items": SHIFTS, "limits": MINIMUM}, [], ["No promise", "must keep the rule 'someone on each'"], []),
        ({"items": "item,start,end\nGate,9:00,12:00\nBar,11:00,14:00\n"}, [], ["times overlap", "cannot help"], []),
    ],
    ids=["ranks", "fill", "minimum", "duty", "ticks with a minimum", "times"],
)
def test_it_says_what_is_covered(gapbs, tmp_path, tables, flags, said, unsaid):
    status, text, _ = gapbs("announce", folder(tmp_path, **tables), *flags)
    assert (status, [part for part in said if part not in text], [part for part in unsaid if part in text]) == (
        0,
        [],
        [],
    )
