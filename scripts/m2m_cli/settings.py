"""The options that describe a scenario, shared by the commands."""

import itertools
from collections import defaultdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from m2m_baselines.evaluation.policy_specs import read_value
from m2m_baselines.evaluation.sweep import distinct, scenario_labels
from m2m_cli.terminal import say, warn_of_repeats
from m2m_env.demand.task_lists import OrderLog
from m2m_env.errors import InputError, counted
from m2m_env.grid.cells import CellKind
from m2m_env.scenario import Scenario

_SCENARIO = "A TOML scenario file, a LoRR json, or m2m-bench-2/NAME. Other options override it."
_LAYOUT = (
    "restricted (default), open-top, open, restricted-large, restricted-huge, "
    "a size such as open-40x80, random-SEED, or a map file."
)
_ROBOTS = "Number of robots (default: 40, or a kiva map's start cells)."
_DENSITY = "Share of storage that is full, from 0 to 1 (default: 0.3)."
_TASKS = "A kiva task list or an order log (CSV or .xlsx), in place of the endless stream."
_OTHERS = "Any other scenario setting, such as time_scale=10 or log_words.delivery=in."
_COLUMNS = (
    "A log's time, date, sku, quantity, direction, status, order or due column. ROLE= leaves the role out."
)
_LABELLED = ("layout", "n_robots", "density", "tasks")
_TEXT = ("sheet", "time_format", "encoding", "stock")
_MAPPINGS = {"columns": "--column ", "log_words": "--set log_words."}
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
    int | None, Option(help="Most steps an episode (default: 28800, or until finite demand is done).")
]
Planner = Annotated[
    str,
    Option(
        help="pbs, guided, epibt, pibt, ecbs, pbs-leg or pbs-complete. Options follow commas: pbs,window=20."
    ),
]
SCells = Annotated[str | None, Option(help="What S means in a MovingAI-style map: floor or storage.")]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="ROLE=NAME", help=_COLUMNS),
]
Others = Annotated[list[str] | None, Option("--set", metavar="SETTING=VALUE", help=_OTHERS)]
ManyOthers = Annotated[list[str] | None, Option("--set", metavar="SETTING=VALUE", help=_OTHERS + _MANY)]
Policy = Annotated[
    str, Option(help="A name, weights.npz or module:name. Options follow commas: m2m,iterations=50.")
]
Policies = Annotated[
    list[str],
    Argument(
        help="Built-in names, exported weights or module:name. Options follow commas: m2m,planner=ecbs."
    ),
]
Baseline = Annotated[
    str | None,
    Option(help="The policy that differences are taken from (default: nearest, or else the first)."),
]
NoReplay = Annotated[
    bool,
    Option("--no-replay", help="Leave the replay out of the report, so that no episode is played again."),
]
Out = Annotated[Path, Option(help="Folder for the results, and for resuming.")]
Workers = Annotated[int | None, Option(help="Local processes (default: one a core).")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")]


def _pairs(option: str, texts: list[str] | None) -> list[tuple[str, str]]:
    for text in texts or []:
        if "=" not in text:
            raise InputError(f"{option} {text!r} needs the form NAME=VALUE")
    return [(name, value) for name, _, value in (text.partition("=") for text in texts or [])]


def _last_of(what: str, values: list[Any]) -> Any:
    if any(value != values[-1] for value in values):
        warn_of_repeats(what, len(values), values[-1])
    return values[-1]


def choices(others: list[str] | None, columns: list[str] | None = None, **given: Any) -> dict[str, list[Any]]:
    """Every value that the command line gives for each setting. Those of its own option come last."""
    values: dict[str, list[Any]] = defaultdict(list)
    entries: dict[str, dict[str, list[str]]] = {name: defaultdict(list) for name in _MAPPINGS}
    for spelt, text in _pairs("--set", others):
        mapping, dot, key = spelt.partition(".")
        name, value = spelt.replace("-", "_"), read_value(text)
        if dot and mapping.replace("-", "_") in entries:
            entries[mapping.replace("-", "_")][key].append(text)
        else:
            values[name].append(text if name in _TEXT and not isinstance(value, str) else value)
    for role, column in _pairs("--column", columns):
        entries["columns"][role].append(column)
    for name, option in _MAPPINGS.items():
        given[name] = {key: _last_of(option + key, texts) for key, texts in entries[name].items()} or None
    for name, value in given.items():
        if value is not None and value != []:
            values[name] += value if isinstance(value, list) else [value]
    return dict(values)


def overrides(others: list[str] | None, columns: list[str] | None = None, **given: Any) -> dict[str, Any]:
    """`choices`, for a command that takes one scenario."""
    return {name: _last_of(name, values) for name, values in choices(others, columns, **given).items()}


def build_scenario(file: Path | None, settings: dict[str, Any]) -> Scenario:
    scenario = Scenario.of(file, **settings)
    if isinstance(log := scenario.setup.tasks, OrderLog):
        skipped = ", ".join(f"{count:,} {reason}" for reason, count in log.skipped.items()) or "none"
        orders = f"{counted(len(log.order_names), 'order')}, " * bool(log.order_names)
        units = counted(log.quantity.sum(), "unit" if orders else "item")
        say(
            f"{log.name}: {orders}{counted(len(log.sku), 'line')} for {units} "
            f"of {counted(len(set(log.sku.tolist())), 'SKU')}; rows skipped: {skipped}"
        )
        say("columns read: " + ", ".join(f"{role}={name}" for role, name in log.columns.items()))
    setup = scenario.setup
    if stock := setup.plan.stock if setup.plan else setup.stock:
        source = (
            Path(scenario.stock).name
            if scenario.stock
            else "first stock, invented since no stock file is given"
        )
        say(
            f"{source}: {counted(stock.units.sum(), 'unit')} of {counted(len(set(stock.sku.tolist())), 'SKU')} "
            f"in {counted(len(stock.sku), 'item')}, on {counted(setup.layout.count(CellKind.STORAGE), 'storage cell')}"
        )
    return scenario


def build_scenarios(files: list[Path] | None, axes: dict[str, list[Any]]) -> dict[str, Scenario]:
    """One scenario for each file and each combination of values, by a label that tells it from the others."""
    bases: list[Path | None] = [*files] if files else [None]
    combinations = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    scenarios = [build_scenario(file, settings) for file in bases for settings in combinations]
    sources = [file for file in bases for _ in combinations]
    varied = [name for name, values in axes.items() if len(values) > 1 and name not in _LABELLED]
    labels = [
        label + "".join(f" {name}={settings[name]}" for name in varied)
        for label, settings in zip(
            scenario_labels(scenarios, sources), combinations * len(bases), strict=True
        )
    ]
    return dict(zip(distinct(labels), scenarios, strict=True))
