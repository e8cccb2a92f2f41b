"""What the other choice is said to give is what it gives."""

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline
from tests.organiser.pages.conftest import frame


def random_market(seed, unlisted):
    rng = np.random.default_rng(seed)
    wishes = [(b, j, k + 1) for b in range(6) for k, j in enumerate(rng.choice(4, 2, False, [0.5, 0.3, 0.1, 0.1]))]
    bins, items = pd.DataFrame({"bin": range(6), "max_items": 1}), pd.DataFrame({"item": range(4), "seats": 2})
    if seed % 2:
        bins, items = pd.DataFrame({"bin": range(6), "capacity": 4}), items.assign(size=rng.integers(2, 5, 4))
    fixed = frame("bin item", wishes[-1][:2]) if seed % 3 == 0 else None
    wishes = frame("bin item rank", *wishes)
    return Market.from_frames(None, bins, items=items, wishes=wishes, unlisted=unlisted, fixed=fixed)


def listed_size(result):
    return result.assignment.dropna(subset="rank")["size"].sum()


@pytest.mark.parametrize(("unlisted", "option"), [("forbidden", "fill"), ("allowed", "listed_first")])
def test_the_numbers_are_those_of_a_run_with_that_option(unlisted, option):
    gains = 0
    for seed in range(10):
        market = random_market(seed, unlisted)
        result, other = (Pipeline.parse(text).run(market) for text in ("default", f"default({option}=True)"))
        record, now, then = result.to_dict(), listed_size(result), listed_size(other)
        if then > now:
            gains += 1
            assert record["alternative"] == {"option": option, "now": now, "then": then, "proved": True}
            assert "after seeing the answers is not covered" in record["remedies"][-1]
        flag = f"--{option.replace('_', '-')}"
        assert any(text.startswith(f"{flag} would") for text in record["remedies"]) == (then > now)
        assert other.to_dict()["alternative"] is None
    assert 0 < gains < 10


def test_a_large_market_gets_the_advice_without_numbers(monkeypatch):
    monkeypatch.setattr("gapbs_framework._organiser.explaining.bounds._QUICK_NESTED", 10)
    record = Pipeline().run(Market.example("workshops")).to_dict()
    assert (record["alternative"], record["remedies"][0].startswith("--fill may")) == (None, True)
