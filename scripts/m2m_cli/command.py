"""The base of every command. It is the one place where errors and warnings become a line of text."""

import contextlib
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

from typer.core import TyperCommand

from m2m_cli.terminal import announce_compiling, say, warn_of_repeats
from m2m_env.errors import InputError, InputWarning
from m2m_env.files.outputs import protecting_inputs


@contextlib.contextmanager
def _in_plain_words() -> Iterator[None]:
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Any, category: type[Warning], *rest: Any) -> None:
            if issubclass(category, InputWarning):
                say(f"warning: {message}")
            else:
                show_other(message, category, *rest)

        warnings.showwarning = show  # type: ignore[assignment]
        try:
            yield
        except InputError as error:
            say(f"error: {error}")
            sys.exit(2)
        except MemoryError as error:
            say(
                f"error: out of memory ({error or 'no size given'}); use fewer robots, or a smaller map or pool"
            )
            sys.exit(2)


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Warns where an option that takes one value is repeated, since the parser keeps the last without a word."""
        values, _, order = self.make_parser(ctx).parse_args(list(args))
        with _in_plain_words():
            for option, count in Counter(order).items():
                if count > 1 and not option.multiple and not getattr(option, "is_flag", False):
                    warn_of_repeats(option.opts[0], count, values[str(option.name)])
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _in_plain_words(), announce_compiling(), protecting_inputs():
            return super().invoke(ctx)
