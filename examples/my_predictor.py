"""Try it: exobench run walk --set predictor.name=examples/my_predictor.py:MyPredictor"""

import numpy as np
from pydantic import Field

from exobench import Forecast, Predictor, PredictorSetup, Sample, Settings


class MyPredictor(Predictor):
    """Carries each joint on at its latest speed, which dies away."""

    class Settings(Settings):
        fade_ms: float = Field(100.0, gt=0)
        """Time constant with which the speed dies away."""

    def __init__(self, setup: PredictorSetup, settings: Settings | None = None) -> None:
        super().__init__(setup, settings)
        self.recent: dict[str, list[tuple[float, float]]] = {joint: [] for joint in setup.joints}

    def observe(self, sample: Sample) -> None:
        for joint, points in self.recent.items():
            if np.isfinite(sample.values.get(joint, np.nan)):
                points[:] = sorted({*points, (sample.time, sample.values[joint])})[-4:]

    def forecast(self, time: float) -> Forecast | None:
        if not all(self.recent.values()):
            return None
        t0, y0, t1, y1 = np.array([(*p[0], *p[-1]) for p in self.recent.values()]).T
        speed = (y1 - y0) / np.maximum(t1 - t0, self.setup.sample_period)
        fade = self.settings.fade_ms / 1000
        velocity = speed * np.exp(-np.maximum(time - t1, 0) / fade)
        return Forecast(y1 + (speed - velocity) * fade, velocity, -velocity / fade)
