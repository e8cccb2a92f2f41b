"""Saved runs: their formats, and the writing of their folders."""
