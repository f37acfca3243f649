"""Regenerate docs/performance.md: peers side by side, and cost against robots, tasks and map size."""

import argparse
import platform
import sys
from pathlib import Path

import allocation
import batch_profile
import jobs_profile
import peers
import scaling
import starting
from table import markdown

PAGE = Path(__file__).parents[2] / "docs/performance.md"


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next(
        (line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine()
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pogema", required=True, help="the python of an environment with pogema")
    parser.add_argument("--rware", required=True, help="the python of an environment with rware and six")
    parser.add_argument("--large-map", required=True, help="League of Robot Runners' warehouse_large.map")
    parser.add_argument("--out", type=Path, default=PAGE)
    arguments = parser.parse_args()
    parts = [
        "# Performance",
        "This page says how fast the environments step, how long the command takes to start, and how the cost of "
        "a step grows with the warehouse. One script measures all of it and writes the page:",
        "```sh\npython scripts/benchmarks/performance.py --pogema PYTHON --rware PYTHON \\\n"
        "  --large-map warehouse_large.map\n```",
        "Run it from a plain `pip install .`. Each `PYTHON` is the interpreter of a virtual environment of its own. "
        "The first has `pogema`, and the second has `rware` and `six`. The map is that of the League of Robot Runners.",
        f"The machine has two cores of {processor()}, and Python {platform.python_version()}. "
        "Its speed varies by half from minute to minute, so trust the ratios. A short timing is taken "
        "again if the machine's host took its cores away for more than a twentieth of it.",
    ]
    sections = {
        "Stepping, beside other environments": (
            peers,
            lambda: peers.measure(arguments.pogema, arguments.rware),
        ),
        "Starting": (starting, starting.measure),
        "M2M's initial allocation": (allocation, allocation.measure),
        "Cost against robots, tasks and map size": (scaling, lambda: scaling.measure(arguments.large_map)),
        # These go last, since what they compile would count in the peak memory of the runs above.
        "Where the time goes with jobs": (jobs_profile, jobs_profile.measure),
        "Where the time goes in a batch": (batch_profile, batch_profile.measure),
    }
    for title, (module, measure) in sections.items():
        print(title, file=sys.stderr)
        parts += [f"## {title}", " ".join(str(module.__doc__).split()), *map(markdown, measure())]  # type: ignore[no-untyped-call]
    arguments.out.write_text("\n\n".join(parts) + "\n")


if __name__ == "__main__":
    main()
