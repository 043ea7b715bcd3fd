"""The interface of every sensor that controllers read, ours and users'."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from exobench import settings as base

if TYPE_CHECKING:
    from exobench.sensors.truth import Truth


@dataclass(frozen=True)
class SensorSetup:
    """What a sensor knows before its first reading."""

    joints: tuple[str, ...]
    """The driven joints."""
    wearer_joints: tuple[str, ...]
    """All the joints that the wearer's motion has."""
    channels: tuple[str, ...]
    """The names that `Truth.channels` may hold."""
    height: float
    """The wearer's, in metres."""


class Sensor(ABC):
    """Says what an ideal sensor would read.

    The testbed adds the rate, noise, bias, quantisation, saturation and faults of its
    `[sensors.NAME]` table, and sends the result through a link to `feedback.channels`. A subclass
    with options declares a nested class `Settings(exobench.Settings)`.
    """

    Settings: ClassVar[type[base.Settings]] = base.Settings
    channels: tuple[str, ...] = ()
    """The names of its readings."""
    unit: str = "1"
    """Of the readings, and of their noise, bias, resolution and saturation."""
    link: Literal["feedback", "sensor"] = "feedback"
    """Its link, unless the scenario names one."""

    def __init__(self, setup: SensorSetup, settings: base.Settings | None = None) -> None:
        self.setup = setup
        self.settings: Any = self.Settings() if settings is None else settings

    @abstractmethod
    def measure(self, truth: "Truth") -> Mapping[str, float]:
        """The true value of each of its `channels`. One that has no value is left out."""

    def output(self, reading: float) -> float:
        """What is sent for a reading that already has its errors. A switch has a threshold here."""
        return reading

    @classmethod
    def sources(cls, settings: Any) -> tuple[str, ...]:
        """The channels of the motion that it may read. On the bench, the ports supply them."""
        return ()
