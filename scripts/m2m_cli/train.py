"""m2m train"""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from m2m_baselines.evaluation.demonstrations import Demonstrations
from m2m_baselines.evaluation.entrants import Entrant
from m2m_baselines.reports.tables import make_table
from m2m_cli import settings
from m2m_cli.terminal import progress_bar, say, show
from m2m_env.errors import InputError
from m2m_env.scenario import Scenario


def train(
    out: Annotated[Path, Option(help="Folder for the weights, checkpoint, logs and plot.")] = Path(
        "runs/ppo"
    ),
    decisions: Annotated[int, Option(help="How many decisions to train on, in all.")] = 300_000,
    seed: Annotated[int, Option(help="Training seed.")] = 0,
    clone: Annotated[
        str | None, Option(help="First imitate this allocator; its decisions are saved in the folder.")
    ] = None,
    demonstrations: Annotated[Path | None, Option(help="First imitate these saved decisions.")] = None,
    clone_decisions: Annotated[int, Option(help="How many decisions to ask of --clone.")] = 20_000,
    checkpoint_every: Annotated[int, Option(help="Decisions between checkpoints and validations.")] = 50_000,
    validation_steps: Annotated[int, Option(help="Length of each validation episode.")] = 1_200,
    scenario: settings.ScenarioFile = None,
    layout: settings.Layout = None,
    robots: settings.Robots = None,
    density: settings.Density = None,
    tasks: settings.Tasks = None,
    steps: settings.Steps = None,
    others: settings.Others = None,
) -> None:
    from m2m_baselines import learning

    given = settings.overrides(
        others, layout=layout, n_robots=robots, density=density, tasks=tasks, max_steps=steps
    )
    chosen, examples = settings.build_scenario(scenario, given), None
    if clone and demonstrations:
        raise InputError("give --clone or --demonstrations, not both")
    if (out / "checkpoint.npz").exists():
        say(f"Going on from {out / 'checkpoint.npz'}")
    elif demonstrations:
        examples = Demonstrations.load(demonstrations)
    elif clone:
        examples = _demonstrate(clone, chosen, clone_decisions, learning.training.TRAINING_SEEDS + seed)
        examples.save(out / "demonstrations.npz")
    if examples:
        say(
            f"Cloning {len(examples.actions):,} decisions; on another {examples.missed:,} "
            f"({examples.missed_share:.0%}) the expert's job was no candidate."
        )

    try:
        with progress_bar("decisions") as report:
            curve = learning.train(
                out,
                chosen,
                decisions=decisions,
                seed=seed,
                demonstrations=examples,
                checkpoint_every=checkpoint_every,
                validation_steps=validation_steps,
                progress=report,
            )
    except KeyboardInterrupt:
        say("Stopped. The same command goes on from the last checkpoint.")
        raise Exit(130) from None
    rows = [
        [f"{p['decisions']:,}", f"{p['seconds']:.0f}", f"{p['throughput']:.1f}", p["oldest_task_age"]]
        for p in curve
    ]
    show(make_table(["decisions", "seconds", "tasks/min", "oldest task"], rows))
    say(f"The learning curve is {out / 'curve.png'}. Next: m2m compare m2m nearest {out / 'weights.npz'}")


def _demonstrate(name: str, scenario: Scenario, decisions: int, seed: int) -> Demonstrations:
    expert = getattr(Entrant.of(name, "pbs").build(), "allocator", None)
    if expert is None:
        raise InputError(f"--clone needs an allocator, and {name!r} is none")
    with progress_bar("demonstrations") as report:
        return Demonstrations.record(expert, scenario, decisions, seed, report)
