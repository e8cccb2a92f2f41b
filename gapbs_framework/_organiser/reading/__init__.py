"""From a path to a market's tables, in four steps. `reader` leads through them.

1. `cells`: bytes become rows of cells, whatever the format.
2. `meanings`: a cell becomes a number, a yes or a no.
3. `layouts`: the cells of one file or sheet become one table, with the `roles` as its columns.
4. `assembly`: the tables are found, and put together.

The `options` say what names and headers do not. What is still `unclear` is handed back to be asked about.
"""
