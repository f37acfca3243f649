"""The benchmark, with standings that print and save themselves."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from m2m_baselines.evaluation.sweep import run_sweep
from m2m_baselines.reports import tables
from m2m_baselines.reports.benchmark import iqm_tables, track_rows, track_tables
from m2m_baselines.reports.benchmark.rows import score_rows
from m2m_baselines.reports.benchmark.standings import Standings
from m2m_baselines.reports.comparison import Results, check_same_kind, save_data_and_plot, with_warnings
from m2m_baselines.reports.html_report import report_bytes
from m2m_baselines.reports.ranking import choose_baseline, failure_lines
from m2m_baselines.reports.spreadsheets import csv_bytes
from m2m_baselines.suites.benchmark.fresh_seeds import drawing_seeds
from m2m_baselines.suites.benchmark.protocol import (
    QUICK_SEEDS,
    REFERENCE,
    SEEDS,
    entrants,
    suite_scenarios,
    track_of,
    unsupported_tracks,
)
from m2m_env.checks.values import check_flag
from m2m_env.errors import InputError
from m2m_env.files.outputs import write_atomically
from m2m_env.files.recording import Recording
from m2m_env.files.suite_scenarios import BENCH_1, BENCH_2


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
        from m2m_baselines.reports.benchmark import iqm_plot, track_plot

        baseline = choose_baseline(list(self.results.policies), baseline)
        check_same_kind(folder, "bench", self.results)
        save_data_and_plot(self.results, folder)
        rows, shown, plot = (
            (iqm_tables, iqm_tables, iqm_plot)
            if self.suite == BENCH_1
            else (track_rows, track_tables, track_plot)
        )
        sheets = {
            "leaderboard": rows.leader_rows,
            "scenarios": rows.scenario_rows,
            "improvement": rows.improvement_rows,
            "scores": score_rows,
        }
        for name, rows_of in sheets.items():
            write_atomically(Path(folder, f"{name}.csv"), csv_bytes(rows_of(self)))
        write_atomically(Path(folder, "leaderboard.md"), tables.markdown(shown.sheets(self)).encode())
        write_atomically(Path(folder, "leaderboard.png"), picture := plot.standings_png(self))
        parts: list[tables.Part] = [shown.EXPLANATION, *shown.sheets(self, baseline)]
        if self.fresh_seeds:
            parts.append(f"The fresh seeds were {', '.join(map(str, self.fresh_seeds))}.")
        report = report_bytes(
            self.results, f"Benchmark {self.suite}", parts, (picture, plot.CAPTION), recordings
        )
        write_atomically(Path(folder, "report.html"), report)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Leaderboard":
        """Read a benchmark run of any release.

        Args:
            path: Its results.json, or the folder that holds that.
        """
        return cls(Results.load(path))

    def __str__(self) -> str:
        return tables.as_text(standings_tables(self), 100)


def standings_tables(standings: Standings, baseline: str = REFERENCE) -> tables.Fitted:
    shown: list[tables.Part] = (
        [*iqm_tables.sheets(standings, baseline)]
        if standings.suite == BENCH_1
        else [*track_tables.sheets(standings, baseline), track_tables.EXPLANATION]
    )
    return tables.Fitted([*shown, *failure_lines(standings.results)])


def benchmark(
    policies: Iterable[Any] | Mapping[str, Any],
    *,
    suite: str = BENCH_1,
    quick: bool = False,
    scenarios: Iterable[str] | None = None,
    tracks: Iterable[str] | None = None,
    fresh_seeds: bool = False,
    planner: str = "pbs",
    folder: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Leaderboard:
    """Score policies against `nearest` on a suite of scenarios. Returns a `Leaderboard`.

    Args:
        policies: As for `compare`. `nearest` is always added.
        suite: `"m2m-bench-2"`, or its predecessor `"m2m-bench-1"`.
        quick: Whether to run only 3 of the suite's 20 seeds.
        scenarios: The names of a part of the suite. None means all of it, unless `tracks` are given.
        tracks: Those to run of `"waves"`, `"flows"`, `"orders"` and `"sites"`, besides any `scenarios`.
        fresh_seeds: Whether to run as many seeds again, which are drawn now. It needs m2m-bench-2.
        planner: The planner that drives every allocator, with any options, such as `"pbs,window=20"`. In
            m2m-bench-2, the reference keeps `pbs`.
        folder: Where each finished episode is saved, so that the same call does not run it again.
        workers: How many local processes to use. 1 stays in this process, and None uses every core.
        scheduler: The address of a Dask cluster to run on instead.
        progress: A function that is called with the episodes finished and their total.

    Example:
        >>> board = m2m_baselines.benchmark("flow", suite="m2m-bench-2", quick=True, scenarios="wave-dense", workers=1)
        >>> board.score("nearest").value
        1.0
    """
    policy_specs, names = entrants(suite, policies, planner), suite_scenarios(suite, scenarios, tracks)
    seeds = SEEDS[suite][: QUICK_SEEDS if check_flag("quick", quick) else None]
    if (fresh_seeds := check_flag("fresh_seeds", fresh_seeds)) and suite == BENCH_1:
        raise InputError(
            f"fresh seeds need the suite {BENCH_2}, since {BENCH_1} tells a policy its episode's seed"
        )
    refusals = {
        each.label: unsupported_tracks(each, names) if suite == BENCH_2 else set() for each in policy_specs
    }
    with drawing_seeds(len(seeds) * fresh_seeds, policy_specs, folder) as drawn:
        results = run_sweep(
            policy_specs,
            {name: name for name in names},
            seeds + drawn,
            {},
            folder=folder,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            left_out={
                (label, name) for label in refusals for name in names if track_of(name) in refusals[label]
            },
        )
    # What `m2m verify` builds each policy from. An object has no such text.
    recipes = {each.label: each.recipe if isinstance(each.recipe, str) else "" for each in policy_specs}
    facts = {label: known | {"recipe": recipes[label]} for label, known in results.policies.items()}
    return Leaderboard(with_warnings(dataclasses.replace(results, policies=facts)))
