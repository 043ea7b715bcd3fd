"""Reads the logs of `candump -l`, and what `candump` prints."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import accumulate, pairwise
from pathlib import Path

from exobench.devices.wire import Frame
from exobench.errors import InputError
from exobench.files.text import read_text

_LINE = re.compile(
    r"""(?:\(\s*(?P<stamp>(?:\d{4}-\d\d-\d\d\ \d\d:\d\d:)?\d+\.\d+)\)\s+)?
    \S+\s+ (?:[RT]X\ [-B]\ [-E]\s+)?                         # The interface, and -x
    (?P<id>[0-9A-F]{3}|[0-9A-F]{8})
    (?: (?P<other>\#[R\#]\S* | \s+[\[{]\w[\]}]\s+remote\ request
                  | \s+\[\d\d\](?:\s+[0-9A-F]{2})*)          # CAN FD has two digits of length
      | \#(?P<logged>(?:[0-9A-F]{2}){0,8})(?:_[9A-F])?       # A length code above 8
      | \s+[\[{](?P<length>[0-9A-F])[\]}](?P<printed>(?:\s+[0-9A-F]{2}){0,8}) )
    (?:\s+(?:[RT]|ERRORFRAME|'.*'))?                         # -x in a log, and -a
    """,
    re.IGNORECASE | re.VERBOSE,
)
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_REMARKS = ("#", "DROPCOUNT:")
_ERROR_FLAG = 0x2000_0000
_LONGEST_GAP_S = 1e6


def read_candump(path: str | Path) -> Iterator[tuple[float, Frame]]:
    """Each data frame and its time, which is 0 where the log has none.

    Remote, error and CAN FD frames are passed over, and so is a last line that was cut short.
    The differences that `-td` prints are added up.
    """
    rows = list(_rows(path))
    times = [time for time, _ in rows if time is not None]
    clock = accumulate(times) if _are_differences(times) else iter(times)
    for stamp, frame in rows:
        time = 0.0 if stamp is None else round(next(clock), 9)
        if frame:
            yield time, frame


def _rows(path: str | Path) -> Iterator[tuple[float | None, Frame | None]]:
    """The stamp of every frame, and the frame itself if it is a classic one with data."""
    lines = _COLOUR.sub("", read_text(path)).split("\n")
    after_error = False
    for number, raw in enumerate(lines, start=1):
        line = raw.strip()
        try:
            yield _parse(line)
            after_error = line.endswith("ERRORFRAME")
        except ValueError:
            explains_error = after_error and raw.startswith("\t")  # As -e does.
            cut_short = 1 < number == len(lines)
            if line and not (line.startswith(_REMARKS) or explains_error or cut_short):
                raise InputError(
                    f"{path}, line {number}: {line[:60]!r} is not a candump line, such as"
                    " (0.001) can0 188#4A001F00C803. Record with candump -l."
                ) from None


def _parse(line: str) -> tuple[float | None, Frame | None]:
    match = _LINE.fullmatch(line)
    if not match:
        raise ValueError(line)
    stamp = match["stamp"]
    time = None
    if stamp:
        time = datetime.fromisoformat(stamp).timestamp() if ":" in stamp else float(stamp)
    identifier = int(match["id"], 16)
    if match["other"] or identifier >= _ERROR_FLAG:
        return time, None
    data = bytes.fromhex(match["logged"] or "".join((match["printed"] or "").split()))
    if match["length"] and len(data) != min(int(match["length"], 16), 8):
        raise ValueError(line)
    return time, Frame(identifier, data, len(match["id"]) == 8)


def _are_differences(stamps: list[float]) -> bool:
    """`-td` and `-tz` print alike. But a time nearly always rises, and a difference does not."""
    if len(stamps) < 3 or max(stamps) > _LONGEST_GAP_S:
        return False
    steps = [later - earlier for earlier, later in pairwise(stamps[1:])]
    rises = sum(step > 0 for step in steps)
    falls = sum(step < 0 for step in steps)
    if stamps[0] == 0 and not rises:
        return True
    # Both begin at 0. A piece from the middle of a log needs more evidence.
    return 4 * falls > rises and (stamps[0] == 0 or falls > 2)
