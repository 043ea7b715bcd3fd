"""Telling the layouts of text apart, in a file or on a workbook's sheet."""

import re
from pathlib import Path

from exobench.errors import InputError
from exobench.motion.reading.contents import Contents
from exobench.motion.reading.formats import datalog, mvnx, opensim, table, vicon, visual3d

_FROM_ROTATIONS = "Export hip, knee and ankle flexion as a table, or as an OpenSim .mot file."
_NOT_READ = {
    r"hierarchy\W+root\b": f"a BVH animation, which is not read. {_FROM_ROTATIONS}",
    r"(.*\n)?:(fully-specified|version)": f"ASF or AMC, which is not read. {_FROM_ROTATIONS}",
    r"pathfiletype": "a TRC file of markers. Run inverse kinematics, and give its .mot file.",
    r"<(\?xml|!doctype|!--)": "XML, of which only Xsens MVNX is read.",
    r'(\[\s*)?\{\s*"': "JSON, which is not read. Save the angles as a table.",
}


def read(path: Path, text: str, kind: str = "Table") -> Contents:
    """`kind` names the format of a table that has none of the special layouts."""
    head = text[:4096].lstrip()
    if head.startswith("<") and re.search(r"<(!doctype\s+)?mvnx\b", head, re.I):
        return mvnx.read(path, text)
    for pattern, what in _NOT_READ.items():
        if re.match(pattern, head, re.I):
            raise InputError(f"{path} is {what}")
    lines = text.split("\n")
    for module in (opensim, vicon, visual3d, datalog):
        if (contents := module.read(path, lines)) is not None:
            return contents
    return table.read(path, lines, kind)
