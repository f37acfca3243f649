from pathlib import Path


def test_train_clones_reports_misses_and_exports_what_compare_runs(m2m):
    small = "--layout open-12x10 --robots 4 --steps 100"
    done = m2m(f"train {small} --clone m2m --clone-decisions 200 --decisions 1 --validation-steps 30")
    assert "the expert's job was no candidate" in done.err
    assert Path("runs/ppo/demonstrations.npz").exists()
    assert m2m(f"compare m2m runs/ppo/weights.npz {small} --seeds 1 --workers 1").code == 0


def test_a_repeated_layout_gets_a_warning_and_a_mistake_one_line(m2m):
    done = m2m("train --layout open --layout restricted --density 0.3 --density 0.6 --decisions 0")
    layout, density, error = done.err.splitlines()
    assert ("--layout is given 2" in layout, "--density is given 2" in density) == (True, True)
    assert (done.code, done.out, "decisions=0" in error) == (2, "", True)
