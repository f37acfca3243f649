"""The examples of the manual run. docs/contributing.md says how."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import loky
import pytest

from m2m_baselines.reports.benchmark import leaderboard
from tests.docs.pages import DOCS
from tests.env.files.samples import write_instance
from tests.helpers import ROOT, write_kiva_folder

# On pages other than the quick start and the tutorials, these options replace those that are printed.
SHORTER = {
    "run": {"--steps": 20},
    "compare": {"--steps": 20, "--seeds": 1, "--workers": 1, "--no-replay": None},
    "bench": {"--scenario": "wave-dense", "--quick": None, "--workers": 1, "--no-replay": None},
    "verify": {"--workers": 1},
    "size": {"--steps": 300, "--seeds": 1, "--workers": 1},
    "train": {"--decisions": 1, "--clone-decisions": 100, "--validation-steps": 10},
    "evolve": {"--generations": 1, "--pairs": 2, "--drills": 4, "--workers": 1},
    "reproduce": {"--seeds": 1, "--workers": 1},
    "reproduce paper": {"--steps": 20},
}
LEFT_OUT = ("make ", "pip ", "python3 -m venv", "source ", "python scripts/")


def blocks_of(page):
    text = page.read_text()
    if page.name == "libraries.md":  # tests/libraries runs the others
        text = text.partition("## CleanRL")[2].partition("## RLlib")[0]
    return re.findall(r"(?ms)^```(python|sh|toml|text)\n(.*?)^```", text)


def commands_in(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True) for line in lines if not line.startswith(LEFT_OUT)]


def shortened(words):
    options = dict(SHORTER.get(words[1], {}))
    if words[1] == "reproduce" and "kiva" not in words:
        options |= SHORTER["reproduce paper"]
    if "--record" in words:  # a later command may play any of its steps
        return words
    kept = [
        word for before, word in zip(["", *words], words, strict=False) if not {before, word} & set(options)
    ]
    return kept + [str(part) for pair in options.items() for part in pair if part is not None]


def write_stand_ins(folder):
    """Small files in place of other people's data, and of the reader's own policy."""
    small = write_kiva_folder(folder / "DATA") / "small"
    shutil.copy(small / "kiva-4-500-5.map", folder / "kiva-50-500-5.map")
    shutil.copy(small / "kiva-0.5.task", folder / "kiva-2.task")
    write_instance(folder).rename(folder / "warehouse_large_5000.json")
    write_instance(folder / "DATA")
    (folder / "retail-day.csv").write_text("InvoiceDate,StockCode,Quantity\n2010-12-01 08:26,85123A,6\n")
    (folder / "my_policy.py").write_text(
        "import m2m_policies\n\ndef Mine():\n    return m2m_policies.make_allocator('flow')\n"
    )


def run_in_a_process(words):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(words, env=os.environ | {"PATH": path}, capture_output=True, text=True, check=False)
    return SimpleNamespace(code=done.returncode, out=done.stdout, err=done.stderr)


@pytest.fixture
def run(m2m, tmp_path, monkeypatch):
    """Run a command in an empty folder. It is run in this process if it can be, since Python takes seconds to start."""

    def run_command(words, is_apart):
        done = m2m(shlex.join(words[1:])) if words[0] == "m2m" and not is_apart else run_in_a_process(words)
        assert done.code == 0, f"{shlex.join(words)}\n{done.err[-3000:]}"
        assert "failed:" not in done.out

    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(loky, "cpu_count", lambda *_, **__: 1)
    yield run_command
    for path in tmp_path.glob("*.py"):
        sys.modules.pop(path.stem, None)


@pytest.mark.parametrize(
    "page",
    [page for page in DOCS if any(kind == "python" or "m2m " in text for kind, text in blocks_of(page))],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_the_examples_of_a_page_run(page, run, tmp_path, monkeypatch):
    is_quick_start, script = page.name == "quickstart.md", ""
    as_printed = is_quick_start or page.parent.name == "tutorials"
    if not as_printed:
        write_stand_ins(tmp_path)
        monkeypatch.setattr(leaderboard, "QUICK_SEEDS", 1)
        if "--varied" in page.read_text():
            monkeypatch.setattr("m2m_cli.train._VARIED", 6)
    for kind, text in blocks_of(page):
        if name := re.match(r"# ([\w-]+\.\w+)\n", text):
            with (tmp_path / name[1]).open("a") as file:
                file.write(text[name.end() :])
        elif kind == "python":
            script += text
        elif kind == "sh":
            for words in commands_in(text):
                run(words if as_printed else shortened(words), is_quick_start)
    if script:
        (tmp_path / "example.py").write_text(script)
        run(["python", "example.py"], True)
