"""Working memory that is kept from step to step."""

from collections.abc import Callable
from typing import Generic, TypeVar

from m2m_env.jit.pickling import OwnsArrays

Memory = TypeVar("Memory")


class Workspace(OwnsArrays, Generic[Memory]):
    """Builds its memory on first use, and again whenever the sizes that it was built for change."""

    def __init__(self) -> None:
        self._sizes: tuple[object, ...] | None = None

    def forget(self) -> None:
        self._sizes = None

    def fit(self, sizes: tuple[object, ...], build: Callable[[], Memory]) -> Memory:
        """Return the memory. `build` makes it anew if `sizes` differs from the last call's."""
        if sizes != self._sizes:
            self.forget()  # or an interrupt could leave the new memory under the old sizes
            self._memory = build()
            self._sizes = sizes
        return self._memory
