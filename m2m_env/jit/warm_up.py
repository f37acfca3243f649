"""Compiling on several cores. numba compiles in one thread, so further parts get processes of their own.

The processes share nothing but the cache on disk. If one fails, its part is compiled later, where it is used.
"""

import contextlib
import subprocess
from collections.abc import Callable
from typing import Any

from numba.core import event

from m2m_env.jit.speedups import is_on


class _StartOnCompile(event.Listener):  # type: ignore[misc]
    """Starts the commands as soon as anything has to be compiled, which shows that the cache is empty."""

    def __init__(self, commands: list[list[str]]) -> None:
        self._commands = commands
        self.processes: list[subprocess.Popen[bytes]] = []

    def on_start(self, happening: Any) -> None:
        import loky

        quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with contextlib.suppress(OSError):
            while self._commands and loky.cpu_count() > 1:
                self.processes.append(subprocess.Popen(self._commands.pop(), **quiet))

    def on_end(self, happening: Any) -> None:
        """numba requires this method of a listener."""


def compile_together(
    here: Callable[[], None], commands: list[list[str]], report: Callable[[int, int], None]
) -> None:
    """Call `here`. If that has to compile, run the commands meanwhile, and wait for them.

    `report` is called with the number of parts that are done, and their total.
    """
    if not is_on("warm_up"):
        return
    starter = _StartOnCompile(commands)
    try:
        with event.install_listener("numba:compile", starter):
            here()
        for done, process in enumerate(starter.processes, 1):
            report(done, 1 + len(starter.processes))
            process.wait()
    finally:
        for process in starter.processes:
            process.kill()
            process.wait()
