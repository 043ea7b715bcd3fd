"""Vicon Nexus CSV: sections, each with its name, its rate, and three rows of headings."""

import re
from pathlib import Path

from exobench.errors import InputError
from exobench.motion.reading.contents import Contents
from exobench.motion.reading.formats.table import cells, number
from exobench.motion.reading.names import gait_event
from exobench.motion.recording import Origin
from exobench.motion.sheet import Layout, Sheet

_SECTION = re.compile(
    r'"?(gait cycle parameters|events|devices|joints|model outputs|segments|trajectories)[\s,;"]*',
    re.I,
)


def read(path: Path, lines: list[str]) -> Contents | None:
    """A Vicon Nexus text export. None if the lines are of another format."""
    if not any(_SECTION.fullmatch(line) for line in lines[:20]):
        return None
    starts = [
        (n, found[1].lower()) for n, line in enumerate(lines) if (found := _SECTION.fullmatch(line))
    ]
    stops = [start for start, _ in starts[1:]] + [len(lines)]
    sections = {
        name: [n for n in range(start + 1, stop) if lines[n].strip(' \t,;"')]
        for (start, name), stop in zip(starts, stops, strict=True)
    }
    rows = next(iter(sections.values()))
    if not rows or number(lines[rows[0]].strip(' \t,;"')) is None:
        return None  # A plain table's title.
    rows = sections.get("model outputs", [])
    if len(rows) < 5:
        raise InputError(
            f"{path} holds no joint angles, only the sections {', '.join(sections)}. Run Plug-in"
            " Gait in Nexus, and export Model Outputs."
        )
    delimiter = max(",;\t", key=lines[rows[2]].count)
    rate, labels, axes, units = (cells(lines[row], delimiter) for row in rows[:4])
    if "frame" in map(str.lower, axes[1:]):
        raise InputError(
            f"{path}: its columns were moved, so their names are in doubt. Export it again."
        )
    header = []
    label = ""
    for index, axis in enumerate(axes):
        label = "".join(labels[index : index + 1]) or label
        unit = "".join(units[index : index + 1])
        header.append(f"{label} {axis} ({unit})" if axis else "")
    sheet = Sheet(path, lines, Layout(rows[3], delimiter, header, rows[-1] + 1, index_cells=2))
    contents = Contents(sheet, Origin("Vicon Nexus"), number("".join(rate[:1])), first_frame=1)
    contents.has_channels = False
    for row in sections.get("events", [])[2:]:
        _, side, name, time, *_ = cells(lines[row], delimiter) + [""] * 4
        seconds = 0.0 if re.fullmatch(r"0[.,]?0*", time) else number(time)
        if seconds is not None and (event := gait_event(seconds, side, name)):
            contents.events.append(event)
    return contents
