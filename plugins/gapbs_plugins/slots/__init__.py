"""Rounding on the slot graph, with no solver."""

from gapbs_plugins.slots._rounder import Slots

__all__ = ["Slots"]
