"""A conformance kit for plugin authors.

It runs a plugin on many small markets, and hunts for lies that pay and for a broken ratio. A failure is shrunk, and
printed as Python that rebuilds the market. Passing is evidence, never proof.
"""

from gapbs_framework.testing._check import Check, ConformanceError
from gapbs_framework.testing._kit import check_mechanism, check_rounder, parametrize_with_checks

__all__ = ["Check", "ConformanceError", "check_mechanism", "check_rounder", "parametrize_with_checks"]
