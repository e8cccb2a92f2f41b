"""Why each bin and each item got what it got, as data and in words."""
