"""The benchmark, with standings that print and save themselves."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from m2m_baselines.reports import standing_tables, tables
from m2m_baselines.reports.comparison import Results, compare
from m2m_baselines.reports.standings import Standings
from m2m_baselines.suites.benchmark import QUICK_SEEDS, SEEDS, suite_scenarios, with_reference
from m2m_env.files.outputs import write_atomically


class Leaderboard(Standings):
    """The scores of a benchmark run. `results` holds its episodes, and `print(leaderboard)` gives the tables."""

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write what `Results.save` does, and the leaderboard as CSV, Markdown and a picture."""
        # matplotlib is slow to import, and most commands draw nothing.
        from m2m_baselines.reports.standing_plots import standings_png

        self.results.save(folder)
        sheets = {
            "leaderboard": standing_tables.leader_rows,
            "scenarios": standing_tables.scenario_rows,
            "improvement": standing_tables.improvement_rows,
            "scores": standing_tables.score_rows,
        }
        for name, rows_of in sheets.items():
            write_atomically(Path(folder, f"{name}.csv"), tables.csv_bytes(rows_of(self)))
        write_atomically(Path(folder, "leaderboard.md"), standing_tables.markdown(self).encode())
        write_atomically(Path(folder, "leaderboard.png"), standings_png(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Leaderboard":
        """Read a benchmark's results.json, or the folder that holds one."""
        return cls(Results.load(path))

    def __str__(self) -> str:
        return tables.as_text(standing_tables.standings_tables(self))


def benchmark(
    policies: Iterable[Any] | Mapping[str, Any],
    *,
    quick: bool = False,
    scenarios: Iterable[str] | None = None,
    planner: str = "pbs",
    folder: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Leaderboard:
    """Score policies on the suite m2m-bench-1, against `nearest` under the same planner.

    `quick` runs 3 of its 20 seeds, and `scenarios` names a part of it. The other arguments are those of `compare`.
    """
    return Leaderboard(
        compare(
            with_reference(policies),
            suite_scenarios(scenarios),
            QUICK_SEEDS if quick else SEEDS,
            planner=planner,
            folder=folder,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    )
