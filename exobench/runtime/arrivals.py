"""The samples that have reached the computer, and how fresh they are."""

import math
from collections.abc import Sequence

from exobench.signals import JOINTS, Sample

_LONGEST_GAP_S = 0.1


class Arrivals:
    """Collects samples between two ticks. It judges their age from their stamps alone."""

    def __init__(self, joints: Sequence[str], sample_period: float) -> None:
        self._waiting: list[tuple[str, Sample]] = []
        self._joint_times = dict.fromkeys(joints, 0.0)
        self._newest: dict[str, Sample] = {}
        self._renewed = 0.0
        self._longest_gap = max(_LONGEST_GAP_S, 1.5 * sample_period)
        self.angle_time = 0.0
        """The stamp of the driven joint whose newest angle is oldest."""
        self.trouble = ""
        """What was wrong with the last packet of angles, if anything."""
        self.channels: dict[str, float] = {}
        """What the newest sample on each link holds besides angles."""
        self.channel_times: dict[str, float] = {}

    def receive(self, link: str, sample: Sample) -> None:
        """Only the link `sensor` is meant to carry angles."""
        self._waiting.append((link, sample))

    def take(self, now: float) -> list[Sample]:
        """The samples that have arrived since the last call, in the order of their arrival."""
        if not self._waiting:
            return []
        for link, (stamp, values) in self._waiting:
            # A stamp in the future misleads as much as one that far back. Taken as "now", it would
            # hide any delay; taken as it is, it would hide an outage.
            ahead = stamp - now
            dated = Sample(now - ahead if ahead > 1e-9 else stamp, values)
            if link == "sensor":
                self._date_angles(dated, ahead)
            if dated.time >= self._newest.get(link, dated).time:
                self._newest[link] = dated
        if (oldest := min(self._joint_times.values())) > self.angle_time:
            self.angle_time = oldest
            self._renewed = now
        self._gather_channels()
        samples = [sample for _, sample in self._waiting]
        self._waiting.clear()
        return samples

    def overdue_s(self, now: float) -> float:
        """For how long a new angle has been missing, beyond what a few lost packets explain."""
        return now - self._renewed - self._longest_gap

    def _date_angles(self, sample: Sample, ahead: float) -> None:
        self.trouble = f"is stamped {ahead * 1000:.0f} ms in the future" if ahead > 1e-9 else ""
        for joint, newest in self._joint_times.items():
            if not math.isfinite(sample.values.get(joint, math.nan)):
                self.trouble = f"has no {joint}"
            elif sample.time > newest:
                self._joint_times[joint] = sample.time

    def _gather_channels(self) -> None:
        self.channels = {}
        self.channel_times = {}
        for time, values in self._newest.values():
            for name in values.keys() - JOINTS:
                if math.isfinite(values[name]):
                    self.channels[name] = values[name]
                    self.channel_times[name] = time
