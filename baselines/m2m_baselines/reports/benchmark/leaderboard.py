"""The benchmark, with standings that print and save themselves."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from m2m_baselines.reports import tables
from m2m_baselines.reports.benchmark import tables as standing_tables
from m2m_baselines.reports.benchmark.standings import Standings
from m2m_baselines.reports.comparison import Results, check_same_kind, compare, save_data_and_plot
from m2m_baselines.reports.html_report import report_bytes
from m2m_baselines.reports.ranking import choose_baseline
from m2m_baselines.reports.spreadsheets import csv_bytes
from m2m_baselines.suites.benchmark import QUICK_SEEDS, SEEDS, suite_scenarios, with_reference
from m2m_env.checks.values import check_flag
from m2m_env.files.outputs import write_atomically
from m2m_env.files.recording import Recording
from m2m_env.files.suite_scenarios import SUITE

_EXPLANATION = (
    "A run's score is the makespan or service time of nearest on the same tasks, divided by the policy's, so nearest "
    "scores 1 and higher is better. The IQM is the mean of the middle half of all scores, so it ignores the best and "
    "worst scenarios. In the geometric mean, every scenario counts. A lead whose interval "
    "includes 0 does not tell two policies apart."
)
_CAPTION = (
    "On the left is each policy's IQM with its interval, and its geometric mean. "
    "On the right is the share of its runs above each score."
)


class Leaderboard(Standings):
    """The scores of a benchmark run. `print(leaderboard)` gives the tables.

    Args:
        results: The `Results` that hold its episodes.
    """

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        baseline: str | None = None,
        recordings: Sequence[Recording] = (),
    ) -> None:
        """Write the files of `Results.save`, and the leaderboard as CSV, Markdown and a picture.

        Args:
            folder: Where to write them. It is made if it does not exist.
            baseline: The policy from which the report takes differences. None means `nearest`.
            recordings: One or two of `m2m_env.Recording`, for the report's replay.
        """
        # matplotlib is slow to import, and most commands draw nothing.
        from m2m_baselines.reports.benchmark.plots import standings_png

        baseline = choose_baseline(list(self.results.policies), baseline)
        check_same_kind(folder, "bench", self.results)
        save_data_and_plot(self.results, folder)
        sheets = {
            "leaderboard": standing_tables.leader_rows,
            "scenarios": standing_tables.scenario_rows,
            "improvement": standing_tables.improvement_rows,
            "scores": standing_tables.score_rows,
        }
        for name, rows_of in sheets.items():
            write_atomically(Path(folder, f"{name}.csv"), csv_bytes(rows_of(self)))
        write_atomically(Path(folder, "leaderboard.md"), standing_tables.markdown(self).encode())
        write_atomically(Path(folder, "leaderboard.png"), picture := standings_png(self))
        parts: list[tables.Part] = [_EXPLANATION, *standing_tables.sheets(self, baseline)]
        report = report_bytes(self.results, f"Benchmark {SUITE}", parts, (picture, _CAPTION), recordings)
        write_atomically(Path(folder, "report.html"), report)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Leaderboard":
        """Read a benchmark run of any release.

        Args:
            path: Its results.json, or the folder that holds that.
        """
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
    """Score policies on the suite m2m-bench-1, against `nearest` under the same planner. Returns a `Leaderboard`.

    Args:
        policies: As for `compare`. `nearest` is always added.
        quick: Whether to run only 3 of the suite's 20 seeds.
        scenarios: The names of a part of the suite. None means all of it.
        planner: The planner that drives every allocator, with any options, such as `"pbs,window=20"`.
        folder: Where each finished episode is saved, so that the same call does not run it again.
        workers: How many local processes to use. 1 stays in this process, and None uses every core.
        scheduler: The address of a Dask cluster to run on instead.
        progress: A function that is called with the episodes finished and their total.

    Example:
        >>> board = m2m_baselines.benchmark(["flow"], quick=True, scenarios=["wave-10-robots"], workers=1)
        >>> board.iqm("nearest").value
        1.0
    """
    return Leaderboard(
        compare(
            with_reference(policies),
            suite_scenarios(scenarios),
            QUICK_SEEDS if check_flag("quick", quick) else SEEDS,
            planner=planner,
            folder=folder,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    )
