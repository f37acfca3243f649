"""Time the product with and without each speed-up of m2m_env/jit/speedups.py, for the table in docs/architecture.md."""

from collections.abc import Iterator, Sequence
from statistics import median

import peers
import starting
from installation import OURS, Installation, median_ratio
from table import markdown


def _row(name: str, wait: str, on: Sequence[float], off: Sequence[float], unit: str) -> tuple[str, ...]:
    times = (f"{median(each):.3g} {unit}" for each in (on, off))
    return (f"`{name}`", wait, *times, f"{1 - median_ratio(on, off):.0%}")


def _starts() -> Iterator[tuple[str, ...]]:
    names = ("pipelines", "shortcuts")
    seconds = starting.seconds_of([OURS, *(Installation(disabled=name) for name in names)])
    (on, no_pipelines, neither), later = seconds[starting.FIRST], seconds[starting.LATER]
    yield _row("pipelines", starting.FIRST, on, no_pipelines, "s")
    # The pipelines need the shortcuts, so the shortcuts are weighed without them.
    yield _row("shortcuts", f"{starting.FIRST}, without `pipelines`", no_pipelines, neither, "s")
    yield _row("shortcuts", f"{starting.LATER}, without `pipelines`", later[1], later[2], "s")


def _steps() -> Iterator[tuple[str, ...]]:
    rows = peers.our_rows()
    for name, label in [
        ("shortcuts", "`Dispatch-v0`"),
        ("buffer_pool", "`parallel_env`, moves"),
        ("buffer_pool", "16 of `Fleet-v0`, moves, one core"),
        ("buffer_pool", "16 of `Fleet-v0`, moves, two cores"),
        ("thread_pool", "64 of `Fleet-v0`, moves, two cores"),
    ]:
        row = rows[label]
        speeds = peers.speeds_beside(row, Installation(disabled=name))
        on, off = ([1e6 * row.options.get("envs", 1) / speed for speed in side] for side in speeds)
        yield _row(name, f"a step of {label}", on, off, "µs")


if __name__ == "__main__":
    print(
        markdown([("Speed-up", "What the user waits for", "With", "Without", "Saved"), *_starts(), *_steps()])
    )
