"""Run the classic kiva benchmark, and print it beside the published service times as Markdown."""

import argparse
import csv
from pathlib import Path

from m2m_baselines import compare
from m2m_env import Scenario

PUBLISHED = ("central", "lns_pbs", "rmca", "lns_wpbs")
AGAINST = {"lns-pbs,planner=pbs-complete": ("lns_pbs",), "lns-pbs": ("lns_wpbs",), "m2m-plus": PUBLISHED}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with published.csv, and the instances in small/")
    parser.add_argument("--folder", default="results/kiva", help="where episodes are saved for resuming")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    with (arguments.data / "published.csv").open() as file:
        rows = {f"{row['frequency']} | {row['robots']}": row for row in csv.DictReader(file)}
    small = arguments.data / "small"
    scenarios = {
        name: Scenario(
            small / f"kiva-{row['robots']}-500-5.map", tasks=small / f"kiva-{row['frequency']}.task"
        )
        for name, row in rows.items()
    }
    results = compare(list(AGAINST), scenarios, 1, folder=arguments.folder, workers=arguments.workers)
    assert not results.failures, results.failures
    for name, row in rows.items():
        cells = []
        for policy, columns in AGAINST.items():
            (episode,) = results.episodes_of(policy, name)
            assert episode.measures["completed"] == 500, f"{policy} did not finish {name}"
            ours = episode.measures["service_time_mean"]
            best = min(float(row[column]) for column in columns if row[column])
            ms = 1000 * (episode.timing["cpu_seconds"] or 0) / episode.measures["steps"]
            cells.append(f"{ours:.1f} | {ours / best - 1:+.1%} | {ms:.1f}")
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
