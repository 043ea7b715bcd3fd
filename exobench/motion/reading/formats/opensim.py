"""OpenSim's .mot and .sto: a table below a header that ends in `endheader`."""

import re
from pathlib import Path

from exobench.errors import InputError
from exobench.motion.reading.contents import Contents
from exobench.motion.reading.formats.table import find_layout
from exobench.motion.recording import Origin
from exobench.motion.sheet import Sheet


def read(path: Path, lines: list[str]) -> Contents | None:
    """An OpenSim .mot or .sto table. None if the lines are of another format."""
    head = [line[:1000].strip(' \t,;"').lower() for line in lines[:200]]
    if "endheader" not in head:
        return None
    end = head.index("endheader")
    if (layout := find_layout(lines, end + 1)) is None:
        raise InputError(f"{path} has no table below endheader.")
    header = "\n".join(head[:end])
    stated = re.search(r"^indegrees\s*=\s*(yes|no)|^angles are in (deg|rad)", header, re.M)
    unit = ("deg" if stated[1] == "yes" else stated[2] or "rad") if stated else ""
    sheet = Sheet(path, lines, layout)
    contents = Contents(sheet, Origin("OpenSim"), angle_unit=unit, has_channels=False)
    # Real headers are often wrong by one.
    count = re.search(r"^nrows\s*=\s*(\d{1,12})", header, re.M)
    if count and int(count[1]) > len(sheet.lines) + 1:
        contents.note(f"It has {len(sheet.lines)} rows of the {count[1]} that its header promises.")
    return contents
