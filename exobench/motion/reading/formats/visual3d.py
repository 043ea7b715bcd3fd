"""Visual3D text: rows of files, signals, types, folders and axes, then numbered frames."""

from pathlib import Path

from exobench.motion.reading.contents import Contents
from exobench.motion.reading.formats.table import cells
from exobench.motion.recording import Origin
from exobench.motion.sheet import Layout, Sheet


def read(path: Path, lines: list[str]) -> Contents | None:
    """A Visual3D text export. None if the lines are of another format."""
    rows = [n for n, line in enumerate(lines[:30]) if line.strip(" \t,;")]
    for place, row in enumerate(rows[3:], 3):
        delimiter = max("\t;,", key=lines[row].count)
        axes, signals, kinds = (
            cells(lines[rows[n]], delimiter) for n in (place, place - 3, place - 2)
        )
        if [axis.upper() for axis in axes[:2]] in (["ITEM", "X"], ["ITEM", "0"]):
            header = ["frame"] + [
                # A target is a marker, even if it is named RKnee.
                f"{signal} {axis.strip('0')}{' (m)' * (kind.upper() in ('TARGET', 'LANDMARK'))}"
                for signal, kind, axis in zip(signals[1:], kinds[1:], axes[1:], strict=False)
            ]
            sheet = Sheet(path, lines, Layout(row, delimiter, header, index_cells=1))
            return Contents(sheet, Origin("Visual3D"), has_channels=False)
    return None
