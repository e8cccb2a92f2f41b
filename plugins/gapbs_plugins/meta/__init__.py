"""Randomized meta-rounding."""

from gapbs_plugins.meta._rounder import Meta

__all__ = ["Meta"]
