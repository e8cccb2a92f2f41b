"""From a path to a market's tables, in four steps. `reader` leads through them.

1. `cells`: bytes become rows of cells, whatever the format. `locating` finds the file or sheet of each table.
2. `numbers`, `answers`, `moments` and `times`: a cell becomes a number, a yes or a no, or a time.
3. `lists`, `forms` and `grids`: the cells below a `header` become one table, with the `roles` as its columns. `people`
   says whose row is whose. `orlib` and `preflib` read those libraries' own formats.
4. `assembling` puts the tables together, with the `timetable` and the `requests` for rules. `leftovers` names what
   was not read.

The `options` say what names and headers do not. What is still `unclear` is handed back to be asked about.
"""
