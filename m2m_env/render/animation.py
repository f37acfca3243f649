"""Recordings as a GIF."""

import io
from collections.abc import Iterator, Sequence

from PIL import Image

from m2m_env.files.recording import Recording
from m2m_env.render.picture import draw
from m2m_env.state.validation import read_observation

_GAP = 12


def gif_bytes(recordings: Sequence[Recording], times: range, width: int) -> bytes:
    """Side by side. A recording that ends early stays on its last frame."""
    frames = _frames(recordings, times, width)
    first = next(frames)
    first.save(
        buffer := io.BytesIO(),
        "GIF",
        save_all=True,
        append_images=frames,
        duration=120,
        loop=0,
        optimize=True,
    )
    return buffer.getvalue()


def _frames(recordings: Sequence[Recording], times: range, width: int) -> Iterator[Image.Image]:
    palette = None
    for panels in zip(*(_panels(recording, times, width) for recording in recordings), strict=True):
        size = (sum(panel.width + _GAP for panel in panels) - _GAP, max(panel.height for panel in panels))
        frame, left = Image.new("RGB", size, "white"), 0
        for panel in panels:
            frame.paste(panel, (left, 0))
            left += panel.width + _GAP
        # One palette for all frames keeps the file small.
        palette = palette or frame.quantize(255, Image.Quantize.MAXCOVERAGE)
        yield frame.quantize(palette=palette, dither=Image.Dither.NONE)


def _panels(recording: Recording, times: range, width: int) -> Iterator[Image.Image]:
    observations = recording.observations(min(time, recording.steps) for time in times)
    for obs in observations:
        read_observation(obs)  # a damaged file must not reach the drawing code
        yield draw(obs, f"{recording.completed[: obs['time'][0]].sum():,} tasks | {recording.title}", width)
