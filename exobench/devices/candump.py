"""Reads the logs of `candump -l`, and what `candump` prints."""

import re
from collections.abc import Iterator
from pathlib import Path

from exobench.devices.wire import Frame
from exobench.errors import InputError
from exobench.files.text import read_text

_LINE = re.compile(
    r"(?:\(\s*(?P<time>\d+\.\d+)\)\s+)?\S+\s+(?P<id>[0-9A-F]{3}|[0-9A-F]{8})"
    r"(?:(?P<other>#[R#]\S*|\s+\[\d\]\s+remote request)"
    r"|#(?P<data>(?:[0-9A-F]{2}){0,8})|\s+\[\d\](?P<spaced>(?:\s+[0-9A-F]{2}){0,8}))(?:\s+[RT])?",
    re.IGNORECASE,
)
_ERROR_FLAG = 0x2000_0000


def read_candump(path: str | Path) -> Iterator[tuple[float, Frame]]:
    """Each data frame and its time, which is 0 where the log has none.

    Remote, error and CAN FD frames are passed over, and so is a last line that was cut short.
    """
    lines = read_text(path).split("\n")
    for number, line in enumerate(map(str.strip, lines), start=1):
        if match := _LINE.fullmatch(line):
            identifier = int(match["id"], 16)
            if not match["other"] and identifier < _ERROR_FLAG:
                data = bytes.fromhex(match["data"] or "".join((match["spaced"] or "").split()))
                yield float(match["time"] or 0), Frame(identifier, data, len(match["id"]) == 8)
        elif line and not line.startswith("#") and not 1 < number == len(lines):
            raise InputError(
                f"{path}, line {number}: {line[:60]!r} is not a candump line, such as"
                " (0.001) can0 188#4A001F00C803. Record with candump -l."
            )
