"""Sensors under the feet."""

from typing import Any

from exobench.errors import InputError
from exobench.sensors.base import Sensor, SensorSetup
from exobench.sensors.truth import Truth
from exobench.settings import Settings
from exobench.signals import PRESSURES, STANCE_N

_FORCES = ("grf_r", "grf_l")
_SWITCHES = ("contact_r", "contact_l")


class FootSwitchSensor(Sensor):
    """contact_r and contact_l: 1 while that foot is on the ground, and otherwise 0.

    They follow the plant's soles if it has any, else the motion's own contacts or ground force.
    Noise and bias act before a threshold of 0.5, so noise makes a switch chatter.
    """

    def __init__(self, setup: SensorSetup, settings: Settings | None = None) -> None:
        super().__init__(setup, settings)
        self.channels = tuple(
            f"contact_{side}"
            for side in "rl"
            if {f"heel_{side}", f"contact_{side}", f"grf_{side}"} & set(setup.channels)
        )
        if not self.channels:
            raise InputError(
                "A foot switch needs to know when the foot is down, and the recording has no"
                " column contact_r, contact_l, grf_r or grf_l."
            )

    @classmethod
    def sources(cls, settings: Any) -> tuple[str, ...]:
        return _SWITCHES + _FORCES

    def measure(self, truth: Truth) -> dict[str, float]:
        known = truth.channels
        readings = {}
        for name in self.channels:
            heel, toe, force = (f"{part}_{name[-1]}" for part in ("heel", "toe", "grf"))
            if heel in truth.live_channels:
                readings[name] = float(known[heel] + known[toe] > STANCE_N)
            elif name in known:
                readings[name] = known[name]
            elif force in known:
                readings[name] = float(known[force] > STANCE_N)
        return readings

    def output(self, reading: float) -> float:
        return float(reading > 0.5)


class FootPressure(Sensor):
    """Vertical force in N: heel_r, toe_r and so on under soles, or a recording's grf_r, grf_l."""

    unit = "N"

    def __init__(self, setup: SensorSetup, settings: Settings | None = None) -> None:
        super().__init__(setup, settings)
        soles = tuple(name for name in PRESSURES if name in setup.channels)
        self.channels = soles or tuple(name for name in _FORCES if name in setup.channels)
        if not self.channels:
            raise InputError(
                'Foot pressure needs soles (plant.model = "full-leg"), or a recording with grf_r or'
                ' grf_l. Generated gait has contacts alone: use the sensor "foot-switch".'
            )

    @classmethod
    def sources(cls, settings: Any) -> tuple[str, ...]:
        return _FORCES

    def measure(self, truth: Truth) -> dict[str, float]:
        return {name: truth.channels[name] for name in self.channels if name in truth.channels}
