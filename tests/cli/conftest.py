import shlex
from types import SimpleNamespace

import pytest

from m2m_cli import main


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
