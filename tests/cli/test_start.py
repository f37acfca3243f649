"""What the command does before its work begins."""

import os

import pytest

from m2m_cli.app import SUMMARIES
from tests.helpers import python

SLOW = ("scipy.ndimage", "scipy.linalg", "scipy.stats", "matplotlib", "PIL.Image", "torch", "numba.np.linalg")


def imported_by(*arguments):
    code = f"import atexit, sys, m2m_cli; atexit.register(lambda: print(*sys.modules)); m2m_cli.main({list(arguments)})"
    done = python("-c", code)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split())


def test_the_list_of_commands_needs_no_simulator():
    words = imported_by("--help")
    assert words >= set(SUMMARIES)
    assert not words & {"m2m_env", "numba", "numpy"}


@pytest.mark.parametrize("name", SUMMARIES)
def test_every_command_has_its_help(m2m, name):
    done = m2m(f"{name} --help")
    assert (done.code, f"m2m {name} [OPTIONS]" in done.out, SUMMARIES[name][:20] in done.out) == (
        0,
        True,
        True,
    )


@pytest.mark.compiles_again
def test_a_first_run_shows_its_progress_and_a_later_one_imports_nothing_slow(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_OPT", "1")  # less optimised code compiles sooner
    options = ("run", "--steps", "10", "--policy", "nearest", "--planner", "pibt")
    first = python(
        "-m",
        "m2m_cli",
        *options,
        env={**os.environ, "TTY_COMPATIBLE": "1", "FORCE_COLOR": "1", "TERM": "xterm"},
    )
    assert (first.returncode, first.stderr.count("Compiling")) == (0, 1)
    assert "functions compiled" in first.stderr
    assert not imported_by(*options) & set(SLOW)


def test_a_later_run_of_the_default_policy_imports_nothing_slow():
    _, later = (imported_by("run", "--steps", "10") for _ in range(2))
    assert not later & set(SLOW)


def test_a_dataset_without_minari_says_what_to_install():
    done = python(
        "-c", "import sys, m2m_cli; sys.modules['minari'] = None; m2m_cli.main(['dataset', 'site/a-v0'])"
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "pip install 'minari[hdf5]'" in done.stderr
