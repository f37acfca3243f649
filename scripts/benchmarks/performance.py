"""Regenerate docs/performance.md: peers side by side, and cost against robots, tasks and map size.

Every timing is CPU time on one core. The targets are ratios within one run.
"""

import argparse
import platform
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import allocation
import peers
import scaling

PAGE = Path(__file__).parents[2] / "docs/performance.md"


def markdown(rows: Iterable[Sequence[object]]) -> str:
    header, *body = ("| " + " | ".join(map(str, row)) + " |" for row in rows)
    return "\n".join([header, "|" + "---|" * (header.count("|") - 1), *body])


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
        "`python scripts/benchmarks/performance.py --pogema PYTHON --rware PYTHON --large-map warehouse_large.map` "
        "writes "
        "this page. Each peer needs a virtual environment of its own (`pip install pogema`; `pip install rware six`). "
        f"Times are CPU time on one core of this machine: {processor()}, Python {platform.python_version()}. "
        "They vary by a third from run to run on a shared machine, so trust the ratios.",
    ]
    sections = {
        "Stepping, beside other environments": (
            peers,
            lambda: peers.measure(arguments.pogema, arguments.rware),
        ),
        "M2M's initial allocation": (allocation, allocation.measure),
        "Cost against robots, tasks and map size": (scaling, lambda: scaling.measure(arguments.large_map)),
    }
    for title, (module, measure) in sections.items():
        print(title, file=sys.stderr)
        parts += [f"## {title}", " ".join(str(module.__doc__).split()), *map(markdown, measure())]  # type: ignore[no-untyped-call]
    arguments.out.write_text("\n\n".join(parts) + "\n")


if __name__ == "__main__":
    main()
