"""Reading markets from files."""
