"""A PyBullet body together with its drives."""

import math
from collections.abc import Sequence
from operator import add

import numpy as np

from exobench.events import DIVERGED_RAD_S, Divergence, EventLog
from exobench.plants.actuator import Actuator, Drives
from exobench.plants.body import Body
from exobench.signals import Datasets, JointState

_STOP_MARGIN = 1e-6


class DrivenBody:
    """The Plant of every bundled device. It limits the torque, and reports its joint stops."""

    def __init__(
        self,
        joints: tuple[str, ...],
        body: Body,
        drives: Drives,
        actuator: Actuator,
        events: EventLog,
    ) -> None:
        self.joints = joints
        self._body = body
        self._drives = drives
        self._enabled = actuator.enabled
        self._max_torque = actuator.figures.max_torque_nm
        self._events = events
        self._free_ranges = [
            (joint, low + _STOP_MARGIN, high - _STOP_MARGIN)
            for joint, (low, high) in enumerate(body.stops)
        ]
        self._command = [0.0] * len(joints)
        self._saturated = [False] * len(joints)
        self._saturation_log: list[bool] = []
        self._note_state()

    @property
    def trouble(self) -> str:
        return "Fell into the harness" if self._body.caught else ""

    def command(self, torque: list[float], limited: list[bool]) -> None:
        limit = self._max_torque
        if not self._enabled:
            torque = [0.0] * len(torque)
        # One test clears nearly every tick: the norm bounds each torque, and NaN fails it.
        if not math.hypot(*torque) < limit:
            for joint, asked in zip(self.joints, torque, strict=True):
                if not math.isfinite(asked):
                    raise Divergence(f"the torque command for {joint} is {asked}")
            limited = [
                cut or abs(asked) > limit for cut, asked in zip(limited, torque, strict=True)
            ]
            torque = [min(max(asked, -limit), limit) for asked in torque]
        self._command = torque
        self._saturated = limited

    def step(self, time: float, strap_torque: list[float]) -> None:
        body = self._body
        angle = body.angle
        velocity = body.velocity
        for joint, low, high in self._free_ranges:
            if not (low < angle[joint] < high and abs(velocity[joint]) < DIVERGED_RAD_S):
                self._report(time, joint)
        drive_torque = self._drives.step(self._command, angle, velocity)
        body.step(list(map(add, drive_torque, strap_torque)))
        self._note_state()
        self._saturation_log += self._saturated
        if body.caught:
            self._events.add_recurring(time, "harness_catch", "pelvis", "hangs in the harness")

    def push(self, velocity: Sequence[float]) -> None:
        self._body.place(self._body.angle, list(map(add, self._body.velocity, velocity)))
        self._note_state()

    def drain(self) -> Datasets:
        table = {**self._body.drain(), **self._drives.drain()}
        saturated = np.frombuffer(bytes(self._saturation_log), np.uint8)
        saturated = saturated.reshape(-1, len(self.joints))
        self._saturation_log.clear()
        if "drive/speed_limited" in table:
            saturated = saturated | table["drive/speed_limited"][0][: len(saturated)]
        return table | {"exo/saturated": (saturated, "1")}

    def _note_state(self) -> None:
        body = self._body
        self.state = JointState(body.angle, body.velocity)
        self.drive_torque = self._drives.torque
        self.channels = body.channels

    def _report(self, time: float, joint: int) -> None:
        """A joint is too fast, or on its stop."""
        name = self.joints[joint]
        velocity = self._body.velocity[joint]
        if not abs(velocity) < DIVERGED_RAD_S:
            raise Divergence(
                f"{name} moves at {velocity:.0f} rad/s. The loop is unstable,"
                " or rates.physics_hz is too low for the straps"
            )
        detail = f"is on its stop at {math.degrees(self._body.angle[joint]):.0f}°"
        self._events.add_recurring(time, "joint_stop", name, detail)
