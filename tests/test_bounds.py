"""Kernels check neither bounds nor types, so the tests marked `bounds_checked` run on kernels that do."""

import os

import pytest

from tests.helpers import ROOT, python


@pytest.mark.compiles_again
@pytest.mark.runs_bounds_checked
def test_no_kernel_leaves_its_arrays_or_sees_two_sets_of_types():
    usual = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}
    variables = usual | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "1"}  # less optimised code compiles sooner
    options = ["--quiet", "-p", "no:cacheprovider", "-m", "bounds_checked", "tests/env", "tests/policies"]
    done = python("-m", "pytest", *options, "tests/test_surface.py", cwd=ROOT, env=variables)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-3000:]
