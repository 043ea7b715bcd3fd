"""A run as a GIF or an MP4 video."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from exobench.analysis.poses import read_poses
from exobench.analysis.reader import RunReader, open_run
from exobench.errors import InputError
from exobench.files.output import drafting, marked_with
from exobench.signals import Vector

if TYPE_CHECKING:
    from PIL.Image import Image

_MARK = "Drawn by exobench"
_FRAME_HZ = 25
_DEFAULT_S = 10.0
_LONGEST_S = {".gif": 60, ".mp4": 3600}
"""Of playing time. Pillow holds all of a GIF's frames in memory."""


def write_video(
    run: str | Path,
    path: str | Path,
    *,
    start_s: float | None = None,
    length_s: float = _DEFAULT_S,
    speed: float = 1.0,
) -> Path:
    """Draw `length_s` of a run, given its folder or run.h5, into a .gif or .mp4 file.

    It starts where scoring does, or at 0 if nothing was scored. A `speed` of 0.5 is slow motion.
    """
    from exobench.analysis.drawing import draw_frames

    path = Path(path)
    kind = path.suffix.lower()
    if kind not in _LONGEST_S:
        raise InputError(f"{path}: the name of a video must end in .gif or .mp4.")
    with open_run(run) as reader:
        times = _times(reader, start_s, length_s, speed, kind)
        rows = np.minimum(np.rint(times * reader.rate).astype(np.int64), reader.rows - 1)
        frames = draw_frames(read_poses(reader, rows), reader.name, reader.joints, speed)
    with drafting(path, marked_with(_MARK.encode())) as draft:
        draft.touch()  # FFmpeg would not say plainly that the folder is missing.
        (_write_gif if kind == ".gif" else _write_mp4)(frames, draft)
    return path


def _times(run: RunReader, start: float | None, length: float, speed: float, kind: str) -> Vector:
    for name, value in (("length", length), ("speed", speed)):
        if not value > 0:
            raise InputError(f"The {name} is {value:g}, but it must be above 0.")
    if start is None:
        start = run.settle if run.first < run.rows else 0.0
    if not 0 <= start < run.end:
        raise InputError(f"The start is {start:g} s, but the run lasts from 0 to {run.end:g} s.")
    playing = min(length, run.end - start) / speed
    if playing > _LONGEST_S[kind]:
        raise InputError(
            f"This would play for {playing:g} s, and a {kind} file may last {_LONGEST_S[kind]} s."
            " Choose a shorter length or a higher speed."
        )
    count = max(math.ceil(playing * _FRAME_HZ - 1e-9), 1)
    return start + np.arange(count, dtype=np.float64) * min(speed / _FRAME_HZ, run.end)


def _write_gif(frames: Iterator["Image"], path: Path) -> None:
    from PIL.Image import Quantize

    indexed = (frame.quantize(64, Quantize.FASTOCTREE) for frame in frames)
    next(indexed).save(
        path,
        save_all=True,
        append_images=indexed,
        duration=1000 // _FRAME_HZ,
        loop=0,
        comment=_MARK,
    )


def _write_mp4(frames: Iterator["Image"], path: Path) -> None:
    from exobench.analysis.drawing import SIZE

    try:
        import imageio_ffmpeg
    except ImportError as error:
        raise InputError(
            'MP4 needs an extra: pip install "exobench[video]". A .gif needs none.'
        ) from error
    options = ["-metadata", f"comment={_MARK}", "-movflags", "+faststart"]
    writer = imageio_ffmpeg.write_frames(
        str(path), SIZE, fps=_FRAME_HZ, quality=7, output_params=options
    )
    writer.send(None)
    try:
        for frame in frames:
            writer.send(frame.tobytes())
    finally:
        writer.close()
    # FFmpeg's exit code is not passed on. It moves the mark to the front as its last step.
    if not marked_with(_MARK.encode())(path):
        raise OSError("FFmpeg did not finish it. Is the disk full?")
