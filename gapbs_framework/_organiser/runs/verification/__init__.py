"""Recomputes a saved run."""

from gapbs_framework._organiser.runs.verification.verdict import Verification
from gapbs_framework._organiser.runs.verification.verifying import verify

__all__ = ["Verification", "verify"]
