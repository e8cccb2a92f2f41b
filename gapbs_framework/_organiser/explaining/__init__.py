"""The facts of a draw, as plain data. They know nothing of how they are shown."""
