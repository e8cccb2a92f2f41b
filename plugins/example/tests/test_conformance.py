from gapbs_example.equal_shares import EqualShares
from gapbs_example.one_bin import OneBin

from gapbs_framework.testing import parametrize_with_checks


@parametrize_with_checks([EqualShares(), OneBin()])
def test_conformance(check):
    assert check().startswith("passed")
