"""40 robots on 27 by 50 cells, random moves, 11 by 11 views; the best of 7 interleaved runs. POGEMA is in its
lifelong mode. In RWARE only one action of five is a move. Ours also run the task stream and `nearest`."""

import subprocess
import sys
from pathlib import Path

from table import Table


def measure(pogema: str, rware: str) -> list[Table]:
    runs = {
        "POGEMA": (pogema, "pogema", 1500),
        "RWARE": (rware, "rware", 100),
        "`parallel_env`": (sys.executable, "parallel", 6000),
        "`M2M/Fleet-v0`, batch of 16": (sys.executable, "batched", 1500),
    }
    speed, moving = dict.fromkeys(runs, 0.0), {}
    for label, (python, name, steps) in 7 * list(runs.items()):
        command = [python, "-P", str(Path(__file__).with_name("stepper.py")), name, str(steps)]
        rate, moving[label] = map(float, subprocess.check_output(command, text=True).split()[-2:])
        assert moving[label] > 0.1, f"the robots in {label} hardly move"
        speed[label] = max(speed[label], rate)
    rows = [
        (
            label,
            f"{rate:,.0f}",
            f"{moving[label]:.0%}",
            f"{rate / speed['POGEMA']:.1f}",
            f"{rate / speed['RWARE']:.0f}",
        )
        for label, rate in speed.items()
    ]
    return [[("environment", "steps/s", "robots that move", "times POGEMA", "times RWARE"), *rows]]
