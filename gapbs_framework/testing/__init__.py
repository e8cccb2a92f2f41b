"""A conformance kit for plugin authors.

It runs a mechanism or a rounder on many small markets, and hunts for lies that pay and for a broken ratio. A market on
which it fails is made smaller, and printed as Python. A rule is checked on your own market. Passing is no proof.
"""

from gapbs_framework.testing._kit import check_mechanism, check_rounder, check_rule, parametrize_with_checks
from gapbs_framework.testing._trials import Check, ConformanceError

__all__ = ["Check", "ConformanceError", "check_mechanism", "check_rounder", "check_rule", "parametrize_with_checks"]
