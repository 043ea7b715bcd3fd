"""Every key of a scenario. Each part's settings sit beside its code, and are composed here."""

from typing import Any, Literal

from pydantic import ConfigDict, Field, NonNegativeFloat, NonNegativeInt

from exobench import controllers, predictors
from exobench.controllers.base import Controller
from exobench.devices.settings import HilSettings
from exobench.files.limits import LONGEST_S
from exobench.motion.human import HumanSettings
from exobench.plants.actuator import Actuator
from exobench.plants.exoskeleton import PlantSettings
from exobench.plants.straps import Straps
from exobench.plants.treadmill import TreadmillSettings
from exobench.plugins import Catalogue
from exobench.predictors.base import Predictor
from exobench.runtime.blend import ReferenceSettings
from exobench.runtime.supervisor import SafetySettings
from exobench.scenarios.origin import Origin
from exobench.scenarios.requirements import Requirements
from exobench.sensors.electrodes import EmgSettings
from exobench.sensors.encoders import EncoderSettings
from exobench.sensors.force_sensor import ForceSettings
from exobench.sensors.imu import ImuSettings
from exobench.settings import Settings
from exobench.sim.clock import Rates
from exobench.sim.links import NetworkSettings
from exobench.wearers.yielding import WearerSettings

CATALOGUES = {
    "predictor": Catalogue("predictor", Predictor, predictors.BUILT_IN),
    "controller": Catalogue("controller", Controller, controllers.BUILT_IN),
}


class Choice(Settings):
    """A table that names a class. Its other keys are that class's own settings."""

    model_config = ConfigDict(extra="allow")
    name: str


class PredictorChoice(Choice):
    """What forecasts the wearer's joints."""

    name: str = "synergy"
    """A name from `exobench list`, or your own as "file.py:Class"."""


class ControllerChoice(Choice):
    """What turns the reference into torque."""

    name: str = "computed-torque"
    """A name from `exobench list`, or your own as "file.py:Class"."""
    model_mass_scale: float = Field(1.0, ge=0.01, le=100)
    """The controller's model has this many times the plant's masses and inertias."""
    model_strap_scale: float = Field(1.0, ge=0, le=100)
    """Its model has this many times the straps' stiffness and damping. `smith` uses them."""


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
    imu: ImuSettings = ImuSettings()
    emg: EmgSettings = EmgSettings()
    force_sensor: ForceSettings = ForceSettings()
    encoders: EncoderSettings = EncoderSettings()
    network: NetworkSettings = NetworkSettings()
    predictor: PredictorChoice = PredictorChoice()
    reference: ReferenceSettings = ReferenceSettings()
    controller: ControllerChoice = ControllerChoice()
    safety: SafetySettings = SafetySettings()
    hil: HilSettings = HilSettings()
    require: Requirements = Requirements()
    _origin: Origin = Origin()

    @property
    def origin(self) -> Origin:
        """Which values the user typed."""
        return self._origin

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as in a scenario file."""
        return self.model_dump(mode="json", exclude_none=True)
