"""What the commands that run many episodes share: resuming, the report's replay, and how they end."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

from typer import Exit

import m2m_baselines
from m2m_baselines.evaluation.folders import check_folder
from m2m_baselines.evaluation.policy_specs import PolicySpec
from m2m_baselines.evaluation.replays import record_first_episode
from m2m_baselines.evaluation.results import Failure, ResultSet
from m2m_cli.terminal import progress_bar, say
from m2m_env.files.recording import Recording
from m2m_env.scenario import Scenario


def compile_once() -> None:
    """Compile in this process, and say so, before several workers each would."""
    m2m_baselines.evaluate("nearest", seeds=1, max_steps=2, workers=1)


@contextlib.contextmanager
def resumable(out: Path, command: str) -> Iterator[Callable[[int, int], None]]:
    """For a command that saves its episodes in `out`. Gives a function to call with its progress."""
    check_folder(out, command)
    try:
        compile_once()
        with progress_bar("episodes") as report:
            yield report
    except KeyboardInterrupt:
        say(f"Stopped. The finished episodes are saved in {out}; the same command goes on from there.")
        raise Exit(130) from None


def replay_of(
    results: ResultSet,
    policy_specs: list[PolicySpec],
    baseline: str,
    ranking: list[str],
    scenario: Scenario,
    name: str | None = None,
) -> list[Recording]:
    """The baseline beside the best other policy, on the scenario of that `name`, or else the first."""
    by_label = {policy_spec.label: policy_spec for policy_spec in policy_specs}
    shown = [baseline, *(label for label in ranking if label != baseline)][:2]
    return record_first_episode(
        results, [by_label[label] for label in shown], name or next(iter(results.scenarios)), scenario
    )


def finish(results: ResultSet, out: Path, plot: str = "throughput.png") -> None:
    say(f"Open {out / 'report.html'} in a browser. JSON and CSV are in {out}; the plot is {out / plot}")
    stop_on_failures(results.failures)


def stop_on_failures(failures: list[Failure]) -> None:
    if failures:
        for line in failures[0].traceback.splitlines():
            say(line)
        say(f"error: {len(failures)} episodes failed, the first with {failures[0].error}")
        raise Exit(1)
