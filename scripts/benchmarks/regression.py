"""Measure each row of docs/performance.md beside another installation, to see whether a change has slowed it.

A figure is our time over theirs, as the median of the rounds. The page's last two tables split up a step of one of
these rows, so they are measured as whole steps.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import peers
import scaling
import starting
from installation import OURS, Installation, median_ratio

Ratios = Iterator[tuple[str, float]]
_ALLOCATION = """
from m2m_baselines.suites.paper import full_pool, initial_allocation_ms
pools = [full_pool({!r}, {}, seed) for seed in range(3)]
print(sum(min(initial_allocation_ms(obs) for _ in range(20)) for obs in pools))
"""


def steps(theirs: Installation, arguments: argparse.Namespace) -> Ratios:
    batches = {f"{envs} of `Fleet-v0`, moves, two cores": peers.fleet_batch(envs, 2) for envs in (8, 32, 128)}
    for label, row in (peers.our_rows() | batches).items():
        our_speeds, their_speeds = peers.speeds_beside(row, theirs, 3 * arguments.rounds)
        yield label, median_ratio(their_speeds, our_speeds)


def starts(theirs: Installation, arguments: argparse.Namespace) -> Ratios:
    for label, seconds in starting.seconds_of([OURS, theirs], arguments.rounds).items():
        yield label, median_ratio(*seconds)


def _at_once(measure: Callable[[Installation], float], theirs: Installation, rounds: int) -> float:
    """Both sides run at the same time, on a core each, so that they meet the same load from outside."""
    pairs = []
    with ThreadPoolExecutor(2) as pool:
        for order in islice(cycle((1, -1)), rounds):  # each side starts first in turn
            pairs.append(list(pool.map(measure, (OURS, theirs)[::order]))[::order])
    return median_ratio(*zip(*pairs, strict=True))


def _allocation_ms(code: str, side: Installation) -> float:
    return float(side.start("-W", "ignore", "-c", code, stdout=subprocess.PIPE).communicate()[0])


def _cpu_seconds(options: list[object], side: Installation) -> float:
    return scaling.run(options, side)["cpu_seconds"]


def runs(theirs: Installation, arguments: argparse.Namespace) -> Ratios:
    for size in (("restricted", 150), ("restricted-large", 1000)):
        measure = partial(_allocation_ms, _ALLOCATION.format(*size))
        yield f"initial allocation: {size[0]}, {size[1]}", _at_once(measure, theirs, 3 * arguments.rounds)
    for case in scaling.cases(arguments.large_map):
        label = ", ".join(map(str, (Path(case.layout).name, *case[1:])))
        rounds = arguments.rounds * (1 if case.steps > 300 or case.policy == "ppo" else 3)
        yield label, _at_once(partial(_cpu_seconds, case.arguments()), theirs, rounds)
    with tempfile.TemporaryDirectory() as folder:
        for rows in scaling.LOG_ROWS:
            measure = partial(_cpu_seconds, scaling.log_arguments(rows, folder))
            yield f"{rows:,} orders", _at_once(measure, theirs, 3 * arguments.rounds)


if __name__ == "__main__":
    groups = {group.__name__: group for group in (steps, starts, runs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the python of an environment with the other version")
    parser.add_argument("--large-map", required=True, help="League of Robot Runners' warehouse_large.map")
    parser.add_argument("--rounds", type=int, default=3, help="for the long rows; short ones get more")
    parser.add_argument("--only", nargs="+", choices=groups, default=list(groups))
    given = parser.parse_args()
    for name in given.only:
        for label, ratio in groups[name](Installation(given.python), given):
            print(f"{ratio:.3f}  {label}", flush=True)
