"""m2m evolve"""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from m2m_baselines.evolution import search
from m2m_baselines.reports.tables import make_table
from m2m_cli import settings
from m2m_cli.terminal import progress_bar, say, show


def evolve(
    out: Annotated[Path, Option(help="Folder for the weights and the checkpoint.")] = Path("runs/learned"),
    generations: Annotated[int, Option(help="How many, in all.")] = search.GENERATIONS,
    pairs: Annotated[int, Option(help="Pairs of episodes in a generation.")] = search.PAIRS,
    drills: Annotated[
        int, Option(help="Scenarios to train on; a quarter as many more are held out.")
    ] = search.SCENARIOS,
    seed: Annotated[int, Option(help="Training seed.")] = 0,
    workers: settings.Workers = None,
) -> None:
    try:
        with progress_bar("generations") as report:
            curve = search.evolve(
                out,
                generations=generations,
                pairs=pairs,
                drills=drills,
                seed=seed,
                workers=workers,
                progress=report,
            )
    except KeyboardInterrupt:
        say("Stopped. The same command goes on from the last generation.")
        raise Exit(130) from None
    objectives = ("throughput", "wave", "flow")
    rows = [
        [
            point["generation"],
            f"{point['seconds']:.0f}",
            *(f"{point[objective]:.3f}" for objective in objectives),
        ]
        for point in curve
    ]
    show(make_table(["generation", "seconds", *objectives], rows))
    say(
        f"These are ratios to m2m-plus on held-out scenarios. Next: m2m compare m2m-plus {out / 'weights.npz'}"
    )
