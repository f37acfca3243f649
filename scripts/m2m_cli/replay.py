"""m2m replay"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from m2m_cli.terminal import say
from m2m_env.errors import InputError, check_integer
from m2m_env.files.outputs import check_writable, write_atomically
from m2m_env.files.recording import Recording
from m2m_env.render.animation import gif_bytes
from m2m_env.render.page import page_bytes

_MOST_FRAMES = 1000


def replay(
    files: Annotated[
        list[Path], Argument(help="A recording from `m2m run --record`, or two to play side by side.")
    ],
    out: Annotated[
        Path | None, Option(help="An .html or .gif file (default: the first recording's name, .html).")
    ] = None,
    start: Annotated[int, Option(help="GIF: the first step.")] = 0,
    frames: Annotated[int, Option(help="GIF: the most frames.")] = 150,
    every: Annotated[int, Option(help="GIF: steps between frames.")] = 1,
    width: Annotated[int, Option(help="GIF: pixels across each warehouse.")] = 600,
) -> None:
    """Turn recordings into an offline page or a GIF."""
    out = out or files[0].with_suffix(".html")
    if out.suffix.lower() not in (".html", ".gif"):
        raise InputError(f"--out {out} must end in .html or .gif")
    if len(files) > 2:
        raise InputError(f"{len(files)} recordings, but at most two play side by side")
    if any(out.resolve() == file.resolve() for file in files):
        raise InputError(f"--out {out} would overwrite the recording")
    check_writable(out)
    recordings = [Recording.load(file) for file in files]
    if out.suffix.lower() == ".html":
        write_atomically(out, page_bytes(recordings))
        say(f"Open {out} in a browser.")
        return
    last = max(recording.steps for recording in recordings)
    check_integer("start", start, 0, last)
    check_integer("frames", frames, 1, _MOST_FRAMES)
    check_integer("every", every, 1)
    check_integer("width", width, 50, 1600)
    times = range(start, last + 1, every)[:frames]
    write_atomically(out, gif_bytes(recordings, times, width))
    say(f"{out} shows steps {times[0]:,} to {times[-1]:,} of {last:,}.")
