"""Checked data in canonical order. It knows nothing of files."""
