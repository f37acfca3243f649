from pathlib import Path

import pytest


def test_train_clones_reports_misses_and_exports_what_compare_runs(m2m):
    small = "--layout open-12x10 --robots 4 --steps 100"
    done = m2m(f"train {small} --clone m2m --clone-decisions 200 --decisions 1 --validation-steps 30")
    assert "the expert's job was no candidate" in done.err
    assert Path("runs/ppo/demonstrations.npz").exists()
    assert m2m(f"compare m2m runs/ppo/weights.npz {small} --seeds 1 --workers 1").code == 0


def test_repeated_options_are_drawn_from_and_own_features_reach_compare(m2m):
    Path("own_columns.py").write_text(
        "def far(decision):\n    return decision.steps[decision.jobs[:, 1]] / 32\n"
    )
    small = "--layout open-12x10 --steps 40 --set pool_size=8"
    options = "--env assign --features own_columns:far --clone m2m --clone-decisions 200 --decisions 1"
    options += " --validation-steps 30"
    done = m2m(f"train {small} --robots 3 --robots 4 --density 0.3 --density 0.6 {options}")
    assert (done.code, "warning" in done.err, "against nearest" in done.out) == (0, False, True)
    weights = done.err.split()[-1]
    assert m2m(f"compare {weights} {small} --robots 6 --seeds 1 --workers 1").code == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--decisions 0", "decisions=0"),
        ("--env asign", "did you mean 'assign'"),
        ("--varied --robots 4", "--varied brings its own"),
        ("--features mine", "module:name"),
    ],
)
def test_a_mistake_gets_one_line(m2m, options, message):
    done = m2m(f"train {options}")
    assert (done.code, done.out, len(done.err.splitlines()), message in done.err) == (2, "", 1, True)
