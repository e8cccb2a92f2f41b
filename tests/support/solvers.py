import os
import shutil

import pytest


def _needs(name, program):
    """CI installs these, so there a missing one is a failure."""
    missing = shutil.which(program) is None and not os.environ.get("CI")
    return pytest.param(name, marks=pytest.mark.skipif(missing, reason=f"{program} is not on the PATH"))


OTHER_SOLVERS = [_needs("cbc", "cbc"), _needs("glpk", "glpsol")]
SOLVERS = ["highs", *OTHER_SOLVERS]
