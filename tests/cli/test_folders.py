"""No command loses a file that its user brought, or that another command made."""

import os
import shlex
from pathlib import Path

import pytest

from m2m_baselines import Leaderboard, Results
from m2m_baselines.evaluation.folders import training_folder
from tests.helpers import STORED

pytestmark = pytest.mark.slow

LOG, MAP = "time,sku\n0,A\n", "m2m-map 1\neeee\n....\n....\ns..s\n"
BRIEF = "nearest --steps 5 --seeds 1 --workers 1 --no-replay"
EVOLVE = "evolve --generations 1 --pairs 1 --drills 3 --workers 1 --out run"


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        "run --tasks keep.csv --record keep.csv",
        "run --tasks keep.csv --record link.csv",
        "run --scenario site.toml --record hall.map",
        "run --policy kept:Mine --steps 1 --record kept.py",
        "layout hall.map --out hall.map",
        f"compare {BRIEF} --tasks summary.csv --out .",
    ],
)
def test_an_input_is_never_written_over(m2m, line):
    files = {"keep.csv": LOG, "summary.csv": LOG, "hall.map": MAP, "site.toml": 'layout = "hall.map"'}
    if "kept.py" in line:  # a module of that name in another test's folder would be found first
        files["kept.py"] = "import m2m_policies\nMine = lambda: m2m_policies.make_allocator('nearest')\n"
    for name, text in files.items():
        Path(name).write_text(text)
    os.link("keep.csv", "link.csv")
    before, done = contents("."), m2m(line)
    assert (done.code, "would overwrite the input" in done.err, contents(".")) == (2, True, before)


def test_a_comparison_and_a_leaderboard_keep_out_of_each_others_folders(m2m):
    board, results = Leaderboard.load(STORED.parent / "m2m-bench-1"), Results.load(STORED / "results.json")
    board.save("board"), results.save("comparison")
    before = contents("board") | contents("comparison")
    assert "holds the results of `m2m bench`" in m2m(f"compare {BRIEF} --out board").err
    assert "holds the results of `m2m compare`" in m2m("bench flow --quick --out comparison").err
    for thing, folder in ((results, "board"), (board, "comparison")):
        with pytest.raises(ValueError, match="would be lost"):
            thing.save(folder)
    assert contents("board") | contents("comparison") == before
    assert m2m(f"compare {BRIEF} --out comparison").code == 0


def test_one_run_trains_in_a_folder_at_a_time_and_its_weights_are_never_lost_in_silence(m2m):
    with training_folder(Path("run")):
        assert "another run is training in run" in m2m(EVOLVE).err
    Path("run/weights.npz").write_text("somebody's")
    assert "it is kept as weights-1.npz" in m2m(EVOLVE).err
    trained = Path("run/weights.npz").read_bytes()
    Path("run/weights.npz").unlink()
    assert "weights.npz was missing, so it is written again" in m2m(EVOLVE).err
    assert (len(Path("run/weights.npz").read_bytes()), Path("run/weights-1.npz").read_text()) == (
        len(trained),
        "somebody's",
    )


@pytest.mark.parametrize("name", ["a$_$.map", os.fsdecode(b"caf\xe9.map")], ids=["formula", "not UTF-8"])
def test_any_file_name_reaches_the_reports(m2m, name):
    Path(name).write_text(MAP)
    layout = f"--layout {shlex.quote(name)} --seeds 1 --workers 1 --steps 70"
    assert m2m(f"compare nearest {layout}").code == 0
    assert m2m(f"size {layout} --rate 3 --target 60 --most 2").code == 0
    assert m2m(f"run --layout {shlex.quote(name)} --steps 3 --record a.m2m").code == 0
    assert m2m("replay a.m2m --out a.gif").code == m2m(f"layout {shlex.quote(name)} --out a.png").code == 0
    assert all(Path("results", file).stat().st_size for file in ("report.html", "size/size.png"))
