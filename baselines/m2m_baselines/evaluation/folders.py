"""Folders of results and of training runs. One command's files are never replaced by those of another."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from m2m_env.errors import InputError, warn
from m2m_env.files.outputs import check_writable

_TABLES = ("episodes", "summary", "differences")
_WRITTEN = {
    "size": ("size.csv",),
    "bench": tuple(f"{name}.csv" for name in (*_TABLES, "leaderboard", "scenarios", "improvement", "scores")),
}


def writer_of(folder: str | os.PathLike[str]) -> str | None:
    """The command whose finished results are in a folder, or None."""
    has_report, has_tables, has_board = (
        Path(folder, name).is_file() for name in ("report.html", "tables.txt", "leaderboard.csv")
    )
    if not Path(folder, "results.json").is_file():
        return None
    if has_board:
        return "bench"
    if has_tables:
        return "reproduce paper" if has_report else "reproduce kiva"
    return "compare" if has_report else None


def check_folder(folder: str | os.PathLike[str], command: str) -> None:
    """Fail before the work, if its results would replace another command's, or a file that it reads."""
    if command != "size" and (writer := writer_of(folder)) not in (None, command):
        raise InputError(
            f"{folder} holds the results of `m2m {writer}`, which would be lost; use another folder"
        )
    for name in _WRITTEN.get(command, [f"{name}.csv" for name in _TABLES]):
        check_writable(Path(folder, name))


@contextlib.contextmanager
def training_folder(folder: Path) -> Iterator[None]:
    """Lock a folder for one training run. Weights there that have no checkpoint are renamed, and never overwritten."""
    check_writable(weights := folder / "weights.npz")
    with _locked(folder):
        if weights.exists() and not (folder / "checkpoint.npz").exists():
            names = (folder / f"weights-{number}.npz" for number in range(1, sys.maxsize))
            kept = weights.rename(next(name for name in names if not name.exists()))
            warn(
                f"{weights} has no checkpoint beside it, so it is kept as {kept.name}, and training begins anew"
            )
        yield


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system drops the lock when its process ends. Windows and some network drives have none."""
    with contextlib.ExitStack() as stack:
        try:
            import fcntl

            stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another run is training in {folder}; wait for it, or use another folder"
            ) from None
        except (ImportError, OSError):
            pass
        yield


def warn_of_lost_weights(path: Path, now: str, best: str) -> None:
    """`now` and `best` name two moments of training."""
    lost = "" if now == best else f"; those of {best}, which did best, are lost"
    warn(f"{path} was missing, so it is written again from the checkpoint of {now}{lost}")
