import os

from tests.drawing import ROOT, python

CHECKED = """
import sys, pytest
from numba.core.registry import CPUDispatcher
code = pytest.main(["-q", "-x", "-p", "no:cacheprovider", *sys.argv[1:]])
kernels = [k for name, module in list(sys.modules.items()) if name.startswith("m2m_")
           for k in vars(module).values() if type(k) is CPUDispatcher]
assert len(kernels) > 30
assert not [(k, k.signatures) for k in kernels if len(k.signatures) > 1], "a kernel was called with two sets of types"
sys.exit(code)
"""


def test_the_rules_hold_with_bounds_checking_on_and_each_kernel_sees_one_set_of_types():
    files = [
        "tests/env/sim/test_referee.py",
        "tests/env/envs/test_robots_env.py",
        "tests/env/files/test_fuzz.py",
    ]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}
    done = python("-c", CHECKED, *files, cwd=ROOT, env={**environment, "NUMBA_BOUNDSCHECK": "1"})
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]


def write_package(folder, offset):
    (folder / "m2m_toy").mkdir(exist_ok=True)
    (folder / "m2m_toy/__init__.py").write_text("")
    (folder / "m2m_toy/constants.py").write_text(f"OFFSET = {offset}\n")
    kernels = folder / "m2m_toy/kernels.py"
    if not kernels.exists():
        kernels.write_text(
            "from m2m_env.core.compiled import kernel\nfrom m2m_toy.constants import OFFSET\n"
            "@kernel\ndef read(array):\n    return array[OFFSET]\n"
        )


def read(folder, before="", **environment):
    code = f"{before}\nimport numpy\nfrom m2m_toy.kernels import read\nprint(read(numpy.arange(100)[:20]))"
    done = python("-c", code, cwd=folder, env={**os.environ, "NUMBA_DEBUG_CACHE": "1", **environment})
    return done.stdout + done.stderr


def test_the_cache_is_used_until_another_file_or_bounds_checking_changes(tmp_path):
    write_package(tmp_path, 1)
    assert "data saved" in read(tmp_path)
    assert "data loaded" in read(tmp_path)
    write_package(tmp_path, 50)
    assert read(tmp_path).endswith("\n50\n")
    assert "IndexError" in read(tmp_path, NUMBA_BOUNDSCHECK="1")


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    write_package(tmp_path, 3)
    read_only = (
        "import tempfile\ndef refuse(*_, **__): raise PermissionError\ntempfile.TemporaryFile = refuse"
    )
    assert read(tmp_path, read_only) == "3\n"
