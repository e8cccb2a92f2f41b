"""The registries of the three kinds of plugin."""

from gapbs_framework._core.registry import Registry
from gapbs_framework._market.rule import RULES
from gapbs_framework.plugin import FractionalMechanism, Rounder

__all__ = ["MECHANISMS", "ROUNDERS", "RULES", "Registry"]

MECHANISMS = Registry("mechanism", "gapbs.mechanisms", FractionalMechanism)  # type: ignore[type-abstract]
ROUNDERS = Registry("rounder", "gapbs.rounders", Rounder)  # type: ignore[type-abstract]
