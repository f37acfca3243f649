import gc
import math
import os
import shlex
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from m2m_cli import main
from tests.helpers import EFFORT

os.environ.setdefault("SDL_VIDEODRIVER", "dummy")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# torch and numba keep millions of objects alive, which makes each collection slow.
gc.set_threshold(100_000, 20, 20)
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=math.ceil(40 * EFFORT),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The second compilations and the tutorials go first, so that no worker is left alone with one at the end.

    If one of them runs the `bounds_checked` tests in a process of its own, those are not run here as well.
    """
    if any(item.get_closest_marker("runs_bounds_checked") for item in items):
        items[:] = [item for item in items if not item.get_closest_marker("bounds_checked")]
    items.sort(
        key=lambda item: (not item.get_closest_marker("compiles_again"), "tutorials/" not in item.name)
    )


@pytest.fixture
def m2m(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        out, err = capsys.readouterr()
        err = "".join(text for text in err.splitlines(keepends=True) if not text.startswith("Compiling"))
        return SimpleNamespace(code=stop.value.code, out=out, err=err)

    return run
