"""A finished run: its tables, explanations, report and stored form."""
