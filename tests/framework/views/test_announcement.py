import json

import pytest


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
