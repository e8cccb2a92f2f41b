"""The facts of a draw as tables, sentences and pages."""
