import os
import shlex
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from m2m_cli import main

os.environ.setdefault("SDL_VIDEODRIVER", "dummy")
os.environ.setdefault("OMP_NUM_THREADS", "1")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The tests that take minutes go first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.get_closest_marker("compiles_again") is None)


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
