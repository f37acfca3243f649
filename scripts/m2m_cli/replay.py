"""m2m replay"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from m2m_cli.terminal import say
from m2m_env.checks.values import check_integer
from m2m_env.errors import InputError
from m2m_env.files.league_output import league_output
from m2m_env.files.outputs import check_writable, write_atomically
from m2m_env.files.path_text import moving_ai_map, path_text
from m2m_env.files.recording import Recording
from m2m_env.render.animation import gif_bytes
from m2m_env.render.page import page_bytes

_MOST_FRAMES = 1000
_PATH_FORMATS = {".txt": path_text, ".json": league_output}


def replay(
    files: Annotated[
        list[Path], Argument(help="A recording from `m2m run --record`, or two to play side by side.")
    ],
    out: Annotated[
        Path | None,
        Option(help="An .html, .gif, .txt or .json file (default: the first recording's name, .html)."),
    ] = None,
    start: Annotated[int, Option(help="GIF: the first step.")] = 0,
    frames: Annotated[int, Option(help="GIF: the most frames.")] = 150,
    every: Annotated[int, Option(help="GIF: steps between frames.")] = 1,
    width: Annotated[int, Option(help="GIF: pixels across each warehouse.")] = 600,
    map_file: Annotated[
        Path | None, Option("--map", metavar="FILE", help="Also write the floor as a MovingAI map.")
    ] = None,
) -> None:
    out = out or files[0].with_suffix(".html")
    if out.suffix.lower() not in (".html", ".gif", *_PATH_FORMATS):
        raise InputError(f"--out {out} must end in .html or .gif, in .txt for paths, or in .json for PlanViz")
    if len(files) > 1 and (out.suffix.lower() in _PATH_FORMATS or map_file):
        raise InputError(f"{len(files)} recordings, but paths and maps are written for one at a time")
    if len(files) > 2:
        raise InputError(f"{len(files)} recordings, but at most two play side by side")
    if any(out.resolve() == file.resolve() for file in files):
        raise InputError(f"--out {out} would overwrite the recording")
    if map_file and map_file.resolve() in (out.resolve(), files[0].resolve()):
        raise InputError(f"--map {map_file} would overwrite the recording or --out")
    check_writable(out)
    recordings = [Recording.load(file) for file in files]
    if map_file:
        check_writable(map_file)
        write_atomically(map_file, moving_ai_map(recordings[0]))
    if out.suffix.lower() in _PATH_FORMATS:
        write_atomically(out, _PATH_FORMATS[out.suffix.lower()](recordings[0]))
        say(f"{out} has the paths of steps 0 to {recordings[0].steps:,}.")
        return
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
