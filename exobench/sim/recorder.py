"""Turning the loop's raw rows into the datasets of run.h5."""

import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from exobench.events import EventLog
from exobench.signals import Datasets, Episode, GaitEvent, Vector
from exobench.sim.clock import SECOND, Rates
from exobench.sim.footfalls import Footfalls
from exobench.sim.links import Link
from exobench.sim.run_file import Sink, text_column, uninterrupted
from exobench.wearers.intention import Wearer

BLOCK_S = 2
_MOST_LINKS = 4


def floats(log: Sequence[float]) -> Vector:
    """A log as a read-only array, in half the time of np.fromiter."""
    return np.frombuffer(struct.Struct(f"{len(log)}d").pack(*log))


class Recorder:
    """Buffers one block of rows, beside the wearer's true motion over that block.

    The loop appends to flat logs, which is several times quicker than writing into arrays.
    """

    def __init__(
        self,
        file: Sink,
        rates: Rates,
        wearer: Wearer,
        lead: float,
        links: Mapping[str, Link[Any]],
        events: EventLog,
        drain: Callable[[], Sequence[Callable[[], Datasets]]],
    ) -> None:
        """`drain` sets aside what the parts have logged, and returns calls that make tables of it.

        Their rows replace any of one name.
        """
        self._drain, self._footfalls = drain, Footfalls()
        self._stages: Iterator[bool] = iter(())
        self.flushing = False
        self._file, self._rates, self._wearer, self._lead = file, rates, wearer, lead
        self._links, self._events = links, events
        self._written = 0
        self.steps: list[float] = []
        """For each physics step: angle, velocity and strap torque, joint by joint."""
        self.ticks = bytearray()
        """For each control tick: the stack's trace, drive torque, saturation, authority, and when
        each link's newest packet was sent."""
        self.tick_format = struct.Struct(f"{6 * len(wearer.columns) + 3 + _MOST_LINKS}d")
        self._pose = np.empty((0, len(wearer.motion.joints)))
        self._velocity = np.empty((0, len(wearer.columns)))
        file.append(_segments(wearer.motion.segments))
        self.flush()
        file.name_columns("human/pose", wearer.motion.joints)

    def next_block(self) -> Vector:
        """Write the rows so far. Returns the wearer's next (rows, joints, angle and velocity)."""
        self.flush()
        self._look_up(self._times(BLOCK_S * self._rates.physics_hz))
        return np.stack([self._pose[:, self._wearer.columns], self._velocity], axis=2)

    def close(self, status: str, message: str) -> None:
        with uninterrupted():
            try:
                self.flush()
            except BaseException:
                status = "incomplete"
                raise
            finally:
                self._file.close(status, message)

    def flush(self) -> None:
        with uninterrupted():
            for _ in chain(self._stages, self._write_block()):
                pass

    def begin_flush(self) -> None:
        """Set the rows so far aside. Each `resume` then does a short stage of writing them."""
        with uninterrupted():
            for _ in self._stages:
                pass
            self._stages = self._write_block()
            self.flushing = next(self._stages)

    def resume(self) -> None:
        with uninterrupted():
            self.flushing = next(self._stages, False)

    def _write_block(self) -> Iterator[bool]:
        """The loop may go on at each yield."""
        rows = len(self.steps) // (3 * len(self._wearer.columns))
        time, logs, parts = self._times(rows), self._logs(rows), self._drain()
        steps, ticks = self.steps.copy(), self.ticks.copy()
        self._written += rows
        self.steps.clear()
        self.ticks.clear()
        yield True
        if rows > len(self._pose):  # A measured motion is not known beforehand.
            self._look_up(time)
            yield True
        table = self._signals(time, steps, ticks) | logs
        self._pose, self._velocity = self._pose[rows:], self._velocity[rows:]
        yield True
        for part in parts:
            table |= part()
            yield True
        if "drive/speed_limited" in table:
            table["exo/saturated"][0][:] |= table["drive/speed_limited"][0][:rows]
        footfalls = self._footfalls.find(time, table["ground/force"][0][:rows])
        self._file.append(table | _columns("ground/events", footfalls) | {"time": (time, "s")})

    def _look_up(self, times: Vector) -> None:
        self._pose, velocity, _ = self._wearer.kinematics(times)
        self._velocity = velocity[:, self._wearer.columns]

    def _times(self, rows: int) -> Vector:
        return np.arange(self._written, self._written + rows) / self._rates.physics_hz

    def _signals(self, time: Vector, step_log: list[float], tick_log: bytearray) -> dict[str, Any]:
        rows, joints = len(time), len(self._wearer.columns)
        steps = floats(step_log)[: rows * joints * 3].reshape(rows, joints, 3)
        hold = self._rates.physics_hz // self._rates.control_hz
        tick_of_row = np.arange(rows) // hold
        ticks = np.frombuffer(tick_log).reshape(-1, 6 * joints + 3 + _MOST_LINKS)
        ticks = ticks[tick_of_row]
        forecast, spread, reference, command, drive, saturated, rest = np.split(
            ticks, joints * np.arange(1, 7), axis=1
        )
        human = self._pose[:rows, self._wearer.columns]
        target = human[::hold]
        if self._lead and rows:
            target = self._wearer.states(time[::hold] + self._lead)[:, 0]
        return {
            "human/angle": (human, "rad"),
            "human/velocity": (self._velocity[:rows], "rad/s"),
            "human/pose": (self._pose[:rows], "rad"),
            "forecast/angle": (forecast, "rad"),
            "forecast/spread": (spread, "rad"),
            "forecast/error": (forecast - target[tick_of_row], "rad"),
            "reference/angle": (reference, "rad"),
            "command/torque": (command, "N*m"),
            "exo/angle": (steps[:, :, 0], "rad"),
            "exo/velocity": (steps[:, :, 1], "rad/s"),
            "exo/torque": (drive, "N*m"),
            "exo/saturated": (saturated.astype(np.uint8), "1"),
            "straps/torque": (steps[:, :, 2], "N*m"),
            "ground/force": (np.zeros((rows, 2)), "N"),
            "safety/authority": (rest[:, 0], "1"),
            "forecast/unmeasured": (rest[:, 1].astype(np.uint8), "1"),
            "reference/authority": (rest[:, 2], "1"),
        } | {
            f"links/{name}/age": (time - rest[:, column] / SECOND, "s")
            for column, name in enumerate(self._links, start=3)
        }

    def _logs(self, rows: int) -> dict[str, Any]:
        rate = self._rates.physics_hz
        gait = self._wearer.motion.events(self._written / rate, (self._written + rows) / rate)
        events = self._events.pending
        table: dict[str, Any] = {
            **_columns("gait_events", gait),
            "events/kind": (text_column([event.kind for event in events]), "text"),
            "events/detail": (text_column([event.detail for event in events]), "text"),
            "events/time": (np.array([event.time for event in events], float), "s"),
        }
        events.clear()
        for name, link in self._links.items():
            sent, delay = floats(link.log).reshape(-1, 2).T
            link.log.clear()
            table[f"links/{name}/sent"] = (sent / SECOND, "s")
            table[f"links/{name}/arrived"] = ((sent + delay) / SECOND, "s")
        return table


def _segments(segments: Sequence[Episode]) -> Datasets:
    return {
        "segments/start": (np.array([segment.start for segment in segments], float), "s"),
        "segments/stop": (np.array([segment.stop for segment in segments], float), "s"),
        "segments/label": (text_column([segment.label for segment in segments]), "text"),
        "segments/irregular": (np.array([s.irregular for s in segments], np.uint8), "1"),
    }


def _columns(group: str, events: Sequence[GaitEvent]) -> dict[str, Any]:
    return {
        f"{group}/name": (text_column([event.name for event in events]), "text"),
        f"{group}/time": (np.array([event.time for event in events], float), "s"),
    }
