"""The interface of every predictor, ours and users'."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from exobench import settings as base
from exobench.signals import Forecast, Sample


@dataclass(frozen=True)
class PredictorSetup:
    """What a predictor knows before the first sample."""

    joints: tuple[str, ...]
    """The joints to forecast, in the order of a forecast's vectors."""
    channels: tuple[str, ...]
    """Every name that a sample may hold: `joints`, the wearer's other joints, extra channels."""
    sample_period: float
    """The nominal time between samples, in seconds."""


class Predictor(ABC):
    """Observes samples as they arrive, and forecasts the wearer's joints.

    A subclass with options declares a nested class `Settings(exobench.Settings)`, whose fields
    become keys of the scenario's `[predictor]` table. A trained model is a field of type
    `InputFile`, loaded in `__init__`.
    """

    Settings: ClassVar[type[base.Settings]] = base.Settings
    recommended: ClassVar[Mapping[str, Any]] = {}
    """Settings that are better than the defaults, which stay so that stored scenarios do not
    change. `predict` and `tune` start from them on a recording."""

    def __init__(self, setup: PredictorSetup, settings: base.Settings | None = None) -> None:
        self.setup = setup
        self.settings: Any = self.Settings() if settings is None else settings

    @abstractmethod
    def observe(self, sample: Sample) -> None:
        """Take in a sample. It may be late, out of order, repeated, or lack some channels."""

    @abstractmethod
    def forecast(self, time: float) -> Forecast | None:
        """The motion at `time`, or None until every joint has been observed once.

        It is called at every control tick, so the horizon (`time` minus the newest sample's
        time) differs from call to call. Asking must not change later answers.
        """

    def indicators(self) -> Mapping[str, float]:
        """What else it can tell as of its newest sample, such as `gait_phase` or `anomaly`.

        A flag is 0 or 1, and a name that it cannot tell yet is absent. Names are identifiers.
        Asking must not change later answers.
        """
        return {}
