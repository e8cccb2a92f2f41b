"""Step 3: the cells of one file or sheet become one table."""
