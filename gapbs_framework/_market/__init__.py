"""The market: its tables, their validation, and the line between public data and reports."""
