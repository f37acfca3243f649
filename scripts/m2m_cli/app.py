"""The list of commands. Each is imported only when it is asked for, so that `m2m --help` answers at once."""

import contextlib
import gc
import importlib
from collections.abc import Iterator
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

_OWN_PROCESS = "the process is the command's own"
SUMMARIES = {
    "run": "Run one policy for one episode.",
    "compare": "Compare policies on the same scenarios and seeds. Run it again to resume.",
    "bench": "Score policies against nearest on m2m-bench-1, or its successor m2m-bench-2. Run it again to resume.",
    "verify": "Check a result of the benchmark, by playing the episodes of its results.json again.",
    "size": "Find the smallest fleet that meets a target of service time. Run it again to resume.",
    "reproduce": "Run the M2M paper's tables, the kiva benchmark or the League's instances. Run it again to resume.",
    "train": "Train an allocator with MaskablePPO. Run it again to resume.",
    "evolve": "Learn prices for the matching by evolution strategies. Run it again to resume.",
    "dataset": "Record a policy's episodes as a Minari dataset.",
    "layout": "Show what is understood of a map.",
    "replay": "Turn recordings into an offline page, a GIF, or paths for a MAPF visualiser.",
}


@contextlib.contextmanager
def _no_collecting() -> Iterator[None]:
    """Pause the garbage collector. Imports make many lasting objects, and scanning them would slow a short run."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def load_command(name: str) -> Any:
    from m2m_cli.command import Command

    function = getattr(importlib.import_module(f"m2m_cli.{name}"), name)
    single = typer.Typer(add_completion=False)
    single.command(name, cls=Command, help=SUMMARIES[name])(function)
    return typer.main.get_command(single)


class _Commands(TyperGroup):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.commands = {name: TyperCommand(name, help=summary) for name, summary in SUMMARIES.items()}

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        with _no_collecting() if ctx.obj == _OWN_PROCESS else contextlib.nullcontext():
            return name, command and load_command(str(name)), rest


app = typer.Typer(cls=_Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"m2m-env {version('m2m-env')}")
        raise typer.Exit


@app.callback()
def _introduce(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Many-to-many warehouse robot allocation."""


def main(arguments: list[str] | None = None) -> None:
    app(arguments, prog_name="m2m", obj=_OWN_PROCESS if arguments is None else None)
