"""Every key of a scenario. Each part's settings sit beside its code, and are composed here."""

import re
from typing import Any, ClassVar, Literal

from pydantic import ConfigDict, Field, NonNegativeFloat, NonNegativeInt, field_validator

from exobench import controllers, predictors, sensors
from exobench.controllers.base import Controller
from exobench.devices.settings import HilSettings
from exobench.files.limits import LONGEST_S
from exobench.motion.human import HumanSettings
from exobench.plants.actuator import Actuator
from exobench.plants.exoskeleton import PlantSettings
from exobench.plants.straps import Straps
from exobench.plants.treadmill import TreadmillSettings
from exobench.plants.uncertainty import UncertaintySettings
from exobench.plugins import Catalogue
from exobench.predictors.base import Predictor
from exobench.runtime.blend import ReferenceSettings
from exobench.runtime.supervisor import SafetySettings
from exobench.scenarios.origin import ScenarioOrigin
from exobench.scenarios.requirements import Requirements
from exobench.sensors.base import Sensor
from exobench.sensors.electrodes import EmgSettings
from exobench.sensors.encoders import EncoderSettings
from exobench.sensors.force_sensor import ForceSettings
from exobench.sensors.imu import ImuSettings
from exobench.sensors.instrument import InstrumentSettings
from exobench.settings import Settings
from exobench.sim.clock import Rates
from exobench.sim.links import NetworkSettings
from exobench.wearers.settings import WearerSettings

CATALOGUES = {
    "predictor": Catalogue("predictor", Predictor, predictors.BUILT_IN, predictors.BY_ENDING),
    "controller": Catalogue("controller", Controller, controllers.BUILT_IN, controllers.BY_ENDING),
    "sensor": Catalogue("sensor", Sensor, sensors.BUILT_IN),
}
_TAKEN_LABELS = ("time", "force", "emg_rf", "force_sensor")
"""In run.h5, these are in the group of the sensors already."""


class Choice(Settings):
    """A table that names a class. Its other keys are that class's own settings."""

    model_config = ConfigDict(extra="allow")
    kind: ClassVar[str]
    """Its key in CATALOGUES."""
    name: str


class PredictorChoice(Choice):
    """What forecasts the wearer's joints."""

    kind = "predictor"
    name: str = "synergy"
    """A name from `exobench list`, your own as "file.py:Class", or an .onnx file."""


class ControllerChoice(Choice):
    """What turns the reference into torque."""

    kind = "controller"
    name: str = "computed-torque"
    """A name from `exobench list`, your own as "file.py:Class", or a .so, .fmu or .onnx file."""
    model_mass_scale: float = Field(1.0, ge=0.01, le=100)
    """The controller's model has this many times the plant's masses and inertias."""
    model_strap_scale: float = Field(1.0, ge=0, le=100)
    """Its model has this many times the straps' stiffness and damping. `smith` uses them."""


class SensorChoice(InstrumentSettings, Choice):
    """A sensor that controllers read. Sizes are in the sensor's own unit."""

    model_config = ConfigDict(extra="allow")
    kind = "sensor"
    name: str
    """A name from `exobench list`, or your own as "file.py:Class". Default: the table's name."""


class Scenario(Settings):
    """One run's settings, as `load_scenario` returns them."""

    format_version: Literal[1] = 1
    """The version of this file format."""
    name: str = Field("scenario", min_length=1, max_length=100)
    """Shown in reports. Default: the file's name."""
    duration_s: float | None = Field(None, ge=0.01, le=LONGEST_S)
    """Default: the whole recording, or 30 s of generated gait."""
    settle_s: NonNegativeFloat | None = None
    """Left out of the metrics. Default: 10 s, or half of a run shorter than 20 s."""
    seed: NonNegativeInt = 0
    """Sets stride variation, sensor noise, delays and losses."""
    rates: Rates = Rates()
    human: HumanSettings = HumanSettings()
    wearer: WearerSettings = WearerSettings()
    plant: PlantSettings = PlantSettings()
    treadmill: TreadmillSettings = TreadmillSettings()
    actuator: Actuator = Actuator()
    straps: Straps = Straps()
    uncertainty: UncertaintySettings | None = None
    imu: ImuSettings = ImuSettings()
    emg: EmgSettings = EmgSettings()
    force_sensor: ForceSettings = ForceSettings()
    sensors: dict[str, SensorChoice] = Field(default_factory=dict)
    """Further sensors, each a table such as [sensors.foot-switch]. See docs/model.md."""
    encoders: EncoderSettings = EncoderSettings()
    network: NetworkSettings = NetworkSettings()
    predictor: PredictorChoice = PredictorChoice()
    reference: ReferenceSettings = ReferenceSettings()
    controller: ControllerChoice = ControllerChoice()
    safety: SafetySettings = SafetySettings()
    hil: HilSettings = HilSettings()
    require: Requirements = Requirements()
    _origin: ScenarioOrigin = ScenarioOrigin()

    @property
    def origin(self) -> ScenarioOrigin:
        """Which values the user typed."""
        return self._origin

    @field_validator("sensors", mode="before")
    @classmethod
    def _named_after_their_tables(cls, tables: Any) -> Any:
        if not isinstance(tables, dict):
            return tables
        for label in tables:
            if not re.fullmatch(r"[A-Za-z][\w-]*", label) or label in _TAKEN_LABELS:
                raise ValueError(f"{label!r} cannot name a sensor. Choose a word such as insole")
        return {
            label: {"name": label} | table if isinstance(table, dict) else table
            for label, table in tables.items()
        }

    def choices(self) -> dict[str, Choice]:
        """Every table that names a class, by its dotted key."""
        chosen: dict[str, Choice] = {"predictor": self.predictor, "controller": self.controller}
        return chosen | {f"sensors.{label}": each for label, each in self.sensors.items()}

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as in a scenario file."""
        return self.model_dump(mode="json", exclude_none=True)
