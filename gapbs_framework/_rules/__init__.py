"""Constraints as named rows: their public form, and the rows that it gives over a list of pairs."""
