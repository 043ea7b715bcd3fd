"""Any extra signal of the motion, as a sensor."""

from pydantic import Field

from exobench.errors import InputError, suggestion
from exobench.sensors.base import Sensor, SensorSetup
from exobench.sensors.truth import Truth
from exobench.settings import Settings


class ColumnSettings(Settings):
    """Which signals to read."""

    columns: tuple[str, ...] = Field(min_length=1)
    """Such as ["emg_soleus_r"]. `exobench inspect` lists those of a recording."""


class ColumnSensor(Sensor):
    """Extra columns of the recording, such as EMG, under their own names."""

    Settings = ColumnSettings

    def __init__(self, setup: SensorSetup, settings: ColumnSettings) -> None:
        super().__init__(setup, settings)
        self.channels = settings.columns
        for name in self.channels:
            if name not in setup.channels:
                raise InputError(
                    f"The motion has no column {name!r}. {suggestion(name, setup.channels)}"
                )

    @classmethod
    def sources(cls, settings: ColumnSettings) -> tuple[str, ...]:
        return settings.columns

    def measure(self, truth: Truth) -> dict[str, float]:
        return {name: truth.channels[name] for name in self.channels if name in truth.channels}
