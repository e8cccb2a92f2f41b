"""Exact knapsacks.

A bin that "takes its best bundle" is truthful only if the bundle is the exact optimum over a range that public data
fixes. `best_bundle` offers two such ranges: all bundles that fit, or those that fit with sizes rounded up to a grid.
"""

from gapbs_framework.knapsack._bundle import best_bundle, fractional_bundle, off_grid, public_grids, size_unit

__all__ = ["best_bundle", "fractional_bundle", "off_grid", "public_grids", "size_unit"]
