"""The commands, and the one place where errors become a line of text."""

import sys
import warnings
from typing import Any

import typer

from m2m_cli import compare, layout, replay, reproduce, run, train
from m2m_cli.terminal import announce_compiling, say
from m2m_env.errors import InputError, InputWarning

app = typer.Typer(
    help="Many-to-many warehouse robot allocation.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (run.run, compare.compare, reproduce.reproduce, train.train, layout.layout, replay.replay):
    app.command()(command)


def main(arguments: list[str] | None = None) -> None:
    with warnings.catch_warnings(), announce_compiling():
        show_other = warnings.showwarning

        def show(message: Any, category: type[Warning], *rest: Any) -> None:
            if issubclass(category, InputWarning):
                say(f"warning: {message}")
            else:
                show_other(message, category, *rest)

        warnings.showwarning = show  # type: ignore[assignment]
        try:
            app(arguments, prog_name="m2m")
        except InputError as error:
            say(f"error: {error}")
            sys.exit(2)
