from gapbs_example.apart import Apart
from gapbs_example.equal_shares import EqualShares
from gapbs_example.one_bin import OneBin
from gapbs_example.rotations import Rotations

from gapbs_framework import Market
from gapbs_framework.testing import parametrize_with_checks


# Enough for every commit. Before a release, leave out `markets` and `effort`, or raise them.
@parametrize_with_checks([EqualShares(), Rotations(), OneBin()], markets=10, effort=500)
def test_conformance(check):
    assert check().startswith("passed")


# A rule is checked on a market that has the labels and the columns that it reads.
@parametrize_with_checks([Apart("Ash", "Elm")], market=Market.example("rota"))
def test_the_rule(check):
    assert check().startswith("passed")
