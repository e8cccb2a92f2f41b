"""Step 1: bytes become rows of cells."""
