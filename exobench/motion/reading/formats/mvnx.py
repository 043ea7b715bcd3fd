"""Xsens MVNX: XML with three angles for each joint in each frame, of which z is flexion."""

import math
import re
from array import array
from pathlib import Path

import numpy as np

from exobench.errors import InputError
from exobench.files.xml import parse_xml
from exobench.motion.reading.contents import Arrays, Contents
from exobench.motion.reading.formats.table import number
from exobench.motion.recording import Origin

_LEG_JOINT = re.compile("j(right|left)(hip|knee|ankle)", re.I)


class _Frames:
    """Collects the flexion of the legs as the tags go by, so that no tree is built."""

    def __init__(self) -> None:
        self.rate: float | None = None
        self.labels: list[str] = []
        self.flexion: dict[int, array[float]] = {}
        """By the joint's place among `labels`."""
        self.stamps: list[tuple[str, str]] = []
        """Each frame's index, and its time in ms."""
        self._frame: dict[str, str] = {}
        self._text: list[str] | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        attributes = {key.lower(): value for key, value in attributes.items()}
        match tag.rpartition(":")[2].lower():
            case "subject" if self.labels:
                raise InputError("it holds several people. Export one to a file.")
            case "subject":
                self.rate = number(attributes.get("framerate", "").strip())
            case "joint" if not self.stamps:
                if _LEG_JOINT.fullmatch(label := attributes.get("label", "")):
                    self.flexion[len(self.labels)] = array("d")
                self.labels.append(label)
            case "frame":
                self._frame = attributes
            # The other types are the poses of the calibration.
            case "jointangle" if self._frame.get("type", "normal").lower() == "normal":
                self._text = []

    def data(self, text: str) -> None:
        if self._text is not None:
            self._text.append(text)

    def end(self, tag: str) -> None:
        if self._text is None:
            return
        words = "".join(self._text).split()
        self._text = None
        self.stamps.append((self._frame.get("index", ""), self._frame.get("time", "")))
        if len(words) != 3 * len(self.labels):
            raise InputError(
                f"frame {len(self.stamps)} has {len(words)} angles, but its {len(self.labels)}"
                " joints need three each. Export it again."
            )
        for place, column in self.flexion.items():
            column.append(_value(words[3 * place + 2], len(self.stamps)))


def read(path: Path, text: str) -> Contents:
    """The contents of an MVNX file. Its frames' indices count at its rate, as `time` is rounded."""
    frames = _Frames()
    try:
        parse_xml(text, frames.start, frames.end, frames.data)
        if not (frames.stamps and frames.flexion):
            raise InputError("it has no joint angles of the legs. Export it with Joint Angle.")
        indexed = bool(frames.rate) and all(index for index, _ in frames.stamps)
        stamps = [_value(each[not indexed], row) for row, each in enumerate(frames.stamps, 1)]
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    columns = {"frame" if indexed else "time (ms)": np.array(stamps)}
    for place, column in frames.flexion.items():
        columns[f"{frames.labels[place]} (deg)"] = np.array(column)
    return Contents(Arrays(path, columns), Origin("Xsens MVNX"), frames.rate)


def _value(word: str, frame: int) -> float:
    try:
        return float(word.replace(",", ".").replace("−", "-")) if word else math.nan
    except ValueError:
        raise InputError(f"frame {frame} has {word[:40]!r}, which is not a number.") from None
