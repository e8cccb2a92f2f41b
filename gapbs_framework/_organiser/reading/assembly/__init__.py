"""Step 4: the tables are found, and put together."""
