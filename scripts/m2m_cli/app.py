"""The commands, and the one place where errors become a line of text."""

import sys
import warnings
from collections import Counter
from typing import Any

import typer
from typer.core import TyperCommand

from m2m_cli import bench, compare, layout, replay, reproduce, run, size, train
from m2m_cli.terminal import announce_compiling, say
from m2m_env.errors import InputError, InputWarning, warn


class _Command(TyperCommand):
    """Warns where an option that takes one value is repeated, since the parser keeps the last without a word."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, order = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(order).items():
            if count > 1 and not option.multiple and not getattr(option, "is_flag", False):
                last = values[str(option.name)]
                warn(
                    f"{option.opts[0]} is given {count} times, but this command takes one; only {last!r} is used"
                )
        return super().parse_args(ctx, args)


app = typer.Typer(
    help="Many-to-many warehouse robot allocation.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    run.run,
    compare.compare,
    bench.bench,
    size.size,
    reproduce.reproduce,
    train.train,
    layout.layout,
    replay.replay,
):
    app.command(cls=_Command)(command)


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
