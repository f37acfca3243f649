import os

import pytest

from tests.helpers import python


def write_package(folder, offset):
    (folder / "m2m_toy").mkdir(exist_ok=True)
    (folder / "m2m_toy/__init__.py").write_text("")
    (folder / "m2m_toy/constants.py").write_text(f"OFFSET = {offset}\n")
    kernels = folder / "m2m_toy/kernels.py"
    if not kernels.exists():
        kernels.write_text(
            "from m2m_env.jit.decorators import inner, kernel\nfrom m2m_toy.constants import OFFSET\n"
            "@inner\ndef look(array, index):\n    return array[index]\n"
            "@kernel\ndef read(array):\n    return look(array, OFFSET)\n"
        )


def read(folder, before="", after="", **environment):
    code = f"{before}\nimport numpy\nfrom m2m_toy.kernels import read\nprint(read(numpy.arange(100)[:20]))\n{after}"
    usual = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = python("-c", code, cwd=folder, env={**usual, "NUMBA_DEBUG_CACHE": "1", **environment})
    return done.stdout + done.stderr


CHANGED_INTERNALS = """
import numba
from numba.core import cpu, registry
numba.njit(lambda: 0)()
registry.CPUDispatcher = None
"""


@pytest.mark.parametrize(
    "before", ["", CHANGED_INTERNALS], ids=["as it is", "with numba's internals changed"]
)
def test_the_cache_is_used_until_another_file_or_bounds_checking_changes(tmp_path, before):
    write_package(tmp_path, 1)
    assert "data saved" in read(tmp_path, before)
    assert "data loaded" in read(tmp_path, before)
    write_package(tmp_path, 50)
    assert read(tmp_path, before).endswith("\n50\n")
    assert "IndexError" in read(tmp_path, before, NUMBA_BOUNDSCHECK="1")


RENAMED = """
import importlib.machinery
loader, load = importlib.machinery.SourceFileLoader, importlib.machinery.SourceFileLoader.get_code
def renaming(self, name):
    if name != "numba.core.codegen":
        return load(self, name)
    return compile(self.get_source(name).replace(".{0}", ".{0}2").replace("def {0}", "def {0}2"), name, "exec")
loader.get_code = renaming
"""


@pytest.mark.parametrize(
    "name", ["_module_pass_manager", "_data_layout", "_linking_libraries", "_final_module"]
)
def test_kernels_compile_where_numba_has_renamed_a_private_member(tmp_path, name):
    write_package(tmp_path, 3)
    assert read(tmp_path, RENAMED.format(name)).splitlines()[-1] == "3"


@pytest.mark.parametrize(("disabled", "library"), [("", "kernel"), ("pipelines", "look")])
def test_the_installed_numba_takes_the_quick_pipeline_unless_that_is_off(tmp_path, disabled, library):
    """Falling back gives the same results in more time, so no other test would notice."""
    write_package(tmp_path, 3)
    show = "from m2m_toy.kernels import look\nprint(*(each.library for each in look._dispatcher.overloads.values()))"
    *_, value, found = read(tmp_path, after=show, M2M_DISABLE=disabled).splitlines()
    assert (value, found.split()[1]) == ("3", repr(library))


def test_a_long_compilation_is_announced_once(tmp_path):
    write_package(tmp_path, 3)
    more = "from m2m_toy.kernels import *\n" + 12 * "kernel(read.__wrapped__)(numpy.zeros(9, {}))\n"
    kinds = [f"'{kind}{size}'" for kind in "iu" for size in (1, 2, 4, 8)] + ["'f4'", "'f8'", "'c8'", "'?'"]
    assert read(tmp_path, after=more.format(*kinds)).count("Compiling m2m-env for this machine") == 1


def test_another_cpu_has_files_of_its_own(tmp_path):
    write_package(tmp_path, 1)
    read(tmp_path), read(tmp_path, NUMBA_CPU_NAME="generic")
    assert len(list(tmp_path.rglob("*.nbi"))) == 2


def test_with_bounds_checking_on_a_second_set_of_types_is_an_error(tmp_path):
    write_package(tmp_path, 1)
    assert "two sets of types" in read(tmp_path, after="read(numpy.zeros(3))", NUMBA_BOUNDSCHECK="1")


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda data: data[:30]),
        ("nbc", lambda data: data[: len(data) // 2]),
        ("nbc", lambda data: data[:200] + bytes(1000) + data[1200:]),
    ],
    ids=["index cut short", "code cut short", "code overwritten"],
)
def test_a_damaged_cache_is_compiled_again(tmp_path, suffix, damage):
    write_package(tmp_path, 3)
    read(tmp_path)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    output = read(tmp_path)
    assert "data saved" in output
    assert output.endswith("\n3\n")
    assert "data loaded" in read(tmp_path)


READ_ONLY = "import tempfile\ndef refuse(*_, **__): raise PermissionError\ntempfile.TemporaryFile = refuse"
FULL = "import resource, sys; sys.dont_write_bytecode = True; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"


@pytest.mark.parametrize("before", [READ_ONLY, FULL], ids=["read-only", "full"])
def test_kernels_run_where_no_cache_can_be_written(tmp_path, before):
    write_package(tmp_path, 3)
    assert read(tmp_path, before) == "3\n"
    assert "data saved" in read(tmp_path)


def test_switching_the_compiler_off_gets_one_line():
    done = python("-m", "m2m_cli", "run", "--steps", 1, env={**os.environ, "NUMBA_DISABLE_JIT": "1"})
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "NUMBA_DISABLE_JIT is not supported" in done.stderr
