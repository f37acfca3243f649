"""Building a named thing from a user's keyword options."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from m2m_env.checks.values import check_choice, check_keywords

Built = TypeVar("Built")


def build(
    what: str, makers: Mapping[str, Callable[..., Built]], name: str, options: Mapping[str, Any]
) -> Built:
    """Call `makers[name]` with the options, after checking both. `what` is the kind of thing, for error messages."""
    check_choice(what, name, makers)
    parameters = inspect.signature(makers[name]).parameters
    # A maker that takes any keyword checks them itself.
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters.values()):
        check_keywords(f"{name} option", options, parameters)
    return makers[name](**options)
