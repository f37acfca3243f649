"""The options that describe a scenario, shared by the commands."""

import itertools
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from m2m_baselines.evaluation.entrants import read_value
from m2m_cli.terminal import say
from m2m_env.demand.task_lists import OrderLog
from m2m_env.errors import InputError
from m2m_env.scenario import Scenario

_SCENARIO = "A TOML scenario file. Other options override it."
_LAYOUT = (
    "restricted (default), open-top, open, restricted-large, restricted-huge, "
    "a size such as open-40x80, or a map file."
)
_ROBOTS = "Number of robots (default: 40, or a kiva map's start cells)."
_DENSITY = "Share of storage that is full, from 0 to 1 (default: 0.3)."
_TASKS = "A kiva task list or a CSV order log, in place of the endless stream."
_MANY = " Repeat it to try several."

ScenarioFile = Annotated[Path | None, Option("--scenario", help=_SCENARIO)]
Layout = Annotated[str | None, Option(help=_LAYOUT)]
Robots = Annotated[int | None, Option(help=_ROBOTS)]
Density = Annotated[float | None, Option(help=_DENSITY)]
Tasks = Annotated[str | None, Option(help=_TASKS)]
ScenarioFiles = Annotated[list[Path] | None, Option("--scenario", help=_SCENARIO + _MANY)]
Layouts = Annotated[list[str] | None, Option(help=_LAYOUT + _MANY)]
Fleets = Annotated[list[int] | None, Option(help=_ROBOTS + _MANY)]
Densities = Annotated[list[float] | None, Option(help=_DENSITY + _MANY)]
TaskFiles = Annotated[list[str] | None, Option(help=_TASKS + _MANY)]
Steps = Annotated[
    int | None, Option(help="Most steps an episode (default: 28800, or until --tasks are done).")
]
Planner = Annotated[
    str, Option(help="pbs, pibt, ecbs, pbs-leg or pbs-complete. Options follow commas: pbs,window=20.")
]
SCells = Annotated[str | None, Option(help="What S means in a MovingAI-style map: floor or storage.")]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="ROLE=NAME", help="An order log's time, sku, direction or quantity column."),
]
Others = Annotated[
    list[str] | None,
    Option("--set", metavar="SETTING=VALUE", help="Any other scenario setting, such as time_scale=10."),
]
Workers = Annotated[int | None, Option(help="Local processes (default: one a core).")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")]


def _pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    for text in texts or []:
        if "=" not in text:
            raise InputError(f"{option} {text!r} needs the form NAME=VALUE")
    return dict(text.split("=", 1) for text in texts or [])


def overrides(others: list[str] | None, columns: list[str] | None = None, **given: Any) -> dict[str, Any]:
    """The settings that the user gave on the command line."""
    settings = {name.replace("-", "_"): read_value(text) for name, text in _pairs("--set", others).items()}
    given["columns"] = _pairs("--column", columns) or None
    return settings | {name: value for name, value in given.items() if value is not None}


def build_scenario(file: Path | None, settings: dict[str, Any]) -> Scenario:
    scenario = Scenario.of(file, **settings)
    if isinstance(log := scenario.setup.tasks, OrderLog):
        skipped = ", ".join(f"{count:,} {reason}" for reason, count in log.skipped.items()) or "none"
        say(
            f"{log.name}: {len(log.sku):,} orders for {log.quantity.sum():,} items "
            f"of {len(log.sku_names):,} SKUs; rows skipped: {skipped}"
        )
        say("columns read: " + ", ".join(f"{role}={name}" for role, name in log.columns.items()))
    return scenario


def build_scenarios(
    files: list[Path] | None, settings: dict[str, Any], **several: list[Any] | None
) -> list[Scenario]:
    """One scenario for each file and each combination of the values in `several`."""
    axes = {name: values for name, values in several.items() if values}
    bases: list[Path | None] = [*files] if files else [None]
    return [
        build_scenario(file, settings | dict(zip(axes, values, strict=True)))
        for file in bases
        for values in itertools.product(*axes.values())
    ]
