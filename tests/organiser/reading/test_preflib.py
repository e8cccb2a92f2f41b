"""PrefLib's five types of preferences, in made-up files."""

import pytest

from gapbs_framework import GapbsError, Market

NAMES = "# NUMBER ALTERNATIVES: 3\n# ALTERNATIVE NAME 1: Loom\n"
NAMES += "# ALTERNATIVE NAME 2: Kiln: hot, dry\n# ALTERNATIVE NAME 3: Forge\n"
CATEGORIES = "# NUMBER CATEGORIES: 3\n# CATEGORY NAME 1: Yes\n# CATEGORY NAME 2: Maybe\n# CATEGORY NAME 3: No\n"
LOOM, KILN, FORGE = "Loom", "Kiln: hot, dry", "Forge"


@pytest.fixture
def votes(folder):
    def votes(kind, rows, **options):
        text = f"# TITLE: Crafts\n# DATA TYPE: {kind}\n{NAMES}{CATEGORIES if kind == 'cat' else ''}{rows}\n"
        return Market.read(folder({f"votes.{kind}": text}) / f"votes.{kind}", **options)

    return votes


@pytest.mark.parametrize(
    ("kind", "preference", "options", "wishes"),
    [
        ("soc", "3, 1, 2", {}, {FORGE: 1, LOOM: 2, KILN: 3}),
        ("soi", "2", {}, {KILN: 1}),
        ("toc", "{3, 1},2", {}, {FORGE: 1, LOOM: 1, KILN: 2}),
        ("toi", "{1,2}", {}, {LOOM: 1, KILN: 1}),
        ("cat", "{},1,{2,3}", {}, {LOOM: 2, KILN: 3, FORGE: 3}),
        ("cat", "3,1,2", {"no": "no"}, {FORGE: 1, LOOM: 2}),
        ("cat", "3,1,2", {"no": "no", "grades": {"yes": 5, "maybe": 1}}, {FORGE: 5, LOOM: 1}),
    ],
)
def test_each_voter_is_a_bin(votes, kind, preference, options, wishes):
    market = votes(kind, f"11: {preference}", **options)
    assert {bin: market.wishes(bin) for bin in market.bins} == {str(k): wishes for k in range(1, 12)}
    assert (market.bins[:3].tolist(), market.items.tolist()) == (["1", "2", "3"], [LOOM, KILN, FORGE])
    assert market.meets("public-bins", "public-items")


def test_limits_and_seats_can_be_added(votes, folder):
    items = folder({"items.csv": f'item,seats\nForge,2\nLoom,1\n"{KILN}",4\n'}) / "items.csv"
    market = votes("soi", "1: 1\n1: 3,2", items=items, max_items=2)
    assert (market.seats.tolist(), market.capacity.tolist(), market.wishes("2")) == (
        [2, 1, 4],
        [2, 2],
        {FORGE: 1, KILN: 2},
    )


@pytest.mark.parametrize(
    ("kind", "rows", "fault"),
    [
        ("soc", "1: 1,2", "row 7.*leaves out"),
        ("soi", "1: {1,2}", "has a tie"),
        ("toi", "1: 1,{1,2}", "twice"),
        ("toi", "1: 4", "header does not"),
        ("toi", "1: {1,2", "is not a count and a preference"),
        ("toi", "1: {},1", "empty class"),
        ("cat", "1: 1,2", "one entry for each category"),
        ("soi", "# NUMBER VOTERS: 3\n2: 1", "may be cut off"),
        ("soi", "900000000000: 1", "max_pairs"),
        ("wmd", "1,2,1.0", "DATA TYPE is 'wmd'"),
    ],
)
def test_what_the_format_forbids_is_refused(votes, kind, rows, fault):
    with pytest.raises(GapbsError, match=fault):
        votes(kind, rows)
