"""Step 2: a cell becomes a number, a yes or a no."""
