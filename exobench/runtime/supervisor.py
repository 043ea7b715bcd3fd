"""The safety supervisor. It sits at the drives, so it still acts when the command link is down."""

import math

from pydantic import NonNegativeFloat, PositiveFloat

from exobench.events import EventLog
from exobench.runtime.packets import Command
from exobench.settings import Settings

_NO_COMMAND = Command(0.0, 0.0, 0.0, None)


class SafetySettings(Settings):
    """The supervisor between the command link and the drives. Its defaults are assumptions."""

    enabled: bool = True
    """If false, the newest command goes to the drives as it is."""
    max_torque_nm: PositiveFloat = 80.0
    """Commands are cut to this."""
    max_torque_rate_nm_per_s: PositiveFloat = 5000.0
    """Commands change no faster than this."""
    ramp_s: PositiveFloat = 1.0
    """Time to hand over to the controller, at the start and after a fault."""
    fade_s: PositiveFloat = 0.2
    """Time to fade to the safe mode."""
    safe_damping_nms_per_rad: NonNegativeFloat = 0.5
    """The safe mode only damps the joints; 0 lets them swing free."""
    sensor_timeout_ms: PositiveFloat = 500.0
    """A driven joint's IMU data are stale when older than this, delay included."""
    feedback_timeout_ms: PositiveFloat = 100.0
    """Encoder data older than this are stale."""
    command_timeout_ms: PositiveFloat = 100.0
    """A command older than this is stale."""


class Supervisor:
    """Hands the drives to the controller while the data that it needs are fresh.

    τ = a τ_command − (1 − a) b q̇, limited in size and rate, where a is the authority.
    """

    def __init__(
        self, settings: SafetySettings, joints: tuple[str, ...], period: float, events: EventLog
    ) -> None:
        self._settings = settings
        self._joints = joints
        self._period = period
        self._events = events
        self._enabled = settings.enabled
        self._max_torque = settings.max_torque_nm
        self._max_change = settings.max_torque_rate_nm_per_s * period
        self._timeouts = (
            settings.command_timeout_ms / 1000 + 1e-9,
            settings.feedback_timeout_ms / 1000 + 1e-9,
            settings.sensor_timeout_ms / 1000 + 1e-9,
        )
        self._torque = self._trusted = [0.0] * len(joints)
        self._unsaturated = [False] * len(joints)
        self._progress = 0.0
        self._state = "waiting"
        self.authority = 0.0
        self.saturated = self._unsaturated

    def tick(self, time: float, command: Command | None, velocity: list[float]) -> list[float]:
        """The torque to ask of the drives. `velocity` is their own reading, which is never late."""
        settings = self._settings
        wanted = command.torque if command else None
        if not self._enabled:
            if wanted is not None:
                self._torque = wanted
                self.authority = 1.0
            return self._torque
        state, detail = self._judge(time, command or _NO_COMMAND)
        if state != self._state:
            self._state = state
            if state != "waiting":
                self._events.add(time, state, detail)
        if state == "engage" and wanted is not None:
            self._trusted = wanted
            if self._progress == 1.0:
                return self._limit(time, wanted)
            self._progress = min(self._progress + self._period / settings.ramp_s, 1.0)
        else:
            self._progress = max(self._progress - self._period / settings.fade_s, 0.0)
        fraction = self.authority = self._progress**2 * (3 - 2 * self._progress)
        damping = (1 - fraction) * settings.safe_damping_nms_per_rad
        pairs = zip(self._trusted, velocity, strict=True)
        return self._limit(time, [fraction * torque - damping * speed for torque, speed in pairs])

    def _judge(self, time: float, command: Command) -> tuple[str, str]:
        """The kind of event for the present state, and its detail. Ages start at time 0."""
        made = command.time
        command_timeout, feedback_timeout, sensor_timeout = self._timeouts
        if time - made > command_timeout:
            return "stale_command", f"the newest command is {(time - made) * 1000:.0f} ms old"
        if (age := made - command.feedback_time) > feedback_timeout:
            return "stale_feedback", f"the newest encoder reading is {age * 1000:.0f} ms old"
        if (age := made - command.sensor_time) > sensor_timeout:
            if command.sensor_trouble:
                return "stale_sensor", f"the last IMU packet {command.sensor_trouble}"
            return "stale_sensor", f"the newest IMU sample is {age * 1000:.0f} ms old"
        if command.torque is None:
            if self._state == "waiting" and made <= sensor_timeout:
                return "waiting", ""
            if missing := command.missing:
                return "missing_input", f"the controller needs {missing}, which has no reading"
            return "non_finite", "the predictor gives no forecast"
        if not math.isfinite(sum(command.torque)):
            return "non_finite", "the forecast or the command is not finite"
        return "engage", "data are fresh: handing over to the controller"

    def _limit(self, time: float, wanted: list[float]) -> list[float]:
        size = self._max_torque
        change = self._max_change
        self.saturated = self._unsaturated
        for column, torque in enumerate(wanted):
            if not (abs(torque) <= size and abs(torque - self._torque[column]) <= change):
                return self._cut(time, wanted)
        self._torque = wanted
        return wanted

    def _cut(self, time: float, wanted: list[float]) -> list[float]:
        size = self._max_torque
        change = self._max_change
        limited = []
        for joint, torque, last in zip(self._joints, wanted, self._torque, strict=True):
            if not -size <= torque <= size:
                self._events.add_recurring(time, "torque_limit", joint, f"asked {torque:.4g} N·m")
                self.saturated = [abs(each) > size for each in wanted]
                torque = math.copysign(size, torque)
            if not -change <= torque - last <= change:
                rate = (torque - last) / self._period
                self._events.add_recurring(time, "rate_limit", joint, f"asked {rate:.4g} N·m/s")
                torque = last + math.copysign(change, rate)
            limited.append(torque)
        self._torque = limited
        return limited
