"""Recomputes a saved run."""

from gapbs_framework._studies.verification.verdict import Verification
from gapbs_framework._studies.verification.verifying import verify

__all__ = ["Verification", "verify"]
