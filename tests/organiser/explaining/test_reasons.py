"""What a participant is told is held to the tables and the assignment, which are all that they can see."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline
from gapbs_framework.plugin import Reason
from gapbs_plugins import Serial

BINS, ITEMS = range(5), range(6)
FULL, KEPT_BACK, CLASH = "no room was left|reached their limit", "was kept back", r"clashes with shift (\d)"
LEFT = r"the draw left (it over|\d seats? empty)"


class Rota:
    """A random market, and a run of it, in plain Python."""

    def __init__(self, pipeline, seed, *, hours, values, clashes):
        rng = np.random.default_rng(seed)
        self.size = rng.integers(1, 4, len(ITEMS)) if hours else np.ones(len(ITEMS), dtype=int)
        self.limit = rng.integers(3, 10, len(BINS)) if hours else rng.integers(1, 4, len(BINS))
        self.seats, self.clash = rng.integers(1, 4, len(ITEMS)), rng.choice(["a", "b", ""] if clashes else [""], 6)
        self.value = rng.integers(1, 4, (len(BINS), len(ITEMS))) if values else np.tile(self.size, (len(BINS), 1))
        self.ticks = [(b, j) for b in BINS for j in ITEMS if rng.random() < 0.7]
        pairs = pd.DataFrame([(b, j, self.value[b, j]) for b in BINS for j in ITEMS], columns=["bin", "item", "value"])
        items = pd.DataFrame({"item": ITEMS, "seats": self.seats, "clash": self.clash})
        market = Market.from_frames(
            pairs if values else None,
            pd.DataFrame({"bin": BINS, "capacity" if hours else "max_items": self.limit}),
            pd.DataFrame(self.ticks, columns=["bin", "item"]),
            items=items.assign(size=self.size) if hours else items,
            words="volunteer,shift",
        )
        self.run = Pipeline.parse(f"{pipeline}; order=drawn").run(market, seed)
        given = self.run.assignment[["bin", "item"]].to_numpy().tolist()
        self.held = [[j for b, j in given if b == bin] for bin in BINS]
        self.holders = [[b for b, j in given if j == item] for item in ITEMS]
        self.chance = {(b, j): chance for b, j, chance in self.run.marginals.itertuples(index=False)}
        self.place = {bin: place for place, bin in enumerate(self.run.bin_order)}

    def has_room(self, bin, item):
        return self.size[[*self.held[bin], item]].sum() <= self.limit[bin]

    def clashing(self, bin, item):
        return [j for j in self.held[bin] if self.clash[item] and self.clash[j] == self.clash[item]]

    def check_reason(self, bin, item, text):
        holders, count = self.holders[item], [len(own) for own in self.held]
        is_taken = "because it went to" in text
        assert ("It is still open" in text) == ("reached" in text and len(holders) < self.seats[item])
        assert bool(re.search(FULL, text) and self.has_room(bin, item)) == (KEPT_BACK in text)
        assert (is_taken and len(holders) < self.seats[item]) == bool(re.search(LEFT, text))
        assert list(map(int, re.findall(CLASH, text))) == self.clashing(bin, item)
        assert ("lost in the draw" in text) == (self.chance[bin, item] > 0)
        if "higher value" in text or "come earlier" in text:
            rank = {b: (-self.value[b, item] * ("higher value" in text), self.place[b]) for b in BINS}
            assert all(rank[holder] < rank[bin] for holder in holders)
        if "more even" in text:
            assert all(count[holder] <= count[bin] + 1 for holder in holders)
        if "turns came before" in text:
            turn = ((count[bin] + 1) / self.limit[bin], self.place[bin])
            assert all((count[b] / self.limit[b], self.place[b]) < turn for b in holders)

    def fate(self, bin, item, text):
        if item in self.held[bin]:
            return "got it"
        if not self.has_room(bin, item):
            return "over their limit"
        if self.clashing(bin, item):
            return "had a clash"
        if self.chance[bin, item]:
            return "lost in the draw"
        return "keeps back" if KEPT_BACK in text else "passed over"


@pytest.mark.parametrize(
    ("pipeline", "kind", "expected"),
    [
        ("egalitarian", (False, False, True), ["reached their limit", CLASH, "more even"]),
        ("egalitarian(even='shares')", (False, False, True), ["turns came before"]),
        ("greedy", (False, True, False), ["no room was left", "higher value"]),
        ("greedy/headroom", (True, True, False), [KEPT_BACK, "lost in the draw", "keeps back"]),
        ("greedy/slots", (True, False, False), [KEPT_BACK, LEFT, "come earlier", "passed over"]),
    ],
)
def test_each_reason_and_each_account_of_a_short_item_is_true(pipeline, kind, expected):
    said = []
    for seed in range(15):
        rota = Rota(pipeline, seed, **dict(zip(("hours", "values", "clashes"), kind, strict=True)))
        texts = {(b, j): text for b in BINS for j, text in rota.run.explain(b)[["item", "text"]].to_numpy()}
        for bin, item in rota.ticks:
            if item not in rota.held[bin]:
                rota.check_reason(bin, item, texts[bin, item])
        for item, text in rota.run.shortfall[["item", "text"]].to_numpy():
            fates = Counter(rota.fate(b, j, texts[b, j]) for b, j in rota.ticks if j == item)
            for fate, count in fates.items():
                assert re.search(rf"\b{count} \D*{fate}" if len(fates) > 1 else rf"\. \D*{fate}", text)
            said.append(text)
        said += texts.values()
    assert [phrase for phrase in expected if not re.search(phrase, " ".join(said))] == []


def test_an_item_left_for_want_of_room_that_was_kept_back_has_that_cause(tmp_path):
    result = Pipeline("greedy", "headroom").run(Market.from_matrices([[9, 8, 1]], [[3, 3, 2]], [8]))
    assert result.shortfall[["item", "free", "cause"]].to_numpy().tolist() == [[2, 1, "room-kept-back"]]
    result.publish(tmp_path / "pages", only="private")
    sheet = next((tmp_path / "pages").rglob("*.html")).read_text("utf-8")
    assert "That takes 75% of your limit (6 of 8)" in sheet
    assert "Any room that looks free was kept back" in sheet


def test_a_sheet_speaks_to_its_reader_and_a_plugin_keeps_its_own_words(rota, served, tmp_path):
    class Terse(Serial):
        def reasons(self, market, branch):
            return [Reason("clash", "rule {7} forbids it", branch.x == 0)]

    served.publish(tmp_path / "plain")
    Pipeline(Terse()).run(rota).publish(tmp_path / "terse")
    plain, terse = ((tmp_path / name / "private" / "1-zoe.html").read_text("utf-8") for name in ("plain", "terse"))
    assert ": It clashes with early bar, which you got.<" in plain
    assert ": Rule {7} forbids it. Also, it clashes with early bar, which you got.<" in terse


def test_copies_that_a_budget_could_not_pay_for_are_not_blamed_on_the_draw():
    bins, items = pd.DataFrame({"bin": ["a"], "capacity": 10}), pd.DataFrame({"item": ["x", "y"], "quantity": [50, 1]})
    pairs = pd.DataFrame({"bin": "a", "item": ["x", "y"], "value": [1, 3]})
    market = Market.from_frames(pairs, bins, pairs[["bin", "item"]][:1], items=items)
    result = Pipeline("equal-density", "headroom").run(market)  # 8 of the 10 are handed out, and for certain
    assert result.shortfall.iloc[0][["filled", "unlucky", "cause"]].tolist() == [8, 0, "room-kept-back"]
    ads = Pipeline("equal-density", "headroom").run(Market.example("advertisers"), seed=1)
    assert (ads.has_lottery, set(ads.shortfall["cause"])) == (True, {"room-kept-back"})
