"""`deferred-acceptance` against the library `matching`, and against brute force under limits."""

import json
import random
from dataclasses import replace
from itertools import permutations, product

import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline, Run, hunt, verify
from gapbs_plugins import DeferredAcceptance, Limit
from tests.support.nested import Box, tree

BY_MERIT = DeferredAcceptance("merit")


def school_market(lists, seats, merit, rules=(), max_items=1, **more):
    """`lists` has each bin's items, the best first. `merit` is by pair."""
    rows = [(bin, item, rank) for bin, own in enumerate(lists) for rank, item in enumerate(own, 1)]
    return Market.from_frames(
        pd.DataFrame([(*pair, number) for pair, number in merit.items()], columns=["bin", "item", "merit"]),
        {"bin": range(len(lists)), "max_items": max_items},
        items={"item": range(len(seats)), "seats": seats},
        wishes=pd.DataFrame(rows, columns=["bin", "item", "rank"]),
        rules=rules,
        public_columns="merit",
        **more,
    )


def random_game(rng, bins, items, levels):
    lists = [rng.sample(range(items), rng.randint(1, items)) for _ in range(bins)]
    merit = {pair: rng.randrange(levels) for pair in product(range(bins), range(items))}
    return lists, [rng.randint(1, 1 + bins // items) for _ in range(items)], merit


def random_limits(rng, bins, items):
    shapes = [(some, (item,)) for item in range(items) for some in tree(rng, range(bins)) if len(some) > 1]
    shapes += [(tuple(range(bins)), some) for some in tree(rng, range(items))]
    return [
        Box(*shape, 0, rng.randint(rng.random() < 0.9, 2), rng.choice([1, 0.1]))
        for shape in shapes
        if rng.random() < 0.5
    ]


def placed(market):
    chosen = market.pairs[BY_MERIT.assign(market)]
    return dict(zip(chosen.bin.tolist(), chosen.item.tolist(), strict=True))


def test_it_agrees_with_the_library_matching():
    from matching.games import HospitalResident

    for seed in range(200):
        rng = random.Random(seed)
        lists, seats, merit = random_game(rng, rng.randint(2, 14), rng.randint(1, 5), rng.choice([3, 1000]))
        applicants = {item: [b for b, own in enumerate(lists) if item in own] for item in sorted(set().union(*lists))}
        game = HospitalResident.create_from_dictionaries(
            dict(enumerate(lists)),
            {item: sorted(bins, key=lambda bin, item=item: -merit[bin, item]) for item, bins in applicants.items()},
            {item: seats[item] for item in applicants},
        )
        expected = {bin.name: item.name for item, bins in game.solve(optimal="resident").items() for bin in bins}
        assert placed(school_market(lists, seats, merit)) == expected


def test_under_limits_that_nest_it_is_stable_and_its_reasons_are_true():
    seen = set()
    for seed in range(25):
        rng = random.Random(seed)
        (lists, seats, merit), boxes = random_game(rng, 5, 3, 4), random_limits(rng, 5, 3)
        result = Pipeline(BY_MERIT).run(school_market(lists, seats, merit, boxes))
        got = dict(result.assignment[["bin", "item"]].to_numpy().tolist())
        for bin, own in enumerate(lists):
            causes = result.explain(bin).set_index("item")["cause"]
            for item in own[: own.index(got[bin])] if bin in got else own:
                ahead = [p for p in got.items() if (-merit[p], p) < (-merit[bin, item], (bin, item))]
                taken = sum(j == item for _, j in ahead) == seats[item]
                assert taken or any(box.count([*ahead, (bin, item)]) > box.most for box in boxes)
                assert (causes[item] == "taken") == taken
                seen.add(causes[item])
    assert seen >= {"taken", "rule"}


@pytest.mark.parametrize("unlisted", ["forbidden", "allowed"])
def test_no_list_or_order_pays(unlisted):
    for seed in range(4):
        rng = random.Random(seed)
        (lists, seats, merit), boxes = random_game(rng, 4, 3, 9), random_limits(rng, 4, 3)
        market = school_market(lists, seats, merit, boxes, unlisted=unlisted)
        for bin, own in enumerate(lists):
            honest = placed(market).get(bin)
            better = own[: own.index(honest)] if honest in own else own
            for lie in (order for length in range(4) for order in permutations(range(3), length) if better):
                assert placed(market.with_wishes(bin, {j: k for k, j in enumerate(lie, 1)})).get(bin) not in better


def schools(rng):
    own = random.Random(int(rng.integers(2**32)))
    return school_market(*random_game(own, 4, 3, 5), random_limits(own, 4, 3))


def test_a_hunt_finds_nothing():
    assert hunt(BY_MERIT, generator=schools, effort=120).market is None


def test_a_column_of_the_bins_under_a_drawn_order(tmp_path):
    market = Market.from_frames(
        bins={"bin": ["Ash", "Elm", "Fir"], "max_items": 1, "merit": [1, 3, 2]},
        items=["Art"],
        reports={"bin": ["Ash", "Elm", "Fir"], "item": "Art"},
        public_columns="merit",
    )
    for seed in range(4):
        result = Pipeline(BY_MERIT, order="drawn").run(market, seed)
        assert result.assignment["bin"].tolist() == ["Elm"]
    result.save(tmp_path / "run")
    assert verify(tmp_path / "run").status == "confirmed"
    assert Pipeline("deferred-acceptance").run(market).assignment["bin"].tolist() == ["Ash"]


def test_from_files_to_a_verified_run(gapbs, tmp_path):
    tables = {
        "bins": "bin,max_items\nIda,1\nJon,1",
        "items": "item\nHill\nLake",
        "pairs": "bin,item,points\nIda,Hill,10\nJon,Hill,20\nIda,Lake,20\nJon,Lake,10",
        "wishes": "bin,item,rank\nIda,Hill,1\nIda,Lake,2\nJon,Hill,1\nJon,Lake,2",
    }
    (folder := tmp_path / "schools").mkdir()
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    mechanism = "deferred-acceptance(priority='points')"
    status, out, _ = gapbs("allocate", folder, "--mechanism", mechanism, "--out", tmp_path / "run", "--json")
    got = {row["bin"]: row["item"] for row in json.loads(out)["assignment"]}
    assert (status, got) == (0, {"Ida": "Lake", "Jon": "Hill"})
    run = Run.load(tmp_path / "run")
    assert (run.guarantee.truthful, run.guarantee.wishes) == ("any-report", True)
    assert "higher priority" in run.explain("Ida", "Hill")["text"].item()
    assert gapbs("verify", tmp_path / "run")[0] == 0


@pytest.mark.parametrize(
    ("column", "changes", "expected"),
    [
        ("merit", {"max_items": [1, 2, 1]}, "one item each.*'1'"),
        ("merit", {"rules": [Box((0, 1), (0, 1), 0, 1)]}, "group of bins"),
        ("merit", {"rules": [Limit(per="item", min=1)]}, "upper limits"),
        ("merit", {"merit": dict.fromkeys(product(range(3), range(2)), 1) | {(2, 1): None}}, "none for '2' with '1'"),
        ("seats", {}, "belongs to the items"),
        ("grade", {}, "no column 'grade'"),
        (3, {}, "name of a column"),
    ],
)
def test_what_it_cannot_use_is_refused(column, changes, expected):
    options = {"lists": [[0, 1]] * 3, "seats": [1, 1], "merit": dict.fromkeys(product(range(3), range(2)), 1)}
    with pytest.raises(GapbsError, match=expected):
        Pipeline(replace(BY_MERIT, priority=column)).run(school_market(**options | changes))
