"""Matrices that carry labels or masks."""

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import Market

VALUES = pd.DataFrame([[1, 2], [3, 4]], index=["Elm", "Fir"], columns=["till", "door"])


@pytest.mark.parametrize("values", [VALUES, [VALUES.loc["Elm"], VALUES.loc["Fir"][::-1]]], ids=["frame", "rows"])
def test_labels_are_aligned(values):
    sizes = 10 * VALUES.iloc[:, ::-1]
    market = Market.from_matrices(values, sizes, pd.Series({"Fir": 70, "Elm": 50}))
    assert market.digest == Market.from_matrices([[1, 2], [3, 4]], [[10, 20], [30, 40]], [50, 70]).digest


def test_a_masked_cell_is_no_pair_whatever_the_other_matrix_holds():
    sizes = np.array([[1, np.nan]])
    assert Market.from_matrices(np.ma.masked_invalid(2 * sizes), sizes, [5]).report(0) == [0]
    assert np.isnan(sizes[0, 1])
