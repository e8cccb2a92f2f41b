"""Shows a run: in a terminal, as HTML, as calendars and as spreadsheets."""
