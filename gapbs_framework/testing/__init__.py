"""A conformance kit for plugin authors.

It runs a plugin on many small markets. A failure is shrunk, and printed as Python that rebuilds the market.
"""

from gapbs_framework.testing._kit import (
    Check,
    ConformanceError,
    check_mechanism,
    check_rounder,
    parametrize_with_checks,
)

__all__ = ["Check", "ConformanceError", "check_mechanism", "check_rounder", "parametrize_with_checks"]
