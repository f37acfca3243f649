"""m2m train"""

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from m2m_baselines.evaluation.demonstrations import Demonstrations
from m2m_baselines.evaluation.policy_specs import PolicySpec, import_named
from m2m_baselines.reports.tables import make_table
from m2m_baselines.suites.training_scenarios import TRAINING_SEEDS, VALIDATION_SEEDS, varied_scenarios
from m2m_baselines.suites.validation import hold_out
from m2m_cli import settings
from m2m_cli.terminal import progress_bar, say, show
from m2m_env.envs.assign.allocator import REVISE_EVERY
from m2m_env.errors import InputError
from m2m_env.protocols import Allocator
from m2m_env.sampler import Scenarios, ScenarioSampler, read_scenarios

_VARIED = 144


def train(
    out: Annotated[Path, Option(help="Folder for the weights, checkpoint, logs and plot.")] = Path(
        "runs/ppo"
    ),
    decisions: Annotated[int, Option(help="How many decisions to train on, in all.")] = 300_000,
    seed: Annotated[int, Option(help="Training seed.")] = 0,
    env: Annotated[str, Option(help="dispatch or assign.")] = "dispatch",
    clone: Annotated[str | None, Option(help="First imitate this allocator; in Assign, by DAgger.")] = None,
    demonstrations: Annotated[Path | None, Option(help="First imitate these saved decisions.")] = None,
    clone_decisions: Annotated[int, Option(help="How many decisions to ask of --clone.")] = 20_000,
    checkpoint_every: Annotated[int, Option(help="Decisions between checkpoints and validations.")] = 50_000,
    validation_steps: Annotated[int, Option(help="Length of each validation episode.")] = 1_200,
    revise_every: Annotated[
        int, Option(help="In Assign, steps between revisions; 0 for none.")
    ] = REVISE_EVERY,
    features: Annotated[
        str | None, Option(metavar="MODULE:NAME", help="A function of your own features.")
    ] = None,
    varied: Annotated[
        bool, Option("--varied", help="Train on our own mix of floors, fleets and demand.")
    ] = False,
    validate_on: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A scenario to validate on. Repeat it for several.")
    ] = None,
    scenario: settings.ScenarioFiles = None,
    layout: settings.Layouts = None,
    robots: settings.Fleets = None,
    density: settings.Densities = None,
    tasks: settings.TaskFiles = None,
    steps: settings.Steps = None,
    others: settings.ManyOthers = None,
) -> None:
    from m2m_baselines import learning

    given = settings.choices(
        others, layout=layout, n_robots=robots, density=density, tasks=tasks, max_steps=steps
    )
    if clone and demonstrations:
        raise InputError("give --clone or --demonstrations, not both")
    if varied and (scenario or given):
        raise InputError(
            "--varied brings its own scenarios; leave out --scenario and the settings, or --varied"
        )
    chosen = varied_scenarios(TRAINING_SEEDS, _VARIED) if varied else _read_source(scenario, given)
    validation: Scenarios = validate_on or (
        varied_scenarios(VALIDATION_SEEDS, _VARIED // 5) if varied else None
    )
    examples, teacher = None, _allocator(clone) if clone and env == "assign" else None
    if (out / "checkpoint.npz").exists():
        say(f"Going on from {out / 'checkpoint.npz'}")
    elif demonstrations:
        examples = Demonstrations.load(demonstrations)
    elif clone and not teacher:
        shown = read_scenarios(chosen) if validation else hold_out(read_scenarios(chosen))[0]
        with progress_bar("demonstrations") as report:
            examples = Demonstrations.record(
                _allocator(clone), shown, clone_decisions, TRAINING_SEEDS + seed, report
            )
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
                env=env,
                validation=validation,
                features=import_named(features) if features else None,
                revise_every=revise_every or None,
                teacher=teacher,
                teacher_decisions=clone_decisions,
            )
    except KeyboardInterrupt:
        say("Stopped. The same command goes on from the last checkpoint.")
        raise Exit(130) from None
    rows = [
        [
            f"{point['decisions']:,}",
            f"{point['seconds']:.0f}",
            f"{point['score']:.3f}" if "score" in point else "-",
            f"{point['throughput']:.1f}",
            point["oldest_task_age"],
        ]
        for point in curve
    ]
    show(make_table(["decisions", "seconds", "against nearest", "tasks/min", "oldest task"], rows))
    weights = f"{out / 'weights.npz'}" + (f",features={features}" if features else "")
    say(f"The learning curve is {out / 'curve.png'}. Next: m2m compare m2m-plus nearest {weights}")


def _read_source(files: list[Path] | None, given: dict[str, list[Any]]) -> Scenarios:
    """The scenario to train on, or a sampler if any setting is given more than once."""
    fixed = {name: values[0] for name, values in given.items() if len(values) == 1}
    if len(files or ()) > 1 or len(fixed) < len(given):
        return ScenarioSampler(files or None, **given | fixed)
    return settings.build_scenario(files[0] if files else None, fixed)


def _allocator(name: str) -> Allocator:
    expert = getattr(PolicySpec.of(name, "pbs").build(), "allocator", None)
    if expert is None:
        raise InputError(f"--clone needs an allocator, and {name!r} is none")
    return expert
